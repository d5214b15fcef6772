// "Segments" in format-spec.md: from an ordinal to its row, and from there to its id and its values.

import { check } from "../error.js";
import type { SegmentRecord } from "../format/directory.js";
import { IdsByRow } from "../ids/by-row.js";
import type { Key } from "../ids/key.js";
import { RowSet } from "../index/set.js";
import type { Pages } from "../storage/pages.js";
import { Column } from "./column.js";
import { type Models, modelsIn } from "./models.js";

interface Segment {
  live: RowSet;
  columns: Column[];
  ids: IdsByRow;
}

/** Where one value of a document lies. */
export interface Place {
  column: Column;
  index: number;
}

export class Segments {
  readonly #pages: Pages;
  readonly #records: SegmentRecord[];
  readonly #opened = new Map<SegmentRecord, Segment>();
  readonly #models: Models;

  constructor(pages: Pages, records: SegmentRecord[]) {
    this.#pages = pages;
    this.#models = modelsIn(pages);
    this.#records = records;
  }

  async idAt(ordinal: number): Promise<Key> {
    const record = this.#recordOf(ordinal);
    const segment = this.#open(record);
    segment.ids.prefetch();
    return segment.ids.at(await this.#rowOf(record, ordinal));
  }

  /** The values that a document has, in the order of their fields; or with `field`, only that one's. */
  async placesOf(ordinal: number, field?: number): Promise<Place[]> {
    const record = this.#recordOf(ordinal);
    const columns = this.#open(record).columns.filter((column) => field === undefined || column.field === field);
    for (const column of columns) column.rows.prefetch();
    const row = await this.#rowOf(record, ordinal);
    const indexes = await Promise.all(columns.map((column) => column.rows.rank(row)));
    const places: Place[] = [];
    for (const [number, index] of indexes.entries()) {
      if (index !== undefined) places.push({ column: columns[number], index });
    }
    return places;
  }

  /** Whether any segment has JSON values in a field. It reads nothing. */
  hasJson(field: number): boolean {
    const isJsonOfField = (column: Column): boolean => column.field === field && column.isJson;
    return this.#records.some((record) => this.#open(record).columns.some(isJsonOfField));
  }

  /** The last segment whose first ordinal is at most this one. */
  #recordOf(ordinal: number): SegmentRecord {
    let low = 0;
    let high = this.#records.length;
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (this.#records[middle].firstOrdinal <= ordinal) low = middle;
      else high = middle;
    }
    return this.#records[low];
  }

  async #rowOf(record: SegmentRecord, ordinal: number): Promise<number> {
    const live = this.#open(record).live;
    const rank = ordinal - record.firstOrdinal;
    check(rank >= 0 && rank < live.sizeAmong(record.rows), "no segment holds a document");
    const row = await live.select(rank);
    check(row < record.rows, "a document lies outside its segment");
    return row;
  }

  #open(record: SegmentRecord): Segment {
    let segment = this.#opened.get(record);
    if (!segment) {
      const pages = this.#pages;
      const columns = record.columns.map((column) => new Column(pages, column, record.rows, this.#models));
      segment = { live: new RowSet(pages, record.live), columns, ids: new IdsByRow(pages, record) };
      this.#opened.set(record, segment);
    }
    return segment;
  }
}
