"""Random collections, saved by the usual programs in their usual settings, as one file and as shards.

Each must build to the documents that went in. Where a file cannot say what was meant, the build must name the flag.
"""

import csv
import itertools
import json
import os
import random
import sys
import warnings
from pathlib import Path

import duckdb
import openpyxl
import pandas
import polars
import pyarrow
import pyarrow.csv
import pyarrow.feather
import pyarrow.parquet
import pyspark
import pytest
from pyspark.sql import SparkSession

import tunstore

SEEDS = range(int(os.environ.get("WRITER_SEEDS", "12")))
WORDS = ["oak", "stave", "hoop", "cask", "river", "mill", "lantern", "cooper", "barrel", "cellar", "the", "of", "and"]
WORDS += ["déjà", "Fässer", "葡萄酒", "🍷", "1999"]
MARKS = ['"quoted"', "a,b", "x;y", "p | q", "tab\there", "two\nlines", "C:\\dir", "back\\\\slash", "it's", '5"', "<b>&"]


def sentence(rng, marks):
    words = [rng.choice(marks if marks and rng.random() < 0.05 else WORDS) for _ in range(rng.randint(8, 40))]
    return "The " + " ".join(words) + " ends."


class Collection:
    """Its records have an id, a text, and some fields that could be taken for either."""

    def __init__(self, seed):
        rng = random.Random(seed)
        marks = rng.sample(MARKS, rng.choice([0, 1, 3, len(MARKS)]))
        self.id_name = rng.choice(["id", "_id", "docid", "pid"])
        self.text_name = rng.choice(["text", "body", "contents", "review", "chunk"])
        make_id = rng.choice([lambda row: row + 1, lambda row: f"d{row}", lambda row: f"{rng.getrandbits(64):016x}"])
        others = {
            "label": lambda: rng.choice(["pos", "neg"]),
            "segment": lambda: rng.choice(["retail", "trade"]),
            "score": rng.random,
            "url": lambda: "https://example.org/" + "/".join(f"{rng.getrandbits(200):x}" for _ in range(6)),
            "embedding": lambda: str([round(rng.uniform(-1, 1), 6) for _ in range(64)]),
            "note": lambda: rng.choice([None, "seen"]),
        }
        makers = {name: others[name] for name in rng.sample(sorted(others), rng.randint(0, 3))}
        makers[self.text_name] = lambda: sentence(rng, marks)
        self.names = rng.sample([self.id_name, *makers], 1 + len(makers))
        self.records = []
        for row in range(rng.choice([6, 40, 400])):
            self.records.append({name: makers[name]() if name in makers else make_id(row) for name in self.names})
        cuts = [0, *sorted(rng.sample(range(1, len(self.records)), rng.randint(1, 3))), len(self.records)]
        self.shards = [self.records[start:end] for start, end in itertools.pairwise(cuts)]

    def check(self, path, output):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            tunstore.build(path, output, codec="lzw")
        with tunstore.open(output) as archive:
            assert dict(archive) == {str(record[self.id_name]): record[self.text_name] for record in self.records}


def with_csv_module(records, path, **settings):
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(records[0]), **settings)
        writer.writeheader()
        writer.writerows(records)


def with_json_lines(records, path, **settings):
    path.write_text("".join(json.dumps(record, **settings) + "\n" for record in records), encoding="utf-8")


def indexed(records):
    frame = pandas.DataFrame(records)
    return frame.set_index(next(name for name in frame if name.endswith("id")))


def with_duckdb(records, path):
    duckdb.from_arrow(pyarrow.Table.from_pylist(records)).query("rows", f"COPY rows TO '{path}'")


WRITERS = {
    "csv.csv": with_csv_module,
    "csv.tsv": lambda records, path: with_csv_module(records, path, delimiter="\t"),
    "csv-all-quoted.csv": lambda records, path: with_csv_module(records, path, quoting=csv.QUOTE_ALL, delimiter=";"),
    "json.jsonl": with_json_lines,
    "json-unescaped.jsonl": lambda records, path: with_json_lines(records, path, ensure_ascii=False),
    "json.json": lambda records, path: path.write_text(json.dumps(records, indent=2)),
    "json-wrapped.json": lambda records, path: path.write_text(json.dumps({"version": 1, "data": records})),
    "pandas.csv": lambda records, path: pandas.DataFrame(records).to_csv(path),
    "pandas.csv.gz": lambda records, path: pandas.DataFrame(records).to_csv(path, index=False),
    "pandas.tsv": lambda records, path: indexed(records).to_csv(path, sep="\t"),
    "pandas.jsonl": lambda records, path: pandas.DataFrame(records).to_json(path, orient="records", lines=True),
    "pandas-table.json": lambda records, path: indexed(records).to_json(path, orient="table"),
    "pandas.parquet": lambda records, path: indexed(records).to_parquet(path),
    "pandas.feather": lambda records, path: indexed(records).to_feather(path),
    "pandas.xlsx": lambda records, path: pandas.DataFrame(records).to_excel(path),
    "pandas.xml": lambda records, path: pandas.DataFrame(records).to_xml(path, parser="etree"),
    "pyarrow.csv": lambda records, path: pyarrow.csv.write_csv(pyarrow.Table.from_pylist(records), path),
    "pyarrow.parquet": lambda records, path: pyarrow.parquet.write_table(
        pyarrow.Table.from_pylist(records), path, row_group_size=150
    ),
    "polars.csv": lambda records, path: polars.from_arrow(pyarrow.Table.from_pylist(records)).write_csv(path),
    "polars.ndjson": lambda records, path: polars.from_arrow(pyarrow.Table.from_pylist(records)).write_ndjson(path),
    "polars.parquet": lambda records, path: polars.from_arrow(pyarrow.Table.from_pylist(records)).write_parquet(path),
    "polars.arrow": lambda records, path: polars.from_arrow(pyarrow.Table.from_pylist(records)).write_ipc(path),
    "duckdb.csv": with_duckdb,
    "duckdb.json": with_duckdb,
    "duckdb.parquet": with_duckdb,
}


@pytest.mark.parametrize("writer", WRITERS)
def test_a_collection_builds_to_its_documents(writer, tmp_path):
    extension = writer.partition(".")[2]
    for seed in SEEDS:
        collection = Collection(f"{writer} {seed}")
        whole = tmp_path / f"{seed}.{extension}"
        WRITERS[writer](collection.records, whole)
        shards = tmp_path / str(seed)
        shards.mkdir()
        for number, records in enumerate(collection.shards):
            WRITERS[writer](records, shards / f"part-{number:05}.{extension}")
        for path in whole, shards:
            try:
                collection.check(path, tmp_path / "a.tun")
            except (tunstore.InputError, UserWarning) as doubt:
                # XML does not say which element is a record, unless one inside it has a usual name for a text.
                if extension != "xml" or "--records row" not in str(doubt):
                    raise AssertionError(path) from doubt
                assert collection.text_name in ("review", "chunk")


def test_a_table_that_was_cut_into_parts_keeps_its_header(tmp_path):
    for seed in SEEDS:
        collection = Collection(seed)
        shards = tmp_path / str(seed)
        shards.mkdir()
        for number, records in enumerate(collection.shards):
            pandas.DataFrame(records).to_csv(shards / f"part-{number}.csv", index=False, header=number == 0)
        collection.check(shards, tmp_path / "a.tun")


def test_spark_writes_in_its_own_dialects(tmp_path):
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", SPARK_LOCAL_HOSTNAME="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    os.environ.update(SPARK_HOME=str(Path(pyspark.__file__).parent))
    settings = {"spark.driver.host": "127.0.0.1", "spark.driver.bindAddress": "127.0.0.1", "spark.ui.enabled": "false"}
    with SparkSession.builder.master("local[1]").config(map=settings).getOrCreate() as spark:
        for seed in SEEDS[::3]:
            collection = Collection(f"spark {seed}")
            folder = tmp_path / str(seed)
            folder.mkdir()
            with_json_lines(collection.records, folder / "in.jsonl")
            frame = (
                spark.read.json(str(folder / "in.jsonl")).select(*collection.names).repartition(1 + seed % 4).cache()
            )
            frame.write.csv(str(folder / "csv"), header=True)
            frame.write.csv(str(folder / "tsv"), header=True, sep="\t", compression="gzip")
            frame.write.json(str(folder / "json"))
            frame.write.parquet(str(folder / "parquet"))
            for name in "csv", "tsv", "json", "parquet":
                collection.check(folder / name, tmp_path / "a.tun")

            # Without a header, the first column is the id and the longest one of prose is the text.
            frame.select(collection.id_name, collection.text_name).write.csv(str(folder / "bare"))
            collection.check(folder / "bare", tmp_path / "a.tun")


@pytest.mark.parametrize("write", [pyarrow.parquet.write_table, pyarrow.feather.write_feather])
def test_a_range_index_is_a_field_unless_the_rows_have_changed(write, tmp_path):
    frame = pandas.DataFrame({"text": list("abcd")}, index=pandas.RangeIndex(9, 1, -2, name="id"))
    table = pyarrow.Table.from_pandas(frame)
    write(table, tmp_path / "whole")
    tunstore.build(tmp_path / "whole", tmp_path / "a.tun")
    assert dict(tunstore.open(tmp_path / "a.tun")) == {"9": "a", "7": "b", "5": "c", "3": "d"}

    write(table.slice(1), tmp_path / "sliced")
    # Parquet states its count of rows at the start. An Arrow file has given some records before that is known.
    cause = "is for 4 rows and it has 3"
    is_parquet = write is pyarrow.parquet.write_table
    with pytest.warns(UserWarning, match=cause) if is_parquet else pytest.raises(tunstore.InputError, match=cause):
        tunstore.build(tmp_path / "sliced", tmp_path / "b.tun")


def test_row_groups_are_read_in_order_on_any_number_of_threads(tmp_path):
    rng = random.Random(1)
    texts = [sentence(rng, MARKS) for _ in range(9000)]
    pyarrow.parquet.write_table(pyarrow.table({"text": texts}), tmp_path / "in.snappy.parquet", row_group_size=700)
    for threads in 1, 5:
        output = tmp_path / f"{threads}.tun"
        tunstore.build(tmp_path / "in.snappy.parquet", output, threads=threads, id_template="{@file}-{@row}", fast=True)
    assert list(tunstore.open(output).items()) == [(f"in-{row}", text) for row, text in enumerate(texts)]
    assert output.read_bytes() == (tmp_path / "1.tun").read_bytes()


def test_a_formula_without_a_result_and_a_hidden_sheet_are_reported(tmp_path):
    workbook = openpyxl.Workbook()
    for row in ["id", "text"], ["a", "plain"], ["b", '=B2&"!"'], ["=A3", "=B3"]:
        workbook.active.append(row)
    hidden = workbook.create_sheet("old")
    hidden.append(["text"])
    hidden.sheet_state = "hidden"
    workbook.save(tmp_path / "in.xlsx")
    with pytest.warns(UserWarning, match="row 3: passed over a formula that has no stored result, 3 times"):
        summary = tunstore.build(tmp_path / "in.xlsx", tmp_path / "a.tun")
    assert summary.documents == 2
    assert any('hidden sheet "old"' in note for note in summary.notes)
