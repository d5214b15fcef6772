"""One turn of a conversation: fetching it from Python, and searching for a rare literal by its path.

usage: turns.py FOLDER CONVERSATIONS.jsonl=LIST.MEMBER...      such as tau2.jsonl=messages.content

It needs the tunstore package, pyarrow and duckdb.
"""

import functools
import random
import re
import sys
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import duckdb
import pyarrow
import pyarrow.parquet
from common import expect, print_table, seconds

import tunstore

BATCH = 100
TURNS = 30
LITERALS = 5


def best_seconds(*works: Callable[[], object]) -> list[float]:
    """The works take turns."""
    turns = [[seconds(work) for work in works] for _ in range(TURNS)]
    return [min(times) for times in zip(*turns, strict=True)]


def fetches(archive: tunstore.Archive, turns: str, member: str, index: int) -> list[str]:
    ids = random.Random(1).sample(list(archive), BATCH)
    path = f"{turns}[{index}].{member}"
    addresses = [f"{key}#field={path}" for key in ids]

    def from_records() -> list[Any]:
        return [record[turns][index][member] for record in archive.get_records(ids) if record]

    expect(archive.get_many(ids, field=path) == archive.passages(addresses) == from_records(), "the turns agree")
    times = best_seconds(from_records, lambda: archive.get_many(ids, field=path), lambda: archive.passages(addresses))
    return [f"{times[0] * 1e3:.2f}", *(f"{time * 1e3:.2f} ({times[0] / time:.1f})" for time in times[1:])]


def rare_words(texts: list[list[str | None]]) -> list[str]:
    """Words that at most three conversations have."""
    counts: Counter[str] = Counter()
    for conversation in texts:
        counts.update(set(re.findall(r"[A-Za-z]{8,16}", " ".join(filter(None, conversation)))))
    return random.Random(1).sample(sorted(word for word, count in counts.items() if count <= 3), LITERALS)


def searches(archive: tunstore.Archive, turns: str, member: str, parquet: Path) -> list[str]:
    """Parquet has a column with just that member of each turn, which is the least that DuckDB could read."""
    texts = [[turn.get(member) for turn in record[turns]] for record in archive.records]
    pyarrow.parquet.write_table(pyarrow.table({"id": list(archive), "texts": texts}), parquet, compression="zstd")
    connection = duckdb.connect()

    def ours(word: str, field: str) -> set[str]:
        return {match.id for match in archive.search(word, field=field)}

    def theirs(word: str) -> set[str]:
        query = "select id from (select id, unnest(texts) as text from read_parquet(?)) where contains(text, ?)"
        return {key for (key,) in connection.execute(query, [str(parquet), word]).fetchall()}

    totals = [0.0] * 3
    for word in rare_words(texts):
        by_path = functools.partial(ours, word, f"{turns}[].{member}")
        expect(by_path() == theirs(word), "the searches agree")
        times = best_seconds(by_path, functools.partial(ours, word, turns), functools.partial(theirs, word))
        totals = [total + time for total, time in zip(totals, times, strict=True)]
    return [f"{total / LITERALS * 1e3:.1f}" for total in totals]


def main(folder: Path, names: list[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    fetch_rows = []
    search_rows = []
    for name in names:
        lines, _, path = name.partition("=")
        turns, member = path.split(".")
        stem = Path(lines).stem
        tunstore.build(lines, folder / f"{stem}.tun")
        archive = tunstore.open(folder / f"{stem}.tun")
        archive.warm()
        fetch_rows += [[f"`{stem}`, turn {index}", *fetches(archive, turns, member, index)] for index in (1, -1)]
        search_rows.append([f"`{stem}`", *searches(archive, turns, member, folder / f"{stem}.parquet")])
    print_table(
        ["100 turns, ms", "`get_records`, and indexing", "`get_many` by path", "`passages` by address"], fetch_rows
    )
    print_table(["a rare word, ms", "by path", "in the whole field", "DuckDB on Parquet"], search_rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
