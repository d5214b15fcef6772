// What all parts of the page share. Stored text reaches the document only as text nodes, never as markup.

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLInputElement} */ (document.getElementById(id));
}

/**
 * @param {string} tag
 * @param {object} properties
 * @param {...(Node | string)} children
 */
export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** @param {...(Node | string)} words */
export function note(...words) {
  return element("p", { className: "note" }, ...words);
}

/**
 * @param {string} id
 * @param {() => void} act
 */
export function onSubmit(id, act) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    act();
  });
}

/** @param {number} bytes */
export function formatSize(bytes) {
  const units = ["B", "kB", "MB", "GB", "TB"];
  const thousands = Math.min(units.length - 1, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  const scaled = bytes / 1000 ** thousands;
  return `${scaled.toFixed(thousands ? 1 : 0)} ${units[thousands]}`;
}
