// The open document: its fields, the links to its neighbours, and the link to a passage.

import { byId, currentPlace, linkTo } from "./dom.js";
import { fieldSection } from "./field.js";
import { source } from "./source.js";

/** An address in bytes is marked by counting the characters before it, which must all be fetched. */
const MOST_COUNTED_BYTES = 32 * 1024 * 1024;

/** Answers can overtake each other, so only the newest is shown. */
let newestTurn = 0;

/** @param {string} range `A..B`, `A..` or `..B` */
function parseRange(range) {
  const bounds = /^(\d*)\.\.(\d*)$/.exec(range);
  if (!bounds) throw new Error(`"${range}" is not a range such as 100..400, 100.. or ..400`);
  const from = Number(bounds[1]);
  const to = bounds[2] ? Number(bounds[2]) : Number.POSITIVE_INFINITY;
  if (to < from) throw new Error(`the range ${range} ends before it starts`);
  return [from, to];
}

/** @param {number[]} range */
function formatRange([from, to]) {
  return `${from}..${Number.isFinite(to) ? to : ""}`;
}

/**
 * The field and the range in the end of an address.
 * @param {string} fragment such as `#chars=1..9` or `#field=title&bytes=1..9`
 * @returns {Record<string, string | undefined>}
 */
function parseFragment(fragment) {
  // In an address, + stands for itself.
  return Object.fromEntries(new URLSearchParams(fragment.slice(1).replaceAll("+", "%2B")));
}

/**
 * The characters that a range of bytes stands for.
 * @param {string} id
 * @param {string} field
 * @param {number[]} range
 */
async function markOfBytes(id, field, range) {
  const counted = Math.max(...range.filter(Number.isFinite));
  if (counted > MOST_COUNTED_BYTES) throw new Error("the page marks bytes only in the first 32 MiB; give characters");
  const bytes = await source.read(id, field, "bytes", `0..${counted}`);
  if (range[0] > bytes.length) throw new Error(`the passage starts past the end of the ${bytes.length} bytes`);
  const startsCharacter = (/** @type {number} */ byte) => (byte & 0xc0) !== 0x80;
  return range.map((end) => (Number.isFinite(end) ? bytes.subarray(0, end).filter(startsCharacter).length : end));
}

/**
 * @param {string | undefined} field
 * @param {number[]} range
 */
function offerLink(field, range) {
  byId("hint").hidden = field !== undefined;
  byId("link").hidden = field === undefined;
  if (field === undefined) return;
  const chars = formatRange(range);
  byId("link").setAttribute("href", linkTo({ id: currentPlace().id, field, chars }));
  byId("link").textContent = `Link to characters ${chars}`;
  [byId("from").value, byId("to").value] = chars.split("..");
}

/** @param {import("./types.js").Position} position */
function offerNeighbours(position) {
  for (const side of /** @type {const} */ (["previous", "next"])) {
    const id = position[side];
    byId(side).hidden = id === null;
    if (id === null) continue;
    byId(side).setAttribute("href", linkTo({ id }));
    byId(side).title = id;
  }
}

/** @param {string | undefined} id */
function showTitle(id) {
  byId("title").textContent = id ?? "Choose a document";
  document.title = id ? `${id} · tunstore` : "tunstore";
}

/** @param {boolean} isNew whether the reader has moved, and should be taken to the place */
export async function showDocument(isNew) {
  const turn = ++newestTurn;
  const { id: name, field, chars = "0..0" } = currentPlace();
  showTitle(name);
  if (isNew || !name) {
    byId("fields").replaceChildren();
    byId("tools").hidden = true;
  }
  if (!name) return;

  const position = await source.position(name);
  const id = position.id;
  const { textField, fields } = await source.fields(id);
  const address = parseFragment(name.slice(id.length));
  const marked = address.field ?? field ?? textField;
  const mark =
    address.bytes === undefined
      ? parseRange(address.chars ?? chars)
      : await markOfBytes(id, marked, parseRange(address.bytes));
  // Short fields such as a title come first.
  fields.sort((a, b) => Number(a.name === textField) - Number(b.name === textField));
  // What a path leads to is shown by itself, above the field that holds it.
  const isPath = /[.[]/.test(marked) && marked !== textField && !fields.some((one) => one.name === marked);
  if (isPath) fields.unshift({ name: marked });
  const sections = await Promise.all(fields.map((one) => fieldSection(id, one, one.name === marked ? mark : [0, 0])));
  if (turn !== newestTurn) return;

  if (id !== name) history.replaceState(null, "", linkTo({ id, field: marked, chars: formatRange(mark) }));
  showTitle(id);
  byId("tools").hidden = false;
  byId("fields").replaceChildren(...sections);
  offerNeighbours(position);
  offerLink(mark[1] > mark[0] ? marked : undefined, mark);
  if (!isNew) return;
  byId("title").focus();
  const firstMark = document.querySelector("mark");
  firstMark?.scrollIntoView({ block: "center" });
  if (!firstMark && mark[1] > mark[0]) throw new Error(`"${marked}" has no characters ${formatRange(mark)}`);
}

/** Positions count code points, as everywhere else, and not the UTF-16 units that the browser gives. */
export function offerLinkToSelection() {
  const selection = getSelection();
  if (!selection?.rangeCount || selection.isCollapsed) return;
  const selected = selection.getRangeAt(0);
  const text = [...document.querySelectorAll("pre")].find((candidate) => selected.intersectsNode(candidate));
  if (!text) return;
  const positionOf = (/** @type {Node} */ node, /** @type {number} */ offset) => {
    const before = new Range();
    before.selectNodeContents(text);
    const side = before.comparePoint(node, offset);
    if (side === 0) before.setEnd(node, offset);
    return Number(text.dataset.first) + (side < 0 ? 0 : [...before.toString()].length);
  };
  const from = positionOf(selected.startContainer, selected.startOffset);
  const to = positionOf(selected.endContainer, selected.endOffset);
  offerLink(text.dataset.field, [from, to]);
}
