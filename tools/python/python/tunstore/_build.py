"""Writing: building, training and merging."""

import itertools
import json
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from tunstore import _native
from tunstore._paths import StrPath, archive_files
from tunstore.errors import InputError

Source = StrPath | Iterable[StrPath] | Iterable[Mapping[str, Any]]

_SURROGATE = re.compile("[\ud800-\udfff]")


@dataclass(frozen=True)
class Summary:
    """What was written, what was left out, and what was chosen or guessed on the way."""

    documents: int
    text_bytes: int
    file_bytes: int
    duplicates: int
    skipped: int
    notes: tuple[str, ...]


class _Records:
    """The caller's records as dicts, and their values as the archive stores them."""

    def __init__(self, records: Iterable[object], skips: bool) -> None:
        self.skips = skips
        self.records = records
        self.position = 0
        self.lone_surrogates = 0

    def __iter__(self) -> Iterator[dict[str, Any] | str]:
        """Each record, or why it is skipped."""
        for record in self.records:
            self.position += 1
            if isinstance(record, Mapping):
                yield record if isinstance(record, dict) else dict(record)
            elif self.skips:
                yield f"a record is a dict, not {type(record).__name__}"
            else:
                raise TypeError(f"record {self.position}: a record is a dict, not {type(record).__name__}")

    def convert(self, name: str, value: object) -> tuple[str, bool]:
        """For what is not plain text or bytes: a text, and whether that is JSON."""
        try:
            text = value if isinstance(value, str) else _JSON.encode(value)
        except (TypeError, ValueError, RecursionError) as error:
            raise InputError(f"the field {name!r} cannot be stored: {error}") from error
        text, replaced = _SURROGATE.subn("\ufffd", text)
        self.lone_surrogates += replaced
        return text, not isinstance(value, str)


def _plain(value: object) -> object:
    """NumPy's numbers and arrays as Python's own."""
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} is not a JSON value")


_JSON = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), default=_plain)


def _write(source: Source, path: StrPath, trains_only: bool, options: dict[str, Any]) -> Summary:
    items: Iterator[Any] = iter([source] if isinstance(source, str | os.PathLike | Mapping) else source)
    first = list(itertools.islice(items, 1))
    items = itertools.chain(first, items)
    paths = [os.fspath(item) for item in items] if first and isinstance(first[0], str | os.PathLike) else []
    if options.pop("dry_run", False):
        if not paths:
            raise ValueError("dry_run is for input paths")
        return Summary(0, 0, 0, 0, 0, tuple(_native.preview(paths, options).splitlines()))
    records = _Records(items, options.get("on_error") == "skip")
    counts, notes = _native.build(paths, iter(records), records.convert, os.fspath(path), trains_only, options)
    if records.lone_surrogates:
        notes.append(f"warning: {records.lone_surrogates} lone surrogates replaced by U+FFFD")
    for note in notes:
        if "warning: " in note or "guessed the encoding" in note:
            warnings.warn(note.replace("warning: ", ""), stacklevel=3)
    return _summary(counts, notes)


def _summary(counts: list[int], notes: list[str]) -> Summary:
    documents, text_bytes, file_bytes, duplicates, skipped = counts
    return Summary(documents, text_bytes, file_bytes, duplicates, skipped, tuple(notes))


def build(records_or_paths: Source, path: StrPath, **options: Any) -> Summary:
    """Writes an archive from any iterable of dicts, or from input paths. It streams, and releases the GIL.

    The options are the flags of `tunstore build`, with `_` for `-`: `codec="phrase-lz"`, `id_field="url"` and so on.
    After an error or Ctrl-C, an old archive at `path` is as it was.
    """
    return _write(records_or_paths, path, False, options)


def train(records_or_paths: Source, path: StrPath, **options: Any) -> Summary:
    """As `build`, but writes only a dictionary, for `build(..., dictionary=path)`."""
    return _write(records_or_paths, path, True, options)


def merge(
    archives: StrPath | Iterable[StrPath], path: StrPath, *, on_duplicate: Literal["error", "first", "last"] = "error"
) -> Summary:
    """Joins archives, or a folder of shards, without encoding them again."""
    return _summary(*_native.merge(archive_files(archives), os.fspath(path), {"on_duplicate": on_duplicate}))
