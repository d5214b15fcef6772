// With no server, the reader names the archive. The page's URL says which it is, so that a link cites the right one:
// `?url=…`, or for a file on disk `?file=NAME&fingerprint=…`.

import { clearDocument } from "./document.js";
import { byId, onSubmit } from "./dom.js";
import { savePosition } from "./reading.js";
import { source } from "./source.js";
import { abandon, hideError, showError, start } from "./work.js";

/**
 * The files that have been chosen, by their fingerprints, so that Back can open one again.
 * @type {Map<string, File>}
 */
const chosen = new Map();
/** The query of the page's URL for which an archive was last opened, or tried. */
let openedFor = /** @type {string | undefined} */ (undefined);
let showArchive = () => {};

/** @param {string} words What to say meanwhile. */
function closeArchive(words) {
  abandon("archive", "facts", "ids", "document");
  hideError();
  clearDocument();
  byId("browse").hidden = true;
  byId("prefix").value = "";
  byId("ids").replaceChildren();
  byId("facts").textContent = words;
}

/**
 * @param {string | File} place
 * @param {Error} failure
 */
function withHint(place, failure) {
  const lacksScheme = typeof place === "string" && /^([\w-]+(\.[\w-]+)+(:\d+)?|localhost|[\w-]+:\d+)\//.test(place);
  if (!lacksScheme) return failure;
  const scheme = /^(localhost|127\.)/.test(place) ? "http" : "https";
  return new Error(`A URL begins with http:// or https://. Did you mean ${scheme}://${place}?`);
}

/**
 * @param {string | File} place
 * @param {(fingerprint: string) => string | undefined} [settleUrl] It may return something to tell the reader.
 */
function openArchive(place, settleUrl) {
  closeArchive("");
  start("archive", async (isCurrent) => {
    byId("facts").textContent = `Opening ${typeof place === "string" ? "the archive" : place.name}…`;
    const opened = await source.open?.(place).catch((failure) => {
      if (isCurrent()) byId("facts").textContent = "";
      throw withHint(place, failure);
    });
    if (!opened || !isCurrent()) return;
    const warning = settleUrl?.(opened.fingerprint);
    openedFor = location.search;
    opened.use();
    byId("browse").hidden = false;
    showArchive();
    if (warning) showError(warning);
  });
}

/** @param {File | undefined} file */
function openFile(file) {
  if (!file) return;
  savePosition();
  const link = new URLSearchParams(location.search);
  // A link that waits for its file is followed. One that names no file at all is followed in the first that is opened.
  const isAwaited = byId("browse").hidden && !link.has("url") && !chosen.has(link.get("fingerprint") ?? "");
  openedFor = undefined;
  byId("url").value = "";
  openArchive(file, (fingerprint) => {
    chosen.set(fingerprint, file);
    const own = `?${new URLSearchParams({ file: file.name, fingerprint })}`;
    if (isAwaited && (link.get("fingerprint") ?? fingerprint) === fingerprint) {
      history.replaceState(history.state, "", own + location.hash);
      return undefined;
    }
    history.pushState(null, "", own);
    if (!isAwaited) return undefined;
    return `The link is to ${link.get("file")}, and this file has other content, so the link was not followed. Go back to choose another.`;
  });
}

/** Opens the archive that the page's URL names. It returns false if that is open already. */
export function followArchiveInUrl() {
  if (openedFor === location.search && !byId("browse").hidden) return false;
  openedFor = location.search;
  const link = new URLSearchParams(location.search);
  const place = link.get("url") || chosen.get(link.get("fingerprint") ?? "");
  byId("url").value = link.get("url") ?? "";
  byId("file").value = "";
  const name = link.has("file") ? `the file ${link.get("file")}` : "an archive on disk";
  if (place) openArchive(place);
  else closeArchive(link.has("file") || location.hash ? `This link is to ${name}. Choose it below.` : "");
  return true;
}

/** @param {() => void} show Shows the archive that has been opened. */
export function startViewer(show) {
  showArchive = show;
  byId("open").hidden = false;
  onSubmit("open", () => {
    savePosition();
    history.pushState(null, "", `?${new URLSearchParams({ url: byId("url").value.trim() })}`);
    openedFor = undefined;
    followArchiveInUrl();
  });
  byId("file").addEventListener("change", () => openFile(byId("file").files?.[0]));
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    event.preventDefault();
    openFile(event.dataTransfer?.files[0]);
  });
  followArchiveInUrl();
}
