// Work that takes time: the sign that it is under way, and its errors.

import { byId } from "./dom.js";

/** @typedef {(isCurrent: () => boolean) => Promise<unknown>} Work */

/**
 * Answers can overtake each other, so only the newest work of each kind may show anything.
 * @type {Map<string, Work>}
 */
const underWay = new Map();
/**
 * The work that has failed, and may succeed another time.
 * @type {Map<string, Work>}
 */
const failed = new Map();

/** @param {string} message */
export function showError(message) {
  byId("error").textContent = message;
  byId("error").hidden = false;
  byId("retry").hidden = failed.size === 0;
}

export function hideError() {
  byId("error").textContent = "";
  byId("error").hidden = true;
}

/** @param {...string} kinds */
export function abandon(...kinds) {
  for (const kind of kinds) {
    underWay.delete(kind);
    failed.delete(kind);
  }
  byId("loading").hidden = underWay.size === 0;
}

/**
 * @param {string} kind
 * @param {Work} work After each wait it must ask `isCurrent`, before it changes the page.
 */
export async function start(kind, work) {
  /** @type {Work} */
  const own = (isCurrent) => work(isCurrent);
  const isCurrent = () => underWay.get(kind) === own;
  failed.delete(kind);
  underWay.set(kind, own);
  byId("loading").hidden = false;
  hideError();
  try {
    await work(isCurrent);
  } catch (error) {
    if (!isCurrent()) return;
    const { message, mayPass, needsToken } = /** @type {import("./types.js").Failure} */ (error);
    if (mayPass) failed.set(kind, work);
    if (needsToken) byId("login").hidden = false;
    showError(message);
  } finally {
    if (isCurrent()) underWay.delete(kind);
    byId("loading").hidden = underWay.size === 0;
  }
}

export function retry() {
  for (const [kind, work] of [...failed]) start(kind, work);
}
