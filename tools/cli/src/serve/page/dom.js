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

/** @param {Promise<unknown>} work */
export function showingErrors(work) {
  byId("error").hidden = true;
  work.catch((error) => {
    if (error.status === 401) byId("login").hidden = false;
    byId("error").textContent = error.message;
    byId("error").hidden = false;
  });
}

/** @param {number} bytes */
export function formatSize(bytes) {
  const units = ["B", "kB", "MB", "GB", "TB"];
  const thousands = Math.min(units.length - 1, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  const scaled = bytes / 1000 ** thousands;
  return `${scaled.toFixed(thousands ? 1 : 0)} ${units[thousands]}`;
}

/**
 * The part of the page's URL after # holds a place: the id, the field and the marked characters.
 * @param {Record<string, string>} place
 */
export function linkTo(place) {
  return `#${new URLSearchParams(place)}`;
}

export function currentPlace() {
  return Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
}
