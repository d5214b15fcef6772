// An open archive: the calls that users make.

import { decodeUtf8 } from "./bytes.js";
import { TunstoreError } from "./error.js";
import { parsePath } from "./field/path.js";
import { type Directory, readDirectory } from "./format/directory.js";
import { readHeader } from "./format/header.js";
import { Region } from "./format/region.js";
import { IdIndex } from "./ids/id-index.js";
import { idOfKey, keyOfId } from "./ids/key.js";
import { type Fragment, parseFragment, splitAddress } from "./read/address.js";
import { readPath, readUnlessNull, routesOf } from "./read/field.js";
import { type Passage, parsePassage } from "./read/passage.js";
import { insertField, type StoredRecord, toValue } from "./read/record.js";
import { type Place, Segments } from "./read/segments.js";
import type { HttpOptions } from "./storage/http.js";
import { Pages } from "./storage/pages.js";
import type { Source } from "./storage/source.js";

const DEFAULT_CACHE_BYTES = 32 * 1024 * 1024;
/** How many fetches of a batch are under way at once. */
const AT_ONCE = 1024;

export interface OpenOptions extends HttpOptions {
  /** The most bytes of the file to keep in memory. The default is 32 MiB. */
  cacheBytes?: number;
}

export interface GetOptions {
  /** A field, or a path such as `messages[3].content`, to read in place of the main text. */
  field?: string;
  /** A range of code points such as `"100..400"`, for a name that is a plain id. */
  chars?: string;
  /** The same in bytes. */
  bytes?: string;
}

export interface ListOptions {
  /** The most ids to give. By default there is no limit. */
  limit?: number;
  /** Gives only the ids after this one, to go on from an earlier list. */
  after?: string;
}

interface Located extends Fragment {
  ordinal: number;
}

/** Puts the name of a file or of an address before an error's message. */
function named(name: string, error: unknown): unknown {
  if (!(error instanceof TunstoreError)) return error;
  return new TunstoreError(error.code, `${name}: ${error.message}`, error.cause);
}

function requireString(name: unknown): void {
  if (typeof name !== "string") throw new TunstoreError("argument", `an id is a string, and ${String(name)} is not`);
}

function passageIn({ chars, bytes }: GetOptions): Passage | undefined {
  if (chars !== undefined && bytes !== undefined) throw new TunstoreError("argument", "give chars or bytes, not both");
  if (chars !== undefined) return parsePassage("chars", chars);
  return bytes === undefined ? undefined : parsePassage("bytes", bytes);
}

/** An open archive. It holds nothing that must be closed. Calls that run at the same time share their requests. */
export class Archive {
  /** The number of documents. */
  readonly length: number;
  /** The name that the id has in a record. */
  readonly idField: string;
  /** The name of the main text. */
  readonly textField: string;
  /** The name of every field, the main text's first. */
  readonly fields: readonly string[];
  /** The bytes of all the documents' fields, before compression. */
  readonly textBytes: number;
  /** The size of the file. */
  readonly fileBytes: number;
  readonly #pages: Pages;
  readonly #directory: Directory;
  readonly #segments: Segments;
  readonly #index: IdIndex;

  private constructor(pages: Pages, directory: Directory) {
    this.length = directory.documents;
    this.idField = directory.idName.text;
    this.fields = directory.fieldNames.map((name) => name.text);
    this.textField = this.fields[0];
    this.textBytes = directory.textBytes;
    this.fileBytes = pages.size;
    this.#pages = pages;
    this.#directory = directory;
    this.#segments = new Segments(pages, directory.segments);
    this.#index = new IdIndex(pages, directory, (ordinal) => this.#segments.idAt(ordinal));
  }

  /** @internal */
  static async open(source: Source, options: OpenOptions): Promise<Archive> {
    try {
      const pages = new Pages(source, options.cacheBytes ?? DEFAULT_CACHE_BYTES);
      await pages.open((header) => readHeader(header).fileSize);
      const region = new Region(pages, readHeader(pages.header).directory);
      return new Archive(pages, readDirectory(await region.read(0, region.length)));
    } catch (error) {
      throw named(source.name, error);
    }
  }

  /**
   * The text of a document, or of a part if the name is an address such as `doc7#chars=100..400` or `doc7#field=title`.
   * It is undefined if no document has the id, or if a field was named and the document has none or `null` there.
   */
  get(name: string, options: GetOptions = {}): Promise<string | undefined> {
    return this.#explained(() => this.#readText(name, options));
  }

  /** As `get`, for bytes that need not be UTF-8. */
  getBytes(name: string, options: GetOptions = {}): Promise<Uint8Array | undefined> {
    return this.#explained(() => this.#readBytes(name, options));
  }

  /** As `get` for each name, in as many round trips as one takes. */
  getMany(names: Iterable<string>, options: GetOptions = {}): Promise<(string | undefined)[]> {
    return this.#explained(async () => {
      if (typeof names === "string") throw new TunstoreError("argument", "getMany takes a list of ids, not one");
      const all = [...names];
      const texts: (string | undefined)[] = [];
      for (let start = 0; start < all.length; start += AT_ONCE) {
        const reads = all.slice(start, start + AT_ONCE).map((name) => this.#readText(name, options));
        texts.push(...(await Promise.all(reads)));
      }
      return texts;
    });
  }

  /** A document's id and all its fields, in the shape that it had in the input. */
  record(id: string): Promise<StoredRecord | undefined> {
    return this.#explained(async () => {
      const places = await this.#placesOf(id);
      if (!places) return undefined;
      const values = await Promise.all(places.map(({ column, index }) => column.read(index)));
      const record: StoredRecord = {};
      insertField(record, this.#directory.idName, id);
      for (const [number, { column }] of places.entries()) {
        insertField(record, this.#directory.fieldNames[column.field], toValue(values[number], column.isJson));
      }
      return record;
    });
  }

  /** The names of the fields that a document has. It reads none of their text. */
  async fieldsOf(id: string): Promise<string[] | undefined> {
    return (await this.describeFields(id))?.map(({ name }) => name);
  }

  /** @internal As `fieldsOf`, with whether each is JSON. */
  describeFields(id: string): Promise<{ name: string; json: boolean }[] | undefined> {
    return this.#explained(async () => {
      const places = await this.#placesOf(id);
      return places?.map(({ column }) => ({ name: this.fields[column.field], json: column.isJson }));
    });
  }

  /** @internal */
  get fingerprint(): string {
    return readHeader(this.#pages.header).fingerprint;
  }

  /** A document's ordinal, which is its place in stored order, counted from 0. */
  find(id: string): Promise<number | undefined> {
    return this.#explained(() => this.#find(id));
  }

  /** The id at an ordinal, or undefined if there is no such document. */
  idAt(ordinal: number): Promise<string | undefined> {
    return this.#explained(async () => {
      if (!Number.isInteger(ordinal)) throw new TunstoreError("argument", `${ordinal} is not an ordinal`);
      if (ordinal < 0 || ordinal >= this.length) return undefined;
      return idOfKey(await this.#segments.idAt(ordinal));
    });
  }

  /** The ids that begin with a prefix, in the order of their UTF-8 bytes. */
  idsWithPrefix(prefix: string, { limit = Number.POSITIVE_INFINITY, after }: ListOptions = {}): Promise<string[]> {
    return this.#explained(async () => {
      requireString(prefix);
      if (!(limit >= 0)) throw new TunstoreError("argument", `${limit} is not a limit`);
      const ids: string[] = [];
      if (limit < 1) return ids;
      const prefixKey = keyOfId(prefix);
      // The least key that comes after another is that one and a zero.
      const afterKey = after === undefined ? "" : `${keyOfId(after)}\0`;
      let bound = prefixKey;
      if (afterKey > bound) bound = afterKey;
      for await (const key of this.#index.sorted(bound, prefixKey)) {
        ids.push(idOfKey(key));
        if (ids.length + 1 > limit) break;
      }
      return ids;
    });
  }

  /** Names the file in an error. What looks like damage may be another file at the same place, so that is checked. */
  async #explained<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      let cause = error;
      if (error instanceof TunstoreError && error.code === "damaged") {
        await this.#pages.confirmUnchanged().catch((reason) => {
          cause = reason;
        });
      }
      throw named(this.#pages.source.name, cause);
    }
  }

  async #find(id: string): Promise<number | undefined> {
    requireString(id);
    return this.#index.find(keyOfId(id));
  }

  async #placesOf(id: string): Promise<Place[] | undefined> {
    const ordinal = await this.#find(id);
    return ordinal === undefined ? undefined : this.#segments.placesOf(ordinal);
  }

  /** A stored id goes before an address of the same spelling. */
  async #locate(name: string, options: GetOptions): Promise<Located | undefined> {
    requireString(name);
    const given = passageIn(options);
    const address = splitAddress(name);
    const [asId, asAddress] = await Promise.all([this.#find(name), address && this.#find(address.id)]);
    if (asId !== undefined) return { ordinal: asId, field: options.field, passage: given };
    if (!address) return undefined;
    const { field = options.field, passage } = parseFragment(address.fragment);
    if (given && passage)
      throw new TunstoreError("passage", "the address has a range of its own, so it takes no other");
    if (field !== (options.field ?? field)) {
      throw new TunstoreError("passage", "the address has a field of its own, so it takes no other");
    }
    return asAddress === undefined ? undefined : { ordinal: asAddress, field, passage: passage ?? given };
  }

  /** So that a mistyped name does not pass for an absent field. */
  #checkField(name: string): void {
    const path = parsePath(name);
    const routes = routesOf(path, this.fields);
    if (routes.some(({ field, first }) => first === path.steps.length || this.#segments.hasJson(field))) return;
    const known = JSON.stringify(this.fields);
    throw new TunstoreError("argument", `there is no field ${JSON.stringify(name)}; there are ${known}`);
  }

  async #readBytes(name: string, options: GetOptions): Promise<Uint8Array | undefined> {
    if (options.field !== undefined) this.#checkField(options.field);
    try {
      const found = await this.#locate(name, options);
      if (!found) return undefined;
      if (found.field !== undefined) {
        const path = parsePath(found.field);
        return await readPath(this.#segments, found.ordinal, path, routesOf(path, this.fields), found.passage);
      }
      const place = (await this.#segments.placesOf(found.ordinal, 0)).at(0);
      // A main text that is absent or null is empty, and so is any passage of it.
      return (place && (await readUnlessNull(place, found.passage))) ?? new Uint8Array();
    } catch (error) {
      throw error instanceof TunstoreError && error.code === "passage" ? named(JSON.stringify(name), error) : error;
    }
  }

  async #readText(name: string, options: GetOptions): Promise<string | undefined> {
    const bytes = await this.#readBytes(name, options);
    if (!bytes) return undefined;
    const text = decodeUtf8(bytes);
    if (text !== undefined) return text;
    throw new TunstoreError("not-text", `${JSON.stringify(name)} is not UTF-8 text; read it with getBytes`);
  }
}
