// The file as pages of 4,096 bytes, with a cache.
//
// The rest of the reader is written for one document, and simply awaits the bytes that it needs. Batching happens here.
// A page that is not cached joins the next *round*, which starts once every running fetch has come to a wait. The round
// merges neighbouring pages into one request, and wakes all its readers together. So a hundred fetches go in step, and
// take as many round trips as one.

import QuickLRU from "quick-lru";
import type { Span } from "../bytes.js";
import { changed, check } from "../error.js";
import type { Answer, Source } from "./source.js";

export const PAGE = 4096;
export const HEADER_BYTES = 64;
/** Opening a URL fetches the start of the file, where the first dictionary lies, and its end, where the directory lies. */
const HEAD_BYTES = 512 * 1024;
const TAIL_BYTES = 32 * 1024;
const MOST_PAGES_IN_A_REQUEST = 512;
const MOST_REMOTE_REQUESTS = 256;
const MOST_LOCAL_READS = 16;

type PagesByNumber = Map<number, Uint8Array>;

interface Round {
  wanted: number[];
  done: Promise<PagesByNumber>;
}

/** Resolves after all pending promise callbacks have run. A timer would be slowed down in a hidden tab. */
function nextTask(): Promise<void> {
  return new Promise((resume) => {
    const channel = new MessageChannel();
    channel.port1.onmessage = () => {
      channel.port1.close();
      resume();
    };
    channel.port2.postMessage(null);
  });
}

/** Ranges of pages that cover the wanted ones. A gap of one page costs less than another request. */
function mergeIntoRequests(wanted: number[]): Span[] {
  const requests: Span[] = [];
  for (const page of wanted.sort((a, b) => a - b)) {
    const last = requests.at(-1);
    if (last && page <= last.end + 1 && page - last.start < MOST_PAGES_IN_A_REQUEST) last.end = page + 1;
    else requests.push({ start: page, end: page + 1 });
  }
  return requests;
}

export class Pages {
  readonly source: Source;
  header: Uint8Array = new Uint8Array();
  size = 0;
  #version: string | undefined;
  readonly #cache: QuickLRU<number, Uint8Array>;
  readonly #underWay = new Map<number, Round>();
  #nextRound: Round | undefined;

  constructor(source: Source, cacheBytes: number) {
    this.source = source;
    // This cache holds up to twice its `maxSize`.
    this.#cache = new QuickLRU({ maxSize: Math.max(1, Math.floor(cacheBytes / PAGE / 2)) });
  }

  /** Makes the first reads. `sizeIn` checks the header, and gives the size of the file that it states. */
  async open(sizeIn: (header: Uint8Array) => number): Promise<void> {
    const headRead = this.source.read(0, this.source.isRemote ? HEAD_BYTES : PAGE);
    const [head, tail] = await Promise.all([headRead, this.source.readTail?.(TAIL_BYTES)]);
    this.header = head.bytes.slice(0, HEADER_BYTES);
    this.size = sizeIn(this.header);
    this.#version = head.version;
    const actualSize = head.fileSize ?? this.size;
    check(actualSize === this.size, `the file has ${actualSize} bytes, and should have ${this.size}`);
    this.#keep(0, head.bytes, new Map());
    if (tail && tail.fileSize === this.size && tail.version === head.version) {
      this.#keep(this.size - tail.bytes.length, tail.bytes, new Map());
    }
  }

  async get(page: number): Promise<Uint8Array> {
    const cached = this.#cache.get(page);
    if (cached) return cached;
    const fetched = await this.#roundOf(page).done;
    const bytes = fetched.get(page);
    check(bytes, "the file is cut short");
    return bytes;
  }

  /** Has a page fetched with the next round, as it will probably be needed in a later one. */
  prefetch(page: number): void {
    if (!this.#cache.get(page)) this.#roundOf(page);
  }

  /** Drops a page that failed its checksum, in case it was spoilt on its way here. */
  forget(page: number): void {
    this.#cache.delete(page);
  }

  /** Fails if the file now has another header, which holds a hash of all its content. */
  async confirmUnchanged(): Promise<void> {
    const now = await this.source.read(0, HEADER_BYTES);
    const isSame = this.header.every((byte, index) => byte === now.bytes[index]);
    if (!isSame || (now.fileSize ?? this.size) !== this.size) throw changed();
    this.#version = now.version;
  }

  #roundOf(page: number): Round {
    const known = this.#underWay.get(page);
    if (known) return known;
    if (!this.#nextRound) {
      const wanted: number[] = [];
      this.#nextRound = { wanted, done: this.#runRound(wanted) };
      // A round of prefetches alone has nobody to tell of its failure.
      this.#nextRound.done.catch(() => undefined);
    }
    this.#nextRound.wanted.push(page);
    this.#underWay.set(page, this.#nextRound);
    return this.#nextRound;
  }

  async #runRound(wanted: number[]): Promise<PagesByNumber> {
    await nextTask();
    this.#nextRound = undefined;
    try {
      const answers = await this.#readAll(mergeIntoRequests(wanted));
      const isSuspect = (answer: Answer): boolean => answer.version !== this.#version;
      if ([...answers.values()].some(isSuspect)) await this.confirmUnchanged();
      const fetched: PagesByNumber = new Map();
      for (const [start, answer] of answers) this.#keep(start, answer.bytes, fetched);
      return fetched;
    } finally {
      for (const page of wanted) this.#underWay.delete(page);
    }
  }

  /** The answers, by their places in the file. */
  async #readAll(requests: Span[]): Promise<Map<number, Answer>> {
    const answers = new Map<number, Answer>();
    const work = async (): Promise<void> => {
      for (let pages = requests.pop(); pages; pages = requests.pop()) {
        const start = pages.start * PAGE;
        answers.set(start, await this.source.read(start, Math.min(this.size, pages.end * PAGE)));
      }
    };
    const workers = Math.min(requests.length, this.source.isRemote ? MOST_REMOTE_REQUESTS : MOST_LOCAL_READS);
    await Promise.all(Array.from({ length: workers }, work));
    return answers;
  }

  /** Caches the whole pages among some bytes of the file. Each is a copy, so that it can be freed alone. */
  #keep(start: number, bytes: Uint8Array, fetched: PagesByNumber): void {
    for (let page = Math.ceil(start / PAGE); page * PAGE < this.size; page++) {
      const end = Math.min(this.size, (page + 1) * PAGE) - start;
      if (end > bytes.length) break;
      const copy = bytes.slice(page * PAGE - start, end);
      fetched.set(page, copy);
      this.#cache.set(page, copy);
    }
  }
}
