"""From what a user names to the archive files that it means."""

import json
import os
from collections.abc import Iterable
from pathlib import Path

StrPath = str | os.PathLike[str]

MANIFEST = "_shards.json"
"""Lists the shards of a folder. A distributed build writes it last."""


def archive_files(paths: StrPath | Iterable[StrPath]) -> list[str]:
    """Absolute paths, with each folder of shards replaced by its shards."""
    files = []
    for path in map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths):
        if not path.is_dir():
            files.append(path)
        elif (path / MANIFEST).is_file():
            files += [path / name for name in json.loads((path / MANIFEST).read_text())["shards"]]
        else:
            raise FileNotFoundError(f"{path}: has no {MANIFEST}, so it is no finished set of shards; list the archives")
    if not files:
        raise ValueError("no archive was named")
    return [str(file.absolute()) for file in files]
