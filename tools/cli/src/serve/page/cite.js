// The link to a passage, and the boxes for its range. Both count in one field, which the toolbar names.

import { byId } from "./dom.js";
import { formatRange, linkTo } from "./place.js";
import { countCharacters } from "./text.js";

const HINT = "Select text to link to it.";

/** The document that is shown. While another is on its way, the page's URL names that one already. */
let cited = { id: "", field: "" };

/**
 * @param {string} id
 * @param {string} field
 * @param {string} range For the boxes, as `A..B`. It may be wrong, and then the reader has to see it.
 * @param {string} hint What to say in place of a link. With none, the range is linked.
 */
function offer(id, field, range, hint) {
  cited = { id, field };
  const [from = "", to = ""] = range.split("..");
  byId("from").value = from;
  byId("to").value = to;
  byId("range-field").textContent = field;
  byId("range-field").title = field;
  byId("hint").textContent = hint;
  byId("hint").hidden = !hint;
  byId("link").hidden = Boolean(hint);
  byId("link").textContent = hint ? "" : `Link to characters ${range} of ${field}`;
  if (hint) byId("link").removeAttribute("href");
  else byId("link").setAttribute("href", linkTo({ id, field, chars: range }));
}

/**
 * @param {string} id
 * @param {string} field
 * @param {string} range
 * @param {boolean} isMarked
 */
export function offerRange(id, field, range, isMarked) {
  offer(id, field, range, isMarked ? "" : HINT);
}

/** The place that the boxes name. */
export function typedPlace() {
  return { ...cited, chars: `${byId("from").value}..${byId("to").value}` };
}

/**
 * The characters of a field that lie in a selection.
 * @param {HTMLElement} block
 * @param {Range} selected
 */
function rangeIn(block, selected) {
  const positionOf = (/** @type {Node} */ node, /** @type {number} */ offset) => {
    const before = new Range();
    before.selectNodeContents(block);
    const side = before.comparePoint(node, offset);
    if (side === 0) before.setEnd(node, offset);
    return Number(block.dataset.first) + (side < 0 ? 0 : countCharacters(before.toString()));
  };
  return [
    positionOf(selected.startContainer, selected.startOffset),
    positionOf(selected.endContainer, selected.endOffset),
  ];
}

/** A selection may overshoot its text, as long as it takes nothing of another. */
export function offerLinkToSelection() {
  const selection = getSelection();
  if (!selection || selection.isCollapsed) return;
  const blocks = /** @type {NodeListOf<HTMLElement>} */ (byId("fields").querySelectorAll("pre[data-field]"));
  const parts = [];
  let touchesFields = false;
  for (let number = 0; number < selection.rangeCount; number++) {
    const selected = selection.getRangeAt(number);
    touchesFields ||= selected.intersectsNode(byId("fields"));
    for (const block of [...blocks].filter((one) => selected.intersectsNode(one))) {
      const range = rangeIn(block, selected);
      if (range[1] > range[0]) parts.push({ field: block.dataset.field ?? "", range });
    }
  }
  if (parts.length === 1) offer(cited.id, parts[0].field, formatRange(parts[0].range), "");
  else if (parts.length > 1)
    offer(cited.id, cited.field, "", `No link: this spans ${parts.length} texts. Select in one.`);
  else if (touchesFields) offer(cited.id, cited.field, "", HINT);
}
