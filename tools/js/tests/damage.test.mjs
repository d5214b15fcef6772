// A damaged archive gives an error, never wrong text or a hang.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import CRC32 from "crc-32";
import { open, TunstoreError } from "tunstore";
import { failsWith, ROOT, random } from "./common.mjs";

const NAMES = ["maps/phrase.tun", "maps/phrase-lz.tun", "segments/v3.tun", "v2/phrase-lz.tun"];

/** What each of some calls gives, or undefined where it fails as it should. */
async function answers(bytes, ids) {
  const expectedFailure = (error) => assert.ok(error instanceof TunstoreError, error.stack);
  const archive = await open(new Blob([bytes])).catch(expectedFailure);
  if (!archive) return [];
  const calls = [archive.idsWithPrefix("", { limit: 60 })];
  for (const id of ids) calls.push(archive.record(id), archive.getBytes(`${id}#chars=1..900`));
  return Promise.all(calls.map((call) => call.then((value) => ({ value }), expectedFailure)));
}

async function someIds(bytes) {
  const ids = await (await open(new Blob([bytes]))).idsWithPrefix("");
  return ids.filter((_, place) => place % Math.ceil(ids.length / 8) === 0);
}

for (const name of NAMES) {
  const sound = readFileSync(join(ROOT, "tests/golden", name));

  test(`${name}: a flipped bit is noticed by every call that it touches`, async () => {
    const rng = random(1);
    const ids = await someIds(sound);
    const expected = await answers(sound, ids);
    let failures = 0;
    for (let turn = 0; turn < 150; turn++) {
      const damaged = Buffer.from(sound);
      damaged[rng.below(sound.length)] ^= 1 << rng.below(8);
      const found = await answers(damaged, ids);
      for (const [call, answer] of expected.entries()) {
        if (found[call]) assert.deepEqual(found[call], answer);
        else if (answer) failures++;
      }
    }
    assert.ok(failures > 150);
    await failsWith(open(new Blob([sound.subarray(0, -1)])), "damaged", /should have/);
  });

  test(`${name}: wrong bytes under right checksums end in an answer or an error`, async (t) => {
    const rng = random(2);
    const ids = await someIds(sound);
    const checksum = t.mock.method(CRC32, "buf");
    await answers(sound, ids);
    const pages = checksum.mock.calls.map((call) => call.arguments);
    checksum.mock.restore();
    assert.ok(pages.length > 5);
    for (let turn = 0; turn < 250; turn++) {
      const [page, salt] = rng.pick(pages);
      const forged = Buffer.from(sound);
      const start = sound.indexOf(page);
      forged[start + rng.below(page.length)] = rng.pick([0, 1, 127, 255, rng.below(256)]);
      forged.writeInt32LE(CRC32.buf(forged.subarray(start, start + page.length), salt), start + page.length);
      await answers(forged, ids);
    }
  });
}

test("other files are no archives", async () => {
  for (const text of ["", "<!doctype html>".repeat(99)]) {
    await failsWith(open(new Blob([text])), "not-an-archive", /not a tunstore archive/);
  }
  await failsWith(open("no-such.tun"), "io", /no-such\.tun/);
  await failsWith(open("s3://bucket/a.tun"), "argument", /https/);
});
