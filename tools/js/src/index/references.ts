// "Lists of references" in format-spec.md.

import { partitionPoint } from "../bisect.js";
import { BitCursor, type Span } from "../bytes.js";
import { check } from "../error.js";
import type { Region } from "../format/region.js";

const GROUP = 64;
const RECORD_BYTES = 20;
/** A longer list is read as it is needed. */
const FEW_LIST_BYTES = 64 * 1024;

/** An amount of text. */
export interface Size {
  bytes: number;
  chars: number;
}

export interface Reference {
  /** The own text between the reference before and this one. */
  gap: Size;
  /** Its codewords in the pool, and the size of their text. */
  span: Span;
  size: Size;
}

/** Where a group lies among the groups, and how much text comes before it: of the string's own, and in all. */
export interface Group {
  offset: number;
  own: Size;
  all: Size;
}

/** What the lists of one pool have in common. */
export interface ListFormat {
  /** The width of a start that is written in full. */
  startBits: number;
  hasFrames: boolean;
}

function readReference(bits: BitCursor, previousEnd: number, { startBits, hasFrames }: ListFormat): Reference {
  const gap = bits.golomb(4);
  const start = bits.unsigned(1) === 0 ? previousEnd + bits.golomb(3) : bits.unsigned(startBits);
  const count = bits.golomb(4) + 1;
  const bytes = (hasFrames ? 1 : count) + bits.golomb(Math.min(24, Math.floor(Math.log2(count)) + 2));
  const isAscii = bits.unsigned(1) === 0;
  return {
    gap: { bytes: gap, chars: isAscii ? gap : gap - bits.golomb(3) },
    span: { start, end: start + count },
    size: { bytes, chars: isAscii ? bytes : bytes - bits.golomb(3) },
  };
}

/** The list of a string that has references. */
export class List {
  readonly groupCount: number;
  readonly #lists: Region;
  readonly #count: number;
  /** Where its group records begin, and where its groups lie. */
  readonly #records: number;
  readonly #groups: Span;

  private constructor(lists: Region, count: number, rest: Span) {
    this.groupCount = Math.ceil(count / GROUP);
    this.#lists = lists;
    this.#count = count;
    this.#records = rest.start;
    this.#groups = { start: rest.start + (this.groupCount - 1) * RECORD_BYTES, end: rest.end };
  }

  static async at(lists: Region, { start, end }: Span): Promise<List> {
    lists.prefetch(start, Math.min(end, start + FEW_LIST_BYTES));
    const headBytes = Math.min(5, end - start);
    const head = await lists.cursor(start, headBytes);
    const count = head.varint();
    check(count >= 1 && count < end - start, "a list of references is malformed");
    return new List(lists, count, { start: start + headBytes - head.remaining, end });
  }

  async group(number: number): Promise<Group> {
    if (number === 0) return { offset: 0, own: { bytes: 0, chars: 0 }, all: { bytes: 0, chars: 0 } };
    const record = await this.#lists.cursor(this.#records + (number - 1) * RECORD_BYTES, RECORD_BYTES);
    const size = (): Size => ({ bytes: record.unsigned(4), chars: record.unsigned(4) });
    return { offset: record.unsigned(4), own: size(), all: size() };
  }

  /** The last group that begins no later than a position in the string. */
  async groupAt(unit: keyof Size, position: number): Promise<number> {
    const beginsBefore = async (number: number): Promise<boolean> => (await this.group(number)).all[unit] <= position;
    return (await partitionPoint(1, this.groupCount, beginsBefore)) - 1;
  }

  /** The references of the groups from `first` up to `end`. */
  async references(first: number, end: number, format: ListFormat): Promise<Reference[]> {
    const startOf = async (number: number): Promise<number> =>
      number === this.groupCount ? this.#groups.end : this.#groups.start + (await this.group(number)).offset;
    const references: Reference[] = [];
    for (let number = first; number < end; number++) {
      const bits = new BitCursor(await this.#lists.read(await startOf(number), await startOf(number + 1)));
      let previousEnd = 0;
      for (let left = Math.min(GROUP, this.#count - number * GROUP); left > 0; left--) {
        const reference = readReference(bits, previousEnd, format);
        references.push(reference);
        previousEnd = reference.span.end;
      }
    }
    return references;
  }
}
