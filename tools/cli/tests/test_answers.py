"""One table of cases, for the command, HTTP, Python, C and JavaScript. Each spells the same answer in its own way.

It takes the C library that lies beside $TUNSTORE, and the JavaScript reader that `npm run build` has made.
"""

import ctypes
import json
import os
import re
import subprocess
import urllib.error
import urllib.request
from pathlib import Path
from urllib.parse import quote, urlencode

import pytest

import tunstore

pytestmark = pytest.mark.filterwarnings("ignore:.*kept with no main text")

ROOT = Path(__file__).parents[3]
TUNSTORE = Path(os.environ.get("TUNSTORE", ROOT / "target/debug/tunstore"))
TURNS = [
    {"role": "user", "content": 'Say "é"\nnow'},
    {"role": "tool", "content": None, "n": 1.50},
    {"role": "tool", "content": "Error", "n": 3, "call": {"name": "a]b"}},
]
RECORDS = [
    {"id": "chat", "text": "t", "turns": TURNS, "page": {"a.b": "dot", "a": {"b": "in"}, "l[0]": "key", "l": ["item"]}},
    {"id": "odd", "text": "t", "turns": [], "turns[0]": "stored", "page": {"50% & #1": "signs"}},
    {"id": "full", "text": "A tun holds wine.", "title": "Tun", "year": 1999, "page": {"url": 'a"é', "no": None}},
    {"id": "null", "text": None, "title": None, "year": None, "page": None},
    {"id": "absent", "other": 1},
    {"id": "word", "text": "null", "title": "null", "page": {"url": "null"}},
    {"id": "empty", "text": "", "title": "", "page": {}},
    {"id": "flat", "text": "x", "page.url": "flat", "page": {"url": "hidden"}},
    {"id": "full#chars=0..1", "text": "a stored id"},
]
NO_DOCUMENT, NO_FIELD, NULL = (object() for _ in range(3))
# The id, the field, a range of characters, and the answer.
CASES = [
    ("full", None, None, "A tun holds wine."),
    ("full", None, (2, 5), "tun"),
    ("full#chars=0..1", None, None, "a stored id"),
    ("nobody", None, None, NO_DOCUMENT),
    ("nobody", None, (0, 3), NO_DOCUMENT),
    ("nobody", "title", None, NO_DOCUMENT),
    *((key, None, chars, "") for key in ("null", "absent") for chars in (None, (0, 3), (2, 9))),
    ("empty", None, (0, 3), ""),
    ("empty", "title", None, ""),
    ("word", None, (0, 3), "nul"),
    ("word", "title", None, "null"),
    ("word", "title", (0, 3), "nul"),
    ("full", "year", None, "1999"),
    ("full", "year", (0, 2), "19"),
    *(("null", field, None, NULL) for field in ("text", "title", "year")),
    *(("null", field, (0, 3), NO_FIELD) for field in ("text", "title", "year")),
    *(("absent", field, chars, NO_FIELD) for field in ("text", "title") for chars in (None, (0, 3))),
    ("full", "page.url", None, 'a"é'),
    ("full", "page.url", (1, 3), '"é'),
    ("word", "page.url", None, "null"),
    ("flat", "page.url", None, "flat"),
    ("full", "page.no", None, NULL),
    ("full", "page.no", (0, 3), NO_FIELD),
    *((key, "page.url", None, NO_FIELD) for key in ("null", "absent", "empty")),
    ("chat", "turns[0].content", None, 'Say "é"\nnow'),
    ("chat", "turns[0].content", (4, 8), '"é"\n'),
    ("chat", "turns[-1].content", None, "Error"),
    ("chat", "turns[-3].role", None, "user"),
    ("chat", "turns[1].content", None, NULL),
    ("chat", "turns[2].call", None, '{"name":"a]b"}'),
    ("chat", "turns[].role", None, '["user","tool","tool"]'),
    ("chat", "turns[].role", (0, 3), '["u'),
    ("chat", "turns[role=tool].content", None, '[null,"Error"]'),
    ("chat", "turns[n=3].role", None, '["tool"]'),
    ("chat", 'turns[call.name="a]b"].n', None, "[3]"),
    ("chat", "turns[role=system]", None, "[]"),
    ("chat", "turns[2].call[]", None, '["a]b"]'),
    ("chat", 'page["a.b"]', None, "dot"),
    ("chat", 'page["a"].b', None, "in"),
    ("chat", "page.l[0]", None, "key"),
    ("chat", 'page["l"][0]', None, "item"),
    ("odd", "turns[0]", None, "stored"),
    ("odd", "turns[]", None, "[]"),
    ("odd", "page.50% & #1", (1, 5), "igns"),
    *(("chat", f"turns{steps}", None, NO_FIELD) for steps in ("[3]", "[-4]", "[0].x", ".role", "[0][0]", "[0].role[]")),
    *((key, "turns[].role", None, NO_FIELD) for key in ("null", "absent")),
]


def address(key, chars):
    return key if chars is None else f"{key}#chars={chars[0]}..{chars[1]}"


def naming_its_field(key, field, chars):
    """The same case, with its field and its range in the address."""
    return f"{key}#field={quote(field, safe='[]=')}" + (f"&chars={chars[0]}..{chars[1]}" if chars else ""), None, None


def check_addresses(read, null=None):
    check(lambda *case: read(*naming_its_field(*case)), null, [case for case in CASES if case[1]])


def check(read, null=None, cases=CASES):
    """`read` gives None where there is no text. `null` is how it spells a field that is null."""
    for key, field, chars, answer in cases:
        expected = answer if isinstance(answer, str) else null if answer is NULL else None
        assert read(key, field, chars) == expected, (key, field, chars)


def value_in(record, field):
    """The text of the one value of a record."""
    if record is None:
        return None
    name = field or "text"
    value = record[name] if name in record else record["page"][name.split(".")[1]]
    return value if isinstance(value, str) else json.dumps(value, separators=",:")


# A record has the main text as it was stored, so only its passages are asked for.
IN_RECORDS = [case for case in CASES if case[1] or case[2]]


@pytest.fixture(scope="module", params=["one archive", "numbers and sharing", "an archive for each record"])
def location(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("answers")
    filler = [{"id": f"f{n}", "text": "filler", "title": None, "year": n, "page": {"url": "u"}} for n in range(300)]
    shards = {"one archive": [RECORDS], "numbers and sharing": [filler + RECORDS]}.get(request.param)
    for number, records in enumerate(shards or [[{"id": "first", "text": "x"}, record] for record in RECORDS]):
        tunstore.build(records, folder / f"{number}.tun", id_field="id", text_field="text")
    return folder / "0.tun" if shards else folder


def test_the_command(location):
    def get(key, field, chars, *flags):
        flags = [*flags, "--field", field] if field else flags
        done = subprocess.run([TUNSTORE, "get", location, address(key, chars), *flags], capture_output=True)
        assert done.returncode in (0, 1), done.stderr
        return None if done.returncode else done.stdout.decode()

    check(get, "null")
    check_addresses(get, "null")
    check(lambda *case: value_in(json.loads(get(*case, "--json") or "null"), case[1]), "null", IN_RECORDS)


def test_http(location):
    def ask(path, body=None):
        try:
            return urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url + path, body).read().decode()
        except urllib.error.HTTPError as error:
            if error.code != 404:
                raise
            return None

    def get(key, field, chars, **query):
        query |= {"field": field} if field else {}
        return ask(f"/docs/{quote(address(key, chars))}?{urlencode(query)}")

    def post(key, field, chars):
        answer = ask("/batch", json.dumps({"ids": [{"id": key, "field": field, "chars": chars}]}).encode())
        return value_in(json.loads(answer)["docs"][0], field)

    with subprocess.Popen([TUNSTORE, "serve", location, "--listen", "127.0.0.1:0"], stderr=subprocess.PIPE) as server:
        try:
            url = re.search(r"http://[\d.:]+", server.stderr.readline().decode())[0]
            check(get, "null")
            check(lambda *case: value_in(json.loads(get(*case, format="json") or "null"), case[1]), "null", IN_RECORDS)
            check(post, "null", IN_RECORDS)
            check_addresses(get, "null")
        finally:
            server.kill()


def test_python(location):
    def passage(key, field, chars):
        try:
            return archive.passage(key, *(chars or (0, None)), field=field)
        except KeyError:
            return None

    def in_arrow(key, field, _, ids=None):
        import pyarrow

        table = pyarrow.table(archive.to_arrow(ids, fields=[field])).to_pydict()
        return dict(zip(table["id"], table[field], strict=True)).get(key)

    archive = tunstore.open(location)
    whole = [case for case in CASES if case[2] is None]
    named = [case for case in whole if case[1]]
    check(passage)
    check_addresses(lambda name, *_: archive.passages([name])[0])
    check(lambda key, field, chars: archive.passages(["nobody", address(key, chars)], field=field)[1])
    check(lambda key, field, _: archive.get_many(["nobody", key], field=field)[1], cases=whole)
    check(in_arrow, cases=named)
    check(lambda *case: in_arrow(*case, ids=["nobody", case[0]]), cases=named)
    # The letters of null match nothing, and a path is searched in every archive.
    for field in ("text", "title", "page.url"):
        assert [match.id for match in archive.search("null", field=field)] == ["word"]
    assert [match.id for match in archive.search(['a"é', "flat", "hidden"], field="page.url")] == ["full", "flat"]


def test_c(location):
    class Buffer(ctypes.Structure):
        _fields_ = (("data", ctypes.c_char_p), ("len", ctypes.c_size_t), ("capacity", ctypes.c_size_t))

    def get(key, field, chars):
        name, text = address(key, chars).encode(), Buffer()
        status = c.tunstore_get(archive, name, ctypes.c_size_t(len(name)), field and field.encode(), ctypes.byref(text))
        assert status in (0, 1)
        return None if status else text.data.decode()

    def get_many(key, field, chars):
        names = [b"nobody", address(key, chars).encode()]
        arrays = (ctypes.c_char_p * 2)(*names), (ctypes.c_size_t * 2)(*map(len, names))
        assert c.tunstore_get_many(archive, *arrays, ctypes.c_size_t(2), field and field.encode(), batch) == 0
        data, size = ctypes.c_void_p(), ctypes.c_size_t()
        status = c.tunstore_batch_item(batch, ctypes.c_size_t(1), ctypes.byref(data), ctypes.byref(size))
        assert status in (0, 1)
        return None if status else ctypes.string_at(data, size.value).decode()

    c = ctypes.CDLL(str(TUNSTORE.parent / "libtunstore.so"))
    archive, batch = ctypes.c_void_p(), ctypes.c_void_p()
    assert c.tunstore_open(bytes(location), ctypes.byref(archive)) == c.tunstore_batch_new(ctypes.byref(batch)) == 0
    for read in (get, get_many):
        check(read)
        check_addresses(read)


@pytest.mark.parametrize("location", ["one archive", "numbers and sharing"], indirect=True)
def test_javascript(location):
    # It opens one archive.
    cases = CASES + [(*naming_its_field(*case[:3]), case[3]) for case in CASES if case[1]]
    script = f"""
        import {{ readFileSync }} from "node:fs";
        import {{ open }} from "{(ROOT / "tools/js/dist/node.js").as_uri()}";
        const archive = await open(new Blob([readFileSync(process.argv[1])]));
        const get = ([name, field]) => archive.get(name, field ? {{ field }} : {{}});
        console.log(JSON.stringify(await Promise.all(JSON.parse(process.argv[2]).map(get))));
    """
    asked = json.dumps([[address(key, chars), field] for key, field, chars, _ in cases])
    answers = iter(json.loads(subprocess.check_output(["node", "--input-type=module", "-e", script, location, asked])))
    check(lambda *_: next(answers), cases=cases)
