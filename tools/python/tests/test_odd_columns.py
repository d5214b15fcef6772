"""Columns whose stored form is not their meaning, and records that lie inside others."""

import json
import uuid
import warnings

import duckdb
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import tunstore

TEXT = "A tun holds four hogsheads."


def built(source, tmp_path, **options):
    """The records, and the warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        summary = tunstore.build(source, tmp_path / "a.tun", codec="lzss", **options)
    return list(tunstore.open(tmp_path / "a.tun").records), [note for note in summary.notes if "warning" in note]


@pytest.mark.parametrize("value", [None, [], [None], [[]], {"a": None, "b": 1}, [{"a": []}]])
def test_polars_columns_of_only_null_keep_their_values(tmp_path, value):
    frame = polars.DataFrame([{"id": "a", "text": TEXT, "x": value}])
    for source in [frame, [frame]]:
        assert built(source, tmp_path) == ([{"id": "a", "text": TEXT, "x": value}], [])


@pytest.mark.parametrize("value", [uuid.UUID(int=1), object()])
def test_polars_objects_are_refused(tmp_path, value):
    frame = polars.DataFrame({"id": ["a"], "text": [TEXT], "o": polars.Series([value], dtype=polars.Object)})
    with pytest.raises(tunstore.InputError, match="'o' holds Python objects"):
        built(frame, tmp_path)
    assert not (tmp_path / "a.tun").exists()


def lossless(columns):
    connection = duckdb.connect()
    connection.sql("set arrow_lossless_conversion = true")
    return pa.table(connection.sql(f"select '{TEXT}' as text, {columns}"))


def test_duckdbs_own_numbers_and_booleans_are_converted(tmp_path):
    table = lossless(f"-5::hugeint id, [{2**100}::hugeint] big, {2**128 - 1}::uhugeint top, true ok")
    expected = {"id": "-5", "text": TEXT, "big": [2**100], "top": str(2**128 - 1), "ok": True}
    assert built(table, tmp_path) == ([expected], [])


@pytest.mark.parametrize("column", ["'101'::bit", "[5::bignum]", "{'at': '01:02:03+01'::timetz}"])
def test_a_type_that_stays_encoded_brings_a_warning(tmp_path, column):
    _, [warning] = built(lossless(f"{column} odd"), tmp_path)
    assert '"odd"' in warning
    assert "encoded" in warning


@pytest.mark.parametrize("column", ["{'a': 1}::variant", "'plain'::variant"])
def test_parquets_variant_brings_a_warning_whose_advice_works(tmp_path, column):
    path = tmp_path / "v.parquet"
    duckdb.sql(f"copy (select 'a' id, '{TEXT}' as text, {column} v) to '{path}'")
    _, [warning] = built(path, tmp_path)
    assert "VARIANT" in warning
    duckdb.sql(f"copy (select 'a' id, '{TEXT}' as text, {column}::json v) to '{path}'")
    records, said = built(path, tmp_path)
    assert records[0]["v"] in ({"a": 1}, "plain")
    assert not said


def test_records_inside_dicts_and_tables_are_those_inside_json(tmp_path):
    turns = [{"role": "user", "content": "How large is a tun?"}, {"role": "bot", "content": TEXT}]
    for rows, path, beside in [
        ([{"id": "c1", "messages": turns}, {"id": "c2", "messages": turns[:1]}], "messages", "id"),
        ([{"chat": {"turns": turns, "n": 2}}], "chat.turns", "chat.n"),
    ]:
        (tmp_path / "a.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
        pq.write_table(pa.Table.from_pylist(rows), tmp_path / "a.parquet")
        expected, _ = built(tmp_path / "a.jsonl", tmp_path, records=path)
        assert expected[1] == {"id": "1", **turns[1]}
        for source in [rows, polars.DataFrame(rows), tmp_path / "a.parquet", tmp_path / "a.jsonl"]:
            records, [warning] = built(source, tmp_path, records=path)
            assert records == expected
            assert f'passed over the field "{beside}"' in warning
    _, [warning] = built([{"messages": turns}, {"other": turns}], tmp_path, records="messages")
    assert "record 2" in warning


def test_a_small_parquet_file_is_passed_over_only_if_its_fields_are_unlike_the_shards(tmp_path):
    folder = tmp_path / "set"
    folder.mkdir()
    shard = [{"id": f"d{n}", "story": f"{TEXT} {uuid.UUID(int=n * 7919**9)}"} for n in range(2000)]
    pq.write_table(pa.Table.from_pylist(shard), folder / "news.parquet")
    for name in ["summary", "manifest"]:
        pq.write_table(pa.Table.from_pylist([{"id": name, "story": TEXT}]), folder / f"{name}.parquet")
    for name in ["stats", "checksums"]:
        pq.write_table(pa.Table.from_pylist([{"file": "news.parquet", "rows": 2000}]), folder / f"{name}.parquet")
    records, _ = built(folder, tmp_path)
    assert {record["id"] for record in records} == {row["id"] for row in shard} | {"summary", "manifest"}
