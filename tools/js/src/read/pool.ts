// "Pools" in format-spec.md: a stored string as its own text, with parts of the pool put in between.

import { bitLength, concat, type Span } from "../bytes.js";
import { MOST_VALUE_BYTES } from "../codec/dictionary.js";
import { check } from "../error.js";
import type { PoolRecord } from "../format/directory.js";
import { Region } from "../format/region.js";
import { List, type ListFormat, type Reference } from "../index/references.js";
import type { Pages } from "../storage/pages.js";
import type { Models } from "./models.js";
import { openText } from "./open-text.js";
import { offsetOf, type Passage, readPassage } from "./passage.js";
import type { StoredText } from "./text.js";

/** A string's own text. */
export interface Own {
  text: StoredText;
  span: Span;
}

/** A part of the pool, and how many units of own text come before it since the last. */
interface Part {
  gap: number;
  text: Promise<Uint8Array>;
}

async function interleave(own: Promise<Uint8Array>, parts: Part[], unit: Passage["unit"]): Promise<Uint8Array> {
  const [ownText, ...pooled] = await Promise.all([own, ...parts.map((part) => part.text)]);
  const pieces: Uint8Array[] = [];
  let rest = ownText;
  for (const [index, { gap }] of parts.entries()) {
    check(gap <= rest.length, "a reference lies outside its string");
    const cut = offsetOf(rest, unit, gap);
    pieces.push(rest.subarray(0, cut), pooled[index]);
    rest = rest.subarray(cut);
  }
  return concat([...pieces, rest]);
}

export class Pool {
  readonly listEnds: Region;
  readonly #lists: Region;
  readonly #text: StoredText;
  readonly #codeBytes: number;
  readonly #format: ListFormat;

  constructor(pages: Pages, record: PoolRecord, models: Models) {
    this.listEnds = new Region(pages, record.listEnds);
    this.#lists = new Region(pages, record.lists);
    this.#text = openText(pages, record, models, false);
    this.#codeBytes = record.codes.length;
    this.#format = { startBits: Math.min(31, bitLength(this.#codeBytes)), hasFrames: record.model?.hasFrames ?? false };
  }

  prefetch(): void {
    this.#text.prefetch();
  }

  /** A whole string. `listSpan` is where its list lies. */
  async read(own: Own, listSpan: Span): Promise<Uint8Array> {
    const ownText = own.text.read(own.span);
    // Its failure is met below, unless the list fails first.
    ownText.catch(() => {});
    const list = await List.at(this.#lists, listSpan);
    const references = await this.#referencesOf(list, 0, list.groupCount);
    const parts = references.map((reference) => ({ gap: reference.gap.bytes, text: this.#decode(reference) }));
    return interleave(ownText, parts, "bytes");
  }

  /** A passage of a string. It reads only the pieces that the passage touches. */
  async readPassage(own: Own, listSpan: Span, passage: Passage): Promise<Uint8Array> {
    const { unit, start, end } = passage;
    const list = await List.at(this.#lists, listSpan);
    const first = await list.groupAt(unit, start);
    const group = await list.group(first);
    const references = await this.#referencesOf(list, first, (await list.groupAt(unit, end)) + 1);

    const parts: Part[] = [];
    let position = group.all[unit];
    let pooledBefore = position - group.own[unit];
    let pooledInside = 0;
    for (const reference of references) {
      const size = reference.size[unit];
      const begin = position + reference.gap[unit];
      const clamped = (place: number): number => Math.max(0, Math.min(size, place - begin));
      const taken = { unit, start: clamped(start), end: clamped(end) };
      pooledBefore += taken.start;
      pooledInside += taken.end - taken.start;
      if (taken.start < taken.end) {
        const isWhole = taken.end - taken.start === size;
        const text = isWhole ? this.#decode(reference) : readPassage(this.#text, reference.span, taken, true);
        parts.push({ gap: Math.max(0, begin - Math.max(position, start)), text });
      }
      position = begin + size;
    }
    const ownPassage = { unit, start, end: end - pooledInside };
    const hasOwn = ownPassage.start < ownPassage.end || parts.length === 0;
    const ownText = hasOwn ? readPassage(own.text, own.span, ownPassage, false, pooledBefore) : new Uint8Array();
    return interleave(Promise.resolve(ownText), parts, unit);
  }

  async #referencesOf(list: List, first: number, end: number): Promise<Reference[]> {
    const references = await list.references(first, end, this.#format);
    let allowance = Math.min(MOST_VALUE_BYTES, 512 * this.#codeBytes + 65_536);
    for (const reference of references) allowance -= reference.size.bytes;
    check(allowance >= 0, "a string takes too much from its pool");
    return references;
  }

  async #decode({ span, size }: Reference): Promise<Uint8Array> {
    const text = await this.#text.read(span);
    check(text.length === size.bytes, "a reference has a wrong size");
    return text;
  }
}
