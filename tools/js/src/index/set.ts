// "Sequences and sets" in format-spec.md: sets of rows.

import { partitionPoint } from "../bisect.js";
import { check } from "../error.js";
import type { SetRecord } from "../format/directory.js";
import { Region } from "../format/region.js";
import type { Pages } from "../storage/pages.js";
import { spanAt } from "./sequence.js";

const BITS_PER_LINE = 480;
const LINE_BYTES = 64;

export class RowSet {
  readonly #record: SetRecord;
  readonly #region: Region;

  constructor(pages: Pages, record: SetRecord) {
    this.#record = record;
    this.#region = new Region(pages, record.extent);
  }

  /** How many members lie below `rows`. */
  sizeAmong(rows: number): number {
    return this.#record.form === "inverted" ? rows - this.#record.count : this.#record.count;
  }

  /** Prefetches what a search will read. A list is fetched whole, as each probe would otherwise be a round trip. */
  prefetch(): void {
    if (this.#record.form !== "bitmap") this.#region.prefetch(0, this.#region.length);
  }

  /** How many members lie below a row, or undefined if the row is no member. */
  async rank(row: number): Promise<number | undefined> {
    const { form, count } = this.#record;
    if (form === "bitmap") return this.#rankInBitmap(row);
    this.prefetch();
    const listedBelow = await partitionPoint(0, count, async (index) => (await this.#listed(index)) < row);
    const isListed = listedBelow < count && (await this.#listed(listedBelow)) === row;
    if (form === "listed") return isListed ? listedBelow : undefined;
    return isListed ? undefined : row - listedBelow;
  }

  /** The member of a rank. */
  async select(rank: number): Promise<number> {
    const { form, count } = this.#record;
    check(form !== "bitmap", "the live rows are a bitmap");
    if (form === "listed") return this.#listed(rank);
    this.prefetch();
    const gapsBefore = await partitionPoint(0, count, async (index) => (await this.#listed(index)) - index <= rank);
    return rank + gapsBefore;
  }

  async #listed(index: number): Promise<number> {
    const span = await spanAt(this.#region, index);
    return span.end;
  }

  async #rankInBitmap(row: number): Promise<number | undefined> {
    const place = row % BITS_PER_LINE;
    const byteCount = (place >> 3) + 1;
    const line = await this.#region.cursor(Math.floor(row / BITS_PER_LINE) * LINE_BYTES, 4 + byteCount);
    let rank = line.unsigned(4);
    const bits = line.take(byteCount);
    const bitAt = (index: number): number => (bits[index >> 3] >> (index & 7)) & 1;
    if (bitAt(place) === 0) return undefined;
    for (let index = 0; index < place; index++) rank += bitAt(index);
    return rank;
  }
}
