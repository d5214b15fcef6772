// The reader gives what the Rust one gives.

import assert from "node:assert/strict";
import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { open } from "tunstore";
import { build, CODECS, exported, failsWith, newPath, ROOT, random, tunstore } from "./common.mjs";

const byBytes = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));
const asText = (value) => (typeof value === "string" ? value : JSON.stringify(value ?? undefined)) ?? "";

async function checkIds(archive, ids, rng) {
  const ordinals = [...ids.keys()];
  assert.deepEqual(await Promise.all(ordinals.map((ordinal) => archive.idAt(ordinal))), ids);
  assert.deepEqual(await Promise.all(ids.map((id) => archive.find(id))), ordinals);
  const sorted = ids.toSorted(byBytes);
  assert.deepEqual(await archive.idsWithPrefix(""), sorted);
  for (let turn = 0; turn < 30; turn++) {
    const id = rng.pick(ids);
    for (const near of [`${id}0`, `0${id}`, id.slice(0, -1), id.replace(/\d+$/, "0$&")]) {
      assert.equal((await archive.find(near)) ?? -1, ids.indexOf(near));
    }
    const prefix = [...id].slice(0, rng.below(id.length + 1)).join("");
    const after = rng.pick([undefined, id, rng.pick(ids)]);
    const expected = sorted.filter((one) => one.startsWith(prefix) && (!after || byBytes(one, after) > 0));
    assert.deepEqual(await archive.idsWithPrefix(prefix, { after, limit: 20 }), expected.slice(0, 20));
  }
}

async function checkPassages(archive, id, text, rng) {
  const characters = [...text];
  const bytes = Buffer.from(text);
  for (let turn = 0; turn < 3 + Math.min(20, text.length / 2000); turn++) {
    const length = rng.pick([0, 1, 40, 3000]);
    const start = rng.pick([0, characters.length, rng.below(characters.length + 1), rng.below(characters.length + 1)]);
    const expected = characters.slice(start, start + length).join("");
    assert.equal(await archive.get(`${id}#chars=${start}..${start + length}`), expected);
    const first = rng.below(bytes.length + 1);
    const found = await archive.getBytes(`${id}#bytes=${first}..${first + length}`);
    assert.deepEqual(Buffer.from(found), bytes.subarray(first, first + length));
  }
  await failsWith(archive.get(`${id}#chars=${characters.length + 1}..`), "passage", /past the end/);
}

async function checkAgainstRust(path, seed) {
  const rng = random(seed);
  const archive = await open(path);
  const records = exported(path);
  const ids = records.map((record) => record[archive.idField]);
  const texts = records.map((record) => record[archive.textField]);
  assert.equal(archive.length, records.length);
  assert.deepEqual(await Promise.all(ids.map((id) => archive.record(id))), records);
  assert.deepEqual(await archive.getMany([...ids, "no such id"]), [...texts.map(asText), undefined]);
  await checkIds(archive, ids, rng);
  for (const [ordinal, text] of texts.entries()) {
    const isChosen = ordinal % 23 === 0 || text?.length > 5000;
    if (typeof text === "string" && isChosen) await checkPassages(archive, ids[ordinal], text, rng);
  }
}

test("every golden archive is read, or is refused with a command that converts it", async () => {
  const golden = join(ROOT, "tests/golden");
  const names = readdirSync(golden, { recursive: true }).filter((name) => name.endsWith(".tun"));
  const isUnsupported = (name) => /v1|markov|lzss|lzw\.|eah/.test(name);
  assert.ok(names.length >= 36);
  for (const name of names.filter((name) => !isUnsupported(name))) await checkAgainstRust(join(golden, name), 1);
  for (const name of names.filter(isUnsupported)) {
    const error = await open(join(golden, name)).catch((error) => error);
    assert.equal(error.code, "unsupported", name);
    const paths = { "OLD.tun": join(golden, name), "NEW.tun": newPath() };
    const command = /`tunstore (.*)`/.exec(error.message)[1].split(" ");
    tunstore(command.map((word) => paths[word] ?? word));
    assert.equal((await open(paths["NEW.tun"])).length, exported(paths["OLD.tun"]).length);
  }
});

/** Overlapping windows of pages, with fields that repeat, numbers, hashes and fields that few rows have. */
function windows(rng, firstPage, pages) {
  const records = [];
  for (let page = firstPage; page < firstPage + pages; page++) {
    const sentenceWords = page % 20 === 0 ? 600 : 12;
    const sentences = Array.from({ length: 5 + rng.below(25) }, () => `${rng.words(sentenceWords)}.`);
    const title = rng.words(5);
    const edge = rng.pick(["", "", "\n"]);
    const stem = rng.pick([`page_${page}#`, `${rng.string("0123456789abcdef", 12)}-`]);
    const width = rng.pick([1, 3]);
    for (let start = 0; start + 4 <= sentences.length; start += 2) {
      records.push({
        id: stem + String(start / 2 + 5).padStart(width, "0"),
        text: sentences.slice(start, start + 4).join(" ") + edge,
        title,
        heading: `${title} ${title}: ${rng.words(2)}`,
        language: rng.pick(["en", "fr", "ja"]),
        score: rng.pick([rng.below(1000) - 500, (rng.below(9999) - 5000) / 100, null, true]),
        digest: rng.string("0123456789ABCDEF", 31),
        ...(rng.below(2) === 0 && { half: rng.words(3) }),
        ...(rng.below(50) === 0 && { rare: { list: [1, rng.words(2)] } }),
        ...(rng.below(50) > 0 && { usual: rng.below(9) }),
      });
    }
  }
  return records;
}

for (const [seed, codec] of CODECS.entries()) {
  test(`random archives with sharing, merged, in ${codec}`, async () => {
    const rng = random(seed);
    const first = windows(rng, 0, 60);
    const long = [1, 2].map((number) => ({ id: `long${number}`, text: rng.words(30_000) }));
    const replaced = first.filter(() => rng.below(10) === 0).map(({ id }) => ({ id, text: rng.words(9) }));
    const flags = ["--codec", codec, "--bits", String([9, 11, 13, 12, 17, 16][seed])];
    const parts = [first, [...long, ...replaced], windows(rng, 60, 30)].map((records) => build(records, ...flags));
    const merged = newPath();
    tunstore(["merge", ...parts, "-o", merged, "--on-duplicate", "last"]);
    assert.ok(JSON.parse(tunstore(["info", merged, "--json"])).field_sizes.text.shared_bytes > 0);
    await checkAgainstRust(merged, seed);
  });
}

test("ids of every length and kind", async () => {
  const rng = random(9);
  const count = (length, make) => Array.from({ length }, (_, number) => make(number));
  const kinds = [
    count(1200, (number) => String(number + 95)),
    count(300, (number) => rng.string("xyz", number + 1)).concat(count(30, (n) => rng.string("xyz", 1000 + 37 * n))),
    count(2000, () => rng.string("ABCXYZabcxyz0189-_", 20 + rng.below(3))),
    count(3000, (number) => `${String.fromCodePoint(33 + (number % 200))}${rng.string("é樽🍷\uffee", 9)}`),
    count(3000, (number) => `${String.fromCodePoint(33 + Math.floor(number / 10))}#${number % 10}`),
    count(900, (n) => (n < 300 ? `d${n}` : n < 600 ? `d${String(n + 600).padStart(4, "0")}` : `d1${n}x`)),
    count(20, (number) => String(18446744073709551605n + BigInt(number))),
  ];
  for (const ids of kinds) await checkAgainstRust(build([...new Set(ids)].map((id) => ({ id, text: "x" }))), 2);
});

test("values that JSON.parse would spoil, and names that an object would", async () => {
  const line = '{"id":"a","text":"\ufeffNaN","n":[NaN,-Infinity,12345678901234567890,"NaN",1e3],"__proto__":{"x":1}}';
  const archive = await open(build([line, { id: "a#chars=0..1", text: "stored" }, { id: "\ufffd", text: null }]));
  const record = await archive.record("a");
  assert.deepEqual(record.n, [Number.NaN, Number.NEGATIVE_INFINITY, 12345678901234567890n, "NaN", 1000]);
  assert.deepEqual(Object.keys(record), ["id", "text", "n", "__proto__"]);
  assert.deepEqual(await archive.getMany(["a", "a#chars=0..1", "a#chars=1..", "\ufffd", "\ud800", ""]), [
    "\ufeffNaN",
    "stored",
    "NaN",
    "",
    undefined,
    undefined,
  ]);
  assert.equal(await archive.get("a#chars=0..1", { chars: "1..3" }), "to");
  assert.equal(await archive.get("\ufffd", { field: "n" }), undefined);
  await failsWith(archive.get("a", { field: "m" }), "argument", /no field "m"/);
  await failsWith(archive.get(7), "argument", /string/);
  await failsWith(archive.getMany("a"), "argument", /list/);
  await failsWith(archive.get("a#bytes=1..2"), "not-text", /getBytes/);
  for (const range of ["5..2", "-1..2", "x", "1...2"]) {
    await failsWith(archive.get(`a#chars=${range}`), "passage", /a#chars=/);
  }
});

test("a main text inside an object goes back there", async () => {
  const records = [{ id: "a", page: { raw: "A tun.", size: 1 } }];
  assert.deepEqual(await (await open(build(records, "--text-field", "page.raw"))).record("a"), records[0]);
});

test("bytes that are not UTF-8 are never given as text", async () => {
  const folder = newPath();
  mkdirSync(folder);
  const files = { short: Buffer.from("caf\xe9", "latin1"), long: Buffer.from("caf\xe9 ".repeat(90_000), "latin1") };
  for (const [name, bytes] of Object.entries(files)) writeFileSync(join(folder, name), bytes);
  tunstore(["build", folder, "--format", "files", "-o", `${folder}.tun`]);
  const archive = await open(`${folder}.tun`);
  for (const [id, bytes] of Object.entries(files)) {
    assert.deepEqual(Buffer.from((await archive.record(id))[archive.textField]), bytes);
    await failsWith(archive.get(id), "not-text", /getBytes/);
    await failsWith(archive.get(`${id}#chars=0..2`), "passage", /not UTF-8/);
  }
});
