// "Regions" in format-spec.md: runs of bytes with a checksum in each page.

import CRC32 from "crc-32";
import { Cursor, concat } from "../bytes.js";
import { check } from "../error.js";
import { PAGE, type Pages } from "../storage/pages.js";

export interface Extent {
  offset: number;
  length: number;
  salt: number;
  payload: number;
}

export function readExtent(cursor: Cursor): Extent {
  return {
    offset: cursor.unsigned(8),
    length: cursor.unsigned(8),
    salt: cursor.unsigned(4),
    payload: cursor.unsigned(2),
  };
}

export function crc32(bytes: Uint8Array, initial: number): number {
  return CRC32.buf(bytes, initial | 0) >>> 0;
}

export class Region {
  readonly length: number;
  readonly #pages: Pages;
  readonly #extent: Extent;
  readonly #firstPage: number;
  /** Where the region begins in its first page. */
  readonly #lead: number;
  readonly #verified = new WeakSet<Uint8Array>();

  constructor(pages: Pages, extent: Extent) {
    this.length = extent.length;
    this.#pages = pages;
    this.#extent = extent;
    this.#firstPage = Math.floor(extent.offset / PAGE);
    this.#lead = extent.offset % PAGE;
    if (extent.length === 0) return;
    check(extent.payload >= 2048 && extent.payload <= PAGE - 4 && this.#lead < extent.payload, "a region is malformed");
    const lastPage = this.#firstPage + this.#pageOf(extent.length - 1);
    check(lastPage * PAGE < pages.size, "a region lies outside the file");
  }

  /** The bytes of a range, verified. They may be part of the cache, and must not be changed. */
  async read(start: number, end: number): Promise<Uint8Array> {
    check(start >= 0 && start <= end && end <= this.length, "a position lies outside its region");
    if (start === end) return new Uint8Array();
    const first = this.#pageOf(start);
    const last = this.#pageOf(end - 1);
    if (first === last) return this.#readInPage(first, start, end);
    const parts: Promise<Uint8Array>[] = [];
    for (let index = first; index <= last; index++) parts.push(this.#readInPage(index, start, end));
    return concat(await Promise.all(parts));
  }

  async cursor(start: number, length: number): Promise<Cursor> {
    return new Cursor(await this.read(start, start + length));
  }

  async unsigned(start: number, length: number): Promise<number> {
    const cursor = await this.cursor(start, length);
    return cursor.unsigned(length);
  }

  /** Starts to fetch a range that a later step will probably read. The range is clamped. */
  prefetch(start: number, end: number): void {
    const from = Math.max(0, start);
    const to = Math.min(this.length, end);
    if (from >= to || !this.#pages.source.isRemote) return;
    for (let index = this.#pageOf(from); index <= this.#pageOf(to - 1); index++) {
      this.#pages.prefetch(this.#firstPage + index);
    }
  }

  /** Prefetches all of a region that has at most so many bytes, which then costs less than another round trip. */
  prefetchIfWithin(mostBytes: number): void {
    if (this.length <= mostBytes) this.prefetch(0, this.length);
  }

  #pageOf(position: number): number {
    return Math.floor((this.#lead + position) / this.#extent.payload);
  }

  /** The part of a range that lies in the region's page `index`. */
  async #readInPage(index: number, start: number, end: number): Promise<Uint8Array> {
    const { payload, salt } = this.#extent;
    const number = this.#firstPage + index;
    const page = await this.#pages.get(number);
    // Adding this turns a position in the region into one in the page.
    const shift = this.#lead - index * payload;
    const ownStart = Math.max(0, shift);
    const ownEnd = Math.min(payload, this.length + shift);
    if (!this.#verified.has(page)) {
      const stored = new Cursor(page.subarray(ownEnd)).unsigned(4);
      const isSound = stored === crc32(page.subarray(ownStart, ownEnd), salt + index);
      if (!isSound) this.#pages.forget(number);
      check(isSound, `the page at byte ${number * PAGE} fails its checksum`);
      this.#verified.add(page);
    }
    return page.subarray(Math.max(ownStart, start + shift), Math.min(ownEnd, end + shift));
  }
}
