"""What `Archive.passages`, `Archive.chunks` and `Archive.context` give."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from tunstore._native import Chunks, Reader


class Chunk(NamedTuple):
    """A passage of the document `id`, from the character `start` up to `end`. `passages` takes its `address`."""

    address: str
    id: str
    start: int
    end: int
    text: str


class Context(NamedTuple):
    """The rows `ids` joined into one `text`. `text[start:end]` is the row that was asked for."""

    ids: list[str]
    text: str
    start: int
    end: int


def each_chunk(chunks: Chunks) -> Iterator[Chunk]:
    while True:
        part, error = chunks.next_part()
        yield from map(Chunk._make, part)
        if error:
            raise error
        if not part:
            return


def with_fields(
    reader: Reader, items: Iterable[object], margin: int, field: str | None, names: list[str]
) -> list[dict[str, Any] | None]:
    for name in names:
        reader._check_field(name, False)
        if name in ("id", "address", "text"):
            raise ValueError(f"the key {name!r} is the passage's own; get_records gives the field of that name")
    hits: list[dict[str, Any] | None] = []
    for found in reader._excerpts(items, margin, field, names):
        if found is None:
            hits.append(None)
            continue
        key, address, text, values = found
        hits.append({"id": key, "address": address, "text": text} | dict.fromkeys(names) | values)
    return hits


def check_counts(**counts: int) -> None:
    for name, count in counts.items():
        if count < 0:
            raise ValueError(f"{name} is {count}, but it cannot be negative")
