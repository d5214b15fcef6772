"""Real collections as whole files and whole commands: sizes, builds, searches, cold pages and round trips.

usage: real.py FOLDER OTHER_BINARY COLLECTION.jsonl[=TEXT_FIELD]...

It needs pyarrow, gzip, xz, rg and fincore. FOLDER keeps the archives, for `tunstore-bench peers`.
OTHER_BINARY is an earlier release.
"""

import contextlib
import functools
import json
import math
import random
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pyarrow
import pyarrow.json
import pyarrow.parquet
from common import TUNSTORE, drop_from_cache, expect, print_table, seconds, server_counts, slow_server

BUILDS = 3
SEARCHES = 15
LITERALS = 5
COLD_RECORDS = 40
PAGE = 4096
BATCH = 100


@dataclass
class Collection:
    lines: Path
    flags: list[str]
    folder: Path

    @property
    def name(self) -> str:
        return f"`{self.lines.stem}`"

    @property
    def smallest_and_xz(self) -> tuple[Path, Path]:
        stem = self.folder / "smallest" / self.lines.stem
        return stem.with_suffix(".tun"), stem.with_suffix(".xz")

    def archive(self, binary: str) -> Path:
        return self.folder / ("" if binary == TUNSTORE else "other") / f"{self.lines.stem}.tun"


def run(*command: str | Path) -> bytes:
    done = subprocess.run(command, capture_output=True, check=False)
    # A search that finds nothing exits with 1.
    expect(done.returncode in (0, 1), f"{command} succeeded: {done.stderr!r}")
    return done.stdout


def build(binary: str, collection: Collection, archive: Path, *flags: str) -> float:
    archive.parent.mkdir(parents=True, exist_ok=True)
    archive.unlink(missing_ok=True)
    return seconds(lambda: run(binary, "build", collection.lines, "-o", archive, *collection.flags, *flags))


def build_seconds(binaries: list[str], collection: Collection) -> list[float]:
    """The best of a few turns for each binary."""
    turns = [[build(binary, collection, collection.archive(binary)) for binary in binaries] for _ in range(BUILDS)]
    return [min(times) for times in zip(*turns, strict=True)]


def parquet_bytes(lines: Path) -> int:
    """The smaller of two tables: with nested values as Arrow's own types, and as JSON."""
    records = [json.loads(line) for line in lines.read_bytes().splitlines()]
    names = dict.fromkeys(name for record in records for name in record)
    tables = [pyarrow.table({name: [as_cell(record.get(name)) for record in records] for name in names})]
    # Nested values of mixed types fit no schema.
    with contextlib.suppress(pyarrow.ArrowException):
        tables.append(pyarrow.json.read_json(lines, pyarrow.json.ReadOptions(block_size=1 << 26)))
    found = []
    for table in tables:
        sink = pyarrow.BufferOutputStream()
        with contextlib.suppress(pyarrow.ArrowNotImplementedError):
            pyarrow.parquet.write_table(table, sink, compression="zstd", compression_level=19)
            found.append(int(sink.tell()))
    return min(found)


def as_cell(value: object) -> str | None:
    return value if value is None or isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def beside_xz(collection: Collection) -> list[str]:
    """The times to write and to read all of `--smallest` and of xz. It leaves both files."""
    archive, xz = collection.smallest_and_xz
    writes = [build(TUNSTORE, collection, archive, "--smallest")]
    writes.append(seconds(lambda: xz.write_bytes(run("xz", "-9c", "-T0", collection.lines))))
    reads = []
    for command in ([TUNSTORE, "export", "--threads", "1", str(archive)], ["xz", "-dc", "-T1", str(xz)]):
        read = functools.partial(subprocess.run, command, stdout=subprocess.DEVNULL, check=True)
        reads.append(min(seconds(read) for _ in range(BUILDS)))
    xz_speed = collection.lines.stat().st_size / 1e6 / reads[1]
    return [
        collection.name,
        *(f"{time:.1f}" for time in writes),
        *(f"{time * 1e3:.0f}" for time in reads),
        f"{xz_speed:.0f}",
    ]


def sizes(collection: Collection) -> list[int]:
    lines = collection.lines
    fast = collection.folder / "fast" / f"{lines.stem}.tun"
    build(TUNSTORE, collection, fast, "--fast")
    smallest, xz = collection.smallest_and_xz
    files = [path.stat().st_size for path in (lines, fast, collection.archive(TUNSTORE), smallest)]
    return [*files, len(run("gzip", "-9c", lines)), parquet_bytes(lines), xz.stat().st_size]


def rare_words(archive: Path) -> list[str]:
    """Words of the main text that at most a few documents have."""
    rng = random.Random(1)
    ids = run(TUNSTORE, "ls", archive).decode().splitlines()
    found: list[str] = []
    for turn in range(1000):
        words = re.findall(rb"[A-Za-z_]{8,16}", run(TUNSTORE, "get", archive, "--", rng.choice(ids))) or [b"xylophone"]
        word = rng.choice(words).decode()
        if run(TUNSTORE, "grep", "-lF", word, archive).count(b"\n") <= max(len(ids) // 100, turn // 10):
            found.append(word)
        if len(found) == LITERALS:
            break
    return found


def search_seconds(collection: Collection) -> list[float]:
    """For tunstore and ripgrep: the mean over some rare words of the best time."""
    archive = collection.archive(TUNSTORE)
    words = rare_words(archive)
    totals = [0.0, 0.0]
    for word in words:
        ours = functools.partial(run, TUNSTORE, "grep", "-cF", word, archive)
        theirs = functools.partial(run, "rg", "-cF", word, collection.lines)
        turns = [[seconds(ours), seconds(theirs)] for _ in range(SEARCHES)]
        totals = [total + min(times) for total, times in zip(totals, zip(*turns, strict=True), strict=True)]
    return [total / len(words) for total in totals]


def some_ordinals(binary: str, archive: Path, count: int) -> list[str]:
    documents = json.loads(run(binary, "info", archive, "--json"))["documents"]
    return [str(ordinal) for ordinal in random.Random(1).sample(range(documents), count)]


def cold_pages(binary: str, archive: Path) -> float:
    """How many pages of the file a new process reads for one whole record, with those of the dictionaries."""
    total = 0
    for ordinal in some_ordinals(binary, archive, COLD_RECORDS):
        drop_from_cache(archive)
        run(binary, "get", archive, "--ordinal", "--json", ordinal)
        total += int(run("fincore", "--raw", "--noheadings", "--output", "PAGES", archive))
    return total / COLD_RECORDS


def model_pages(binary: str, archive: Path) -> float:
    return float(json.loads(run(binary, "info", archive, "--json"))["sections"]["model"]) / PAGE


def round_trips(binary: str, collection: Collection, url: str) -> int:
    archive = collection.archive(binary)
    ordinals = some_ordinals(binary, archive, BATCH)
    server_counts(url)
    texts = run(binary, "get", f"{url}/{archive.relative_to(collection.folder)}", "--ordinal", *ordinals)
    expect(texts == run(binary, "get", archive, "--ordinal", *ordinals), "the URL gives the file's texts")
    return server_counts(url)["round_trips"]


def costs(collection: Collection, other: str, url: str) -> list[str]:
    binaries = [TUNSTORE, other]
    builds = build_seconds(binaries, collection)
    ours, ripgrep = search_seconds(collection)
    archives = [(binary, collection.archive(binary)) for binary in binaries]
    pages = [cold_pages(*pair) - model_pages(*pair) for pair in archives]
    trips = [round_trips(binary, collection, url) for binary in binaries]
    return [
        collection.name,
        f"{builds[0]:.1f} ({builds[1]:.1f})",
        f"{ours * 1e3:.1f}",
        f"{ripgrep * 1e3:.1f}",
        f"{pages[0]:.0f} ({pages[1]:.0f})",
        f"{trips[0]} ({trips[1]})",
    ]


def main(folder: Path, other: str, names: list[str]) -> None:
    collections = []
    for name in names:
        path, _, field = name.partition("=")
        collections.append(Collection(Path(path), ["--text-field", field] if field else [], folder))
    folder.mkdir(parents=True, exist_ok=True)
    with slow_server(folder) as url:
        rows = [costs(collection, other, url) for collection in collections]
    print_table(["", "build, s", "search, ms", "ripgrep, ms", "cold pages", "round trips"], rows)

    rows = [beside_xz(collection) for collection in collections]
    print_table(["", "`--smallest`, s", "`xz -9`, s", "`export`, ms", "`xz -d`, ms", "`xz -d`, MB/s"], rows)

    all_sizes = [sizes(collection) for collection in collections]
    rows = [[one.name, *(f"{size / 1e6:.2f}" for size in own)] for one, own in zip(collections, all_sizes, strict=True)]
    over_xz = zip(*([math.log(size / own[-1]) for size in own] for own in all_sizes), strict=True)
    rows.append(["geometric mean, over xz", *(f"{math.exp(sum(logs) / len(logs)):.2f}" for logs in over_xz)])
    print_table(["MB", "JSON", "`--fast`", "default", "`--smallest`", "gzip", "Parquet", "xz"], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], sys.argv[3:])
