// One field of the open document, with its marked passage and its codewords.

import { byId, element, formatSize, linkTo } from "./dom.js";
import { source } from "./source.js";

/** How many characters of a field are shown at once, and how many of those come before a marked passage. */
const WINDOW = 100_000;
const LEAD = 2_000;

/** @param {string} character */
function utf8Length(character) {
  const point = character.codePointAt(0) ?? 0;
  if (point < 0x80) return 1;
  if (point < 0x800) return 2;
  return point < 0x10000 ? 3 : 4;
}

/**
 * Cuts text wherever the mark or the codeword changes. A character belongs to the codeword in which it begins.
 * @param {string[]} characters
 * @param {number[]} mark from and to, among `characters`
 * @param {number[]} lengths of the codewords, in bytes
 */
function pieces(characters, [from, to], lengths) {
  /** @type {{tag: string, className: string, text: string}[]} */
  const runs = [];
  let byte = 0;
  let codeword = 0;
  let codewordEnd = lengths[0];
  for (const [index, character] of characters.entries()) {
    while (codeword < lengths.length && byte >= codewordEnd) codewordEnd += lengths[++codeword];
    const tag = index >= from && index < to ? "mark" : "span";
    const className = codeword < lengths.length && codeword % 2 === 0 ? "even" : "";
    const last = runs.at(-1);
    if (last?.tag === tag && last.className === className) last.text += character;
    else runs.push({ tag, className, text: character });
    byte += utf8Length(character);
  }
  const nodes = document.createDocumentFragment();
  for (const { tag, className, text } of runs) nodes.append(element(tag, { className }, text));
  return nodes;
}

/**
 * @param {string} id
 * @param {import("./types.js").Field} field
 * @param {number[]} mark
 */
export async function fieldSection(id, { name, bytes }, [from, to]) {
  const heading = bytes === undefined ? name : `${name} · ${formatSize(bytes)}`;
  const section = element("section", {}, element("h3", {}, heading));
  const note = (/** @type {Node | string} */ words) => section.append(element("p", { className: "note" }, words));
  const fitsFirstWindow = from < WINDOW - LEAD || Math.max(from, to) < WINDOW;
  const first = fitsFirstWindow ? 0 : from - LEAD;
  const next = first + WINDOW;
  try {
    const shown = await source.read(id, name, "chars", `${first}..${next}`);
    // Dropping a byte-order mark would shift every position.
    const characters = [...new TextDecoder("utf-8", { ignoreBOM: true }).decode(shown)];
    /** @type {number[]} */
    let lengths = [];
    if (byId("boundaries").checked && first === 0) {
      lengths = (await source.codewordLengths?.(id, name).catch((error) => note(error.message))) ?? [];
    }
    if (first > 0) note(`From character ${first}.`);
    if (first > 0 && byId("boundaries").checked) note("Codewords are shown only at a field's start.");
    const text = element("pre", {}, pieces(characters, [from - first, to - first], lengths));
    Object.assign(text.dataset, { field: name, first });
    section.append(text);
    if (characters.length === WINDOW) {
      note(element("a", { href: linkTo({ id, field: name, chars: `${next}..${next}` }) }, "Read on"));
    }
  } catch (error) {
    note(/** @type {Error} */ (error).message);
  }
  return section;
}
