// One field of the open document: a window of its text, or its JSON as a tree.

import { byId, element, formatSize, note } from "./dom.js";
import { treeOf, wayAlong } from "./json.js";
import { linkTo } from "./place.js";
import { source } from "./source.js";
import { countCharacters, decode, textBlock } from "./text.js";
import { jsonView } from "./tree.js";

/** How many characters of a field are shown at once, and how many of those come before a marked passage. */
const WINDOW = 100_000;
const LEAD = 2_000;
/** The most characters that are shown of a marked passage, and that JSON may have to be shown as a tree. */
const MOST_CHARACTERS = 4_000_000;

/**
 * @typedef {object} Wanted What the reader has asked for.
 * @property {string} id
 * @property {string} field A field's name, or a path.
 * @property {number[]} mark
 * @property {number} [first] The character with which the window begins.
 * @property {boolean} asStored Whether JSON is to be shown as its text.
 */

/**
 * @param {string} words
 * @param {Record<string, string>} place
 */
function linkNote(words, place) {
  return note(element("a", { href: linkTo(place) }, words));
}

/**
 * The characters to show. They have all of the mark, unless that is huge.
 * @param {Wanted} wanted
 */
function windowOf({ mark: [from, to], first }) {
  const start = first ?? (from < WINDOW - LEAD || to < WINDOW ? 0 : from - LEAD);
  const markEnd = to > from ? Math.min(to + LEAD, start + MOST_CHARACTERS) : 0;
  return [start, Math.max(start + WINDOW, markEnd)];
}

/**
 * @param {Wanted} wanted
 * @param {boolean} isJson
 * @returns {Promise<Node[]>}
 */
async function textView(wanted, isJson) {
  const { id, field, mark } = wanted;
  const [first, next] = windowOf(wanted);
  const text = decode(await source.read(id, field, "chars", `${first}..${next}`));
  const before = [];
  /** @type {number[]} */
  let lengths = [];
  if (byId("boundaries").checked && first > 0) before.push(note("Codewords are shown only at a field's start."));
  if (byId("boundaries").checked && first === 0) {
    const asked = source.codewordLengths?.(id, field);
    lengths = (await asked?.catch((error) => void before.push(note(error.message)))) ?? [];
  }
  if (first > 0) {
    const earlier = { id, field, chars: `${first}..${first}`, first: String(Math.max(0, first - WINDOW + LEAD)) };
    before.push(note(`From character ${first}. `, element("a", { href: linkTo(earlier) }, "Read what comes before")));
  }
  const isNull = isJson && text === "null";
  const nodes = [...before, textBlock(text, { field: isNull ? undefined : field, first, mark, lengths })];
  if (countCharacters(text) === next - first) {
    if (mark[1] > next) nodes.push(note("The passage goes on, and is too long to mark at once."));
    nodes.push(linkNote("Read on", { id, field, chars: `${next}..${next}` }));
  }
  if (isJson && first === 0 && /^\s*[[{]\s*[^\s\]}]/.test(text) && (wanted.asStored || mark[1] > 0)) {
    nodes.unshift(linkNote("Show as turns or as a tree", { id, field }));
  }
  return nodes;
}

/**
 * The way to the value that a link names, if the source agrees that this is the text which it cites.
 * @param {import("./json.js").JsonNode} top
 * @param {string} name The field that holds it.
 * @param {Wanted} wanted
 */
async function findTarget(top, name, { id, field, mark }) {
  const way = field.startsWith(name) && field !== name ? wayAlong(top, field.slice(name.length)) : [];
  const target = way.at(-1);
  if (!target) return [];
  // A range in an object counts in its stored text, which the tree does not show.
  if (target.kind === "list" || target.kind === "object") return mark[1] > 0 ? [] : way;
  const cited = decode(await source.read(id, field, "chars", `0..${MOST_CHARACTERS}`));
  return cited === target.text ? way : [];
}

/**
 * Undefined unless the field is JSON that makes a tree.
 * @param {string} name
 * @param {Wanted} wanted
 * @param {Set<string>} names
 */
async function treeView(name, wanted, names) {
  const { id } = wanted;
  const top = treeOf(decode(await source.read(id, name, "chars", `0..${MOST_CHARACTERS}`)), name, names);
  if (!top) return undefined;
  const way = names.has(wanted.field) ? [] : await findTarget(top, name, wanted);
  const asStored = linkNote("Show as stored", { id, field: name, view: "stored" });
  return { nodes: [jsonView(top, { way, mark: wanted.mark }), asStored], hasTarget: way.length > 0 };
}

/**
 * A failure is shown in the field's place, and is returned too.
 * @param {import("./types.js").Field} field
 * @param {Wanted} wanted
 * @param {Set<string>} names Those of all the document's fields.
 */
export async function fieldSection({ name, bytes, json = false }, wanted, names) {
  const heading = element("h3", {}, element("bdi", {}, name), bytes === undefined ? "" : ` · ${formatSize(bytes)}`);
  const section = element("section", {}, heading);
  const isWanted = name === wanted.field;
  const own = isWanted ? wanted : { id: wanted.id, field: name, mark: [0, 0], asStored: false };
  const isTree =
    json && !own.asStored && own.mark[1] === 0 && !byId("boundaries").checked && !((bytes ?? 0) > 4 * MOST_CHARACTERS);
  try {
    const tree = isTree ? await treeView(name, wanted, names) : undefined;
    section.append(...(tree?.nodes ?? (await textView(own, json))));
    return { name, section, hasTarget: isWanted || Boolean(tree?.hasTarget) };
  } catch (error) {
    const failure = /** @type {import("./types.js").Failure} */ (error);
    section.append(note(failure.message));
    return { name, section, hasTarget: isWanted, failure };
  }
}
