import datetime
import enum
from typing import NamedTuple

import ir_datasets
import pytest

from tunstore.ir_datasets import Docstore


def test_it_answers_as_the_real_docstore_does(tmp_path, monkeypatch):
    monkeypatch.setenv("IR_DATASETS_HOME", str(tmp_path))
    (tmp_path / "docs.tsv").write_text("".join(f"d{n}\tPassage {n} é\n" for n in range(50)))
    dataset = ir_datasets.create_dataset(docs_tsv=str(tmp_path / "docs.tsv"))
    real, ours, ids = dataset.docs_store(), Docstore.build(dataset, tmp_path / "a.tun"), ["d7", "none", "d3", "d7"]
    assert isinstance(ours, ir_datasets.indices.Docstore)
    assert type(ours.get("d7")) is type(real.get("d7"))
    for ask in [
        lambda store: (store.get("d7"), store.get("d7", "text"), store.count(), store.built()),
        lambda store: (store.get_many(ids), store.get_many(ids, "text"), sorted(store.get_many_iter(ids))),
        list,
        lambda store: (
            store.build(),
            iter(store)[3],
            iter(store)[-1],
            list(iter(store)[10:40:7]),
            list(iter(store)[5:][-3:]),
        ),
        lambda store: (list(iter(store)[1 / 3 : 2 / 3]), list(iter(store)[:0.1])),
    ]:
        assert ask(ours) == ask(real)
    for store in (real, ours):
        with pytest.raises(KeyError):
            store.get("none")


class Section(NamedTuple):
    title: str
    level: int


class Page(NamedTuple):
    doc_id: str
    body: bytes
    sections: tuple[Section, ...]
    links: list[str]
    lead: Section | None


def test_fields_come_back_with_their_types(tmp_path):
    first = Section("One", 1)
    pages = [Page("a", b"ascii", (first, Section("Two", 2)), ["x"], first), Page("b", b"\xff", (), [], None)]

    class Dataset:
        def docs_cls(self):
            return Page

        def docs_iter(self):
            return pages

    assert repr(list(Docstore.build(Dataset(), tmp_path / "a.tun"))) == repr(pages)


class Wood(enum.Enum):
    OAK = 1
    ASH = "ash"


class Sale(NamedTuple):
    wood: Wood
    day: datetime.date


class Cask(NamedTuple):
    doc_id: str
    text: str
    wood: Wood
    made: datetime.datetime | None
    sales: tuple[Sale, ...]


def test_enums_and_dates_come_back_as_from_the_real_docstore(tmp_path):
    made, sale = (
        datetime.datetime(2001, 2, 3, 4, 5, 6, 7, datetime.timezone.utc),
        Sale(Wood.ASH, datetime.date(2002, 1, 1)),
    )
    casks = [Cask("a", "A tun.", Wood.OAK, made, (sale,)), Cask("b", "A firkin.", Wood.ASH, None, ())]
    real = ir_datasets.indices.PickleLz4FullStore(str(tmp_path / "real"), lambda: casks, Cask, "doc_id", ["doc_id"])
    dataset = type("Dataset", (), {"docs_cls": lambda _: Cask, "docs_iter": lambda _: casks})()
    ours = Docstore.build(dataset, tmp_path / "a.tun")
    assert ours.get_many(["a", "b"]) == real.get_many(["a", "b"])
    assert repr(list(ours)) == repr(list(real))
