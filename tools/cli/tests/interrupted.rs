//! A build that is killed, runs out of room or meets another harms nothing.
#![cfg(unix)]

mod common;

use std::process::Command;
use std::time::Instant;

use common::*;

fn with_old_archive() -> (Place, Vec<u8>) {
    let place = Place::new();
    place.build("a.tun", &corpus(1, 50));
    place.write("new.jsonl", corpus(2, 4000));
    let old = place.read("a.tun");
    (place, old)
}

#[test]
fn a_signal_at_any_moment_leaves_the_old_archive_or_the_whole_new_one() {
    const BUILD: &str = "build new.jsonl -o a.tun --codec lzw";
    let ((place, old), started) = (with_old_archive(), Instant::now());
    place.ok(BUILD);
    let (whole_time, new, mut stopped) = (started.elapsed(), place.read("a.tun"), 0);
    for turn in 0..200 {
        place.write("a.tun", &old);
        let mut child = place.command(BUILD).spawn().unwrap();
        // Only how the moments are spread depends on the clock, not what is asserted.
        std::thread::sleep(whole_time.min(std::time::Duration::from_millis(200)) * turn / 180);
        if turn % 4 == 3 {
            Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap();
        } else {
            child.kill().unwrap();
        }
        stopped += usize::from(!child.wait().unwrap().success());
        assert!([&old, &new].contains(&&place.read("a.tun")) && place.names().len() <= 3, "{:?}", place.names());
    }
    println!("{stopped} of 200 builds were stopped");
    place.ok(BUILD);
    assert!(stopped > 0 && place.names() == ["a.tun", "new.jsonl"]);
}

#[test]
fn a_write_that_fails_is_named_and_leaves_the_old_archive_and_nothing_else() {
    let (place, old) = with_old_archive();
    place.ok("build new.jsonl -o new.tun --codec lzw");
    for (command, output) in [
        ("build new.jsonl", "a.tun"),
        ("merge new.tun", "a.tun"),
        ("export new.tun", "out.jsonl"),
        ("export new.tun", "out.tsv"),
        ("export new.tun", "out.parquet"),
    ] {
        // A limit on file size fails a write just as a full disk does.
        let script =
            format!("trap '' XFSZ; ulimit -f 20; exec '{}' {command} -o {output}", env!("CARGO_BIN_EXE_tunstore"));
        let ended = Command::new("sh").args(["-c", &script]).current_dir(place.path("")).output().unwrap();
        let is_named = String::from_utf8_lossy(&ended.stderr).contains(&format!("error: {output}: File too large"));
        assert!(ended.status.code() == Some(2) && is_named, "{ended:?}");
        assert!(place.read("a.tun") == old && place.names() == ["a.tun", "new.jsonl", "new.tun"]);
    }
}

#[test]
fn builds_to_one_path_leave_one_whole_archive_and_an_open_reader_undisturbed() {
    let (place, _) = with_old_archive();
    let reader = tunstore::Archive::open(place.path("a.tun")).unwrap();
    let builds = ["lzw", "lzss", "eah", "lzw"]
        .map(|codec| place.command(&format!("build new.jsonl -o a.tun --codec {codec}")).spawn().unwrap());
    assert!(builds.into_iter().all(|mut build| build.wait().unwrap().success()));
    assert!(place.ok("export a.tun").as_bytes() == place.read("new.jsonl") && place.names() == ["a.tun", "new.jsonl"]);
    assert!(reader.len() == 50 && reader.verify().problems.is_empty());
}
