// "The codebook" in format-spec.md: from the bits of a stream to the codewords of `phrase-huffman`.

import type { BitCursor } from "../bytes.js";
import { check } from "../error.js";

const ESCAPE = 16;
export const END = 17;
export const FIRST_CLASS = 18;
const SYMBOL_BITS = 8;
const GROUP_BITS = 5;
const DISTANCE_GROUPS = 15;
const MOST_INDEX_BITS = 17;
const MOST_NUMBERS = 2 ** 19;

export interface Group {
  indexBits: number;
  /** The phrase's number, or the distance, that index 0 stands for. */
  first: number;
}

/** A canonical Huffman code, as a table of the next bits. */
class Code {
  readonly #width: number;
  /** Each is an item times 16, plus the length of its code. */
  readonly #table: Uint16Array;

  /** An item whose length is undefined has no code. */
  constructor(lengths: (number | undefined)[], width: number) {
    this.#width = width;
    this.#table = new Uint16Array(1 << width);
    let filled = 0;
    for (let length = 0; length <= width; length++) {
      for (const [item, own] of lengths.entries()) {
        if (own !== length) continue;
        // A code goes into the stream highest bit first.
        let code = 0;
        for (let bit = 0; bit < width; bit++) code |= ((filled >> bit) & 1) << (width - 1 - bit);
        for (let place = code; place < this.#table.length; place += 1 << length)
          this.#table[place] = item * 16 + length;
        filled += 1 << (width - length);
      }
    }
    check(filled === 1 << width && lengths.every((length) => (length ?? 0) <= width), "a code is not complete");
  }

  read(bits: BitCursor): number {
    const entry = this.#table[bits.peek(this.#width)];
    bits.skip(entry & 15);
    return entry >> 4;
  }
}

export class Codebook {
  /** For each symbol. */
  readonly groups: Group[][] = [];
  /** How many numbers the groups of the classes have. */
  readonly numberCount: number = 0;
  readonly #groupCodes: Code[] = [];
  readonly #symbolCodes: Code[] = [];

  constructor(bits: BitCursor) {
    const lastSymbol = bits.unsigned(8);
    check(lastSymbol >= FIRST_CLASS, "a model has no class");
    for (let symbol = 0; symbol <= lastSymbol; symbol++) {
      this.groups[symbol] = [];
      if (symbol === ESCAPE || symbol === END) continue;
      const isCopy = symbol < ESCAPE;
      const groupCount = isCopy ? DISTANCE_GROUPS : bits.unsigned(5) + 1;
      const lengths: number[] = [];
      for (let group = 0; group < groupCount; group++) {
        lengths.push(bits.unsigned(3));
        const indexBits = isCopy ? group : bits.unsigned(5);
        this.groups[symbol].push({ indexBits, first: isCopy ? 2 ** group : this.numberCount });
        if (!isCopy) this.numberCount += 2 ** indexBits;
        check(indexBits <= MOST_INDEX_BITS && this.numberCount <= MOST_NUMBERS, "a group is too large");
      }
      this.#groupCodes[symbol] = new Code(lengths, GROUP_BITS);
    }
    for (let context = END; context <= lastSymbol; context++) {
      const stored = this.groups.map(() => bits.golomb(0));
      check(stored[ESCAPE] > 0 && stored.every((number) => number <= SYMBOL_BITS), "a code is malformed");
      const lengths = stored.map((number) => (number === 0 ? undefined : SYMBOL_BITS + 1 - number));
      this.#symbolCodes[context] = new Code(lengths, SYMBOL_BITS);
    }
  }

  readSymbol(bits: BitCursor, context: number): number {
    const coded = this.#symbolCodes[context].read(bits);
    const symbol = coded === ESCAPE ? bits.unsigned(8) : coded;
    check(symbol !== ESCAPE && symbol < this.groups.length, "an escape names no symbol");
    return symbol;
  }

  /** What follows any symbol but the end: the number of a phrase, or the distance of a copy. */
  readNumber(bits: BitCursor, symbol: number): number {
    const { indexBits, first } = this.groups[symbol][this.#groupCodes[symbol].read(bits)];
    const index = bits.peek(indexBits);
    bits.skip(indexBits);
    return first + index;
  }
}
