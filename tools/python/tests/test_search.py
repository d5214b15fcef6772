import multiprocessing
import random
import signal

import pytest

import tunstore


@pytest.fixture
def casks(tmp_path):
    old = [{"id": "a", "text": "old wine"}, {"id": "b", "text": "🍷 déjà wine, Wine", "title": "On wine"}]
    tunstore.build(old, tmp_path / "1.tun")
    tunstore.build([{"id": "a", "text": "new wines"}, {"id": "c", "text": b"\xff wine"}], tmp_path / "2.tun")
    return tunstore.open([tmp_path / "1.tun", tmp_path / "2.tun"])


def test_a_match_is_a_passage_of_a_document_that_is_not_replaced(casks):
    assert list(casks.search("wine")) == [("b", 1, 7, 11, 0), ("a", 2, 4, 8, 0), ("c", 3, None, None, 0)]
    found = list(casks.search(iter(["x", "D.JÀ", r"w\w+s"]), regex=True, ignore_case=True))
    assert [(casks.passage(one.id, one.start, one.end), one.pattern) for one in found] == [("déjà", 1), ("wines", 2)]
    assert list(casks.search("wine", field="title")) == [tunstore.Match("b", 1, 3, 7, 0)]


def test_counts_overlap_and_survive_a_fork(casks):
    patterns = ["wine", "wines", "ine", "old", "wine"]
    assert casks.count(patterns) == [3, 1, 3, 0, 3]
    assert casks.count([*patterns, *(f"absent {number}" for number in range(1000))])[:6] == [3, 1, 3, 0, 3, 0]
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(casks.count, ["WINE", False, True]).get(60) == [3]


def test_bad_requests_raise_at_the_call(casks):
    with pytest.raises(ValueError, match="unclosed"):
        casks.search("(", regex=True)
    with pytest.raises(KeyError, match="titel"):
        casks.count("a", field="titel")
    with pytest.raises(TypeError):
        casks.search([b"a"])


def test_damage_raises_after_the_matches_before_it(tmp_path):
    path = tmp_path / "a.tun"
    tunstore.build(
        ({"id": number, "text": f"{random.Random(number).randbytes(500).hex()} tun"} for number in range(300)), path
    )
    content = bytearray(path.read_bytes())
    content[len(content) * 3 // 4] ^= 1
    path.write_bytes(content)
    ordinals = []
    with pytest.raises(tunstore.DamagedArchiveError):
        ordinals.extend(one.ordinal for one in tunstore.open(path).search("tun"))
    assert ordinals
    assert ordinals == list(range(len(ordinals)))


def test_a_signal_stops_a_count(tmp_path):
    tunstore.build(({"id": number, "text": "ab" * 500} for number in range(1000)), tmp_path / "a.tun")
    endless = tunstore.open([tmp_path / "a.tun"] * 5000)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.2)
    try:
        with pytest.raises(KeyboardInterrupt):
            endless.count(r"\w{9}\d", regex=True)
    finally:
        signal.signal(signal.SIGALRM, previous)
