// What the tests share. $TUNSTORE names the command, which builds their archives and is their reference.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../../..", import.meta.url));
export const TUNSTORE = process.env.TUNSTORE ?? join(ROOT, "target/debug/tunstore");
export const CODECS = ["tunstall", "stt", "dync", "lzw-frozen", "phrase", "phrase-lz"];

const folder = mkdtempSync(join(tmpdir(), "tunstore-js-"));
process.on("exit", () => rmSync(folder, { recursive: true }));
let files = 0;

export const newPath = () => join(folder, `${files++}.tun`);

export function tunstore(flags, input) {
  return execFileSync(TUNSTORE, flags, { input, encoding: "utf8", maxBuffer: 2 ** 30, stdio: "pipe" });
}

export function build(records, ...flags) {
  const path = newPath();
  const lines = records.map((record) => (typeof record === "string" ? record : JSON.stringify(record)));
  tunstore(["build", "-", "--format", "jsonl", "-o", path, ...flags], lines.join("\n"));
  return path;
}

export function exported(path) {
  const lines = tunstore(["export", path]).split("\n");
  return lines.filter(Boolean).map((line) => JSON.parse(line));
}

export function failsWith(promise, code, words) {
  return assert.rejects(promise, (error) => {
    assert.equal(error.code, code, error.stack);
    assert.match(error.message, words);
    return true;
  });
}

/** A seeded generator: `below(n)` is a whole number under n. */
export function random(seed) {
  let state = seed * 7919 + 1;
  const below = (limit) => {
    state = (state * 48271) % 2147483647;
    return state % limit;
  };
  const pick = (items) => items[below(items.length)];
  const string = (alphabet, length) => Array.from({ length }, () => pick([...alphabet])).join("");
  const vocabulary = Array.from({ length: 2000 }, () => string("abcdefghijklé樽🍷", 1 + below(8)));
  const words = (count) => Array.from({ length: count }, () => pick(vocabulary)).join(" ");
  return { below, pick, string, words };
}

/** Answers a request for a range of some bytes, as a plain file server does. */
export function sendRange(bytes, request, response, headers = {}) {
  const [first, last] = request.headers.range.slice("bytes=".length).split("-");
  const start = first ? Number(first) : Math.max(0, bytes.length - Number(last));
  const end = first ? Math.min(bytes.length, Number(last) + 1) : bytes.length;
  if (start >= bytes.length) return response.writeHead(416).end();
  const place = { "Content-Range": `bytes ${start}-${end - 1}/${bytes.length}`, "Content-Length": end - start };
  response.writeHead(206, { ...place, ...headers }).end(bytes.subarray(start, end));
}

/** Starts a server on loopback that lasts as long as a test, and gives the URL of its one file. */
export async function serve(test, answer) {
  const server = createServer(answer);
  await new Promise((listening) => server.listen({ host: "127.0.0.1", port: 0, backlog: 1024 }, listening));
  test.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}/a.tun`;
}
