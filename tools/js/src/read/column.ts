// One field's values in one segment: from a value's index, through the map if there is one, to its bytes.

import { Cursor, concat, decodeUtf8, encodeUtf8, type Span } from "../bytes.js";
import { check, TunstoreError } from "../error.js";
import type { ColumnRecord, MapRecord } from "../format/directory.js";
import { Region } from "../format/region.js";
import { type Entry, entryAt, spellHash, spellNumber, spellPattern } from "../index/map.js";
import { prefetchSpilled, spanAt } from "../index/sequence.js";
import { RowSet } from "../index/set.js";
import type { Pages } from "../storage/pages.js";
import type { Models } from "./models.js";
import { openText } from "./open-text.js";
import { cutPassage, isLong, type Passage, readPassage } from "./passage.js";
import { Pool } from "./pool.js";
import type { StoredText } from "./text.js";

const FEW_OFFSET_BYTES = 64 * 1024;
const MOST_EDGE_BYTES = 64 * 1024;

/** A value is its pieces, one after another. A span is still to be decoded. */
type Piece = Span | Uint8Array;

function hasNoCharacters(): TunstoreError {
  return new TunstoreError("passage", "the value is not UTF-8, so it has no characters; give a range of bytes");
}

export class Column {
  readonly field: number;
  readonly isJson: boolean;
  readonly rows: RowSet;
  readonly #valueCount: number;
  readonly #map: { record: MapRecord; lines: Region } | undefined;
  readonly #notUtf8: RowSet;
  readonly #offsets: Region;
  readonly #codes: Region;
  readonly #text: StoredText;
  readonly #pool: Pool | undefined;

  constructor(pages: Pages, record: ColumnRecord, segmentRows: number, models: Models) {
    this.field = record.field;
    this.isJson = record.isJson;
    this.rows = new RowSet(pages, record.rows);
    this.#valueCount = this.rows.sizeAmong(segmentRows);
    this.#map = record.map && { record: record.map, lines: new Region(pages, record.map.lines) };
    this.#notUtf8 = new RowSet(pages, record.notUtf8);
    this.#offsets = new Region(pages, record.offsets);
    this.#codes = new Region(pages, record.codes);
    this.#text = openText(pages, record, models, true);
    this.#pool = record.pool && new Pool(pages, record.pool, models);
  }

  /** A value, or a passage of it. The caller owns the bytes. */
  async read(index: number, passage?: Passage): Promise<Uint8Array> {
    check(index < this.#valueCount, "a row has no value");
    this.#text.prefetch();
    if (passage?.unit === "chars") this.#notUtf8.prefetch();
    if (this.#pool) return this.#readWithPool(this.#pool, index, passage);
    return this.#readPieces(index, await this.#piecesOf(index), passage);
  }

  async #readWithPool(pool: Pool, index: number, passage?: Passage): Promise<Uint8Array> {
    pool.prefetch();
    const sequences = [this.#offsets, pool.listEnds];
    let stored = index;
    if (this.#map) {
      for (const sequence of sequences) sequence.prefetchIfWithin(FEW_OFFSET_BYTES);
      stored = Number((await entryAt(this.#map.record, this.#map.lines, index)).body);
    } else {
      for (const sequence of sequences) prefetchSpilled(sequence, this.#valueCount);
    }
    const [span, list] = await Promise.all(sequences.map((sequence) => spanAt(sequence, stored)));
    if (list.start === list.end) return this.#readPieces(index, [span], passage);
    const own = { text: this.#text, span };
    if (!passage) return pool.read(own, list);
    await this.#checkUnit(index, passage);
    return pool.readPassage(own, list, passage);
  }

  async #readPieces(index: number, pieces: Piece[], passage?: Passage): Promise<Uint8Array> {
    const first = pieces[0];
    if (passage && pieces.length === 1 && !(first instanceof Uint8Array) && isLong(this.#text, first)) {
      await this.#checkUnit(index, passage);
      return readPassage(this.#text, first, passage, this.#map?.record.kind === "spans");
    }

    const decoding = pieces.map((piece) => (piece instanceof Uint8Array ? piece : this.#text.read(piece)));
    const parts = await Promise.all(decoding);
    const whole = parts.length === 1 ? parts[0] : concat(parts);
    if (!passage) return whole;
    if (passage.unit === "chars" && decodeUtf8(whole) === undefined) throw hasNoCharacters();
    return cutPassage(whole, 0, passage);
  }

  /** For a value that is not decoded whole. */
  async #checkUnit(index: number, passage: Passage): Promise<void> {
    if (passage.unit === "chars" && (await this.#notUtf8.rank(index)) !== undefined) throw hasNoCharacters();
  }

  async #piecesOf(index: number): Promise<Piece[]> {
    if (!this.#map) {
      prefetchSpilled(this.#offsets, this.#valueCount);
      return [await spanAt(this.#offsets, index)];
    }
    const { record, lines } = this.#map;
    this.#offsets.prefetchIfWithin(FEW_OFFSET_BYTES);
    const entry = await entryAt(record, lines, index);
    switch (record.kind) {
      case "repeats":
        return this.#piecesOfRepeat(entry);
      case "spans":
        return this.#piecesOfWindow(entry, record.lengthBits);
      case "numbers":
        return [encodeUtf8(spellNumber(record, entry))];
      case "patterns":
        return [await spellPattern(this.#offsets, entry)];
      default:
        return [encodeUtf8(await spellHash(record, this.#codes, index, entry))];
    }
  }

  #piecesOfRepeat({ tag, body }: Entry): Promise<Piece[]> {
    const stored = Number(body);
    const indexes = tag === 0 ? [stored] : [stored - tag, stored];
    return Promise.all(indexes.map((index) => spanAt(this.#offsets, index)));
  }

  async #piecesOfWindow({ tag, body }: Entry, lengthBits: number): Promise<Piece[]> {
    const length = Number(BigInt.asUintN(lengthBits, body));
    const start = Number(BigInt.asUintN(31, body >> BigInt(lengthBits)));
    const span = { start, end: start + length };
    if (tag === 0) return [span];
    check(this.#offsets.length <= MOST_EDGE_BYTES, "the edges are too long");
    const edges = new Cursor(await this.#offsets.read(0, this.#offsets.length));
    for (let skipped = 0; skipped < 2 * (tag - 1); skipped++) edges.string();
    return [edges.string(), span, edges.string()];
  }
}
