// What the page needs of its source of data. `source.js` here asks the server; the viewer's reads the archive itself.

export type Unit = "chars" | "bytes";

export interface Facts {
  documents: number;
  textBytes: number;
  fileBytes: number;
  codecs?: string[];
  /** Where the bytes of the file go. */
  sections?: Record<string, number>;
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
}

export interface Fields {
  textField: string;
  fields: Field[];
}

export interface HitPage {
  matches: { id: string; field: string; chars: number[] | null; snippet: string }[];
  next?: string | null;
}

/** The page shows the controls for an optional method only if its source has it. */
export interface Source {
  facts(): Promise<Facts>;
  ids(prefix: string, after?: string): Promise<IdPage>;
  /** Takes an id or an address. */
  position(name: string): Promise<Position>;
  fields(id: string): Promise<Fields>;
  read(id: string, field: string, unit: Unit, range: string): Promise<Uint8Array>;
  open?(place: string | File): Promise<void>;
  search?(query: Record<string, string>, after?: string): Promise<HitPage>;
  /** The bytes of each of a field's first codewords. */
  codewordLengths?(id: string, field: string): Promise<number[]>;
}
