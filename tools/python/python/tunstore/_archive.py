"""Reading: an archive as a mapping by id, and as sequences by ordinal."""

from __future__ import annotations

import operator
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, SupportsIndex, TypeVar, overload

from tunstore._native import ArrowStream, Reader
from tunstore._paths import StrPath, archive_files
from tunstore._search import Match, compile_search, each_match
from tunstore.errors import ArchiveChangedError

Id = str | SupportsIndex
Access = Literal["map", "read"]
Row = TypeVar("Row")

_AT_ONCE = 4096
_PREFETCHED = 1000
_END = 2**64 - 1


class Archive(Reader, Mapping[str, str]):
    """A read-only mapping from id to main text. Get one from `tunstore.open`.

    An integer stands for its digits. It is safe to share among threads, survives a fork, and pickles as its paths.
    """

    def __init__(self, paths: Sequence[str], access: Access = "map", cache_bytes: int | None = None) -> None:
        self._paths = tuple(paths)
        self._options = (access, cache_bytes)

    def __len__(self) -> int:
        return self._length

    def __bool__(self) -> bool:
        return self._count_ordinals() > 0

    def __iter__(self) -> Iterator[str]:
        for start in range(0, self._count_ordinals(), _AT_ONCE):
            yield from self._ids(start, start + _AT_ONCE)

    def __repr__(self) -> str:
        return f"<tunstore.Archive of {self._count_ordinals()} documents in {', '.join(self._paths)}>"

    def __reduce__(self) -> tuple[Callable[..., Archive], tuple[object, ...]]:
        return _reopen, (self._paths, self._fingerprints(), *self._options)

    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object:
        return self.to_arrow().__arrow_c_stream__(requested_schema)

    @cached_property
    def _length(self) -> int:
        return self._count_ids()

    def _fingerprints(self) -> list[str]:
        return [fingerprint for fingerprint, _, _ in self._describe()]

    @property
    def id_field(self) -> str:
        """The name that the id had in the input."""
        return self._describe()[0][1]

    @property
    def fields(self) -> list[str]:
        """The name of every field, the main text's first."""
        return list(dict.fromkeys(name for _, _, names in self._describe() for name in names))

    @property
    def texts(self) -> Texts:
        """The main texts by ordinal, as a data set."""
        return Texts(self)

    @property
    def records(self) -> Records:
        """The records by ordinal, as a data set."""
        return Records(self)

    def record(self, key: Id) -> dict[str, Any]:
        """The id and every field. JSON values are parsed; a field that is not UTF-8 is `bytes`."""
        return self._record_at(self.ordinal(key))

    def passage(self, key: Id, start: int | None = None, end: int | None = None, *, field: str | None = None) -> str:
        """As `archive[key][start:end]`, decoding only that much; but a start past the end is a `PassageError`.

        A negative position counts from the end, and makes it decode the whole field.
        """
        if min(start or 0, end or 0) < 0:
            return self._passage(key, field, 0, _END, False)[start:end]
        return self._passage(key, field, start or 0, _END if end is None else min(end, _END), False)

    def get_bytes(
        self, key: Id, start: int | None = None, end: int | None = None, *, field: str | None = None
    ) -> bytes:
        """As `passage`, counting and giving bytes."""
        if min(start or 0, end or 0) < 0:
            return self._passage(key, field, 0, _END, True)[start:end]
        return self._passage(key, field, start or 0, _END if end is None else min(end, _END), True)

    def ids_with_prefix(self, prefix: str) -> Iterator[str]:
        """The ids that begin with `prefix`, sorted."""
        after = None
        while ids := self._ids_with_prefix(prefix, after, _AT_ONCE):
            yield from ids
            after = ids[-1]

    def search(
        self, patterns: str | Iterable[str], regex: bool = False, ignore_case: bool = False, field: str | None = None
    ) -> Iterator[Match]:
        """The matches of one pattern or many, in order. They do not overlap: the leftmost wins, then the first pattern.

        A regular expression is in the syntax of Rust's `regex` crate. It runs on all cores, without the GIL.
        """
        self._check_fields([] if field is None else [field])
        return each_match(compile_search(patterns, regex, ignore_case, field).matches(self))

    def count(
        self, patterns: str | Iterable[str], regex: bool = False, ignore_case: bool = False, field: str | None = None
    ) -> list[int]:
        """For each pattern, the number of documents that hold it, even where patterns overlap."""
        self._check_fields([] if field is None else [field])
        return compile_search(patterns, regex, ignore_case, field).count(self)

    def _check_fields(self, names: Sequence[str]) -> None:
        known = self.fields
        if unknown := [name for name in names if name not in known]:
            raise KeyError(f"there is no field {unknown[0]!r}; there are {known}")

    def to_arrow(
        self, ids: Iterable[Id] | None = None, *, fields: Sequence[str] | None = None, binary: bool = False
    ) -> ArrowStream:
        """All the documents, or those of `ids` in that order, for pyarrow, Polars or DuckDB to read.

        The columns are the id and the `fields`, as strings, or as binary if `binary`. A JSON value is its text.
        A missing document and an absent field are null.
        """
        self._check_fields(fields or ())
        return self._arrow(ids, [self.id_field, *(self.fields if fields is None else fields)], binary)


class _ByOrdinal(Sequence[Row]):
    def __init__(self, archive: Archive) -> None:
        self._archive = archive

    def __len__(self) -> int:
        return self._archive._count_ordinals()

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> list[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | list[Row]:
        if isinstance(index, slice):
            return self.__getitems__(range(len(self))[index])
        return self._one(self._ordinal(index))

    def __getitems__(self, indices: Iterable[int]) -> list[Row]:
        """Several at once. PyTorch's `DataLoader` calls this for a batch."""
        return self._many([self._ordinal(index) for index in indices])

    def _ordinal(self, index: int) -> int:
        index, count = operator.index(index), len(self)
        if not -count <= index < count:
            raise IndexError(f"no document has ordinal {index}: there are {count}")
        return index % count

    @abstractmethod
    def _one(self, ordinal: int) -> Row: ...

    @abstractmethod
    def _many(self, ordinals: list[int]) -> list[Row]: ...


class Texts(_ByOrdinal[str]):
    """An archive's main texts by ordinal."""

    def _one(self, ordinal: int) -> str:
        return self._archive._text_at(ordinal)

    def _many(self, ordinals: list[int]) -> list[str]:
        return self._archive._texts_at(ordinals)


class Records(_ByOrdinal[dict[str, Any]]):
    """An archive's records by ordinal."""

    def _one(self, ordinal: int) -> dict[str, Any]:
        return self._archive._record_at(ordinal)

    def _many(self, ordinals: list[int]) -> list[dict[str, Any]]:
        records: list[dict[str, Any]] = []
        for start in range(0, len(ordinals), _PREFETCHED):
            self._archive._prefetch(some := ordinals[start : start + _PREFETCHED])
            records += map(self._one, some)
        return records


def open(path: StrPath | Iterable[StrPath], *, access: Access = "map", cache_bytes: int | None = None) -> Archive:
    """Opens an archive; or several, or a folder of shards, as one. An id in more than one resolves to the last.

    `access="read"` uses positioned reads in place of a memory map, for network and cluster file systems. They go
    through a cache of `cache_bytes`, which is 256 MiB unless given.
    """
    return Archive(archive_files(path), access, cache_bytes)


def _reopen(paths: Sequence[str], fingerprints: list[str], *options: Any) -> Archive:
    archive = Archive(paths, *options)
    for path, expected, found in zip(paths, fingerprints, archive._fingerprints(), strict=True):
        if found != expected:
            raise ArchiveChangedError(f"{path}: its content has changed since the archive was pickled")
    return archive
