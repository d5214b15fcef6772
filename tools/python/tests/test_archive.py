import multiprocessing
import operator
import os
import pickle
import random
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy
import pytest

import tunstore


def test_it_is_a_read_only_mapping(archive, records):
    assert isinstance(archive, Mapping)
    assert dict(archive) == {record["_id"]: record["text"] for record in records}
    assert list(archive) == ["7", "b", "007"]
    assert archive[7] == archive[numpy.int64(7)] == "Crème 🍷 brûlée"
    for missing in ["07", "", "\ud800", None, True, 7.0, ("7",)]:
        assert missing not in archive
        assert archive.get(missing, "default") == "default"
        with pytest.raises(KeyError):
            archive[missing]
    with pytest.raises(TypeError):
        archive["new"] = "text"


def test_get_many_keeps_the_order_and_gives_none_for_a_miss(archive):
    assert archive.get_many(iter(["b", "none", 7, "b"])) == ["", None, "Crème 🍷 brûlée", ""]
    assert archive.get_many(["7"], binary=True) == [archive.get_bytes("7")] == ["Crème 🍷 brûlée".encode()]
    with pytest.raises(TypeError):
        archive.get_many("7")


def test_passages_are_slices(archive):
    text = archive["7"]
    for start, end in [(0, 5), (6, 7), (None, 3), (8, None), (3, 10**30), (-6, None), (2, -2), (14, 14)]:
        assert archive.passage("7", start, end) == text[start:end]
        assert archive.get_bytes("7", start, end) == text.encode()[start:end]
    assert archive.passage("7", 1, field="title") == "weet"
    with pytest.raises(tunstore.PassageError, match="14 characters"):
        archive.passage("7", 15, 20)
    with pytest.raises(KeyError, match="title"):
        archive.passage("b", field="title")


def test_records_and_ordinals(archive, records):
    assert [archive.record(key) for key in archive] == list(archive.records) == records
    assert isinstance(archive.texts, Sequence)
    assert (len(archive.texts), archive.texts[-3], archive.texts[1::-1]) == (3, archive["7"], ["", archive["7"]])
    assert (archive.ordinal("b"), list(archive.ids_with_prefix("0"))) == (1, ["007"])
    with pytest.raises(IndexError):
        archive.texts[3]


def test_several_archives_open_as_one(tmp_path, path):
    tunstore.build([{"_id": "b", "text": "newer"}, {"_id": "c", "text": "added"}], tmp_path / "b.tun")
    both = tunstore.open([path, tmp_path / "b.tun"])
    assert (len(both), list(both)) == (4, ["7", "007", "b", "c"])
    assert both.get_many(["c", 7, "b", "d"]) == ["added", both[7], "newer", None]


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_it_works_in_worker_processes(archive, method):
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.starmap(operator.getitem, [(archive, "7"), (archive.texts, 1)]) == [archive["7"], ""]


def test_an_open_archive_and_a_build_survive_a_fork(archive, tmp_path):
    child = multiprocessing.get_context("fork").Process(
        target=lambda: tunstore.build([{"id": "a", "text": archive["007"]}], tmp_path / "child.tun")
    )
    child.start()
    child.join(120)
    assert tunstore.open(tmp_path / "child.tun")["a"] == archive["007"]


def test_a_pickle_refuses_a_changed_file(archive, path, records):
    pickled = pickle.dumps(archive)
    tunstore.build(records, path)
    assert pickle.loads(pickled) == archive
    tunstore.build(records[:1], path)
    with pytest.raises(tunstore.ArchiveChangedError, match=r"a\.tun"):
        pickle.loads(pickled)


def test_each_failure_has_its_own_exception(tmp_path):
    path, noise = tmp_path / "a.tun", random.Random(1).randbytes(50_000)
    with pytest.raises(FileNotFoundError):
        tunstore.open(path)
    tunstore.build([{"id": "a", "text": noise}, {"id": "b", "text": "intact"}], path)
    assert tunstore.open(path).record("a")["text"] == noise
    with pytest.raises(UnicodeDecodeError):
        tunstore.open(path)["a"]
    damaged = bytearray(path.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    (tmp_path / "b.tun").write_bytes(damaged)
    with pytest.raises(tunstore.DamagedArchiveError):
        tunstore.open(tmp_path / "b.tun").get("a")
    assert tunstore.open(tmp_path / "b.tun")["b"] == "intact"


def test_positioned_reads_survive_a_fork_and_a_pickle_and_notice_a_change(tmp_path):
    texts = {f"d{number}": random.Random(number).randbytes(300).hex() for number in range(2000)}
    tunstore.build(({"id": key, "text": text} for key, text in texts.items()), tmp_path / "a.tun", codec="lzss")
    archive = tunstore.open(tmp_path / "a.tun", access="read", cache_bytes=100_000)
    assert not archive.warm()
    assert tunstore.open(tmp_path / "a.tun").warm()
    copy = pickle.loads(pickle.dumps(archive))

    with ThreadPoolExecutor(2) as pool:
        busy = [pool.submit(archive.get_many, [*texts] * 5) for _ in range(4)]
        if (child := os.fork()) == 0:
            os._exit(archive.get_many(texts) != list(texts.values()))
        assert os.waitpid(child, 0)[1] == 0
        assert all(done.result() == [*texts.values()] * 5 for done in busy)

    os.truncate(tmp_path / "a.tun", 5000)
    for opened in (archive, copy):
        with pytest.raises(tunstore.ArchiveChangedError, match=r"a\.tun"):
            opened.get_many(texts)
    with pytest.raises(ValueError, match="map, read"):
        tunstore.open(tmp_path / "a.tun", access="mmap")
