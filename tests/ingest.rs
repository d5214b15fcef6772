//! Each kind of input, as people save it.

mod inputs;

use inputs::*;
use tunstore::ingest::Format;

const TWO: [&str; 2] = ["a|text=Crème brûlée", "b|text=plain"];
const TWO_AS: [(&str, &str); 6] = [
    ("c.jsonl", "{\"id\": \"a\", \"text\": \"Crème brûlée\"}\n\n{\"id\": \"b\", \"text\": \"plain\"}\n"),
    (
        "c.json",
        "[\n {\n  \"id\": \"a\",\n  \"text\": \"Crème brûlée\"\n },\n {\"id\": \"b\", \"text\": \"plain\"}\n]\n",
    ),
    ("c.tsv", "a\tCrème brûlée\nb\tplain\n"),
    ("header.tsv", "id\ttext\na\t\"Crème brûlée\"\nb\tplain\n"),
    ("c.csv", "My notes,\n,\nid,text\na,\"Crème brûlée\"\n\nb,plain\n,\n"),
    ("c.sgml", "<DOC>\n<DOCNO> a </DOCNO>\nCrème brûlée\n</DOC>\n<doc><docno>b</docno>plain</doc>"),
];

#[test]
fn encodings_line_endings_and_names_do_not_change_the_records() {
    for (name, text) in TWO_AS {
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
        let (marked, latin) =
            (format!("\u{feff}{text}"), text.chars().map(|character| character as u8).collect::<Vec<u8>>());
        let endings =
            [text.replace('\n', "\r\n"), text.replace('\n', "\r"), text.trim_end().to_owned(), marked.clone()]
                .map(Vec::from);
        for variant in
            [utf16(&marked, u16::to_le_bytes), utf16(&marked, u16::to_be_bytes), utf16(text, u16::to_le_bytes)]
                .into_iter()
                .chain(endings)
        {
            assert_eq!(read(name, &variant), TWO, "{name}: {}", variant.escape_ascii());
        }
        assert_eq!(read("no-extension", text), TWO, "{name}");
        let (records, notes) = read_with(name, &latin, |_, _| ()).unwrap();
        assert!(records == TWO && notes.contains("guessed the encoding windows-1252"), "{name}: {notes}");
        let error = read_with(name, &latin, |options, _| options.encoding = Some("utf-8".into())).unwrap_err();
        assert!(error.contains("--encoding"), "{error}");
    }
    assert_eq!(
        read_with("c.tsv", b"1\t\xe4\xe0\n", |options, _| options.encoding = Some("cp1251".into())).unwrap().0,
        ["1|text=да"]
    );
    let late: Vec<u8> =
        (0..50_000).flat_map(|id| format!("{id}\tascii\n").into_bytes()).chain(*b"x\tcaf\xe9\n").collect();
    assert_eq!(read("c.tsv", late)[50_000], "x|text=café");
    assert_refused("c.tsv", b"1\t\xc3\xa9\xc3\xa9\n2\t\xff\n", &["line 2", "--encoding"]);
}

#[test]
fn compression_is_known_by_its_magic_with_any_number_of_members() {
    let halves = TWO_AS[0].1.as_bytes().split_at(20);
    type Pack = fn(&[u8]) -> Vec<u8>;
    let packers: [Pack; 4] = [
        gzip,
        |bytes| zstd::encode_all(bytes, 3).unwrap(),
        |bytes| liblzma::encode_all(bytes, 1).unwrap(),
        |bytes| {
            std::io::Read::bytes(std::io::BufReader::new(bzip2::read::BzEncoder::new(bytes, Default::default())))
                .map(Result::unwrap)
                .collect()
        },
    ];
    for pack in packers {
        let packed = [pack(halves.0), pack(halves.1)].concat();
        assert_eq!(read("shard", &packed), TWO);
        assert_refused("shard.jsonl", &packed[..packed.len() - 6], &["--on-error"]);
    }
    // `1\taaaaaaaaaa\n`, as compress(1) writes it.
    assert_eq!(read("c.tsv.Z", b"\x1f\x9d\x90\x31\x12\x84\x19\x48\xb0\xa0\x02"), ["1|text=aaaaaaaaaa"]);
    assert_refused("c.tsv.Z", b"\x1f\x9d\x90\x31\xfe\xff", &["malformed"]);
}

#[test]
fn json_finds_its_fields_by_name_and_keeps_the_rest() {
    assert_eq!(
        read(
            "c.jsonl",
            "{\"_ID\":123456789012345678901234567890,\"Body\":\"x\"}\n{\"_ID\":-1,\"Body\":\"y\",\"late\":{\"a\": [1.50, \"b c\"]}}"
        ),
        ["123456789012345678901234567890|Body=x", "-1|Body=y|late:{\"a\":[1.50,\"b c\"]}"]
    );
    assert_eq!(read("c.jsonl", r#"{"pid":"p1","passage":"x","docid":"d1"}"#), ["p1|passage=x|docid=d1"]);
    assert_eq!(
        read("c.json", r#"{"n":1,"sentence":"x"}{"n":2,"sentence":null}"#),
        ["0|sentence=x|n:1", "1|sentence:null|n:2"]
    );
    assert_eq!(
        read("c.jsonl", "{\"text\":\"x\"}\n{\"text\":5}\n{\"text\":\"z\"}"),
        ["0|text=x", "1|text:5", "2|text=z"]
    );
    assert_refused("c.jsonl", r#"{"id":"a","text":"x","contents":"y"}"#, &["--text-field", "\"contents\""]);
    assert_refused("c.jsonl", r#"{"id":"a","_id":"b","text":"x"}"#, &["--id-field"]);
    let chosen = read_with("c.jsonl", r#"{"id":"a","url":"u","q":"x","text":"y"}"#, |_, build| {
        (build.id_field, build.text_field) = (Some("url".into()), Some("q".into()))
    });
    assert_eq!(chosen.unwrap().0, ["u|q=x|id=a|text=y"]);
}

#[test]
fn json_as_python_writes_it_is_accepted() {
    let line = r#"{"id":"a","text":"NaN \ud83d \ud83c\udf77 \\ud83d \udf77","n":NaN,"list":[-Infinity, "\ud800"]}"#;
    let (records, notes) =
        read_with("c.jsonl", format!("{{\"id\":\"first\",\"text\":\"\"}}\n{line}"), |_, _| ()).unwrap();
    assert_eq!(records[1], "a|text=NaN \u{fffd} 🍷 \\ud83d \u{fffd}|n:NaN|list:[-Infinity,\"\\ufffd\"]");
    assert!(notes.contains("3 lone surrogates"), "{notes}");
}

#[test]
fn a_bad_record_names_its_line_and_can_be_skipped() {
    let nested = format!("{{\"id\":\"x\",\"text\":\"\",\"deep\":{}{}}}", "[".repeat(100_000), "]".repeat(100_000));
    let wide = format!("{{\"id\":\"x\"{}}}", (0..20_000).map(|number| format!(",\"f{number}\":1")).collect::<String>());
    let bad = [
        (r#"{"id":"x","text":"cut"#, "JSON"),
        ("[1]", "object"),
        (r#"{"text":"x"}"#, "--id-field"),
        (r#"{"id":"","text":"x"}"#, "empty"),
        (r#"{"id":1.5,"text":"x"}"#, "integer"),
        (r#"{"id":"x","text":"y","text":"z"}"#, "twice"),
        (r#"{"id":"x","n":1NaN}"#, "JSON"),
        (&nested, "limit of 500"),
        (&wide, "limit of 10000"),
    ];
    for (line, cause) in bad {
        let content = TWO_AS[0].1.replace("\n\n", &format!("\n{line}\n"));
        assert_refused("c.jsonl", &content, &["line 2", cause, "--on-error skip"]);
        let (records, notes) = skipping("c.jsonl", &content);
        assert!(records == TWO && notes.contains("line 2") && notes.contains("1 bad record"), "{notes}");
    }
    assert_refused("c.json", &TWO_AS[1].1[..TWO_AS[1].1.len() - 2], &["ends inside its array"]);
    assert_refused("c.jsonl", "\n \n", &["no documents"]);
    assert_refused("c.tsv", "a\tx\nb\tx\nb\tx\na\tx\n", &["\"b\"", "line 3", "--on-duplicate"]);
}

#[test]
fn a_file_that_expands_without_end_is_refused_at_the_limit() {
    let endless = [gzip(b"{\"text\":\""), gzip(&vec![b'a'; 1 << 20]).repeat(20_000)].concat();
    assert_refused("bomb.jsonl.gz", &endless, &["limit of 256 MiB"]);
    let mut long_name = tar::Header::new_gnu();
    long_name.set_entry_type(tar::EntryType::GNULongName);
    long_name.set_size(1 << 32);
    long_name.set_cksum();
    assert_refused("bomb.tar.gz", [gzip(long_name.as_bytes()), endless].concat(), &["limit of 16 MiB"]);
}

#[test]
fn tables_are_read_as_they_were_meant() {
    assert_eq!(read("c.tsv", "1\t\"open\n2\t\"a\" b\n3\ttext\n"), ["1|text=\"open", "2|text=\"a\" b", "3|text=text"]);
    for delimiter in [",", ";", "|", "\t"] {
        for name in ["c.tsv", "c.csv"] {
            assert_eq!(read(name, "id,text\n1,a b\n".replace(',', delimiter)), ["1|text=a b"]);
        }
    }
    assert_eq!(read("c.tsv", "D1\tu\tthe longest\tt\n"), ["D1|text=the longest|column2=u|column4=t"]);
    assert_eq!(read("c.tsv", "id\ttext\n1\t\"a \"\"b\"\"\tc\"\n"), ["1|text=a \"b\"\tc"]);
    assert_eq!(read("c.csv", "sep=|\nID|Text|\n007|\"a|b\r\n\r\nc, d\"|\n"), ["007|Text=a|b\r\n\r\nc, d"]);
    assert_eq!(read("c.csv", "key;sentence\nk;one, two, three\n"), ["0|sentence=one, two, three|key=k"]);
    assert_eq!(read("c.csv", "id,text\n1,\"Dear all,\nyes, it is\"\n"), ["1|text=Dear all,\nyes, it is"]);
    let named = read_with("c.tsv", "\"x\"\tid\n", |options, _| {
        (options.header, options.columns, options.quoting) =
            (Some(false), Some(vec!["body".into(), "id".into()]), Some(true))
    });
    assert_eq!(named.unwrap().0, ["id|body=x"]);
    assert_refused("c.csv", "id,text\n1,a\n2,b,c\n3,d\n", &["line 3", "3 columns"]);
    assert_eq!(
        read_with("c.txt", "a\n\nb", |options, _| options.format = Some(Format::Lines)).unwrap().0,
        ["0|text=a", "1|text=", "2|text=b"]
    );
}

#[test]
fn a_stray_quote_never_swallows_rows() {
    for rest in ["2,b\n3,c\n", "2,b\n3,5 feet 2\"\n", "2,b\n3,\"c\"\n"] {
        let content = format!("id,text\n0,a\n1,\"stray\n{rest}");
        assert_refused("c.csv", &content, &["line 3", "--quoting"]);
        let ids = |records: Vec<String>| records.iter().map(|record| record[..1].to_owned()).collect::<String>();
        assert_eq!(ids(skipping("c.csv", &content).0), "023");
        assert_eq!(ids(read("c.tsv", content.replace(',', "\t"))), "0123", "{rest}");
    }
}

#[test]
fn trec_keeps_its_markup_and_warc_its_bytes() {
    let document = |id: &str| format!("<DOC>\n<DOCNO>{id}</DOCNO>\n<P>\nR&D < 4\n</DOC>\n");
    for ending in ["\n", "\r\n", "\r"] {
        assert_eq!(read("wsj", document("1").replace('\n', ending)), ["1|text=<P>\nR&D < 4"]);
    }
    let unclosed = document("1").replace("</DOC>", "") + &document("2");
    assert_refused("wsj", &unclosed, &["line 1", "not closed"]);
    assert_eq!(skipping("wsj", &unclosed).0, ["2|text=<P>\nR&D < 4"]);

    let record = |kind: &str, body: &str| {
        format!(
            "WARC/1.0\r\nWARC-Type: {kind}\r\nwarc-record-id: <{kind}>\r\nWARC-Target-URI: u\r\nContent-Length: {}\r\n\r\n{body}\r\n\r\n",
            body.len()
        )
    };
    let crawl = [
        record("warcinfo", "x"),
        record("conversion", "WARC/1.0\r\n\r\nx"),
        record("response", "HTTP/1.1 200 OK\r\n\r\npage"),
    ]
    .concat();
    assert_eq!(
        read("crawl", &crawl),
        ["<conversion>|text=WARC/1.0\r\n\r\nx|url=u", "<response>|text=page|url=u|http_header=HTTP/1.1 200 OK\r\n\r\n"]
    );
    assert_refused("crawl", &crawl[..crawl.len() - 6], &["record 3", "cut short"]);
    for (ending, is_warned) in [("\r\n", false), ("\n", true), ("\r\r\n", true)] {
        let (_, notes) = skipping("crawl", record("resource", "a\r\nb").replace("\r\n", ending));
        assert_eq!(notes.contains("line endings were converted"), is_warned, "{notes}");
    }
}

#[test]
fn shards_are_records_and_any_other_folder_is_files_and_so_with_tar() {
    let (first, second) =
        (gzip(br#"{"id":"a","text":"Cr\u00e8me br\u00fbl\u00e9e"}"#), b"{\n\"id\":\"b\",\n\"text\":\"plain\"}");
    let shards: [(&str, &[u8]); 4] =
        [("README.md", b"About"), ("SHA256SUMS", b"0  x"), ("p/0.jsonl.gz", &first), ("p/1.json", second)];
    let others: [(&str, &[u8]); 3] =
        [("a.txt", b"\xef\xbb\xbfone\r\n"), ("b/package.json", b"{\"name\":\"x\"}"), ("empty", b"")];
    for (files, expected) in [
        (&shards[..], &TWO[..]),
        (&others, &["a.txt|text=\u{feff}one\r\n", "b/package.json|text={\"name\":\"x\"}", "empty|text="]),
    ] {
        let folder = tempfile::tempdir().unwrap();
        for (name, content) in files {
            std::fs::create_dir_all(folder.path().join(name).parent().unwrap()).unwrap();
            std::fs::write(folder.path().join(name), content).unwrap();
        }
        #[cfg(unix)]
        for (link, target) in [("loop", "."), ("up", ".."), ("broken", "nowhere"), ("itself", "itself")] {
            std::os::unix::fs::symlink(target, folder.path().join(link)).unwrap();
        }
        // The second time, its own output lies in the folder.
        for _ in 0..2 {
            assert_eq!(read_paths(&[folder.path()], &folder.path().join("out.tun"), |_, _| ()).unwrap().0, expected);
        }
        assert_eq!(read("all.tgz", gzip(&tar(files))), expected);
    }
    assert_refused("cut.tar", &tar(&[("a.txt", &[b'a'; 2000])])[..1500], &["a.txt", "cut short"]);
}
