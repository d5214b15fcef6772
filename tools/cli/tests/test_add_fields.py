"""`merge --add-fields`, from tables in each format. src/write/merge/tests.rs has the segments."""

import gzip
import json

import pandas
import polars
import pytest
from command import as_lines, build, lines, records, run

import tunstore

RECORDS = [{"id": f"d{number}", "text": f"Cask {number} holds wine.", "year": 1990 + number} for number in range(60)]
SCORES = [{"id": f"d{number}", "score": number / 8 + 0.0625} for number in reversed(range(60))]
JOINED = [record | score for record, score in zip(RECORDS, reversed(SCORES), strict=True)]


@pytest.fixture
def archive(tmp_path):
    return build(tmp_path / "a.tun", RECORDS)


def as_xml(rows):
    return (
        "<rows>" + "".join(f"<row><id>{row['id']}</id><score>{row['score']}</score></row>" for row in rows) + "</rows>"
    )


def write_parts(frame, path):
    path.mkdir()
    frame[:50].to_parquet(path / "part-0.parquet")
    frame[50:].to_parquet(path / "part-1.parquet")


WRITERS = {
    "s.jsonl": lambda frame, path: frame.to_json(path, orient="records", lines=True),
    "s.jsonl.gz": lambda frame, path: path.write_bytes(gzip.compress(as_lines(SCORES).encode())),
    "s.json": lambda frame, path: frame.to_json(path, orient="records"),
    "map.json": lambda frame, path: frame.set_index("id").to_json(path, orient="index"),
    "s.csv": lambda frame, path: frame.to_csv(path, index=False),
    "s.tsv": lambda frame, path: frame.to_csv(path, index=False, sep="\t"),
    "s.xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "s.parquet": lambda frame, path: frame.to_parquet(path),
    "s.arrow": lambda frame, path: frame.to_feather(path),
    "s.xml": lambda frame, path: path.write_text(as_xml(SCORES)),
    "s.tun": lambda frame, path: build(path, SCORES, "--text-field", "score"),
    "parts": write_parts,
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_table_in_any_format_is_joined_by_id(archive, tmp_path, name):
    WRITERS[name](pandas.DataFrame(SCORES), tmp_path / name)
    flags = ["--records", "row"] if name == "s.xml" else []
    assert "warning" not in run("merge", archive, "--add-fields", tmp_path / name, "-o", archive, *flags).stderr
    assert [record | {"score": float(record["score"])} for record in records("export", archive)] == JOINED
    assert lines("count", archive, "--where", "score>7") == ["4"]
    run("verify", archive)


def test_python_takes_what_a_build_takes(archive, tmp_path):
    (tmp_path / "s.jsonl").write_text(as_lines(SCORES))
    for table in [SCORES, iter(SCORES), polars.DataFrame(SCORES), pandas.DataFrame(SCORES), tmp_path / "s.jsonl"]:
        assert tunstore.merge([archive], tmp_path / "b.tun", add_fields=table).unmatched_documents == 0
        assert records("export", tmp_path / "b.tun") == JOINED
    rows = [{"key": "d1", "year": 1}, {"key": "x", "year": 2}]
    with pytest.raises(ValueError, match="replace_fields=True"):
        tunstore.merge(archive, archive, add_fields=rows, id_field="key")
    with pytest.warns(UserWarning, match="as no (document|row of the table) has the id"):
        summary = tunstore.merge(archive, archive, add_fields=rows, id_field="key", replace_fields=True)
    assert (summary.unmatched_rows, summary.unmatched_documents) == (1, 59)
    assert [record["year"] for record in tunstore.open(archive).records[:3]] == [1990, 1, 1992]
    with pytest.raises(TypeError):
        tunstore.merge(archive, archive, id_field="key")


def test_it_names_an_id_that_either_side_lacks_and_two_tables_each_give_their_fields(archive, tmp_path):
    (tmp_path / "tags.csv").write_text("id,tag\nd1,oak\nd0,ash\nnobody,elm\n")
    flags = ["--add-fields", "-", "--add-fields", tmp_path / "tags.csv"]
    said = run("merge", archive, *flags, "-o", archive, given=as_lines(SCORES[2:])).stderr
    assert (
        f'1 row of the table left out, as no document has the id; the first is "nobody" ({tmp_path}/tags.csv: line 4)'
        in said
    )
    assert '2 documents left unchanged, as no row of the table has the id; the first is "d58"' in said
    assert records("get", archive, "d1", "d59", "--json") == [JOINED[1] | {"tag": "oak"}, RECORDS[59]]


def test_the_old_columns_are_copied_and_not_encoded_again(tmp_path):
    archive = build(
        tmp_path / "a.tun", [one | {"text": one["text"] * 30} for one in RECORDS], "--codec", "lzss", "--no-sharing"
    )
    before = json.loads(run("info", archive, "--json").stdout)
    run("merge", archive, "--add-fields", "-", "-o", archive, given=as_lines(SCORES))
    after = json.loads(run("info", archive, "--json").stdout)
    assert (after["models"], after["sections"]["codes"]) == (before["models"], before["sections"]["codes"])


@pytest.mark.parametrize(
    ("table", "flags", "cause"),
    [
        ([{"id": "d1", "year": 1}], [], "--replace-fields"),
        ([*SCORES, {"id": "d1", "text": "late"}], ["--on-error", "skip"], "--replace-fields"),
        ([{"id": "d1", "s": 1}, {"id": "d1", "s": 2}], [], "line 2: an earlier row"),
        ([{"id": "1", "s": 1}], [], 'no document has any id of the table, of which the first is "1"'),
        ([{"name": "d1", "s": 1}], [], "--id-field"),
        ([{"id": "d1"}], [], "no field beside its id"),
        ([{"key": "d1", "id": 1}], ["--id-field", "key", "--replace-fields"], "has the id's name"),
        ([*SCORES, {"score": 1}], [], "line 61"),
        ([], [], "no documents"),
    ],
)
def test_the_old_archive_stays_whole_if_anything_fails(archive, table, flags, cause):
    before = archive.read_bytes()
    assert (
        cause
        in run("merge", archive, "--add-fields", "-", "-o", archive, *flags, given=as_lines(table), status=2).stderr
    )
    assert archive.read_bytes() == before
    assert list(archive.parent.iterdir()) == [archive]


def test_a_field_may_not_hide_the_members_of_an_object(tmp_path):
    archive = build(tmp_path / "a.tun", [{"id": "a", "page": {"text": "A tun."}, "meta": {"n": 1}}])
    for row, flags in [({"id": "a", "page": 1}, []), ({"meta": {"key": "a", "m": 2}}, ["--id-field", "meta.key"])]:
        command = ["merge", archive, "--add-fields", "-", "--replace-fields", "-o", archive, *flags]
        assert "inside the other" in run(*command, given=as_lines([row]), status=2).stderr


def test_the_id_is_found_by_the_name_that_it_has_in_the_archive_or_rows_are_numbered(tmp_path):
    archive = build(tmp_path / "a.tun", [{"url": "u", "text": "A tun."}], "--id-field", "url")
    run("merge", archive, "--add-fields", "-", "-o", archive, given='{"id": 5, "url": "u"}')
    assert records("export", archive) == [{"url": "u", "text": "A tun.", "id": 5}]
    archive = build(tmp_path / "b.tun", [{"text": "A tun."}, {"text": "A butt."}])
    run("merge", archive, "--add-fields", "-", "--ordinal-ids", "-o", archive, given='{"n": 252}\n{"n": 126}')
    assert lines("ls", archive, "--where", "n<200") == ["1"]
    assert "--add-fields" in run("merge", archive, "--ordinal-ids", "-o", archive, status=2).stderr
