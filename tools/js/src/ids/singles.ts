// "By id" in format-spec.md: the ids that lie in no run.

import { partitionPoint } from "../bisect.js";
import { bitLength, bitsAt } from "../bytes.js";
import { check } from "../error.js";
import type { Directory } from "../format/directory.js";
import { Region } from "../format/region.js";
import type { Pages } from "../storage/pages.js";
import { Fst } from "./fst.js";
import { bytesOfKey, type Key } from "./key.js";
import { xxh3 } from "./xxh3.js";

/** Few searches go beyond so many slots. */
const USUAL_SEARCH = 32;
const SAMPLE_STEP = 256;
const FIRST_BATCH = 16;
const LONGEST_BATCH = 512;

export class Singles {
  readonly #count: number;
  readonly #documents: number;
  readonly #ordinalBits: number;
  readonly #slotBytes: number;
  readonly #table: Region;
  readonly #order: Region;
  readonly #samples: Fst;
  readonly #idAt: (ordinal: number) => Promise<Key>;

  constructor(pages: Pages, { index, documents }: Directory, idAt: (ordinal: number) => Promise<Key>) {
    this.#count = index.singles;
    this.#documents = documents;
    this.#ordinalBits = bitLength(documents);
    this.#slotBytes = Math.floor((this.#ordinalBits + 17) / 8);
    this.#table = new Region(pages, index.table);
    this.#order = new Region(pages, index.order);
    this.#samples = new Fst(new Region(pages, index.samples));
    this.#idAt = idAt;
  }

  /** The ordinal of an id. */
  async find(key: Key): Promise<number | undefined> {
    if (this.#count === 0) return undefined;
    const hash = xxh3(bytesOfKey(key));
    const tag = BigInt.asUintN(8 * this.#slotBytes - this.#ordinalBits, hash);
    const homes = BigInt(this.#count + Math.floor(this.#count / 4));
    const start = Number((hash * homes) >> 64n) * this.#slotBytes;
    this.#table.prefetch(start, start + USUAL_SEARCH * this.#slotBytes);
    for (let at = start; at < this.#table.length; at += this.#slotBytes) {
      const slot = (await this.#table.cursor(at, this.#slotBytes)).big(this.#slotBytes);
      const ordinal = Number(BigInt.asUintN(this.#ordinalBits, slot)) - 1;
      if (ordinal < 0) break;
      const hasTag = slot >> BigInt(this.#ordinalBits) === tag;
      if (hasTag && (await this.#checkedIdAt(ordinal)) === key) return ordinal;
    }
    return undefined;
  }

  /** The ids that are not less than `bound`, in order. They are fetched in batches that grow. */
  async *from(bound: Key): AsyncGenerator<Key, void> {
    let rank = await this.#countBelow(bound);
    for (let batch = FIRST_BATCH; rank < this.#count; batch = Math.min(LONGEST_BATCH, 4 * batch)) {
      const length = Math.min(batch, this.#count - rank);
      yield* await Promise.all(Array.from({ length }, (_, step) => this.#idOfRank(rank + step)));
      rank += length;
    }
  }

  async #countBelow(bound: Key): Promise<number> {
    if (bound === "" || this.#count === 0) return 0;
    const sample = await this.#samples.from(bound).next();
    const end = Math.min(this.#count, sample.value?.value ?? this.#count);
    return partitionPoint(Math.max(0, end - SAMPLE_STEP), end, async (rank) => (await this.#idOfRank(rank)) < bound);
  }

  async #idOfRank(rank: number): Promise<Key> {
    const bit = rank * this.#ordinalBits;
    const bytes = await this.#order.read(Math.floor(bit / 8), Math.ceil((bit + this.#ordinalBits) / 8));
    return this.#checkedIdAt(Number(bitsAt(bytes, bit % 8, this.#ordinalBits)));
  }

  #checkedIdAt(ordinal: number): Promise<Key> {
    check(ordinal < this.#documents, "an id leads past the last document");
    return this.#idAt(ordinal);
  }
}
