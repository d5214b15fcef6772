"""What the benchmark scripts share."""

import json
import os
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

TUNSTORE = os.environ.get("TUNSTORE", str(Path(__file__).parents[3] / "target/release/tunstore"))


def documents(corpus: Path) -> Iterator[tuple[str, str]]:
    with corpus.open(encoding="utf-8") as lines:
        for record in map(json.loads, lines):
            yield record["id"], record["contents"]


def tunstore(*arguments: str | Path) -> str:
    return subprocess.run([TUNSTORE, *arguments], check=True, capture_output=True, text=True).stdout


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def expect(holds: bool, claim: str) -> None:
    if not holds:
        raise SystemExit(f"not so: {claim}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for cells in [header, ["---"] * len(header), *rows]:
        print("|", " | ".join(map(str, cells)), "|")
    print(flush=True)
