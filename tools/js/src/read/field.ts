// The value that a document has at a path.

import { decodeUtf8 } from "../bytes.js";
import { type Path, readingsOf } from "../field/path.js";
import { findMember } from "../field/walk.js";
import { cutPassage, type Passage } from "./passage.js";
import type { Place, Segments } from "./segments.js";

/** A field that a path can lead to or into, with the first step that is left. */
export interface Route {
  field: number;
  first: number;
}

export function routesOf(path: Path, fields: readonly string[]): Route[] {
  const routes = readingsOf(path).map(({ field, first }) => ({ field: fields.indexOf(field), first }));
  return routes.filter(({ field }) => field >= 0);
}

/** A value or a passage of it, or undefined if the value is JSON's `null`. */
export async function readUnlessNull({ column, index }: Place, passage?: Passage): Promise<Uint8Array | undefined> {
  if (!column.isJson) return column.read(index, passage);
  const whole = await column.read(index);
  if (decodeUtf8(whole) === "null") return undefined;
  return passage ? column.read(index, passage) : whole;
}

/** The value at the end of the first route that leads anywhere, or a passage of it. It is undefined for `null` too. */
export async function readPath(
  segments: Segments,
  ordinal: number,
  path: Path,
  routes: Route[],
  passage?: Passage,
): Promise<Uint8Array | undefined> {
  for (const { field, first } of routes) {
    const place = (await segments.placesOf(ordinal, field)).at(0);
    if (place && first === path.steps.length) return readUnlessNull(place, passage);
    if (!place?.column.isJson) continue;
    const member = findMember(decodeUtf8(await place.column.read(place.index)) ?? "", path, first);
    if (!member) continue;
    if (member.isNull) return undefined;
    const bytes = new TextEncoder().encode(member.text);
    return passage ? cutPassage(bytes, 0, passage) : bytes;
  }
  return undefined;
}
