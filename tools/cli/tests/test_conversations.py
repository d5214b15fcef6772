"""Conversations in the command, HTTP and Python: they build with no flags, and one turn is fetched, found and cited."""

import csv
import json
import re
import subprocess
import urllib.request
from urllib.parse import urlencode

import pytest
from inputs import TUNSTORE, Built, lines, output_of, prose, refusal, run

import tunstore

PROMPT = prose("system", 400)
TOOLS = [{"type": "function", "function": {"name": "gauge", "description": prose("tool", 300)}}]


def turns(n, speaker="role", said="content", names=("user", "assistant")):
    return [{speaker: names[place % 2], said: prose(f"{n} {place}")} for place in range(4)]


def blocks(n):
    return [{**turn, "content": [{"type": "text", "text": turn["content"]}]} for turn in turns(n)]


def nodes(n):
    keys = [f"{n:08x}-4eea-86a7-{place:012x}" for place in range(3)]
    return {key: {"message": {"author": {"role": "user"}, "parts": [prose(key)]}} for key in keys}


SHAPES = {
    "OpenAI": (lambda n: {"messages": turns(n), "tools": TOOLS}, "messages"),
    "a batch of requests": (lambda n: {"custom_id": n, "body": {"model": "m", "messages": turns(n)}}, "body.messages"),
    "Anthropic": (lambda n: {"system": PROMPT + str(n), "messages": blocks(n)}, "messages"),
    "ShareGPT": (lambda n: {"tools": json.dumps(TOOLS), "items": turns(n, "from", "value", ("human", "gpt"))}, "items"),
    "a prompt beside": (lambda n: {"prompt": prose(n, 300), "messages": turns(n)}, "messages"),
    "preferences in turns": (lambda n: {"chosen": turns(n), "rejected": turns(n)[:2]}, "chosen"),
    "a tree": (lambda n: {"title": prose(n, 5), "mapping": nodes(n)}, "mapping"),
    "a map of turns": (lambda n: {"title": prose(n), "log": {f"t{n}{k}": turns(n)[k] for k in range(3)}}, "log"),
    "a trajectory": (lambda n: {"task": prose(n), "steps": [{"thought": prose(n + k)} for k in range(5)]}, "steps"),
    "strings": (lambda n: {"topic": "casks", "dialog": [prose(n), prose(-n)]}, "dialog"),
    "instructions": (lambda n: {"instruction": prose(n), "input": "", "output": prose(n, 20)}, "output"),
    "preferences": (lambda n: {"prompt": prose(n), "chosen": prose(n, 30), "rejected": prose(n, 30)}, "chosen"),
    "a named prompt": (lambda n: {"system_prompt": PROMPT + str(n), "q": prose(n), "a": prose(n, 20)}, "a"),
    "a fixed prompt": (lambda n: {"preamble": PROMPT, "q": prose(n, 20), "a": prose(n)}, "q"),
    "a team": (lambda n: {"about": prose(n), "members": [{"name": "Ann", "role": "user"}]}, "about"),
    "a text beside": (lambda n: {"text": prose(n), "messages": turns(n)[:1]}, "text"),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("name", ["a.jsonl", "a.json"])
def test_a_conversation_is_one_document_and_its_turns_are_the_main_text(tmp_path, shape, name):
    make, text_field = SHAPES[shape]
    records = [make(n) for n in range(1, 6)]
    built = Built(tmp_path, {name: lines(records) if name.endswith("l") else records})
    assert built.text_field == text_field
    assert built.records == [{"id": str(n), **record} for n, record in enumerate(records)]
    assert ("most prose" in built.said) == (text_field in ("output", "a", "q") or shape == "preferences")


@pytest.mark.parametrize("files", [{"a.json": [turns(1), turns(2)]}, {"a.jsonl": lines([turns(1), turns(2)])}])
def test_a_bare_list_of_turns_is_a_conversation(tmp_path, files):
    assert [record["messages"] for record in Built(tmp_path, files).records] == [turns(1), turns(2)]


def test_a_file_of_one_conversation_is_one_document_unless_nothing_says_who_is_the_user(tmp_path):
    numbered = [{"id": f"m{n}", **turn} for n, turn in enumerate(turns(1))]
    assert len(Built(tmp_path, {"a.json": {"model": "m", "messages": numbered}}).records) == 1
    posts = [{"by": "Ann", "says": f"Oak, I think, for cask {n}"} for n in range(9)]
    group = {"name": "The coopers and their friends", "posts": posts}
    assert "--records posts" in refusal(tmp_path / "group", {"b.json": group})


DIALOGUES = [{"key": "a", "turns": turns(1), "tags": ["x"]}, {"key": "b", "turns": []}, {"key": "c", "turns": turns(2)}]


@pytest.mark.parametrize("files", [{"a.jsonl": lines(DIALOGUES)}, {"a.json": DIALOGUES}])
def test_records_names_what_it_leaves_behind_and_keep_parent_keeps_it(tmp_path, files):
    built = Built(tmp_path, files, "--records", "turns")
    assert re.search(r'warning: passed over the fields "key", "tags".*--keep-parent', built.said)
    assert "warning: passed over a record that has no list" in built.said
    built = Built(tmp_path, files, "--records", "turns", "--keep-parent")
    assert [record["parent"] for record in built.records] == [{"key": "a", "tags": ["x"]}] * 4 + [{"key": "c"}] * 4
    assert built.text_field == "content"
    assert "--keep-parent" not in built.said


def test_a_parent_has_its_own_parent_and_the_objects_around_its_list(tmp_path):
    book = {"v": 1, "data": [{"text": prose(0, 99), "body": {"n": 2, "parts": [{"line": prose(1)}]}}]}
    (record,) = Built(tmp_path, {"a.json": book}, "--records", "data.body.parts", "--keep-parent").records
    assert record["parent"] == {"text": prose(0, 99), "body": {"n": 2}, "parent": {"v": 1}}
    own = {"parts": [{"text": "x", "parent": 1}]}
    assert "of its own" in refusal(tmp_path / "own", {"a.json": own}, "--records", "parts", "--keep-parent")


def test_python_keeps_the_parent_of_its_own_records(tmp_path):
    tunstore.build(DIALOGUES[::2], tmp_path / "a.tun", records="turns", keep_parent=True)
    assert tunstore.open(tmp_path / "a.tun").get_many(["0", "7"], field="parent.key") == ["a", "c"]
    with pytest.warns(UserWarning, match='"key"'):
        tunstore.build(DIALOGUES[::2], tmp_path / "a.tun", records="turns")


@pytest.fixture
def folder(tmp_path):
    tool = {"role": "tool", "content": 'é {"cask_id": "7"}\nError'}
    chats = [{"id": "a", "title": "Error", "messages": [*turns(1), tool, tool]}, {"id": "b", "messages": turns(2)}]
    Built(tmp_path, {"a.jsonl": lines(chats)})
    return tmp_path


def test_grep_prints_addresses_in_characters_that_get_takes(folder):
    def grep(*flags):
        return output_of(folder, "grep", *flags, "out.tun")

    by_path = ("-F", '"cask_id": "', "--field", "messages[role=tool].content")
    addresses = grep(*by_path, "--addresses")
    assert addresses.splitlines() == [f"a#field=messages[{index}].content&chars=3..15" for index in (4, 5)]
    assert output_of(folder, "get", "out.tun", "--ids-from", "-", stdin=addresses) == '"cask_id": "\n' * 2
    assert grep(*by_path).startswith("a#field=messages[4].content\t4..16\t")
    first = json.loads(grep(*by_path, "--json", "-m1"))
    assert (first["field"], first["address"]) == ("messages[4].content", addresses.split()[0])
    assert grep("Error", "--field", "title", "--addresses", "--null") == "a#field=title&chars=0..5\0"
    assert "address" not in json.loads(grep("Error", "--field", "title", "--json"))

    whole = run(folder, "grep", "-F", '"cask_id": "', "out.tun")
    assert whole.returncode == 1
    assert "--field 'messages[]'" in whole.stderr
    assert run(folder, "grep", "Error", "out.tun").stderr == ""


def test_python_and_http_give_the_same_addresses(folder):
    archive = tunstore.open(folder / "out.tun")
    matches = list(archive.search("}\nE", field="messages[].content"))
    assert matches == [("a", 0, 17, 20, 0)] * 2
    assert archive.passages([match.address for match in matches], margin=1) == ['"}\nEr'] * 2
    with pytest.warns(UserWarning, match=r"messages\[\]"):
        assert archive.count("}\nE") == [0]

    command = [TUNSTORE, "serve", folder / "out.tun", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as server:
        try:
            url = re.search(r"http://[\d.:]+", server.stderr.readline().decode())[0]
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            query = {"q": "}\nE", "field": "messages[].content", "limit": 1}
            first = json.load(opener.open(f"{url}/search?{urlencode(query)}"))
            second = json.load(opener.open(f"{url}/search?{urlencode(query | {'after': first['next']})}"))
            assert "messages[]" in json.load(opener.open(f"{url}/search?q=%22a"))["note"]
        finally:
            server.kill()
    assert [found["address"] for found in first["matches"] + second["matches"]] == [one.address for one in matches]


def test_split_and_export_take_paths(folder):
    split = output_of(folder, "split", "out.tun", "--size", "19", "--field", "messages[-1].content")
    chunks = [json.loads(line) for line in split.splitlines()]
    assert chunks[1] == {
        "id": "a#field=messages[5].content&chars=19..24",
        "field": "messages[5].content",
        "text": "Error",
    }

    flags = ["--field", "messages[0].content", "--field", "messages[role=tool].role", "--field", "title"]
    first, second = (json.loads(line) for line in output_of(folder, "export", "out.tun", *flags).splitlines())
    assert list(first.values()) == ["a", turns(1)[0]["content"], ["tool", "tool"], "Error"]
    assert second == {"id": "b", "messages[0].content": turns(2)[0]["content"], "messages[role=tool].role": []}
    rows = list(csv.reader(output_of(folder, "export", "out.tun", *flags, "--format", "csv").splitlines()))
    assert rows[::2] == [["id", *flags[1::2]], ["b", turns(2)[0]["content"], "[]", ""]]
    output_of(folder, "export", "out.tun", *flags[:2], "--format", "files", "-o", "files")
    assert (folder / "files/b").read_text() == turns(2)[0]["content"]
    assert run(folder, "export", "out.tun", "--field", "mesages[0]").returncode == 2
