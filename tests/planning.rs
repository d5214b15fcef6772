//! One plan for a whole collection, the accounting of what is not stored, and the kinds of download that need both.

mod inputs;

use std::io::{Cursor, Write};
use std::num::NonZeroUsize;

use inputs::*;
use tunstore::ingest::{self, Format, OnError, Options};
use tunstore::{BuildOptions, OnDuplicate};

const SENTENCE: &str = "Oak staves are bent over a fire.";

type Built = Result<(Vec<String>, String), String>;
type Files<'a> = [(&'a str, &'a str)];

/// `§` stands for a sentence, in the files and in the records.
fn expand(text: &str) -> String {
    text.replace('§', SENTENCE)
}

fn shorten(built: Built) -> Built {
    built.map(|(records, notes)| (records.iter().map(|record| record.replace(SENTENCE, "§")).collect(), notes))
}

fn one(name: &str, content: &str) -> Built {
    shorten(read_with(name, expand(content), |_, _| ()))
}

fn write_folder(files: &[(&str, &[u8])]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = folder.path().join("set").join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    folder
}

/// A folder and a tar file of the same files must agree. They are in the order of their names.
#[track_caller]
fn set_with(files: &Files, set: impl Fn(&mut Options, &mut BuildOptions)) -> Built {
    let pack =
        |name: &str, text| if name.ends_with(".gz") { gzip(expand(text).as_bytes()) } else { expand(text).into() };
    let contents: Vec<Vec<u8>> = files.iter().map(|(name, text)| pack(name, text)).collect();
    let files: Vec<_> = files.iter().zip(&contents).map(|((name, _), content)| (*name, &content[..])).collect();
    let folder = write_folder(&files);
    let built = read_paths(&[&folder.path().join("set")], &folder.path().join("a.tun"), &set);
    let packed = read_with("set.tar", tar(&files), &set);
    assert_eq!(packed.as_ref().ok().map(|built| &built.0), built.as_ref().ok().map(|built| &built.0), "{packed:?}");
    shorten(built)
}

#[track_caller]
fn set(files: &Files) -> Built {
    set_with(files, |_, _| ())
}

#[track_caller]
fn gives(built: Built, records: &[&str], words: &[&str]) {
    let (found, notes) = built.unwrap();
    assert_eq!(found, records, "{notes}");
    assert!(words.iter().all(|word| notes.contains(word)), "{notes}");
    assert_eq!(notes.contains("warning"), words.iter().any(|word| word.contains("warning")), "{notes}");
}

#[track_caller]
fn refuses(built: Built, words: &[&str]) {
    let error = built.unwrap_err();
    assert!(words.iter().all(|word| error.contains(word)), "{error}");
}

#[test]
fn a_folders_own_index_says_which_files_count() {
    let add = |name: &str| format!("{{\"add\":{{\"path\":\"{name}\"}}}}\n");
    let first = add("a%20b.jsonl") + &add("c.jsonl");
    let data =
        [("a b.jsonl", r#"{"text":"kept"}"#), ("c.jsonl", r#"{"text":"deleted"}"#), ("d.jsonl", r#"{"text":"never"}"#)];
    let table = |second: (&str, &str), set: fn(&mut Options, &mut BuildOptions)| {
        set_with(&[&[("_delta_log/00.json", &*first), second][..], &data].concat(), set)
    };
    let removal = ("_delta_log/01.json", r#"{"remove":{"path":"c.jsonl"}}"#);
    gives(table(removal, |_, _| ()), &["0|text=kept"], &["c.jsonl: passed over", "Delta"]);
    gives(table(removal, |options, _| options.include = vec!["*.jsonl".into()]), &["0|text=kept"], &[]);
    assert_eq!(table(removal, |options, _| options.exclude = vec!["_delta_log".into()]).unwrap().0.len(), 3);
    for (commit, cause) in [
        (("_delta_log/02.json", "{}"), "lacks some commits"),
        (("_delta_log/01.json", &*add("gone.jsonl")), "gone.jsonl"),
        (("_delta_log/01.json", r#"{"add":{"path":"c.jsonl","deletionVector":{}}}"#), "deletion vectors"),
        (("_delta_log/01.json", r#"{"metaData":{"configuration":{"delta.columnMapping.mode":"id"}}}"#), "maps its"),
        (("_delta_log/01.json", "{"), "bad JSON"),
    ] {
        refuses(table(commit, |_, _| ()), &["Delta", cause, "--exclude _delta_log"]);
    }
    refuses(set(&[data[0], ("metadata/snap-1.avro", "x")]), &["Iceberg", "--exclude"]);
    refuses(set(&[(".hoodie/hoodie.properties", "x"), data[0]]), &["Hudi", "--exclude"]);

    let state = ("state.json", r#"{"_data_files":[{"filename":"c.jsonl"}]}"#);
    gives(set(&[data[1], data[2], state]), &["0|text=deleted"], &["d.jsonl", "state.json does not list"]);
    refuses(set(&[data[2], state]), &["c.jsonl", "not there"]);
}

#[test]
fn a_shard_is_read_once() {
    let shard = r#"{"text":"§"}"#;
    for [first, second] in [["p.jsonl", "p.jsonl.gz"], ["p (1).jsonl", "p.jsonl"]] {
        refuses(set(&[(first, shard), (second, shard)]), &[first, second, "--exclude"]);
    }
    gives(set(&[("p.jsonl", shard), ("p.jsonl.gz", r#"{"text":"b"}"#)]), &["0|text=§", "1|text=b"], &[]);

    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for name in ["a.jsonl", "b.jsonl"] {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(b"{\"text\":\"a\"}").unwrap();
    }
    let mut twice = zip.finish().unwrap().into_inner();
    while let Some(at) = twice.windows(7).position(|name| name == b"b.jsonl") {
        twice[at] = b'a';
    }
    assert_refused("in.zip", twice, &["several members", "a.jsonl"]);
}

#[test]
fn a_shards_number_may_follow_its_extension() {
    for [first, second] in [["d.tsv-00000-of-00002", "d.tsv-00001-of-00002"], ["d.tsv_0.gz", "d.tsv_1.gz"]] {
        gives(set(&[(first, "a\t§\n"), (second, "b\t§\n")]), &["a|text=§", "b|text=§"], &[]);
    }
}

#[test]
fn the_roles_are_the_same_in_every_shard() {
    let titled = r#"{"id":"a","title":"§"}"#;
    let full = r#"{"id":"b","title":"T","text":"§"}"#;
    let records = ["a|title=§", "b|text=§|title=T"];
    gives(set(&[("0.jsonl", titled), ("1.jsonl", full)]), &records, &["warning: 1 record kept", "0.jsonl: line 1"]);
    let story = r#"{"id":"b","title":"T","story":"§ § § § § § §"}"#;
    assert!(set(&[("0.jsonl", titled), ("1.jsonl", story)]).unwrap().1.contains("text field \"story\""));
    let answer = r#"{"id":"b","title":"T","answer":"§ §"}"#;
    refuses(set(&[("0.jsonl", titled), ("1.jsonl", answer)]), &["\"answer\"", "--text-field"]);
    // A collection that was put together from several may still have several names for its text.
    gives(
        set(&[("0.jsonl", full), ("1.jsonl", r#"{"id":"c","body":"§"}"#)]),
        &[records[1], "c|text=§"],
        &["stored as"],
    );
    for annotation in [r#"{"id":"b","scores":{"q":[1]}}"#, "{\"id\":1,\"lang\":\"en\"}\n{\"id\":2,\"lang\":\"en\"}"] {
        refuses(set(&[("attributes/0.jsonl", annotation), ("documents/0.jsonl", full)]), &["attributes/", "--exclude"]);
    }
    let folder = write_folder(&[("0.jsonl", titled.as_bytes()), ("1.jsonl", full.as_bytes())]);
    let plan = ingest::preview(&[folder.path().join("set")], &Options::default(), &BuildOptions::default(), |_| ());
    let plan = plan.unwrap().to_string();
    assert!(plan.contains("planned from") && plan.contains("main text    \"text\""), "{plan}");
}

#[test]
fn the_layout_is_the_same_in_every_shard() {
    let both = ["a|text=§", "b|text=§"];
    for [first, second] in [["p-0.csv", "p-1.csv"], ["xaa.csv", "xab.csv"]] {
        gives(set(&[(first, "text,id\n§,a\n"), (second, "§,b\n")]), &both, &["those of the other files"]);
        gives(set(&[(first, "text,id\n§,a\n"), (second, "id,text\nb,§\n")]), &both, &[]);
    }
    let quoted = [("p0.tsv", "id\ttext\na\t§\n"), ("p1.tsv", "b\t\"x \"\"y\"\"\"\n")];
    gives(set(&quoted), &["a|text=§", "b|text=x \"y\""], &[]);
    // Alone, the second file's longest column would be its last.
    let headless = [("p0.tsv", "a\t§ §\tx\n"), ("p1.tsv", "b\tshort\ta longer title\n")];
    gives(set(&headless), &["a|text=§ §|column3=x", "b|text=short|column3=a longer title"], &[]);
}

#[test]
fn a_header_is_told_from_a_row() {
    let row = "a,§,0.5,0.5,0.5";
    gives(one("a.csv", &format!("id,text,0,1,2\n{row}\n")), &["a|text=§|0=0.5|1=0.5|2=0.5"], &[]);
    gives(one("a.csv", &format!("id,text,2019,7,x\n{row}\n")), &["a|text=§|2019=0.5|7=0.5|x=0.5"], &[]);
    gives(one("a.csv", &format!("key,say,0,1,2\n{row}\n")), &["0|say=§|key=a|0=0.5|1=0.5|2=0.5"], &[]);
    gives(one("a.csv", "abc,§\na1c,§\na2c,§\n"), &["abc|text=§", "a1c|text=§", "a2c|text=§"], &[]);
    assert_eq!(one("a.csv", "Key,What did you think of it?\nk1,§\nk2,§\n").unwrap().0.len(), 2);
    for mark in [" | ", "; ", ", ", "\t"] {
        let rows = [format!("0|text=a{mark}§"), format!("1|text=b{mark}§")];
        gives(one("a.csv", &format!("text\na{mark}§\nb{mark}§\n")), &[&rows[0], &rows[1]], &[]);
    }
    for name in ["a.csv", "a.tsv"] {
        let joined = |header: &str| {
            one(name, &format!("id,text\na,§\n{header}\nb,§\n").replace(',', if name == "a.csv" { "," } else { "\t" }))
        };
        for same in ["id,text", "\u{feff}id,text"] {
            gives(joined(same), &["a|text=§", "b|text=§"], &["line 3: passed over a row that repeats the header"]);
        }
        for other in ["text,id", "docid,body"] {
            refuses(joined(other), &["line 3", "header of another table"]);
        }
    }
}

#[test]
fn a_quote_may_have_a_backslash_before_it() {
    for (name, delimiter) in [("a.csv", ","), ("a.tsv", "\t")] {
        let table = |rows: &str| format!("id,text\n{rows}").replace(',', delimiter);
        let escaped = r#"a,"say \"oak\" \\ \n""#;
        gives(one(name, &table(escaped)), &[r#"a|text=say "oak" \ \n"#], &["backslash escapes"]);
        gives(one(name, &table(r#"a,"C:\\dir\""#)), &[r"a|text=C:\\dir\"], &[]);
        let late = table(&((0..300).map(|id| format!("{id},§\n")).collect::<String>() + escaped));
        refuses(one(name, &late), &["line 302", "--backslash-escapes yes"]);
        let given = read_with(name, &late, |options, _| options.backslash_escapes = Some(true));
        assert_eq!(given.unwrap().0[300], r#"a|text=say "oak" \ \n"#);
    }
    gives(one("a.tsv", "a\t\"x \"\"y\"\"\"\n"), &["a|text=\"x \"\"y\"\"\""], &["warning: its quotes", "--quoting yes"]);
}

#[test]
fn a_field_is_judged_by_its_values() {
    let vector = "[0.134364, -0.847434, 0.763775, 0.255069, 4.95e-3, 0.449491, 0.651593]";
    for other in
        [vector, &vector.replace(',', ""), &"iVBORw0KGgo+AAAA/".repeat(9), &"\u{1}PNG a b c d e f\u{2}".repeat(9)]
    {
        let record = format!("a|chunk=§|more={other}");
        gives(one("a.csv", &format!("id,chunk,more\na,§,\"{other}\"\n")), &[&record], &[]);
        gives(
            one("a.jsonl", &serde_json::json!({"id": "a", "chunk": "§", "more": other}).to_string()),
            &[&record],
            &[],
        );
    }
    refuses(one("a.csv", &format!("id,kind,vector\na,cat,\"{vector}\"\n")), &["vector", "--text-field"]);
    let labelled = "id,segment,review\na,retail,§\nb,retail,§\n";
    gives(one("a.csv", labelled), &["a|review=§|segment=retail", "b|review=§|segment=retail"], &[]);
    refuses(one("a.csv", "id,content,review\na,html,§\nb,pdf,§\n"), &["content", "review", "--text-field"]);
    gives(one("a.jsonl", r#"{"passage":3,"say":"§"}"#), &["0|say=§|passage:3"], &[]);
    refuses(one("a.jsonl", r#"{"title":"§","abstract":["§","§","§"]}"#), &["abstract", "--text-field"]);
    gives(one("a.jsonl", r#"{"ClueWeb22-ID":"c","Clean-Text":"x"}"#), &["c|Clean-Text=x"], &[]);
    gives(one("a.jsonl", r#"{"paper_id":"p","text":"x"}"#), &["0|text=x|paper_id=p"], &["if \"paper_id\" is the id"]);
}

#[test]
fn the_guesses_are_checked_after_reading() {
    let lines = |count: usize, line: &str| format!("{line}\n").repeat(count);
    let late = lines(100, r#"{"title":"§"}"#) + &lines(5000, r#"{"title":"§","story":"§ § § § § §","docid":1}"#);
    let notes = one("a.jsonl", &late).unwrap().1;
    for words in ["warning: the main text is about 14%", "\"story\" is 85%", "--text-field", "the field \"docid\""] {
        assert!(notes.contains(words), "{notes}");
    }
    let confirmed = read_with("a.jsonl", expand(&late), |options, build| {
        options.ordinal_ids = true;
        build.text_field = Some("title".into());
    });
    assert!(!confirmed.unwrap().1.contains("warning"));
}

#[test]
fn json_may_hold_strings_or_bulk_pairs() {
    gives(one("a.json", r#"["§", null, "b"]"#), &["0|text=§", "1|text:null", "2|text=b"], &["warning: 1 record"]);
    gives(one("a.jsonl", "\"§\"\n\"b\"\n"), &["0|text=§", "1|text=b"], &[]);
    let pairs =
        "{\"index\":{\"_id\":\"a\"}}\n{\"text\":\"§\"}\n{\"create\":{\"_index\":\"n\",\"_id\":7}}\n{\"text\":\"b\"}\n";
    gives(one("a.json", pairs), &["a|text=§", "7|text=b"], &["bulk"]);
    for last in ["{\"delete\":{\"_id\":\"a\"}}", "{\"update\":{}}\n{\"doc\":{}}", "{\"index\":{}}", "{\"text\":\"c\"}"]
    {
        refuses(one("a.json", &format!("{pairs}{last}")), &["bulk action"]);
    }
}

#[test]
fn what_lies_beside_the_records_is_accounted_for() {
    let references = [r#"{"id":"r","title":"§"}"#; 9].join(",");
    let paper = format!(r#"{{"full_text":"{}","references":[{references}]}}"#, "§ ".repeat(20));
    assert_eq!(one("p.json", &paper).unwrap().0.len(), 1);
    let story = "§ ".repeat(20);
    let reply = format!(r#"{{"about":"{}","data":[{{"text":"{story}"}}]}}"#, "§ ".repeat(10));
    gives(
        one("a.json", &reply),
        &[&format!("0|text={story}")],
        &["warning: passed over the text in \"about\"", "332 bytes"],
    );

    let articles = "<article id='a'>§</article><article id='b'>§</article>";
    let both = ["a|text=§", "b|text=§"];
    let with = |more: &str| one("a.xml", &format!("<c>{articles}{more}</c>"));
    gives(with("<review id='c'>x</review>"), &[both[0], both[1], "c|text=x"], &["<review> is a record too"]);
    gives(with("<about>§</about>"), &both, &["warning: passed over text in <about>", "32 bytes"]);
    gives(with("§"), &both, &["warning: passed over text in <c>"]);
    refuses(with("<review id='c'><say>§</say></review>"), &["--records article,review"]);
    let named = |names: &str| {
        let xml = expand(&format!("<c>{articles}<review id='c'>§</review></c>"));
        shorten(read_with("a.xml", xml, |options, _| options.records = Some(names.into())))
    };
    gives(named("article"), &both, &["warning: passed over text in <review>"]);
    gives(named("article,c/review"), &[both[0], both[1], "c|text=§"], &[]);

    let trec = "<DOC><DOCNO>a</DOCNO>x</DOC>\nlost\n<DOC><DOCNO>b</DOCNO>y</DOC>\nalso\n";
    gives(
        one("a.sgml", trec),
        &["a|text=x", "b|text=y"],
        &["line 2: warning: passed over text outside <DOC>, 2 times"],
    );
    gives(one("a.csv", "My notes\nid,text\na,x\n"), &["a|text=x"], &["line 1: passed over a title"]);
    for empty in ["", " \n", "<?xml version='1.0'?>\n<export/>"] {
        refuses(one("export.xml", empty), &["no documents"]);
    }
}

#[test]
fn xml_keeps_its_lines_and_its_fields_apart() {
    let record = |inside: &str| {
        one("a.xml", &format!("<c><d id='a'>{inside}</d><d id='b'>{inside}</d></c>")).unwrap().0.remove(0)
    };
    assert_eq!(record("<title>T</title><year>2020</year>§"), "a|text=§|title=T|year=2020");
    assert_eq!(record("§<title>T</title>"), "a|text=§|title=T");
    assert_eq!(record("<gene>p53</gene> binds <gene>x</gene> and <gene>y</gene>"), "a|text=p53 binds x and y");
    assert_eq!(record("<b>A</b>. §<p>B</p>"), "a|text=A. §B");
    assert_eq!(
        record("<text><b>CO</b><sub>2</sub></text><name><i>Q</i> <i>robur</i></name>"),
        "a|text=CO2|name=Q robur"
    );
    assert_eq!(record("<text><p>a</p> <p>b</p></text>"), "a|text=a\nb");
    for other in ["<!-- <!ENTITY e 'Old'> -->", "<!ENTITY f \"<!ENTITY e 'Old'>\">", "<?note <!ENTITY e 'Old'> ?>"] {
        let xml = format!("<!DOCTYPE r [{other}<!ENTITY e 'New'>]><r><d id='a'>&e;</d><d id='b'>x</d></r>");
        gives(one("a.xml", &xml), &["a|text=New", "b|text=x"], &[]);
    }
}

#[test]
fn pubmed_gives_the_newest_version_and_never_a_title_as_the_text() {
    let citation = |id: u32, version: u32, summary: &str| {
        let article = format!("<Article><ArticleTitle>T</ArticleTitle>{summary}</Article>");
        format!(
            "<PubmedArticle><MedlineCitation><PMID Version='{version}'>{id}</PMID>{article}</MedlineCitation></PubmedArticle>"
        )
    };
    let version =
        |number: u32| citation(7, number, &format!("<Abstract><AbstractText>v{number}</AbstractText></Abstract>"));
    for order in [[1, 2, 3], [3, 1, 2]] {
        let all = citation(1, 1, "") + &order.map(version).concat();
        let (records, notes) = one("a.xml", &format!("<PubmedArticleSet>{all}</PubmedArticleSet>")).unwrap();
        assert!(
            records.len() == 2 && records[0].starts_with("1|title=T") && records[1].starts_with("7|text=v3|"),
            "{records:?}"
        );
        assert!(notes.contains("older version of a citation, 2 times"), "{notes}");
    }
}

#[test]
fn each_line_of_a_joined_file_keeps_its_encoding() {
    let latin = (0..9000).flat_map(|id| [format!("{id}\tcaf").as_bytes(), b"\xe9 cr\xe8me \xe0 \xdf\x93\n"].concat());
    let (records, notes) = skipping("a.tsv", latin.chain("z\tbrûlée\n".bytes()).collect::<Vec<u8>>());
    assert_eq!([&records[8999], &records[9000]], ["8999|text=café crème à ß“", "z|text=brûlée"]);
    assert!(notes.contains("warning: it mixes two encodings"), "{notes}");
}

#[test]
fn warc_may_have_a_dictionary_and_its_other_records_are_counted() {
    let record = |kind: &str, id: usize, more: &str| {
        format!("WARC/1.1\r\nWARC-Type: {kind}\r\nWARC-Record-ID: <{id}>\r\n{more}Content-Length: 2\r\n\r\nab\r\n\r\n")
    };
    let crawl = [record("request", 0, ""), record("resource", 1, ""), record("request", 2, "")];
    gives(
        one("a.warc", &crawl.concat()),
        &["<1>|text=ab"],
        &["record 1: passed over a record of the type request, 2 times"],
    );
    refuses(one("a.warc", &record("resource", 1, "WARC-Segment-Number: 1\r\n")), &["continuation"]);

    // `zstd --train --maxdict=512` made it from records like these.
    let dictionary = include_bytes!("inputs/warc.zdict");
    let mut compressor = zstd::bulk::Compressor::with_dictionary(3, dictionary).unwrap();
    let frames = crawl.map(|record| compressor.compress(record.as_bytes()).unwrap()).concat();
    for stored in [dictionary.to_vec(), zstd::encode_all(&dictionary[..], 3).unwrap()] {
        let file = [b"\x5d\x2a\x4d\x18", &(stored.len() as u32).to_le_bytes(), &stored[..], &frames].concat();
        assert_eq!(read("a.warc.zst", &file), ["<1>|text=ab"]);
        assert_refused("a.warc.zst", &file[..file.len() - 3], &["--on-error"]);
    }
}

#[test]
fn a_template_makes_ids_from_the_file_the_row_and_the_fields() {
    let files = [
        (
            "en/s.0.jsonl.gz",
            "{\"id\":1,\"text\":\"a\",\"m\":{\"u\":\"x\"}}\n{\n\n{\"id\":1,\"text\":\"b\",\"m\":{\"u\":2}}",
        ),
        ("en/s.1.jsonl", "{\"id\":2.0,\"text\":\"c\",\"m\":{\"u\":\"x\"}}"),
    ];
    let ids = |template: &str| {
        let built = set_with(&files, |options, _| {
            options.id_template = Some(template.into());
            options.on_error = OnError::Skip;
        });
        built.map(|(records, _)| {
            records.iter().map(|record| record.split('|').next().unwrap().to_owned()).collect::<Vec<_>>()
        })
    };
    // The bad record keeps its row.
    assert_eq!(ids("{@file}_{@row}").unwrap(), ["s.0_0", "s.0_2", "s.1_0"]);
    assert_eq!(ids("{{{id}}}é{m.u}").unwrap(), ["{1}éx", "{1}é2", "{2}éx"]);
    for (template, cause) in
        [("{a", "not closed"), ("a}", "no {"), ("a", "the same"), ("{}", "nothing"), ("{id}", "before")]
    {
        assert!(ids(template).unwrap_err().contains(cause), "{template}");
    }
    let with =
        |template: &str| read_with("a.jsonl", files[1].1, |options, _| options.id_template = Some(template.into()));
    assert!(with("{@row}").unwrap().0[0].starts_with("0|text=c|id:2.0"));
    refuses(with("{none}"), &["line 1", "\"none\"", "only \"id\""]);
    refuses(with("{m}"), &["not a string or an integer"]);
}

/// Shards of a few chunks each, with faults here and there.
fn faulty_shards(format: Format, rng: &mut fastrand::Rng) -> Vec<(String, Vec<u8>)> {
    let mut shards = Vec::new();
    for shard in 0..4 {
        let mut text = String::from(match format {
            Format::Csv => "id,text\n",
            Format::Xml => "<c>",
            _ => "",
        });
        // One is large enough to fill its queue, and to be spilled.
        let repeats = if shard == 2 && format == Format::Xml { 100 } else { 4 };
        for row in 0..rng.usize(3000..4000) {
            let id = format!("s{shard}r{}", if rng.usize(..500) == 0 { 0 } else { row });
            let body = SENTENCE.repeat(rng.usize(1..=2 * repeats));
            text += &match format {
                _ if row > 100 && rng.usize(..1000) == 0 && format != Format::Xml => "{bad\n".to_owned(),
                Format::Jsonl => format!("{{\"id\":\"{id}\",\"text\":\"{body}\\ud800\",\"n{shard}\":{row}}}\n"),
                Format::Tsv => format!("{id}\t{body}\n"),
                Format::Csv => format!("{id},\"{body}\n,\"\n"),
                _ => format!("<d id='{id}'><text>{body}</text><k>1</k><k>2</k></d>"),
            };
        }
        let name = format!("p{shard}.{format}");
        shards.push(if shard == 1 { (name + ".gz", gzip(text.as_bytes())) } else { (name, text.into()) });
    }
    shards
}

#[test]
fn the_archive_and_the_messages_are_the_same_on_any_number_of_threads() {
    let mut rng = fastrand::Rng::with_seed(25);
    for format in [Format::Jsonl, Format::Tsv, Format::Csv, Format::Xml] {
        let shards = faulty_shards(format, &mut rng);
        let folder = write_folder(&shards.iter().map(|(name, bytes)| (&**name, &bytes[..])).collect::<Vec<_>>());
        for on_error in [OnError::Skip, OnError::Fail] {
            let build = |threads: usize| {
                let output = folder.path().join(format!("{on_error}{threads}.tun"));
                let built = read_paths(&[&folder.path().join("set")], &output, |options, build| {
                    options.on_error = on_error;
                    build.on_duplicate = OnDuplicate::Last;
                    build.threads = NonZeroUsize::new(threads);
                });
                (built.map(|(records, notes)| (records.len(), notes)), std::fs::read(output).ok())
            };
            let alone = build(1);
            assert_eq!(
                alone.0.as_ref().is_ok_and(|(count, _)| *count > 11_000),
                on_error == OnError::Skip,
                "{:?}",
                alone.0
            );
            for threads in [2, 7] {
                let together = build(threads);
                assert_eq!(together.0, alone.0);
                assert!(together.1 == alone.1, "{format} on {threads} threads");
            }
        }
    }
}

#[test]
fn lines_keep_their_numbers_across_chunks() {
    let mut rng = fastrand::Rng::with_seed(26);
    for ending in ["\n", "\r\n", "\r"] {
        let lengths =
            (0..60).map(|_| if rng.usize(..12) == 0 { rng.usize(200_000..600_000) } else { rng.usize(..20_000) });
        let mut lines: Vec<String> = lengths.map(|len| "a".repeat(len)).collect();
        lines.insert(0, "first".to_owned());
        let text = lines.join(ending);
        let as_lines = |text: &[u8]| {
            read_with("a.txt", text, |options, _| {
                options.format = Some(Format::Lines);
                options.encoding = Some("utf-8".into());
            })
        };
        let expected: Vec<String> = lines.iter().enumerate().map(|(row, line)| format!("{row}|text={line}")).collect();
        assert!(as_lines(text.as_bytes()).unwrap().0 == expected);
        refuses(as_lines(&[text.as_bytes(), ending.as_bytes(), b"\xff"].concat()), &["line 62"]);
    }
}

#[test]
fn an_empty_file_with_a_collections_name_is_no_document() {
    for extension in ["jsonl", "json", "csv", "tsv", "xml", "warc", "trec"] {
        refuses(one(&format!("a.{extension}"), ""), &["no documents"]);
    }
}

#[test]
fn a_row_of_the_wrong_width_is_told_with_its_count_of_columns() {
    let rows = "id,title,text\n1,Oak,§\n2,Ash,§\n3,Elm,§\n";
    for (row, words) in [("4", "1 column, not 3"), ("4,Yew", "2 columns, not 3"), ("4,Yew,§,x", "4 columns, not 3")] {
        refuses(one("a.csv", &format!("{rows}{row}\n")), &["line 5", words]);
    }
}
