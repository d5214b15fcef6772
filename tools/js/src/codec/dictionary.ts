// "Table codecs" and "phrase-lz" in format-spec.md: from codewords to text.

import { Cursor } from "../bytes.js";
import { check } from "../error.js";

export const MOST_VALUE_BYTES = 2 ** 30;
export const MOST_PHRASE_BYTES = 64;
/** A step or a length of this value goes on in a varint. */
const ESCAPE = 15;

/** Reads `count` codewords from a bit stream, the first at bit `firstBit`, which is below 8. */
export function unpackCodewords(stream: Uint8Array, firstBit: number, bits: number, count: number): Uint32Array {
  const codewords = new Uint32Array(count);
  const mask = (1 << bits) - 1;
  let pending = stream[0] >> firstBit;
  let pendingBits = 8 - firstBit;
  let position = 1;
  for (let index = 0; index < count; index++) {
    while (pendingBits < bits) {
      pending |= stream[position++] << pendingBits;
      pendingBits += 8;
    }
    codewords[index] = pending & mask;
    pending >>>= bits;
    pendingBits -= bits;
  }
  return codewords;
}

export class Dictionary {
  readonly #text: Uint8Array;
  readonly #starts: Uint32Array;
  readonly #lengths: Uint8Array;

  constructor(data: Uint8Array) {
    const cursor = new Cursor(data);
    this.#text = cursor.string();
    const heads = cursor.string();
    this.#starts = new Uint32Array(heads.length);
    this.#lengths = new Uint8Array(heads.length);
    const extended = (part: number): number => (part === ESCAPE ? part + cursor.varint() : part);
    let start = 0;
    for (let index = 0; index < heads.length; index++) {
      start += extended(heads[index] >> 4);
      const length = extended(heads[index] & 15) + 1;
      check(length <= MOST_PHRASE_BYTES && start + length <= this.#text.length, "a phrase lies outside its dictionary");
      this.#starts[index] = start;
      this.#lengths[index] = length;
    }
  }

  /** The phrases of some codewords, one after another. */
  decode(codewords: Uint32Array): Uint8Array {
    let length = 0;
    for (const codeword of codewords) {
      check(codeword < this.#lengths.length, "a codeword has no phrase");
      length += this.#lengths[codeword];
    }
    check(length <= MOST_VALUE_BYTES, "a value is too long");
    const out = new Uint8Array(length);
    let position = 0;
    for (const codeword of codewords) position = this.#copyPhrase(codeword, out, position);
    return out;
  }

  /** The first `length` bytes of a block of `phrase-lz`, where a codeword beyond the phrases repeats earlier ones. */
  decodeBlock(codewords: Uint32Array, length: number): Uint8Array {
    // A typed array drops what is written past its end, as the format does with the last codeword's surplus.
    const out = new Uint8Array(length);
    const starts = new Uint32Array(codewords.length);
    let position = 0;
    for (let index = 0; position < length; index++) {
      check(index < codewords.length, "a block is cut short");
      starts[index] = position;
      const copy = codewords[index] - this.#lengths.length;
      if (copy < 0) {
        position = this.#copyPhrase(codewords[index], out, position);
        continue;
      }
      const distance = (copy >> 3) + 1;
      const count = (copy & 7) + 1;
      check(count <= distance && distance <= index, "a copy lies outside its block");
      const start = starts[index - distance];
      const end = starts[index - distance + count];
      out.copyWithin(position, start, end);
      position += end - start;
    }
    return out;
  }

  /** Returns the position after the phrase. */
  #copyPhrase(codeword: number, out: Uint8Array, position: number): number {
    const text = this.#text;
    const start = this.#starts[codeword];
    const length = this.#lengths[codeword];
    for (let step = 0; step < length; step++) out[position + step] = text[start + step];
    return position + length;
  }
}
