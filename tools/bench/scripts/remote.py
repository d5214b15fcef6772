"""Behind a loopback server that adds 50 ms to each request: tunstore beside Lance, and Parquet through DuckDB.

usage: remote.py CORPUS.jsonl FOLDER

It needs tunstore and pylance; and duckdb, duckdb-extensions and duckdb-extension-httpfs, all three of one version.
FOLDER keeps the stores.
"""

import random
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import duckdb
import duckdb_extensions
import lance
import pyarrow
import pyarrow.parquet
from cold import build_lance
from common import TUNSTORE, documents, expect, print_table, seconds, server_counts, slow_server

import tunstore

TURNS = 5
BATCH = 100
LONG_BYTES = 100_000_000
Read = Callable[[], object]
Case = Callable[[random.Random], tuple[Read, object]]


def prepare(corpus: Path, bucket: Path) -> None:
    bucket.mkdir(parents=True, exist_ok=True)
    if not (bucket / "a.tun").exists():
        tunstore.build(corpus, bucket / "a.tun")
    if not (bucket / "lance").exists():
        build_lance(corpus, bucket / "lance")
    if not (bucket / "long.tun").exists():
        text = "".join(text for _, text in islice(documents(corpus), 1_000_000)).encode()[:LONG_BYTES]
        tunstore.build([{"id": "long", "text": text}], bucket / "long.tun", dictionary=bucket / "a.tun")
    if not (bucket / "a.parquet").exists():
        local = tunstore.open(bucket / "a.tun")
        schema = pyarrow.schema({"n": "int64", "text": "string"})
        # Small row groups, in the order of the key, are the best case for picking rows.
        with pyarrow.parquet.ParquetWriter(bucket / "a.parquet", schema, compression="zstd") as writer:
            for start in range(0, len(local), 2048):
                texts = local.texts[start : start + 2048]
                writer.write_table(pyarrow.table([range(start, start + len(texts)), texts], schema=schema))


def cases(url: str, bucket: Path) -> Iterator[tuple[str, Case]]:
    """Each case does what is not measured, and returns the read with its right answer."""
    local = tunstore.open(bucket / "a.tun")
    far = f"{url}/bucket/a.tun"

    def pick(rng: random.Random, count: int) -> tuple[list[int], list[str], list[str]]:
        ordinals = sorted(rng.sample(range(len(local)), count))
        return ordinals, [record[local.id_field] for record in local.records[ordinals]], local.texts[ordinals]

    def first(rng: random.Random) -> tuple[Read, object]:
        _, ids, texts = pick(rng, 1)
        return lambda: tunstore.open(far)[ids[0]], texts[0]

    def later(rng: random.Random) -> tuple[Read, object]:
        texts = tunstore.open(far).texts
        ordinal = rng.randrange(len(local))
        expect(texts[0] == local.texts[0], "the first text is right")
        return lambda: texts[ordinal], local.texts[ordinal]

    def passage(rng: random.Random) -> tuple[Read, object]:
        archive = tunstore.open(f"{url}/bucket/long.tun")
        start = rng.randrange(LONG_BYTES - 256)
        expected = tunstore.open(bucket / "long.tun").get_bytes("long", start, start + 256)
        return lambda: archive.get_bytes("long", start, start + 256), expected

    def by_id(rng: random.Random) -> tuple[Read, object]:
        archive = tunstore.open(far)
        (_, ids, texts) = pick(rng, BATCH)
        return lambda: archive.get_many(ids), texts

    def by_ordinal(rng: random.Random) -> tuple[Read, object]:
        archive = tunstore.open(far)
        (ordinals, _, texts) = pick(rng, BATCH)
        return lambda: archive.texts[ordinals], texts

    def with_lance(rng: random.Random, is_first: bool) -> tuple[Read, object]:
        options = {"endpoint": url, "allow_http": "true", "region": "none", "access_key_id": "a"}
        table = lance.dataset("s3://bucket/lance", storage_options={**options, "secret_access_key": "b"})
        ordinals, _, texts = pick(rng, BATCH)
        if not is_first:
            table.take(pick(rng, BATCH)[0])
        return lambda: table.take(ordinals)["text"].to_pylist(), texts

    def with_duckdb(rng: random.Random) -> tuple[Read, object]:
        database: Any = duckdb.connect(config={"threads": 64, "autoinstall_known_extensions": False})
        duckdb_extensions.import_extension("httpfs", con=database)
        database.execute("load httpfs")
        database.execute("set parquet_metadata_cache = true")
        database.execute(f"create view t as from '{url}/bucket/a.parquet'")
        ordinals, _, texts = pick(rng, BATCH)
        query = f"select text from t where n in {tuple(ordinals)} order by n"
        return lambda: [text for (text,) in database.execute(query).fetchall()], texts

    yield "open, and the first document by id", first
    yield "a later document by ordinal", later
    yield "256 bytes of a 100 MB document, once open", passage
    yield "a first batch of 100 by id", by_id
    yield "the same by ordinal", by_ordinal
    yield "Lance's `take` of those", lambda rng: with_lance(rng, True)
    yield "Lance's, after another batch", lambda rng: with_lance(rng, False)
    yield "Parquet through DuckDB", with_duckdb


def measure(url: str, name: str, case: Case) -> list[str]:
    runs = []
    for turn in range(1 if "DuckDB" in name else TURNS):
        (read, expected) = case(random.Random(turn))
        answers = list[object]()
        server_counts(url)
        time = seconds(lambda read=read, answers=answers: answers.append(read()))  # type: ignore[misc]
        runs.append({"time": time, **server_counts(url)})
        expect(answers == [expected], f"{name} is right")
    time, requests = (statistics.median(run[key] for run in runs) for key in ("time", "requests"))
    trips, most = (max(run[key] for run in runs) for key in ("round_trips", "bytes"))
    return [name, f"{time * 1e3:,.0f} ms", f"{requests:,.0f}", str(trips), f"{most / 1024:,.0f} KiB"]


def export_seconds(location: str | Path) -> float:
    return seconds(lambda: subprocess.run([TUNSTORE, "export", location], stdout=subprocess.DEVNULL, check=True))


def main(corpus: Path, folder: Path) -> None:
    prepare(corpus, bucket := folder / "bucket")
    with slow_server(folder) as url:
        rows = [measure(url, name, case) for name, case in cases(url, bucket)]
        print_table(["", "time", "requests", "most round trips", "most bytes"], rows)
        turns = [[export_seconds(place) for place in (bucket / "a.tun", f"{url}/bucket/a.tun")] for _ in range(2)]
        print_table(
            ["`export`, from the file", "from the server"],
            [[f"{min(times):.2f} s" for times in zip(*turns, strict=True)]],
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
