"""Fetching by id from Python: tunstore beside the ir_datasets docstore, Hugging Face datasets and SQLite.

usage: python_stores.py CORPUS.jsonl      (needs tunstore, ir_datasets and datasets)
"""

import functools
import random
import sqlite3
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import datasets
from common import documents, expect, print_table, seconds
from ir_datasets.formats import GenericDoc
from ir_datasets.indices import PickleLz4FullStore

import tunstore

BATCH = 100


class Store(NamedTuple):
    get: Callable[[str], object]
    get_many: Callable[[list[str]], Sequence[object]]


def with_tunstore(texts: dict[str, str], folder: Path) -> Store:
    tunstore.build(({"id": key, "text": text} for key, text in texts.items()), folder / "a.tun")
    archive = tunstore.open(folder / "a.tun")
    return Store(archive.__getitem__, archive.get_many)


def with_ir_datasets(texts: dict[str, str], folder: Path) -> Store:
    def all_documents() -> Any:
        return (GenericDoc(key, text) for key, text in texts.items())

    store = PickleLz4FullStore(str(folder / "store"), all_documents, GenericDoc, "doc_id", ["doc_id"])
    store.build()

    def get_many(ids: list[str]) -> list[str]:
        found = store.get_many(ids, "text")
        return [found[key] for key in ids]

    return Store(functools.partial(store.get, field="text"), get_many)


def with_datasets(texts: dict[str, str], folder: Path) -> Store:
    """It has no ids, so it gets a dict of them in memory; and its Arrow column is read directly, the fastest way."""
    datasets.Dataset.from_dict({"id": list(texts), "text": list(texts.values())}).save_to_disk(str(folder))
    column = datasets.load_from_disk(str(folder)).data.column("text").combine_chunks()
    rows = {key: row for row, key in enumerate(texts)}
    return Store(lambda key: column[rows[key]].as_py(), lambda ids: column.take([rows[key] for key in ids]).to_pylist())


def with_sqlite(texts: dict[str, str], folder: Path) -> Store:
    database = sqlite3.connect(folder / "a.db")
    database.execute("create table docs (id text primary key, text text)")
    database.executemany("insert into docs values (?, ?)", texts.items())
    database.commit()
    database.executescript("pragma mmap_size = 4000000000; pragma locking_mode = exclusive")

    def get_many(ids: list[str]) -> list[str]:
        found = dict(database.execute(f"select id, text from docs where id in ({','.join('?' * len(ids))})", ids))
        return [found[key] for key in ids]

    return Store(lambda key: database.execute("select text from docs where id = ?", (key,)).fetchone()[0], get_many)


def time_each(fetch: Callable[[Any], object], requests: Sequence[object]) -> float:
    def fetch_all() -> None:
        for request in requests:
            fetch(request)

    return seconds(fetch_all)


def main(corpus: Path, work: Path) -> None:
    texts = dict(documents(corpus))
    rng = random.Random(1)
    stores = {}
    makers = {
        "tunstore": with_tunstore,
        "ir_datasets": with_ir_datasets,
        "datasets": with_datasets,
        "SQLite": with_sqlite,
    }
    for name, make in makers.items():
        (work / name).mkdir()
        stores[name] = make(texts, work / name)
    keys = list(texts)
    best = dict.fromkeys(stores, (1.0, 1.0))
    for _ in range(12):
        for name, store in stores.items():
            # New strings, as a request would bring.
            singles, others = (" ".join(rng.choices(keys, k=50 * BATCH)).split() for _ in range(2))
            batches = [others[start : start + BATCH] for start in range(0, len(others), BATCH)]
            single = time_each(store.get, singles) / len(singles)
            many = time_each(store.get_many, batches) / len(others)
            best[name] = (min(best[name][0], single), min(best[name][1], many))
            expect(all(store.get(key) == texts[key] for key in singles), f"{name} is right")
            expect(all(store.get_many(ids) == [texts[key] for key in ids] for ids in batches), f"{name} is right")
    raw = sum(len(text.encode()) for text in texts.values())
    sizes = {name: sum(file.stat().st_size for file in (work / name).rglob("*") if file.is_file()) for name in stores}
    rows = [(name, f"{sizes[name] / raw:.3f}", *(f"{time * 1e6:.2f} µs" for time in best[name])) for name in stores]
    print_table(["store", "disk over raw text", "one `get`", "a document in a batch of 100"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(folder))
