"""Passages, contexts, chunks and records: Python, the command and the server give the same."""

import json
import os
import re
import subprocess
import urllib.error
import urllib.parse
import urllib.request

import numpy
import pandas
import pyarrow
import pytest

import tunstore
from tunstore.langchain import DocumentStore

PAGE = "".join(f"Sentence {number} is about the crème in a 樽 of oak. " for number in range(8))
STEP = len(PAGE) // 8
RECORDS = [
    {
        "id": f"page#{number}",
        "text": PAGE[number * STEP : (number + 2) * STEP],
        "title": "Casks",
        "metadata": {"source": "casks.txt", "title": "inner", "start": number * STEP},
    }
    for number in range(7)
] + [{"id": "alone", "text": "A tun holds four hogsheads.", "year": 1999}]


@pytest.fixture
def path(tmp_path):
    tunstore.build(RECORDS, tmp_path / "a.tun")
    return tmp_path / "a.tun"


@pytest.fixture
def command(path):
    def run(name, *arguments, status=0):
        done = subprocess.run([os.environ["TUNSTORE"], name, path, *arguments], capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done.stdout + done.stderr

    return run


@pytest.fixture
def http(path):
    def ask(target, items=None):
        body = None if items is None else json.dumps({"ids": items}).encode()
        try:
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url + target, body) as answer:
                text = answer.read().decode()
                return json.loads(text) if "json" in answer.headers["content-type"] else text
        except urllib.error.HTTPError as refusal:
            with refusal:
                return refusal.code, json.load(refusal)["error"]

    serve = [os.environ["TUNSTORE"], "serve", path, "--listen", "127.0.0.1:0"]
    with subprocess.Popen(serve, stderr=subprocess.PIPE, text=True) as server:
        url = re.search(r"http://\S+", server.stderr.readline())[0]
        yield ask
        server.terminate()


def docs(name, **query):
    return f"/docs/{urllib.parse.quote(name)}?{urllib.parse.urlencode(query, doseq=True)}"


@pytest.mark.parametrize(("margin", "expected"), [(0, "tun"), (1, " tun "), (9, "A tun holds fo")])
def test_an_address_with_a_margin(archive, command, http, margin, expected):
    for address in ("alone#chars=2..5", "alone#bytes=2..5"):
        assert archive.passages([address, "none#chars=0..1"], margin=margin) == [expected, None]
        assert command("get", address, "--margin", str(margin)) == http(docs(address, margin=margin)) == expected
        record = {"id": address, "text": expected}
        assert json.loads(command("get", address, "--margin", str(margin), "--json")) == record
        assert http("/batch", [{"id": address, "margin": margin}, "none#chars=0..1"]) == {"docs": [record, None]}
    assert archive.passages([("alone", numpy.int64(2), 5), ["alone", 2, 5]], margin) == [expected] * 2
    assert command("get", "alone", "--chars", "2..5", "--margin", str(margin)) == expected


@pytest.mark.parametrize("address", ["alone#chars=5..2", "alone#chars=-3..2", "alone#bytes=x", "alone#chars=28..30"])
def test_a_bad_range_is_an_error_that_names_the_address(archive, command, http, address):
    with pytest.raises(tunstore.PassageError, match=address):
        archive.passages(["alone", address])
    said = command("get", address, "alone", status=2)
    assert said.startswith(RECORDS[-1]["text"])
    assert address in said
    for status, cause in (http(docs(address)), http("/batch", ["alone", address])):
        assert (status, cause.count(address)) == (400, 1)
    assert http("/batch", ["alone", address])[1].startswith("item 1: ")


def test_python_refuses_what_it_would_have_to_guess_at(archive):
    with pytest.raises(tunstore.PassageError, match="margin"):
        archive.passages([("alone", -300, 5)])
    with pytest.raises(tunstore.PassageError, match="get_bytes"):
        archive.passages([f"page#0#bytes=0..{PAGE.index('è') + 1}"])
    for items in ("alone", [("alone", 1)], [("alone", 1.5, 2)]):
        with pytest.raises(TypeError):
            archive.passages(items)
    with pytest.raises(ValueError, match="negative"):
        archive.context(["page#1"], before=-1)
    for call in (archive.passages, archive.get_many, archive.context):
        with pytest.raises(KeyError, match="titel"):
            call(["page#1"], field="titel")
    assert "alone#chars=2..5" not in archive
    assert archive.get_many(["alone#chars=2..5"]) == [None]


@pytest.mark.parametrize("same", [{}, {"same": "metadata.source"}])
def test_a_context_is_the_stretch_of_the_page(archive, command, http, same):
    ids = ["page#4", "page#5", "page#6"]
    expected = {"id": "page#5", "ids": ids, "text": PAGE[4 * STEP :], "start": STEP, "end": 3 * STEP}
    context, missing = archive.context(["page#5", "none#1"], before=1, after=3, **same)
    assert ({"id": "page#5", **context._asdict()}, missing) == (expected, None)
    flags = ["--before", "1", "--after", "3", *(["--same", same["same"]] if same else [])]
    assert json.loads(command("get", "page#5", *flags, "--json")) == expected
    assert http(docs("page#5", before=1, after=3, format="json", **same)) == expected
    assert command("get", "page#5", *flags) == http(docs("page#5", before=1, after=3, **same)) == expected["text"]
    items = [{"id": "none#1", "after": 1}, "alone", {"id": "page#5", "before": 1, "after": 3, **same}]
    assert http("/batch", items) == {"docs": [None, RECORDS[-1], expected]}
    assert http("/docs?id=page%235&after=1") == PAGE[5 * STEP :]
    assert http("/docs?after=page%235")["ids"] == ["page#6"]


def test_a_context_needs_a_parent_and_keeps_to_the_limits(archive, command, http):
    with pytest.raises(tunstore.PassageError, match="same"):
        archive.context(["alone"])
    said = command("get", "alone", "page#6", "--after", "1", status=2)
    assert said.startswith(RECORDS[6]["text"])
    assert "--same" in said
    status, cause = http("/batch", [{"id": "page#1", "before": 1}, {"id": "alone", "before": 1}])
    assert (status, cause.startswith("item 1: "), "same" in cause) == (400, True, True)
    for query in ({"before": 101}, {"after": -1}, {"margin": 100_001}, {"margin": 1, "after": 1}, {"same": "none"}):
        assert http(docs("page#1", **query))[0] == http("/batch", [{"id": "page#1", **query}])[0] == 400


def test_the_server_refuses_contexts_that_are_too_large(tmp_path, request):
    tunstore.build(
        ({"id": f"a#{row}", "text": f"{row} " * 500_000} for row in range(30)), tmp_path / "b.tun", fast=True
    )
    os.replace(tmp_path / "b.tun", request.getfixturevalue("path"))
    http = request.getfixturevalue("http")
    assert len(http(docs("a#0", after=2))) == 3_000_002
    assert http(docs("a#0", after=29))[0] == http("/batch", [{"id": "a#0", "after": 2}] * 12)[0] == 413


def test_records_with_chosen_fields_and_dotted_paths(archive, command, http):
    expected = {"id": "page#1", "title": "Casks", "metadata": {"source": "casks.txt", "start": STEP}}
    fields = ["title", "metadata.source", "year", "metadata.start"]
    assert archive.get_records(["page#1", "none", "alone"], fields) == [expected, None, {"id": "alone", "year": 1999}]
    assert json.loads(command("get", "page#1", *(f"--field={name}" for name in fields))) == expected
    assert (
        http(docs("page#1", fields=fields))
        == http("/batch", [{"id": "page#1", "fields": fields}])["docs"][0]
        == expected
    )
    assert archive.get_records(["alone", "none", "page#0"]) == [RECORDS[-1], None, RECORDS[0]]
    assert archive.get_records(["page#0"], ["metadata.start", "metadata"])[0]["metadata"] == RECORDS[0]["metadata"]

    assert http(docs("page#1", fields="title")) == {"id": "page#1", "title": "Casks"}
    # Of a parameter that takes one value, the last counts.
    assert http(docs("page#1", field=["text", "title"])) == "Casks"
    assert http(docs("page#1", field="text", fields="title"))[0] == 400

    assert archive.text_field == "text"
    assert archive.get_many(["page#1", "alone", "none"], field="title") == ["Casks", None, None]
    assert archive.get_many(["page#1"], field="metadata.source") == ["casks.txt"]
    assert archive.passage("page#1", 0, 5, field="metadata.source") == "casks"
    assert command("get", "page#1", "--field", "metadata.source") == http(docs("page#1", field="metadata.source"))
    sources = pyarrow.table(archive.to_arrow(fields=["metadata.source"]))["metadata.source"]
    assert sources.to_pylist() == ["casks.txt"] * 7 + [None]
    assert "one field" in command("get", "page#1#chars=0..1", "--field=title", "--field=text", status=2)


def test_the_name_of_a_flattened_object_stands_for_its_members(tmp_path):
    record = {"id": "a", "page": {"raw": "A tun.", "meta": {"n": 1}}, "year": 1999}
    tunstore.build([record], tmp_path / "nested.tun", text_field="page.raw")
    archive = tunstore.open(tmp_path / "nested.tun")
    assert archive.get_records(["a"], ["page"]) == [{"id": "a", "page": record["page"]}]
    assert archive.get_records(["a"], ["page.meta.n"]) == [{"id": "a", "page": {"meta": {"n": 1}}}]


def test_split_and_chunks_agree_and_their_addresses_lead_back(archive, command, http):
    chunks = list(archive.chunks(size=30, overlap=10))
    lines = [json.loads(line) for line in command("split", "--size", "30", "--overlap", "10").splitlines()]
    assert lines == [{"id": chunk.address, "text": chunk.text} for chunk in chunks]
    assert [archive[chunk.id][chunk.start : chunk.end] for chunk in chunks] == [chunk.text for chunk in chunks]
    assert http("/batch", [line["id"] for line in lines]) == {"docs": lines}
    first = json.loads(command("split", "--size", "3", "--field", "title").splitlines()[0])
    assert first == {"id": "page#0#chars=0..3", "field": "title", "text": "Cas"}
    assert "less than the size" in command("split", "--size", "3", "--overlap", "3", status=2)


def test_the_adapters_take_addresses(archive):
    keys = ["page#1#chars=0..10", "none#chars=0..1", "alone"]
    passage, missing, whole = DocumentStore(archive).mget(keys)
    assert (passage.id, passage.page_content, missing, whole.page_content) == (
        keys[0],
        "Sentence 1",
        None,
        RECORDS[-1]["text"],
    )
    own = RECORDS[1]["metadata"]
    assert passage.metadata == {"id": "page#1", "title": "Casks", "metadata": own, "source": "casks.txt", "start": STEP}
    assert DocumentStore(archive).mget(["page#1"])[0].metadata == passage.metadata

    loaded = archive.text_loader(["title", "text", "metadata.source"])(pandas.DataFrame({"docno": [keys[0], "page#2"]}))
    assert loaded.values.tolist() == [
        [keys[0], "Casks", "Sentence 1", "casks.txt"],
        ["page#2", "Casks", RECORDS[2]["text"], "casks.txt"],
    ]
