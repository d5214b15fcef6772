"""`smallest=True` gives a smaller archive that reads as any other."""

import random

import pytest

import tunstore


def test_it_is_smaller_and_has_the_same_records_passages_and_matches(tmp_path):
    rng = random.Random(1)
    words = ["".join(rng.choices("abcdeé樽", k=rng.randrange(2, 9))) for _ in range(500)]
    weights = [1 / rank for rank in range(1, 501)]
    records = [{"id": f"d{n}", "text": " ".join(rng.choices(words, weights, k=300))} for n in range(200)]
    records[77]["text"] += " kilderkin"
    tunstore.build(records, tmp_path / "default.tun")
    tunstore.build(records, tmp_path / "smallest.tun", smallest=True)
    assert (tmp_path / "smallest.tun").stat().st_size < 0.9 * (tmp_path / "default.tun").stat().st_size

    archive = tunstore.open(tmp_path / "smallest.tun")
    assert list(archive.records) == records
    assert archive.passages(["d5#chars=100..130"]) == [records[5]["text"][100:130]]
    assert [match.id for match in archive.search("kilderkin")] == ["d77"]


def test_an_option_that_contradicts_it_is_named_as_python_spells_it(tmp_path):
    with pytest.raises(ValueError, match=r"does not fit --smallest.*in Python: fast="):
        tunstore.build([{"id": "a", "text": "A tun."}], tmp_path / "a.tun", smallest=True, fast=True)
