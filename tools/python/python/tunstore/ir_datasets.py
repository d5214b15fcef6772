"""A stand-in for the docstore of an `ir_datasets` data set. It needs the extra `tunstore[ir-datasets]`."""

import types
import typing
from collections.abc import Iterable, Iterator
from typing import Any

from ir_datasets.indices import Docstore as _Docstore

import tunstore
from tunstore._paths import StrPath


def _is_named_tuple(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, tuple) and hasattr(kind, "_fields")


def _restore(kind: Any, value: Any) -> Any:
    """Gives a value back the type that its annotation names, which storing it as text or JSON lost."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if kind is bytes and isinstance(value, str):
        return value.encode()
    if origin in (typing.Union, types.UnionType) and value is not None:
        return _restore(next(argument for argument in arguments if argument is not type(None)), value)
    if not isinstance(value, list):
        return value
    if _is_named_tuple(kind):
        hints = typing.get_type_hints(kind)
        return kind(*(_restore(hints.get(name), item) for name, item in zip(kind._fields, value, strict=True)))
    items = [
        _restore(arguments[min(index, len(arguments) - 1 - (... in arguments))] if arguments else None, item)
        for index, item in enumerate(value)
    ]
    return tuple(items) if tuple in (kind, origin) else items


class Docstore(_Docstore):  # type: ignore[misc]
    """Answers `get`, `get_many` and `get_many_iter` from an archive, with the data set's own named tuples."""

    def __init__(self, archive: tunstore.Archive | StrPath, doc_cls: Any, id_field: str = "doc_id") -> None:
        super().__init__(doc_cls, id_field)
        self._archive = archive if isinstance(archive, tunstore.Archive) else tunstore.open(archive)
        self._kinds = typing.get_type_hints(doc_cls)
        self._others = [name for name in doc_cls._fields if name != id_field]
        self._is_plain = tuple(doc_cls._fields) == (id_field, "text") and self._kinds.get("text", str) is str

    @classmethod
    def build(cls, dataset: Any, path: StrPath, **options: Any) -> "Docstore":
        """Writes a data set's documents to an archive, and opens that. The options are those of `tunstore.build`."""
        doc_cls = dataset.docs_cls()
        id_field, *others = doc_cls._fields
        text_field = next((name for name in ("text", "body", "abstract") if name in others), others[0])
        records = (document._asdict() for document in dataset.docs_iter())
        tunstore.build(records, path, **{"id_field": id_field, "text_field": text_field, **options})
        return cls(path, doc_cls, id_field)

    def get_many_iter(self, doc_ids: Iterable[str]) -> Iterator[Any]:
        """The documents that are there, in the order asked for."""
        ids = [doc_ids] if isinstance(doc_ids, str) else list(doc_ids)
        if self._is_plain:
            found = zip(ids, self._archive.get_many(ids), strict=True)
            return (self._doc_cls(key, text) for key, text in found if text is not None)
        return (self._document(key) for key in ids if key in self._archive)

    def _document(self, key: str) -> Any:
        record = self._archive.record(key)
        values = {name: _restore(self._kinds.get(name), record.get(name)) for name in self._others}
        return self._doc_cls(**{self._id_field: key}, **values)

    def count(self) -> int:
        return len(self._archive)

    def built(self) -> bool:
        return True

    def __iter__(self) -> Iterator[Any]:
        return map(self._document, self._archive)
