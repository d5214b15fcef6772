// "Header" in format-spec.md.

import { Cursor } from "../bytes.js";
import { check, TunstoreError } from "../error.js";
import { crc32, type Extent } from "./region.js";

const MAGIC = [0x89, 0x54, 0x55, 0x4e, 0x0d, 0x0a, 0x1a, 0x0a];
const NEWEST_VERSION = 4;

export interface Header {
  fileSize: number;
  directory: Extent;
  /** The hash of the content, in hexadecimal. */
  fingerprint: string;
}

/** The error for an archive that the command can turn into one that this reader knows. */
export function needsConversion(lacking: string): TunstoreError {
  const command = "tunstore build OLD.tun -o NEW.tun --codec phrase";
  return new TunstoreError("unsupported", `this reader lacks ${lacking}; convert the archive with \`${command}\``);
}

export function readHeader(bytes: Uint8Array): Header {
  if (!MAGIC.every((byte, index) => byte === bytes[index])) {
    throw new TunstoreError("not-an-archive", "this is not a tunstore archive");
  }
  const cursor = new Cursor(bytes);
  const checked = cursor.take(60);
  check(cursor.unsigned(4) === crc32(checked, 0), "the header fails its checksum");

  const fields = new Cursor(checked.subarray(MAGIC.length));
  const version = fields.unsigned(4);
  if (version > NEWEST_VERSION) {
    throw new TunstoreError("unsupported", `format version ${version} needs a newer release of this package`);
  }
  if (version < 2) throw needsConversion(`format version ${version}`);
  const salt = fields.unsigned(4);
  const payload = fields.unsigned(2);
  fields.take(2);
  const fileSize = fields.unsigned(8);
  const offset = fields.unsigned(8);
  const length = fields.unsigned(8);
  const fingerprint = Array.from(fields.take(16), (byte) => byte.toString(16).padStart(2, "0")).join("");
  return { fileSize, directory: { offset, length, salt, payload }, fingerprint };
}
