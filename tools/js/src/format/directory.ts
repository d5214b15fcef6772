// The records of "Directory", "Segments", "Maps" and "Pools" in format-spec.md, as plain data.

import { Cursor, decodeUtf8 } from "../bytes.js";
import { check, TunstoreError } from "../error.js";
import { needsConversion } from "./header.js";
import { type Extent, readExtent } from "./region.js";

/** The codecs by their numbers, from 1. This reader has those up to `phrase-lz`, and `phrase-huffman`. */
const CODECS = [
  "tunstall",
  "stt",
  "dync",
  "lzw-frozen",
  "phrase",
  "phrase-lz",
  "markov",
  "lzss",
  "lzw",
  "eah",
  "phrase-huffman",
];
const PHRASE_LZ = 6;
const PHRASE_HUFFMAN = 11;
const NO_MODEL = 0xffffffff;
const MOST_ROWS = 2 ** 20;
const MOST_BLOCK_BYTES = 2 ** 26;
const SET_FORMS = ["listed", "inverted", "bitmap"] as const;
const MAP_KINDS = ["repeats", "spans", "numbers", "lower-hex", "upper-hex", "patterns"] as const;
const FEATURES = ["pools", "uneven-lines", "patterns"];
/** In place of a width: each line of the map has its own. */
export const UNEVEN = 255;
const VERSION_3_MARK = [0x01, 0xff];
const FEATURES_MARK = [0x01, 0xfe];

export interface SetRecord {
  count: number;
  form: (typeof SET_FORMS)[number];
  extent: Extent;
}

export interface ModelRecord {
  codec: string;
  bits: number;
  hasMarks: boolean;
  hasFrames: boolean;
  /** The most bytes of text in a block or a frame; 0 for a table codec. */
  blockBytes: number;
  data: Extent;
}

export interface MapRecord {
  kind: (typeof MAP_KINDS)[number];
  tagBits: number;
  lengthBits: number;
  detail: number;
  base: bigint;
  baseSize: number;
  width: number;
  first: number;
  step: number;
  lines: Extent;
}

export interface PoolRecord {
  /** Its own dictionary, or else the column's. Undefined for text that is stored as it is. */
  model: ModelRecord | undefined;
  stride: number;
  checkpoints: Extent;
  codes: Extent;
  listEnds: Extent;
  lists: Extent;
}

export interface ColumnRecord {
  field: number;
  /** Undefined for text that is stored as it is. */
  model: ModelRecord | undefined;
  isJson: boolean;
  hasMap: boolean;
  map?: MapRecord;
  hasPool: boolean;
  pool?: PoolRecord;
  stride: number;
  rows: SetRecord;
  notUtf8: SetRecord;
  offsets: Extent;
  checkpoints: Extent;
  codes: Extent;
}

export interface SegmentRecord {
  firstOrdinal: number;
  rows: number;
  columnCount: number;
  columns: ColumnRecord[];
  live: SetRecord;
  firstNumber: bigint;
  groups: Extent;
  entries: Extent;
}

export interface IndexRecord {
  firstNumber: bigint;
  singles: number;
  table: Extent;
  order: Extent;
  samples: Extent;
  stems: Extent;
  runs: Extent;
  slots: Extent;
}

export interface Name {
  text: string;
  /** How many of its dots part the keys of a nested record. */
  depth: number;
}

export interface Directory {
  documents: number;
  textBytes: number;
  index: IndexRecord;
  models: ModelRecord[];
  segments: SegmentRecord[];
  idName: Name;
  /** The main text's name comes first. */
  fieldNames: Name[];
}

function readSet(cursor: Cursor): SetRecord {
  const count = cursor.unsigned(4);
  const form = SET_FORMS[cursor.unsigned(1)];
  check(form && count <= MOST_ROWS, "a set of rows is malformed");
  return { count, form, extent: readExtent(cursor) };
}

function readIndex(cursor: Cursor): IndexRecord {
  return {
    firstNumber: cursor.big(8),
    singles: cursor.unsigned(8),
    table: readExtent(cursor),
    order: readExtent(cursor),
    samples: readExtent(cursor),
    stems: readExtent(cursor),
    runs: readExtent(cursor),
    slots: readExtent(cursor),
  };
}

function readModel(cursor: Cursor): ModelRecord {
  const number = cursor.unsigned(2);
  const codec = CODECS[number - 1];
  const hasFrames = number === PHRASE_HUFFMAN;
  if (!codec || (number > PHRASE_LZ && !hasFrames)) throw needsConversion(`the codec ${codec ?? number}`);
  const bits = cursor.unsigned(1);
  const variant = cursor.unsigned(1);
  const blockBytes = cursor.unsigned(4);
  cursor.take(4);
  const hasBlocks = number === PHRASE_LZ;
  check((hasFrames ? bits === 0 : bits >= 9 && bits <= 20) && variant <= Number(hasBlocks), "a model is malformed");
  check(
    (hasBlocks || hasFrames) === blockBytes > 0 && blockBytes <= MOST_BLOCK_BYTES,
    "a model has a wrong block size",
  );
  return { codec, bits, hasMarks: variant === 1, hasFrames, blockBytes, data: readExtent(cursor) };
}

function readSegment(cursor: Cursor): SegmentRecord {
  const firstOrdinal = cursor.unsigned(8);
  const rows = cursor.unsigned(4);
  check(rows <= MOST_ROWS, "a segment has too many rows");
  const columnCount = cursor.unsigned(4);
  cursor.take(1);
  return {
    firstOrdinal,
    rows,
    columnCount,
    columns: [],
    live: readSet(cursor),
    firstNumber: cursor.big(8),
    groups: readExtent(cursor),
    entries: readExtent(cursor),
  };
}

function readColumn(cursor: Cursor, models: ModelRecord[]): ColumnRecord {
  const field = cursor.unsigned(4);
  const model = cursor.unsigned(4);
  check(model === NO_MODEL || model < models.length, "a column names no model");
  const flags = cursor.unsigned(1);
  cursor.take(1);
  return {
    field,
    model: models[model],
    isJson: (flags & 1) !== 0,
    hasMap: (flags & 2) !== 0,
    hasPool: (flags & 4) !== 0,
    stride: cursor.unsigned(2),
    rows: readSet(cursor),
    notUtf8: readSet(cursor),
    offsets: readExtent(cursor),
    checkpoints: readExtent(cursor),
    codes: readExtent(cursor),
  };
}

function readMap(cursor: Cursor): MapRecord {
  const kind = MAP_KINDS[cursor.unsigned(1) - 1];
  if (!kind) throw new TunstoreError("unsupported", "a kind of map needs a newer release of this package");
  const map = {
    kind,
    tagBits: cursor.unsigned(1),
    lengthBits: cursor.unsigned(1),
    detail: cursor.unsigned(4),
    base: cursor.big(8),
    baseSize: cursor.unsigned(1),
    width: cursor.unsigned(1),
    first: cursor.unsigned(2),
    step: cursor.unsigned(2),
    lines: readExtent(cursor),
  };
  cursor.take(12);
  check(
    map.tagBits <= 8 && map.lengthBits <= 31 && map.baseSize <= 8 && (map.width <= 64 || map.width === UNEVEN),
    "a map is malformed",
  );
  return map;
}

function readPool(cursor: Cursor, column: ColumnRecord): PoolRecord {
  const bits = cursor.unsigned(1);
  const stride = cursor.unsigned(2);
  const data = readExtent(cursor);
  const hasDictionary = data.length > 0;
  check(!hasDictionary || (bits >= 9 && bits <= 20), "a pool is malformed");
  check(!column.map || (column.map.kind === "repeats" && column.map.tagBits === 0), "a pool has a wrong map");
  const pool = {
    model: hasDictionary
      ? { codec: "phrase", bits, hasMarks: false, hasFrames: false, blockBytes: 0, data }
      : column.model,
    stride,
    checkpoints: readExtent(cursor),
    codes: readExtent(cursor),
    listEnds: readExtent(cursor),
    lists: readExtent(cursor),
  };
  cursor.take(8);
  return pool;
}

/** Reads the list of features, or the mark that may stand in its place. */
function checkFeatures(cursor: Cursor, columns: ColumnRecord[]): void {
  const needsMark = columns.some((column) => column.hasMap || column.rows.form === "bitmap");
  if (!cursor.skipIfNext(FEATURES_MARK)) {
    check(!needsMark || cursor.skipIfNext(VERSION_3_MARK), "the mark of version 3 is missing");
    return;
  }
  for (let left = cursor.varint(); left > 0; left--) {
    const name = decodeUtf8(cursor.string());
    check(name !== undefined, "a feature's name is not UTF-8");
    if (!FEATURES.includes(name)) {
      throw new TunstoreError(
        "unsupported",
        `the feature ${JSON.stringify(name)} needs a newer release of this package`,
      );
    }
  }
}

function readName(cursor: Cursor): Name {
  const text = decodeUtf8(cursor.string());
  check(text !== undefined, "a name is not UTF-8");
  return { text, depth: cursor.unsigned(1) };
}

export function readDirectory(bytes: Uint8Array): Directory {
  const cursor = new Cursor(bytes);
  const documents = cursor.unsigned(8);
  const textBytes = Number(cursor.big(8));
  const modelCount = cursor.unsigned(4);
  const segmentCount = cursor.unsigned(4);
  const index = readIndex(cursor);
  const models: ModelRecord[] = [];
  while (models.length < modelCount) models.push(readModel(cursor));
  const segments: SegmentRecord[] = [];
  while (segments.length < segmentCount) segments.push(readSegment(cursor));
  for (const segment of segments) {
    while (segment.columns.length < segment.columnCount) segment.columns.push(readColumn(cursor, models));
  }

  const columns = segments.flatMap((segment) => segment.columns);
  checkFeatures(cursor, columns);
  for (const column of columns) {
    if (column.hasMap) column.map = readMap(cursor);
  }
  for (const column of columns) {
    if (column.hasPool) column.pool = readPool(cursor, column);
  }

  const idName = readName(cursor);
  const fieldNames = [readName(cursor)];
  while (cursor.remaining > 0) fieldNames.push(readName(cursor));
  for (const column of columns) check(column.field < fieldNames.length, "a column names no field");
  check(documents <= segmentCount * MOST_ROWS && index.singles <= documents, "the count of documents is wrong");
  return { documents, textBytes, index, models, segments, idName, fieldNames };
}
