"""Batches of passages and of contexts, beside what people do without them: fetch whole documents and slice those.

usage: passages.py DOCUMENTS.jsonl SEGMENTS.jsonl FOLDER

DOCUMENTS has `id` and `contents`, and is joined into documents of about 1 MB. SEGMENTS has rows as MS MARCO v2.1 has,
with `docid`, `segment`, `start_char` and `end_char`. It needs tunstore, pylance and lmdb. FOLDER keeps the stores.
"""

import functools
import itertools
import json
import random
import statistics
import struct
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import lance
import lmdb
from cold import build_lance, build_lmdb
from common import documents, drop_from_cache, expect, print_table, seconds, server_counts, slow_server

import tunstore

LONG_CHARS = 1_000_000
PASSAGE_CHARS = 500
BATCH = 100
TURNS = 16
# A document's row, and a range of its characters.
Wanted = list[tuple[int, int, int]]
Read = Callable[[Wanted], list[Any]]


def write_documents(texts: Iterator[str], path: Path) -> None:
    with path.open("w", encoding="utf-8") as out:
        for row, text in enumerate(texts):
            out.write(json.dumps({"id": f"doc-{row:x}", "contents": text}, ensure_ascii=False) + "\n")


def long_texts(corpus: Path) -> Iterator[str]:
    text = ""
    for _, part in documents(corpus):
        text += part
        if len(text) >= LONG_CHARS:
            yield text
            text = ""


def build_stores(texts: Iterator[str], stem: Path) -> None:
    if not stem.with_suffix(".lance").exists():
        write_documents(texts, stem.with_suffix(".jsonl"))
        build_lmdb(stem.with_suffix(".jsonl"), stem.with_suffix(".lmdb"))
        build_lance(stem.with_suffix(".jsonl"), stem.with_suffix(".lance"))
    tunstore.build(stem.with_suffix(".jsonl"), stem.with_suffix(".tun"))


def in_a_batch(location: str | Path) -> Read:
    archive = tunstore.open(location)
    return lambda wanted: archive.passages([(f"doc-{row:x}", start, end) for row, start, end in wanted])


def in_a_loop(location: str | Path) -> Read:
    archive = tunstore.open(location)
    return lambda wanted: [archive.passage(f"doc-{row:x}", start, end) for row, start, end in wanted]


def from_lmdb(path: Path) -> Read:
    reading = lmdb.open(str(path), readonly=True, lock=False).begin(buffers=True)

    def text_of(row: int) -> str:
        return str(reading.get(struct.pack(">Q", row)) or b"", "utf-8")

    return lambda wanted: [text_of(row)[start:end] for row, start, end in wanted]


def from_lance(path: Path) -> Read:
    table = lance.dataset(path)

    def read(wanted: Wanted) -> list[str]:
        rows = sorted({row for row, _, _ in wanted})
        texts = dict(zip(rows, table.take(rows, columns=["text"])["text"].to_pylist(), strict=True))
        return [texts[row][start:end] for row, start, end in wanted]

    return read


def random_passages(turn: int, count: int, longest_start: int) -> Wanted:
    rng = random.Random(turn)
    starts = [rng.randrange(longest_start) for _ in range(BATCH)]
    return [(rng.randrange(count), start, start + PASSAGE_CHARS) for start in starts]


def milliseconds(times: list[float]) -> str:
    return f"{statistics.median(times) * 1e3:,.2f} ms"


def time_cold(open_store: Callable[[Path], Read], path: Path, first: Wanted, second: Wanted) -> list[float]:
    """The seconds for the opening with a first batch, and those for a second batch."""
    drop_from_cache(path)
    start = time.perf_counter()
    read = open_store(path)
    read(first)
    return [time.perf_counter() - start, seconds(functools.partial(read, second))]


def time_warm(read: Read, wanted: Wanted) -> float:
    read(wanted)
    return seconds(functools.partial(read, wanted))


def compare_passages(stem: Path) -> None:
    archive = stem.with_suffix(".tun")
    count = len(tunstore.open(archive))
    requests = [random_passages(turn, count, LONG_CHARS - PASSAGE_CHARS) for turn in range(TURNS)]
    expected = in_a_loop(archive)(requests[0])
    stores: list[tuple[str, Callable[[Path], Read], Path]] = [
        ("`passages`", in_a_batch, archive),
        ("a loop of `passage`", in_a_loop, archive),
        ("LMDB, and slices", from_lmdb, stem.with_suffix(".lmdb")),
        ("Lance, and slices", from_lance, stem.with_suffix(".lance")),
    ]
    rows = []
    for name, open_store, path in stores:
        cold = [time_cold(open_store, path, first, second) for first, second in itertools.pairwise(requests)]
        cold_times = [milliseconds(list(times)) for times in zip(*cold, strict=True)]
        read = open_store(path)
        expect(read(requests[0]) == expected, f"{name} gives the right passages")
        rows.append([name, *cold_times, milliseconds([time_warm(read, wanted) for wanted in requests])])
        del read
    print_table([f"{BATCH} passages of {count} long documents", "cold, with the opening", "the next 100", "warm"], rows)

    with slow_server(stem.parent) as url:
        runs = []
        for wanted in requests:
            read = in_a_batch(f"{url}/{archive.name}")
            server_counts(url)
            runs.append({"time": seconds(functools.partial(read, wanted)), **server_counts(url)})
            expect(read(wanted) == in_a_loop(archive)(wanted), "the passages by URL are right")
    requests_made, trips, read_bytes = (max(run[key] for run in runs) for key in ("requests", "round_trips", "bytes"))
    row = [
        "`passages`",
        milliseconds([run["time"] for run in runs]),
        requests_made,
        trips,
        f"{read_bytes / 1024:,.0f} KiB",
    ]
    print_table(["by URL, once open", "time", "most requests", "most round trips", "most bytes"], [row])


def compare_depths(stem: Path) -> None:
    """The same text in documents of 1 MB and of 1,000 characters, with one dictionary."""
    long = tunstore.open(stem.with_suffix(".tun"))
    short_path = stem.with_suffix(".short.tun")
    texts = (text[start : start + 1000] for text in long.values() for start in range(0, LONG_CHARS, 1000))
    records = ({"id": f"doc-{row:x}", "contents": text} for row, text in enumerate(texts))
    count = tunstore.build(records, short_path, dictionary=stem.with_suffix(".tun")).documents
    cases = [(in_a_batch(stem.with_suffix(".tun")), len(long), LONG_CHARS), (in_a_batch(short_path), count, 1000)]
    times: list[list[float]] = [[], []]
    for turn in range(2000):
        for (read, documents_in_it, length), own in zip(cases, times, strict=True):
            own.append(seconds(functools.partial(read, random_passages(turn, documents_in_it, length - PASSAGE_CHARS))))
    warm = [statistics.median(own[1000:]) / BATCH * 1e9 for own in times]
    print_table(["a warm passage of a long document", "of a short one"], [[f"{each:.0f} ns" for each in warm]])


def compare_contexts(segments: Path, folder: Path) -> None:
    """The peers hold each page whole, and are told where each context lies in it."""
    pages: dict[str, str] = {}
    places = {}
    with segments.open(encoding="utf-8") as lines:
        for record in map(json.loads, lines):
            page = record["docid"].rpartition("#")[0]
            pages[page] = pages.get(page, "").ljust(record["start_char"])[: record["start_char"]] + record["segment"]
            places[record["docid"]] = (len(pages) - 1, record["start_char"], record["end_char"])
    build_stores(iter(pages.values()), folder / "pages")
    tunstore.build(segments, folder / "segments.tun")
    archive = tunstore.open(folder / "segments.tun")
    peers = {
        "LMDB, and slices": from_lmdb(folder / "pages.lmdb"),
        "Lance, and slices": from_lance(folder / "pages.lance"),
    }

    def stretches(contexts: list[Any]) -> Wanted:
        return [(*places[context.ids[0]][:2], places[context.ids[-1]][2]) for context in contexts]

    ids = list(places)
    everything: list[Any] = archive.context(ids)
    expected = peers["LMDB, and slices"](stretches(everything))
    exact = sum(context.text == stretch for context, stretch in zip(everything, expected, strict=True))
    times: dict[str, list[float]] = {name: [] for name in ["`context`", *peers]}
    for turn in range(200):
        hits = random.Random(turn).sample(ids, BATCH)
        times["`context`"].append(seconds(functools.partial(archive.context, hits)))
        wanted = stretches(archive.context(hits))
        for name, read in peers.items():
            times[name].append(seconds(functools.partial(read, wanted)))
    print_table([f"{BATCH} contexts", "warm"], [[name, milliseconds(own)] for name, own in times.items()])
    print(f"{exact:,} of {len(ids):,} contexts are exactly the stretch of their page")


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    corpus, segments, folder = map(Path, sys.argv[1:])
    folder.mkdir(parents=True, exist_ok=True)
    build_stores(long_texts(corpus), folder / corpus.stem)
    compare_passages(folder / corpus.stem)
    compare_depths(folder / corpus.stem)
    compare_contexts(segments, folder)
