// "By id" in format-spec.md: from an id to its ordinal, and the ids in order.

import { check } from "../error.js";
import type { Directory } from "../format/directory.js";
import type { Pages } from "../storage/pages.js";
import { type Key, splitNumber } from "./key.js";
import { findInRuns, type RunList, Stems, sortedStreams } from "./runs.js";
import { Singles } from "./singles.js";

/** A stream of ids in order, with its first id taken. */
interface OpenStream {
  key: Key;
  rest: AsyncGenerator<Key, void>;
}

/** Takes a stream's next id, and puts the stream among the others so that the least id is last. */
async function advance(streams: OpenStream[], rest: AsyncGenerator<Key, void>): Promise<void> {
  const next = await rest.next();
  if (next.done) return;
  let place = streams.length;
  while (place > 0 && streams[place - 1].key < next.value) place--;
  streams.splice(place, 0, { key: next.value, rest });
}

export class IdIndex {
  readonly #documents: number;
  readonly #singles: Singles;
  readonly #stems: Stems;
  /** If the ids are just consecutive numbers: the one run that they make, which the file does not store. */
  readonly #numbers: RunList | undefined;

  constructor(pages: Pages, directory: Directory, idAt: (ordinal: number) => Promise<Key>) {
    const { index, documents } = directory;
    this.#documents = documents;
    this.#singles = new Singles(pages, directory, idAt);
    this.#stems = new Stems(pages, index);
    if (index.singles === 0 && index.runs.length === 0) {
      const run = { firstNumber: index.firstNumber, firstOrdinal: 0, count: BigInt(documents), width: 1 };
      this.#numbers = { stem: "", length: 1, at: async () => run };
    }
  }

  async find(key: Key): Promise<number | undefined> {
    // An id is in one of the two. Looking in both at once costs less than a round trip.
    const [inRun, single] = await Promise.all([this.#findInRuns(key), this.#singles.find(key)]);
    check(inRun === undefined || inRun < this.#documents, "an id leads past the last document");
    return inRun ?? single;
  }

  /** The ids that are not less than `bound` and begin with `prefix`, in order. */
  async *sorted(bound: Key, prefix: Key): AsyncGenerator<Key, void> {
    const streams: OpenStream[] = [];
    const stems = this.#stemsFrom(bound);
    const [, firstStem] = await Promise.all([advance(streams, this.#singles.from(bound)), stems.next()]);
    let waiting = firstStem.value;
    for (let count = 1; ; count++) {
      // All of a stem's ids come after the stem, so it waits until the others have got that far.
      while (waiting && (streams.length === 0 || waiting.stem < streams[streams.length - 1].key)) {
        if (waiting.stem > prefix && !waiting.stem.startsWith(prefix)) break;
        for (const stream of await sortedStreams(waiting, bound)) await advance(streams, stream);
        waiting = (await stems.next()).value;
      }
      const least = streams.pop();
      if (!least?.key.startsWith(prefix)) return;
      check(count <= this.#documents, "there are more ids than documents");
      yield least.key;
      await advance(streams, least.rest);
    }
  }

  async #findInRuns(key: Key): Promise<number | undefined> {
    const id = splitNumber(key);
    if (!id) return undefined;
    const runs = this.#numbers ?? (await this.#stems.runsOf(id.stem));
    return runs?.stem === id.stem ? findInRuns(runs, id) : undefined;
  }

  async *#stemsFrom(bound: Key): AsyncGenerator<RunList, void> {
    if (this.#numbers) yield this.#numbers;
    else yield* this.#stems.from(bound);
  }
}
