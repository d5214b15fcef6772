// Where the reader is. The part of the page's URL after # holds a place: the id, the field and the marked characters.

/** @param {Record<string, string>} place */
export function linkTo(place) {
  return `#${new URLSearchParams(place)}`;
}

/** @returns {Record<string, string | undefined>} */
export function currentPlace() {
  return Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
}

/**
 * The field and the range in the end of an address.
 * @param {string} fragment such as `#chars=1..9` or `#field=title&bytes=1..9`
 * @returns {Record<string, string | undefined>}
 */
export function parseFragment(fragment) {
  // In an address, + stands for itself.
  return Object.fromEntries(new URLSearchParams(fragment.slice(1).replaceAll("+", "%2B")));
}

/** @param {string} range `A..B`, `A..` or `..B` */
export function parseRange(range) {
  const bounds = /^(\d*)\.\.(\d*)$/.exec(range);
  if (!bounds) throw new Error(`"${range}" is not a range such as 100..400, 100.. or ..400`);
  const from = Number(bounds[1]);
  const to = bounds[2] ? Number(bounds[2]) : Number.POSITIVE_INFINITY;
  if (to < from) throw new Error(`the range ${range} ends before it starts`);
  return [from, to];
}

/** @param {number[]} range */
export function formatRange([from, to]) {
  return `${from}..${Number.isFinite(to) ? to : ""}`;
}
