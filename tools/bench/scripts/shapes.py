"""Collections of records: their sizes beside gzip, Parquet, Lance and LMDB, and whole records from a disk and a URL.

usage: shapes.py sizes FOLDER COLLECTION.jsonl...
       shapes.py records FOLDER COLLECTION.jsonl      the collection is repeated to ten times its size first

It needs tunstore, pyarrow, pylance and lmdb. FOLDER keeps the stores.
The cold figures need Linux.
"""

import functools
import gzip
import json
import random
import statistics
import string
import struct
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from cold import bytes_read
from common import LANCE_FORMAT, drop_from_cache, expect, files_of, print_table, seconds, server_counts, slow_server

COPIES = 10
COLD_RECORDS = 300
COLD_TURNS = 15
URL_RECORDS = 100
URL_TURNS = 5
Record = dict[str, Any]


def records_of(collection: Path) -> Iterator[Record]:
    with collection.open(encoding="utf-8") as lines:
        yield from map(json.loads, lines)


def megabytes(path: Path) -> str:
    return f"{sum(file.stat().st_size for file in files_of(path)) / 1e6:.2f}"


def build_lmdb(collection: Path, path: Path) -> None:
    """Each record is its line of JSON, under its row number."""
    import lmdb

    database = lmdb.open(str(path), map_size=1 << 40)
    with database, database.begin(write=True) as writing, collection.open("rb") as lines:
        for row, line in enumerate(lines):
            writing.put(struct.pack(">Q", row), line, append=True)


def sizes_of(collection: Path, folder: Path) -> list[str]:
    import lance
    import pyarrow.json
    import pyarrow.parquet

    import tunstore

    kinds = ("tun", "smallest.tun", "unshared.tun", "gz", "parquet", "lance", "lmdb")
    paths = {kind: folder / f"{collection.stem}.{kind}" for kind in kinds}
    tunstore.build(collection, paths["tun"])
    tunstore.build(collection, paths["smallest.tun"], smallest=True)
    tunstore.build(collection, paths["unshared.tun"], no_sharing=True)
    for kind in kinds[:3]:
        stored = tunstore.open(paths[kind]).records
        expect(list(stored) == list(records_of(collection)), f"{paths[kind]} holds the records")
    paths["gz"].write_bytes(gzip.compress(collection.read_bytes()))
    table = pyarrow.json.read_json(collection)
    pyarrow.parquet.write_table(table, paths["parquet"], compression="zstd")
    if not paths["lance"].exists():
        zstd = {"lance-encoding:compression": "zstd"}
        schema = pyarrow.schema([field.with_metadata(zstd) for field in table.schema])
        lance.write_dataset(table, paths["lance"], data_storage_version=LANCE_FORMAT)
        compressed = folder / f"{collection.stem}.zstd.lance"
        lance.write_dataset(table.cast(schema), compressed, data_storage_version=LANCE_FORMAT)
        build_lmdb(collection, paths["lmdb"])
    sizes = {kind: megabytes(path) for kind, path in paths.items()}
    sizes["lance"] = min(sizes["lance"], megabytes(folder / f"{collection.stem}.zstd.lance"), key=float)
    return [f"`{collection.stem}`", megabytes(collection), *sizes.values()]


def write_copies(collection: Path, path: Path) -> None:
    """Each copy swaps `z` with a letter of its own and has new ids, so that the copies do not repeat each other."""
    with path.open("w", encoding="utf-8") as out:
        for copy in range(COPIES):
            letter = string.ascii_lowercase[copy]
            swap = str.maketrans(letter + "z", "z" + letter)
            for record in records_of(collection):
                changed = {name: text.translate(swap) for name, text in record.items() if isinstance(text, str)}
                id_field = next(iter(record))
                changed[id_field] = f"{copy}_{record[id_field]}"
                out.write(json.dumps(record | changed, ensure_ascii=False) + "\n")


def read_cold_here(kind: str, path: str, rows: list[int]) -> tuple[float, int, list[object]]:
    """Seconds, bytes read and the answers, with the opening counted."""
    module: Any = __import__(kind)
    before = bytes_read()
    start = time.perf_counter()
    if kind == "lmdb":
        reading = module.open(path, readonly=True, lock=False, readahead=False).begin()
        answers = [json.loads(reading.get(struct.pack(">Q", row))) for row in rows]
    else:
        records = module.open(path).records
        answers = [records[row] for row in rows]
    return time.perf_counter() - start, bytes_read() - before, answers


def compare_cold(stores: dict[str, Path], count: int) -> None:
    runs: dict[str, list[tuple[float, int]]] = {kind: [] for kind in stores}
    for turn in range(COLD_TURNS):
        rows = random.Random(turn).sample(range(count), COLD_RECORDS)
        answers = []
        for kind, path in stores.items():
            drop_from_cache(path)
            job = json.dumps([kind, str(path), rows])
            done = subprocess.run([sys.executable, __file__, "--job"], input=job, text=True, stdout=-1, check=True)
            took, read, answer = json.loads(done.stdout)
            runs[kind].append((took / COLD_RECORDS, read / COLD_RECORDS))
            answers.append(answer)
        expect(all(answer == answers[0] for answer in answers), "the stores give the same records")
    table = []
    for kind, path in stores.items():
        took, read = (statistics.median(column) for column in zip(*runs[kind], strict=True))
        table.append([kind, megabytes(path), f"{took * 1e6:.0f} µs", f"{read / 1024:.1f} KiB"])
    print_table(["a record from a cold disk", "file MB", "time", "read"], table)


def compare_by_url(archive: Path) -> None:
    import tunstore

    local = tunstore.open(archive)
    reads: dict[str, Callable[[Any, list[int]], object]] = {
        "100 texts": lambda opened, rows: opened.texts[rows],
        "100 records": lambda opened, rows: opened.records[rows],
    }
    table = []
    with slow_server(archive.parent) as url:
        for name, read in reads.items():
            runs = []
            for turn in range(URL_TURNS):
                rows = random.Random(turn).sample(range(len(local)), URL_RECORDS)
                far = tunstore.open(f"{url}/{archive.name}")
                server_counts(url)
                took = seconds(functools.partial(read, far, rows))
                runs.append({"time": took, **server_counts(url)})
                expect(read(far, rows) == read(local, rows), f"{name} are right")
            took = statistics.median(run["time"] for run in runs)
            requests, trips, read_bytes = (
                max(run[key] for run in runs) for key in ("requests", "round_trips", "bytes")
            )
            table.append([name, f"{took * 1e3:.0f} ms", requests, trips, f"{read_bytes / 1024:,.0f} KiB"])
    print_table(["by URL, once open", "time", "most requests", "most round trips", "most bytes"], table)


def compare_records(collection: Path, folder: Path) -> None:
    import tunstore

    copies = folder / f"{collection.stem}-{COPIES}.jsonl"
    archive = copies.with_suffix(".tun")
    database = copies.with_suffix(".lmdb")
    if not copies.exists():
        write_copies(collection, copies)
        build_lmdb(copies, database)
    took = seconds(lambda: tunstore.build(copies, archive))
    count = len(tunstore.open(archive))
    print_table(["records", "JSON MB", "build"], [[count, megabytes(copies), f"{took:.1f} s"]])
    compare_cold({"tunstore": archive, "lmdb": database}, count)
    compare_by_url(archive)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--job"]:
            print(json.dumps(read_cold_here(*json.load(sys.stdin))))
        case ["sizes", folder, *collections]:
            Path(folder).mkdir(parents=True, exist_ok=True)
            header = ["MB", "JSON", "default", "`--smallest`", "`--no-sharing`", "gzip", "Parquet", "Lance", "LMDB"]
            rows = [sizes_of(Path(collection), Path(folder)) for collection in collections]
            print_table(header, rows)
        case ["records", folder, collection]:
            Path(folder).mkdir(parents=True, exist_ok=True)
            compare_records(Path(collection), Path(folder))
        case _:
            sys.exit(__doc__)
