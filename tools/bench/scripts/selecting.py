"""`export --where`, `count --by` and `merge --add-fields`, beside DuckDB on Parquet with zstd.

usage: selecting.py CORPUS.jsonl FOLDER

The corpus's texts get made-up fields in the forms that FineWeb has, until the fields hold a gigabyte. tunstore is timed
as a whole command. DuckDB is timed inside this process, on a connection that is open and has Parquet's metadata cached.
"""

import functools
import json
import random
import statistics
import subprocess
import sys
import uuid
from collections.abc import Callable
from pathlib import Path

import duckdb
from common import TUNSTORE, documents, expect, print_table, seconds, tunstore

FIELD_BYTES = 1_000_000_000
TURNS = 5
LANGUAGES = ["en", "de", "fr", "es", "ru", "zh", "ja", "it", "nl", "pt", "pl", "ar"]
# One row in a hundred has a lower score.
CONDITION = "language_score<0.6733"


def write_records(corpus: Path, records: Path, scores: Path) -> None:
    dice = random.Random(4)
    weights = [1 / rank**2 for rank in range(1, len(LANGUAGES) + 1)]
    field_bytes = 0
    score_lines = []
    with records.open("w") as lines:
        for number, (name, text) in enumerate(documents(corpus)):
            dump = f"CC-MAIN-2019-{35 + number // 400_000}"
            clock = f"{dice.randrange(24):02}:{dice.randrange(60):02}:{dice.randrange(60):02}"
            fields = {
                "text": text,
                "dump": dump,
                "url": f"https://www.site{dice.randrange(50_000)}.example/{name}",
                "date": f"2019-08-{dice.randrange(17, 27)}T{clock}Z",
                "file_path": f"s3://crawl/{dump}/segments/{number // 9000:03}/warc/{number // 900:05}.warc.gz",
                "language": dice.choices(LANGUAGES, weights)[0],
                "language_score": round(1 - dice.random() ** 2 / 3, 6),
                "token_count": len(text) // 4,
            }
            key = f"<urn:uuid:{uuid.UUID(int=dice.getrandbits(128), version=4)}>"
            lines.write(json.dumps({"id": key, **fields}) + "\n")
            score_lines.append(json.dumps({"id": key, "quality": round(5 * dice.random(), 4)}) + "\n")
            field_bytes += sum(len(str(value).encode()) for value in fields.values())
            if field_bytes >= FIELD_BYTES:
                break
    expect(field_bytes >= FIELD_BYTES, "the corpus has enough text")
    # A table in the archive's own order would be easier to join.
    dice.shuffle(score_lines)
    scores.write_text("".join(score_lines))


def run(command: list[str | Path]) -> None:
    subprocess.run([TUNSTORE, *command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)


def peak_mebibytes(command: list[str | Path]) -> int:
    """A child of this process would begin with this process's peak, so a small one starts it."""
    measure = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], capture_output=True, check=True);"
    measure += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss >> 10)"
    return int(subprocess.check_output([sys.executable, "-S", "-c", measure, TUNSTORE, *command]))


def medians(works: list[Callable[[], object]]) -> list[float]:
    """They take turns, and the first turn only warms the caches."""
    turns = [[seconds(work) for work in works] for _ in range(1 + TURNS)]
    return [statistics.median(own) for own in zip(*turns[1:], strict=True)]


def main(corpus: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    names = ["crawl.jsonl", "scores.jsonl", "crawl.tun", "crawl.parquet", "ours.jsonl", "theirs.jsonl", "merged.tun"]
    records, scores, archive, parquet, ours, theirs, merged = (folder / name for name in names)
    database = duckdb.connect()
    database.execute("set parquet_metadata_cache = true")
    if not scores.exists():
        write_records(corpus, records, scores)
    if not archive.exists():
        run(["build", records, "-o", archive])
    if not parquet.exists():
        database.execute(f"copy (from read_json('{records}')) to '{parquet}' (compression zstd)")

    def query(sql: str) -> list[tuple[object, ...]]:
        return list(database.execute(sql).fetchall())

    rows = []

    def compare(task: str, command: list[str | Path], peer: str, work: Callable[[], object]) -> None:
        own, other = medians([functools.partial(run, command), work])
        rows.append(
            [task, f"{1000 * own:.0f}", peak_mebibytes(command), peer, f"{1000 * other:.0f}", f"{own / other:.2f}"]
        )

    export: list[str | Path] = ["export", archive, "--where", CONDITION, "--field", "text", "-o", ours]
    copy = f"copy (select id, text from '{parquet}' where {CONDITION}) to '{theirs}'"
    compare("export 1% of the texts", export, "DuckDB", functools.partial(query, copy))
    exported = [list(map(json.loads, path.read_bytes().splitlines())) for path in (ours, theirs)]
    expect(exported[0] == exported[1], "both export the same records")
    for label in ["language", "dump", "file_path"]:
        sql = f"select count(*), {label} from '{parquet}' group by all order by 1 desc, 2"
        count: list[str | Path] = ["count", archive, "--by", label]
        compare(f"count by `{label}`", count, "DuckDB", functools.partial(query, sql))
        expect(tunstore(*count).splitlines() == [f"{n}\t{value}" for n, value in query(sql)], "the counts agree")
    add: list[str | Path] = ["merge", archive, "--add-fields", scores, "-o", merged]
    plain: list[str | Path] = ["merge", archive, "-o", merged]
    compare("add a column of numbers", add, "plain `merge`", functools.partial(run, plain))
    total = int(tunstore("count", merged, "--where", "quality>=0"))
    expect([(total,)] == query(f"select count(*) from '{parquet}'"), "each record has its score")

    print(f"{total} records, of which {len(exported[0])} are exported")
    own_size, other_size = (path.stat().st_size / 1e6 for path in (archive, parquet))
    print(f"the archive has {own_size:.0f} MB, and the Parquet file {other_size:.0f}\n")
    print_table(["task", "ms", "peak MiB", "peer", "its ms", "our time over the peer's"], rows)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]))
