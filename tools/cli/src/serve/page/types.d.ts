// What the page needs of its source of data. `source.js` here asks the server; the viewer's reads the archive itself.

export type Unit = "chars" | "bytes";

/** What a source throws. */
export interface Failure extends Error {
  /** Asking again may succeed, as after a fault of the network. */
  mayPass?: boolean;
  needsToken?: boolean;
}

export interface Facts {
  documents: number;
  textBytes: number;
  fileBytes: number;
  codecs?: string[];
  /** Where the bytes of the file go. */
  sections?: Record<string, number>;
  /** The fields that can be searched, the main text first; and those that have lists or objects, in some or all documents. */
  fields?: string[];
  jsonFields?: { name: string; all: boolean }[];
}

export interface IdPage {
  ids: string[];
  /** The id to go on after, if there are more. */
  next: string | null;
}

/** The stored id that a name leads to, and the ids before and after it in stored order. */
export interface Position {
  id: string;
  previous: string | null;
  next: string | null;
}

export interface Field {
  name: string;
  bytes?: number;
  json?: boolean;
}

export interface Fields {
  textField: string;
  fields: Field[];
}

export interface Query {
  pattern: string;
  isRegex: boolean;
  ignoresCase: boolean;
  field: string;
  conditions: string[];
}

export interface Hit {
  id: string;
  field: string;
  chars: number[] | null;
  snippet: string;
}

export interface HitPage {
  matches: Hit[];
  next?: string | null;
  /** What the reader should know, if the search could miss a match. */
  note?: string;
}

/** A hit's match with the text on each side, and the title of its document. */
export interface Excerpt {
  before: string;
  match: string;
  after: string;
  title?: string;
}

/** An archive that has been opened. The source reads from it only after `use`, as another may have been chosen meanwhile. */
export interface Opened {
  fingerprint: string;
  use(): void;
}

/** The page shows the controls for an optional method only if its source has it. */
export interface Source {
  facts(): Promise<Facts>;
  ids(prefix: string, after: string | undefined, conditions: string[]): Promise<IdPage>;
  /** Takes an id or an address. */
  position(name: string): Promise<Position>;
  fields(id: string): Promise<Fields>;
  read(id: string, field: string, unit: Unit, range: string): Promise<Uint8Array>;
  open?(place: string | File): Promise<Opened>;
  search?(query: Query, after?: string): Promise<HitPage>;
  excerpts?(hits: Hit[], margin: number, titleField?: string): Promise<(Excerpt | undefined)[]>;
  /** The bytes of each of a field's first codewords. */
  codewordLengths?(id: string, field: string): Promise<number[]>;
}
