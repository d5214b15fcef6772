"""The matches of a search."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tunstore._native import Matches, Reader, Search


class _Items(NamedTuple):
    id: str
    ordinal: int
    start: int | None
    end: int | None
    pattern: int


class Match(_Items):
    """`archive.passages([match.address])` gives the text that matched, and `pattern` is the index of the pattern.

    `start` and `end` count characters in `field`; they are `None` in a field that is not UTF-8. After a search of
    `messages[].content`, the field is a path such as `messages[3].content`.
    """

    # They are no items of the tuple, as programs unpack its five.
    field: str | None = None
    address: str | None = None


def compile_search(
    reader: Reader, patterns: str | Iterable[str], regex: bool, ignore_case: bool, field: str | None, where: list[str]
) -> Search:
    search = Search([patterns] if isinstance(patterns, str) else list(patterns), regex, ignore_case, field, where)
    if advice := search.advice(reader):
        warnings.warn(advice, stacklevel=3)
    return search


def each_match(matches: Matches) -> Iterator[Match]:
    while part := matches.next_part():
        found, error = part
        for items, field, address in found:
            match = Match._make(items)
            match.field = field
            match.address = address
            yield match
        if error:
            raise error
