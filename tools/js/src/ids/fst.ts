// "Maps of keys" in format-spec.md: a finite-state transducer from keys to numbers.

import { Cursor } from "../bytes.js";
import { check } from "../error.js";
import type { Region } from "../format/region.js";
import { type Key, MOST_ID_BYTES } from "./key.js";

/** The bytes that a node can name by a number, from 1. */
const COMMON_INPUTS = "te/oasripcnw.hlm-du012g=:bf3y5&_4v9678k%?xCDASFIBEjPTzRNM+LOqHG";
const MOST_NODE_BYTES = 3 + 256 + 256 * 17 + 8;
const FEW_BYTES = 64 * 1024;
/** The top two bits of a node's last byte. */
const MANY_AND_FINAL = 1;
const ONE = 2;
const ONE_TO_NEXT = 3;

interface Transition {
  input: string;
  output: number;
  address: number;
}

interface Node {
  /** In ascending order of their inputs. */
  transitions: Transition[];
  /** Undefined unless a key ends here. */
  finalOutput: number | undefined;
}

export interface Pair {
  key: Key;
  value: number;
}

/** Decodes the node that ends with these bytes. A node is read from its last byte backwards. */
function parseNode(bytes: Uint8Array, address: number): Node {
  let end = bytes.length;
  const take = (length: number): number => {
    check(length <= end && length <= 8, "a map of ids is malformed");
    end -= length;
    return new Cursor(bytes.subarray(end)).unsigned(length);
  };
  const takeEach = (count: number, length: number): number[] => Array.from({ length: count }, () => take(length));
  const startAddress = (): number => address + 1 - (bytes.length - end);

  const state = take(1);
  const kind = state >> 6;
  const low = state & 63;
  let count = 1;
  let inputs: number[] = [];
  if (kind >= ONE) inputs = [low === 0 ? take(1) : COMMON_INPUTS.charCodeAt(low - 1)];
  else count = low === 0 ? take(1) : low;
  if (kind < ONE && low === 0 && count === 1) count = 256;
  const sizes = kind === ONE_TO_NEXT ? 0 : take(1);
  if (count > 32) takeEach(256, 1);
  if (kind < ONE) inputs = takeEach(count, 1);
  const distances = kind === ONE_TO_NEXT ? [1] : takeEach(count, sizes >> 4);
  const outputs = takeEach(count, sizes & 15);
  const finalOutput = kind === MANY_AND_FINAL ? take(sizes & 15) : undefined;

  const transitions: Transition[] = [];
  for (const [index, input] of inputs.entries()) {
    check(index === 0 || inputs[index - 1] < input, "a map of ids is out of order");
    const target = distances[index] === 0 ? 0 : startAddress() - distances[index];
    transitions.push({ input: String.fromCharCode(input), output: outputs[index], address: target });
  }
  // Dead ends could hide any amount of work between two keys.
  check(count > 0 || finalOutput !== undefined, "a path leads to no id");
  return { transitions, finalOutput };
}

export class Fst {
  readonly #region: Region;

  constructor(region: Region) {
    this.#region = region;
  }

  prefetch(): void {
    this.#region.prefetchIfWithin(FEW_BYTES);
  }

  /** The keys that `key` begins with, itself included, the shortest first. */
  async prefixesOf(key: Key): Promise<Pair[]> {
    const found: Pair[] = [];
    let node = await this.#root();
    let sum = 0;
    for (let length = 0; node; length++) {
      if (node.finalOutput !== undefined) found.push({ key: key.slice(0, length), value: sum + node.finalOutput });
      const next = node.transitions.find((transition) => transition.input === key[length]);
      if (!next) break;
      sum += next.output;
      node = await this.#node(next.address);
    }
    return found;
  }

  /** The keys that are not less than `bound`, in order. */
  async *from(bound: Key): AsyncGenerator<Pair, void> {
    if (this.#region.length === 0) return;
    const stack = [{ key: "", sum: 0, address: await this.#rootAddress() }];
    for (let top = stack.pop(); top; top = stack.pop()) {
      check(top.key.length <= MOST_ID_BYTES, "an id is too long");
      const node = await this.#node(top.address);
      if (node.finalOutput !== undefined && top.key >= bound) yield { key: top.key, value: top.sum + node.finalOutput };
      for (const { input, output, address } of node.transitions.reverse()) {
        const key = top.key + input;
        if (key >= bound || bound.startsWith(key)) stack.push({ key, sum: top.sum + output, address });
      }
    }
  }

  async #root(): Promise<Node | undefined> {
    return this.#region.length === 0 ? undefined : this.#node(await this.#rootAddress());
  }

  #rootAddress(): Promise<number> {
    this.prefetch();
    return this.#region.unsigned(this.#region.length - 8, 8);
  }

  /** Every transition leads to a lower address, so no walk can loop. */
  async #node(address: number): Promise<Node> {
    if (address === 0) return { transitions: [], finalOutput: 0 };
    const bytes = await this.#region.read(Math.max(0, address + 1 - MOST_NODE_BYTES), address + 1);
    return parseNode(bytes, address);
  }
}
