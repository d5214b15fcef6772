"""The C library as its users meet it: installed outside the checkout, and found through pkg-config.

It takes the libraries that lie beside $TUNSTORE, so run `cargo build -p tunstore-c -p tunstore-cli` first.
"""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest
import servers

ROOT = Path(__file__).parents[3]
TUNSTORE = Path(os.environ.get("TUNSTORE", ROOT / "target/debug/tunstore"))
STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic"]
JARS = Path("/usr/share/java")
RECORDS = [
    *({"id": f"doc{number}", "text": f"Cask {number} holds wine."} for number in range(300)),
    {"id": "wine", "text": "Crème of the tun", "title": "Sweet", "year": 1999, "meta": {"source": "cellar"}},
    {"id": "wine#chars=0..1", "text": "a stored id"},
    {"id": "bare", "text": None, "year": None},
    {"id": "a\0b", "text": "x\0y"},
]
C_TYPES = {
    "": "void",
    "Status": "tunstore_status",
    "Reader": "tunstore_archive",
    "Batch": "tunstore_batch",
    "Buffer": "tunstore_buffer",
    "c_char": "char",
    "u64": "uint64_t",
    "usize": "size_t",
}
POINTERS = {
    r"Option<&mut (.*)>": "{} *",
    r"Option<Box<(.*)>>": "{} *",
    r"Out<(.*)>": "{} *",
    r"Option<&(.*)>": "{} const *",
    r"\*const (.*)": "{} const *",
}


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, encoding="utf-8", **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def build(path, records):
    run(TUNSTORE, "build", "-", "-o", path, input="\n".join(map(json.dumps, records)))


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    run(ROOT / "tools/c/install", folder, TUNSTORE.parent)
    return folder


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("c") / "files"
    (folder / "shards").mkdir(parents=True)
    build(folder / "shards/a.tun", RECORDS)
    build(folder / "shards/b.tun", [{"id": "doc7", "text": "Refilled."}])
    damaged = bytearray((folder / "shards/a.tun").read_bytes())
    # The dictionary comes straight after the header.
    damaged[100] ^= 1
    (folder / "damaged.tun").write_bytes(damaged)
    (folder / "other.txt").write_text("This is no archive. " * 10)
    return folder


def compile_with(prefix, compiler, source, program, *, static=False):
    def pkg_config(*flags):
        return run("pkg-config", *flags, "tunstore", env={**os.environ, "PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig"})

    if static:
        libraries = pkg_config("--libs", "--static").replace("-ltunstore", "-l:libtunstore.a -Wl,--gc-sections")
    else:
        libraries = f"{pkg_config('--libs')} -Wl,-rpath,{prefix}/lib"
    run(*compiler, *STRICT, source, *pkg_config("--cflags").split(), *libraries.split(), "-pthread", "-o", program)
    assert ("libtunstore.so.0" in run("readelf", "-d", program)) != static
    return program


@pytest.mark.parametrize("static", [False, True])
def test_every_call_under_valgrind(prefix, files, tmp_path, static):
    program = compile_with(prefix, ["cc", "-std=c99"], ROOT / "tools/c/tests/calls.c", tmp_path / "a", static=static)
    valgrind = ["valgrind", "--quiet", "--error-exitcode=1", "--leak-check=full", "--errors-for-leak-kinds=definite"]
    arguments = ["shards/a.tun", "shards/b.tun", "shards", "damaged.tun", "other.txt"]
    assert run(*valgrind, program, *arguments, cwd=files) == "all calls are right\n"


def test_the_example_as_c_plus_plus_reads_a_url(prefix, files, tmp_path):
    compiler = ["c++", "-std=c++11", "-x", "c++", "-Wno-missing-field-initializers"]
    program = compile_with(prefix, compiler, ROOT / "examples/c/get.c", tmp_path / "get")
    with servers.nginx(files.parent, "") as url:
        assert run(program, f"{url}/shards/a.tun", "doc7", "wine#chars=0..5") == "Cask 7 holds wine.\nCrème\n"


def c_type(rust):
    for pattern, spelling in POINTERS.items():
        if inner := re.fullmatch(pattern, rust):
            return spelling.format(c_type(inner[1]))
    return C_TYPES[rust]


def test_the_header_declares_just_what_the_code_defines(prefix, tmp_path):
    """The compiler refuses a second declaration whose types differ from the header's."""
    source = "".join(file.read_text() for file in (ROOT / "tools/c/src").glob("*.rs"))
    header = re.sub(r"/\*.*?\*/", "", (prefix / "include/tunstore.h").read_text(), flags=re.DOTALL)
    functions = re.findall(r'extern "C" fn (\w+)\((.*?)\)(?: -> (.*?))? \{', source, flags=re.DOTALL)
    lines = ["#include <tunstore.h>"]
    for name, parameters, result in functions:
        types = [c_type(rust.strip()) for rust in re.findall(r"\w+: ([^,]+)", parameters)]
        lines.append(f"{c_type(result)} {name}({', '.join(types) or 'void'});")

    statuses = re.findall(r"^    (\w+) = (\d+),", source, flags=re.MULTILINE)
    in_code = {"TUNSTORE" + re.sub("([A-Z])", r"_\1", name).upper(): value for name, value in statuses}
    assert in_code == dict(re.findall(r"(TUNSTORE_\w+) = (\d+)", header))
    members = re.findall(r"(\w+): ([^,]+),", re.search(r"pub struct Buffer \{(.*?)\}", source, flags=re.DOTALL)[1])
    assert members == [("data", "*mut c_char"), ("len", "usize"), ("capacity", "usize")]
    assert "{ char *data; size_t len; size_t capacity; }" in " ".join(header.split())

    (tmp_path / "check.c").write_text("\n".join(lines) + "\n")
    run("cc", "-std=c99", *STRICT, f"-I{prefix}/include", "-fsyntax-only", tmp_path / "check.c")
    exported = run("nm", "--dynamic", "--defined-only", "--format=just-symbols", prefix / "lib/libtunstore.so").split()
    # A dependency exports some functions of its own.
    exported = [name for name in exported if not name.startswith("crc_fast_")]
    assert sorted(exported) == sorted(re.findall(r"(tunstore_\w+)\(", header)) == sorted(name for name, *_ in functions)


def test_lucene_finds_the_ids_and_the_archive_gives_the_text(prefix, files, tmp_path):
    classes = f"{tmp_path}:{JARS}/jna.jar:{max(JARS.glob('lucene-core-8*.jar'))}"
    sources = [*(ROOT / "examples/java").glob("*.java"), *(ROOT / "tools/bench/java").glob("*.java")]
    run("javac", "-Xlint:all,-path", "-Werror", "-cp", classes, "-d", tmp_path, *sources)
    java = ["java", "-cp", classes, f"-Djna.library.path={prefix}/lib", "LuceneSearch"]
    found = run(*java, files / "shards/a.tun", tmp_path / "index", "217 tun")
    assert sorted(found.splitlines()) == ["doc217\tCask 217 holds wine.", "wine\tCrème of the tun"]
    assert not any(b"holds wine" in file.read_bytes() for file in (tmp_path / "index").iterdir())
