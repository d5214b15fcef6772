// Pools: the reader gives the texts that went in, and any passage of them.

import assert from "node:assert/strict";
import { test } from "node:test";
import { open } from "tunstore";
import { build, failsWith, random, tunstore } from "./common.mjs";

/** Each text has parts of earlier ones between words of its own. The last has hundreds. */
function quoting(rng, count) {
  const texts = [[...rng.words(900)]];
  while (texts.length < count) {
    let text = [];
    for (let left = texts.length === count - 1 ? 300 : rng.below(6); left > 0; left--) {
      const source = rng.pick(texts);
      const start = rng.below(source.length + 1);
      text = text.concat(source.slice(start, start + rng.pick([200, 900, 5000])), [...rng.words(rng.pick([0, 2, 90]))]);
    }
    texts.push(text);
  }
  return texts;
}

for (const [seed, codec] of ["phrase", "phrase-lz", "stt", "phrase-huffman"].entries()) {
  test(`documents that quote each other, and their passages, in ${codec}`, async () => {
    const rng = random(seed);
    const different = quoting(rng, 50);
    // With so many whole repeats, a map stands in front of the pool.
    const texts = seed === 2 ? [...different, ...different] : different;
    const path = build(
      texts.map((text, id) => ({ id, text: text.join("") })),
      "--codec",
      codec,
    );
    assert.ok(JSON.parse(tunstore(["info", path, "--json"])).field_sizes.text.pool_saved_bytes > 0);
    const archive = await open(path);
    for (const [id, characters] of texts.entries()) {
      const bytes = Buffer.from(characters.join(""));
      assert.deepEqual(Buffer.from(await archive.getBytes(String(id))), bytes);
      for (let turn = 0; turn < 4 + characters.length / 5000; turn++) {
        const length = rng.pick([0, 1, 40, 3000, 10 ** 7]);
        const start = turn === 0 ? characters.length : rng.below(characters.length + 1);
        const expected = characters.slice(start, start + length).join("");
        assert.equal(await archive.get(`${id}#chars=${start}..${start + length}`), expected);
        const first = rng.below(bytes.length + 1);
        const found = await archive.getBytes(`${id}#bytes=${first}..${first + length}`);
        assert.deepEqual(Buffer.from(found), bytes.subarray(first, first + length));
      }
      const pastTheEnd = archive.get(`${id}#chars=${characters.length + 1}..`);
      await failsWith(pastTheEnd, "passage", new RegExp(`past the end of the ${characters.length} `));
    }
  });
}
