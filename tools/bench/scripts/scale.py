"""Builds at size, through the command line: time, peak memory, merging, and an archive of over 4 GiB.

usage: scale.py corpus CORPUS.jsonl      build it whole, then merge four shards of it
       scale.py ids MILLIONS...          pipe in short documents with unsorted ids
       scale.py crawl MILLIONS ARCHIVE   pipe in short documents with UUIDs, and keep the archive
       scale.py large                    build and read an archive of over 4 GiB
"""

import base64
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from common import TUNSTORE, documents, expect, print_table, tunstore

HEADER = ["", "documents", "text MB", "file MB", "id bytes a document", "seconds", "peak MiB"]


def measured(name: str, arguments: list[str | Path], archive: Path, piped: Iterable[bytes] = ()) -> list[object]:
    start = time.perf_counter()
    child = subprocess.Popen([TUNSTORE, *arguments, "-o", archive], stdin=subprocess.PIPE, stderr=subprocess.DEVNULL)
    if child.stdin:
        child.stdin.writelines(piped)
        child.stdin.close()
    _, status, usage = os.wait4(child.pid, 0)
    elapsed = time.perf_counter() - start
    expect(status == 0, f"{name} succeeded")
    info = json.loads(tunstore("info", archive, "--json"))
    sizes = [f"{info[key] / 1e6:.0f}" for key in ("text_bytes", "file_bytes")]
    ids = f"{info['sections']['ids'] / info['documents']:.2f}"
    return [name, info["documents"], *sizes, ids, f"{elapsed:.1f}", usage.ru_maxrss >> 10]


def exported(archive: Path) -> Iterator[bytes]:
    with subprocess.Popen([TUNSTORE, "export", archive], stdout=subprocess.PIPE) as export:
        yield from export.stdout or ()
    expect(export.returncode == 0, "the export succeeded")


def corpus(path: Path, work: Path) -> None:
    whole = work / "whole.tun"
    merged = work / "merged.tun"
    dictionary = work / "words.dict"
    rows = [measured("build", ["build", path], whole)]
    subprocess.run(["split", "-d", "-n", "l/4", "--additional-suffix=.jsonl", path, work / "part"], check=True)
    # Any archive serves as a dictionary.
    dictionary.symlink_to(whole)
    shards = []
    for part in sorted(work.glob("part*.jsonl")):
        shards.append(part.with_suffix(".tun"))
        rows.append(measured(f"build shard {len(shards)}", ["build", part, "--dictionary", dictionary], shards[-1]))
    rows.append(measured("merge the shards", ["merge", *shards], merged))
    print_table(HEADER, rows)
    for (key, text), built, joined in zip(documents(path), exported(whole), exported(merged), strict=True):
        expect(built == joined and json.loads(built) == {"id": key, "contents": text}, f"{key} came back")
    print("Both archives export every value of the input.")


def short_id(number: int) -> int:
    """Scattered, and different for each number."""
    return number * 0x9E3779B97F4B % 2**48


def short_documents(count: int) -> Iterator[bytes]:
    for start in range(0, count, 100_000):
        yield b"".join(
            [b"%x\tshort text %d\n" % (short_id(number), number) for number in range(start, start + 100_000)]
        )


def ids(millions: list[int], work: Path) -> None:
    rows = []
    for count in (million * 1_000_000 for million in millions):
        rows.append(measured("unsorted ids, piped", ["build", "-"], work / "a.tun", short_documents(count)))
        numbers = range(0, count, count // 1000)
        found = tunstore("get", work / "a.tun", *(f"{short_id(number):x}" for number in numbers))
        expect(found == "".join(f"short text {number}\n" for number in numbers), "the documents came back")
    print_table(HEADER, rows)


def crawl_documents(count: int) -> Iterator[bytes]:
    """Some 300 bytes each that hardly compress, so that the archive grows soonest."""
    rng = random.Random(1)
    noise = base64.b64encode(rng.randbytes(48 << 20))
    for _ in range(0, count, 100_000):
        digits = rng.randbytes(1_600_000).hex().encode()
        lines = []
        for at in range(0, len(digits), 32):
            key = digits[at : at + 32]
            start = rng.getrandbits(26)
            parts = key[:8], key[8:12], key[12:16], key[16:20], key[20:], noise[start : start + 172 + start % 256]
            lines.append(b"<urn:uuid:%s-%s-%s-%s-%s>\t%s\n" % parts)
        yield b"".join(lines)


def crawl(millions: int, archive: Path) -> None:
    piped = crawl_documents(millions * 1_000_000)
    print_table(HEADER, [measured("UUIDs, piped", ["build", "-", "--format", "tsv"], archive, piped)])


def large(work: Path) -> None:
    """Text that hardly compresses, with a quick codec, reaches the size soonest."""
    count = 48_000
    rng = random.Random(1)
    noise = rng.randbytes(1 << 20).hex().encode()

    def text(number: int) -> bytes:
        return b"%d " % number + noise[number * 37 :][:100_000]

    lines = (b"d%d\t%s\n" % (number, text(number)) for number in range(count))
    arguments: list[str | Path] = ["build", "-", "--format", "tsv", "--codec", "lzss", "--match-finder", "hash"]
    print_table(HEADER, [measured("over 4 GiB", arguments, work / "a.tun", lines)])
    expect((work / "a.tun").stat().st_size > 1 << 32, "the archive is over 4 GiB")
    expect(
        all(tunstore("get", work / "a.tun", f"d{n}").encode() == text(n) for n in range(count - 1, 0, -997)),
        "reads work",
    )
    print(tunstore("verify", work / "a.tun").split(": ")[1])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        match sys.argv[1:]:
            case ["corpus", path]:
                corpus(Path(path), Path(folder))
            case ["ids", *millions]:
                ids([int(million) for million in millions], Path(folder))
            case ["crawl", count, path]:
                crawl(int(count), Path(path))
            case ["large"]:
                large(Path(folder))
            case _:
                sys.exit(__doc__)
