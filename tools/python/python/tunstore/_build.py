"""Writing: building, training and merging."""

import itertools
import json
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from tunstore import _native
from tunstore._archive import Archive, Id
from tunstore._paths import StorageOptions, StrPath, as_strings, locations
from tunstore._polars import exportable
from tunstore._progress import ProgressBar
from tunstore._sequences import Records
from tunstore.errors import InputError


class Table(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


Source = StrPath | Iterable[StrPath] | Iterable[Mapping[str, Any]] | Table | Iterable[Table]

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
    dropped: int = 0
    not_found: int = 0
    unmatched_rows: int = 0
    unmatched_documents: int = 0


class _Records:
    """The caller's records as dicts or Arrow streams, and their values as the archive stores them."""

    def __init__(self, records: Iterable[object], skips: bool) -> None:
        self.skips = skips
        self.records = records
        self.position = 0
        self.lone_surrogates = 0

    def __iter__(self) -> Iterator[object]:
        """Each record or stream, or why it is skipped."""
        for record in self.records:
            self.position += 1
            if isinstance(record, Mapping):
                yield record if isinstance(record, dict) else dict(record)
            elif hasattr(record, "__arrow_c_stream__"):
                yield exportable(record).__arrow_c_stream__()
            elif self.skips:
                yield f"a record is a dict, not {type(record).__name__}"
            else:
                raise TypeError(f"record {self.position}: a record is a dict, not {type(record).__name__}")

    def notes(self) -> list[str]:
        return [f"warning: {self.lone_surrogates} lone surrogates replaced by U+FFFD"] if self.lone_surrogates else []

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


def _hugging_face_items(source: Any) -> Any:
    if isinstance(source, Mapping):
        raise TypeError(f"choose one of the splits {list(source)}")
    shape = getattr(source, "format", {})
    # A transform runs only on rows. So does a stream with no declared features, whose rows may differ in their keys.
    if shape.get("type") == "custom" or not hasattr(source, "iter") or getattr(source, "features", ...) is None:
        return source
    shown = {} if not shape or shape["output_all_columns"] else {"columns": shape["columns"]}
    return source.with_format("arrow", **shown).iter(batch_size=1000)


def _without_row_labels(frame: Any) -> Any:
    """An index with no name that only numbers the rows is what filtering leaves, and is no field."""
    is_numbering = frame.index.names == [None] and frame.index.dtype.kind in "iu"
    return frame.reset_index(drop=True) if is_numbering else frame


def _items(source: Any) -> Iterator[Any]:
    """Paths, records or tables."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    if "datasets" in libraries:
        source = _hugging_face_items(source)
    elif isinstance(source, Archive):
        source = map(source.record, source)
    elif hasattr(source, "__arrow_c_stream__"):
        # A column of paths or of dicts is no table.
        is_column = type(source).__name__ in ("Series", "ChunkedArray")
        source = source if is_column else [_without_row_labels(source) if "pandas" in libraries else source]
    elif isinstance(source, str | os.PathLike | Mapping):
        source = [source]
    elif type(source).__name__.endswith("Frame") and libraries & {"pandas", "polars"}:
        raise TypeError(f"this {type(source).__name__} gives no Arrow stream; collect it, or upgrade its library")
    items: Iterator[Any] = iter(source)
    return items


def _origin(source: Source) -> _native.Reader | None:
    """The archive that the records come from, if it is plain that they do."""
    if isinstance(source, Records):
        return source._archive
    return source if isinstance(source, Archive) else None


def _paths_or_items(source: Source) -> tuple[list[str], Iterator[Any]]:
    """The paths, if the source is made of those; and otherwise its records or tables."""
    items = _items(source)
    first = list(itertools.islice(items, 1))
    items = itertools.chain(first, items)
    paths = [os.fspath(item) for item in items] if first and isinstance(first[0], str | os.PathLike) else []
    return paths, items


def _write(source: Source, path: StrPath, trains_only: bool, options: dict[str, Any]) -> Summary:
    options["storage_options"] = as_strings(options.get("storage_options"))
    progress = options.pop("progress", None)
    paths, items = _paths_or_items(source)
    if options.pop("dry_run", False):
        if not paths:
            raise ValueError("dry_run is for input paths")
        return Summary(0, 0, 0, 0, 0, tuple(_native.preview(paths, options).splitlines()))
    records = _Records(items, options.get("on_error") == "skip")
    with ProgressBar(progress) as bar:
        counts, notes = _native.build(
            paths, iter(records), records.convert, _origin(source), os.fspath(path), trains_only, options, bar
        )
    return _summary(counts, notes + records.notes(), stacklevel=4)


def _summary(counts: list[int], notes: list[str], stacklevel: int) -> Summary:
    for note in notes:
        if "warning: " in note or "guessed the encoding" in note:
            warnings.warn(note.replace("warning: ", ""), stacklevel=stacklevel)
    documents, text_bytes, file_bytes, duplicates, skipped, *of_a_merge = counts
    return Summary(documents, text_bytes, file_bytes, duplicates, skipped, tuple(notes), *of_a_merge)


def build(records_or_paths: Source, path: StrPath, **options: Any) -> Summary:
    """Writes an archive from a table or frame, a Hugging Face data set, any iterable of dicts, or input paths.

    It streams, and releases the GIL. `progress=False` turns the progress bar off, and `True` forces it on.
    The options are the flags of `tunstore build`, with `_` for `-`: `codec="phrase-lz"`, `id_field="url"` and so on.
    After an error or Ctrl-C, an old archive at `path` is as it was.
    """
    return _write(records_or_paths, path, False, options)


def train(records_or_paths: Source, path: StrPath, **options: Any) -> Summary:
    """As `build`, but writes only a dictionary, for `build(..., dictionary=path)`."""
    return _write(records_or_paths, path, True, options)


def merge(
    archives: StrPath | Iterable[StrPath],
    path: StrPath,
    *,
    on_duplicate: Literal["error", "first", "last"] = "error",
    drop_ids: Iterable[Id] | None = None,
    drop_damaged: bool = False,
    compact: bool = False,
    storage_options: StorageOptions | None = None,
    add_fields: Source | None = None,
    replace_fields: bool = False,
    **reading: Any,
) -> Summary:
    """Joins archives, or a folder or prefix of shards, without encoding them again.

    It leaves out `drop_ids`, and with `drop_damaged` the documents that cannot be read. `compact` joins small segments.
    If `path` is one of the inputs and another writer replaces it meanwhile, it raises `ArchiveChangedError`.

    `add_fields` is any source that `build` takes, and gives each document the fields of the row with its id. Further
    options, such as `id_field`, say how to read it. It may have a field of the archives only with `replace_fields`.
    """
    options = {
        "on_duplicate": on_duplicate,
        "drop_ids": drop_ids,
        "drop_damaged": drop_damaged,
        "compact": compact,
        "replace_fields": replace_fields,
        "storage_options": as_strings(storage_options),
    }
    inputs = locations(archives)
    if add_fields is None:
        if reading:
            raise TypeError(f"merge() takes {', '.join(reading)} only with add_fields, if at all")
        return _summary(*_native.merge(inputs, os.fspath(path), options, ProgressBar(False)), stacklevel=3)
    tables, items = _paths_or_items(add_fields)
    records = _Records(items, reading.get("on_error") == "skip")
    counts, notes = _native.add_fields(
        inputs, tables, iter(records), records.convert, os.fspath(path), options | reading, ProgressBar(False)
    )
    return _summary(counts, notes + records.notes(), stacklevel=3)
