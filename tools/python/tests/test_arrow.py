import duckdb
import polars
import pyarrow
import pytest

import tunstore


def test_three_readers_scan_an_archive(archive):
    expected = [("7", "Sweet", "1999"), ("b", None, None), ("007", "", None)]
    stream = archive.to_arrow(fields=["title", "year"])
    assert [tuple(row.values()) for row in pyarrow.table(stream).to_pylist()] == expected
    assert polars.DataFrame(stream).rows() == expected
    assert duckdb.sql("select * from stream").fetchall() == expected
    assert pyarrow.table(archive)["text"].to_pylist() == list(archive.values())


def test_a_batch_keeps_its_order_and_its_misses(archive):
    table = pyarrow.table(archive.to_arrow(["b", "none", 7], fields=["text"]))
    assert table.to_pydict() == {"_id": ["b", "none", "7"], "text": ["", None, archive["7"]]}


def test_a_long_scan_comes_in_several_batches(tmp_path):
    tunstore.build(({"text": f"text {n}"} for n in range(20_000)), tmp_path / "a.tun", codec="lzw")
    table = pyarrow.table(tunstore.open(tmp_path / "a.tun"))
    assert table["text"].num_chunks > 1
    assert table["text"].to_pylist() == [f"text {n}" for n in range(20_000)]


def test_bytes_need_binary_columns(tmp_path):
    tunstore.build([{"id": "a", "text": b"\xff"}], tmp_path / "a.tun")
    archive = tunstore.open(tmp_path / "a.tun")
    assert pyarrow.table(archive.to_arrow(binary=True))["text"].to_pylist() == [b"\xff"]
    with pytest.raises(pyarrow.ArrowException, match="binary=True"):
        pyarrow.table(archive)
