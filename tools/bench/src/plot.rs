//! Size against fetch time as SVG, one panel a corpus.

use std::fmt::Write;

use crate::measure::{Report, Workload};
use crate::report::duration;

const PANEL: (f64, f64) = (320.0, 250.0);
const COLUMNS: usize = 4;
const LEGEND: f64 = 44.0;
const OURS: usize = 3;
/// The stores drawn, and their colours. Ours are the large discs.
const MARKS: [(&str, &str); 11] = [
    ("auto", "#d55e00"),
    ("smallest", "#7f1d00"),
    ("phrase", "#e69f00"),
    ("onpair-wide", "#0072b2"),
    ("fsst", "#56b4e9"),
    ("zstd-3-dict", "#7fcdbb"),
    ("zstd-19-dict", "#009e73"),
    ("zstd-seekable", "#7b3294"),
    ("zstd-3-blocks", "#cc79a7"),
    ("lz4-blocks", "#999999"),
    ("tantivy", "#333333"),
];

fn mark(svg: &mut String, index: usize, x: f64, y: f64) -> std::fmt::Result {
    let colour = MARKS[index].1;
    if index < OURS {
        writeln!(svg, r#"<circle cx="{x:.1}" cy="{y:.1}" r="6" fill="{colour}"/>"#)
    } else {
        writeln!(svg, r#"<rect x="{:.1}" y="{:.1}" width="8" height="8" fill="{colour}"/>"#, x - 4.0, y - 4.0)
    }
}

fn text(svg: &mut String, x: f64, y: f64, anchor: &str, words: &str) -> std::fmt::Result {
    let words = words.replace('&', "&amp;").replace('<', "&lt;");
    writeln!(svg, r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{words}</text>"#)
}

pub fn draw(reports: &[Report]) -> Result<String, std::fmt::Error> {
    let width = PANEL.0 * COLUMNS as f64;
    let height = LEGEND + PANEL.1 * reports.len().div_ceil(COLUMNS) as f64;
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12">"#
    );
    writeln!(svg, r#"<rect width="{width}" height="{height}" fill="white"/>"#)?;
    text(
        &mut svg,
        width / 2.0,
        16.0,
        "middle",
        "Size over raw text (up) against time to fetch a random document (across). Lower left is better.",
    )?;
    let is_measured = |name: &str| reports.iter().flat_map(|report| &report.rows).any(|row| row.store == name);
    let mut left = 24.0;
    for (index, &(name, _)) in MARKS.iter().enumerate().filter(|(_, (name, _))| is_measured(name)) {
        let label = match name {
            "auto" => "tunstore".to_owned(),
            "smallest" => "tunstore --smallest".to_owned(),
            _ if index < OURS => format!("tunstore --codec {name}"),
            _ => name.to_owned(),
        };
        mark(&mut svg, index, left, 32.0)?;
        text(&mut svg, left + 10.0, 36.0, "start", &label)?;
        left += 30.0 + 6.5 * label.len() as f64;
    }
    for (index, report) in reports.iter().enumerate() {
        panel(&mut svg, report, PANEL.0 * (index % COLUMNS) as f64, LEGEND + PANEL.1 * (index / COLUMNS) as f64)?;
    }
    Ok(svg + "</svg>\n")
}

fn panel(svg: &mut String, report: &Report, left: f64, top: f64) -> std::fmt::Result {
    let point = |(index, (name, _)): (usize, &(&str, &str))| {
        let row = report.rows.iter().find(|row| row.store == *name)?;
        Some((index, row.times[Workload::Ordinal as usize]?.log10(), row.size))
    };
    let points: Vec<_> = MARKS.iter().enumerate().filter_map(point).collect();
    let fastest = points.iter().map(|point| point.1).fold(f64::MAX, f64::min) - 0.2;
    let slowest = points.iter().map(|point| point.1).fold(f64::MIN, f64::max) + 0.2;
    let largest = points.iter().map(|point| point.2).fold(0.0, f64::max) * 1.08;
    let x = |time: f64| left + 40.0 + (PANEL.0 - 60.0) * (time - fastest) / (slowest - fastest);
    let y = |size: f64| top + PANEL.1 - 28.0 - (PANEL.1 - 56.0) * size / largest;
    let line = |svg: &mut String, from: (f64, f64), to: (f64, f64)| {
        writeln!(svg, r##"<path d="M{:.1} {:.1}L{:.1} {:.1}" stroke="#ddd"/>"##, x(from.0), y(from.1), x(to.0), y(to.1))
    };
    text(svg, left + PANEL.0 / 2.0, top + 20.0, "middle", &report.corpus)?;
    for size in (0..).map(|step| f64::from(step) * 0.1).take_while(|&size| size < largest) {
        line(svg, (fastest, size), (slowest, size))?;
        text(svg, x(fastest) - 6.0, y(size) + 4.0, "end", &format!("{size:.1}"))?;
    }
    let factors = if slowest - fastest > 2.5 { &[1.0][..] } else { &[1.0, 3.0] };
    for (power, factor) in (-9..0).flat_map(|power| factors.iter().map(move |factor| (power, factor))) {
        let seconds = 10f64.powi(power) * factor * 1.000_001;
        if (fastest..slowest).contains(&seconds.log10()) {
            line(svg, (seconds.log10(), 0.0), (seconds.log10(), largest))?;
            text(
                svg,
                x(seconds.log10()),
                y(0.0) + 16.0,
                "middle",
                &duration(seconds).replace(".00", "").replace(".0", ""),
            )?;
        }
    }
    points.iter().rev().try_for_each(|&(index, time, size)| mark(svg, index, x(time), y(size)))
}
