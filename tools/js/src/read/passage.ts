// Addresses, and the cutting of a passage out of a value.

import type { Span } from "../bytes.js";
import { TunstoreError } from "../error.js";
import { type Checkpoint, countUnits, type StoredText, startsCharacter, type Unit } from "./text.js";

/** An end past the value's end is clamped. A start past it is an error. */
export interface Passage extends Span {
  unit: Unit;
}

export interface Address {
  id: string;
  unit: Unit;
  range: string;
}

/** The parts of a name of the form `ID#chars=RANGE` or `ID#bytes=RANGE`. */
export function splitAddress(name: string): Address | undefined {
  const hash = name.lastIndexOf("#");
  const fragment = /^#(chars|bytes)=(.*)$/s.exec(name.slice(hash));
  if (!fragment) return undefined;
  return { id: name.slice(0, hash), unit: fragment[1] as Unit, range: fragment[2] };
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
function offsetOf(text: Uint8Array, unit: Unit, position: number): number {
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

/** Decodes only from the last checkpoint before the passage to the first one after it. */
export async function readBetweenCheckpoints(
  text: StoredText,
  span: Span,
  checkpoints: Checkpoint[],
  passage: Passage,
): Promise<Uint8Array> {
  let from: Checkpoint = { position: span.start, before: 0 };
  let end = span.end;
  for (const checkpoint of checkpoints) {
    if (checkpoint.before <= passage.start) from = checkpoint;
    if (checkpoint.before > passage.end) {
      end = checkpoint.position;
      break;
    }
  }
  return cutPassage(await text.read({ start: from.position, end }), from.before, passage);
}
