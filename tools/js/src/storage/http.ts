// A file behind a URL, read with range requests.

import { TunstoreError } from "../error.js";
import type { Answer, Source } from "./source.js";

export interface HttpOptions {
  /** Sent with every request, such as `{ Authorization: "Bearer …" }`. */
  headers?: Record<string, string>;
  /** How long one request may take, in milliseconds. The default is two minutes. */
  timeout?: number;
}

const ATTEMPTS = 3;
const FIRST_PAUSE_MS = 100;
const NO_RANGES =
  "the server ignores the Range header, and would send the whole file. It must answer with 206 Partial Content: " +
  "use a bucket, or a server such as nginx without `max_ranges 0`, and do not let it compress .tun files";
const NO_CORS =
  "the server cannot be reached, or it does not let this page read the file. It must send the CORS header " +
  "`Access-Control-Allow-Origin: *`, or name this page's origin there";

export class HttpSource implements Source {
  readonly name: string;
  readonly isRemote = true;
  readonly #url: URL;
  readonly #options: HttpOptions;
  readonly #isCrossOrigin: boolean;

  constructor(url: URL, options: HttpOptions) {
    // The query of a signed URL is a secret.
    this.name = url.protocol === "blob:" ? url.href : url.origin + url.pathname;
    this.#url = url;
    this.#options = options;
    this.#isCrossOrigin = globalThis.location !== undefined && location.origin !== url.origin;
  }

  async read(start: number, end: number): Promise<Answer> {
    for (let attempt = 1; ; attempt++) {
      try {
        const response = await this.#request(`${start}-${end - 1}`);
        const isBusy = response.status === 429 || response.status >= 500;
        if (!isBusy || attempt === ATTEMPTS) return await readBody(response, start, end);
        await response.body?.cancel();
      } catch (error) {
        if (error instanceof TunstoreError) throw error;
        if (attempt === ATTEMPTS) throw this.#explain(error);
      }
      await new Promise((resume) => setTimeout(resume, FIRST_PAUSE_MS * attempt));
    }
  }

  async readTail(length: number): Promise<Answer | undefined> {
    // A browser asks another origin's leave before it sends this form of range, which costs the round trip to be saved.
    if (this.#isCrossOrigin) return undefined;
    try {
      const response = await this.#request(`-${length}`);
      if (response.status === 206) return await answerOf(response);
      await response.body?.cancel();
    } catch {
      // Not every server knows this form. An ordinary read follows, and reports any real fault.
    }
    return undefined;
  }

  #request(range: string): Promise<Response> {
    return fetch(this.#url, {
      headers: { ...this.#options.headers, Range: `bytes=${range}` },
      // Through its cache, a browser sends the requests for one URL one at a time.
      cache: "no-store",
      signal: AbortSignal.timeout(this.#options.timeout ?? 120_000),
    });
  }

  #explain(error: unknown): TunstoreError {
    if (error instanceof Error && error.name === "TimeoutError") {
      return new TunstoreError("io", "the server did not answer in time", error);
    }
    // A browser does not tell a script which of the two it was.
    if (this.#isCrossOrigin) return new TunstoreError("io", NO_CORS, error);
    const cause = error instanceof Error && error.cause ? `: ${error.cause}` : "";
    return new TunstoreError("io", `the server cannot be reached${cause}`, error);
  }
}

async function readBody(response: Response, start: number, end: number): Promise<Answer> {
  const headers = response.headers;
  if (response.status === 206) {
    const first = headers.get("Content-Range")?.match(/^bytes (\d+)-/)?.[1];
    if (first === undefined || Number(first) === start) return answerOf(response);
  }
  // A server may answer 200 if the range covers all of the file.
  const isWholeFile = start === 0 && Number(headers.get("Content-Length") ?? Number.NaN) <= end;
  if (response.status === 200 && isWholeFile) return answerOf(response);
  await response.body?.cancel();
  if (response.status === 416) return { bytes: new Uint8Array() };
  throw new TunstoreError("io", response.ok ? NO_RANGES : `the server answered ${response.status}`);
}

/** Another origin's `ETag` and `Content-Range` are hidden unless it exposes them, so the reader can do without. */
async function answerOf(response: Response): Promise<Answer> {
  const headers = response.headers;
  const total = headers.get("Content-Range")?.match(/\/(\d+)$/)?.[1];
  return {
    bytes: new Uint8Array(await response.arrayBuffer()),
    fileSize: total === undefined ? undefined : Number(total),
    version: headers.get("ETag") ?? headers.get("Last-Modified") ?? undefined,
  };
}
