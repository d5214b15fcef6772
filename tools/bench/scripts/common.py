"""What the benchmark scripts share."""

import contextlib
import json
import os
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

TUNSTORE = os.environ.get("TUNSTORE", str(Path(__file__).parents[3] / "target/release/tunstore"))


# The newest stable version of Lance's file format.
LANCE_FORMAT = "2.2"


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


@contextlib.contextmanager
def slow_server(folder: Path) -> Iterator[str]:
    """Serves a folder on loopback, with 50 ms added to each request, and gives its URL."""
    command = [sys.executable, str(Path(__file__).with_name("slow_server.py")), str(folder), "0.05"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield f"http://127.0.0.1:{server.stdout.readline().strip() if server.stdout else ''}"
        finally:
            server.terminate()


def server_counts(url: str) -> dict[str, int]:
    """The requests, bytes and round trips since the slow server was last asked."""
    with urllib.request.urlopen(f"{url}/counts") as answer:
        return dict(json.load(answer))


def files_of(path: Path) -> list[Path]:
    return [file for file in (path, *path.rglob("*")) if file.is_file()]


def drop_from_cache(path: Path) -> None:
    for file in files_of(path):
        with file.open("rb") as opened:
            os.fsync(opened.fileno())
            os.posix_fadvise(opened.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def expect(holds: bool, claim: str) -> None:
    if not holds:
        raise SystemExit(f"not so: {claim}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for cells in [header, ["---"] * len(header), *rows]:
        print("|", " | ".join(map(str, cells)), "|")
    print(flush=True)
