/** What went wrong, for a program to act on. The error's message says it for a person. */
export type ErrorCode =
  /** The file or the server could not be read. */
  | "io"
  | "not-an-archive"
  /** The archive has a format version or a codec that this reader lacks. */
  | "unsupported"
  /** A part of the archive fails its checksum or contradicts the rest. Other documents may still be read. */
  | "damaged"
  /** The file was replaced while it was open. Open it again. */
  | "changed"
  /** The range of a passage is malformed, or starts past the end of its text. */
  | "passage"
  /** The bytes are not UTF-8, so they make no string. */
  | "not-text"
  | "argument";

/** Every failure of this package. */
export class TunstoreError extends Error {
  override readonly name = "TunstoreError";
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, cause?: unknown) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
  }
}

/** Throws an error about damage unless the condition holds. */
export function check(condition: unknown, otherwise: string): asserts condition {
  if (!condition) throw new TunstoreError("damaged", `damaged archive: ${otherwise}`);
}

export function changed(): TunstoreError {
  return new TunstoreError("changed", "the archive has changed since it was opened; open it again");
}
