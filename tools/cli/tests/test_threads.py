"""`export` and `verify` give the same output and the same messages on any number of threads."""

import json
import os
import random
import subprocess

import pyarrow.parquet
import pytest


def run(*arguments):
    done = subprocess.run([os.environ["TUNSTORE"], *map(str, arguments)], capture_output=True, check=False)
    return done.returncode, done.stdout, done.stderr


def on_any_threads(*arguments):
    alone = run(*arguments, "--threads", 1)
    assert run(*arguments, "--threads", 5) == alone
    return alone


@pytest.fixture(scope="module")
def records():
    """Several tasks' worth, with some documents that fill a piece of the output by themselves."""
    rng = random.Random(26)
    words = [f"{rng.getrandbits(20):x}" for _ in range(3000)]
    lengths = [100_000 if row % 1500 == 7 else rng.randrange(500) for row in range(5000)]
    made = [{"id": f"d{row}", "text": " ".join(rng.choices(words, k=length))} for row, length in enumerate(lengths)]
    for record in rng.sample(made, 500):
        record["year"] = rng.randrange(2000)
    return made


def build(records, path):
    lines = path.with_suffix(".jsonl")
    lines.write_text("".join(json.dumps(record) + "\n" for record in records))
    assert run("build", lines, "-o", path, "--fast")[0] == 0
    lines.unlink()
    return path


@pytest.fixture(scope="module")
def archive(records, tmp_path_factory):
    return build(records, tmp_path_factory.mktemp("threads") / "a.tun")


def test_each_format_is_written_in_order(records, archive):
    assert [json.loads(line) for line in on_any_threads("export", archive)[1].splitlines()] == records
    for name, delimiter in ("csv", b","), ("tsv", b"\t"):
        lines = on_any_threads("export", archive, "--format", name)[1].splitlines()
        assert [line.split(delimiter)[0].decode() for line in lines[1:]] == [record["id"] for record in records]
    table = pyarrow.parquet.read_table(
        pyarrow.BufferReader(on_any_threads("export", archive, "--format", "parquet")[1])
    )
    assert table.to_pylist() == [{"year": None, **record} for record in records]


def test_a_later_shard_replaces_records_in_every_task(records, archive, tmp_path):
    (tmp_path / "0.tun").write_bytes(archive.read_bytes())
    updates = [{"id": record["id"], "text": "new"} for record in records[::7]]
    build(updates, tmp_path / "1.tun")
    kept = [record for row, record in enumerate(records) if row % 7]
    assert [json.loads(line) for line in on_any_threads("export", tmp_path)[1].splitlines()] == kept + updates


def test_damage_is_reported_in_order(records, archive, tmp_path):
    content = bytearray(archive.read_bytes())
    for tenth in 3, 5, 8:
        content[len(content) * tenth // 10] ^= 1
    damaged = tmp_path / "a.tun"
    damaged.write_bytes(content)
    status, listed, _ = on_any_threads("verify", damaged)
    lost = [line.split('"')[1] for line in listed.decode().splitlines()]
    assert status != 0
    assert len(lost) >= 3
    saved = [json.loads(line) for line in on_any_threads("export", damaged, "--salvage")[1].splitlines()]
    assert saved == [record for record in records if record["id"] not in lost]
    status, written, _ = on_any_threads("export", damaged)
    assert status != 0
    assert [json.loads(line) for line in written.splitlines()] == records[: int(lost[0][1:])]
