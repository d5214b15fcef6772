// Shows JSON as the turns of a conversation, or as a tree that folds. What lies in a fold is built when that opens.

import { element } from "./dom.js";
import { foldState, noteFold } from "./reading.js";
import { textBlock } from "./text.js";
import { isConversation, layOut } from "./turns.js";

/** @typedef {import("./json.js").JsonNode} JsonNode */

/**
 * @typedef {object} Target What a link leads to.
 * @property {JsonNode[]} way The values from the top down to it.
 * @property {number[]} mark
 */

/** A longer list is shown in folds of so many items. */
const ITEMS_A_FOLD = 200;

/**
 * @param {string} key What the history knows it by.
 * @param {string} label
 * @param {boolean} hasTarget
 * @param {() => Node} build
 */
function fold(key, label, hasTarget, build) {
  const summary = element("summary", { dir: "auto" }, label);
  const details = /** @type {HTMLDetailsElement} */ (
    element("details", { open: foldState(key) ?? hasTarget }, summary)
  );
  const fill = () => {
    if (details.open && details.children.length === 1) details.append(build());
  };
  fill();
  details.addEventListener("toggle", fill);
  summary.addEventListener("click", () => noteFold(key, !details.open));
  return details;
}

/**
 * @param {HTMLElement} view
 * @param {JsonNode} node
 * @param {Target} target
 */
function markedIfTarget(view, node, { way, mark }) {
  if (way.length > 1 && way.at(-1) === node && mark[0] === mark[1]) view.classList.add("here");
  return view;
}

/**
 * @param {JsonNode} node
 * @param {Target} target
 */
function leaf(node, target) {
  if (node.kind === "list" || node.kind === "object") return element("code", {}, node.kind === "list" ? "[]" : "{}");
  // Null is no text, so it has no passages.
  const field = node.kind === "word" && node.text === "null" ? undefined : node.path;
  const block = textBlock(node.text, { field, mark: target.way.at(-1) === node ? target.mark : undefined });
  block.classList.add(node.kind);
  return markedIfTarget(block, node, target);
}

/**
 * A member of an object, or an item of a list.
 * @param {JsonNode} node
 * @param {Target} target
 * @returns {HTMLElement}
 */
function entry(node, target) {
  if (node.parts.length === 0) {
    return element("div", { className: "member" }, element("bdi", {}, `${node.key}:`), leaf(node, target));
  }
  const size = node.kind === "list" ? `[${node.parts.length}]` : `{${node.parts.length}}`;
  const folded = fold(`${node.path}`, `${node.key} ${size}`, target.way.includes(node), () => jsonView(node, target));
  return markedIfTarget(folded, node, target);
}

/**
 * @param {JsonNode} node
 * @param {Target} target
 * @returns {HTMLElement}
 */
function turn(node, target) {
  const layout = layOut(node);
  if (!layout) return entry(node, target);
  const heading = element("h4", {}, element("bdi", {}, layout.speaker), element("small", {}, ` ${node.key}`));
  const view = element("div", { className: "turn" }, heading);
  view.dataset.speaker = layout.speaker.toLowerCase();
  for (const { node: piece, label } of layout.pieces) {
    const build = () => jsonView(piece, target);
    view.append(label ? fold(`${piece.path} alone`, label, target.way.includes(piece), build) : build());
  }
  // All of the turn is here, so that nothing stored is out of reach. The target is shown only once.
  const isShownAbove = layout.pieces.some((piece) => target.way.includes(piece.node));
  const inside = isShownAbove ? { way: [], mark: [0, 0] } : target;
  const hasTarget = inside.way.slice(0, -1).includes(node);
  const all = fold(`${node.path}`, "all fields", hasTarget, () => jsonView(node, inside));
  all.className = "rest";
  view.append(all);
  return markedIfTarget(view, node, target);
}

/**
 * @param {JsonNode} node
 * @param {Target} target
 * @returns {HTMLElement}
 */
export function jsonView(node, target) {
  if (node.parts.length === 0) return leaf(node, target);
  const show = isConversation(node) ? turn : entry;
  const list = (/** @type {JsonNode[]} */ parts) =>
    element("div", { className: show === turn ? "turns" : "tree" }, ...parts.map((part) => show(part, target)));
  const view = list(node.parts.slice(0, ITEMS_A_FOLD));
  for (let first = ITEMS_A_FOLD; first < node.parts.length; first += ITEMS_A_FOLD) {
    const parts = node.parts.slice(first, first + ITEMS_A_FOLD);
    const hasTarget = target.way.some((step) => parts.includes(step));
    const label = `items ${first} to ${first + parts.length - 1}`;
    view.append(fold(`${node.path} ${first}`, label, hasTarget, () => list(parts)));
  }
  return view;
}
