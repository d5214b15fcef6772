//! The papers' tables beside ours, on the Canterbury and Calgary corpora, with each file as one block.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tunstore::{Codec, CodecOptions, PointerCode, Sections};

use crate::common::{build_archive, print_table};

const POINTER_CODES: [PointerCode; 5] =
    [PointerCode::Flat, PointerCode::Balanced, PointerCode::PhaseIn, PointerCode::DepthSpan, PointerCode::PhaseInDbs];

/// Yao and Rajpoot, tables 1 to 3, in bytes and in the order of `POINTER_CODES`.
const LZW: [(&str, [u64; 5]); 16] = [
    ("canterbury/alice29.txt", [62244, 60450, 61091, 62155, 61090]),
    ("canterbury/asyoulik.txt", [54987, 53550, 54006, 54927, 53992]),
    ("canterbury/cp.html", [11314, 10946, 11036, 11263, 11032]),
    ("canterbury/fields.c", [4961, 4731, 4735, 4951, 4727]),
    ("canterbury/grammar.lsp", [1810, 1710, 1710, 1796, 1708]),
    ("canterbury/kennedy.xls", [320787, 314668, 309831, 320229, 305212]),
    ("canterbury/lcet10.txt", [163170, 158245, 159193, 163023, 159190]),
    ("canterbury/plrabn12.txt", [198464, 193292, 195744, 198359, 195165]),
    ("canterbury/ptt5", [62212, 60362, 59747, 61599, 59749]),
    ("canterbury/sum", [20099, 19282, 18805, 19932, 18803]),
    ("canterbury/xargs.1", [2336, 2244, 2280, 2333, 2277]),
    ("large/bible.txt", [1241874, 1208875, 1206281, 1240534, 1206279]),
    ("large/world192.txt", [795209, 772208, 772006, 793712, 771989]),
    ("artificial/aaa.txt", [527, 471, 328, 145, 329]),
    ("artificial/alphabet.txt", [3050, 2778, 2488, 2927, 2488]),
    ("artificial/random.txt", [92374, 91258, 92135, 92372, 89681]),
];

/// Trincă, tables 7 and 8: Huffman and EAH1, in bytes.
const EAH: [(&str, [u64; 2]); 16] = [
    ("large/bible.txt", [2218595, 1690454]),
    ("large/world192.txt", [1558845, 1148918]),
    ("calgary/bib", [72936, 49540]),
    ("calgary/book1", [438592, 351144]),
    ("calgary/book2", [368507, 294717]),
    ("calgary/news", [246580, 200372]),
    ("calgary/paper1", [33530, 27042]),
    ("calgary/paper2", [47812, 38511]),
    ("calgary/paper3", [27435, 22481]),
    ("calgary/paper4", [8003, 7584]),
    ("calgary/paper5", [7593, 7212]),
    ("calgary/paper6", [24212, 20164]),
    ("calgary/progc", [26090, 19865]),
    ("calgary/progl", [43148, 31408]),
    ("calgary/progp", [30395, 21740]),
    ("calgary/trans", [65431, 43055]),
];

/// Klein and Shapira's two papers, on their stripped Bible: the codec, the width, their ratio, and the most that ours
/// may be. Their ratios count codewords alone.
const STRIPPED: [(Codec, u8, f64, f64); 11] = [
    (Codec::Tunstall, 12, 0.614, 0.625),
    (Codec::Tunstall, 16, 0.587, 0.597),
    (Codec::Stt, 12, 0.475, 0.485),
    (Codec::Stt, 16, 0.334, 0.358),
    (Codec::Dync, 12, 0.481, 0.495),
    (Codec::Dync, 16, 0.395, 0.407),
    (Codec::LzwFrozen, 12, 0.444, 0.444 * 1.015),
    (Codec::LzwFrozen, 16, 0.341, 0.341 * 1.015),
    (Codec::LzwFrozen, 18, 0.313, 0.313 * 1.015),
    (Codec::Lzss, 16, 0.398, 0.398 * 1.01),
    (Codec::Lzss, 18, 0.345, 0.345 * 1.01),
];

struct Run {
    corpora: PathBuf,
    scratch: tempfile::TempDir,
    misses: usize,
}

impl Run {
    fn read(&self, name: &str) -> Result<Vec<u8>> {
        let path = self.corpora.join(name);
        std::fs::read(&path).with_context(|| path.display().to_string())
    }

    fn sections(&self, text: &[u8], codec: Codec, set: impl FnOnce(&mut CodecOptions)) -> Result<Sections> {
        let mut coding = CodecOptions::from(codec);
        coding.block_size = [Codec::Lzss, Codec::Lzw, Codec::Eah].contains(&codec).then_some(8 << 20);
        set(&mut coding);
        let archive = build_archive(&self.scratch.path().join("a.tun"), coding, [("file", text)])?;
        let mut back = Vec::new();
        archive.read_into(0, &mut back)?;
        ensure!(back == text, "{codec} gave back another text");
        Ok(archive.info()?.sections)
    }

    fn judge(&mut self, cell: String, is_within: bool) -> String {
        self.misses += usize::from(!is_within);
        if is_within { cell } else { format!("**{cell} MISS**") }
    }

    fn bytes_cell(&mut self, ours: &Sections, paper: u64, most: f64) -> String {
        let ours = ours.codes + ours.model;
        self.judge(format!("{ours} ({paper})"), ours as f64 <= most)
    }
}

/// Each run of bytes other than letters becomes one space.
fn strip(bible: &[u8]) -> Vec<u8> {
    let mut text: Vec<u8> = bible.iter().map(|&byte| if byte.is_ascii_alphabetic() { byte } else { b' ' }).collect();
    text.dedup_by(|a, b| (*a, *b) == (b' ', b' '));
    text.truncate(2_960_000);
    text
}

/// Prints the tables, and fails if a figure is outside its tolerance.
pub fn run(corpora: &Path) -> Result<()> {
    let mut run = Run { corpora: corpora.to_owned(), scratch: tempfile::tempdir()?, misses: 0 };
    let bible = strip(&run.read("large/bible.txt")?);
    let ratio = |bytes: u64| bytes as f64 / bible.len() as f64;
    let mut rows = Vec::new();
    for (codec, bits, paper, most) in STRIPPED {
        let ours = run.sections(&bible, codec, |coding| coding.bits = Some(bits))?;
        let codes = run.judge(format!("{:.3}", ratio(ours.codes)), ratio(ours.codes) <= most);
        rows.push(vec![
            format!("`{codec}`"),
            bits.to_string(),
            format!("{paper}"),
            codes,
            format!("{:.3}", ratio(ours.codes + ours.model)),
        ]);
    }
    print_table(&["stripped Bible", "bits", "paper", "ours", "ours with the model"], rows);

    let mut rows = Vec::new();
    for name in ["large/bible.txt", "calgary/book1", "canterbury/alice29.txt"] {
        let text = run.read(name)?;
        let mut row = vec![name.to_owned()];
        for bits in [9, 12, 16] {
            let size = |codec| {
                run.sections(&text, codec, |coding| coding.bits = Some(bits)).map(|ours| ours.codes + ours.model)
            };
            let markov = size(Codec::Markov)?;
            let tunstall = size(Codec::Tunstall)?;
            row.push(run.judge(format!("{markov} ({tunstall})"), markov < tunstall));
        }
        rows.push(row);
    }
    print_table(&["bytes: `markov` (`tunstall`)", "9 bits", "12 bits", "16 bits"], rows);

    let mut rows = Vec::new();
    for (name, sizes) in LZW {
        let text = run.read(name)?;
        let mut row = vec![name.to_owned()];
        for (code, paper) in POINTER_CODES.into_iter().zip(sizes) {
            let ours = run.sections(&text, Codec::Lzw, |coding| coding.pointer_code = Some(code))?;
            let tolerance = if code == PointerCode::PhaseInDbs { 1.01 } else { 1.002 };
            row.push(run.bytes_cell(&ours, paper, paper as f64 * tolerance + 2.0));
        }
        rows.push(row);
    }
    print_table(&[&["bytes: `lzw` (paper)"], &POINTER_CODES.map(PointerCode::name)[..]].concat(), rows);

    let mut rows = Vec::new();
    for (name, sizes) in EAH {
        let text = run.read(name)?;
        let mut row = vec![name.to_owned()];
        for (order, paper) in (0..).zip(sizes) {
            let ours = run.sections(&text, Codec::Eah, |coding| coding.order = Some(order))?;
            row.push(run.bytes_cell(&ours, paper, paper as f64 * 1.005));
        }
        rows.push(row);
    }
    print_table(&["bytes: `eah` (paper)", "order 0 (Huffman)", "order 1"], rows);
    ensure!(run.misses == 0, "{} figures are outside their tolerance", run.misses);
    Ok(())
}
