// A list of links that is one stop for the Tab key. The arrow keys, Home and End move within it.

import { byId, element } from "./dom.js";

/**
 * @param {HTMLElement} list
 * @param {Element | null | undefined} stop
 */
export function setTabStop(list, stop) {
  if (!(stop instanceof HTMLElement)) return;
  list.querySelector('[tabindex="0"]')?.setAttribute("tabindex", "-1");
  stop.tabIndex = 0;
}

/**
 * Adds a page of links, and says whether there is another. The button for that gives the focus to the first new link.
 * @param {string} listId
 * @param {string} buttonId
 * @param {HTMLElement[]} links
 * @param {(() => void) | undefined} showMore
 */
export function appendPage(listId, buttonId, links, showMore) {
  const list = byId(listId);
  const button = byId(buttonId);
  for (const link of links) {
    link.tabIndex = -1;
    list.append(element("li", {}, link));
  }
  if (!list.querySelector('[tabindex="0"]')) setTabStop(list, links[0]);
  if (document.activeElement === button) links[0]?.focus();
  button.hidden = !showMore;
  button.onclick = showMore ?? null;
}

/** @param {string} listId */
export function useArrowKeys(listId) {
  const list = byId(listId);
  list.addEventListener("focusin", () => setTabStop(list, document.activeElement?.closest("a")));
  list.addEventListener("keydown", (event) => {
    const row = document.activeElement?.closest("li");
    /** @type {Record<string, Element | null | undefined>} */
    const rows = {
      ArrowDown: row?.nextElementSibling,
      ArrowUp: row?.previousElementSibling,
      Home: list.firstElementChild,
      End: list.lastElementChild,
    };
    if (!(event.key in rows) || event.altKey || event.metaKey) return;
    event.preventDefault();
    rows[event.key]?.querySelector("a")?.focus();
  });
}
