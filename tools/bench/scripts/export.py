"""`export` and `verify` as whole commands, beside `gzip -d` of the same records.

usage: export.py CORPUS.jsonl FOLDER [OTHER_BINARY]

Another build of the command, such as an older release, takes turns with this one on an archive of its own.
"""

import functools
import hashlib
import statistics
import subprocess
import sys
from pathlib import Path

from common import TUNSTORE, expect, print_table, seconds

TURNS = 3
Command = list[str | Path]


def run(command: Command) -> None:
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)


def digest_of(command: Command) -> bytes:
    digest = hashlib.sha1()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        while child.stdout and (piece := child.stdout.read(1 << 20)):
            digest.update(piece)
    expect(child.returncode == 0, f"{command} succeeded")
    return digest.digest()


def main(corpus: Path, folder: Path, others: list[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    commands: dict[str, Command] = {}
    for binary in [TUNSTORE, *others]:
        name = Path(binary).name
        archive = folder / f"{corpus.stem}-{name}.tun"
        if not archive.exists():
            run([binary, "build", corpus, "-o", archive])
        commands[f"`{name} export`"] = [binary, "export", archive]
        commands[f"`{name} verify`"] = [binary, "verify", archive]
    gzipped = folder / f"{corpus.stem}.jsonl.gz"
    if not gzipped.exists():
        ours = next(iter(commands.values()))
        with gzipped.open("wb") as out, subprocess.Popen(ours, stdout=subprocess.PIPE) as exporting:
            subprocess.run(["gzip"], stdin=exporting.stdout, stdout=out, check=True)
    commands["`gzip -d`"] = ["gzip", "-dc", gzipped]
    digests = {digest_of(command) for command in commands.values() if "verify" not in command}
    expect(len(digests) == 1, "all write the same records")

    times: dict[str, list[float]] = {name: [] for name in commands}
    for _ in range(TURNS):
        for name, command in commands.items():
            times[name].append(seconds(functools.partial(run, command)))
    print_table([corpus.stem, "seconds"], [[name, f"{statistics.median(own):.2f}"] for name, own in times.items()])


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
