// The reading position, and which folds are open. The browser's history keeps them, for Back and for a reload.

import { byId } from "./dom.js";

/** Browsers limit how often the history may change. */
const PAUSE_MS = 150;

/** The URL of the document that is shown, unless another is on its way. */
let shownAt = "";
let timer = 0;
/** @type {Map<string, boolean>} */
let folds = new Map();

function articleTop() {
  return byId("article").getBoundingClientRect().top;
}

export function savePosition() {
  clearTimeout(timer);
  if (shownAt !== location.href) return;
  // It counts from the document's top, as the list of hits above that may be gone.
  history.replaceState({ top: articleTop(), folds: [...folds] }, "");
}

function saveSoon() {
  clearTimeout(timer);
  timer = setTimeout(savePosition, PAUSE_MS);
}

/** Call it before a document is built. */
export function beginShowing() {
  shownAt = "";
  folds = new Map(history.state?.folds);
}

/**
 * Whether the reader has opened or closed a fold here.
 * @param {string} key
 */
export function foldState(key) {
  return folds.get(key);
}

/**
 * @param {string} key
 * @param {boolean} isOpen
 */
export function noteFold(key, isOpen) {
  folds.set(key, isOpen);
  saveSoon();
}

/**
 * Shows the start of an element below the toolbar, and centres it if all of it fits.
 * @param {Element} first
 * @param {Element} last
 */
function reveal(first, last) {
  const top = first.getBoundingClientRect().top;
  const height = last.getBoundingClientRect().bottom - top;
  const leastTop = byId("tools").offsetHeight + 48;
  scrollBy(0, top - Math.max(leastTop, (innerHeight - height) / 2));
}

/** Goes back to where the reader was; or else to the marked passage, or to the start. */
export function endShowing() {
  shownAt = location.href;
  const marks = [...byId("fields").querySelectorAll("mark, .here")];
  if (history.state?.top !== undefined) scrollBy(0, articleTop() - history.state.top);
  else if (marks.length > 0) reveal(marks[0], marks[marks.length - 1]);
  else if (articleTop() < 0 || articleTop() > innerHeight / 2) scrollBy(0, articleTop());
}

export function keepPositions() {
  history.scrollRestoration = "manual";
  addEventListener("scroll", saveSoon);
  addEventListener("beforeunload", savePosition);
}
