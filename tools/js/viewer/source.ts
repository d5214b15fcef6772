// The viewer's source of data: an archive that the browser reads itself. It takes the place of the server's `source.js`,
// and all the rest of the page is the server's own.

import type { Facts, Fields, IdPage, Opened, Position, Source, Unit } from "../../cli/src/serve/page/types.js";
import { type Archive, open, TunstoreError } from "../src/browser.js";
import { splitAddress } from "../src/read/address.js";

const PAGE_OF_IDS = 100;

let opened: Archive | undefined;

function current(): Archive {
  if (!opened) throw new Error("Give the URL of an archive, or drop a file here.");
  return opened;
}

function unknownId(name: string): Error {
  return new Error(`no document has the id ${JSON.stringify(name)}`);
}

/** Tells the page whether asking again may help. */
async function marked<T>(work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    throw error instanceof TunstoreError ? Object.assign(error, { mayPass: error.code === "io" }) : error;
  }
}

export const source: Source = {
  async open(place: string | File): Promise<Opened> {
    const archive = await marked(open(place)).catch((error) => {
      if (error.code !== "argument") throw error;
      throw new Error(
        "A URL begins with http:// or https://, and has no password in it. For a file on disk, choose it.",
      );
    });
    const use = (): void => {
      opened = archive;
    };
    return { fingerprint: archive.fingerprint, use };
  },

  async facts(): Promise<Facts> {
    const { length, textBytes, fileBytes } = current();
    return { documents: length, textBytes, fileBytes };
  },

  async ids(prefix: string, after?: string): Promise<IdPage> {
    const found = await marked(current().idsWithPrefix(prefix, { after, limit: PAGE_OF_IDS + 1 }));
    const ids = found.slice(0, PAGE_OF_IDS);
    return { ids, next: found.length > PAGE_OF_IDS ? ids[PAGE_OF_IDS - 1] : null };
  },

  async position(name: string): Promise<Position> {
    const archive = current();
    for (const id of [name, splitAddress(name)?.id]) {
      const ordinal = id === undefined ? undefined : await marked(archive.find(id));
      if (id === undefined || ordinal === undefined) continue;
      const [previous, next] = await marked(Promise.all([archive.idAt(ordinal - 1), archive.idAt(ordinal + 1)]));
      return { id, previous: previous ?? null, next: next ?? null };
    }
    throw unknownId(name);
  },

  async fields(id: string): Promise<Fields> {
    const fields = await marked(current().describeFields(id));
    if (!fields) throw unknownId(id);
    return { textField: current().textField, fields };
  },

  async read(id: string, field: string, unit: Unit, range: string): Promise<Uint8Array> {
    const bytes = await marked(current().getBytes(id, { field, [unit]: range }));
    if (bytes) return bytes;
    if ((await marked(current().fieldsOf(id)))?.includes(field)) return new TextEncoder().encode("null");
    throw new Error(`the document ${JSON.stringify(id)} has no field ${JSON.stringify(field)}`);
  },
};
