"""The reader written from the specification agrees with what the library writes."""

import json
import random
from pathlib import Path

import pytest
from second_reader import Reader, records_without_directory

import tunstore

GOLDEN = Path(__file__).parent / "golden"
CODECS = ["tunstall", "stt", "dync", "lzw-frozen", "phrase", "phrase-lz"]


def records(path):
    return list(Reader(path.read_bytes()).records())


def listed(folder):
    return [json.loads(line) for line in (GOLDEN / folder / "records.jsonl").read_bytes().splitlines()]


@pytest.mark.parametrize("version", ["v1", "v2", "v3"])
def test_golden_archives(version):
    for codec in CODECS:
        assert records(GOLDEN / version / f"{codec}.tun") == listed("v1")
    assert records(GOLDEN / "segments" / f"{version}.tun") == listed("segments")


@pytest.mark.parametrize("codec", ["phrase", "phrase-lz"])
def test_golden_archives_with_every_kind_of_map(codec):
    path = GOLDEN / "maps" / f"{codec}.tun"
    assert records(path) == list(records_without_directory(path.read_bytes())) == listed("maps")


@pytest.mark.parametrize("codec", [*CODECS, "phrase-huffman"])
def test_new_archives_with_every_kind_of_map(tmp_path, codec):
    tunstore.build(GOLDEN / "maps" / "records.jsonl", tmp_path / "a.tun", codec=codec)
    assert records(tmp_path / "a.tun") == listed("maps")


def test_golden_archives_of_version_4():
    for codec in [*CODECS, "phrase-huffman"]:
        assert records(GOLDEN / "v4" / f"{codec}.tun") == listed("v1")


@pytest.mark.parametrize(("codec", "bits"), [("phrase", 13), ("phrase-lz", 13), ("phrase-huffman", None)])
def test_pools_patterns_and_uneven_lines(tmp_path, codec, bits):
    path = GOLDEN / "pools" / f"{codec}.tun"
    expected = list(tunstore.open(path).records)
    assert len(expected) == 6000
    assert records(path) == list(records_without_directory(path.read_bytes())) == expected
    tunstore.build(expected, tmp_path / "a.tun", codec=codec, bits=bits)
    assert records(tmp_path / "a.tun") == expected


def test_the_marks_of_phrase_lz_are_as_specified():
    last = records(GOLDEN / "marks" / "v2.tun")[-1]
    assert last == {"id": "399", "text": "Cask 927 holds 7476 gallons, as does cask 927."}


def test_a_file_that_is_cut_short_or_has_no_header_gives_its_whole_segments():
    file, expected = (GOLDEN / "segments" / "v2.tun").read_bytes(), listed("segments")
    counts = set()
    for length in range(64, len(file), 200):
        found = list(records_without_directory(bytes(64) + file[64:length]))
        assert found == expected[: len(found)]
        counts.add(len(found))
    assert counts == {0, 13, 284, 299}


@pytest.mark.parametrize(
    ("codec", "bits"), [*zip(CODECS, [9, 11, 13, 20, 16, 17], strict=True), ("phrase-huffman", None)]
)
@pytest.mark.parametrize("prefix", ["", "doc-"])
def test_merged_archives_with_long_and_incompressible_documents(tmp_path, codec, bits, prefix):
    rng = random.Random(1)
    words = ["".join(rng.choices("abcdeéf樽", k=rng.randrange(1, 9))) for _ in range(300)]
    texts = [" ".join(rng.choices(words, k=length)) for length in [150_000, *range(100)]]
    texts.insert(50, rng.randbytes(5000).decode(errors="surrogateescape"))
    expected = [{"id": f"{prefix}{number + 5}", "text": text} for number, text in enumerate(texts)]
    for name, part in (("a", expected[:70]), ("b", expected[60:])):
        as_bytes = ({**record, "text": record["text"].encode(errors="surrogateescape")} for record in part)
        tunstore.build(as_bytes, tmp_path / name, codec=codec, bits=bits)
    tunstore.merge([tmp_path / "a", tmp_path / "b"], tmp_path / "all", on_duplicate="last")
    assert records(tmp_path / "all") == expected
