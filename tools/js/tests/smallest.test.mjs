// Archives that are built with --smallest: the readers in Rust, Python and JavaScript agree on them.

import assert from "node:assert/strict";
import { execFile, execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";
import { open } from "tunstore";
import { build, exported, ROOT, random, sendRange, serve, TUNSTORE } from "./common.mjs";

function readInPython(path) {
  const lines = execFileSync("python3", [join(ROOT, "tests/second_reader.py"), path], { maxBuffer: 2 ** 30 });
  return String(lines)
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

const SHAPES = {
  "short texts": (rng) => Array.from({ length: 600 }, () => rng.words(rng.below(30))),
  "texts of many frames": (rng) => [rng.words(15_000), "", "樽".repeat(30_000), rng.words(7000)],
  windows: (rng) => {
    const words = rng.words(12_000).split(" ");
    return Array.from({ length: 16 }, (_, step) => words.slice(step * 400, step * 400 + 5000).join(" "));
  },
  "long quotations": (rng) => {
    const quoted = [...rng.words(12_000)];
    return [0, 9000, 20_001].map((start) => `${rng.words(50)}${quoted.slice(start).join("")}${rng.words(50)}`);
  },
};

for (const [seed, [shape, makeTexts]] of Object.entries(SHAPES).entries()) {
  test(`the three readers give the same ${shape}`, async () => {
    const rng = random(seed);
    const records = makeTexts(rng).map((text, id) => ({ id: `d${id}`, text, note: { said: rng.words(20) } }));
    const path = build(records, "--smallest");
    const archive = await open(path);
    assert.deepEqual(exported(path), records);
    assert.deepEqual(readInPython(path), records);
    assert.deepEqual(await Promise.all(records.map(({ id }) => archive.record(id))), records);
    for (let turn = 0; turn < 60; turn++) {
      const { id, text } = rng.pick(records);
      const characters = [...text];
      const start = rng.below(characters.length + 1);
      const end = start + rng.pick([0, 1, 300, 40_000]);
      assert.equal(await archive.get(`${id}#chars=${start}..${end}`), characters.slice(start, end).join(""));
    }
  });
}

test("by URL, a passage of a long text fetches only its part, in JavaScript and in Rust", async (t) => {
  // Opening reads half a megabyte, so the file must be much larger than that.
  const text = random(1).words(750_000);
  const bytes = readFileSync(build([{ id: "long", text }], "--smallest"));
  let sent = 0;
  const url = await serve(t, (request, response) => {
    sendRange(bytes, request, response);
    const [first, last] = request.headers.range.slice("bytes=".length).split("-");
    sent += first ? Math.min(Number(last) + 1, bytes.length) - Number(first) : Number(last);
  });
  const address = "long#chars=3500000..3500100";
  const readers = [
    async () => (await open(url)).get(address),
    async () => (await promisify(execFile)(TUNSTORE, ["get", url, address])).stdout.replace(/\n$/, ""),
  ];
  for (const read of readers) {
    sent = 0;
    assert.equal(await read(), [...text].slice(3_500_000, 3_500_100).join(""));
    assert.ok(sent < bytes.length * 0.7, `${sent} of ${bytes.length}`);
  }
});
