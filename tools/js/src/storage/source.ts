// Where an archive's bytes come from.

import { changed, TunstoreError } from "../error.js";

/** Some bytes of a file, with what the source could tell about the file as it read them. */
export interface Answer {
  bytes: Uint8Array;
  fileSize?: number;
  /** Anything that is different once the file has been replaced. */
  version?: string;
}

export interface Source {
  /** What messages call the file. It holds no secret. */
  readonly name: string;
  /** Whether a read costs a round trip. */
  readonly isRemote: boolean;
  /** Gives fewer bytes only at the end of the file. */
  read(start: number, end: number): Promise<Answer>;
  /** The last bytes of the file, if the source can ask for them before it knows the size. It never fails. */
  readTail?(length: number): Promise<Answer | undefined>;
}

export function blobSource(blob: Blob): Source {
  return {
    name: "name" in blob ? String(blob.name) : "(in memory)",
    isRemote: false,
    async read(start: number, end: number): Promise<Answer> {
      try {
        const buffer = await blob.slice(start, end).arrayBuffer();
        return { bytes: new Uint8Array(buffer), fileSize: blob.size };
      } catch (error) {
        // This is how a browser says that a chosen file is no longer as it was.
        if (error instanceof Error && error.name === "NotReadableError") throw changed();
        throw new TunstoreError("io", `the file cannot be read: ${error}`, error);
      }
    },
  };
}
