// "Maps" in format-spec.md: the entry of each value, and the values that an entry spells by itself.

import { bitsAt } from "../bytes.js";
import { check } from "../error.js";
import { type MapRecord, UNEVEN } from "../format/directory.js";
import type { Region } from "../format/region.js";

const PER_LINE = 32;
const PER_UNEVEN_LINE = 64;
const MOST_HEAD_BYTES = 29;
const MOST_UNEVEN_LINE_BYTES = MOST_HEAD_BYTES + 8 * PER_UNEVEN_LINE;
const FEW_LINE_BYTES = 64 * 1024;
const MOST_TEMPLATE_BYTES = 512;
const MOST_DECIMALS = 24;
/** The spellings that follow those of the numbers. */
const WORDS = ["false", "true", "null"];

export interface Entry {
  tag: number;
  /** With its sign. */
  body: bigint;
}

async function fromEvenLine(map: MapRecord, lines: Region, index: number): Promise<bigint> {
  const lineBytes = map.baseSize + 4 * map.width;
  if (lineBytes === 0) return 0n;
  const line = await lines.cursor(map.first + Math.floor(index / PER_LINE) * map.step, lineBytes);
  return line.big(map.baseSize) + bitsAt(line.take(4 * map.width), (index % PER_LINE) * map.width, map.width);
}

async function fromUnevenLine(map: MapRecord, lines: Region, index: number): Promise<bigint> {
  lines.prefetchIfWithin(FEW_LINE_BYTES);
  const start = await lines.unsigned(Math.floor(index / PER_UNEVEN_LINE) * map.baseSize, map.baseSize);
  lines.prefetch(start, start + MOST_UNEVEN_LINE_BYTES);
  const headBytes = Math.min(MOST_HEAD_BYTES, lines.length - start);
  const head = await lines.cursor(start, headBytes);
  const firstByte = head.unsigned(1);
  const width = firstByte & 127;
  check(width <= 64, "a line of a map is malformed");
  const base = head.bigVarint();
  const slope = head.bigVarint();
  let step = index % PER_UNEVEN_LINE;
  if (firstByte >= 128) {
    const laterRuns = BigInt.asUintN(step, head.big(8) >> 1n);
    step = laterRuns.toString(2).replaceAll("0", "").length;
  }
  const bit = step * width;
  const distances = start + headBytes - head.remaining;
  const bytes = await lines.read(distances + Math.floor(bit / 8), distances + Math.ceil((bit + width) / 8));
  return base + slope * BigInt(step) + bitsAt(bytes, bit % 8, width);
}

export async function entryAt(map: MapRecord, lines: Region, index: number): Promise<Entry> {
  const fromLine = await (map.width === UNEVEN ? fromUnevenLine : fromEvenLine)(map, lines, index);
  const entry = BigInt.asIntN(64, map.base + fromLine);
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

/** The bytes of an entry of a map of patterns. */
export async function spellPattern(template: Region, entry: Entry): Promise<Uint8Array> {
  check(template.length <= MOST_TEMPLATE_BYTES && template.length % 2 === 0, "a template is malformed");
  const places = await template.read(0, template.length);
  const value = new Uint8Array(places.length / 2);
  let rest = BigInt.asUintN(64, entry.body);
  for (let place = value.length - 1; place >= 0; place--) {
    const [lowest, highest] = places.subarray(2 * place);
    check(lowest <= highest, "a template is malformed");
    const radix = BigInt(highest - lowest + 1);
    value[place] = lowest + Number(rest % radix);
    rest /= radix;
  }
  return value;
}
