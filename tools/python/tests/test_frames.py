"""Frames and data sets in, typed tables out."""

import datetime
import decimal
import io
import json
import math

import datasets
import duckdb
import numpy
import pandas
import polars
import pyarrow
import pyarrow.parquet
import pytest

import tunstore

ROWS = [
    {"id": f"d{n}", "text": f"Cask {n} é", "year": n or None, "score": n / 4, "ok": n % 2 == 0} for n in range(5000)
]
TABLE = pyarrow.Table.from_pylist(ROWS)


@pytest.mark.parametrize(
    "make",
    [
        lambda: TABLE,
        lambda: TABLE.to_batches(700),
        lambda: pyarrow.RecordBatchReader.from_batches(TABLE.schema, iter(TABLE.to_batches(700))),
        lambda: TABLE.to_pandas(types_mapper=pandas.ArrowDtype),
        lambda: TABLE.to_pandas(types_mapper=pandas.ArrowDtype).set_index("id"),
        lambda: polars.from_arrow(TABLE),
        lambda: duckdb.from_arrow(TABLE),
        lambda: datasets.Dataset.from_list(ROWS[::-1]).select(range(len(ROWS) - 1, -1, -1)),
        lambda: datasets.Dataset.from_list(ROWS).to_iterable_dataset(),
        lambda: datasets.Dataset.from_list(ROWS).with_transform(lambda batch: batch),
    ],
)
def test_any_table_builds(tmp_path, make):
    tunstore.build(make(), tmp_path / "a.tun", codec="lzss")
    assert list(tunstore.open(tmp_path / "a.tun").records) == ROWS


def test_a_table_and_its_parquet_file_give_the_same_archive(tmp_path):
    sale = {"day": datetime.date(2000, 1, 1), "price": decimal.Decimal("1.50")}
    at = datetime.datetime(2020, 1, 2, tzinfo=datetime.timezone.utc)
    table = pyarrow.Table.from_pylist(
        [{"id": 7, "text": "A tun.", "sale": sale, "at": at, "raw": b"\xff", "x": [math.nan]}]
    )
    pyarrow.parquet.write_table(table, tmp_path / "a.parquet")
    tunstore.build(table, tmp_path / "a.tun")
    tunstore.build(tmp_path / "a.parquet", tmp_path / "b.tun")
    assert (tmp_path / "a.tun").read_bytes() == (tmp_path / "b.tun").read_bytes()


def test_a_filtered_frame_gains_no_field_from_its_index(tmp_path):
    frame = pandas.DataFrame({"id": list("abcd"), "text": ["one", "two", "three", "four"]}).iloc[[3, 0, 1]]
    tunstore.build(frame, tmp_path / "a.tun")
    assert list(tunstore.open(tmp_path / "a.tun").records) == frame.to_dict("records")


def test_what_is_no_table_is_refused_and_leaves_nothing(tmp_path):
    def failing():
        yield from TABLE.to_batches(700)
        raise OSError("the source broke")

    for source, error, words in [
        (pyarrow.RecordBatchReader.from_batches(TABLE.schema, failing()), tunstore.InputError, "the source broke"),
        (TABLE.slice(0, 0), tunstore.InputError, "no documents"),
        (datasets.DatasetDict(train=datasets.Dataset.from_list(ROWS)), TypeError, "train"),
        (polars.from_arrow(TABLE).lazy(), TypeError, "collect"),
    ]:
        with pytest.raises(error, match=words):
            tunstore.build(source, tmp_path / "a.tun")
    assert not list(tmp_path.iterdir())


def test_numbers_and_booleans_come_out_as_such(tmp_path):
    tunstore.build(TABLE, tmp_path / "a.tun", codec="lzss")
    archive, ordinals = tunstore.open(tmp_path / "a.tun"), numpy.random.default_rng(1).integers(-5000, 5000, 9000)
    assert pyarrow.table(archive.to_arrow(typed=True)).to_pylist() == ROWS
    assert pyarrow.table(archive.take(ordinals)).to_pylist() == [ROWS[n] for n in ordinals] == archive.records[ordinals]
    assert polars.DataFrame(archive.to_arrow(["d2", "none"], ["year"], typed=True)).rows() == [
        ("d2", 2),
        ("none", None),
    ]
    assert pyarrow.table(archive.to_arrow(["d2"]))["year"].to_pylist() == ["2"]
    assert pyarrow.table(archive.take([])).schema.field("ok").type == pyarrow.bool_()
    for bad, error in [([5000], IndexError), ([2**70], IndexError), ([1.0], TypeError), (ordinals > 0, TypeError)]:
        with pytest.raises(error):
            archive.take(bad)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1, 0.5, 1e-5], [1.0, 0.5, 1e-5]),
        ([1, 2**64 - 1], ["1", str(2**64 - 1)]),
        (["null", None, 1], ["null", None, "1"]),
        ([b"\xff", "a"], [b"\xff", b"a"]),
        ([[1], {"a": True}], ["[1]", '{"a":true}']),
    ],
)
def test_a_mixed_field_loses_nothing(tmp_path, values, expected):
    tunstore.build(({"id": n, "text": "a", "x": value} for n, value in enumerate(values)), tmp_path / "a.tun")
    archive = tunstore.open(tmp_path / "a.tun")
    for stream in (archive.to_arrow(typed=True), archive.take(range(len(values)))):
        assert pyarrow.table(stream)["x"].to_pylist() == expected
    assert json.dumps([record["x"] for record in archive.records], default=repr) == json.dumps(values, default=repr)


def test_an_integer_that_a_double_would_round_is_an_error(tmp_path):
    tunstore.build([{"id": 1, "text": "a", "x": 0.5}, {"id": 2, "text": "a", "x": 2**53 + 1}], tmp_path / "a.tun")
    with pytest.raises(Exception, match="too long for a double"):
        pyarrow.table(tunstore.open(tmp_path / "a.tun").take([1]))


@pytest.mark.parametrize(
    ("progress", "is_terminal", "is_drawn"),
    [(None, True, True), (None, False, False), (False, True, False), (True, False, True)],
)
def test_the_progress_bar_shows_where_somebody_watches(tmp_path, monkeypatch, progress, is_terminal, is_drawn):
    screen = type("Screen", (io.StringIO,), {"isatty": lambda _: is_terminal})()
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setattr("tunstore._progress._QUIET_SECONDS", 0)
    tunstore.build(TABLE, tmp_path / "a.tun", codec="lzss", progress=progress)
    assert (" MB, " in screen.getvalue()) == is_drawn
