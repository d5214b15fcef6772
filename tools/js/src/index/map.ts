// "Maps" in format-spec.md: the entry of each value, and the values that an entry spells by itself.

import { bitsAt } from "../bytes.js";
import { check } from "../error.js";
import type { MapRecord } from "../format/directory.js";
import type { Region } from "../format/region.js";

const PER_LINE = 32;
const MOST_DECIMALS = 24;
/** The spellings that follow those of the numbers. */
const WORDS = ["false", "true", "null"];

export interface Entry {
  tag: number;
  /** With its sign. */
  body: bigint;
}

export async function entryAt(map: MapRecord, lines: Region, index: number): Promise<Entry> {
  let sum = map.base;
  const lineBytes = map.baseSize + 4 * map.width;
  if (lineBytes > 0) {
    const line = await lines.cursor(map.first + Math.floor(index / PER_LINE) * map.step, lineBytes);
    sum += line.big(map.baseSize);
    sum += bitsAt(line.take(4 * map.width), (index % PER_LINE) * map.width, map.width);
  }
  const entry = BigInt.asIntN(64, sum);
  return { tag: Number(BigInt.asUintN(map.tagBits, entry)), body: entry >> BigInt(map.tagBits) };
}

/** The text of an entry of a map of numbers. */
export function spellNumber(map: MapRecord, entry: Entry): string {
  const spellings: number[] = [];
  for (let bit = 0; bit <= MOST_DECIMALS + WORDS.length; bit++) {
    if ((map.detail >> bit) & 1) spellings.push(bit);
  }
  check(entry.tag < spellings.length, "a number has no spelling");
  const decimals = spellings[entry.tag];
  if (decimals > MOST_DECIMALS) return WORDS[decimals - MOST_DECIMALS - 1];
  const sign = entry.body < 0n ? "-" : "";
  const magnitude = entry.body < 0n ? -entry.body : entry.body;
  const digits = String(magnitude).padStart(decimals + 1, "0");
  if (decimals === 0) return sign + digits;
  return `${sign}${digits.slice(0, -decimals)}.${digits.slice(-decimals)}`;
}

/** The text of value `index` of a map of hashes. */
export async function spellHash(map: MapRecord, codes: Region, index: number, entry: Entry): Promise<string> {
  check(map.detail <= 256, "a hash is too long");
  const size = Math.ceil(map.detail / 2);
  const start = (index - Number(entry.body)) * size;
  let digits = "";
  for (const byte of await codes.read(start, start + size)) digits += byte.toString(16).padStart(2, "0");
  const hash = digits.slice(0, map.detail);
  return map.kind === "upper-hex" ? hash.toUpperCase() : hash;
}
