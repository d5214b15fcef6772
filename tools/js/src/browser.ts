// The package's entry for browsers, and for any runtime but Node.

import { Archive, type OpenOptions } from "./archive.js";
import { TunstoreError } from "./error.js";
import { HttpSource } from "./storage/http.js";
import { blobSource } from "./storage/source.js";

export type { Archive, GetOptions, ListOptions, OpenOptions } from "./archive.js";
export { type ErrorCode, TunstoreError } from "./error.js";
export type { StoredRecord, Value } from "./read/record.js";

function parseUrl(place: unknown): URL {
  let url: URL | undefined;
  try {
    if (typeof place === "string" || place instanceof URL) url = new URL(place, globalThis.location?.href);
  } catch {
    // The error below says what is wanted, without repeating a URL that may hold a secret.
  }
  if (url && ["http:", "https:", "blob:"].includes(url.protocol) && !url.username && !url.password) return url;
  throw new TunstoreError("argument", "open takes a File, a Blob, or an http or https URL with no password in it");
}

/**
 * Opens the archive at a URL, or in a `File` or a `Blob`.
 *
 * ```js
 * const archive = await open("https://example.org/corpus.tun");
 * await archive.get("doc7#chars=100..400");
 * ```
 */
export async function open(place: string | URL | Blob, options: OpenOptions = {}): Promise<Archive> {
  const source = place instanceof Blob ? blobSource(place) : new HttpSource(parseUrl(place), options);
  return Archive.open(source, options);
}
