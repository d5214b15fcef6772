// The list of ids, by their start and by conditions.

import { byId, element } from "./dom.js";
import { appendPage, setTabStop } from "./list.js";
import { currentPlace, linkTo } from "./place.js";
import { source } from "./source.js";
import { start } from "./work.js";

/** @type {string[]} */
let conditions = [];

export function markCurrentId() {
  const { id } = currentPlace();
  for (const link of byId("ids").querySelectorAll("a")) {
    link.ariaCurrent = link.textContent === id ? "true" : null;
    if (link.ariaCurrent) setTabStop(byId("ids"), link);
  }
}

/**
 * @param {string} prefix
 * @param {string | undefined} after
 * @param {() => boolean} isCurrent
 */
async function fetchPage(prefix, after, isCurrent) {
  let page = await source.ids(prefix, after, conditions);
  // With conditions, the server answers when its time is up, even with nothing.
  while (isCurrent() && page.next !== null && page.ids.length === 0)
    page = await source.ids(prefix, page.next, conditions);
  return page;
}

/**
 * Gives the first id that it has listed, or null if there is none. It gives undefined if it has failed or been overtaken.
 * @param {string} prefix
 * @param {string} [after]
 */
export async function showIds(prefix, after) {
  /** @type {string | null | undefined} */
  let first;
  await start("ids", async (isCurrent) => {
    let listed = prefix;
    let page = await fetchPage(listed, after, isCurrent);
    // A pasted id often has space around it. But an id may have space of its own, so that is tried first.
    if (page.ids.length === 0 && !after && prefix.trim() !== prefix) {
      listed = prefix.trim();
      page = await fetchPage(listed, after, isCurrent);
    }
    if (!isCurrent()) return;
    if (!after) byId("ids").replaceChildren();
    const links = page.ids.map((id) => element("a", { href: linkTo({ id }), dir: "auto" }, id));
    const { next } = page;
    appendPage("ids", "more", links, next === null ? undefined : () => showIds(listed, next));
    byId("no-ids").hidden = byId("ids").children.length > 0;
    byId("order").textContent = `Sorted by id${conditions.length > 0 ? `, where ${conditions.join(" and ")}` : ""}`;
    markCurrentId();
    first = page.ids[0] ?? null;
  });
  return first;
}

/** @param {string[]} given */
export function filterIds(given) {
  if (JSON.stringify(given) === JSON.stringify(conditions)) return;
  conditions = given;
  byId("ids").replaceChildren();
  byId("more").hidden = true;
  showIds(byId("prefix").value);
}
