// The open document: its fields in their order, and the links to its neighbours.

import { offerRange } from "./cite.js";
import { byId, element } from "./dom.js";
import { fieldSection } from "./field.js";
import { currentPlace, formatRange, linkTo, parseFragment, parseRange } from "./place.js";
import { beginShowing, endShowing } from "./reading.js";
import { source } from "./source.js";
import { start } from "./work.js";

/** An address in bytes is marked by counting the characters before it, which must all be fetched. */
const MOST_COUNTED_BYTES = 32 * 1024 * 1024;
/** The other fields make a caption if they are no more than these, and each is one line of at most so many characters. */
const CAPTION_FIELDS = 2;
const CAPTION_CHARACTERS = 100;

/** @typedef {Awaited<ReturnType<typeof fieldSection>>} Shown */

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

/** @param {string} [name] */
export function clearDocument(name) {
  showTitle(name);
  byId("fields").replaceChildren();
  byId("tools").hidden = true;
}

/**
 * The main text comes first. Only a short caption, such as a title and a year, stands above it.
 * @param {Shown[]} shown
 * @param {string} textField
 */
function arranged(shown, textField) {
  const main = shown.filter(({ name }) => name === textField).map(({ section }) => section);
  const others = shown.filter(({ name }) => name !== textField).map(({ section }) => section);
  const textOf = (/** @type {HTMLElement} */ section) => section.querySelector(":scope > pre")?.textContent;
  const isOneLine = (/** @type {HTMLElement} */ section) => {
    const text = textOf(section);
    return typeof text === "string" && text.length <= CAPTION_CHARACTERS && !text.includes("\n");
  };
  const isCaption = others.length <= CAPTION_FIELDS && others.every(isOneLine) && main.every(textOf);
  return isCaption ? [element("div", { className: "caption" }, ...others), ...main] : [...main, ...others];
}

/**
 * @param {import("./types.js").Field[]} fields
 * @param {string} textField
 * @param {import("./field.js").Wanted} wanted
 */
async function buildSections(fields, textField, wanted) {
  const names = new Set(fields.map(({ name }) => name));
  const shown = await Promise.all(fields.map((field) => fieldSection(field, wanted, names)));
  const nodes = arranged(shown, textField);
  // What a path leads to is shown by itself, if no tree has it.
  if (!shown.some(({ hasTarget }) => hasTarget) && wanted.field !== textField) {
    shown.push(await fieldSection({ name: wanted.field }, wanted, names));
    nodes.unshift(shown[shown.length - 1].section);
  }
  const failed = shown.find(({ failure, hasTarget }) => failure && (hasTarget || failure.mayPass));
  return { nodes, failure: failed?.failure };
}

/**
 * What a place asks for. A bad range is returned as a fault, so that the document can be shown all the same.
 * @param {Record<string, string | undefined>} place
 * @param {string} id
 * @param {string} textField
 */
async function wantedBy(place, id, textField) {
  const address = parseFragment((place.id ?? "").slice(id.length));
  const field = address.field ?? place.field ?? textField;
  const first = /^\d+$/.test(place.first ?? "") ? Number(place.first) : undefined;
  const wanted = { id, field, mark: [0, 0], first, asStored: place.view === "stored" };
  const chars = address.chars ?? place.chars ?? "0..0";
  try {
    const { bytes } = address;
    wanted.mark = bytes === undefined ? parseRange(chars) : await markOfBytes(id, field, parseRange(bytes));
    return { wanted, range: wanted.mark[1] > wanted.mark[0] ? formatRange(wanted.mark) : "" };
  } catch (fault) {
    return { wanted, range: address.bytes ? "" : chars, fault };
  }
}

/**
 * The focus stays where it is, unless that has gone from the page.
 * @param {Element | null} before
 * @param {boolean} takesFocus
 */
function settleFocus(before, takesFocus) {
  const isLost = !before?.isConnected || (before instanceof HTMLElement && before.hidden);
  if (takesFocus || isLost) byId("title").focus({ preventScroll: true });
}

/**
 * @param {() => boolean} isCurrent
 * @param {boolean} takesFocus
 */
async function show(isCurrent, takesFocus) {
  const place = currentPlace();
  beginShowing();
  if (!place.id) return clearDocument();
  const position = await source.position(place.id);
  const { id } = position;
  const { textField, fields } = await source.fields(id);
  const { wanted, range, fault } = await wantedBy(place, id, textField);
  const { nodes, failure } = await buildSections(fields, textField, wanted);
  if (!isCurrent()) return;

  const focused = document.activeElement;
  if (id !== place.id && !fault) {
    history.replaceState(history.state, "", linkTo({ id, field: wanted.field, chars: formatRange(wanted.mark) }));
  }
  showTitle(id);
  byId("tools").hidden = false;
  byId("fields").replaceChildren(...nodes);
  const isMarked = byId("fields").querySelector("mark") !== null;
  offerNeighbours(position);
  offerRange(id, wanted.field, range, isMarked);
  settleFocus(focused, takesFocus);
  endShowing();
  return fault ?? failure ?? (range && !isMarked && new Error(`"${wanted.field}" has no characters ${range}`));
}

/**
 * The last document stays until the next is ready. But no document stays under the link to one that cannot be had.
 * @param {boolean} takesFocus
 */
export function showDocument(takesFocus) {
  return start("document", async (isCurrent) => {
    const fault = await show(isCurrent, takesFocus).catch((failure) => {
      if (isCurrent()) clearDocument(currentPlace().id);
      return failure;
    });
    if (fault) throw fault;
  });
}
