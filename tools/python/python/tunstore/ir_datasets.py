"""A stand-in for the docstore of an `ir_datasets` data set. It needs the extra `tunstore[ir-datasets]`."""

import datetime
import enum
import functools
import types
import typing
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ir_datasets.indices import Docstore as _Docstore
from ir_datasets.util import apply_sub_slice

import tunstore
from tunstore._paths import StrPath

_AT_ONCE = 256
_MOMENTS = (datetime.datetime, datetime.date, datetime.time)


def _storable(value: Any) -> Any:
    """JSON has no enums or dates."""
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, _MOMENTS):
        return value.isoformat()
    if isinstance(value, dict):
        return {key: _storable(item) for key, item in value.items()}
    return [_storable(item) for item in value] if isinstance(value, list | tuple) else value


def _restore_moment(kind: Any, text: str) -> Any:
    # Some data sets annotate a date as a datetime, or the reverse.
    if kind is not datetime.time:
        kind = datetime.datetime if "T" in text else datetime.date
    try:
        return kind.fromisoformat(text)
    except ValueError:
        return text


_hints = functools.cache(typing.get_type_hints)


def _restore(kind: Any, value: Any) -> Any:
    """Gives a value back the type that its annotation names, which storing it as text or JSON lost."""
    origin = typing.get_origin(kind)
    arguments = typing.get_args(kind)
    if value is None:
        return None
    if origin in (typing.Union, types.UnionType):
        return _restore(next(argument for argument in arguments if argument is not type(None)), value)
    if origin is None and isinstance(kind, type) and issubclass(kind, enum.Enum):
        return kind[value] if value in kind.__members__ else kind(value)
    if isinstance(value, str):
        return value.encode() if kind is bytes else _restore_moment(kind, value) if kind in _MOMENTS else value
    if isinstance(value, dict) and len(arguments) == 2:
        return {int(key) if arguments[0] is int else key: _restore(arguments[1], item) for key, item in value.items()}
    if not isinstance(value, list):
        return value
    if hasattr(kind, "_fields"):
        return kind(*(_restore(_hints(kind).get(name), item) for name, item in zip(kind._fields, value, strict=True)))
    last = len(arguments) - 1 - (... in arguments)
    items = [_restore(arguments[min(index, last)] if arguments else None, item) for index, item in enumerate(value)]
    return tuple(items) if tuple in (kind, origin) else items


class _Documents(Iterator[Any]):
    """An iterator that can be sliced, by counts or by fractions, as those of `ir_datasets` can."""

    def __init__(self, read: Callable[[range], list[Any]], ordinals: range) -> None:
        self._read = read
        self._left = ordinals
        self._ready = list[Any]()

    def __next__(self) -> Any:
        self._ready = self._ready or self._read(self._left[:_AT_ONCE])[::-1]
        if not self._ready:
            raise StopIteration
        self._left = self._left[1:]
        return self._ready.pop()

    def __getitem__(self, key: int | slice) -> Any:
        if not isinstance(key, slice):
            return self._read(range(ordinal := self._left[key], ordinal + 1))[0]
        part: slice = key
        if isinstance(key.start, float) or isinstance(key.stop, float):
            part = apply_sub_slice(slice(0, len(self._left)), slice(key.start, key.stop or 1.0, key.step))
        return _Documents(self._read, self._left[part])


class Docstore(_Docstore):  # type: ignore[misc]
    """Answers `get`, `get_many` and `get_many_iter` from an archive, with the data set's own named tuples."""

    def __init__(self, archive: tunstore.Archive | StrPath, doc_cls: Any, id_field: str = "doc_id") -> None:
        super().__init__(doc_cls, id_field)
        self._archive = archive if isinstance(archive, tunstore.Archive) else tunstore.open(archive)
        self._kinds = _hints(doc_cls)
        self._others = [name for name in doc_cls._fields if name != id_field]
        self._is_plain = tuple(doc_cls._fields) == (id_field, "text") and self._kinds.get("text", str) is str

    @classmethod
    def build(cls, dataset: Any = None, path: StrPath | None = None, **options: Any) -> Any:
        """Writes a data set's documents to an archive, and opens that. The options are those of `tunstore.build`.

        With no arguments it does nothing, as `build()` does on a docstore that has been built.
        """
        if dataset is None and path is None:
            return None
        if dataset is None or path is None:
            raise TypeError("give a data set and a path")
        doc_cls = dataset.docs_cls()
        id_field, *others = doc_cls._fields
        text_field = next((name for name in ("text", "body", "abstract") if name in others), others[0])
        records = (_storable(document._asdict()) for document in dataset.docs_iter())
        tunstore.build(records, path, **{"id_field": id_field, "text_field": text_field, **options})
        archive = tunstore.open(path, storage_options=options.get("storage_options"))
        return cls(archive, doc_cls, id_field)

    def get_many_iter(self, doc_ids: Iterable[str]) -> Iterator[Any]:
        """The documents that are there, in the order asked for."""
        ids = [doc_ids] if isinstance(doc_ids, str) else list(doc_ids)
        if self._is_plain:
            found = zip(ids, self._archive.get_many(ids), strict=True)
            return (self._doc_cls(key, text) for key, text in found if text is not None)
        records = zip(ids, self._archive.get_records(ids), strict=True)
        return (self._document(key, record) for key, record in records if record is not None)

    def _document(self, key: str, record: dict[str, Any]) -> Any:
        values = {name: _restore(self._kinds.get(name), record.get(name)) for name in self._others}
        return self._doc_cls(**{self._id_field: key}, **values)

    def count(self) -> int:
        return len(self._archive)

    def built(self) -> bool:
        return True

    def __iter__(self) -> _Documents:
        archive = self._archive
        if len(archive) < len(archive.records):
            # A later archive replaces some documents, so the places of the others are not their ordinals.
            ids = list(archive)
            return _Documents(lambda places: list(self.get_many_iter(ids[place] for place in places)), range(len(ids)))
        id_field = archive.id_field

        def read(ordinals: range) -> list[Any]:
            return [self._document(record[id_field], record) for record in archive.records[ordinals]]

        return _Documents(read, range(len(archive)))
