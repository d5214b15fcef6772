// What a column needs of its codec.

import type { Span } from "../bytes.js";
import type { Dictionary } from "../codec/dictionary.js";

export type Unit = "bytes" | "chars";

/** A place at which decoding can start, and how many units of its value come before it. */
export interface Checkpoint {
  position: number;
  before: number;
}

export type LoadDictionary = () => Promise<Dictionary>;

/** A column's stored text. Positions count codewords with a table codec, bytes of text with a block codec, and bytes of code with frames. */
export interface StoredText {
  /** A span up to this long is decoded whole for a passage. */
  readonly shortSpan: number;
  /** Starts to fetch what any read will need. */
  prefetch(): void;
  read(span: Span): Promise<Uint8Array>;
  /** The checkpoints inside the span of a value. */
  checkpointsIn(span: Span, unit: Unit): Promise<Checkpoint[]>;
  /** The same for a span of a column that counts as one value. They count from the start of the span. */
  checkpointsInWindow(span: Span, unit: Unit): Promise<Checkpoint[]>;
}

export function startsCharacter(byte: number): boolean {
  return (byte & 0xc0) !== 0x80;
}

export function countUnits(text: Uint8Array, unit: Unit): number {
  if (unit === "bytes") return text.length;
  let count = 0;
  for (const byte of text) count += Number(startsCharacter(byte));
  return count;
}

/** Of checkpoints that count from the start of the column, those after a position, counted from there. */
export function countedFrom(origin: Checkpoint, checkpoints: Checkpoint[]): Checkpoint[] {
  const later = checkpoints.filter((checkpoint) => checkpoint.position > origin.position);
  return later.map(({ position, before }) => ({ position, before: before - origin.before }));
}
