"""--where, --sample, count and --with, in the command, the server and Python. tests/selecting.rs has the rules."""

import collections
import json
import urllib.error
import urllib.request
from urllib.parse import urlencode

import pyarrow.parquet
import pytest
from command import build, lines, records, run, serve

import tunstore

RECORDS = [
    {
        "id": f"{'ab'[number % 2]}/{number}",
        "page": {"text": f"Cask {number} holds {'wine' if number % 5 else 'ale'}.", "title": f"Cask {number}"},
        "year": 1990 + number % 37,
        "lang": ["de", "en", "a\tb"][number % 3],
        "meta": {"url": f"u{number}"},
    }
    for number in range(3000)
]
NEWER = [{**RECORDS[number], "year": 2026 - RECORDS[number]["year"] % 2 * 50} for number in range(0, 3000, 100)]
CURRENT = [record for number, record in enumerate(RECORDS) if number % 100] + NEWER
WHERE = ["--where", "year>=2020", "--where", "lang=de"]
PASSING = [record for record in CURRENT if record["year"] >= 2020 and record["lang"] == "de"]
IDS = [record["id"] for record in PASSING]


@pytest.fixture(scope="module")
def shards(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shards")
    return [
        build(folder / name, some, "--text-field", "page.text") for name, some in [("1.tun", RECORDS), ("2.tun", NEWER)]
    ]


@pytest.fixture(scope="module")
def url(shards):
    with serve(*shards) as url:
        yield url


def get(url, route, body=None, **parameters):
    data = body and json.dumps(body).encode()
    try:
        return json.load(urllib.request.urlopen(f"{url}/{route}?{urlencode(parameters, doseq=True)}", data))
    except urllib.error.HTTPError as error:
        return {"status": error.code, **json.load(error)}


def test_each_command_takes_the_same_documents(shards):
    assert lines("ls", *shards, *WHERE) == IDS
    assert lines("ls", *shards, *WHERE, "--prefix", "b/") == sorted(key for key in IDS if key.startswith("b/"))
    assert lines("count", *shards, *WHERE) == [str(len(IDS))]
    assert records("count", *shards, "--json") == [{"count": 3000}]
    assert records("export", *shards, *WHERE) == PASSING
    assert records("export", *shards, "--where", "lang!=de") == [one for one in CURRENT if one["lang"] != "de"]
    assert records("export", *shards, *WHERE, "--field", "year") == [
        {"id": one["id"], "year": one["year"]} for one in PASSING
    ]
    with_ale = [record["id"] for record in PASSING if "ale" in record["page"]["text"]]
    assert lines("grep", "-l", "ale", *shards, *WHERE) == with_ale
    assert lines("grep", "-c", "ale", *shards, *WHERE) == [str(len(with_ale))]
    assert [chunk["id"].split("#")[0] for chunk in records("split", *shards, "--size", 99, *WHERE)] == IDS
    archive = tunstore.open(shards)
    assert archive.select("year>=2020", "lang=de") == IDS
    assert [match.id for match in archive.search("ale", where=WHERE[1::2])] == with_ale
    assert archive.count("ale", where="year=0") == [0]
    assert [chunk.id for chunk in archive.chunks(where=WHERE[1::2])] == IDS


def test_a_sample_is_the_same_everywhere_and_keeps_the_order(shards):
    flags = [*shards, *WHERE, "--sample", 20, "--seed", 1]
    sample = lines("ls", *flags)
    assert len(sample) == 20
    assert sample == [key for key in IDS if key in sample]
    assert sample == [record["id"] for record in records("export", *flags, "--threads", 1)]
    assert sample == tunstore.open(shards).select("year>=2020", "lang=de", sample=20, seed=1)
    assert sample != lines("ls", *flags[:-1], 2)
    assert [key[0] for key in lines("ls", *flags, "--prefix", "b/")] == ["b"] * 20
    assert "--sample" in run("ls", *shards, "--seed", 1, status=2).stderr


def test_counts_come_with_the_commonest_first(shards):
    counts = collections.Counter((record["lang"], record["year"]) for record in CURRENT)
    expected = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    flags = ["count", *shards, "--by", "lang", "--by", "year"]
    assert lines(*flags) == [
        f"{count}\t{lang.encode('unicode_escape').decode()}\t{year}" for (lang, year), count in expected
    ]
    assert records(*flags, "--json") == [
        {"count": n, "by": {"lang": lang, "year": year}} for (lang, year), n in expected
    ]
    assert lines("count", *shards, "--by", "meta.none") == ["3000\tnull"]


def test_nothing_that_passes_is_told_apart_from_an_error(shards):
    assert lines("ls", *shards, "--where", "year=1", status=1) == []
    assert lines("count", *shards, "--where", "year=1") == ["0"]
    assert "no document meets" in run("export", *shards, "--where", "year=1").stderr
    for command in [["ls"], ["count"], ["export"], ["grep", "ale"], ["split", "--size", 9]]:
        assert 'nearest name is "year"' in run(*command, *shards, "--where", "yaer=1", status=2).stderr
        assert "no operator ==" in run(*command, *shards, "--where", "year==1", status=2).stderr
    assert 'nearest name is "lang"' in run("count", *shards, "--by", "language", status=2).stderr
    with pytest.raises(KeyError, match="nearest name"):
        tunstore.open(shards).select("yaer=1")
    with pytest.raises(ValueError, match="no operator"):
        tunstore.open(shards).search("ale", where="year")


def test_a_part_can_be_written_in_each_format_and_as_an_archive(shards, tmp_path):
    for _ in range(2):
        run("export", *shards, *WHERE, "-o", tmp_path / "part.tun")
    assert records("export", tmp_path / "part.tun") == PASSING
    assert (tmp_path / "part.tun").stat().st_size < shards[0].stat().st_size / 2
    run("export", *shards, "--format", "tun", "--field", "meta.url", "--field", "year", "-o", tmp_path / "few")
    assert tunstore.open(tmp_path / "few")["b/1"] == "u1"
    assert tunstore.open(tmp_path / "few").fields == ["meta.url", "year"]
    run("export", *shards, "--where", "year=1", "-o", tmp_path / "none.tun")
    assert lines("count", tmp_path / "none.tun") == ["0"]
    run("export", *shards, *WHERE, "-o", tmp_path / "part.parquet")
    assert pyarrow.parquet.read_table(tmp_path / "part.parquet")["id"].to_pylist() == IDS
    run("export", *shards, *WHERE, "--format", "files", "-o", tmp_path / "files")
    assert len(list(tmp_path.glob("files/*/*"))) == len(IDS)

    before = shards[0].read_bytes()
    (tmp_path / "link.tun").symlink_to(shards[0])
    for output in [shards[0], tmp_path / "link.tun"]:
        assert "not be overwritten" in run("export", *shards, *WHERE, "-o", output, status=2).stderr
    assert shards[0].read_bytes() == before


def test_the_server_pages_through_what_passes(url):
    def pages(route, key, **parameters):
        found, after = [], {}
        while True:
            page = get(url, route, where=WHERE[1::2], limit=7, **parameters, **after)
            found += page[key]
            if page["next"] is None:
                return found
            after = {"after": page["next"]}

    assert pages("docs", "ids") == sorted(IDS)
    assert pages("docs", "ids", prefix="a/1") == sorted(key for key in IDS if key.startswith("a/1"))
    assert [match["id"] for match in pages("search", "matches", q="holds")] == IDS
    for route in ["docs", "search"]:
        for where, cause in [("yaer=1", "nearest name"), ("year", "no operator"), (["year>1"] * 17, "at most 16")]:
            failure = get(url, route, q="ale", where=where)
            assert (failure["status"], cause in failure["error"]) == (400, True)


def test_each_operation_has_an_id_of_its_own(url):
    operations = [one for methods in get(url, "openapi.json")["paths"].values() for one in methods.values()]
    assert len({operation["operationId"] for operation in operations}) == len(operations)


def test_a_passage_comes_with_its_fields(shards, url):
    address, folder = "b/7#chars=7..12", shards[0].parent
    record = {"id": address, "page": {"text": " holds ", "title": "Cask 7"}, "meta": {"url": "u7"}}
    names = ["page.title", "meta.url", "page.text"]
    flags = [word for name in names for word in ("--with", name)]
    assert records("get", folder, address, "--margin", 1, *flags) == [record]
    assert get(url, "docs", id=address, margin=1, **{"with": names}) == record
    items = [
        {"id": address, "margin": 1, "with": names},
        {"id": "x", "with": names},
        {"id": "b/7", "field": "lang", "with": ["year"]},
    ]
    assert get(url, "batch", {"ids": items})["docs"] == [record, None, {"id": "b/7", "lang": "en", "year": 1997}]
    assert "--with" in run("get", folder, address, "--field", "lang", "--field", "year", status=2).stderr

    archive = tunstore.open(shards)
    hit = {"id": "b/7", "address": address, "text": " holds ", "year": 1997, "meta.url": "u7", "meta.no": None}
    fields = ["year", "meta.url", "meta.no", "id"]
    assert archive.passages([address, "x", ("b/7", 7, 12)], margin=1, fields=fields) == [hit, None, hit]
    assert archive.passages([("b/7", 1, None)], field="lang", fields=[]) == [
        {"id": "b/7", "address": "b/7#field=lang&chars=1..", "text": "n"}
    ]
    with pytest.raises(KeyError, match="nearest name"):
        archive.passages([address], fields=["yaer"])


def test_a_field_that_has_the_name_of_a_key_of_the_passage_is_refused(tmp_path):
    archive = tunstore.open(build(tmp_path / "a.tun", [{"id": "a", "text": "A tun.", "address": "1 Cask Lane"}]))
    assert archive.passages(["a#chars=2..5"], fields=["text"])[0]["text"] == "tun"
    with pytest.raises(ValueError, match="get_records"):
        archive.passages(["a"], fields=["address"])


def test_a_heading_is_joined_in_the_command_and_in_python(tmp_path):
    path = build(tmp_path / "a.tun", [{"id": "a", "text": "Casks\n\nA tun is large. A butt is half that."}])
    texts = ["Casks\n\nA tun is large.", "A butt is half that."]
    assert [chunk["text"] for chunk in records("split", path, "--size", 37, "--min-size", 10)] == texts
    assert [chunk.text for chunk in tunstore.open(path).chunks(37, min_size=10)] == texts
    assert "must not be more" in run("split", path, "--size", 9, "--min-size", 10, status=2).stderr
