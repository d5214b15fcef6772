//! The commands, as a shell sees them.

mod common;

use common::*;

fn with_records() -> Place {
    let place = Place::new();
    place
        .feed("build - -o a.tun", RECORDS)
        .expect(0, &["format jsonl, id field \"_id\", text field \"text\"", "a.tun: 3 documents"]);
    place
}

#[test]
fn get_gives_exact_bytes_passages_fields_and_records() {
    let place = with_records();
    for (arguments, expected) in [
        ("b/2", "Crème 🍷 brûlée\nline two"),
        ("b/2 --chars 6..10", "🍷 br"),
        ("b/2 --bytes ..4", "Crè"),
        ("b/2 --chars 15..900", "line two"),
        ("b/2 --codewords 0..", "Crème 🍷 brûlée\nline two"),
        ("b/2 b/10 --field title", "Sweet\n\n"),
        ("0 --ordinal --field year", "1999"),
        ("b/2 --json --chars ..2", "{\"_id\":\"b/2\",\"text\":\"Cr\"}\n"),
        ("b/2 a b/10 --json", RECORDS),
    ] {
        assert_eq!(place.ok(&format!("get a.tun {arguments}")), expected);
    }
    assert_eq!(
        place.feed("get a.tun --ids-from - --field year", "\u{feff}a\r\nnone\n\nb/2").expect(1, &["not found: none"]),
        "2001\n1999\n"
    );
    place.run("get a.tun a --field title").expect(1, &["title"]);
    place.run("get a.tun a --field nothing").expect(2, &["nothing", "title"]);
    place.run("get a.tun b/2 --chars 24..").expect(2, &["b/2", "23 characters"]);
    place.run("get a.tun a --bytes 5..2").expect(2, &["5..2"]);
    place.run("get none.tun a").expect(2, &["none.tun"]);
}

#[test]
fn ls_and_info_describe_the_archive() {
    let place = with_records();
    assert_eq!(place.ok("ls a.tun"), "b/2\na\nb/10\n");
    assert_eq!(place.ok("ls a.tun --prefix b/ -0"), "b/10\0b/2\0");
    place.run("ls a.tun --prefix c").expect(1, &[]);
    let info: serde_json::Value = serde_json::from_str(&place.ok("info a.tun --json")).unwrap();
    let sum: u64 =
        ["codes", "model", "index", "ids", "other"].iter().map(|key| info["sections"][key].as_u64().unwrap()).sum();
    assert!(info["documents"] == 3 && info["file_bytes"] == sum && sum == place.read("a.tun").len() as u64);
    assert!(place.ok("info a.tun").contains("phrase") && place.ok("verify a.tun").contains("ok, 3 documents"));
}

#[test]
fn build_replaces_an_archive_only_on_success_and_never_another_file() {
    let place = with_records();
    let old = place.read("a.tun");
    place.write("notes.txt", "mine");
    place.feed("build - -o notes.txt", RECORDS).expect(2, &["notes.txt", "not an archive"]);
    place.run("export a.tun -o a.tun").expect(2, &["is an archive"]);
    place.feed("build - -o a.tun", format!("{RECORDS}{{broken")).expect(2, &["standard input: line 4"]);
    place.run("build - -o a.tun").expect(2, &["no documents"]);
    place.run("build notes.txt missing -o a.tun").expect(2, &["missing"]);
    assert!(
        place.read("a.tun") == old && place.read("notes.txt") == b"mine" && place.names() == ["a.tun", "notes.txt"]
    );
    place.run("info notes.txt").expect(2, &["not a tunstore archive"]);

    place.write("x/one/a.txt", "1");
    place.write("x/two/a.txt", "2");
    place.ok("build x/one x/two/ notes.txt -o a.tun");
    assert_eq!(place.ok("ls a.tun"), "one/a.txt\ntwo/a.txt\nnotes.txt\n");
}

#[test]
fn options_that_do_not_fit_are_named_with_their_codec() {
    let place = Place::new();
    for (flags, words) in [
        ("--codec stt --order 2", ["--order", "stt"]),
        ("--codec eah --bits 12", ["--bits", "eah"]),
        ("--codec lzss --bits 12", ["16 or 18", "lzss"]),
        ("--bits 21", ["9 to 20", "phrase"]),
        ("--block-size 8M", ["--block-size", "phrase"]),
        ("--codec lzw --block-size 0", ["--block-size", "64M"]),
    ] {
        place.feed(&format!("build - -o a.tun {flags}"), RECORDS).expect(2, &words);
    }
    place.feed("build - -o a.tun --codec lzw --block-size 64K --pointer-code depth-span", RECORDS).expect(0, &[]);
    place.run("get a.tun b/2 --codewords 0..1").expect(2, &["phrase, tunstall, stt, dync, lzw-frozen"]);
}

#[test]
fn export_round_trips_through_each_format_or_says_why_not() {
    let place = with_records();
    assert_eq!(place.ok("export a.tun"), RECORDS);
    place.ok("export a.tun -o a.parquet");
    place.ok("build a.parquet -o b.tun");
    let without_nulls = ["title", "year", "tags"]
        .iter()
        .fold(place.ok("export b.tun"), |lines, name| lines.replace(&format!(",\"{name}\":null"), ""));
    assert_eq!(without_nulls, place.ok("export a.tun"));
    place.run("export a.tun -o a.tsv").expect(2, &["b/2", "line break"]);
    assert!(!place.path("a.tsv").exists());

    let flat = "{\"docid\":\"1\",\"body\":\"\\\"Open\",\"title\":\"a \\\"b\\\"\"}\n";
    place.build("flat.tun", flat);
    place.feed("build - -o b.tun", place.ok("export flat.tun --format tsv")).expect(0, &["format tsv"]);
    assert_eq!(place.ok("export b.tun"), flat);
    assert_eq!(place.ok("export flat.tun --format tsv --no-header"), "1\t\"Open\ta \"b\"\n");

    place.write("in/deep/blob", b"\xff\0\r\n");
    place.ok("build in -o blob.tun");
    place.run("export blob.tun").expect(2, &["deep/blob", "not UTF-8"]);
    place.ok("export blob.tun --format files -o out");
    assert_eq!(place.read("out/deep/blob"), b"\xff\0\r\n");
    place.run("export blob.tun --format files -o out").expect(2, &["not empty"]);
}

#[test]
fn no_id_writes_outside_the_folder() {
    let place = Place::new();
    for id in ["../escaped", "a/../../escaped", place.path("escaped").to_str().unwrap(), ".", "a//b", "a/", "a\0b"] {
        place.build("a.tun", &serde_json::json!({"id": id, "text": "x"}).to_string());
        place.run("export a.tun --format files -o out").expect(2, &["not a path"]);
        assert_eq!(place.names(), ["a.tun"]);
    }
}

#[test]
fn damage_is_named_and_the_rest_is_salvaged() {
    let (place, lines) = (Place::new(), corpus(1, 2000));
    place.build("a.tun", &lines);
    place.damage("a.tun");
    let named = place.run("verify a.tun").expect(3, &["checksum", "--salvage"]);
    let lost: Vec<_> = named.lines().map(|line| line.split('"').nth(1).unwrap()).collect();
    assert!((1..200).contains(&lost.len()));
    place.run("export a.tun").expect(3, &["--salvage"]);
    let saved = place.run("export a.tun --salvage").expect(3, &lost);
    assert!(saved.lines().eq(lines.lines().filter(|line| !lost.contains(&line.split('"').nth(3).unwrap()))));
    assert!(!place.run(&format!("get a.tun {} d0", lost[0])).expect(3, &[lost[0]]).is_empty());
    place.run("grep tun a.tun -c").expect(3, &["checksum"]);
    place.run("merge a.tun -o b.tun").expect(3, &["a.tun"]);
}

#[test]
fn grep_finds_what_a_search_of_the_raw_text_finds_across_codewords_and_blocks() {
    let (place, lines) = (Place::new(), corpus(2, 5000));
    let expected = lines.lines().flat_map(|line| {
        let (id, text) = (line.split('"').nth(3).unwrap(), line.split('"').nth(7).unwrap());
        text.match_indices("k 樽 déjà t").map(move |(at, found)| format!("{id}\t{at}..{}", at + found.len()))
    });
    let expected: Vec<_> = expected.collect();
    for codec in ["phrase", "lzss --block-size 50"] {
        place.feed(&format!("build - -o a.tun --codec {codec}"), &lines).expect(0, &[]);
        let found = place.ok(r"grep -i K\s樽\sDÉJÀ\st a.tun");
        assert!(!expected.is_empty() && found.lines().map(|line| line.rsplit_once('\t').unwrap().0).eq(&expected));
        assert_eq!(place.ok(r"grep -c k\s樽\sdéjà\st a.tun"), format!("{}\n", expected.len()));
    }
    let place = with_records();
    let found: serde_json::Value = serde_json::from_str(&place.ok("grep --json br.l a.tun")).unwrap();
    assert_eq!(
        found,
        serde_json::json!({"id": "b/2", "field": "text", "bytes": [12, 17], "chars": [8, 12], "snippet": "Crème 🍷 brûlée"})
    );
    assert_eq!(place.ok("grep -l e a.tun"), "b/2\nb/10\n");
    assert_eq!(place.ok("grep -lF [31 a.tun"), "b/10\n");
    assert_eq!(place.ok("grep --field title ^S a.tun"), "b/2\t0..1\tSweet\n");
    place.run("grep absent a.tun").expect(1, &[]);
    place.run("grep ( a.tun").expect(2, &["-F"]);
}

#[test]
fn fast_is_for_phrase_and_also_takes_a_dictionary() {
    let (place, lines) = (Place::new(), corpus(1, 3000));
    let bytes = |name: &str| std::fs::read(place.path(name)).unwrap();
    place.feed("build - -o a.tun", &lines).expect(0, &[]);
    place.feed("build - -o b.tun --fast", &lines).expect(0, &[]);
    place.feed("build - -o c.tun --fast --dictionary a.tun", &lines).expect(0, &[]);
    for name in ["b.tun", "c.tun"] {
        assert!(place.ok(&format!("export {name}")) == lines && bytes(name) != bytes("a.tun"));
    }
    place.feed("build - -o d.tun --fast --codec lzss", &lines).expect(2, &["--fast", "phrase"]);
    place.feed("build - -o d.tun --codec lzss", &lines).expect(0, &[]);
    place.feed("build - -o e.tun --fast --dictionary d.tun", &lines).expect(2, &["--fast", "lzss"]);
}

#[test]
fn train_and_merge_add_documents() {
    let place = Place::new();
    place.feed("train - -o words.dict", corpus(1, 300)).expect(0, &["dictionary"]);
    place.feed("build - -o a.tun --dictionary words.dict", corpus(2, 10)).expect(0, &[]);
    place.feed("build - -o b.tun --dictionary words.dict", corpus(3, 20)).expect(0, &[]);
    place.run("merge a.tun b.tun -o a.tun").expect(2, &["d0", "b.tun", "--on-duplicate"]);
    place.run("merge a.tun b.tun -o a.tun --on-duplicate last").expect(0, &["20 documents"]);
    assert_eq!(place.ok("export a.tun"), corpus(3, 20));
}

#[test]
fn compare_lists_every_codec_and_picks() {
    let table = Place::new().feed("compare -", corpus(1, 200)).expect(0, &["200 documents"]);
    assert!(
        tunstore::Codec::ALL.iter().all(|codec| table.contains(&format!("\n{codec} ")))
            && table.contains("for the smallest archive")
    );
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let place = Place::new();
    place.build("a.tun", &corpus(1, 3000));
    for arguments in [
        "export a.tun",
        "export a.tun --format tsv",
        "export a.tun --format parquet",
        "grep tun a.tun",
        "ls a.tun",
        "get a.tun d1",
        "info a.tun",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = place.command(arguments).stdout(writer).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{arguments}: {output:?}");
    }
}

#[test]
fn every_command_has_an_example_a_manual_page_and_completions() {
    let place = Place::new();
    place.ok("man -o man");
    let (help, completions) = (place.ok("--help"), place.ok("completions bash"));
    let listed = help.split("Commands:\n").nth(1).unwrap().split("\n\n").next().unwrap().lines();
    let commands: Vec<_> = listed
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|name| !["", "help"].contains(name))
        .collect();
    assert!(commands.len() >= 13);
    for command in commands {
        assert!(
            place
                .ok(&format!("{command} --help"))
                .split("Example")
                .nth(1)
                .unwrap()
                .contains(&format!("tunstore {command} "))
        );
        assert!(place.path(&format!("man/tunstore-{command}.1")).exists() && completions.contains(command));
    }
}

#[test]
fn every_command_that_reads_an_archive_prints_the_same_with_positioned_reads() {
    let (place, lines) = (Place::new(), corpus(1, 2500));
    place.build("a.tun", &lines);
    place.write("ids", (0..2500).rev().map(|number| format!("d{number}\n")).collect::<String>());
    let commands = ["get a.tun --ids-from ids", "get a.tun --ids-from ids --json", "get a.tun d7 --chars 3..30"];
    for command in
        commands.into_iter().chain(["ls a.tun", "export a.tun", "info a.tun", "verify a.tun", "grep hoop a.tun"])
    {
        assert_eq!(place.ok(&format!("{command} --access read --cache-size 64K")), place.ok(command), "{command}");
    }
    assert!(place.ok(commands[1]).lines().eq(lines.lines().rev()));
    place.ok("merge a.tun -o b.tun --access read");
    assert_eq!(place.ok("export b.tun"), lines);
    place.run("info a.tun --access mmap").expect(2, &["map, read"]);
}

#[test]
fn a_nested_record_comes_back_as_it_came_even_after_a_merge() {
    let lines = r#"{"_id":{"$oid":"ab"},"page":{"body":"A text.","dc.title":"T","more":{"n":[1]}},"kind":"x"}
{"_id":{"$oid":"cd"},"page":{}}
"#;
    let place = Place::new();
    assert!(place.feed("build - --dry-run", lines).expect(0, &[]).contains("main text    \"page.body\""));
    assert!(place.names().is_empty());
    place.build("a.tun", lines);
    place.ok("merge a.tun -o b.tun");
    assert_eq!((place.ok("export b.tun"), place.ok("get b.tun ab")), (lines.to_owned(), "A text.".to_owned()));
}

#[test]
fn grep_takes_many_patterns_and_archives() {
    let place = Place::new();
    place.build("a.tun", "{\"id\":1,\"text\":\"oak cask\"}\n{\"id\":2,\"text\":\"old cask, -v\"}");
    place.build("b.tun", "{\"id\":1,\"text\":\"casks\"}");
    assert_eq!(place.ok("grep cask a.tun b.tun"), "2\t4..8\told cask, -v\n1\t0..4\tcasks\n");
    assert_eq!(place.ok("grep -e -v -e ^oak a.tun"), "1\t0..3\toak cask\t^oak\n2\t10..12\told cask, -v\t-v\n");
    assert!(place.ok("grep --json -e x -e oak a.tun").contains("\"pattern\":1"));
    assert_eq!(place.ok("grep -m 3 -c [ak] a.tun") + &place.ok("grep -lm1 a a.tun"), "3\n1\n");
    let utf16: Vec<u8> = "\u{feff}ask\r\n\r\ncask,\r\nnone".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for list in [&b"\xef\xbb\xbfask\r\n\r\ncask,\nnone\n"[..], &utf16] {
        let counts = place.feed("grep -F -e cask -f - --count-each a.tun", list).expect(0, &[]);
        assert_eq!(counts, "2\tcask\n2\task\n1\tcask,\n0\tnone\n");
    }
    for (list, cause) in [(&b"\n"[..], "no patterns"), (b"\xe9", "UTF-8"), (&utf16[2..], "UTF-8")] {
        place.feed("grep -f - a.tun", list).expect(2, &[cause]);
    }
    place.run("grep a.tun").expect(2, &["archive"]);
    place.run("grep -c --field titel a a.tun").expect(2, &["titel"]);
}
