"""Fetching from a cold disk: tunstore beside LMDB and Lance, in time and in bytes read. Linux only.

usage: cold.py CORPUS.jsonl FOLDER      build the stores in FOLDER unless they are there, and compare them
       cold.py ARCHIVE.tun              tunstore alone

It needs tunstore; lmdb and pylance are installed into FOLDER. $BASELINE may name a folder with another build of the
tunstore package, which is then measured too.
"""

import json
import os
import random
import statistics
import struct
import subprocess
import sys
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from common import LANCE_FORMAT, documents, drop_from_cache, expect, files_of, print_table

PEERS = ["lmdb==3.0.*", "pylance==15.*"]
TURNS = 5
Key = int | str
Fetchers = tuple[Callable[[Any], object], Callable[[list[Any]], Sequence[object]]]


@dataclass
class Workload:
    name: str
    count: int
    batch: int = 0
    by_id: bool = False


@dataclass
class Store:
    name: str
    kind: str
    path: str
    access: str = "map"
    packages: str = ""


WORKLOADS = [
    Workload("the first document", 1),
    Workload("20, one by one", 20),
    Workload("1,000, one by one", 1000),
    Workload("1,000, in batches of 100", 1000, batch=100),
    Workload("1,000 by id", 1000, by_id=True),
    Workload("1,000 by id, in batches", 1000, batch=100, by_id=True),
    Workload("200,000, one by one", 200_000),
]


def opener(store: Store, by_id: bool) -> Callable[[], Fetchers]:
    """Imports the store's library. The function that it returns opens the store."""
    module: Any = __import__(store.kind)

    def open_tunstore() -> Fetchers:
        archive = module.open(store.path, **({} if store.access == "map" else {"access": store.access}))
        texts = archive.texts
        return (archive.__getitem__, archive.get_many) if by_id else (texts.__getitem__, texts.__getitems__)

    def open_lmdb() -> Fetchers:
        reading = module.open(store.path, readonly=True, lock=False, readahead=False).begin()

        def get_many(ordinals: list[int]) -> list[str]:
            keys = [struct.pack(">Q", ordinal) for ordinal in ordinals]
            return [text.decode() for _, text in reading.cursor().getmulti(keys)]

        return lambda ordinal: reading.get(struct.pack(">Q", ordinal)).decode(), get_many

    def open_lance() -> Fetchers:
        table = module.dataset(store.path)

        def take(ordinals: list[int]) -> Sequence[object]:
            texts: list[str] = table.take(ordinals, columns=["text"])["text"].to_pylist()
            return texts

        return lambda ordinal: take([ordinal])[0], take

    return {"tunstore": open_tunstore, "lmdb": open_lmdb, "lance": open_lance}[store.kind]


def bytes_read() -> int:
    return int(dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())["read_bytes"])


def run_here(store: Store, work: Workload, keys: list[Key]) -> tuple[float, int, int]:
    """Seconds, bytes read, and a checksum of the answers."""
    open_store = opener(store, work.by_id)
    answers = list[object]()
    before = bytes_read()
    start = time.perf_counter()
    get, get_many = open_store()
    if work.batch:
        for first in range(0, len(keys), work.batch):
            answers += get_many(keys[first : first + work.batch])
    else:
        answers += map(get, keys)
    return time.perf_counter() - start, bytes_read() - before, zlib.crc32(json.dumps(answers).encode())


def run_cold(store: Store, work: Workload, keys: list[Key]) -> tuple[float, int, int]:
    drop_from_cache(Path(store.path))
    job = json.dumps([asdict(store), asdict(work), keys])
    environment = {**os.environ, "PYTHONPATH": store.packages} if store.packages else None
    done = subprocess.run([sys.executable, __file__, "--job"], input=job, env=environment, text=True, stdout=-1)
    expect(done.returncode == 0, f"{store.name} answered")
    seconds, read, checksum = json.loads(done.stdout)
    return seconds, read, checksum


def build_lmdb(corpus: Path, path: Path) -> None:
    import lmdb

    with lmdb.open(str(path), map_size=1 << 40) as database, database.begin(write=True) as writing:
        for ordinal, (_, text) in enumerate(documents(corpus)):
            writing.put(struct.pack(">Q", ordinal), text.encode(), append=True)


def build_lance(corpus: Path, path: Path) -> None:
    import lance
    import pyarrow

    schema = pyarrow.schema({"text": pyarrow.string()})
    texts = (text for _, text in documents(corpus))

    def batches() -> Iterator[Any]:
        while some := list(islice(texts, 65_536)):
            yield pyarrow.record_batch([some], schema=schema)

    rows = pyarrow.RecordBatchReader.from_batches(schema, batches())
    # By default it starts a new file after a million rows, and has to open each.
    lance.write_dataset(rows, str(path), data_storage_version=LANCE_FORMAT, max_rows_per_file=1 << 30)


def build_tunstore(corpus: Path, store: Store) -> None:
    command = [sys.executable, "-c", "import sys, tunstore; tunstore.build(*sys.argv[1:])", str(corpus), store.path]
    subprocess.run(command, env={**os.environ, "PYTHONPATH": store.packages}, check=True)


def ours(path: Path) -> list[Store]:
    return [Store(f"tunstore, `{access}`", "tunstore", str(path), access) for access in ("map", "read")]


def with_peers(corpus: Path, folder: Path) -> list[Store]:
    packages = str(folder / "packages")
    if not Path(packages).exists():
        subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", "--target", packages, *PEERS], check=True)
    sys.path.insert(0, packages)
    stores = ours(folder / "a.tun")
    if baseline := os.environ.get("BASELINE"):
        stores.append(Store("baseline", "tunstore", str(folder / "baseline.tun"), packages=baseline))
    for store in stores:
        if not Path(store.path).exists():
            build_tunstore(corpus, store)
    for name, kind, build in (("LMDB", "lmdb", build_lmdb), ("Lance", "lance", build_lance)):
        if not (folder / kind).exists():
            build(corpus, folder / kind)
        stores.append(Store(name, kind, str(folder / kind), packages=packages))
    return stores


def requests(archive: str, work: Workload, turn: int) -> tuple[list[Key], int]:
    """Random keys, and the checksum of their texts."""
    import tunstore

    opened = tunstore.open(archive, access="read")
    rng = random.Random(f"{work.name} {turn}")
    records = opened.records.__getitems__(ordinals := rng.sample(range(len(opened.texts)), work.count))
    keys: list[Key] = [record[opened.id_field] for record in records] if work.by_id else [*ordinals]
    return keys, zlib.crc32(json.dumps([record[opened.fields[0]] for record in records]).encode())


def takes_part(store: Store, work: Workload) -> bool:
    """The peers have no ids; and the longest workload is about what a map comes to by itself."""
    return (store.kind == "tunstore" and (store.access == "map" or work.count <= 1000)) or not (
        work.by_id or work.count > 1000
    )


def compare(stores: list[Store]) -> None:
    rows = [
        [
            "file",
            *(f"{sum(file.stat().st_size for file in files_of(Path(store.path))) / 1e6:,.0f} MB" for store in stores),
        ]
    ]
    for work in WORKLOADS:
        runs: dict[str, list[tuple[float, int]]] = {store.name: [] for store in stores}
        for turn in range(TURNS if work.count <= 1000 else 3):
            keys, expected = requests(stores[0].path, work, turn)
            for store in (store for store in stores if takes_part(store, work)):
                seconds, read, checksum = run_cold(store, work, keys)
                expect(checksum == expected, f"{store.name} gave the right texts")
                runs[store.name].append((seconds / work.count, read // work.count))
        rows.append([work.name, *(cell(runs[store.name]) for store in stores)])
    print_table(["", *(store.name for store in stores)], rows)


def cell(runs: list[tuple[float, int]]) -> str:
    if not runs:
        return ""
    seconds, read = (statistics.median(column) for column in zip(*runs, strict=True))
    return f"{seconds * 1e6:,.1f} µs, {read / 1024:,.1f} KiB"


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--job"]:
            store, work, keys = json.load(sys.stdin)
            print(json.dumps(run_here(Store(**store), Workload(**work), keys)))
        case [corpus, folder]:
            Path(folder).mkdir(parents=True, exist_ok=True)
            compare(with_peers(Path(corpus), Path(folder)))
        case [archive]:
            compare(ours(Path(archive)))
        case _:
            sys.exit(__doc__)
