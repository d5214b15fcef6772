//! Counters, times and labels in runs take few bits, and come back exactly.

mod common;

use common::*;
use fastrand::Rng;
use tunstore::{Archive, Batch, BuildOptions, Kind, Passage, Value};

const ROWS: u64 = 30_000;

/// A field's name, whether it is JSON, its value in each row, and the most bytes that a row may take.
type Case = (&'static str, bool, Vec<Vec<u8>>, f64);

fn clock(microseconds: u64) -> String {
    let seconds = microseconds / 1_000_000;
    let [hour, minute, second] = [seconds / 3600, seconds / 60 % 60, seconds % 60];
    format!("2005-06-03T{hour:02}:{minute:02}:{second:02}.{:06}Z", microseconds % 1_000_000)
}

fn cases(rng: &mut Rng) -> Vec<Case> {
    let mut times = vec![0];
    let mut bursts = vec![0];
    for row in 1..ROWS as usize {
        times.push(times[row - 1] + if rng.u16(..2000) == 0 { 900_000_000 } else { rng.u64(..20_000) });
        bursts.push(if rng.u8(..) == 0 { rng.u64(..200) } else { bursts[row - 1] });
    }
    let column =
        |value: &mut dyn FnMut(usize) -> String| (0..ROWS as usize).map(|row| value(row).into_bytes()).collect();
    let mut odd_times: Vec<Vec<u8>> = column(&mut |row| clock(times[row]));
    odd_times[77] = b"unknown".to_vec();
    vec![
        ("line", true, column(&mut |row| (row + 5).to_string()), 0.2),
        ("left", true, column(&mut |row| (40 - 3 * row as i64).to_string()), 0.4),
        ("second", true, column(&mut |row| (1_117_838_570 + times[row] / 1_000_000).to_string()), 0.4),
        ("time", false, column(&mut |row| clock(times[row])), 2.8),
        ("odd_time", false, odd_times, 2.8),
        ("hhmmss", false, column(&mut |row| clock(times[row])[11..19].replace(':', "")), 0.4),
        ("event", false, column(&mut |row| format!("event number {}", bursts[row])), 0.3),
        ("pair", true, column(&mut |row| format!("[{},{}]", 10_000 + row, row % 10)), 1.0),
        ("extreme", true, column(&mut |row| [i64::MIN, i64::MAX, 0][bursts[row] as usize % 3].to_string()), 0.5),
        ("bytes", false, (0..ROWS).map(|row| vec![0xff, (row >> 8) as u8, row as u8]).collect(), 0.3),
    ]
}

#[test]
fn a_table_of_short_fields_is_small_and_comes_back_in_every_way() {
    let folder = tempfile::tempdir().unwrap();
    let [path, merged] = ["a.tun", "b.tun"].map(|name| folder.path().join(name));
    let mut rng = Rng::with_seed(1);
    let cases = cases(&mut rng);
    write(&path, BuildOptions::default(), |builder| {
        for row in 0..ROWS as usize {
            let mut fields = vec![("text", Value::from("A line."))];
            for (name, is_json, values, _) in &cases {
                let json = || Value::Json(std::str::from_utf8(&values[row]).unwrap());
                fields.push((name, if *is_json { json() } else { Value::Bytes(&values[row]) }));
            }
            builder.add_record(&row.to_string(), &fields).unwrap();
        }
    });
    tunstore::merge(&[&path], &merged, BuildOptions::default()).unwrap();
    for archive in [Archive::open(&path), Archive::open_with(&merged, &by_reads(1 << 20))].map(Result::unwrap) {
        let sizes = archive.info().unwrap().fields;
        for (name, _, values, most_bytes) in &cases {
            let bytes = sizes.iter().find(|field| field.name == *name).unwrap().file_bytes as f64 / ROWS as f64;
            assert!(bytes <= *most_bytes, "{name}: {bytes}");
            let mut scan = archive.scan(name, ..);
            assert!((0..).zip(values).all(|(row, value)| scan.read_next().unwrap() == Some((row, value))), "{name}");

            let rows: Vec<u64> = (0..300).map(|_| rng.u64(..ROWS)).chain([0, 77, ROWS - 1]).collect();
            let mut batch = Batch::default();
            archive.read_field_batch(name, &rows, &mut batch).unwrap();
            assert!(batch.iter().eq(rows.iter().map(|&row| &values[row as usize][..])), "{name}");
            for row in rows {
                let mut rest = Vec::new();
                let field = archive.document(row).unwrap().field(name).unwrap().unwrap();
                field.passage_into(Passage::Bytes(1..u64::MAX), &mut rest).unwrap();
                assert_eq!(rest, values[row as usize][1..]);
            }
        }
        assert_eq!([archive.kinds("time").unwrap(), archive.kinds("pair").unwrap()], [[Kind::Text], [Kind::Json]]);
        assert!(archive.kinds("bytes").unwrap() == [Kind::Bytes] && archive.verify().problems.is_empty());
    }
}
