"""Real servers on loopback, for the tests of URLs."""

import contextlib
import shutil
import socket
import subprocess
import sys
import time

import pytest

AZURE_KEY = "dGVzdHMtb25seQ=="


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextlib.contextmanager
def running(command, port, **options):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options) as process:
        try:
            for _ in range(600):
                assert process.poll() is None
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.terminate()


def nginx(folder, rules):
    port = free_port()
    kinds = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
    scratch = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}} http {{ access_log off; {scratch}"
        f"server {{ listen 127.0.0.1:{port}; root {folder}/files; {rules} }} }}"
    )
    return running(["nginx", "-e", "stderr", "-c", str(folder / "nginx.conf")], port)


def moto():
    port = free_port()
    return running([sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)], port)


def s3_options(url):
    return {"endpoint": url, "access_key_id": "id", "secret_access_key": "SECRET", "region": "us-east-1"}


def s3_client(url):
    import boto3

    return boto3.client(
        "s3", endpoint_url=url, aws_access_key_id="id", aws_secret_access_key="SECRET", region_name="us-east-1"
    )
