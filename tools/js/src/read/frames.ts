// "Frames" in format-spec.md: a column whose spans count bytes of the codes, with its checkpoints.

import { partitionPoint } from "../bisect.js";
import { Cursor, type Span } from "../bytes.js";
import type { FrameDecoder } from "../codec/frame-decoder.js";
import type { Region } from "../format/region.js";
import { type Checkpoint, countUnits, type StoredText, type Unit } from "./text.js";

const RECORD_BYTES = 12;

export class Frames implements StoredText {
  /** So few bytes lie on a page or two, which a passage would need anyway. */
  readonly shortSpan = 4096;
  readonly #codes: Region;
  readonly #records: Region;
  readonly #decoder: () => Promise<FrameDecoder>;

  constructor(codes: Region, records: Region, decoder: () => Promise<FrameDecoder>) {
    this.#codes = codes;
    this.#records = records;
    this.#decoder = decoder;
  }

  prefetch(): void {
    this.#decoder();
  }

  async read(span: Span): Promise<Uint8Array> {
    const [code, decoder] = await Promise.all([this.#codes.read(span.start, span.end), this.#decoder()]);
    return decoder.decode(code);
  }

  async checkpointsIn(span: Span, unit: Unit): Promise<Checkpoint[]> {
    this.#records.prefetch(0, this.#records.length);
    const count = Math.floor(this.#records.length / RECORD_BYTES);
    const countBelow = (position: number): Promise<number> =>
      partitionPoint(0, count, async (index) => (await this.#records.unsigned(index * RECORD_BYTES + 4, 4)) < position);
    const [first, end] = await Promise.all([countBelow(span.start + 1), countBelow(span.end)]);

    const records = new Cursor(await this.#records.read(first * RECORD_BYTES, end * RECORD_BYTES));
    const checkpoints: Checkpoint[] = [];
    while (records.remaining > 0) {
      const [bytes, position, chars] = [records.unsigned(4), records.unsigned(4), records.unsigned(4)];
      checkpoints.push({ position, before: unit === "bytes" ? bytes : chars });
    }
    return checkpoints;
  }

  async checkpointsInWindow(span: Span, unit: Unit): Promise<Checkpoint[]> {
    const checkpoints = await this.checkpointsIn(span, unit);
    if (checkpoints.length === 0) return [];
    const lead = await this.read({ start: span.start, end: checkpoints[0].position });
    const origin = checkpoints[0].before - countUnits(lead, unit);
    return checkpoints.map(({ position, before }) => ({ position, before: before - origin }));
  }
}
