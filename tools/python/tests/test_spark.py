"""On real Spark, with two executor processes on loopback."""

import datetime
import decimal
import json
import os
import sys
from pathlib import Path

import pyspark
import pytest
from pyspark.sql import SparkSession
from test_manual import examples

import tunstore
import tunstore.spark

ROWS = [(f"d{n}", f"The cooper made cask number {n}. " * 5, datetime.date(2000, 1, 1)) for n in range(2000)]
SCHEMA = "id string, text string, day date"


@pytest.fixture(scope="module")
def spark():
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", SPARK_LOCAL_HOSTNAME="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    os.environ.update(SPARK_HOME=str(Path(pyspark.__file__).parent), SPARK_SCALA_VERSION="2.13")
    settings = {"spark.driver.host": "127.0.0.1", "spark.driver.bindAddress": "127.0.0.1", "spark.ui.enabled": "false"}
    with SparkSession.builder.master("local-cluster[2,1,1024]").config(map=settings).getOrCreate() as session:
        yield session


def test_a_task_that_fails_after_writing_its_shard_leaves_no_trace(spark, tmp_path, monkeypatch):
    write_shard, marks = tunstore.spark._write_shard, tmp_path / "marks"
    marks.mkdir()

    def write_and_fail_once(partition, *arguments):
        written, attempt = list(write_shard(partition, *arguments)), pyspark.TaskContext.get().attemptNumber()
        (marks / f"{partition}-{attempt}").write_text(str(os.getpid()))
        if (partition, attempt) == (1, 0):
            raise RuntimeError("made to fail")
        return written

    monkeypatch.setattr(tunstore.spark, "_write_shard", write_and_fail_once)
    frame = spark.createDataFrame(spark.sparkContext.parallelize(ROWS, 3), SCHEMA)
    archive = tunstore.spark.build(frame, tmp_path / "shards")

    assert sorted(os.listdir(marks)) == ["0-0", "1-0", "1-1", "2-0"]
    assert str(os.getpid()) not in {mark.read_text() for mark in marks.iterdir()}
    assert sorted(os.listdir(tmp_path)) == ["marks", "shards"]
    assert sorted(os.listdir(tmp_path / "shards")) == ["_shards.json", *(f"part-00000{n}.tun" for n in range(3))]
    expected = [{"id": key, "text": text, "day": "2000-01-01"} for key, text, _ in ROWS]
    assert list(archive.records) == expected
    assert tunstore.merge(tmp_path / "shards", tmp_path / "all.tun").documents == len(ROWS)
    assert list(tunstore.open(tmp_path / "all.tun").records) == expected


def test_a_failed_job_leaves_nothing_that_looks_complete(spark, tmp_path):
    frame = spark.createDataFrame(spark.sparkContext.parallelize([*ROWS, ROWS[-1]], 2), SCHEMA)
    with pytest.raises(Exception, match="came before"):
        tunstore.spark.build(frame, tmp_path / "shards")
    assert not (tmp_path / "shards").exists()
    assert not list(tmp_path.rglob("*.tun"))


def test_a_bucket_takes_the_place_of_a_shared_file_system(spark, s3):
    client, options = s3

    def names(prefix):
        return {found["Key"] for found in client.list_objects_v2(Bucket="casks", Prefix=prefix).get("Contents", [])}

    frame = spark.createDataFrame(spark.sparkContext.parallelize([*ROWS, ROWS[-1]], 2), SCHEMA)
    with pytest.raises(Exception, match="came before"):
        tunstore.spark.build(frame, "s3://casks/web", storage_options=options)
    assert "web/_shards.json" not in names("web/")

    archive = tunstore.spark.build(frame, "s3://casks/good", storage_options=options, on_duplicate="last", fast=True)
    assert list(archive.values()) == [text for _, text, _ in ROWS]
    shards = json.load(client.get_object(Bucket="casks", Key="good/_shards.json")["Body"])["shards"]
    assert names("good/") == {f"good/{name}" for name in [*shards, "_shards.json"]}
    with pytest.raises(FileExistsError):
        tunstore.spark.build(frame, "s3://casks/good", storage_options=options)


def test_nested_dates_and_decimals_are_stored_and_a_timestamp_keeps_its_instant(spark, tmp_path):
    instant = datetime.datetime(2020, 1, 2, 3, 4, 5, tzinfo=datetime.timezone.utc)
    row = ("a", "A tun.", (datetime.date(2000, 1, 1), decimal.Decimal("1.50")), instant)
    spark.conf.set("spark.sql.session.timeZone", "Asia/Tokyo")
    frame = spark.createDataFrame(
        [row], "id string, text string, sale struct<day: date, price: decimal(5, 2)>, at timestamp"
    )
    record = tunstore.spark.build(frame, tmp_path / "shards").record("a")
    assert record["sale"] == {"day": "2000-01-01", "price": "1.50"}
    assert datetime.datetime.fromisoformat(record["at"].replace("Z", "+00:00")) == instant


def test_the_example_in_the_manual_runs(spark, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (example,) = examples("docs/scaling.md")
    exec(example.replace("/shared/", f"{tmp_path}/"), {"frame": spark.createDataFrame(ROWS, SCHEMA)})
    assert len(tunstore.open("web.tun")) == len(ROWS)
