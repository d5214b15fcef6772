//! Salvage, removal, and the files that take the place of others.

mod common;

use common::*;

#[test]
fn a_file_that_is_cut_short_is_refused_counted_and_salvaged() {
    let (place, lines) = (Place::new(), corpus(1, 300));
    for (flags, warns) in [("", false), (" --on-duplicate last", true)] {
        place.feed(&format!("build - -o a.tun --codec lzw{flags}"), &lines).expect(0, &[]);
        let whole = place.read("a.tun");
        let mut garbled = whole.clone();
        garbled[..64].fill(7);
        for bytes in [&whole[..whole.len() - 100], &garbled] {
            place.write("b.tun", bytes);
            place.run("verify b.tun").expect(3, &["1 whole segment left, with 300 documents"]);
            let ran = place.run("export b.tun --salvage");
            assert_eq!(ran.err.contains("the document that it replaced is back"), warns);
            assert_eq!(ran.expect(3, &["300 documents saved"]), lines);
        }
        place.write("b.tun", &whole[..1000]);
        place.run("get b.tun d1").expect(3, &["--salvage"]);
        place.run("export b.tun --salvage").expect(3, &["no segment of it is whole"]);
    }
}

#[test]
fn what_grep_lists_can_be_dropped() {
    let place = Place::new();
    let odd = r#"{"id":"tab\there","text":"secret"}
{"id":"C:\\new","text":"secret"}
{"id":"C:\\new\nline","text":"secret"}
"#;
    place.build("a.tun", &(corpus(1, 20) + odd));
    let listed = place.ok("grep -l secret a.tun") + "none\r\n\n";
    place.feed("merge a.tun --drop-ids - -o a.tun", listed).expect(0, &["3 documents dropped, 1 id not found"]);
    assert_eq!(place.ok("export a.tun"), corpus(1, 20));
    place.run("merge a.tun --drop-ids none.txt -o a.tun").expect(2, &["none.txt"]);
}

#[test]
fn a_listed_line_that_fits_two_ids_drops_neither() {
    let place = Place::new();
    // As JSON spells them. `grep -l` prints the two of a pair alike.
    let pairs = [(r"a\tb", r"a\\tb"), (r"a\nb", r"a\\nb"), (r"a\rb", r"a\\rb"), (r"a\\t\n", r"a\t\\n")];
    for (wanted, other) in pairs {
        place.build("a.tun", &format!(r#"{{"id":"{wanted}","text":"secret"}}"#));
        place.build("b.tun", &format!(r#"{{"id":"{other}","text":"harmless"}}"#));
        place.ok("merge a.tun b.tun -o both.tun");
        let (listed, before) = (place.ok("grep -l secret both.tun"), place.read("both.tun"));
        for archives in ["both.tun", "a.tun b.tun"] {
            let ran = place.feed(&format!("merge {archives} --drop-ids - -o both.tun"), &listed);
            ran.expect(2, &[wanted, other, "both are there"]);
            assert_eq!(place.read("both.tun"), before);
        }
    }
}

#[test]
fn an_export_can_go_on_past_what_is_not_utf8() {
    let place = Place::new();
    place.write("in/a", b"one \xff");
    place.write("in/b", "two");
    place.ok("build in --format files -o a.tun");
    for format in ["jsonl", "tsv"] {
        place.run(&format!("export a.tun --format {format}")).expect(2, &["--not-utf8"]);
        let export =
            |way, words| place.run(&format!("export a.tun --format {format} --not-utf8 {way}")).expect(0, &[words]);
        let (replaced, skipped) = (export("replace", "1 document written with"), export("skip", "left out: \"a\""));
        assert!(
            replaced.contains("one \u{fffd}")
                && replaced.contains("two")
                && !skipped.contains("one")
                && skipped.contains("two")
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_killed_export_leaves_no_file() {
    let place = Place::new();
    place.feed("build - -o a.tun --codec lzw", corpus(1, 30_000)).expect(0, &[]);
    let mut caught = 0;
    for _ in 0..20 {
        let mut child = place.command("export a.tun -o out.jsonl").spawn().unwrap();
        let is_writing = || {
            let open = std::fs::read_dir(format!("/proc/{}/fd", child.id())).into_iter().flatten().flatten();
            open.flat_map(|file| file.path().read_link())
                .any(|file| file.starts_with(place.path("")) && !file.ends_with("a.tun"))
        };
        while !is_writing() && !place.path("out.jsonl").exists() {}
        child.kill().unwrap();
        child.wait().unwrap();
        if std::fs::remove_file(place.path("out.jsonl")).is_err() {
            caught += 1;
        }
        assert_eq!(place.names(), ["a.tun"]);
    }
    assert!(caught > 0);
}
