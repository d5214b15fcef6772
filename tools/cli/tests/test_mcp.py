"""`tunstore mcp`, with the official client. The command is that of the Python package, which has the feature."""

import asyncio
import json
import random
import sys

import pytest
from command import build
from mcp import ClientSession, StdioServerParameters, stdio_client

import tunstore

LONG = "".join(f"{number}é🍷 " for number in range(6000))
TURNS = [{"role": "user", "content": "Hello"}, {"role": "tool", "content": 'An "Error" came.'}]
RECORDS = [
    {"id": "tun", "text": "A tun holds four hogsheads.", "title": "Tun", "year": 1999, "turns": TURNS},
    {"id": "long", "text": LONG, "title": LONG, **{f"field{number}": "x" * 999 for number in range(200)}},
    *({"id": f"z{number:03}{'-' * 400}", "text": "wine and wine", "year": 2000 + number} for number in range(150)),
]
MOST_BYTES = 48_000


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    return build(tmp_path_factory.mktemp("mcp") / "a.tun", RECORDS, "--fast")


def talk(archive, converse):
    async def main():
        server = StdioServerParameters(command=sys.executable, args=["-m", "tunstore", "mcp", str(archive)])
        async with stdio_client(server) as streams, ClientSession(*streams) as session:
            await session.initialize()

            async def call(tool, **arguments):
                result = await session.call_tool(tool, arguments)
                text = result.content[0].text
                assert len(text.encode()) < MOST_BYTES
                if result.is_error:
                    return text
                assert json.loads(text) == result.structured_content
                assert ("more" in result.structured_content) == (result.structured_content["next"] is not None)
                return result.structured_content

            await converse(session, call)

    asyncio.run(main())


def test_an_agent_finds_a_passage_reads_around_it_and_cites_it(archive):
    async def converse(session, call):
        tools = (await session.list_tools()).tools
        assert {tool.name: set(tool.input_schema["properties"]) for tool in tools} == {
            "describe": {"cursor"},
            "search": {"pattern", "regex", "ignore_case", "field", "where", "limit", "cursor"},
            "read": {"address", "margin", "fields"},
            "list": {"prefix", "where", "limit", "cursor"},
        }
        assert all(tool.annotations.read_only_hint for tool in tools)
        facts = await call("describe")
        assert (facts["documents"], facts["text_field"]) == (152, "text")
        assert {"name": "year", "kinds": ["integer"], "example": "1999"} in facts["fields"]

        [match] = (await call("search", pattern="FOUR h.g", regex=True, ignore_case=True, field=None))["matches"]
        assert match == {"id": "tun", "address": "tun#chars=12..20", "snippet": "A tun holds four hogsheads."}
        passage = await call("read", address=match["address"], margin=6, fields=["title", "year", "field0"])
        assert passage["text"] == "holds four hogsheads"
        assert passage["fields"] == {"title": "Tun", "year": 1999, "field0": None}
        assert tunstore.open(archive).passages([passage["address"]]) == [passage["text"]]

        [match] = (await call("search", pattern='"Error"', field="turns[role=tool].content"))["matches"]
        assert (await call("read", address=match["address"], margin=99))["text"] == TURNS[1]["content"]
        assert "turns[]" in (await call("search", pattern='"Error"', field="turns"))["note"]
        assert "ignore_case" in (await call("search", pattern="FOUR"))["note"]
        assert (await call("list", where="year<2000"))["ids"] == ["tun"]

    talk(archive, converse)


def test_a_number_in_a_field_comes_back_exactly_at_any_depth(tmp_path):
    rng = random.Random(1)
    scores = [rng.random() * 10 ** rng.randint(-30, 30) for _ in range(60)]
    fields = {
        "scores": scores,
        "nested": {"runs": [{"score": score, "note": 'a "1.5"', "ok": True} for score in scores[:20]]},
        **{f"score{number}": score for number, score in enumerate(scores[:20])},
        "largest": [2**64 - 1, -(2**63), 0],
    }
    too_long = {"long": 2**64, "in_list": [1, 10**25 + 1], "in_object": {"a": {"b": -(2**63) - 1}}}
    archive = build(tmp_path / "a.tun", [{"id": "a", "text": "A tun.", **fields, **too_long}], "--text-field", "text")

    async def converse(_, call):
        for name, value in fields.items():
            assert (await call("read", address="a", fields=name))["fields"][name] == value
        for name, value in too_long.items():
            text = (await call("read", address="a", fields=name))["fields"][name]
            assert isinstance(text, str)
            assert json.loads(text) == value

    talk(archive, converse)


def test_every_answer_is_bounded_and_leads_to_the_rest(archive):
    async def converse(_, call):
        async def pages(tool, key, **arguments):
            page = await call(tool, **arguments)
            assert page["next"]
            found = page[key]
            while page["next"]:
                page = await call(tool, cursor=page["next"], **arguments)
                found += page[key]
            return found

        async def text_from(address):
            text = ""
            while address:
                part = await call("read", address=address)
                text, address = text + part["text"], part["next"]
            return text

        ids = [record["id"] for record in RECORDS[12:]]
        assert await pages("list", "ids", prefix="z", where=["year>=2010"], limit=500) == ids
        matches = await pages("search", "matches", pattern="wine", where=["year>=2010"], limit=100)
        assert [match["address"] for match in matches] == [
            f"{key}#chars={at}" for key in ids for at in ("0..4", "9..13")
        ]
        assert len(await pages("describe", "fields")) == 204
        assert await text_from("long") == await text_from("long#bytes=0..") == LONG
        assert await text_from("long#chars=5..16005") == LONG[5:16005]
        first = await call("read", address="long#chars=0..1", fields=["title"])
        assert first["fields"]["title"] + await text_from(first["rest_of_fields"]["title"]) == LONG

    talk(archive, converse)


def test_an_error_says_how_to_correct_the_call(archive):
    async def converse(_, call):
        for tool, arguments, cure in [
            ("search", {}, "missing field `pattern`"),
            ("search", {"query": "tun"}, "expected one of `pattern`"),
            ("search", {"pattern": "tun", "limit": "9"}, "the argument `limit`"),
            ("search", {"pattern": "tun", "limit": 101}, "from 1 to 100"),
            ("search", {"pattern": "(", "regex": True}, "with regex false"),
            ("search", {"pattern": "tun", "field": "titel"}, 'nearest name is "title"'),
            ("search", {"pattern": "tun", "cursor": "2"}, "leave it out"),
            ("list", {"where": ["year==1"]}, "as in year>=2020"),
            ("read", {"address": "pipe"}, "an id from list"),
            ("read", {"address": "tun#chars=99..100"}, "has 27 characters"),
            ("read", {"address": "tun#chars=1-9"}, "such as 100..400"),
            ("read", {"address": "tun#field=turns[7]"}, "has no value"),
            ("read", {"address": "tun", "fields": ["yaer"]}, 'nearest name is "year"'),
            ("read", {"address": "tun", "margin": 9999}, "widen the range"),
        ]:
            assert cure in await call(tool, **arguments), arguments

    talk(archive, converse)
