// "By row" in format-spec.md: the id of each row of a segment.

import { partitionPointNear } from "../bisect.js";
import { bitLength, bitsAt, Cursor } from "../bytes.js";
import { check } from "../error.js";
import type { SegmentRecord } from "../format/directory.js";
import { Region } from "../format/region.js";
import type { Pages } from "../storage/pages.js";
import { joinNumber, type Key, keyOfBytes, MOST_ID_BYTES, splitNumber } from "./key.js";

const GROUP_BYTES = 16;
/** How many rows a group has, where there are no runs. */
const USUAL_GROUP_ROWS = 32;
const FEW_GROUP_BYTES = 16 * 1024;
const FEW_ENTRY_BYTES = 192 * 1024;
/** The alphabets of packed groups, by the group's first byte. */
const ALPHABETS: Record<number, string | undefined> = {
  2: "0123456789abcdef",
  3: "0123456789ABCDEF",
  4: "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_",
};

function frontCodedId(group: Cursor, index: number): Key {
  let key = "";
  let step = index;
  while (true) {
    const head = group.varint();
    key = key.slice(0, Math.floor(head / 2)) + keyOfBytes(group.string());
    check(key.length <= MOST_ID_BYTES, "an id is too long");
    const rows = head % 2 === 1 ? group.varint() : 1;
    if (step < rows) break;
    step -= rows;
  }
  if (step === 0) return key;
  const first = splitNumber(key);
  check(first, "a run of ids has no number");
  return joinNumber(first.stem, first.number + BigInt(step), first.width);
}

function packedId(group: Cursor, index: number): Key {
  const alphabet = ALPHABETS[group.unsigned(1)];
  const shortest = group.varint();
  const id = group.string().slice();
  check(alphabet && shortest <= id.length, "a group of ids is malformed");
  const mask = group.take(Math.ceil(id.length / 8));
  const places = [...id.keys()].filter((place) => (mask[place >> 3] >> (place & 7)) & 1);
  const lengthBits = bitLength(id.length - shortest);
  const digitBits = bitLength(alphabet.length - 1);

  const records = group.take(group.remaining);
  let bit = index * (lengthBits + places.length * digitBits);
  const length = shortest + Number(bitsAt(records, bit, lengthBits));
  bit += lengthBits;
  for (const place of places) {
    id[place] = alphabet.charCodeAt(Number(bitsAt(records, bit, digitBits)));
    bit += digitBits;
  }
  return keyOfBytes(id.subarray(0, length));
}

export class IdsByRow {
  readonly #segment: SegmentRecord;
  readonly #groups: Region;
  readonly #entries: Region;

  constructor(pages: Pages, segment: SegmentRecord) {
    this.#segment = segment;
    this.#groups = new Region(pages, segment.groups);
    this.#entries = new Region(pages, segment.entries);
  }

  prefetch(): void {
    this.#groups.prefetchIfWithin(FEW_GROUP_BYTES);
    this.#entries.prefetchIfWithin(FEW_ENTRY_BYTES);
  }

  async at(row: number): Promise<Key> {
    if (this.#entries.length === 0) return String(this.#segment.firstNumber + BigInt(row));
    const count = Math.floor(this.#groups.length / GROUP_BYTES);
    const guess = this.#guessGroup(row, count);
    this.#groups.prefetch((guess - 2) * GROUP_BYTES, (guess + 4) * GROUP_BYTES);
    const firstRowOf = (group: number): Promise<number> => this.#groups.unsigned(group * GROUP_BYTES, 8);
    const offsetOf = async (group: number): Promise<number> =>
      group === count ? this.#entries.length : this.#groups.unsigned(group * GROUP_BYTES + 8, 8);
    const next = await partitionPointNear(count, guess + 1, async (group) => (await firstRowOf(group)) <= row);

    const index = row - (await firstRowOf(next - 1));
    check(index >= 0, "the groups of ids do not ascend");
    const group = await this.#entries.read(await offsetOf(next - 1), await offsetOf(next));
    return group[0] < 2 ? frontCodedId(new Cursor(group), index) : packedId(new Cursor(group), index);
  }

  #guessGroup(row: number, count: number): number {
    const rows = this.#segment.rows;
    const hasNoRuns = count === Math.ceil(rows / USUAL_GROUP_ROWS);
    return Math.floor(hasNoRuns ? row / USUAL_GROUP_ROWS : (row / rows) * count);
  }
}
