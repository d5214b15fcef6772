// The facts about the archive, the list of ids, and the list of a search's hits.

import { byId, currentPlace, element, formatSize, linkTo, showingErrors } from "./dom.js";
import { source } from "./source.js";

/** Answers can overtake each other, so only the newest of each kind is shown. */
const turns = { ids: 0, hits: 0 };

export async function showFacts() {
  const { documents, textBytes, fileBytes, codecs, sections } = await source.facts();
  const share = ((100 * fileBytes) / Math.max(1, textBytes)).toFixed(1);
  const facts = [
    `${documents.toLocaleString("en")} documents`,
    `${formatSize(textBytes)} of text in ${formatSize(fileBytes)} (${share}%)`,
  ];
  if (codecs) facts.push(codecs.join(", ") || "stored plainly");
  byId("facts").textContent = facts.join(" · ");
  byId("bar").replaceChildren();
  byId("sections").replaceChildren();
  if (!sections) return;
  for (const name of ["codes", "model", "index", "ids", "other"]) {
    const share = element("span", { className: name });
    share.style.flexGrow = String(sections[name]);
    byId("bar").append(share);
    byId("sections").append(element("li", { className: name }, `${name} ${formatSize(sections[name])}`));
  }
}

export function markCurrentId() {
  for (const link of byId("ids").querySelectorAll("a")) {
    link.ariaCurrent = link.textContent === currentPlace().id ? "true" : null;
  }
}

/** @param {string} [after] */
export async function showIds(after) {
  const turn = ++turns.ids;
  const page = await source.ids(byId("prefix").value, after);
  if (turn !== turns.ids) return;
  if (!after) byId("ids").replaceChildren();
  for (const id of page.ids) byId("ids").append(element("li", {}, element("a", { href: linkTo({ id }) }, id)));
  byId("no-ids").hidden = byId("ids").children.length > 0;
  byId("more").hidden = page.next === null;
  byId("more").onclick = () => showingErrors(showIds(page.next ?? undefined));
  markCurrentId();
}

/**
 * @param {Record<string, string>} query
 * @param {string} [after]
 */
export async function showHits(query, after) {
  if (!source.search) return;
  const turn = ++turns.hits;
  if (!after) byId("hits").replaceChildren();
  byId("more-hits").hidden = true;
  byId("found").textContent = "Searching…";
  /** @type {import("./types.js").HitPage} */
  let page = { matches: [], next: after };
  try {
    // The server answers when its time is up, even with nothing.
    do page = await source.search(query, page.next ?? undefined);
    while (turn === turns.hits && page.next && page.matches.length === 0);
  } finally {
    if (turn === turns.hits) byId("found").textContent = "";
  }
  if (turn !== turns.hits) return;
  for (const { id, field, chars, snippet } of page.matches) {
    const href = linkTo({ id, field, chars: (chars ?? [0, 0]).join("..") });
    byId("hits").append(element("li", {}, element("a", { href }, element("b", {}, id), snippet)));
  }
  byId("found").textContent = `${byId("hits").children.length} found${page.next ? " so far" : ""}`;
  byId("more-hits").hidden = !page.next;
  byId("more-hits").onclick = () => showingErrors(showHits(query, page.next ?? undefined));
}
