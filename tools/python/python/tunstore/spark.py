"""A distributed build on Apache Spark. It needs the extra `tunstore[spark]`, on the executors too."""

import itertools
import json
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from pyspark import Broadcast, TaskContext
from pyspark.sql import DataFrame, Row
from pyspark.sql.types import DateType, DecimalType, TimestampNTZType, TimestampType

import tunstore
from tunstore._paths import MANIFEST, StrPath

_SAMPLE_BYTES = 64 << 20
_CODEC_OPTIONS = ("codec", "bits", "bound", "block_size", "match_finder", "pointer_code", "order", "online")


def build(
    frame: DataFrame, folder: StrPath, *, id_field: str = "id", text_field: str = "text", **options: Any
) -> tunstore.Archive:
    """Writes one shard for each partition, all with one dictionary, and returns them opened as one.

    `folder` must not exist, and its parent must be at the same path on the driver and every executor. It appears,
    whole, only if the job succeeds. The options are those of `tunstore.build`; `on_duplicate` applies inside each
    partition, and `tunstore.merge` applies it across them.
    """
    target = Path(folder).absolute()
    if target.exists():
        raise FileExistsError(f"{target}: exists; remove it, or choose another folder")
    for option, name in (("id_field", id_field), ("text_field", text_field)):
        if name not in frame.columns:
            raise ValueError(f"there is no column {name!r} for {option}; there are {frame.columns}")
    options = {"id_field": id_field, "text_field": text_field, **options}
    frame = _with_storable_columns(frame)

    work = target.with_name(f".{target.name}.{uuid.uuid4().hex}.partial")
    attempts, finished = work / "attempts", work / "finished"
    attempts.mkdir(parents=True)
    try:
        dictionary = options.pop("dictionary", None) or _train(frame, work / "dictionary", options)
        shared = frame.sparkSession.sparkContext.broadcast(Path(dictionary).read_bytes())
        shard_options = {name: value for name, value in options.items() if name not in _CODEC_OPTIONS}
        winners = frame.rdd.mapPartitionsWithIndex(
            lambda partition, rows: _write_shard(partition, rows, attempts, shared, shard_options)
        ).collect()
        shared.unpersist()

        # Spark reports one attempt for each partition. Any other's file stays behind, and goes with the work folder.
        finished.mkdir()
        shards = [(attempts / name).rename(finished / f"part-{partition:06}.tun").name for partition, name in winners]
        if not shards:
            raise tunstore.InputError("the DataFrame: no documents were found")
        (finished / MANIFEST).write_text(json.dumps({"shards": shards}))
        finished.rename(target)
    finally:
        shutil.rmtree(work, ignore_errors=True)
    return tunstore.open(target)


def _with_storable_columns(frame: DataFrame) -> DataFrame:
    """JSON has no dates or decimals, so those become strings."""
    as_text = (DateType, DecimalType, TimestampNTZType, TimestampType)
    names = [column.name for column in frame.schema if isinstance(column.dataType, as_text)]
    return frame.withColumns({name: frame[f"`{name}`"].cast("string") for name in names})


def _record(row: Row) -> dict[str, Any]:
    values = row.asDict(recursive=True)
    return {name: bytes(value) if isinstance(value, bytearray) else value for name, value in values.items()}


def _train(frame: DataFrame, path: Path, options: dict[str, Any]) -> Path:
    """Trains on the driver, on an even sample of all the partitions."""
    total = frame.selectExpr(f"sum(octet_length(cast(`{options['text_field']}` as string)))").collect()[0][0] or 1
    # Any few rows stand in if the sample comes out empty.
    sample = frame.sample(fraction=min(1.0, _SAMPLE_BYTES / total), seed=0).collect() or frame.take(1)
    tunstore.train(map(_record, sample), path, **options)
    return path


def _write_shard(
    partition: int, rows: Iterable[Row], attempts: Path, dictionary: "Broadcast[bytes]", options: dict[str, Any]
) -> Iterator[tuple[int, str]]:
    """Each attempt writes under a name of its own, so that a retried or speculative one disturbs no other."""
    rows = iter(rows)
    context, first = TaskContext.get(), next(rows, None)
    if context is None or first is None:
        return
    name = f"{partition}-{context.taskAttemptId()}.attempt"
    with tempfile.TemporaryDirectory() as scratch:
        local = Path(scratch, "dictionary")
        local.write_bytes(dictionary.value)
        records = map(_record, itertools.chain([first], rows))
        tunstore.build(records, attempts / name, **{"threads": context.cpus(), **options, "dictionary": local})
    yield partition, name
