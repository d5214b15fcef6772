"""A distributed build on Apache Spark. It needs the extra `tunstore[spark]`, on the executors too."""

import itertools
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pyarrow
import pyarrow.ipc
from pyspark import TaskContext
from pyspark.sql import DataFrame

import tunstore
from tunstore._native import is_url
from tunstore._paths import StrPath, as_strings, location
from tunstore._shards import Bucket, Folder

_SAMPLE_BYTES = 64 << 20
_CODEC_OPTIONS = {"codec", "smallest", "bits", "bound", "block_size", "match_finder", "pointer_code", "order", "online"}


def build(
    frame: DataFrame, folder: StrPath, *, id_field: str = "id", text_field: str = "text", **options: Any
) -> tunstore.Archive:
    """Writes one shard for each partition, all with one dictionary, and returns them opened as one.

    `folder` is an empty prefix in a bucket; or it is a path that does not exist, whose parent the driver and every
    executor share. It can be opened only if the job succeeds. The options are those of `tunstore.build`;
    `on_duplicate` applies inside each partition, and `tunstore.merge` applies it across them.
    """
    for option, name in (("id_field", id_field), ("text_field", text_field)):
        if name not in frame.columns:
            raise ValueError(f"there is no column {name!r} for {option}; there are {frame.columns}")
    options = {"id_field": id_field, "text_field": text_field, **options}
    target = location(folder)
    storage_options = as_strings(options.get("storage_options"))
    shards = Bucket(target, storage_options) if is_url(target) else Folder(target)
    try:
        # It travels with the function, as Spark Connect has no broadcast variables.
        shared = _dictionary(frame, options)
        attempts = shards.attempts()
        shard_options = {name: value for name, value in options.items() if name not in _CODEC_OPTIONS}

        def write(batches: Iterable[Any]) -> Iterator[Any]:
            for partition, path in _write_shard(_task().partitionId(), batches, attempts, shared, shard_options):
                yield pyarrow.record_batch([[partition], [path]], names=["partition", "path"])

        # Spark reports one attempt for each partition. Any other's shard is cleaned away.
        winners = {row.partition: row.path for row in frame.mapInArrow(write, "partition long, path string").collect()}
        if not winners:
            raise tunstore.InputError("the DataFrame: no documents were found")
        shards.publish(winners)
    finally:
        shards.clean()
    return tunstore.open(f"{target.rstrip('/')}/" if is_url(target) else target, storage_options=storage_options)


def _task() -> TaskContext:
    if (context := TaskContext.get()) is None:
        raise RuntimeError("a shard is written only inside a task")
    return context


def _as_bytes(batches: Iterable[Any]) -> Iterator[Any]:
    for batch in batches:
        with pyarrow.ipc.new_stream(sink := pyarrow.BufferOutputStream(), batch.schema) as writer:
            writer.write_batch(batch)
        yield pyarrow.record_batch([[sink.getvalue().to_pybytes()]], names=["stream"])


def _collect_streams(frame: DataFrame) -> list[Any]:
    return [
        pyarrow.ipc.open_stream(bytes(row.stream)) for row in frame.mapInArrow(_as_bytes, "stream binary").collect()
    ]


def _dictionary(frame: DataFrame, options: dict[str, Any]) -> bytes | str:
    """Its bytes or its URL. Unless one is given, the driver trains it on an even sample of all the partitions."""
    if given := options.get("dictionary"):
        return given if is_url(given := location(given)) else Path(given).read_bytes()
    total = frame.selectExpr(f"sum(octet_length(cast(`{options['text_field']}` as string)))").collect()[0][0] or 1
    sample = _collect_streams(frame.sample(fraction=min(1.0, _SAMPLE_BYTES / total), seed=0))
    with tempfile.TemporaryDirectory() as scratch:
        # Any few rows stand in if the sample comes out empty.
        tunstore.train(sample or _collect_streams(frame.limit(1)), path := Path(scratch, "dictionary"), **options)
        return path.read_bytes()


def _write_shard(
    partition: int,
    batches: Iterable[Any],
    attempts: tuple[str, str],
    dictionary: bytes | str,
    options: dict[str, Any],
) -> Iterator[tuple[int, str]]:
    """Each attempt writes under a name of its own, so that a retried or speculative one disturbs no other."""
    filled = (batch for batch in batches if batch.num_rows)
    if (first := next(filled, None)) is None:
        return
    path = f"{partition:06}-{_task().taskAttemptId()}".join(attempts)
    with tempfile.TemporaryDirectory() as scratch:
        if isinstance(given := dictionary, bytes):
            (local := Path(scratch, "dictionary")).write_bytes(given)
            given = str(local)
        options = {"threads": _task().cpus(), **options, "dictionary": given, "progress": False}
        tunstore.build(itertools.chain([first], filled), path, **options)
    yield partition, path
