import _thread
import contextlib
import datetime
import itertools
import os
import signal
import threading

import numpy
import pyarrow
import pyarrow.parquet
import pytest

import tunstore


def test_values_of_every_kind(tmp_path):
    record = {"id": 10**30, "contents": "cut \ud83d", "blob": b"\xff", "score": float("inf"), "n": numpy.arange(2)}
    with pytest.warns(UserWarning, match="1 lone surrogate"):
        summary = tunstore.build(iter([record]), tmp_path / "a.tun", codec="lzw", pointer_code="flat")
    assert (summary.documents, summary.file_bytes) == (1, (tmp_path / "a.tun").stat().st_size)
    expected = {**record, "id": str(10**30), "contents": "cut \ufffd", "n": [0, 1]}
    assert tunstore.open(tmp_path / "a.tun").record(10**30) == expected


def test_paths_and_parquet_from_another_writer(tmp_path):
    columns = {"docid": [1, 2], "body": pyarrow.array(["é" * 3_000_000, "b"], pyarrow.large_string())}
    table = pyarrow.table({**columns, "meta": [{"a": [1.5]}, None]})
    for compression in ["snappy", "zstd", "gzip", "brotli", "lz4"]:
        pyarrow.parquet.write_table(table, tmp_path / "in.parquet", compression=compression, row_group_size=1)
        tunstore.build(tmp_path / "in.parquet", tmp_path / "a.tun", codec="lzw")
        expected = [{**row, "docid": str(row["docid"])} for row in table.to_pylist()]
        assert list(tunstore.open(tmp_path / "a.tun").records) == expected


@pytest.mark.parametrize(
    ("given", "options", "error", "words"),
    [
        ([], {}, tunstore.InputError, "no documents"),
        ([{"id": "a", "text": ""}] * 2, {}, tunstore.InputError, "record 2"),
        ([{"id": "a", "text": ""}, {"text": ""}], {}, tunstore.InputError, "record 2"),
        ([{"id": "a", "text": "", "day": datetime.date.min}], {}, tunstore.InputError, "record 1: the field 'day'"),
        ([{"id": "a", "text": ""}, 5], {}, TypeError, "record 2"),
        (({"id": "a", "text": str(1 / n)} for n in [0]), {}, ZeroDivisionError, "division"),
        ([{"id": "a", "text": ""}], {"codec": "stt", "order": 1}, ValueError, "stt"),
        ([{"id": "a", "text": ""}], {"colour": 1}, TypeError, "colour"),
    ],
)
def test_an_error_leaves_the_old_archive(path, given, options, error, words):
    old = path.read_bytes()
    with pytest.raises(error, match=words):
        tunstore.build(given, path, **options)
    assert (path.read_bytes(), os.listdir(path.parent)) == (old, ["a.tun"])


def test_ctrl_c_stops_an_endless_build_from_a_path_while_other_threads_run(path, request):
    # A shell starts a background job with Ctrl-C ignored, and the build would then never end.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    old, (reading, writing) = path.read_bytes(), os.pipe()

    # It can only fill the pipe if the build has released the GIL.
    def feed():
        with contextlib.suppress(BrokenPipeError), os.fdopen(writing, "w") as pipe:
            for number in itertools.count():
                pipe.write(f"{number}\ttext\n")
                if number == 100_000:
                    _thread.interrupt_main()

    feeder = threading.Thread(target=feed)
    feeder.start()
    with pytest.raises(KeyboardInterrupt):
        tunstore.build(f"/dev/fd/{reading}", path)
    os.close(reading)
    feeder.join()
    assert (path.read_bytes(), os.listdir(path.parent)) == (old, ["a.tun"])


def test_train_and_merge(tmp_path, records):
    tunstore.train(records, tmp_path / "words.dict")
    shards = [tmp_path / f"{number}.tun" for number in range(len(records))]
    for shard, record in zip(shards, records, strict=True):
        tunstore.build([record], shard, dictionary=tmp_path / "words.dict")
    assert tunstore.merge([*shards, shards[0]], tmp_path / "all.tun", on_duplicate="first").duplicates == 1
    assert list(tunstore.open(tmp_path / "all.tun").records) == records


def test_fast_gives_the_same_records_in_another_file(tmp_path):
    records = [{"id": str(number), "text": f"cask {number * 7919} of oak " * 9} for number in range(3000)]
    for name, fast in [("a.tun", False), ("b.tun", True)]:
        tunstore.build(records, tmp_path / name, fast=fast)
        assert list(tunstore.open(tmp_path / name).records) == records
    assert (tmp_path / "a.tun").read_bytes() != (tmp_path / "b.tun").read_bytes()
    with pytest.raises(ValueError, match="fast"):
        tunstore.build(records, tmp_path / "c.tun", fast=True, codec="lzss")
