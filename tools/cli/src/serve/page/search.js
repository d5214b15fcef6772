// The form for a search, and the list of its hits.

import { byId, element } from "./dom.js";
import { filterIds } from "./ids.js";
import { appendPage } from "./list.js";
import { linkTo } from "./place.js";
import { source } from "./source.js";
import { abandon, start } from "./work.js";

/** How many characters a hit shows on each side of its match, at most. */
const MARGIN = 70;
const TITLE_NAMES = ["title", "headline", "subject", "name"];
/** The word "and", where a field and an operator follow it. */
const BETWEEN_CONDITIONS = /\s+and\s+(?=[^\s=!<>~]+\s*[=!<>~])/i;

/** @type {string | undefined} */
let titleField;

/** @param {import("./types.js").Facts} facts */
export function offerFields({ fields = [], jsonFields = [] }) {
  const options = [];
  for (const name of fields) {
    const json = jsonFields.find((field) => field.name === name);
    const stored = element("option", { value: name }, json ? `${name} (as stored)` : name);
    const inside = element("option", { value: `${name}[]` }, `${name} (inside its JSON)`);
    // Inside JSON, no escape hides a match and each hit leads to its turn. But that search passes over a plain text.
    if (json) options.push(...(json.all ? [inside, stored] : [stored, inside]));
    else options.push(stored);
  }
  byId("field").replaceChildren(...options);
  const isCalled = (/** @type {string} */ title, /** @type {string} */ name) =>
    name.toLowerCase().split(".").pop() === title;
  titleField = TITLE_NAMES.map((title) => fields.slice(1).find((name) => isCalled(title, name))).find(Boolean);
}

/**
 * The letter in an escape such as `\W` or `\p{Greek}` is no capital that is looked for.
 * @param {string} pattern
 * @param {boolean} isRegex
 */
function hasCapital(pattern, isRegex) {
  const letters = isRegex ? pattern.replace(/\\[pPxuU]\{[^}]*\}|\\[pP].|\\./g, "") : pattern;
  return /[\p{Lu}\p{Lt}]/u.test(letters);
}

/**
 * Drops the part of a word at a cut. Text without spaces stays as it was cut.
 * @param {import("./types.js").Excerpt} excerpt
 */
function cutBetweenWords({ before, match, after }) {
  const isCut = (/** @type {string} */ side) => [...side].length >= MARGIN;
  const start = isCut(before) ? `… ${before.replace(/^\S*\s+/, "")}` : before;
  const end = isCut(after) ? `${after.replace(/\s+\S*$/, "")} …` : after;
  return [start, element("strong", {}, match), end];
}

/**
 * @param {import("./types.js").Hit} hit
 * @param {import("./types.js").Excerpt | undefined} excerpt
 */
function hitLink({ id, field, chars, snippet }, excerpt) {
  const href = linkTo({ id, field, chars: (chars ?? [0, 0]).join("..") });
  const heading = element("div", {}, element("b", { dir: "auto" }, excerpt?.title || id));
  if (excerpt?.title) heading.append(element("small", { dir: "auto" }, id));
  if (field.includes("[")) heading.append(element("small", {}, field));
  const text = element("div", { dir: "auto" }, ...(excerpt ? cutBetweenWords(excerpt) : [snippet]));
  return element("a", { href }, heading, text);
}

/**
 * @param {import("./types.js").Query} query
 * @param {string} [after]
 */
function showHits(query, after) {
  start("hits", async (isCurrent) => {
    if (!source.search) return;
    byId("found").textContent = "Searching…";
    /** @type {import("./types.js").HitPage} */
    let page = { matches: [], next: after };
    let excerpts;
    try {
      // The server answers when its time is up, even with nothing.
      do page = await source.search(query, page.next ?? undefined);
      while (isCurrent() && page.next && page.matches.length === 0);
      excerpts = await source.excerpts?.(page.matches, MARGIN, titleField);
    } finally {
      if (isCurrent()) byId("found").textContent = "";
    }
    if (!isCurrent()) return;
    const links = page.matches.map((hit, place) => hitLink(hit, excerpts?.[place]));
    const { next } = page;
    appendPage("hits", "more-hits", links, next ? () => showHits(query, next) : undefined);
    byId("found").textContent = `${byId("hits").children.length} found${next ? " so far" : ""}`;
    const cased = query.ignoresCase ? "in any case" : "with its capitals as typed";
    byId("searched").textContent = page.note ?? `in ${query.field} only, ${cased}`;
  });
}

/** The conditions hold for the list of ids too, so they are of use without a text to find. */
export function search() {
  const pattern = byId("q").value;
  const isRegex = byId("regex").checked;
  const conditions = byId("where").value.trim().split(BETWEEN_CONDITIONS).filter(Boolean);
  abandon("hits");
  byId("hits").replaceChildren();
  byId("more-hits").hidden = true;
  byId("found").textContent = "";
  byId("searched").textContent = "";
  filterIds(conditions);
  if (!pattern) return;
  const ignoresCase = byId("any-case").checked || !hasCapital(pattern, isRegex);
  showHits({ pattern, isRegex, ignoresCase, field: byId("field").value, conditions });
}
