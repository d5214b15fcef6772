// "Ids" in format-spec.md: ids as bytes, and ids that end in a number.

import { decodeUtf8, encodeUtf8 } from "../bytes.js";
import { check } from "../error.js";

/** An id's UTF-8 bytes, one to a character. Keys compare in the archive's order, which JavaScript's strings do not. */
export type Key = string;

export const MOST_DIGITS = 19;
export const MOST_ID_BYTES = 65_536;

export function keyOfBytes(bytes: Uint8Array): Key {
  let key = "";
  for (const byte of bytes) key += String.fromCharCode(byte);
  return key;
}

export function bytesOfKey(key: Key): Uint8Array {
  return Uint8Array.from(key, (character) => character.charCodeAt(0));
}

/** Half a surrogate pair has no UTF-8, so it becomes a byte that no id has. */
export function keyOfId(id: string): Key {
  const parts = id.split(/\p{Surrogate}/u);
  return parts.map((part) => keyOfBytes(encodeUtf8(part))).join("\xff");
}

export function idOfKey(key: Key): string {
  const id = decodeUtf8(bytesOfKey(key));
  check(id !== undefined, "an id is not UTF-8");
  return id;
}

export interface Numbered {
  stem: Key;
  number: bigint;
  digits: number;
  /** The width of a run that begins with this id. */
  width: number;
}

export function splitNumber(key: Key): Numbered | undefined {
  const tail = /\d+$/.exec(key.slice(-MOST_DIGITS))?.[0];
  if (tail === undefined) return undefined;
  const digits = tail.length;
  return { stem: key.slice(0, -digits), number: BigInt(tail), digits, width: tail.startsWith("0") ? digits : 1 };
}

export function joinNumber(stem: Key, number: bigint, width: number): Key {
  return stem + String(number).padStart(width, "0");
}
