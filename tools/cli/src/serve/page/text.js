// A text with its marked passage and its codewords.

import { element } from "./dom.js";

/** @param {string} character */
function utf8Length(character) {
  const point = character.codePointAt(0) ?? 0;
  if (point < 0x80) return 1;
  if (point < 0x800) return 2;
  return point < 0x10000 ? 3 : 4;
}

/** @param {Uint8Array} bytes */
export function decode(bytes) {
  // Dropping a byte-order mark would shift every position.
  return new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
}

/**
 * Positions count code points, as everywhere else, and not the UTF-16 units of JavaScript.
 * @param {string} text
 */
export function countCharacters(text) {
  let count = 0;
  for (const _ of text) count++;
  return count;
}

/**
 * Cuts text wherever the mark or the codeword changes. A character belongs to the codeword in which it begins.
 * @param {string} text
 * @param {number[]} mark from and to, among its characters
 * @param {number[]} lengths of the codewords, in bytes
 */
function pieces(text, [from, to], lengths) {
  const nodes = document.createDocumentFragment();
  let run = { tag: "span", className: "", start: 0 };
  let unit = 0;
  const endRun = () => {
    if (unit > run.start) nodes.append(element(run.tag, { className: run.className }, text.slice(run.start, unit)));
  };
  let index = 0;
  let byte = 0;
  let codeword = 0;
  let codewordEnd = lengths[0];
  for (const character of text) {
    while (codeword < lengths.length && byte >= codewordEnd) codewordEnd += lengths[++codeword];
    const tag = index >= from && index < to ? "mark" : "span";
    const className = codeword < lengths.length && codeword % 2 === 0 ? "even" : "";
    // An empty mark is a place to scroll to.
    const isHere = index === from && from === to && from > 0;
    if (run.tag !== tag || run.className !== className || isHere) {
      endRun();
      run = { tag, className, start: unit };
    }
    if (isHere) nodes.append(element("a", { className: "here" }));
    index++;
    unit += character.length;
    byte += utf8Length(character);
  }
  endRun();
  return nodes;
}

/**
 * @param {string} text
 * @param {object} options
 * @param {string} [options.field] The field or the path that a selection in it links to. Without one, it has no link.
 * @param {number} [options.first] Which character of that field it begins with.
 * @param {number[]} [options.mark] In that field.
 * @param {number[]} [options.lengths]
 */
export function textBlock(text, { field, first = 0, mark = [0, 0], lengths = [] }) {
  const ownMark = mark.map((position) => position - first);
  // With this, each paragraph takes its direction from its own text.
  const block = element("pre", { dir: "auto" }, pieces(text, ownMark, lengths));
  if (field !== undefined) Object.assign(block.dataset, { field, first });
  return block;
}
