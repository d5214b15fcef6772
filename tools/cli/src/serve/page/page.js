// The page for people. Stored text reaches the document only as text nodes, never as markup.
// The address after # holds the id, the field and the marked characters.

/** How many characters of a field are shown at once, and how many of those come before a marked passage. */
const WINDOW = 100_000;
const LEAD = 2_000;

/** @param {string} id */
const byId = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/**
 * @param {string} tag
 * @param {object} properties
 * @param {...(Node | string)} children
 */
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/**
 * @param {string} route
 * @param {Record<string, string>} parameters
 */
async function request(route, parameters = {}) {
  const token = sessionStorage.getItem("token");
  const headers = token ? { Authorization: `Bearer ${token}` } : undefined;
  const response = await fetch(`${route}?${new URLSearchParams(parameters)}`, { headers });
  if (response.ok) return response;
  if (response.status === 401) byId("login").hidden = false;
  throw Object.assign(new Error((await response.json()).error), { status: response.status });
}

/** @param {Promise<unknown>} work */
function showingErrors(work) {
  byId("error").hidden = true;
  work.catch((error) => Object.assign(byId("error"), { hidden: false, textContent: error.message }));
}

/** @param {number} bytes */
function size(bytes) {
  const thousands = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${(bytes / 1000 ** thousands).toFixed(thousands ? 1 : 0)} ${["B", "kB", "MB", "GB", "TB"][thousands]}`;
}

/** @param {Record<string, string>} place */
const address = (place) => `#${new URLSearchParams(place)}`;
const currentPlace = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

async function showFacts() {
  const info = await (await request("info")).json();
  /** @type {{codec: string}[]} */
  const models = info.archives.flatMap((/** @type {{models: object[]}} */ archive) => archive.models);
  const codecs = [...new Set(models.map((model) => model.codec))].join(", ") || "stored plainly";
  const share = ((100 * info.file_bytes) / Math.max(1, info.text_bytes)).toFixed(1);
  const sizes = `${size(info.text_bytes)} of text in ${size(info.file_bytes)} (${share}%)`;
  byId("facts").textContent = `${info.documents.toLocaleString("en")} documents · ${sizes} · ${codecs}`;
  byId("bar").replaceChildren();
  byId("sections").replaceChildren();
  for (const name of ["codes", "model", "index", "ids", "other"]) {
    byId("bar").appendChild(element("span", { className: name })).style.flexGrow = info.sections[name];
    byId("sections").append(element("li", { className: name }, `${name} ${size(info.sections[name])}`));
  }
}

/** Answers can overtake each other: only the newest of each kind is shown. */
const turns = { ids: 0, hits: 0, document: 0 };

/** @param {string} [after] */
async function showIds(after) {
  const turn = ++turns.ids;
  const page = await (await request("docs", { prefix: byId("prefix").value, ...(after && { after }) })).json();
  if (turn !== turns.ids) return;
  if (!after) byId("ids").replaceChildren();
  for (const id of page.ids) byId("ids").append(element("li", {}, element("a", { href: address({ id }) }, id)));
  byId("no-ids").hidden = byId("ids").children.length > 0;
  Object.assign(byId("more"), { hidden: page.next === null, onclick: () => showingErrors(showIds(page.next)) });
  markCurrentId();
}

/**
 * @param {Record<string, string>} query
 * @param {string} [after]
 */
async function showHits(query, after) {
  const turn = ++turns.hits;
  if (!after) byId("hits").replaceChildren();
  byId("more-hits").hidden = true;
  byId("found").textContent = "Searching…";
  let page = { matches: [], next: after };
  try {
    // The server answers when its time is up, even with nothing.
    do page = await (await request("search", { ...query, ...(page.next && { after: page.next }) })).json();
    while (turn === turns.hits && page.next && page.matches.length === 0);
  } finally {
    if (turn === turns.hits) byId("found").textContent = "";
  }
  if (turn !== turns.hits) return;
  for (const { id, field, chars, snippet } of page.matches) {
    const href = address({ id, field, chars: (chars ?? [0, 0]).join("..") });
    byId("hits").append(element("li", {}, element("a", { href }, element("b", {}, id), snippet)));
  }
  byId("found").textContent = `${byId("hits").children.length} found${page.next ? " so far" : ""}`;
  Object.assign(byId("more-hits"), { hidden: !page.next, onclick: () => showingErrors(showHits(query, page.next)) });
}

function markCurrentId() {
  for (const link of byId("ids").querySelectorAll("a")) {
    link.ariaCurrent = link.textContent === currentPlace().id ? "true" : null;
  }
}

/**
 * Cuts text wherever the mark or the codeword changes. A character belongs to the codeword in which it begins.
 * @param {string[]} characters
 * @param {number[]} mark from and to, among `characters`
 * @param {number[]} lengths of the codewords, in bytes
 */
function pieces(characters, [from, to], lengths) {
  const nodes = document.createDocumentFragment();
  let [byte, codeword, codewordEnd, start, style] = [0, -1, 0, 0, ""];
  const flush = (/** @type {number} */ end) => {
    const [tag, className] = style.split(".");
    if (end > start) nodes.append(element(tag, { className }, characters.slice(start, end).join("")));
    start = end;
  };
  characters.forEach((character, index) => {
    while (byte >= codewordEnd && codeword < lengths.length) codewordEnd += lengths[++codeword] ?? 0;
    const isEven = codeword < lengths.length && codeword % 2 === 0;
    const next = `${index >= from && index < to ? "mark" : "span"}.${isEven ? "even" : ""}`;
    if (next !== style) flush(index);
    style = next;
    const point = character.codePointAt(0) ?? 0;
    byte += point < 0x80 ? 1 : point < 0x800 ? 2 : point < 0x10000 ? 3 : 4;
  });
  flush(characters.length);
  return nodes;
}

/**
 * @param {string} id
 * @param {{name: string, bytes: number}} field
 * @param {number[]} mark
 */
async function fieldSection(id, { name, bytes }, [from, to]) {
  const section = element("section", {}, element("h3", {}, `${name} · ${size(bytes)}`));
  const note = (/** @type {Node | string} */ words) => section.append(element("p", { className: "note" }, words));
  const first = Math.max(from, to) < WINDOW ? 0 : Math.max(0, from - LEAD);
  try {
    const response = await request("docs", { id, field: name, chars: `${first}..${first + WINDOW}` });
    // Not `text()`, which drops a byte-order mark and would shift every position.
    const characters = [...new TextDecoder("utf-8", { ignoreBOM: true }).decode(await response.arrayBuffer())];
    let lengths = [];
    if (byId("boundaries").checked && first === 0) {
      const answer = request("docs", { id, field: name, format: "codewords" }).then((found) => found.json());
      lengths = (await answer.catch((error) => note(error.message)))?.lengths ?? [];
    }
    if (first > 0) note(`From character ${first}. Codewords are shown only at a field's start.`);
    const text = element("pre", {}, pieces(characters, [from - first, to - first], lengths));
    Object.assign(text.dataset, { field: name, first });
    section.append(text);
    const next = first + WINDOW;
    if (characters.length === WINDOW) note(element("a", { href: address({ id, field: name, chars: `${next}..${next}` }) }, "Read on"));
  } catch (error) {
    note(/** @type {Error} */ (error).message);
  }
  return section;
}

/** @param {boolean} isNew whether the reader has moved, and should be taken to the place */
async function showDocument(isNew) {
  const [turn, { id, field, chars = "0..0" }] = [++turns.document, currentPlace()];
  markCurrentId();
  byId("title").textContent = id ?? "Choose a document";
  document.title = id ? `${id} · tunstore` : "tunstore";
  if (isNew || !id) byId("fields").replaceChildren();
  byId("tools").hidden = !id;
  if (!id) return;
  const found = await (await request("docs", { id, format: "fields" })).json();
  const [marked, mark] = [field ?? found.text_field, chars.split("..").map(Number)];
  /** @type {{name: string, bytes: number}[]} */
  const fields = found.fields;
  // Short fields such as a title come first.
  fields.sort((a, b) => Number(a.name === found.text_field) - Number(b.name === found.text_field));
  const sections = await Promise.all(fields.map((one) => fieldSection(id, one, one.name === marked ? mark : [0, 0])));
  if (turn !== turns.document) return;
  byId("fields").replaceChildren(...sections);
  offerLink(mark[1] > mark[0] ? marked : undefined, mark);
  if (!isNew) return;
  byId("title").focus();
  document.querySelector("mark")?.scrollIntoView({ block: "center" });
}

/**
 * @param {string | undefined} field
 * @param {number[]} range
 */
function offerLink(field, [from, to]) {
  byId("hint").hidden = field !== undefined;
  byId("link").hidden = field === undefined;
  if (field === undefined) return;
  const href = address({ id: currentPlace().id, field, chars: `${from}..${to}` });
  Object.assign(byId("link"), { href, textContent: `Link to characters ${from}..${to}` });
  [byId("from").value, byId("to").value] = [String(from), String(to)];
}

/** Positions count code points, as the server does, and not the UTF-16 units that the browser gives. */
function onSelection() {
  const selection = getSelection();
  if (!selection?.rangeCount || selection.isCollapsed) return;
  const selected = selection.getRangeAt(0);
  const text = [...document.querySelectorAll("pre")].find((candidate) => selected.intersectsNode(candidate));
  if (!text) return;
  const position = (/** @type {Node} */ node, /** @type {number} */ offset) => {
    const before = new Range();
    before.selectNodeContents(text);
    const side = before.comparePoint(node, offset);
    if (side === 0) before.setEnd(node, offset);
    return Number(text.dataset.first) + (side < 0 ? 0 : [...before.toString()].length);
  };
  offerLink(text.dataset.field, [position(selected.startContainer, selected.startOffset), position(selected.endContainer, selected.endOffset)]);
}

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

const showAll = () => showingErrors(Promise.all([showFacts(), showIds(), showDocument(true)]));

onSubmit("login", () => {
  sessionStorage.setItem("token", byId("token").value.trim());
  byId("login").hidden = true;
  showAll();
});
onSubmit("search", () => showingErrors(showIds().then(() => byId("ids").querySelector("a")?.click())));
onSubmit("find", () => {
  const [ignore_case, regex] = ["any-case", "regex"].map((id) => String(byId(id).checked));
  showingErrors(showHits({ q: byId("q").value, ignore_case, regex }));
});
onSubmit("range", () => {
  location.hash = address({ ...currentPlace(), chars: `${byId("from").value}..${byId("to").value}` });
});
byId("prefix").addEventListener("input", () => showingErrors(showIds()));
byId("boundaries").addEventListener("change", () => showingErrors(showDocument(false)));
document.addEventListener("selectionchange", onSelection);
addEventListener("hashchange", () => showingErrors(showDocument(true)));
showAll();
