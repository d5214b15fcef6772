// "By id" in format-spec.md: the ids that lie in runs, such as `doc7` to `doc99`.

import { partitionPoint } from "../bisect.js";
import { check } from "../error.js";
import type { IndexRecord } from "../format/directory.js";
import { Region } from "../format/region.js";
import type { Pages } from "../storage/pages.js";
import { Fst, type Pair } from "./fst.js";
import { bytesOfKey, joinNumber, type Key, keyOfBytes, MOST_DIGITS, type Numbered } from "./key.js";
import { xxh3 } from "./xxh3.js";

const RUN_BYTES = 25;
const TAIL_BYTES = 10;
const SLOT_BYTES = 8;
const USUAL_SEARCH = 32;
/** How much on each side of a tail is fetched with it: usually that is the stem and all its runs. */
const AROUND_TAIL = 256;
const FEW_RUN_BYTES = 64 * 1024;

export interface Run {
  firstNumber: bigint;
  firstOrdinal: number;
  count: bigint;
  width: number;
}

/** The runs of one stem, in order of width and number. */
export interface RunList {
  stem: Key;
  length: number;
  at(index: number): Promise<Run>;
}

/** The ordinal of an id, if it lies in one of its stem's runs. */
export async function findInRuns(runs: RunList, id: Numbered): Promise<number | undefined> {
  // A number with no leading zero may also lie in a run that is padded to its length.
  for (const width of new Set([id.width, id.digits])) {
    const after = await partitionPoint(0, runs.length, async (index) => {
      const run = await runs.at(index);
      return run.width < width || (run.width === width && run.firstNumber <= id.number);
    });
    if (after === 0) continue;
    const run = await runs.at(after - 1);
    const step = id.number - run.firstNumber;
    if (run.width === width && step >= 0n && step < run.count) return run.firstOrdinal + Number(step);
  }
  return undefined;
}

/** The least number from `low` up to `high` whose id is not less than `bound`. All have so many digits. */
function firstNotBelow(stem: Key, digits: number, low: bigint, high: bigint, bound: Key): bigint {
  let start = low;
  let end = high;
  while (start < end) {
    const middle = (start + end) / 2n;
    if (joinNumber(stem, middle, digits) < bound) start = middle + 1n;
    else end = middle;
  }
  return start;
}

/** In some runs of one width, the ids whose numbers are written with so many digits. These are in the order of bytes. */
async function* idsOfLength(runs: RunList, width: number, digits: number, bound: Key): AsyncGenerator<Key, void> {
  const limit = 10n ** BigInt(digits);
  const least = firstNotBelow(runs.stem, digits, digits > width ? limit / 10n : 0n, limit, bound);
  const first = await partitionPoint(0, runs.length, async (index) => {
    const run = await runs.at(index);
    return run.width < width || (run.width === width && run.firstNumber + run.count <= least);
  });
  for (let index = first; index < runs.length; index++) {
    const run = await runs.at(index);
    if (run.width !== width || run.firstNumber >= limit) return;
    const end = run.firstNumber + run.count;
    let number = run.firstNumber;
    if (number < least) number = least;
    for (; number < end && number < limit; number++) {
      yield joinNumber(runs.stem, number, digits);
    }
  }
}

/** A stem's ids that are not less than `bound`, as several streams that are each in order. */
export async function sortedStreams(runs: RunList, bound: Key): Promise<AsyncGenerator<Key, void>[]> {
  const streams: AsyncGenerator<Key, void>[] = [];
  let start = 0;
  let previousWidth = 0;
  while (start < runs.length) {
    const { width } = await runs.at(start);
    check(width > previousWidth && width <= MOST_DIGITS, "runs of ids are out of order");
    previousWidth = width;
    start = await partitionPoint(start + 1, runs.length, async (index) => (await runs.at(index)).width <= width);
    const last = await runs.at(start - 1);
    const lastKey = joinNumber("", last.firstNumber + last.count - 1n, width);
    for (let digits = width; digits <= Math.min(lastKey.length, MOST_DIGITS); digits++) {
      streams.push(idsOfLength(runs, width, digits, bound));
    }
  }
  return streams;
}

/** From a stem to its runs. */
export class Stems {
  readonly #map: Fst;
  readonly #runs: Region;
  readonly #slots: Region;

  constructor(pages: Pages, index: IndexRecord) {
    this.#map = new Fst(new Region(pages, index.stems));
    this.#runs = new Region(pages, index.runs);
    this.#slots = new Region(pages, index.slots);
  }

  async runsOf(stem: Key): Promise<RunList | undefined> {
    const count = Math.floor(this.#slots.length / SLOT_BYTES);
    if (count === 0) {
      const longest = (await this.#map.prefixesOf(stem)).at(-1);
      return longest?.key === stem ? this.#runsAt(longest.value) : undefined;
    }
    const hash = xxh3(bytesOfKey(stem));
    const tag = Number(BigInt.asUintN(32, hash));
    const home = Number(((hash >> 32n) * BigInt(count)) >> 32n);
    this.#slots.prefetch(home * SLOT_BYTES, (home + USUAL_SEARCH) * SLOT_BYTES);
    for (let step = 0; step < count; step++) {
      const slot = await this.#slots.cursor(((home + step) % count) * SLOT_BYTES, SLOT_BYTES);
      const hasTag = slot.unsigned(4) === tag;
      const tail = slot.unsigned(4);
      if (tail === 0) break;
      const runs = hasTag ? await this.#runsAt(tail) : undefined;
      if (runs?.stem === stem) return runs;
    }
    return undefined;
  }

  /** In order, the stems that may have an id from `bound` on: those that it begins with, and those after it. */
  async *from(bound: Key): AsyncGenerator<RunList, void> {
    for (const pair of await this.#map.prefixesOf(bound)) {
      if (pair.key !== bound) yield this.#confirmed(pair);
    }
    for await (const pair of this.#map.from(bound)) yield this.#confirmed(pair);
  }

  async #confirmed({ key, value }: Pair): Promise<RunList> {
    const runs = await this.#runsAt(value);
    check(runs.stem === key, "a stem leads to another's runs");
    return runs;
  }

  async #runsAt(tailOffset: number): Promise<RunList> {
    const region = this.#runs;
    region.prefetch(tailOffset - AROUND_TAIL, tailOffset + AROUND_TAIL);
    const tail = await region.cursor(tailOffset, TAIL_BYTES);
    const length = tail.unsigned(8);
    const start = tailOffset - length * RUN_BYTES;
    check(start >= 0, "a stem has too many runs");
    if (length * RUN_BYTES <= FEW_RUN_BYTES) region.prefetch(start, tailOffset);
    const stemStart = tailOffset + TAIL_BYTES;
    const stem = keyOfBytes(await region.read(stemStart, stemStart + tail.unsigned(2)));
    const at = async (index: number): Promise<Run> => {
      const run = await region.cursor(start + index * RUN_BYTES, RUN_BYTES);
      return { firstNumber: run.big(8), firstOrdinal: run.unsigned(8), count: run.big(8), width: run.unsigned(1) };
    };
    return { stem, length, at };
  }
}
