// The package's entry for Node, which can open a path too.

import { fileURLToPath } from "node:url";
import { Archive, type OpenOptions } from "./archive.js";
import { open as openUrlOrBlob } from "./browser.js";
import { pathSource } from "./storage/path.js";

export * from "./browser.js";

/** Opens the archive at a path or a URL, or in a `File` or a `Blob`. */
export async function open(place: string | URL | Blob, options: OpenOptions = {}): Promise<Archive> {
  const text = place instanceof URL ? place.href : place;
  if (typeof text !== "string") return openUrlOrBlob(place, options);
  if (text.startsWith("file://")) return Archive.open(pathSource(fileURLToPath(text)), options);
  const isUrl = /^[a-z][a-z\d+.-]+:\/\//i.test(text);
  return isUrl ? openUrlOrBlob(place, options) : Archive.open(pathSource(text), options);
}
