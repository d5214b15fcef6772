// Ranges, and the cutting of a passage out of a value.

import type { Span } from "../bytes.js";
import { TunstoreError } from "../error.js";
import { type Checkpoint, countUnits, type StoredText, startsCharacter, type Unit } from "./text.js";

/** An end past the value's end is clamped. A start past it is an error. */
export interface Passage extends Span {
  unit: Unit;
}

/** Parses `A..B`, `A..` or `..B`. */
export function parsePassage(unit: Unit, range: string): Passage {
  const bounds = /^(\d*)\.\.(\d*)$/.exec(range);
  if (!bounds) {
    throw new TunstoreError("passage", `${JSON.stringify(range)} is not a range such as 100..400, 100.. or ..400`);
  }
  const start = Number(bounds[1]);
  const end = bounds[2] === "" ? Number.POSITIVE_INFINITY : Number(bounds[2]);
  if (end < start) throw new TunstoreError("passage", `the range ${range} ends before it starts`);
  return { unit, start, end };
}

/** Where a unit begins in some text, which may open with the rest of an earlier character. */
export function offsetOf(text: Uint8Array, unit: Unit, position: number): number {
  if (unit === "bytes") return Math.min(position, text.length);
  let seen = 0;
  for (let offset = 0; offset < text.length; offset++) {
    if (startsCharacter(text[offset]) && seen++ === position) return offset;
  }
  return text.length;
}

/** Cuts a passage out of the part of a value that has `before` units before it. */
export function cutPassage(text: Uint8Array, before: number, { unit, start, end }: Passage): Uint8Array {
  const length = before + countUnits(text, unit);
  if (start > length) {
    const units = unit === "bytes" ? "bytes" : "characters";
    throw new TunstoreError("passage", `the passage starts at ${start}, past the end of the ${length} ${units}`);
  }
  return text.slice(offsetOf(text, unit, start - before), offsetOf(text, unit, end - before));
}

/** A value whose span is no longer than this is never listed among those that are not UTF-8, unless it has references. */
const SHORT_VALUE = 256;

export function isLong(text: StoredText, span: Span): boolean {
  return span.end - span.start > Math.max(SHORT_VALUE, text.shortSpan);
}

/**
 * Decodes only from the last checkpoint before the passage to the first one after it. `isWindow` says that the checkpoints
 * count from the start of all the text. The passage counts `origin` units before the span.
 */
export async function readPassage(
  text: StoredText,
  span: Span,
  passage: Passage,
  isWindow: boolean,
  origin = 0,
): Promise<Uint8Array> {
  let checkpoints: Checkpoint[] = [];
  if (isLong(text, span)) {
    checkpoints = await (isWindow
      ? text.checkpointsInWindow(span, passage.unit)
      : text.checkpointsIn(span, passage.unit));
  }
  let from: Checkpoint = { position: span.start, before: origin };
  let end = span.end;
  for (const { position, before } of checkpoints) {
    if (origin + before <= passage.start) from = { position, before: origin + before };
    if (origin + before > passage.end) {
      end = position;
      break;
    }
  }
  return cutPassage(await text.read({ start: from.position, end }), from.before, passage);
}
