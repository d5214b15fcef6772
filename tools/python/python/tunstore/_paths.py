"""Locations and storage options, as the native part takes them."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from tunstore._native import is_url

StrPath = str | os.PathLike[str]
StorageOptions = Mapping[str, object]


def location(path: StrPath) -> str:
    """A URL as it is, or an absolute path."""
    return os.fspath(path) if is_url(os.fspath(path)) else str(Path(path).absolute())


def locations(paths: StrPath | Iterable[StrPath]) -> list[str]:
    """One or several."""
    found = [location(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    if not found:
        raise ValueError("no archive was named")
    return found


def as_strings(options: StorageOptions | None) -> dict[str, str] | None:
    return None if options is None else {name: str(value) for name, value in options.items() if value is not None}
