"""The matches of a search."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tunstore._native import Matches, Search


class Match(NamedTuple):
    """`archive.passage(id, start, end)` is the text that matched, and `pattern` is the index of the pattern.

    `start` and `end` count characters; they are `None` in a field that is not UTF-8.
    """

    id: str
    ordinal: int
    start: int | None
    end: int | None
    pattern: int


def compile_search(patterns: str | Iterable[str], regex: bool, ignore_case: bool, field: str | None) -> Search:
    return Search([patterns] if isinstance(patterns, str) else list(patterns), regex, ignore_case, field)


def each_match(matches: Matches) -> Iterator[Match]:
    while part := matches.next_part():
        found, error = part
        yield from map(Match._make, found)
        if error:
            raise error
