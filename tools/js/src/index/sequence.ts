// "Sequences and sets" in format-spec.md: ascending numbers, thirty to a line.

import type { Span } from "../bytes.js";
import { check } from "../error.js";
import type { Region } from "../format/region.js";

const PER_LINE = 30;
const LINE_BYTES = 64;
/** A base from this one up points at an array of u32, for a line whose numbers lie too far apart. */
const SPILLED = 2 ** 31;
const FEW_SPILLED_BYTES = 64 * 1024;

/** The span from number `index - 1` to number `index`. */
export async function spanAt(sequence: Region, index: number): Promise<Span> {
  const slot = index % PER_LINE;
  const line = await sequence.cursor(Math.floor(index / PER_LINE) * LINE_BYTES, 4 + 2 * (slot + 1));
  const base = line.unsigned(4);
  let span: Span;
  if (base >= SPILLED) {
    const pair = await sequence.cursor(base - SPILLED + 4 * slot, 8);
    span = { start: pair.unsigned(4), end: pair.unsigned(4) };
  } else if (slot === 0) {
    span = { start: base, end: base + line.unsigned(2) };
  } else {
    line.take(2 * (slot - 1));
    span = { start: base + line.unsigned(2), end: base + line.unsigned(2) };
  }
  check(span.start <= span.end, "offsets do not ascend");
  return span;
}

/** Prefetches the arrays of a sequence of `count` numbers, which lie after its lines, if there are few. */
export function prefetchSpilled(sequence: Region, count: number): void {
  const linesEnd = Math.ceil(count / PER_LINE) * LINE_BYTES;
  if (sequence.length - linesEnd <= FEW_SPILLED_BYTES) sequence.prefetch(linesEnd, sequence.length);
}
