// "Table codecs" in format-spec.md: a column as one stream of codewords, with its checkpoints.

import type { Span } from "../bytes.js";
import { MOST_VALUE_BYTES, unpackCodewords } from "../codec/dictionary.js";
import { check } from "../error.js";
import type { Region } from "../format/region.js";
import { type Checkpoint, countedFrom, countUnits, type LoadDictionary, type StoredText, type Unit } from "./text.js";

const PER_LINE = 15;
const LINE_BYTES = 64;

export interface CodewordParts {
  codes: Region;
  checkpoints: Region;
  stride: number;
  /** Undefined for text that is stored as it is. */
  model: { bits: number; dictionary: LoadDictionary } | undefined;
}

export class Codewords implements StoredText {
  readonly shortSpan: number;
  readonly #parts: CodewordParts;

  constructor(parts: CodewordParts) {
    this.#parts = parts;
    this.shortSpan = parts.checkpoints.length > 0 && parts.stride > 0 ? parts.stride : Number.POSITIVE_INFINITY;
  }

  prefetch(): void {
    this.#parts.model?.dictionary();
  }

  async read({ start, end }: Span): Promise<Uint8Array> {
    const { codes, model } = this.#parts;
    check(end - start <= MOST_VALUE_BYTES, "a value is too long");
    if (start === end) return new Uint8Array();
    if (!model) return (await codes.read(start, end)).slice();
    const firstBit = start * model.bits;
    const streamRead = codes.read(Math.floor(firstBit / 8), Math.ceil((end * model.bits) / 8));
    const [stream, dictionary] = await Promise.all([streamRead, model.dictionary()]);
    return dictionary.decode(unpackCodewords(stream, firstBit % 8, model.bits, end - start));
  }

  checkpointsIn(span: Span, unit: Unit): Promise<Checkpoint[]> {
    const stride = this.#parts.stride;
    return this.#checkpoints(Math.ceil(span.start / stride), Math.ceil(span.end / stride), unit);
  }

  async checkpointsInWindow(span: Span, unit: Unit): Promise<Checkpoint[]> {
    const stride = this.#parts.stride;
    const nearest = Math.floor(span.start / stride);
    const firstInLine = nearest - (nearest % PER_LINE);
    const [checkpoints, lead] = await Promise.all([
      this.#checkpoints(firstInLine, Math.ceil(span.end / stride), unit),
      this.read({ start: nearest * stride, end: span.start }),
    ]);
    const before = checkpoints[nearest - firstInLine].before + countUnits(lead, unit);
    return countedFrom({ position: span.start, before }, checkpoints);
  }

  /** Those numbered from `first` up to `end`. The first must be the first of its line or of its value. */
  async #checkpoints(first: number, end: number, unit: Unit): Promise<Checkpoint[]> {
    const firstLine = Math.floor(first / PER_LINE);
    const lines = await this.#parts.checkpoints.read(firstLine * LINE_BYTES, Math.ceil(end / PER_LINE) * LINE_BYTES);
    const view = new DataView(lines.buffer, lines.byteOffset, lines.length);
    const half = unit === "bytes" ? 0 : 1;
    const found: Checkpoint[] = [];
    let before = 0;
    for (let number = first; number < end; number++) {
      const line = (Math.floor(number / PER_LINE) - firstLine) * LINE_BYTES;
      const slot = number % PER_LINE;
      if (slot === 0) before = view.getUint32(line + 4 * half, true);
      else before += view.getUint16(line + 4 + 4 * slot + 2 * half, true);
      found.push({ position: number * this.#parts.stride, before });
    }
    return found;
  }
}
