"""Runs the command that $TUNSTORE names."""

import contextlib
import json
import os
import subprocess
from pathlib import Path

TUNSTORE = os.environ.get("TUNSTORE", Path(__file__).parents[3] / "target/debug/tunstore")


def run(*arguments, status=0, given=None):
    done = subprocess.run([TUNSTORE, *map(str, arguments)], input=given or "", capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done


def lines(*arguments, **options):
    return run(*arguments, **options).stdout.splitlines()


def records(*arguments, **options):
    return [json.loads(line) for line in run(*arguments, **options).stdout.split("\n")[:-1]]


def as_lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def build(path, records, *flags):
    run("build", "-", "-o", path, *flags, given=as_lines(records))
    return path


@contextlib.contextmanager
def serve(*arguments, **variables):
    """Gives the server's URL."""
    command = [TUNSTORE, "serve", *arguments, *([] if "--listen" in arguments else ["--listen", "127.0.0.1:0"])]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=variables) as server:
        try:
            yield server.stderr.readline().split()[-1]
        finally:
            server.terminate()
