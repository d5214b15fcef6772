"""Reading: an archive as a mapping by id."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import zip_longest
from typing import Any, Literal, SupportsIndex, overload

from tunstore._native import ArrowStream, Reader, Search, shown
from tunstore._passages import Chunk, Context, check_counts, each_chunk, with_fields
from tunstore._paths import StorageOptions, StrPath, as_strings, locations
from tunstore._search import Match, each_match
from tunstore._sequences import Records, Texts
from tunstore.errors import ArchiveChangedError

Id = str | SupportsIndex
Item = Id | tuple[Id, SupportsIndex | None, SupportsIndex | None]
Conditions = str | Iterable[str]
Access = Literal["map", "read"]

_AT_ONCE = 4096
_END = 2**64 - 1


class Archive(Reader, Mapping[str, str]):
    """A read-only mapping from id to main text. Get one from `tunstore.open`.

    An integer stands for its digits. It is safe to share among threads, survives a fork, and pickles as its locations.
    """

    def __init__(
        self,
        paths: Sequence[str],
        access: Access = "map",
        cache_bytes: int | None = None,
        storage_options: dict[str, str] | None = None,
    ) -> None:
        self._paths = tuple(paths)
        self._options = (access, cache_bytes, storage_options)

    def __enter__(self) -> Archive:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __len__(self) -> int:
        return self._length

    def __bool__(self) -> bool:
        return self._count_ordinals() > 0

    def __iter__(self) -> Iterator[str]:
        for start in range(0, self._count_ordinals(), _AT_ONCE):
            yield from self._ids(start, start + _AT_ONCE)

    def __repr__(self) -> str:
        state = ", closed," if self.closed else f" of {self._count_ordinals()} documents"
        return f"<tunstore.Archive{state} in {', '.join(map(shown, self._paths))}>"

    def __reduce__(self) -> tuple[Callable[..., Archive], tuple[object, ...]]:
        return _reopen, (self._paths, self._fingerprints(), *self._options)

    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object:
        self._warn_of_numbers(self.fields)
        return self.to_arrow(typed=False).__arrow_c_stream__(requested_schema)

    @cached_property
    def _fields_of_numbers(self) -> set[str]:
        return {name for name in self.fields[1:] if self._has_numbers(name)}

    def _warn_of_numbers(self, fields: Sequence[str]) -> None:
        """As strings, 9997 is greater than 48185."""
        if names := [name for name in fields if name in self._fields_of_numbers]:
            warnings.warn(
                f"the numbers in {names} are given as strings, which do not compare or sort as numbers do; "
                "use tunstore.scan(...) or to_arrow(typed=True), or keep the strings with to_arrow(typed=False)",
                stacklevel=3,
            )

    @cached_property
    def _length(self) -> int:
        return self._count_ids()

    def _fingerprints(self) -> list[str]:
        return [fingerprint for _, fingerprint in self._describe()]

    @property
    def id_field(self) -> str:
        """The name that the id had in the input."""
        return self._names()[0]

    @property
    def text_field(self) -> str:
        """The name of the main text."""
        return self._names()[1]

    @property
    def fields(self) -> list[str]:
        """The name of every field, the main text's first."""
        return self._names()[1:]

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

    def get_records(self, ids: Iterable[Id], fields: Sequence[str] | None = None) -> list[dict[str, Any] | None]:
        """As `record` for each id, in one batch, with `None` for an unknown id.

        With `fields`, a record has only its id and those. A dotted path comes back nested, as it was in the input.
        """
        if fields is None:
            ordinals = self._ordinals(ids)
            found = iter(self._records_at([ordinal for ordinal in ordinals if ordinal is not None]))
            return [None if ordinal is None else next(found) for ordinal in ordinals]
        names = _one_or_many(fields)
        for name in names:
            self._check_field(name, True)
        return self._chosen_records(ids, names)

    @overload
    def passages(
        self, items: Iterable[Item], margin: int = 0, field: str | None = None, *, fields: None = None
    ) -> list[str | None]: ...

    @overload
    def passages(
        self, items: Iterable[Item], margin: int = 0, field: str | None = None, *, fields: Sequence[str]
    ) -> list[dict[str, Any] | None]: ...

    def passages(
        self, items: Iterable[Item], margin: int = 0, field: str | None = None, *, fields: Sequence[str] | None = None
    ) -> list[str | None] | list[dict[str, Any] | None]:
        """The text of each item, in one batch, with `None` for an unknown id or a `field` that the document lacks.

        An item is an address such as `"doc#chars=10..40"` or `"run7#field=messages[3].content"`, a tuple
        `(id, start, end)` in characters, or a plain id.
        `margin` widens each passage by so many characters on both sides, and stops at the document's ends.
        With `fields`, each is a dict of "id", "address", "text" and those fields of its document. A field that
        the document lacks is `None`.
        """
        check_counts(margin=margin)
        self._check_paths(field)
        if fields is None:
            return self._passages(items, min(margin, _END), field)
        given_anyway = {"id": self.id_field, "text": self.text_field if field is None else field}
        names = [name for name in _one_or_many(fields) if given_anyway.get(name) != name]
        return with_fields(self, items, min(margin, _END), field, names)

    def select(self, *conditions: str, sample: int | None = None, seed: int | None = None) -> list[str]:
        """The ids of the documents that meet all the conditions, such as `"year>=2020"`, in stored order.

        A condition is a field or a path, one of `= != < <= > >= ~`, and a value; `~` takes a regular expression. Only
        the fields that are named are read. `sample` takes so many at random, and the same ones for the same `seed`.
        """
        check_counts(sample=sample or 0, seed=seed or 0)
        if seed is not None and sample is None:
            raise ValueError("a seed is for a sample; give sample= too")
        return self._select(conditions, None if sample is None else min(sample, _END), seed)

    def context(
        self, ids: Iterable[Item], before: int = 1, after: int = 1, same: str | None = None, field: str | None = None
    ) -> list[Context | None]:
        """Each row joined to its neighbours from the same document, in one batch, with `None` for an unknown id.

        Rows come from the same document if they agree in the field `same`, or else in their ids up to the last `#`. An
        overlap of 32 bytes or more is given once, and otherwise a line break goes between two rows.
        """
        check_counts(before=before, after=after)
        self._check_paths(same, field)
        found = self._contexts(ids, min(before, _END), min(after, _END), same, field)
        return [None if context is None else Context(*context) for context in found]

    def chunks(
        self, size: int = 1000, overlap: int = 0, field: str | None = None, *, min_size: int = 0, where: Conditions = ()
    ) -> Iterator[Chunk]:
        """Cuts every document into passages of at most `size` characters, at paragraphs, sentences or words.

        They are cut on all cores, and come in stored order. Given a chunk's `address`, `passages` returns its text.
        One with fewer than `min_size` characters is joined to its neighbour. `where` takes the conditions of `select`.
        """
        check_counts(size=size, overlap=overlap, min_size=min_size)
        self._check_paths(field)
        return each_chunk(self._chunks(size, overlap, min_size, field, self._conditions(where)))

    def passage(self, key: Id, start: int | None = None, end: int | None = None, *, field: str | None = None) -> str:
        """As `archive[key][start:end]`, decoding only that much; but a start past the end is a `PassageError`.

        A negative position counts from the end, and makes it decode the whole field. So for the text around a hit,
        do not subtract from its start: give `passages` a `margin`.
        """
        read, cut = _plan_passage(start, end)
        return self._passage(key, field, *read, False)[cut]

    def get_bytes(
        self, key: Id, start: int | None = None, end: int | None = None, *, field: str | None = None
    ) -> bytes:
        """As `passage`, counting and giving bytes."""
        read, cut = _plan_passage(start, end)
        return self._passage(key, field, *read, True)[cut]

    def ids_with_prefix(self, prefix: str) -> Iterator[str]:
        """The ids that begin with `prefix`, sorted."""
        after = None
        while ids := self._ids_with_prefix(prefix, after, _AT_ONCE):
            yield from ids
            after = ids[-1]

    def search(
        self,
        patterns: str | Iterable[str],
        regex: bool = False,
        ignore_case: bool = False,
        field: str | None = None,
        *,
        where: Conditions = (),
    ) -> Iterator[Match]:
        """The matches of one pattern or many, in order. They do not overlap: the leftmost wins, then the first pattern.

        A regular expression is in the syntax of Rust's `regex` crate. It runs on all cores, without the GIL.
        `where` takes the conditions of `select`.
        """
        return each_match(self._compile(patterns, regex, ignore_case, field, where).matches(self))

    def count(
        self,
        patterns: str | Iterable[str],
        regex: bool = False,
        ignore_case: bool = False,
        field: str | None = None,
        *,
        where: Conditions = (),
    ) -> list[int]:
        """For each pattern, the number of documents that hold it, even where patterns overlap."""
        return self._compile(patterns, regex, ignore_case, field, where).count(self)

    def _compile(
        self, patterns: str | Iterable[str], regex: bool, ignore_case: bool, field: str | None, where: Conditions
    ) -> Search:
        self._check_paths(field)
        search = Search(_one_or_many(patterns), regex, ignore_case, field, self._conditions(where))
        if advice := search.advice(self):
            warnings.warn(advice, stacklevel=3)
        return search

    def _conditions(self, where: Conditions) -> list[str]:
        conditions = _one_or_many(where)
        self._check_conditions(conditions)
        return conditions

    def _check_paths(self, *names: str | None) -> None:
        for name in names:
            if name is not None:
                self._check_field(name, False)

    def _columns(self, fields: Sequence[str] | None) -> list[str]:
        if fields is None:
            return self._names()
        stored = set(self.fields)
        self._check_paths(*(name for name in fields if name not in stored))
        return [self.id_field, *fields]

    def to_arrow(
        self,
        ids: Iterable[Id] | None = None,
        fields: Sequence[str] | None = None,
        *,
        binary: bool = False,
        typed: bool | None = None,
    ) -> ArrowStream:
        """All the documents, or those of `ids` in that order, for pyarrow, Polars or DuckDB to read.

        The columns are the id and the `fields`, as strings, or as binary if `binary`; with `typed`, a field of numbers
        or of booleans has that type. Any other JSON value is its text. A missing document and an absent field are null.
        Unless `typed` is given, it warns of each field of numbers that it gives as strings.
        """
        columns = self._columns(fields)
        if typed is None and not binary:
            self._warn_of_numbers(columns[1:])
        return self._arrow(ids, columns, binary, bool(typed))

    def take(self, ordinals: Iterable[SupportsIndex], fields: Sequence[str] | None = None) -> ArrowStream:
        """As `to_arrow(typed=True)`, by ordinal."""
        return self._take(ordinals, self._columns(fields))

    def text_loader(self, fields: str | Sequence[str] = "*", *, verbose: bool = False) -> Any:
        """A PyTerrier transformer that adds the `fields` of each `docno`. `pt.text.get_text(archive)` calls this.

        A `docno` may be an address. Its main text is then that passage, and its other fields are the document's.
        """
        import pyarrow
        import pyterrier

        names = self.fields if fields == "*" else _one_or_many(fields)
        columns = self._columns(names)

        def add_fields(results: Any) -> Any:
            pyterrier.validate.columns(results, includes=["docno"])
            ids = results["docno"].tolist()
            ordinals = []
            has_passages = False
            for key, found in zip(ids, self._resolve(ids), strict=True):
                if found is None:
                    raise KeyError(key)
                _, ordinal, is_passage = found
                ordinals.append(ordinal)
                has_passages |= is_passage
            values = {}
            if has_passages and self.text_field in names:
                values[self.text_field] = self.passages(ids)
            others = [name for name in columns[1:] if name not in values]
            table = pyarrow.table(self._take(ordinals, [self.id_field, *others]))
            values |= {name: table[1 + place].to_pylist() for place, name in enumerate(others)}
            return results.assign(**{name: values[name] for name in names})

        return pyterrier.apply.generic(add_fields)


def _one_or_many(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _plan_passage(start: int | None, end: int | None) -> tuple[tuple[int, int], slice]:
    """What to read, and what to keep of that."""
    if min(start or 0, end or 0) < 0:
        return (0, _END), slice(start, end)
    return (start or 0, _END if end is None else min(end, _END)), slice(None)


def open(
    path: StrPath | Iterable[StrPath],
    *,
    access: Access = "map",
    cache_bytes: int | None = None,
    storage_options: StorageOptions | None = None,
) -> Archive:
    """Opens a file or a URL; or several, or a folder or prefix of shards, as one. The last with an id has it.

    `access="read"` uses positioned reads in place of a memory map, for network and cluster file systems. Those and
    URLs go through a cache of `cache_bytes`, which is 256 MiB unless given. `storage_options` has credentials and
    endpoints, where the environment does not.
    """
    return Archive(locations(path), access, cache_bytes, as_strings(storage_options))


def _reopen(paths: Sequence[str], fingerprints: list[str], *options: Any) -> Archive:
    archive = Archive(paths, *options)
    for expected, (path, found) in zip_longest(fingerprints, archive._describe(), fillvalue=(shown(paths[-1]), None)):
        if found != expected:
            raise ArchiveChangedError(f"{path}: its content has changed since the archive was pickled")
    return archive
