// From stored values to a JavaScript object.

import { decodeUtf8 } from "../bytes.js";
import { check } from "../error.js";
import type { Name } from "../format/directory.js";

/** A field's value. An integer beyond 2^53 is a `bigint`, and bytes that are not UTF-8 are a `Uint8Array`. */
export type Value = string | number | bigint | boolean | null | Uint8Array | Value[] | { [key: string]: Value };

export type StoredRecord = { [key: string]: Value };

/** A string, or a token that `JSON.parse` would refuse or round. Python writes NaN and Infinity, and archives keep them. */
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|NaN|-?Infinity|-?\d[\d.eE+-]*/g;

function exactValueOf(token: string): number | bigint | undefined {
  if (token.startsWith('"')) return undefined;
  if (token === "NaN" || token.endsWith("Infinity")) return Number(token);
  const isLongInteger = /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token));
  return isLongInteger ? BigInt(token) : undefined;
}

function parseJson(text: string): Value {
  if (!/NaN|Infinity|\d{16}/.test(text)) return JSON.parse(text);
  // Each such token passes through the parser as a string that no stored text has.
  const prefix = `${Math.random()}${Math.random()}:`;
  const exact = new Map<unknown, number | bigint>();
  const disguised = text.replace(TOKEN, (token) => {
    const value = exactValueOf(token);
    if (value === undefined) return token;
    exact.set(prefix + token, value);
    return `"${prefix}${token}"`;
  });
  return JSON.parse(disguised, (_key, value) => exact.get(value) ?? value);
}

export function toValue(bytes: Uint8Array, isJson: boolean): Value {
  const text = decodeUtf8(bytes);
  if (!isJson || text === undefined) return text ?? bytes;
  try {
    return parseJson(text);
  } catch {
    check(false, "a value is not JSON");
  }
}

/** A plain assignment would treat the key `__proto__` as something else. */
function define(object: StoredRecord, key: string, value: Value): void {
  Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
}

/** Puts a value back where it lay in the input: the field `page.raw` of depth 1 is the key `raw` of an object `page`. */
export function insertField(record: StoredRecord, name: Name, value: Value): void {
  const parts = name.text.split(".");
  const depth = Math.min(name.depth, parts.length - 1);
  let object = record;
  for (const key of parts.slice(0, depth)) {
    const inner = Object.hasOwn(object, key) ? object[key] : undefined;
    if (inner === null || typeof inner !== "object") define(object, key, {});
    object = object[key] as StoredRecord;
  }
  define(object, parts.slice(depth).join("."), value);
}
