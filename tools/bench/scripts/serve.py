"""The server beside nginx, under wrk on loopback; then a million requests, and ten reloads under load.

usage: serve.py CORPUS.jsonl      (needs nginx and wrk)
"""

import contextlib
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from pathlib import Path

from common import TUNSTORE, documents, expect, print_table, tunstore

NGINX = """
daemon off; worker_processes auto; worker_rlimit_nofile 16384; pid {work}/pid; error_log {work}/log;
events {{ worker_connections 1024; }}
http {{
    access_log off; keepalive_requests 100000000; default_type text/plain; {options}
    server {{ listen 127.0.0.1:{port}; root {work}; }}
}}
"""
NGINX_OPTIONS = {
    "nginx": "",
    "nginx, sendfile": "sendfile on; tcp_nopush on;",
    "nginx, open_file_cache": "open_file_cache max=10000;",
}
LUA = """
local requests = {{}}
init = function() for id in io.lines("{ids}") do requests[#requests + 1] = wrk.format(nil, "/docs/" .. id) end end
request = function() return requests[math.random(#requests)] end
"""
UNITS = {"us": 1e-3, "ms": 1.0, "s": 1e3}


@contextlib.contextmanager
def running(command: list[str], port: int) -> Iterator["subprocess.Popen[bytes]"]:
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as server:
        try:
            for _ in range(100):
                with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.1)
            yield server
        finally:
            server.terminate()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def fetch(port: int, route: str) -> str:
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"http://127.0.0.1:{port}{route}") as answer:
        return str(answer.read().decode())


def load(
    port: int, script: Path, duration: int, reload: "subprocess.Popen[bytes] | None" = None
) -> tuple[int, float, float]:
    """Requests, requests a second, and p99 in milliseconds. Any failed request ends the benchmark."""
    command = ["wrk", "-t1", "-c32", f"-d{duration}s", "--latency", "-s", str(script), f"http://127.0.0.1:{port}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as wrk:
        if reload:
            time.sleep(1)
            reload.send_signal(signal.SIGHUP)
        report = wrk.communicate()[0]
    expect("Non-2xx" not in report and "Socket errors" not in report, f"every request succeeded\n{report}")
    ((p99, unit, requests, rate),) = re.findall(
        r"99% +([\d.]+)(\w+)\s+(\d+) requests.*Requests/sec: +([\d.]+)", report, re.S
    )
    return int(requests), float(rate), float(p99) * UNITS[unit]


def heap_mib(pid: int) -> float:
    return int(re.findall(r"RssAnon:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1024


def main(corpus: Path, work: Path) -> None:
    texts = dict(documents(corpus))
    archive = work / "a.tun"
    script = work / "random.lua"
    work.chmod(0o755)
    (work / "docs").mkdir()
    for key, text in texts.items():
        (work / "docs" / key).write_bytes(text.encode())
    (work / "ids").write_text("\n".join(texts))
    script.write_text(LUA.format(ids=work / "ids"))
    tunstore("build", corpus, "-o", archive)

    with contextlib.ExitStack() as stack:
        ports = {name: free_port() for name in ["tunstore", *NGINX_OPTIONS]}
        ours = ports["tunstore"]
        server = stack.enter_context(running([TUNSTORE, "serve", str(archive), "--listen", f"127.0.0.1:{ours}"], ours))
        for name, options in NGINX_OPTIONS.items():
            settings = work / f"{ports[name]}.conf"
            settings.write_text(NGINX.format(work=work, port=ports[name], options=options))
            stack.enter_context(running(["nginx", "-c", str(settings)], ports[name]))
        for port in ports.values():
            expect(
                all(fetch(port, f"/docs/{key}") == texts[key] for key in list(texts)[::500]), "the answers are right"
            )
        cold = load(ours, script, 3)
        load(ours, script, 6)
        runs = [{name: load(port, script, 2) for name, port in ports.items()} for _ in range(4)]
        best = {name: max((run[name] for run in runs), key=lambda result: result[1]) for name in ports}
        results = [("tunstore, first 3 s", cold), *best.items()]
        print_table(
            ["server", "requests a second", "p99"],
            [(name, f"{rate:.0f}", f"{p99:.2f} ms") for name, (_, rate, p99) in results],
        )

        rows = [("0", "0", f"{heap_mib(server.pid):.1f}")]
        total = 0
        for quarter in range(1, 5):
            while total < quarter * 250_000:
                total += load(ours, script, 1)[0]
            rows.append((str(total), "0", f"{heap_mib(server.pid):.1f}"))
        for reloads in range(1, 11):
            total += load(ours, script, 2, server)[0]
            if reloads % 2 == 0:
                rows.append((str(total), str(reloads), f"{heap_mib(server.pid):.1f}"))
        expect('reloads_total{result="ok"} 10\n' in fetch(ours, "/metrics"), "ten reloads succeeded")
        print_table(["requests, none failed", "reloads", "heap MiB"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(folder))
