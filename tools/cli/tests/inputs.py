"""Writes made-up inputs, and builds them with the command."""

import json
import os
import random
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[3]
TUNSTORE = Path(os.environ.get("TUNSTORE", ROOT / "target/debug/tunstore"))
WORDS = ["oak", "cask", "stave", "hoop", "of", "the", "wine", "cellar", "holds", "and", "cooper", "fire"]


def prose(seed, words=12):
    return " ".join(random.Random(seed).choices(WORDS, k=words)).capitalize() + "."


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def write(folder, files):
    """A content is bytes, a string, or a value to write as JSON. Returns the names at the top of the folder."""
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if not isinstance(content, bytes | str):
            content = json.dumps(content, indent=1)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return list(dict.fromkeys(name.split("/")[0] for name in files))


def run(folder, *arguments, stdin=None):
    return subprocess.run([TUNSTORE, *arguments], cwd=folder, input=stdin, capture_output=True, errors="replace")


def output_of(folder, *arguments, stdin=None):
    done = run(folder, *arguments, stdin=stdin)
    assert done.returncode == 0, done.stderr
    return done.stdout


class Built:
    """The records of an archive that was built, its main text's name, and what the build said."""

    def __init__(self, folder, files, *flags):
        done = run(folder, "build", *write(folder, files), *flags, "-o", "out.tun", "--fast")
        assert done.returncode == 0, done.stderr
        self.said = done.stderr
        exported = output_of(folder, "export", "out.tun", "--not-utf8", "replace")
        self.records = [json.loads(line) for line in exported.splitlines()]
        ids = output_of(folder, "ls", "out.tun").splitlines()
        self.texts = {key: run(folder, "get", "out.tun", "--", key).stdout for key in ids[:20]}
        self.text_field = json.loads(output_of(folder, "info", "out.tun", "--json"))["text_field"]


def refusal(folder, files, *flags):
    done = run(folder, "build", *write(folder, files), *flags, "-o", "out.tun", "--fast")
    assert done.returncode == 2, done.stderr
    assert not (folder / "out.tun").exists()
    return done.stderr
