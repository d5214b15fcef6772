// Chooses the reader for the stored text of a column or of its pool.

import type { Dictionary } from "../codec/dictionary.js";
import type { ColumnRecord, PoolRecord } from "../format/directory.js";
import { Region } from "../format/region.js";
import type { Pages } from "../storage/pages.js";
import { Blocks } from "./blocks.js";
import { Codewords } from "./codewords.js";
import { Frames } from "./frames.js";
import type { Models } from "./models.js";
import type { StoredText } from "./text.js";

/** A pool has only phrases, even where its model also has blocks. */
export function openText(
  pages: Pages,
  record: ColumnRecord | PoolRecord,
  models: Models,
  mayHaveBlocks: boolean,
): StoredText {
  const { model, stride } = record;
  const codes = new Region(pages, record.codes);
  const checkpoints = new Region(pages, record.checkpoints);
  if (!model) return new Codewords({ codes, checkpoints, stride, model });
  if (model.hasFrames) return new Frames(codes, checkpoints, () => models.frameDecoder(model));
  const dictionary = (): Promise<Dictionary> => models.dictionary(model);
  if (mayHaveBlocks && model.blockBytes > 0) return new Blocks(codes, checkpoints, model, dictionary);
  return new Codewords({ codes, checkpoints, stride, model: { bits: model.bits, dictionary } });
}
