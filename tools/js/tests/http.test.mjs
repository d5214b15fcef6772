// Reading by URL: round trips, the cache, files that change, and servers that misbehave.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { copyFileSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { promisify } from "node:util";
import { open } from "tunstore";
import { build, failsWith, newPath, random, sendRange, serve, TUNSTORE } from "./common.mjs";

const rng = random(3);
const RECORDS = [];
for (let page = 0; page < 1500; page++) {
  const title = rng.words(6);
  for (let part = 0; part < 10; part++) {
    const id = page % 2 === 0 ? `page${page}#${part}` : rng.string("0123456789abcdef", 64);
    RECORDS.push({ id, text: rng.words(page % 100 === 0 && part === 0 ? 20_000 : 60), title });
  }
}
const PATH = build(RECORDS, "--fast");
const BYTES = readFileSync(PATH);
const some = (step) => RECORDS.filter((_, place) => place % step === step - 1);

/** A server that answers only once no more requests come. Each such wave is one round trip. */
async function waveServer(t, bytes) {
  const counts = { trips: 0, requests: 0 };
  const waiting = [];
  let timer;
  const headers = { ETag: '"1"', "Last-Modified": "Sat, 01 Jan 2000 00:00:00 GMT" };
  const url = await serve(t, (request, response) => {
    counts.requests++;
    waiting.push(() => sendRange(bytes, request, response, headers));
    clearTimeout(timer);
    timer = setTimeout(() => {
      counts.trips++;
      for (const send of waiting.splice(0)) send();
    }, 250);
  });
  const count = async (work) => {
    Object.assign(counts, { trips: 0, requests: 0 });
    await work();
    return { ...counts };
  };
  return { url, count };
}

const JOBS = {
  "an id in a run": { names: ["page1200#3"] },
  "a single id": { names: [RECORDS[12_015].id] },
  "a batch": { names: some(499).map((record) => record.id) },
  "a shared field": { names: some(499).map((record) => record.id), field: "title" },
  passages: { names: [6, 9, 13].map((page) => `page${page}00#0#chars=50000..50400`) },
};

for (const codec of ["phrase", "phrase-lz"]) {
  test(`no more round trips than the Rust reader takes, in ${codec}`, async (t) => {
    const bytes = codec === "phrase" ? BYTES : readFileSync(build(RECORDS, "--codec", codec));
    for (const [job, { names, field }] of Object.entries(JOBS)) {
      const { url, count } = await waveServer(t, bytes);
      const flags = field ? ["--field", field] : [];
      const rust = await count(() => promisify(execFile)(TUNSTORE, ["get", url, ...names, ...flags]));
      const ours = await count(async () => {
        const texts = await (await open(url)).getMany(names, { field });
        assert.ok(texts.every(Boolean));
      });
      t.diagnostic(`${job}: ${JSON.stringify({ rust, ours })}`);
      assert.ok(ours.trips <= rust.trips, job);
    }
  });
}

test("a batch merges its requests, and the cache is bounded", async (t) => {
  let requests = 0;
  const url = await serve(t, (request, response) => {
    requests++;
    sendRange(BYTES, request, response);
  });
  const neighbours = RECORDS.slice(8001, 8999);
  const requestsOfEachRead = async (cacheBytes) => {
    const archive = await open(url, { cacheBytes });
    const counts = [];
    for (let turn = 0; turn < 2; turn++) {
      requests = 0;
      assert.deepEqual(
        await archive.getMany(neighbours.map((record) => record.id)),
        neighbours.map((record) => record.text),
      );
      counts.push(requests);
    }
    return counts;
  };
  const [first, second] = await requestsOfEachRead(undefined);
  assert.ok(first > 0 && first < 20, `${first} requests`);
  assert.equal(second, 0);
  assert.ok((await requestsOfEachRead(64 * 1024))[1] > 0);
});

test("a file that is replaced is noticed, with an ETag or without", async (t) => {
  const other = build(RECORDS.toReversed(), "--fast");
  for (const hasTag of [true, false]) {
    for (const replacement of [readFileSync(other), BYTES.subarray(0, 9000)]) {
      let bytes = BYTES;
      const tag = () => (hasTag ? { ETag: `"${bytes === BYTES}"` } : {});
      const archive = await open(await serve(t, (request, response) => sendRange(bytes, request, response, tag())));
      bytes = replacement;
      await failsWith(archive.get("page1200#3"), "changed", /open it again/);
    }
  }
  const path = newPath();
  copyFileSync(PATH, path);
  const archive = await open(path);
  copyFileSync(other, path);
  await failsWith(archive.get("page1200#3"), "changed", /open it again/);
});

test("mirrors with their own ETags, busy moments and a refused suffix range do no harm", async (t) => {
  let requests = 0;
  const refused = new Set();
  const url = await serve(t, (request, response) => {
    const range = request.headers.range;
    assert.equal(request.headers.authorization, "Bearer a");
    if (range.startsWith("bytes=-")) return response.writeHead(400).end();
    if (refused.has(range)) return sendRange(BYTES, request, response, { ETag: `"${requests++}"` });
    refused.add(range);
    if (refused.size % 2 === 0) response.writeHead(503).end();
    else response.destroy();
  });
  const archive = await open(url, { headers: { Authorization: "Bearer a" } });
  assert.equal(await archive.get("page1200#3"), RECORDS[12_003].text);
});

test("a server that cannot serve the archive gets a message that says why", async (t) => {
  await failsWith(open(await serve(t, (_, response) => response.end(BYTES))), "io", /ignores the Range header.*206/);
  const missing = await serve(t, (_, response) => response.writeHead(404).end());
  await failsWith(open(`${missing}?signature=SECRET`), "io", /a\.tun: the server answered 404$/);
  await failsWith(open(await serve(t, () => undefined), { timeout: 20 }), "io", /in time/);
});
