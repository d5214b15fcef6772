// What the archive holds, and where its bytes go.

import { byId, element, formatSize } from "./dom.js";

/** @param {import("./types.js").Facts} facts */
export function showFacts({ documents, textBytes, fileBytes, codecs, sections }) {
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
