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


def prepare(corpus: Path, archive: Path, raw: Path, listed: Path) -> None:
    """One literal in a hundred is from the text; the others are too, with one letter changed."""
    tunstore("build", corpus, "-o", archive)
    with raw.open("wb") as out:
        out.writelines(text.encode() + b"\n" for _, text in documents(corpus))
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


def output(cores: str, *command: str | Path) -> bytes:
    return subprocess.run(["taskset", "-c", cores, *command], capture_output=True, check=False).stdout


def main(corpus: Path, folder: Path) -> None:
    archive, raw, listed = (folder / f"{corpus.stem}.{extension}" for extension in ("tun", "txt", "list"))
    if not listed.exists():
        prepare(corpus, archive, raw, listed)
    rows = []
    for flags in [*SEARCHES, ["-Ff", str(listed)]]:
        is_list = flags[0] == "-Ff"
        counted = output("0", "rg", "-a", "--count-matches", *flags, raw) if flags[0] in ("-F", "-Fi") else None
        ours = functools.partial(output, "0", TUNSTORE, "grep", "-c", *flags, archive)
        expect(counted is None or int(ours()) == int(counted or 0), "the matches are those of the raw text")
        commands = [ours, functools.partial(output, "0,1", *ours.args[1:])]
        commands.append(functools.partial(output, "0", "rg", "-ac", *flags, raw))
        turns = 1 if is_list else max(3, min(20, int(0.5 / seconds(ours))))
        one, two, theirs = map(min, zip(*([seconds(run) for run in commands] for _ in range(turns)), strict=True))
        name = f"{LITERALS} literals" if is_list else f"`{' '.join(flags)}`"
        times = (f"{time * 1e3:.1f} ms" for time in (one, theirs))
        rows.append((name, int(ours()), *times, f"{theirs / one:.2f}", f"{one / two:.2f}"))
    print_table([corpus.stem, "matches", "tunstore", "ripgrep", "ratio", "two cores / one"], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
