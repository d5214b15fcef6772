"""The matches of a search."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from tunstore._native import Matches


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
