"""The training and retrieval libraries, each the real one."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import bm25s
import grain
import numpy
import pandas
import pytest
from langchain_core.documents import Document
from langchain_core.runnables import RunnableLambda

import tunstore
from tunstore.langchain import DocumentStore

WORDS = ["tun", "firkin", "hogshead", "kilderkin", "puncheon", "rundlet"]
RECORDS = [{"id": f"d{n}", "text": f"The cooper made a {word}.", "gallons": n} for n, word in enumerate(WORDS)]


@pytest.fixture
def casks(tmp_path):
    tunstore.build(RECORDS, tmp_path / "casks.tun")
    return tunstore.open(tmp_path / "casks.tun")


@pytest.fixture
def index(casks):
    index = bm25s.BM25()
    index.index(bm25s.tokenize(casks.texts, show_progress=False), show_progress=False)
    return index


def retrieve(index, query, corpus):
    return index.retrieve(bm25s.tokenize(query, show_progress=False), corpus, k=1, show_progress=False).documents[0]


def test_it_is_a_corpus_for_bm25s(casks, index):
    assert list(retrieve(index, "hogshead", casks.records)) == [RECORDS[2]]
    assert list(retrieve(index, "firkin", casks.texts)) == [RECORDS[1]["text"]]


def test_numpy_indexes_it(casks):
    assert casks.records[numpy.int32(-1)] == casks.records[numpy.array(5)] == RECORDS[5]
    assert casks.texts[numpy.array([2, 0], numpy.uint64)] == casks.texts[[2, 0]] == casks.texts[2::-2]


def test_grain_restores_a_checkpoint_from_a_copy_of_the_archive(casks, tmp_path):
    def loader(archive):
        sampler = grain.samplers.IndexSampler(len(RECORDS), grain.sharding.NoSharding(), True, 1, seed=1)
        return iter(grain.DataLoader(data_source=archive.records, sampler=sampler))

    first, second = loader(casks), loader(tunstore.open(shutil.copy(tmp_path / "casks.tun", tmp_path / "copy.tun")))
    next(first)
    second.set_state(first.get_state())
    assert list(second) == list(first) != []
    tunstore.build(RECORDS[::-1], tmp_path / "copy.tun")
    assert repr(tunstore.open(tmp_path / "copy.tun").records) != repr(casks.records)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_pytorch_loads_it_with_workers(casks, tmp_path, method):
    """In a process of its own, as $TORCH_PATH may name a small build that the other libraries must not see."""
    (tmp_path / "load.py").write_text(f"""
import torch, tunstore
if __name__ == "__main__":
    records = tunstore.open("casks.tun").records
    for batch in torch.utils.data.DataLoader(records, 4, num_workers=2, multiprocessing_context={method!r}):
        print(*batch["id"], batch["gallons"].sum().item())
""")
    environment = {**os.environ, "PYTHONPATH": os.environ.get("TORCH_PATH", "")}
    if "TORCH_PATH" not in os.environ:
        pytest.importorskip("torch")
    done = subprocess.run([sys.executable, "load.py"], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout == "d0 d1 d2 d3 6\nd4 d5 9\n", done.stderr


def test_pyterrier_retrieves_and_then_loads_text(casks, index):
    import pyterrier

    def search(queries):
        found = [retrieve(index, query, list(casks))[0] for query in queries["query"]]
        return queries.assign(docno=found, score=1.0, rank=0)

    queries = pandas.DataFrame({"qid": ["1", "2"], "query": ["puncheon", "tun"]}, index=[7, 3])
    results = (pyterrier.apply.generic(search) >> pyterrier.text.get_text(casks, ["text", "gallons"]))(queries)
    assert results[["text", "gallons"]].values.tolist() == [[RECORDS[4]["text"], 4], [RECORDS[0]["text"], 0]]
    assert list(casks.text_loader()(results.iloc[:0][["docno"]])) == ["docno", "text", "gallons"]
    with pytest.raises(KeyError, match="none"):
        casks.text_loader("text")(pandas.DataFrame({"docno": ["d1", "none"]}))


def test_langchain_retrieves_and_then_loads_documents(casks, index):
    store = DocumentStore(casks)
    chain = RunnableLambda(lambda query: [*retrieve(index, query, list(casks)), "none"]) | store.mget
    expected = Document(RECORDS[3]["text"], id="d3", metadata={"id": "d3", "gallons": 3})
    assert chain.invoke("kilderkin") == [expected, None]
    assert (list(store.yield_keys()), list(store.yield_keys(prefix="d1"))) == (list(casks), ["d1"])
    with pytest.raises(NotImplementedError):
        store.mset([("d9", expected)])


def test_no_library_is_imported_until_it_is_used():
    check = "import sys, tunstore; sys.exit(bool({'pyarrow', 'pyterrier', 'langchain_core', 'numpy'} & {*sys.modules}))"
    subprocess.run([sys.executable, "-c", check], check=True)


@pytest.mark.skipif(sys.platform != "linux", reason="it looks in /proc")
@pytest.mark.parametrize("access", ["map", "read"])
def test_closing_releases_the_file(tmp_path, access):
    def is_open():
        links = [os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()]
        return str(path) in links or str(path) in Path("/proc/self/maps").read_text()

    tunstore.build(RECORDS, path := tmp_path / "a.tun")
    with tunstore.open(path, access=access) as archive:
        texts = archive.texts
        assert texts[0]
        assert is_open()
    assert not is_open()
    assert "closed" in repr(archive)
    archive.close()
    for read in (lambda: archive["d1"], lambda: texts[0], archive.to_arrow):
        with pytest.raises(ValueError, match="closed"):
            read()
