// The page for people: this file ties its controls to what they do. `source.js` says where the data comes from.

import { offerLinkToSelection, showDocument } from "./document.js";
import { byId, currentPlace, linkTo, showingErrors } from "./dom.js";
import { markCurrentId, showFacts, showHits, showIds } from "./lists.js";
import { source } from "./source.js";

/**
 * @param {string} id
 * @param {() => void} act
 */
function onSubmit(id, act) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    act();
  });
}

function showAll() {
  return Promise.all([showFacts(), showIds(), showDocument(true)]);
}

/** Opens what was typed: the first id that begins so, or else the passage at that address. */
async function openTyped() {
  const typed = byId("prefix").value;
  await showIds();
  const first = byId("ids").querySelector("a");
  if (first) first.click();
  else if (typed.includes("#")) location.hash = linkTo({ id: typed });
}

/** @param {string | File} place */
async function openArchive(place) {
  byId("facts").textContent = "";
  byId("browse").hidden = true;
  await source.open?.(place);
  byId("browse").hidden = false;
  await showAll();
}

/** @param {File | undefined} file */
function openFile(file) {
  if (!file) return;
  // A link names no file, so it is kept for the first one that is opened: that is how a link to a passage is followed.
  const hash = byId("browse").hidden && !location.search ? location.hash : "";
  history.replaceState(null, "", location.pathname + hash);
  byId("url").value = "";
  showingErrors(openArchive(file));
}

/** With no server, the reader names the archive: by `?url=`, which a link can carry, or as a file. */
function startViewer() {
  byId("open").hidden = false;
  byId("browse").hidden = true;
  onSubmit("open", () => location.assign(`?${new URLSearchParams({ url: byId("url").value })}`));
  byId("file").addEventListener("change", () => openFile(byId("file").files?.[0]));
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    event.preventDefault();
    openFile(event.dataTransfer?.files[0]);
  });
  const url = new URLSearchParams(location.search).get("url");
  if (!url) return;
  byId("url").value = url;
  showingErrors(openArchive(url));
}

onSubmit("login", () => {
  sessionStorage.setItem("token", byId("token").value.trim());
  byId("login").hidden = true;
  showingErrors(showAll());
});
onSubmit("search", () => showingErrors(openTyped()));
onSubmit("find", () => {
  const query = {
    q: byId("q").value,
    ignore_case: String(byId("any-case").checked),
    regex: String(byId("regex").checked),
  };
  showingErrors(showHits(query));
});
onSubmit("range", () => {
  location.hash = linkTo({ ...currentPlace(), chars: `${byId("from").value}..${byId("to").value}` });
});
byId("prefix").addEventListener("input", () => showingErrors(showIds()));
byId("boundaries").addEventListener("change", () => showingErrors(showDocument(false)));
document.addEventListener("selectionchange", offerLinkToSelection);
addEventListener("hashchange", () => {
  markCurrentId();
  showingErrors(showDocument(true));
});

byId("finder").hidden = !source.search;
byId("codewords").hidden = !source.codewordLengths;
if (source.open) startViewer();
else showingErrors(showAll());
