"""`tunstore grep` beside ripgrep on the raw text, as whole commands on one core.

usage: grep.py CORPUS.jsonl FOLDER      (needs rg and taskset; FOLDER keeps the archive and the text between runs)
"""

import functools
import random
import subprocess
import sys
from pathlib import Path

from common import TUNSTORE, documents, expect, print_table, seconds, tunstore

SEARCHES = [
    ["-F", "spin_lock_irqsave"],
    ["-F", "Torvalds"],
    ["-F", "memory barrier"],
    ["-Fi", "spin_lock_irqsave"],
    ["-Fi", "Torvalds"],
    ["-e", r"\w+ memory barriers?"],
    ["-F", "the"],
    ["-e", r"[A-Z]{4}[0-9]{4}"],
    ["-e", r"\d\d\s\w\w\s\d\d"],
]
LITERALS = 100_000
LITERAL_BYTES = 50
# It ends each document in the raw text. No pattern matches its zero, so no match can lie across two documents.
SEPARATOR = b"\0\n"


def prepare(corpus: Path, archive: Path, raw: Path, listed: Path) -> None:
    """One literal in a hundred is from the text; the others are too, with one letter changed."""
    tunstore("build", corpus, "-o", archive)
    with raw.open("wb") as out:
        out.writelines(text.encode() + SEPARATOR for _, text in documents(corpus))
    text = raw.read_bytes()
    rng = random.Random(1)
    literals: dict[bytes, None] = {}
    while len(literals) < LITERALS:
        start = rng.randrange(len(text) - LITERAL_BYTES)
        piece = bytearray(text[start : start + LITERAL_BYTES])
        if piece.isascii() and not set(piece) & set(b"\0\r\n"):
            if len(literals) % 100:
                piece[rng.randrange(LITERAL_BYTES)] = ord("~")
            literals[bytes(piece)] = None
    listed.write_bytes(b"\n".join(literals) + b"\n")


def count(cores: str, *command: str | Path) -> int:
    """The number that a search prints. Both programs exit with 1 if they find nothing."""
    done = subprocess.run(["taskset", "-c", cores, *command], capture_output=True, check=False)
    found = int(done.stdout or 0)
    expect(done.returncode == (0 if found else 1), f"{command[0]} succeeded: {done.stderr!r}")
    return found


def compare(flags: list[str], archive: Path, raw: Path) -> list[object]:
    ours = functools.partial(count, "0", TUNSTORE, "grep", "-c", *flags, archive)
    on_two_cores = functools.partial(count, "0,1", TUNSTORE, "grep", "-c", *flags, archive)
    # ripgrep is timed at counting lines, which is its quickest way. It is checked at counting matches.
    theirs = functools.partial(count, "0", "rg", "-ac", *flags, raw)
    is_list = flags[0] == "-Ff"
    across_lines = [] if is_list else ["--multiline"]
    matches = ours()
    expected = count("0,1", "rg", "-a", "--count-matches", *across_lines, *flags, raw)
    expect(matches == expected, f"{flags} has the raw text's {expected} matches, and not {matches}")
    expect(on_two_cores() == matches, "two cores find the same")

    times: list[list[float]] = [[], [], []]
    for _ in range(1 if is_list else max(3, min(20, int(1 / seconds(ours))))):
        for own_times, run in zip(times, [ours, on_two_cores, theirs], strict=True):
            own_times.append(seconds(run))
    one, two, other = map(min, times)
    name = f"{LITERALS:,} literals" if is_list else f"`{' '.join(flags)}`"
    return [name, matches, f"{one * 1e3:,.1f} ms", f"{other * 1e3:,.1f} ms", f"{other / one:.2f}", f"{one / two:.2f}"]


def main(corpus: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    archive, raw, listed = (folder / f"{corpus.stem}.{extension}" for extension in ("tun", "txt", "list"))
    if not listed.exists():
        prepare(corpus, archive, raw, listed)
    rows = [compare(flags, archive, raw) for flags in [*SEARCHES, ["-Ff", str(listed)]]]
    print_table([corpus.stem, "matches", "tunstore", "ripgrep", "ratio", "two cores / one"], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
