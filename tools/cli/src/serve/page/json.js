// Stored JSON as a tree in which each value has its path. `JSON.parse` would round long numbers and refuse NaN.

/**
 * @typedef {object} JsonNode
 * @property {"object" | "list" | "string" | "word"} kind A word is a number, a boolean or null.
 * @property {string} key Its key or its index in what holds it.
 * @property {string} text That of a string or a word.
 * @property {JsonNode[]} parts Those of an object or a list.
 * @property {string} [path] None leads to a member whose key comes again later.
 */

const TOKEN = /\s*("[^"\\]*(?:\\.[^"\\]*)*"|[[\]{},:]|[^\s"[\]{},:]+)/y;
const STEP = /\.([^.[]*)|\[(-?\d+)\]|\[("[^"\\]*(?:\\.[^"\\]*)*")\]/y;

/**
 * @param {string} json
 * @returns {JsonNode}
 */
function parse(json) {
  TOKEN.lastIndex = 0;
  const take = () => {
    const token = TOKEN.exec(json)?.[1];
    if (token === undefined) throw new Error("the JSON is cut short");
    return token;
  };
  /** @type {(key: string, token: string) => JsonNode} */
  const value = (key, token) => {
    if (token.startsWith('"')) return { kind: "string", key, text: JSON.parse(token), parts: [] };
    if ("]},:".includes(token)) throw new Error("a value is missing");
    if (token !== "{" && token !== "[") return { kind: "word", key, text: token, parts: [] };
    const isObject = token === "{";
    const parts = [];
    for (let next = take(); next !== (isObject ? "}" : "]"); next = take()) {
      if (parts.length > 0 && next !== ",") throw new Error("a comma is missing");
      if (parts.length > 0) next = take();
      if (isObject && take() !== ":") throw new Error("a colon is missing");
      parts.push(isObject ? value(JSON.parse(next), take()) : value(String(parts.length), next));
    }
    return { kind: isObject ? "object" : "list", key, text: "", parts };
  };
  const top = value("", take());
  if (json.slice(TOKEN.lastIndex).trim()) throw new Error("there is more than one value");
  return top;
}

/**
 * @param {JsonNode} node
 * @param {string} path
 * @param {Set<string>} fields A stored field goes before a path of the same spelling, so those are spelled otherwise.
 */
function namePaths(node, path, fields) {
  node.path = path;
  const hasOddKey = node.parts.some(({ key }) => !key || /[.[\]]/.test(key));
  const lastWithKey = new Map(node.parts.map((part) => [part.key, part]));
  for (const [index, part] of node.parts.entries()) {
    if (lastWithKey.get(part.key) !== part) continue;
    const quoted = `[${JSON.stringify(part.key)}]`;
    const inObject = hasOddKey ? [quoted] : [`.${part.key}`, quoted];
    const steps = node.kind === "list" ? [`[${index}]`, `[${index - node.parts.length}]`] : inObject;
    const step = steps.find((one) => !fields.has(path + one));
    if (step) namePaths(part, path + step, fields);
  }
}

/**
 * Undefined unless the text is an object or a list with something in it.
 * @param {string} json
 * @param {string} field
 * @param {Set<string>} fields The names of all the document's fields.
 */
export function treeOf(json, field, fields) {
  try {
    const top = parse(json);
    namePaths(top, field, fields);
    return top.parts.length > 0 ? top : undefined;
  } catch {
    // A program may have stored anything as JSON. It is then shown as it is.
    return undefined;
  }
}

/**
 * The values on the way along some steps, such as `[3].content`, with the top first. None if they lead to no one value.
 * @param {JsonNode} top
 * @param {string} steps
 */
export function wayAlong(top, steps) {
  const way = [top];
  for (STEP.lastIndex = 0; STEP.lastIndex < steps.length; ) {
    const [step, key, index, quoted] = STEP.exec(steps) ?? [];
    const { kind, parts } = way[way.length - 1];
    if (!step || (kind === "list") !== (index !== undefined)) return [];
    const isMeant = (/** @type {JsonNode} */ part) => part.key === (key ?? JSON.parse(quoted));
    const next = kind === "list" ? parts.at(Number(index)) : parts.filter(isMeant).at(-1);
    if (!next) return [];
    way.push(next);
  }
  return way;
}
