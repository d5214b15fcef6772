"""`tunstore grep` beside `zstd -dc | grep`.

usage: grep.py CORPUS.jsonl LITERAL...      (needs zstd)
"""

import functools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from common import TUNSTORE, documents, expect, print_table, seconds, tunstore


def main(corpus: Path, literals: list[str], work: Path) -> None:
    texts = {key: text.encode() for key, text in documents(corpus)}
    tunstore("build", corpus, "-o", work / "a.tun")
    subprocess.run(["zstd", "-q", "-o", work / "a.zst"], input=b"\n".join(texts.values()), check=True)
    rows = []
    for literal in literals:
        expected, needle = [], literal.encode()
        for key, text in texts.items():
            end = 0
            while (start := text.find(needle, end)) >= 0:
                end = start + len(needle)
                expected.append([key, f"{start}..{end}"])
        found = tunstore("grep", "-F", literal, work / "a.tun").split("\n")[:-1]
        expect([line.split("\t")[:2] for line in found] == expected, "the matches are those of the raw text")

        # Into a pipe: with /dev/null as its output, grep stops at the first match.
        environment = {**os.environ, "LC_ALL": "C", "LITERAL": literal}
        run = functools.partial(subprocess.run, shell=True, cwd=work, env=environment, capture_output=True, check=True)
        commands = [f'"{TUNSTORE}" grep -F "$LITERAL" a.tun', 'zstd -dc a.zst | grep -F "$LITERAL"']
        times = [[seconds(functools.partial(run, command)) for command in commands] for _ in range(15)]
        ours, theirs = map(min, zip(*times, strict=True))
        rows.append(
            (f"`{literal}`", len(expected), f"{ours * 1e3:.1f} ms", f"{theirs * 1e3:.1f} ms", f"{theirs / ours:.1f}")
        )
    print_table(["literal", "matches", "`tunstore grep`", "`zstd -dc` into `grep`", "ratio"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), sys.argv[2:], Path(folder))
