// The format's numbers and strings, as "Conventions" in format-spec.md defines them.

import { check } from "./error.js";

/** A half-open range. */
export interface Span {
  start: number;
  end: number;
}

/** Reads one item after another, and fails at the end of its bytes. */
export class Cursor {
  readonly #bytes: Uint8Array;
  #position = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  get remaining(): number {
    return this.#bytes.length - this.#position;
  }

  take(length: number): Uint8Array {
    check(length <= this.remaining, "a record is cut short");
    this.#position += length;
    return this.#bytes.subarray(this.#position - length, this.#position);
  }

  /** Passes over some bytes if they come next, and says whether they did. */
  skipIfNext(bytes: number[]): boolean {
    const areNext = bytes.every((byte, index) => byte === this.#bytes[this.#position + index]);
    if (areNext) this.take(bytes.length);
    return areNext;
  }

  /** A little-endian count or position. No sound archive has one that a JavaScript number cannot hold. */
  unsigned(length: number): number {
    const bytes = this.take(length);
    let value = 0;
    for (let index = length - 1; index >= 0; index--) value = value * 256 + bytes[index];
    check(Number.isSafeInteger(value), "a number is too large");
    return value;
  }

  big(length: number): bigint {
    return bitsAt(this.take(length), 0, 8 * length);
  }

  varint(): number {
    let value = 0;
    for (let unit = 1; ; unit *= 128) {
      const byte = this.unsigned(1);
      value += (byte & 127) * unit;
      check(Number.isSafeInteger(value), "a number is too large");
      if (byte < 128) return value;
    }
  }

  /** A varint of up to 64 bits. */
  bigVarint(): bigint {
    let value = 0n;
    for (let shift = 0n; ; shift += 7n) {
      check(shift < 64n, "a number is too large");
      const byte = this.unsigned(1);
      value |= BigInt(byte & 127) << shift;
      if (byte < 128) return value;
    }
  }

  string(): Uint8Array {
    return this.take(this.varint());
  }
}

/** Reads one number after another from a bit stream, and fails at its end. */
export class BitCursor {
  readonly #bytes: Uint8Array;
  #position = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  unsigned(width: number): number {
    check(this.#position + width <= 8 * this.#bytes.length, "a bit stream is cut short");
    let value = 0;
    for (let bit = 0; bit < width; bit++, this.#position++) {
      value += ((this.#bytes[this.#position >> 3] >> (this.#position & 7)) & 1) * 2 ** bit;
    }
    return value;
  }

  get hasMore(): boolean {
    return this.#position < 8 * this.#bytes.length;
  }

  /** The next bits, at most 25 of them, without taking them. Past the end they are zeros. */
  peek(width: number): number {
    const bytes = this.#bytes;
    const at = Math.floor(this.#position / 8);
    const word = bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
    return (word >>> (this.#position & 7)) & ((1 << width) - 1);
  }

  skip(width: number): void {
    this.#position += width;
    check(this.#position <= 8 * this.#bytes.length, "a bit stream is cut short");
  }

  skipToByte(): void {
    this.skip(-this.#position & 7);
  }

  /** A Golomb number with so many low bits. */
  golomb(lowBits: number): number {
    let zeros = 0;
    while (this.unsigned(1) === 0) zeros++;
    check(zeros <= 27, "a number is too large");
    const high = 2 ** zeros + this.unsigned(zeros) - 1;
    return high * 2 ** lowBits + this.unsigned(lowBits);
  }
}

/** The number that begins at a bit of a bit stream. */
export function bitsAt(stream: Uint8Array, firstBit: number, width: number): bigint {
  const firstByte = Math.floor(firstBit / 8);
  const endByte = Math.ceil((firstBit + width) / 8);
  check(endByte <= stream.length, "a bit stream is cut short");
  let word = 0n;
  for (let index = endByte - 1; index >= firstByte; index--) word = (word << 8n) | BigInt(stream[index]);
  return BigInt.asUintN(width, word >> BigInt(firstBit % 8));
}

/** How many bits a number needs. */
export function bitLength(value: number): number {
  return value === 0 ? 0 : value.toString(2).length;
}

export function concat(parts: Uint8Array[]): Uint8Array {
  let length = 0;
  for (const part of parts) length += part.length;
  const whole = new Uint8Array(length);
  let position = 0;
  for (const part of parts) {
    whole.set(part, position);
    position += part.length;
  }
  return whole;
}

// A byte-order mark is part of the text: dropping it would shift every position.
const DECODER = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const ENCODER = new TextEncoder();

/** The text of some bytes, or undefined if they are not UTF-8. */
export function decodeUtf8(bytes: Uint8Array): string | undefined {
  try {
    return DECODER.decode(bytes);
  } catch (error) {
    // Any other error says that the text is too long for a string.
    if (error instanceof TypeError) return undefined;
    throw error;
  }
}

export function encodeUtf8(text: string): Uint8Array {
  return ENCODER.encode(text);
}
