"""A write to a bucket that is killed, or runs out of room, leaves the old object. The bucket is moto's, on loopback."""

import http.client
import http.server
import itertools
import os
import random
import resource
import signal
import subprocess
import sys

import pytest

import tunstore

KEY = {"Bucket": "casks", "Key": "interrupted.tun"}
URL = "s3://casks/interrupted.tun"


@pytest.fixture(scope="module", params=[100_000, 17 << 20], ids=["at once", "in parts"])
def archive(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("bucket") / "a.tun"
    tunstore.build(
        [{"id": "a", "text": random.Random(1).randbytes(request.param)}], path, codec="lzss", match_finder="hash"
    )
    return path


@pytest.fixture
def old(s3, tmp_path_factory):
    path = tmp_path_factory.mktemp("old") / "a.tun"
    tunstore.build([{"id": "old", "text": "kept"}], path)
    s3[0].put_object(**KEY, Body=path.read_bytes())
    return path.read_bytes()


def start_merge(archive, options, scratch, **how):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("AWS_")}
    environment |= {f"AWS_{name.upper()}": value for name, value in options.items()} | {"TMPDIR": str(scratch)}
    program = [sys.executable, "-B", "-m", "tunstore", "merge", archive, "-o", URL]
    return subprocess.Popen(program, env=environment, stderr=subprocess.PIPE, text=True, **how)


def test_a_kill_at_each_request_leaves_the_old_object(s3, archive, old, tmp_path):
    client, options = s3

    class Relay(http.server.BaseHTTPRequestHandler):
        def relay(self):
            if self.server.left == 0:
                self.server.merge.kill()
                self.server.merge.wait()
                return
            self.server.left -= 1
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            bucket = http.client.HTTPConnection(options["endpoint"].removeprefix("http://"))
            bucket.request(self.command, self.path, body, dict(self.headers))
            answer = bucket.getresponse()
            self.wfile.write(f"HTTP/1.0 {answer.status} X\r\n{answer.headers}".encode() + answer.read())

        do_GET = do_PUT = do_POST = relay

        def log_message(self, *_):
            pass

    for allowed in itertools.count():
        with http.server.HTTPServer(("127.0.0.1", 0), Relay) as server:
            relayed = {**options, "endpoint": f"http://127.0.0.1:{server.server_port}"}
            server.merge, server.left, server.timeout = start_merge(archive, relayed, tmp_path), allowed, 0.05
            while server.merge.poll() is None:
                server.handle_request()
        assert not os.listdir(tmp_path)
        if server.merge.returncode != -signal.SIGKILL:
            break
        assert client.get_object(**KEY)["Body"].read() == old
    assert server.merge.returncode == 0, server.merge.stderr.read()
    assert allowed >= 2
    assert tunstore.open(URL, storage_options=options).get_bytes("a") == tunstore.open(archive).get_bytes("a")


def test_a_full_temporary_folder_is_named_and_leaves_the_old_object(s3, archive, old, tmp_path):
    # A limit on file size fails a write just as a full disk does.
    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    merge = start_merge(archive, s3[1], tmp_path, preexec_fn=limit)
    assert f"{URL}, while it waits in {tmp_path}: File too large" in merge.communicate()[1]
    assert merge.returncode == 2
    assert s3[0].get_object(**KEY)["Body"].read() == old
    assert not os.listdir(tmp_path)
