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
