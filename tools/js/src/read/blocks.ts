// "Block codecs" in format-spec.md: a column's text, cut into blocks of `phrase-lz`.

import { partitionPointNear } from "../bisect.js";
import { Cursor, concat, type Span } from "../bytes.js";
import { MOST_VALUE_BYTES, unpackCodewords } from "../codec/dictionary.js";
import { check } from "../error.js";
import type { ModelRecord } from "../format/directory.js";
import type { Region } from "../format/region.js";
import { type Checkpoint, countedFrom, countUnits, type LoadDictionary, type StoredText, type Unit } from "./text.js";

const RECORD_BYTES = 12;
const FEW_RECORD_BYTES = 64 * 1024;
/** How far on each side of a guess the records are fetched. */
const AROUND_GUESS_BYTES = 4096;

interface Block {
  text: Span;
  code: Span;
  /** How many characters of the value that it continues come before it. */
  charsBefore: number;
}

export class Blocks implements StoredText {
  readonly shortSpan: number;
  readonly #codes: Region;
  readonly #records: Region;
  readonly #model: ModelRecord;
  readonly #dictionary: LoadDictionary;
  /** The number of blocks. One more record closes the array. */
  readonly #count: number;

  constructor(codes: Region, records: Region, model: ModelRecord, dictionary: LoadDictionary) {
    this.shortSpan = model.blockBytes;
    this.#codes = codes;
    this.#records = records;
    this.#model = model;
    this.#dictionary = dictionary;
    this.#count = Math.floor(records.length / RECORD_BYTES) - 1;
  }

  prefetch(): void {
    this.#dictionary();
    this.#records.prefetchIfWithin(FEW_RECORD_BYTES);
    this.#records.prefetch(this.#count * RECORD_BYTES, this.#records.length);
  }

  async read(span: Span): Promise<Uint8Array> {
    check(span.end - span.start <= MOST_VALUE_BYTES, "a value is too long");
    if (span.start === span.end) return new Uint8Array();
    const blocks = await this.#blocksOf(span);
    return concat(await Promise.all(blocks.map((block) => this.#readInBlock(block, span))));
  }

  async checkpointsIn(span: Span, unit: Unit): Promise<Checkpoint[]> {
    const later = (await this.#blocksOf(span)).slice(1);
    return later.map(({ text, charsBefore }) => ({
      position: text.start,
      before: unit === "bytes" ? text.start - span.start : charsBefore,
    }));
  }

  async checkpointsInWindow(span: Span, unit: Unit): Promise<Checkpoint[]> {
    if (unit === "bytes") return this.checkpointsIn(span, unit);
    const blocks = await this.#blocksOf(span);
    const lead = await this.read({ start: blocks[0].text.start, end: span.start });
    const before = blocks[0].charsBefore + countUnits(lead, unit);
    const checkpoints = blocks.map(({ text, charsBefore }) => ({ position: text.start, before: charsBefore }));
    return countedFrom({ position: span.start, before }, checkpoints);
  }

  /** The blocks that a span, which is not empty, lies in. */
  async #blocksOf(span: Span): Promise<Block[]> {
    const textBytes = await this.#textStart(this.#count);
    check(span.end <= textBytes, "a value lies outside its blocks");
    const guess = (position: number): number => Math.floor((position / textBytes) * this.#count);
    const likelyStart = guess(span.start) * RECORD_BYTES;
    this.#records.prefetch(likelyStart - AROUND_GUESS_BYTES, guess(span.end) * RECORD_BYTES + AROUND_GUESS_BYTES);
    const countBelow = (position: number): Promise<number> =>
      partitionPointNear(this.#count, guess(position), async (index) => (await this.#textStart(index)) < position);
    const [afterFirst, end] = await Promise.all([countBelow(span.start + 1), countBelow(span.end)]);

    const records = await this.#records.read((afterFirst - 1) * RECORD_BYTES, (end + 1) * RECORD_BYTES);
    const blocks: Block[] = [];
    for (let at = 0; at + RECORD_BYTES < records.length; at += RECORD_BYTES) {
      blocks.push(this.#parseBlock(new Cursor(records.subarray(at))));
    }
    const isCovered = blocks[0]?.text.start <= span.start && blocks[blocks.length - 1].text.end >= span.end;
    check(isCovered, "a value lies outside its blocks");
    return blocks;
  }

  #textStart(index: number): Promise<number> {
    return this.#records.unsigned(index * RECORD_BYTES, 4);
  }

  /** A block ends where the next record says that the next begins. */
  #parseBlock(records: Cursor): Block {
    const textStart = records.unsigned(4);
    const codeStart = records.unsigned(4);
    const charsBefore = records.unsigned(4);
    const text = { start: textStart, end: records.unsigned(4) };
    const code = { start: codeStart, end: records.unsigned(4) };
    check(text.start <= text.end && text.end - text.start <= this.#model.blockBytes, "a block has a wrong length");
    check(code.start <= code.end, "blocks do not ascend");
    return { text, code, charsBefore };
  }

  async #readInBlock(block: Block, span: Span): Promise<Uint8Array> {
    const start = Math.max(span.start, block.text.start) - block.text.start;
    const end = Math.min(span.end, block.text.end) - block.text.start;
    const isStored = block.code.end - block.code.start === block.text.end - block.text.start;
    if (isStored) return this.#codes.read(block.code.start + start, block.code.start + end);

    const [code, dictionary] = await Promise.all([
      this.#codes.read(block.code.start, block.code.end),
      this.#dictionary(),
    ]);
    const { bits, hasMarks } = this.#model;
    const cursor = new Cursor(code);
    if (hasMarks) cursor.string();
    const stream = cursor.take(cursor.remaining);
    // Each codeword gives at least one byte.
    const count = Math.min(end, Math.floor((8 * stream.length) / bits));
    const text = dictionary.decodeBlock(unpackCodewords(stream, 0, bits, count), end);
    return text.slice(start);
  }
}
