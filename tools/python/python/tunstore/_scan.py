"""An archive as a lazy frame of Polars."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from tunstore._archive import Archive, open
from tunstore._paths import StrPath

if TYPE_CHECKING:
    import polars

# A part has about this much text, and at most so many rows. The first is small, as a query may want only a few.
_PART_BYTES = 64 << 20
_PART_ROWS = 1 << 17
_FIRST_PART_ROWS = 1024


def _conjuncts(predicate: polars.Expr) -> list[polars.Expr]:
    """The filters that must all hold: `a`, `b` and `c` for `a & b & c`."""
    inputs = predicate.meta.pop()
    if len(inputs) == 2 and any((a & b).meta.eq(predicate) for a, b in (inputs, inputs[::-1])):
        return [conjunct for side in inputs for conjunct in _conjuncts(side)]
    return [predicate]


class _Source:
    """Polars names the columns, the filter and the limit. DuckDB counts on the whole filter being applied."""

    def __init__(self, archive: Archive, fields: Sequence[str] | None) -> None:
        import polars

        self.archive = archive
        self.whole = archive.to_arrow(fields=fields, typed=True)
        self.names = archive._columns(fields)
        self.schema = polars.DataFrame(self.whole._part(list(range(len(self.names))), [])).schema

    def _parts(self) -> Iterator[polars.Series]:
        """The ordinals of the documents that no later archive replaces, some at a time."""
        import polars

        count = self.archive._count_ordinals()
        most = max(1, min(_PART_ROWS, _PART_BYTES * count // max(1, self.archive._text_bytes())))
        step = min(most, _FIRST_PART_ROWS)
        start = 0
        while start < count:
            end = min(count, start + step)
            current = self.archive._current(start, end)
            if current is None:
                yield polars.int_range(start, end, eager=True)
            else:
                yield polars.Series(current, dtype=polars.Int64)
            start = end
            step = min(most, 4 * step)

    def _read(self, frame: polars.DataFrame, names: Iterable[str], ordinals: polars.Series) -> polars.DataFrame:
        """Adds those of the columns that the frame lacks. It has a row for each ordinal."""
        import polars

        columns = sorted(self.names.index(name) for name in set(names) - set(frame.columns))
        if not columns:
            return frame
        is_range = len(ordinals) > 0 and ordinals[-1] - ordinals[0] + 1 == len(ordinals)
        rows = (ordinals[0], ordinals[-1] + 1) if is_range else ordinals.to_list()
        return frame.hstack(polars.DataFrame(self.whole._part(columns, rows)))

    def _cost(self, conjunct: polars.Expr) -> tuple[bool, bool]:
        names = conjunct.meta.root_names()
        has_strings = any(not self.schema[name].is_numeric() for name in names)
        return self.archive.text_field in names, has_strings

    def __call__(
        self, with_columns: list[str] | None, predicate: polars.Expr | None, n_rows: int | None, _batch_size: int | None
    ) -> Iterator[polars.DataFrame]:
        import polars

        wanted = self.names if with_columns is None else with_columns
        conjuncts = [] if predicate is None else sorted(_conjuncts(predicate), key=self._cost)
        for ordinals in self._parts():
            # The limit counts the rows that are scanned, as it does in Polars' own readers.
            if n_rows is not None:
                ordinals = ordinals.head(n_rows)
                n_rows -= len(ordinals)
            frame = polars.DataFrame(height=len(ordinals))
            for conjunct in conjuncts:
                frame = self._read(frame, conjunct.meta.root_names(), ordinals)
                passes = frame.select(conjunct).to_series()
                frame = frame.filter(passes)
                ordinals = ordinals.filter(passes)
            if len(ordinals):
                frame = self._read(frame, wanted, ordinals)
                yield frame.select(wanted) if wanted else polars.DataFrame(height=len(ordinals))
            if n_rows == 0:
                return


def scan(
    path: StrPath | Iterable[StrPath] | Archive, fields: Sequence[str] | None = None, **options: Any
) -> polars.LazyFrame:
    """A lazy frame of Polars, which DuckDB can query too. It reads only the columns and the rows that a query needs.

    The columns are the id and every field, or the id and `fields`, which may be paths such as `"meta.year"`. They have
    the types of `to_arrow(typed=True)`. `path` and the `options` are those of `open`.
    """
    try:
        from polars.io.plugins import register_io_source
    except ImportError as error:
        raise ImportError("tunstore.scan needs Polars: pip install polars") from error

    archive = path if isinstance(path, Archive) else open(path, **options)
    if fields is not None:
        names = [fields] if isinstance(fields, str) else fields
        fields = [name for name in dict.fromkeys(names) if name != archive.id_field]
    source = _Source(archive, fields)
    return register_io_source(source, schema=source.schema)
