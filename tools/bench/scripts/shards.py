"""Builds a corpus from 16 gzip shards, and measures how well the build uses the cores. It needs Linux.

usage: shards.py CORPUS.jsonl FOLDER [OTHER_BINARY]

The shards are kept in the folder. Another build of the command, such as an older release, takes turns with this one.
"""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from common import TUNSTORE, expect, print_table

TURNS = 3
SETTINGS: dict[str, list[str]] = {"default": [], "`--fast`": ["--fast"]}


@dataclass(order=True)
class Run:
    seconds: float
    cpu_seconds: float
    stolen_seconds: float
    peak_mib: int


def make_shards(corpus: Path, shards: Path) -> None:
    shards.mkdir(parents=True)
    compress = "--filter=gzip > $FILE.jsonl.gz"
    subprocess.run(["split", "-d", "-n", "l/16", compress, corpus, shards / "part-"], check=True)


def start_build(binary: str, shards: Path, flags: list[str]) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [binary, "build", shards, "-o", shards.with_suffix(".tun"), *flags], stderr=subprocess.DEVNULL
    )


def stolen_seconds() -> float:
    """How long the cores of this virtual machine have had work, while its host ran something else."""
    ticks = Path("/proc/stat").read_text().split()[8]
    return int(ticks) / os.sysconf("SC_CLK_TCK")


def timed_build(binary: str, shards: Path, flags: list[str]) -> Run:
    shards.with_suffix(".tun").unlink(missing_ok=True)
    os.sync()
    stolen_before = stolen_seconds()
    start = time.perf_counter()
    child = start_build(binary, shards, flags)
    _, status, usage = os.wait4(child.pid, 0)
    expect(status == 0, "the build succeeded")
    seconds = time.perf_counter() - start
    return Run(seconds, usage.ru_utime + usage.ru_stime, stolen_seconds() - stolen_before, usage.ru_maxrss >> 10)


def read_threads(pid: int, cpu_nanoseconds: dict[int, int]) -> list[int]:
    """Updates the CPU time of each thread, and returns the threads that are running or waiting for a core."""
    runnable = []
    for task in Path(f"/proc/{pid}/task").iterdir():
        try:
            state = (task / "stat").read_text().rpartition(") ")[2][0]
            cpu_nanoseconds[int(task.name)] = int((task / "schedstat").read_text().split()[0])
        except OSError:
            continue  # The thread has just ended.
        if state == "R":
            runnable.append(int(task.name))
    return runnable


def serial_shares(shards: Path, flags: list[str]) -> list[float]:
    """Two shares of the CPU time: that of the main thread, and that of other threads while no second one had work."""
    child = start_build(TUNSTORE, shards, [*flags, "--threads", "8"])
    cpu_nanoseconds: dict[int, int] = {}
    alone = 0
    while child.poll() is None:
        before = dict(cpu_nanoseconds)
        runnable = read_threads(child.pid, cpu_nanoseconds)
        if len(runnable) == 1 and runnable[0] != child.pid:
            alone += cpu_nanoseconds[runnable[0]] - before.get(runnable[0], 0)
        time.sleep(0.005)
    expect(child.returncode == 0, "the build succeeded")
    total = sum(cpu_nanoseconds.values())
    return [cpu_nanoseconds[child.pid] / total, alone / total]


def main(corpus: Path, folder: Path, others: list[str]) -> None:
    shards = folder / "shards"
    if not shards.exists():
        make_shards(corpus, shards)
    rows = []
    for setting, flags in SETTINGS.items():
        runs: dict[str, list[Run]] = {binary: [] for binary in [TUNSTORE, *others]}
        for _ in range(TURNS):
            for binary, own_runs in runs.items():
                own_runs.append(timed_build(binary, shards, flags))
        for binary, own_runs in runs.items():
            median = sorted(own_runs)[TURNS // 2]
            times = [f"{median.seconds:.1f}", f"{median.cpu_seconds:.1f}"]
            cores = [f"{seconds / median.seconds:.2f}" for seconds in (median.cpu_seconds, median.stolen_seconds)]
            rows.append([setting, Path(binary).name, *times, *cores, max(run.peak_mib for run in own_runs)])
    print_table(["", "binary", "seconds", "CPU seconds", "cores in use", "cores stolen", "peak MiB"], rows)

    rows = []
    for setting, flags in SETTINGS.items():
        shares = serial_shares(shards, flags)
        rows.append([setting, *(f"{share:.1%}" for share in [*shares, sum(shares)])])
    print_table(["share of the CPU time", "the main thread", "another thread alone", "together"], rows)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
