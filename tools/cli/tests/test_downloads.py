"""Downloads that a build could misread without a word. Each kind comes in at least two forms."""

import gzip
import io
import json
import lzma
import sqlite3
import tarfile

import pytest
from inputs import Built, lines, prose, refusal

A, B, C = (prose(n) for n in range(3))
BY_ID = {"d0": A, "d1": B, "d2": C}
NUMBERED = {"0": A, "1": B, "2": C}
BOM = "\ufeff"


def rows(form):
    return "".join(form.format(key=key, text=text, n=n) for n, (key, text) in enumerate(BY_ID.items()))


def xml(form):
    return {"a.xml": f"<r>{rows(form)}</r>"}


def each(make):
    return [make(key, text) for key, text in BY_ID.items()]


def tar(files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


def cut(content, names):
    size = -(-len(content) // len(names))
    return {name: content[size * place : size * (place + 1)] for place, name in enumerate(names)}


TSV = rows("{key}\t{text}\n").encode()
JSONL = lines(each(lambda _, text: {"text": text})).encode()
LOG = [{"message": {"body": text}} for text in BY_ID.values()]
TWEETS = each(lambda key, text: {"tweet": {"id": key, "full_text": text}})
READ = {
    "a comment above a header": ({"a.csv": "# Notes, 2nd\nid,text\n" + rows("{key},{text}\n")}, BY_ID),
    "a title as wide": ({"a.tsv": "Our notes\tMay\nid\ttext\n" + rows("{key}\t{text}\n")}, BY_ID),
    "a comment above other names": ({"a.csv": "// made, today\nscore,say\n" + rows("{n},{text}\n")}, NUMBERED),
    "questions": ({"a.csv": "When,Why? Say it in your own words.\n" + rows("2024-03-0{n} 10:00,{text}\n")}, NUMBERED),
    "a question beside mail": ({"a.tsv": "Mail\tHow was it? Do tell us all.\n" + rows("x@y.org\t{text}\n")}, NUMBERED),
    "years beside a name": ({"a.csv": "text,2019\n" + rows("{text},{n}\n")}, NUMBERED),
    "years alone": ({"a.csv": "review,1990,2000\n" + rows("{text},{n},7\n")}, NUMBERED),
    "names of rows": ({"a.tsv": "year\tsay\n" + rows("{key}\t200{n}\t{text}\n")}, NUMBERED),
    "names of rows in quotes": ({"a.csv": '"text"\n' + rows('"{n}","{text}"\n')}, NUMBERED),
    "a space before a quote": ({"a.csv": "id, text, more\n" + rows('{key}, "{text}", "a, b"\n')}, BY_ID),
    "spaces around quotes": ({"a.csv": '"id" ; "text"\n' + rows('"{key}" ; "{text}" \n')}, BY_ID),
    "marks in a joined table": ({"a.csv": rows(BOM + '"{key}","{text}"\n')}, BY_ID),
    "marks in joined arrays": ({"a.json": "".join(each(lambda _, text: BOM + json.dumps([{"text": text}])))}, NUMBERED),
    "a process": ({"a.jsonl": lines(each(lambda _, text: {"pid": 7, "body": text}))}, NUMBERED),
    "a process beside an id": ({"a.csv": "PID,id,text\n" + rows("7,{key},{text}\n")}, BY_ID),
    "an empty usual name": ({"a.json": each(lambda _, text: {"body": None, "story": text})}, NUMBERED),
    "an empty column": ({"a.csv": "content,story\n" + rows(",{text}\n")}, NUMBERED),
    "a rare usual name": ({"a.jsonl": lines([*LOG, {"text": "It was cut short."}])}, NUMBERED | {"3": ""}),
    "fields by name": (xml("<d><s name='{key}'/><s name='id'>{key}</s><t name='body'>{text}</t></d>"), BY_ID),
    "fields by key": (xml("<d><v key='id'>{key}</v><v key='text'>{text}</v></d>"), BY_ID),
    "offsets": (xml("<d><id>{key}</id><body><at>{n}</at><s><text>{text}</text></s></body></d>"), BY_ID),
    "JSON Lines as a log": ({"a.log": lines(each(lambda _, text: {"say": text}))}, NUMBERED),
    "a wrapped array as text": ({"a.txt": {"data": each(lambda _, text: {"say": text})}}, NUMBERED),
    "lists as lines": ({"a.jsonl": lines(each(lambda key, text: [key, text]))}, BY_ID),
    "lists in an array": ({"a.json": [["n", "id", "text"], *each(lambda key, text: [1.5, key, text])]}, BY_ID),
    "an assignment": ({"tweets.js": "window.YTD.tweets.part0 = " + json.dumps(TWEETS)}, BY_ID),
    "a declaration": ({"a.js": f"const all =\n{json.dumps(each(lambda _, text: {'text': text}))};\n"}, NUMBERED),
    "whole shards with numbers": (cut(TSV, ["a.tsv.001"]) | {"a.tsv.002": ""}, BY_ID),
    "the Hub's cache": ({"c/x/blobs/9f": JSONL, "c/x/snapshots/ab/a.jsonl": JSONL, "c/x/refs/main": "ab"}, NUMBERED),
}


@pytest.mark.parametrize("kind", READ)
def test_it_is_read_rightly(tmp_path, kind):
    files, texts = READ[kind]
    assert Built(tmp_path, files).texts == texts


@pytest.mark.parametrize("order", [1, -1])
def test_parallel_lists_are_joined(tmp_path, order):
    lists = {"ids": list(BY_ID), "documents": list(BY_ID.values()), "meta": [{"n": 1}, None, 2], "model": ["m"]}
    built = Built(tmp_path, {"a.json": dict(list(lists.items())[::order])}, "--records", "documents")
    assert built.texts == BY_ID
    assert [record["meta"] for record in built.records] == lists["meta"]
    assert 'warning: passed over the field "model"' in built.said


def test_the_attributes_around_an_xml_record_are_named(tmp_path):
    built = Built(tmp_path, {"a.xml": f"<r><talk id='7'>{rows('<turn>{text}</turn>')}</talk></r>"}, "--records", "turn")
    assert "warning: passed over the attributes of <talk> (id)" in built.said


def database():
    connection = sqlite3.connect(":memory:")
    connection.execute("create table docs as select ? as text", [A])
    return connection.serialize() if hasattr(connection, "serialize") else b"SQLite format 3\0" + bytes(99)


THREAD = {"post": A, "replies": [{"id": n, "say": prose(n, 40)} for n in range(1500)]}
REFUSED = {
    "SQLite": ({"notes": database()}, "SQLite"),
    "Avro in a folder": ({f"t/part-{n}.avro": b"Obj\x01\x04\x16avro.schema" for n in range(2)}, "Avro"),
    "a mailbox": ({"Inbox": rows("From a@b.org Mon\nSubject: {key}\n\n{text}\n\n")}, "mbox"),
    "pieces of a table": (cut(TSV, ["a.tsv.001", "a.tsv.002"]), "pieces"),
    "pieces in a folder": (cut(JSONL, ["d/a.jsonl.part-aa", "d/a.jsonl.part-ab"]), "pieces"),
    "pieces from split": (cut(TSV, ["d/xaa", "d/xab"]), "pieces"),
    "compressed pieces": (cut(gzip.compress(TSV), ["a.tsv.gz.00", "a.tsv.gz.01", "a.tsv.gz.02"]), "pieces"),
    "pieces in a tar file": ({"a.tar": tar(cut(TSV, ["a.tsv.1", "a.tsv.2"]))}, "pieces"),
    "two revisions": (
        {"c/blobs/9f": JSONL, "c/snapshots/a/a.jsonl": JSONL, "c/snapshots/b/a.jsonl": JSONL},
        "revisions",
    ),
    "two revisions in a folder with a space": (
        {f"d/my cache/{name}": JSONL for name in ["blobs/9f", "snapshots/a/a.jsonl", "snapshots/b/a.jsonl"]},
        "--include 'my cache/snapshots/b'",
    ),
    "lists of objects": ({"a.json": [[{"by": "Ann", "say": A}]] * 2}, "--records ."),
    "long threads": ({"a.json": lines([THREAD] * 2)}, "--records replies"),
    "long threads over lines": ({"a.json": json.dumps(THREAD, indent=1) * 2}, "--records replies"),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_it_is_refused_and_skipping_does_not_store_it(tmp_path, kind):
    files, words = REFUSED[kind]
    said = refusal(tmp_path, files)
    assert words in said
    assert "--on-error" not in said
    refusal(tmp_path, files, "--on-error", "skip")


WARNED = {
    "compressed texts": ({f"d/{n}.md.xz": lzma.compress(A.encode()) for n in range(3)}, "compressed"),
    "compressed texts in a tar file": ({"a.tar": tar({"a.txt.gz": gzip.compress(A.encode())})}, "compressed"),
    "an unknown format": ({"a.lmdb": bytes(range(32)) * 9}, "not text"),
    "a folder of those": ({"d/a.bin": bytes(range(32)) * 99, "d/README": A}, "not text"),
    "JSON called text": ({"d/a.txt": each(lambda _, text: {"say": text})}, "--format json"),
    "a conversation a file": ({"d/a.json": {"messages": [{"role": "user", "content": A}]}}, "--format json"),
    "a shard under two names": ({"d/a.jsonl": JSONL, "d/latest.jsonl": JSONL}, "twice"),
}


@pytest.mark.parametrize("kind", WARNED)
def test_it_is_stored_with_a_warning(tmp_path, kind):
    files, words = WARNED[kind]
    assert any("warning" in line and words in line for line in Built(tmp_path, files).said.splitlines())
