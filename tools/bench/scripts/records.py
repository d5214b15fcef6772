"""Records of six fields from Python: as dicts beside pyarrow, as tables beside Lance, and building from Arrow.

usage: records.py CORPUS.jsonl      (needs tunstore, pyarrow and pylance)
"""

import functools
import random
import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import lance
import pyarrow
import pyarrow.parquet
from common import LANCE_FORMAT, documents, expect, print_table, seconds
from common import tunstore as command

import tunstore

Read = Callable[[Any], Any]


def make_table(corpus: Path) -> Any:
    rng = random.Random(1)

    def record(key: str, text: str) -> dict[str, object]:
        title = " ".join(text.split()[:4])
        url = f"https://example.org/{rng.getrandbits(32):x}"
        return {"id": key, "text": text, "title": title, "url": url, "year": rng.randrange(2000), "score": rng.random()}

    return pyarrow.Table.from_pylist([record(key, text) for key, text in documents(corpus)])


def compare(name: str, peer: str, ours: Read, theirs: Read, requests: list[Any]) -> list[str]:
    """The two take turns at each request, and each keeps its median."""

    def as_rows(answer: Any) -> Any:
        return answer.to_pylist() if isinstance(answer, pyarrow.Table) else answer

    expect(as_rows(ours(requests[0])) == as_rows(theirs(requests[0])), f"{name} gives the same")
    turns = [[seconds(functools.partial(read, request)) for read in (ours, theirs)] for request in requests]
    mine, other = (statistics.median(times) for times in zip(*turns, strict=True))
    return [name, f"{mine * 1e3:,.2f} ms", peer, f"{other * 1e3:,.2f} ms", f"{other / mine:.2f}"]


def compare_merged(change: str, merged: tunstore.Archive, fresh: tunstore.Archive) -> list[str]:
    def to_table(archive: tunstore.Archive) -> None:
        expect(len(pyarrow.table(archive.to_arrow(typed=True))) == len(archive), "the table has every record")

    name = f"all of it to Arrow, {change}"
    return compare(name, "the fresh archive", lambda _: to_table(merged), lambda _: to_table(fresh), [None] * 21)


def main(corpus: Path, work: Path) -> None:
    table = make_table(corpus)
    rng = random.Random(2)
    pyarrow.parquet.write_table(table, work / "a.parquet")

    def from_arrow(_: None) -> bytes:
        tunstore.build(table, work / "a.tun")
        return (work / "a.tun").read_bytes()

    def from_parquet(_: None) -> bytes:
        command("build", work / "a.parquet", "-o", work / "b.tun")
        return (work / "b.tun").read_bytes()

    def batches(size: int, count: int) -> list[list[int]]:
        return [rng.choices(range(len(table)), k=size) for _ in range(count)]

    rows = [compare("`build` from Arrow", "the command on Parquet", from_arrow, from_parquet, [None] * 3)]
    archive = tunstore.open(work / "a.tun")
    dataset = lance.write_dataset(table, work / "lance", data_storage_version=LANCE_FORMAT)
    as_dicts: Read = archive.records.__getitems__
    rows.append(
        compare("100 as dicts", "pyarrow", as_dicts, lambda some: table.take(some).to_pylist(), batches(100, 999))
    )
    for size, count in [(100, 300), (10_000, 30)]:
        name = f"`take` of {size:,}"
        requests = batches(size, count)
        rows.append(compare(name, "Lance", lambda some: pyarrow.table(archive.take(some)), dataset.take, requests))
    whole: Read = lambda _: pyarrow.table(archive.to_arrow(typed=True))  # noqa: E731
    rows.append(compare("all of it to Arrow", "Lance", whole, lambda _: dataset.to_table(), [None] * 21))
    dropped = {key.as_py() for key in table["id"][100::5000]}
    tunstore.merge(work / "a.tun", work / "dropped.tun", drop_ids=dropped)
    tunstore.build(table.slice(100, 1), work / "again.tun")
    tunstore.merge([work / "a.tun", work / "again.tun"], work / "repeated.tun", on_duplicate="last")
    for name, change in [("dropped", "with ids dropped"), ("repeated", "merged with a repeated id")]:
        rows.append(compare_merged(change, tunstore.open(work / f"{name}.tun"), archive))
    print_table(["", "tunstore", "peer", "its time", "ratio"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(folder))
