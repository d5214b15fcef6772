"""An archive's texts and records by ordinal, as data sets."""

from __future__ import annotations

import hashlib
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, SupportsIndex, TypeVar, overload

from tunstore._native import Reader
from tunstore.errors import DamagedArchiveError

Row = TypeVar("Row")

_MOST_AT_ONCE = 1024
_BYTES_AT_ONCE = 8 << 20


class _ByOrdinal(Sequence[Row]):
    def __init__(self, archive: Reader) -> None:
        self._archive = archive

    def __len__(self) -> int:
        return self._archive._count_ordinals()

    def __repr__(self) -> str:
        """It depends on the content alone, as Grain compares it before it restores a checkpoint."""
        fingerprints = " ".join(fingerprint for _, fingerprint in self._archive._describe())
        content = hashlib.sha256(fingerprints.encode()).hexdigest()[:32]
        return f"<tunstore.{type(self).__name__} of {len(self)} documents, content {content}>"

    @overload
    def __getitem__(self, index: SupportsIndex) -> Row: ...
    @overload
    def __getitem__(self, index: slice | Iterable[SupportsIndex]) -> list[Row]: ...
    def __getitem__(self, index: Any) -> Row | list[Row]:
        if type(index) is int:
            return self._one(index)
        if isinstance(index, slice):
            return self.__getitems__(range(len(self))[index])
        is_many = isinstance(index, list | range) or getattr(index, "ndim", 0) > 0
        return self.__getitems__(index) if is_many else self._one(index)

    def __iter__(self) -> Iterator[Row]:
        step = max(1, min(_MOST_AT_ONCE, _BYTES_AT_ONCE * len(self) // (self._archive._text_bytes() or 1)))
        for start in range(0, len(self), step):
            ordinals = range(len(self))[start : start + step]
            try:
                yield from self.__getitems__(ordinals)
            except (DamagedArchiveError, UnicodeDecodeError):
                # Those before the bad one are still given.
                yield from map(self._one, ordinals)

    @abstractmethod
    def __getitems__(self, indices: Iterable[SupportsIndex]) -> list[Row]:
        """Several at once. PyTorch's `DataLoader` calls this for a batch."""

    @abstractmethod
    def _one(self, index: SupportsIndex) -> Row: ...


class Texts(_ByOrdinal[str]):
    """An archive's main texts by ordinal."""

    def __getitems__(self, indices: Iterable[SupportsIndex]) -> list[str]:
        return self._archive._texts_at(indices)

    def _one(self, index: SupportsIndex) -> str:
        return self._archive._text_at(index)


class Records(_ByOrdinal[dict[str, Any]]):
    """An archive's records by ordinal."""

    def __getitems__(self, indices: Iterable[SupportsIndex]) -> list[dict[str, Any]]:
        return self._archive._records_at(indices)

    def _one(self, index: SupportsIndex) -> dict[str, Any]:
        return self._archive._record_at(index)
