// The page for people: this file ties its controls to what they do. `source.js` says where the data comes from.

import { offerLinkToSelection, typedPlace } from "./cite.js";
import { showDocument } from "./document.js";
import { byId, onSubmit } from "./dom.js";
import { showFacts } from "./facts.js";
import { markCurrentId, showIds } from "./ids.js";
import { useArrowKeys } from "./list.js";
import { linkTo } from "./place.js";
import { keepPositions, savePosition } from "./reading.js";
import { offerFields, search } from "./search.js";
import { source } from "./source.js";
import { followArchiveInUrl, startViewer } from "./viewer.js";
import { hideError, retry, start } from "./work.js";

function showAll() {
  start("facts", async (isCurrent) => {
    const facts = await source.facts();
    if (!isCurrent()) return;
    showFacts(facts);
    offerFields(facts);
  });
  showIds(byId("prefix").value);
  showDocument(true);
}

/** @param {boolean} takesFocus */
function showPlace(takesFocus) {
  if (source.open && followArchiveInUrl()) return;
  markCurrentId();
  showDocument(takesFocus);
}

/**
 * A link to the very place that is shown asks for it again, which is how a reader tries once more.
 * @param {string} link
 * @param {boolean} takesFocus
 */
function goTo(link, takesFocus) {
  savePosition();
  if (link === location.hash) history.replaceState(null, "", link);
  else history.pushState(null, "", link);
  showPlace(takesFocus);
}

/** @param {MouseEvent} event */
function followLink(event) {
  const link = event.target instanceof Element ? event.target.closest('a[href^="#"]') : null;
  const opensElsewhere = event.ctrlKey || event.metaKey || event.shiftKey || event.altKey;
  if (!link || opensElsewhere) return;
  event.preventDefault();
  goTo(link.getAttribute("href") ?? "", false);
}

/** Opens what was typed: the first id that begins so, or else the passage at that address. */
async function openTyped() {
  const typed = byId("prefix").value;
  const first = await showIds(typed);
  if (first !== undefined && (first || typed.trim())) goTo(linkTo({ id: first ?? typed.trim() }), true);
}

onSubmit("login", () => {
  sessionStorage.setItem("token", byId("token").value.trim());
  byId("token").value = "";
  start("login", async () => {
    await source.facts();
    byId("login").hidden = true;
    showAll();
  });
});
onSubmit("search", openTyped);
onSubmit("find", search);
onSubmit("range", () => goTo(linkTo(typedPlace()), false));
byId("prefix").addEventListener("input", () => showIds(byId("prefix").value));
byId("boundaries").addEventListener("change", () => {
  savePosition();
  showDocument(false);
});
byId("retry").addEventListener("click", retry);
byId("dismiss").addEventListener("click", hideError);
document.addEventListener("selectionchange", offerLinkToSelection);
document.addEventListener("click", followLink);
addEventListener("popstate", () => showPlace(false));
useArrowKeys("ids");
useArrowKeys("hits");
keepPositions();

byId("finder").hidden = !source.search;
byId("codewords").hidden = !source.codewordLengths;
if (source.open) startViewer(showAll);
else showAll();
