// A file on the disk, in Node.

import { open } from "node:fs/promises";
import { resolve } from "node:path";
import { TunstoreError } from "../error.js";
import type { Answer, Source } from "./source.js";

/** Each read opens the file anew, so an archive holds nothing that must be closed. */
async function readRange(path: string, start: number, end: number): Promise<Answer> {
  const file = await open(path);
  try {
    const facts = await file.stat();
    const bytes = new Uint8Array(Math.max(0, Math.min(end, facts.size) - start));
    let filled = 0;
    while (filled < bytes.length) {
      const { bytesRead } = await file.read(bytes, filled, bytes.length - filled, start + filled);
      if (bytesRead === 0) break;
      filled += bytesRead;
    }
    return { bytes: bytes.subarray(0, filled), fileSize: facts.size, version: `${facts.ino} ${facts.mtimeMs}` };
  } finally {
    await file.close();
  }
}

export function pathSource(path: string): Source {
  const absolute = resolve(path);
  return {
    name: path,
    isRemote: false,
    async read(start: number, end: number): Promise<Answer> {
      try {
        return await readRange(absolute, start, end);
      } catch (error) {
        throw new TunstoreError("io", `the file cannot be read: ${error}`, error);
      }
    },
  };
}
