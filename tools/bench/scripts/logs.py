"""Two made-up tables of log lines, with times, counters and a dozen short fields, beside Parquet.

usage: logs.py FOLDER

It needs pyarrow.
"""

import itertools
import json
import random
import subprocess
import sys
from collections.abc import Callable, Iterator
from datetime import datetime, timezone
from pathlib import Path

import pyarrow.json
import pyarrow.parquet
from common import TUNSTORE, print_table

ROWS = 150_000
PARTS = "cache node card power module fan link socket torus receiver pipe core stream control storage program"
TROUBLES = "parity error corrected interrupt failed reading detected exception generating timeout retry address message"
WORDS = [*PARTS.split(), *TROUBLES.split()]

Row = dict[str, str | int]


def zipf(rng: random.Random, values: list[str], skew: float) -> Callable[[], str]:
    """Chooses among the values, and among the first ones most often."""
    weights = list(itertools.accumulate(1 / rank**skew for rank in range(1, len(values) + 1)))
    return lambda: rng.choices(values, cum_weights=weights)[0]


def cluster(rng: random.Random) -> Iterator[Row]:
    """The log of a large computer: bursts of one event, from one node or from many in a rack."""
    events: dict[str, Row] = {}
    for number in range(200):
        words = rng.choices(WORDS, k=rng.randint(3, 9)) + ["{}"] * rng.choice([0, 0, 1, 1, 2])
        rng.shuffle(words)
        events[f"E{number}"] = {
            "component": rng.choice(["KERNEL"] * 5 + ["APP", "MMCS", "DISCOVERY"]),
            "level": rng.choice(["INFO"] * 6 + ["FATAL", "ERROR", "WARNING"]),
            "template": " ".join(words),
        }
    next_event = zipf(rng, list(events), 1.1)
    lines = itertools.count(1)
    now = 1.1e9
    while True:
        event = next_event()
        rack = rng.randrange(64)
        pause = rng.choice([0.02, 0.15, 0.15, 3])
        keeps_node = rng.random() < 0.4
        keeps_text = rng.random() < 0.5
        node = text = ""
        for _ in range(int(rng.paretovariate(0.9)) % 3000):
            now += rng.expovariate(1 / pause)
            if not (node and keeps_node):
                node = f"R{rack:02}-M{rng.randrange(2)}-N{rng.randrange(16):X}-C:J{rng.randrange(2, 18):02}"
            if not (text and keeps_text):
                text = str(events[event]["template"]).format(rng.randrange(5000), f"0x{4 * rng.getrandbits(20):08x}")
            time = datetime.fromtimestamp(now, timezone.utc)
            times: Row = {"epoch": int(now), "date": f"{time:%Y.%m.%d}", "time": f"{time:%Y-%m-%d-%H.%M.%S.%f}"}
            yield {
                "line": next(lines),
                **times,
                "node": node,
                "source": node,
                "type": "RAS",
                "text": text,
                "event": event,
                **events[event],
            }
        now += rng.expovariate(1 / 300)


def web(rng: random.Random) -> Iterator[Row]:
    """The log of a web server: independent requests, each with a random trace."""
    next_client = zipf(rng, [".".join(str(rng.randrange(1, 224)) for _ in range(4)) for _ in range(20_000)], 0.9)
    next_path = zipf(rng, ["/".join(["", *rng.choices(WORDS, k=rng.randint(1, 4))]) for _ in range(3000)], 1.1)
    now = 1.7e9
    total = 0
    for number in itertools.count():
        now += rng.expovariate(20)
        status = rng.choices([200, 304, 404, 500], [85, 9, 5, 1])[0]
        method = rng.choices(["GET", "POST", "PUT"], [80, 15, 5])[0]
        size = int(rng.lognormvariate(8, 1.2)) if status == 200 else 0
        total += size
        yield {
            "number": number,
            "time": datetime.fromtimestamp(now, timezone.utc).isoformat(timespec="milliseconds"),
            "level": "error" if status == 500 else "info",
            "host": f"web-{rng.randrange(12):02}",
            "process": 1000 + 7 * rng.randrange(12),
            "client": next_client(),
            "method": method,
            "status": status,
            "bytes": size,
            "total_bytes": total,
            "milliseconds": int(rng.expovariate(1 / 40)),
            "trace": f"{rng.getrandbits(64):016x}",
            "text": f"{method} {next_path()} -> {status}",
        }


def sizes(rows: Iterator[Row], lines: Path) -> list[str]:
    lines.write_text("".join(json.dumps(row) + "\n" for row in itertools.islice(rows, ROWS)))
    files = [lines]
    for name, flags in (("default", []), ("smallest", ["--smallest"])):
        files.append(lines.with_suffix(f".{name}.tun"))
        subprocess.run([TUNSTORE, "build", lines, "-o", files[-1], *flags], check=True, capture_output=True)
    files.append(lines.with_suffix(".parquet"))
    pyarrow.parquet.write_table(pyarrow.json.read_json(lines), files[-1], compression="zstd", compression_level=19)
    return [f"`{lines.stem}`", *(f"{file.stat().st_size / 1e6:.2f}" for file in files)]


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    rows = [sizes(table(random.Random(1)), folder / f"{table.__name__}.jsonl") for table in (cluster, web)]
    print_table(["MB", "JSON", "default", "`--smallest`", "Parquet"], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
