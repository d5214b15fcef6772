//! Headers, ids and the main text; nested and reshaped JSON; XML; and the bodies of crawled responses.

mod inputs;

use inputs::*;

const P: &str = "Oak staves are bent over a fire.";

/// `P` stands for a sentence, in the file and in the records.
#[track_caller]
fn assert_reads(name: &str, content: &str, expected: &[&str]) {
    let found = read(name, content.replace('P', P)).iter().map(|record| record.replace(P, "P")).collect::<Vec<_>>();
    assert_eq!(found, expected, "{content}");
}

#[track_caller]
fn with_records(name: &str, content: &str, records: &str) -> Vec<String> {
    read_with(name, content, |options, _| options.records = Some(records.into())).unwrap().0
}

#[test]
fn a_header_is_a_first_row_that_differs_from_the_rest() {
    assert_reads("a.tsv", "sentence\tscore\nP\t0.5\n", &["0|sentence=P|score=0.5"]);
    assert_reads("a.tsv", "key\tquestion\nq1\tP\nq2\tP\n", &["0|question=P|key=q1", "1|question=P|key=q2"]);
    assert_reads("a.tsv", "qid\tquery\n7\twho\n", &["7|query=who"]);
    assert_reads("a.csv", "d1,P\nd2,P\n", &["d1|text=P", "d2|text=P"]);
    assert_reads("a.csv", "oak,P\nlarch,P\n", &["oak|text=P", "larch|text=P"]);
    assert_reads("a.tsv", "d1\tP\ttext\nd2\tP\timage\n", &["d1|text=P|column3=text", "d2|text=P|column3=image"]);
    assert_reads("a.csv", "id,text\r1,\"a\nb\"\r2,c\r", &["1|text=a\nb", "2|text=c"]);
}

#[test]
fn neither_prose_nor_a_label_is_an_id() {
    assert_reads("a.tsv", "P\t1\nP\t0\n", &["0|text=P|column2=1", "1|text=P|column2=0"]);
    assert_reads("a.tsv", "good film\t1\nbad film\t0\n", &["0|text=good film|column2=1", "1|text=bad film|column2=0"]);
    assert_reads(
        "a.tsv",
        "ham\tP\nspam\tP\nham\tP\n",
        &["0|text=P|column1=ham", "1|text=P|column1=spam", "2|text=P|column1=ham"],
    );
    assert_reads("a.tsv", "Oak tree\tP\nAsh tree\tP\n", &["Oak tree|text=P", "Ash tree|text=P"]);
}

#[test]
fn whole_numbers_and_wrapped_strings_are_ids_and_the_ordinal_can_be() {
    let ids = r#"{"id":1.0,"text":""} {"id":2e3,"text":""} {"id":{"$oid":"ab"},"text":""}"#;
    assert_reads("a.json", ids, &["1|text=", "2000|text=", "ab|text="]);
    assert_refused("a.jsonl", r#"{"id":1e17,"text":""}"#, &["too large"]);
    assert_reads(
        "a.jsonl",
        "{\"qid\":1,\"text\":\"a\"}\n{\"qid\":1,\"text\":\"b\"}",
        &["0|text=a|qid:1", "1|text=b|qid:1"],
    );
    let numbered = read_with("a.tsv", "x\ta\nx\tb\n", |options, _| options.ordinal_ids = true);
    assert_eq!(numbered.unwrap().0, ["0|text=a|id=x", "1|text=b|id=x"]);
}

#[test]
fn the_text_and_the_id_are_found_in_nested_records() {
    assert_reads(
        "a.jsonl",
        r#"{"_index":"n","_id":"a","_source":{"t":1,"body":"P"}}"#,
        &["a|_source.body=P|_index=n|_source.t:1"],
    );
    assert_reads("a.jsonl", r#"{"doc":{"id":"a","text":"P"}}"#, &["a|doc.text=P"]);
    assert_reads("a.jsonl", r#"{"text":"P","meta":{"id":"a"},"user":{"id":5}}"#, &[r#"a|text=P|user:{"id":5}"#]);
    assert_reads("a.jsonl", r#"{"text":"P","user":{"id":5}}"#, &[r#"0|text=P|user:{"id":5}"#]);
    assert_reads("a.jsonl", r#"{"lang":"en","story":"P"}"#, &["0|story=P|lang=en"]);
    assert_refused("a.jsonl", format!(r#"{{"question":"{P}","answer":"{P}"}}"#), &["--text-field", "answer"]);
    for nested in [format!(r#"{{"raw":"{P}"}}"#), format!(r#"[{{"raw":"{P}"}}]"#)] {
        assert_refused(
            "a.jsonl",
            format!(r#"{{"kind":"web","page":{nested}}}"#),
            &["--text-field", ".raw: \"Oak staves"],
        );
    }
    let named =
        |content: &str| read_with("a.jsonl", content, |_, build| build.text_field = Some("a.b.c".into())).unwrap().0;
    assert_eq!(named(r#"{"a":{"b":{"c":"deep","d":NaN}}}"#), ["0|a.b.c=deep|a.b.d:NaN"]);
    assert_eq!(named(r#"{"a":{"b":{"c":"deep"}},"a.b.c":"own"}"#), [r#"0|a.b.c=own|a:{"b":{"c":"deep"}}"#]);
}

#[test]
fn records_are_found_inside_an_object_of_any_size() {
    let many = |each: &dyn Fn(usize) -> String| (0..9000).map(each).collect::<Vec<_>>().join(",\n");
    let records = many(&|number| format!(r#"{{"id":"d{number}","text":"{P}"}}"#));
    for content in [
        format!(r#"{{"took":1,"hits":{{"total":2,"hits":[{records}]}},"next":null}}"#),
        format!("{{{}}}", many(&|number| format!(r#""d{number}":"{P}""#))),
        format!("{{{}}}", many(&|number| format!(r#""d{number}":{{"text":"{P}"}}"#))),
    ] {
        let found = read("a.json", content);
        assert_eq!((found.len(), &found[8999]), (9000, &format!("d8999|text={P}")));
    }
    assert_refused("a.json", format!(r#"{{"train":[{records}],"test":[{records}]}}"#), &["\"test\"", "--records"]);
    let pages = r#"{"data":[{"t":"x","parts":[{"text":"a"}]},{"parts":[{"text":"b"}]}]}"#;
    assert_eq!(with_records("a.json", pages, "data.parts"), ["0|text=a", "1|text=b"]);
    assert_eq!(with_records("a.json", r#"{"oak":"a","ash":"b"}"#, "."), ["oak|text=a", "ash|text=b"]);
    for by_column in [r#"{"id":{"0":"a"},"story":{"0":"x"}}"#, r#"{"id":["a"],"text":["x"]}"#] {
        assert_refused("a.json", by_column, &["pandas", "orient"]);
    }
    assert_eq!(skipping("a.json", r#"[{"text":"a"},7,{"text":"b"}]"#).0, ["0|text=a", "1|text=b"]);
}

#[test]
fn xml_gives_records_and_fetches_nothing() {
    let wiki = "<mediawiki><siteinfo/><page><title>T</title><id>1</id><revision><id>9</id><text>a &lt;b&gt;\r\n</text></revision></page></mediawiki>";
    assert_eq!(read("dump.xml-p1p9", wiki), ["1|text=a <b>\n|title=T|revision:{\"id\":\"9\"}"]);
    let pubmed = r#"<PubmedArticleSet><PubmedArticle><MedlineCitation><PMID>4</PMID><Article><ArticleTitle>T</ArticleTitle><Abstract>
        <AbstractText Label="A">CO<sub>2</sub></AbstractText><AbstractText>b</AbstractText></Abstract></Article></MedlineCitation></PubmedArticle></PubmedArticleSet>"#;
    assert!(read("a.xml", pubmed)[0].starts_with("4|text=CO2\nb|title=T|sections:[\"A\",null]|"));

    let rows = r#"<!DOCTYPE r [<!ENTITY own "mine"><!ENTITY far SYSTEM "file:///etc/hostname">]>
        <r><e n="1"><say>&own;&#233;<![CDATA[<]]></say><k>1</k><k>2</k></e><e n="2"><say>&far;</say></e><e><b></e><e n="4"><say>last one</say></e></r>"#;
    assert_refused("a.xml", rows, &["--records e"]);
    let set = |options: &mut tunstore::ingest::Options, build: &mut tunstore::BuildOptions| {
        (options.records, options.on_error, build.text_field) =
            (Some("e".into()), tunstore::ingest::OnError::Skip, Some("say".into()));
    };
    let (records, notes) = read_with("a.xml", rows, set).unwrap();
    assert_eq!(records, [r#"0|say=mineé<|n=1|k:["1","2"]"#, "1|say=last one|n=4"]);
    assert!(notes.contains("record 2: the entity &far;") && notes.contains("2 bad records"), "{notes}");

    let latin = b"<?xml version='1.0' encoding='ISO-8859-2'?><r><d id='a'>\xb3</d><d id='b'>x</d></r>";
    assert_eq!(read("a.xml", latin), ["a|text=ł", "b|text=x"]);
    assert_refused("a.xml", &wiki[..100], &["--on-error"]);
    for bad in [b"\xff".as_slice(), b"\xc3", b"\x80\x80"] {
        let records = "<a id=\"2\"><text>déjà déjà</text></a>".repeat(3);
        let xml = [b"<r><a id=\"1\"><text>", bad, b"</text></a>", records.as_bytes(), b"</r>"].concat();
        assert_refused("a.xml", xml, &["--encoding"]);
    }
    assert_refused("a.xml", format!("<mediawiki><page>{}</page></mediawiki>", "<a>".repeat(600)), &["limit of 500"]);
}

#[test]
fn a_doc_tag_may_carry_the_id() {
    let wiki = "<doc id=\"1\" title=\"A &amp; \"B\" > C\">\nR&D <b>\n</doc>\n<DOC id=NYT_2 type='story' >\nx\n</DOC>";
    assert_eq!(read("wiki_00", wiki), ["1|text=R&D <b>|title=A & \"B\" > C", "NYT_2|text=x|type=story"]);
    assert_eq!(skipping("wiki_00", wiki.replace("</doc>\n", "")).0, ["NYT_2|text=x|type=story"]);
}

#[test]
fn a_response_is_decoded_unless_its_header_lies() {
    let packed = gzip(b"page");
    let chunked = [
        b"2;x=y\r\n",
        &packed[..2],
        format!("\r\n{:X}\r\n", packed.len() - 2).as_bytes(),
        &packed[2..],
        b"\r\n0\r\n\r\n",
    ]
    .concat();
    let both = "Transfer-Encoding: chunked\r\nContent-Encoding:\r\n GZIP";
    let cases: [(&str, &[u8]); 6] = [
        (both, &chunked),
        (both, &packed),
        (both, b"page"),
        ("Content-Encoding: zstd", &zstd::encode_all(&b"page"[..], 1).unwrap()),
        ("Content-Encoding: deflate", &packed[10..packed.len() - 8]),
        ("Content-Encoding: br, deflate", b"page"),
    ];
    for (header, body) in cases {
        let block = [format!("HTTP/1.1 200 OK\r\n{header}\r\n\r\n").as_bytes(), body].concat();
        let start = format!(
            "WARC/1.1\r\nWARC-Type: response\r\nWARC-Record-ID:\r\n\t<a>\r\nContent-Length: {}\r\n\r\n",
            block.len()
        );
        assert!(read("a.warc", [start.as_bytes(), &block].concat())[0].starts_with("<a>|text=page|"), "{header}");
    }
}
