"""`tunstore.scan`, against the same queries on Parquet."""

import random
import warnings

import duckdb
import polars
import pyarrow
import pytest
from polars import col
from polars.testing import assert_frame_equal

import tunstore
from tunstore._scan import _Source

# Each as Polars and as SQL has it. {} is a number from 0 to 99.
FILTERS = [
    (lambda n: col("length") > 400 * n, "length > 400 * {}"),
    (lambda n: col("score") <= n / 100, "score <= {} / 100"),
    (lambda n: col("length") % 100 != n, "length % 100 != {}"),
    (lambda n: col("length") * col("score") < 99 * n, "length * score < 99 * {}"),
    (lambda n: col("lang").is_in(["de", "é"]), "lang in ('de', 'é')"),
    (lambda n: col("lang").is_null(), "lang is null"),
    (lambda n: col("is_good"), "is_good"),
    (lambda n: col("text").str.contains(f"{n} "), "text like '%{} %'"),
    (lambda n: col("id") >= f"d{n}", "id >= 'd{}'"),
]


def record(dice, number):
    fields = {
        "length": dice.randrange(50_000),
        "score": dice.choice([dice.random(), 1, 1e-7, None]),
        "lang": dice.choice(["de", "en", "é", None]),
        "is_good": dice.choice([True, False, None]),
    }
    kept = {name: value for name, value in fields.items() if dice.random() < 0.9 or number == 0}
    return {"id": f"d{number}", "text": f"Cask {dice.randrange(999)} holds wine.", **kept}


@pytest.fixture(scope="module")
def frames(tmp_path_factory):
    """A scan of two shards, of which the second replaces some of the first; and one of their records in Parquet."""
    folder, dice = tmp_path_factory.mktemp("scan"), random.Random(39)
    first, second = [record(dice, number) for number in range(7000)], [record(dice, 3 * n) for n in range(1500, 2500)]
    tunstore.build(first, folder / "1.tun", fast=True)
    tunstore.build(second, folder / "2.tun", fast=True)
    replaced = {one["id"] for one in second}
    current = [one for one in first if one["id"] not in replaced] + second
    polars.DataFrame(current, infer_schema_length=None).write_parquet(folder / "all.parquet")
    return tunstore.scan(folder), polars.scan_parquet(folder / "all.parquet"), folder


def some_filter(dice, depth=0):
    if depth == 2 or dice.random() < 0.4:
        (make, sql), number = dice.choice(FILTERS), dice.randrange(100)
        return make(number), sql.format(number)
    (a, sql_a), (b, sql_b) = some_filter(dice, depth + 1), some_filter(dice, depth + 1)
    return dice.choice([(a & b, f"({sql_a} and {sql_b})"), (a | b, f"({sql_a} or {sql_b})"), (~a, f"(not {sql_a})")])


def test_polars_gives_what_it_gives_from_parquet(frames):
    ours, theirs, _ = frames
    assert ours.collect_schema() == theirs.collect_schema()
    dice = random.Random(1)
    for number in range(120):
        predicate, _ = some_filter(dice)
        columns, limit = dice.sample(ours.collect_schema().names(), dice.randrange(1, 4)), dice.randrange(3000)

        def query(frame, shape=number % 6, predicate=predicate, columns=columns, limit=limit):
            return [
                frame.filter(predicate).select(columns),
                frame.filter(predicate).head(limit),
                frame.head(limit).filter(predicate).select(columns),
                frame.filter(predicate).select(polars.len()),
                frame.slice(limit, 50).select(columns),
                frame.filter(predicate, col("length") > col("length").mean()).select(columns),
            ][shape]

        engine = dice.choice(["in-memory", "streaming"])
        assert_frame_equal(query(ours).collect(engine=engine), query(theirs).collect(engine=engine))
    assert ours.select(polars.len()).collect().item() == 7166


def test_duckdb_gives_what_it_gives_from_parquet(frames):
    archive, _, folder = frames
    database, dice = duckdb.connect(), random.Random(2)
    for _ in range(50):
        columns = dice.choice(["count(*)", "id, text", "max(length), min(lang)", "lang, is_good, score"])
        query = f"select {columns} from {{}} where {some_filter(dice)[1]} order by all"
        expected = database.sql(query.format(f"'{folder}/all.parquet'")).fetchall()
        assert database.sql(query.format("archive")).fetchall() == expected, query
    assert len(database.sql("from archive limit 5").fetchall()) == 5
    assert archive.collect_schema()["length"] == polars.Int64


def test_the_text_is_read_only_for_the_rows_that_pass(frames, monkeypatch):
    archive, theirs, _ = frames
    rows_read, read = {}, _Source._read

    def counted(source, frame, names, ordinals):
        for name in set(names) - set(frame.columns):
            rows_read[name] = rows_read.get(name, 0) + len(ordinals)
        return read(source, frame, names, ordinals)

    monkeypatch.setattr(_Source, "_read", counted)
    passing = theirs.filter(col("length") < 500).collect().height
    for work in [
        archive.filter(col("text").str.contains("9"), col("length") < 500).select("text").collect,
        duckdb.sql("select text from archive where length < 500").fetchall,
    ]:
        rows_read.clear()
        work()
        assert rows_read == {"length": 7166, "text": passing}
    rows_read.clear()
    archive.select("text").head(3).collect()
    assert rows_read == {"text": 3}


def test_a_path_is_a_typed_column_and_an_empty_archive_an_empty_frame(tmp_path):
    tunstore.build([{"id": "a", "text": "A tun.", "meta": {"year": 1999}}], tmp_path / "a.tun")
    frame = tunstore.scan(tunstore.open(tmp_path / "a.tun"), ["id", "meta.year"])
    assert frame.collect().to_dicts() == [{"id": "a", "meta.year": 1999}]
    assert frame.filter(col("meta.year") < 0).collect().schema == frame.collect_schema()
    with pytest.raises(KeyError, match="nearest name"):
        tunstore.scan(tmp_path / "a.tun", ["mtea"])
    tunstore.merge(tmp_path / "a.tun", tmp_path / "a.tun", drop_ids=["a"])
    assert tunstore.scan(tmp_path / "a.tun").collect().shape == (0, 2)


def test_the_plain_stream_warns_when_it_gives_numbers_as_strings(frames):
    archive = tunstore.open(frames[2])
    warning = r"numbers in \['length', 'score'\].*tunstore.scan"
    for work in [lambda: pyarrow.table(archive), archive.to_arrow]:
        with pytest.warns(UserWarning, match=warning):
            work()
    with pytest.warns(UserWarning, match=warning):
        duckdb.sql("select max(length) from archive").fetchall()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for options in [{"typed": False}, {"typed": True}, {"fields": ["text", "lang"]}]:
            archive.to_arrow(**options)
