"""Whenever a refusal names a flag, that flag gets the build through. The inputs are random, or from `../shared`."""

import json
import random
import re
import shlex

import pytest
from inputs import ROOT, lines, prose, run, write

# After these, a message gives the value too.
VALUE = r"""('[^']*'|[^\s,;"]+)"""
ADVICE = re.compile(
    rf"--format jsonl --text-field {VALUE}"
    rf"|--(text-field|records|include|exclude) {VALUE}( --ordinal-ids)?"
    r"(?= (takes|stores|makes|for the|reads|to read|or ))"
    r"|--(format|on-error|on-duplicate|quoting|backslash-escapes) (files|lines|skip|first|last|yes|no)\b"
    r"|(?<!not even )--[a-z-]+"
)
TO_CHOOSE = ("--text-field", "--id-field", "--records", "--include", "--exclude")


def failures(folder, arguments, archive):
    """The advice that fails, or None if the input is not refused."""

    def build(*flags):
        return run(folder, "build", *arguments, *flags, "-o", archive, "--fast")

    refused = build()
    if refused.returncode == 0:
        return None
    message = refused.stderr[refused.stderr.index("error: ") :]
    failed = []
    for advice in dict.fromkeys(found[0] for found in ADVICE.finditer(message)):
        flags = shlex.split(advice)
        if flags[0] in arguments:
            continue
        choices = [flags]
        if advice in TO_CHOOSE:
            # The value is one of the names in the message.
            names = re.findall(r'"([^"]+)"', message) + re.findall(r"error: ([^:]+):", message)
            choices = [[advice, name] for name in names + [name.split("/", 1)[-1] for name in names]]
        if all(build(*choice).returncode for choice in choices):
            failed.append((advice, message))
    return failed


def random_shape(rng, depth):
    """A function from a record's number to a value."""
    kind = rng.choice(["label", "prose", "number"] + ["object", "list", "map"] * depth)
    if kind in ("label", "prose", "number"):
        words = rng.choice([6, 12, 80])
        return {"label": lambda n: f"k{n % 2}", "prose": lambda n: prose(n, words), "number": lambda n: n}[kind]
    if kind == "object":
        return random_object(rng, depth - 1)
    inner = random_object(rng, depth - 1) if kind == "map" or rng.random() < 0.7 else random_shape(rng, depth - 1)
    if kind == "map":
        return lambda n: {f"{n:016x}{place}": inner(3 * n + place) for place in range(3)}
    return lambda n: [inner(3 * n + place) for place in range(3)]


def random_object(rng, depth):
    members = {
        key: random_shape(rng, depth) for key in rng.sample(["a", "b", "c d", "e.f", "title"], rng.randint(1, 3))
    }
    if rng.random() < 0.3:
        members["id"] = rng.choice([lambda n: n, lambda n: n % 3])
    return lambda n: {key: make(n) for key, make in members.items()}


def random_json(rng):
    make = random_object(rng, 3)
    records = [make(n) for n in range(3)]
    return rng.choice([{"a.jsonl": lines(records)}, {"a.json": records}, {"a.json": {"v": 1, "data": records}}])


def random_table(rng):
    delimiter, name = rng.choice([(",", "a.csv"), ("\t", "a.tsv")])
    cells = [prose(0), prose(1), f'"{prose(2)}"', f'"{prose(3)}', f'"a{delimiter}b"', f"a{delimiter}b", '"a "b" c"']
    odd = rng.choice(cells)
    rows = [f"d{n}{delimiter}{odd if n == 5 else prose(n)}\n" for n in range(9)]
    return {name: rng.choice(["", f"id{delimiter}text\n"]) + "".join(rows)}


def test_on_random_inputs(tmp_path):
    rng = random.Random(38)
    refused = 0
    for number in range(200):
        files = random_table(rng) if number % 4 == 0 else random_json(rng)
        failed = failures(tmp_path, write(tmp_path, files), "out.tun")
        assert not failed, (failed, files)
        refused += failed is not None
    assert refused > 50


@pytest.mark.skipif(not (ROOT / "../shared/collections").is_dir(), reason="the shared collections are not here")
def test_on_the_shared_collections(tmp_path):
    found = {}
    for case in sorted((ROOT / "../shared/collections").glob("*/expected.json")):
        expected = json.loads(case.read_text())
        if "error" in expected:
            found[case.parent.name] = failures(case.parent, expected["args"], tmp_path / "out.tun")
    assert not {name: failed for name, failed in found.items() if failed}
    assert sum(failed is not None for failed in found.values()) > 5
