"""Every `console` example in the manual runs, and prints what the manual shows.

A page's commands run in order, in a folder that has `examples/`. Only a build's seconds may differ. A code block
with `title="NAME"` is written to that file first. With UPDATE_MANUAL=1, output that differs is replaced in the page.
"""

import contextlib
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import servers

ROOT = Path(__file__).parents[3]
TUNSTORE = Path(os.environ.get("TUNSTORE", ROOT / "target/debug/tunstore"))
PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if "```console" in page.read_text()]
BLOCK = re.compile(r"(?<=```console\n).*?(?=```)", re.DOTALL)
SECONDS = re.compile(r", [\d.]+ s$", re.MULTILINE)
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


@pytest.fixture
def environment(tmp_path, s3):
    """What the manual tells its reader to install: the command, the C library, the npm package and a bucket's keys."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "node_modules").mkdir()
    (tmp_path / "node_modules/tunstore").symlink_to(ROOT / "tools/js")
    return {
        **os.environ,
        **{f"AWS_{name.upper()}": value for name, value in s3[1].items()},
        "AWS_ENDPOINT_URL_S3": s3[1]["endpoint"],
        "PATH": f"{TUNSTORE.parent}:{os.environ['PATH']}",
        "PKG_CONFIG_PATH": f"{tmp_path}/prefix/lib/pkgconfig",
        "LD_LIBRARY_PATH": f"{tmp_path}/prefix/lib",
    }


def run(command, folder, environment, cleanup):
    """What a command prints. Of one that ends in `&` that is the first line, and it runs on to the page's end."""
    options = {"cwd": folder, "env": environment, "text": True, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    if command.endswith("&"):
        server = cleanup.enter_context(subprocess.Popen(["bash", "-c", f"exec {command[:-1]}"], **options))
        cleanup.callback(server.terminate)
        return server.stdout.readline()
    done = subprocess.run(["bash", "-o", "pipefail", "-c", command], stdin=subprocess.DEVNULL, **options)
    assert done.returncode == 0 or "error" in done.stdout, command
    return done.stdout if done.stdout.endswith("\n") or not done.stdout else done.stdout + "\n"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_commands_print_what_is_shown(page, tmp_path, environment):
    text = page.read_text()
    for name, content in re.findall(r'```\w+ title="(.*?)"\n(.*?)```', text, re.DOTALL):
        (tmp_path / name).write_text(content)
    if "pkg-config" in text:
        subprocess.run([ROOT / "tools/c/install", tmp_path / "prefix", TUNSTORE.parent], check=True)
    own_port = f":{servers.free_port()}"

    def with_real_output(example):
        command, shown = example.groups()
        # The manual leaves the server on its usual port, which another program may have here.
        command_here = command.replace(":8080", own_port).replace("serve ", f"serve --listen 127.0.0.1{own_port} ")
        printed = run(command_here, tmp_path, environment, cleanup).replace(own_port, ":8080")
        return example[0] if SECONDS.sub("", shown) == SECONDS.sub("", printed) else f"$ {command}\n{printed}"

    with contextlib.ExitStack() as cleanup:
        real = BLOCK.sub(lambda block: COMMAND.sub(with_real_output, block[0]), text)
    if os.environ.get("UPDATE_MANUAL"):
        page.write_text(real)
    assert real == text


def test_every_link_in_the_manual_leads_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), ROOT / "examples/README.md"]:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
                assert anchor in anchors, f"{page.name}: {path}#{anchor}"
