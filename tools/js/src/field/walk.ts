// Follows the steps of a path through JSON text. It is not parsed, so that numbers and `NaN` come back as they were stored.

import { type Path, stepInside, type Way } from "./path.js";

/** A member of an object or an item of a list, as it is written. */
interface Part {
  key: string;
  json: string;
}

/** What a path leads to. */
export interface Member {
  /** A string without its quotes and escapes, or else JSON. */
  text: string;
  isNull: boolean;
}

function endOfString(json: string, start: number): number {
  let at = start + 1;
  while (at < json.length && json[at] !== '"') at += json[at] === "\\" ? 2 : 1;
  return at + 1;
}

/** The text of a JSON string, or undefined for any other value. */
function asString(json: string): string | undefined {
  if (!json.startsWith('"')) return undefined;
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

/** `json` is a list or an object. */
function partsOf(json: string): Part[] {
  const parts: Part[] = [];
  let key = "";
  let start = 1;
  let depth = 0;
  for (let at = 1; at < json.length && depth >= 0; at++) {
    const mark = json[at];
    if (mark === '"') at = endOfString(json, at) - 1;
    else if (mark === "[" || mark === "{") depth++;
    else if (mark === "]" || mark === "}") depth--;
    if (depth > 0 || (depth === 0 && mark !== "," && mark !== ":")) continue;
    const written = json.slice(start, at).trim();
    if (mark === ":") key = asString(written) ?? "";
    else if (written) parts.push({ key, json: written });
    start = at + 1;
  }
  return parts;
}

class Walk {
  readonly values: string[] = [];
  /** Whether the steps led to the items of a list, and so could have found any number of values. */
  areItems = false;
  readonly #path: Path;

  constructor(path: Path) {
    this.#path = path;
  }

  visit(json: string, first: number): this {
    const way: Way | undefined = this.#path.steps[first];
    if (!way) this.values.push(json);
    else if (way.kind === "items") this.#items(json, way, first + 1);
    else if (way.kind === "index") this.#item(json, way.index, first + 1);
    else this.#member(json, first);
    return this;
  }

  /** The longest key that fits is taken, and of several such the last. */
  #member(json: string, first: number): void {
    if (!json.startsWith("{")) return;
    let best: { json: string; next: number } | undefined;
    for (const part of partsOf(json)) {
      const next = stepInside(this.#path, first, part.key);
      if (next !== undefined && next >= (best?.next ?? 0)) best = { json: part.json, next };
    }
    if (best) this.visit(best.json, best.next);
  }

  #item(json: string, index: number, next: number): void {
    const item = json.startsWith("[") ? partsOf(json).at(index) : undefined;
    if (item) this.visit(item.json, next);
  }

  #items(json: string, { filter }: Way & { kind: "items" }, next: number): void {
    if (!json.startsWith("[") && !json.startsWith("{")) return;
    this.areItems = true;
    for (const item of partsOf(json)) {
      const compared = filter && new Walk(filter.member).visit(item.json, 0).values[0];
      if (!filter || (compared !== undefined && (asString(compared) ?? compared) === filter.value)) {
        this.visit(item.json, next);
      }
    }
  }
}

/** What the steps from `first` on lead to in a field. Items come as an array. */
export function findMember(json: string, path: Path, first: number): Member | undefined {
  const { values, areItems } = new Walk(path).visit(json.trim(), first);
  if (areItems) return { text: `[${values.join(",")}]`, isNull: false };
  if (values.length === 0) return undefined;
  return { text: asString(values[0]) ?? values[0], isNull: values[0] === "null" };
}
