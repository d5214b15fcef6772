// The models of an archive. Each is loaded when a column first needs it.

import QuickLRU from "quick-lru";
import { Dictionary } from "../codec/dictionary.js";
import { FrameDecoder } from "../codec/frame-decoder.js";
import type { ModelRecord } from "../format/directory.js";
import { Region } from "../format/region.js";
import type { Pages } from "../storage/pages.js";

/** A cache holds between this many and twice as many. */
const CACHED_MODELS = 32;

export interface Models {
  dictionary(model: ModelRecord): Promise<Dictionary>;
  frameDecoder(model: ModelRecord): Promise<FrameDecoder>;
}

function loader<T>(pages: Pages, unpack: (data: Uint8Array) => T): (model: ModelRecord) => Promise<T> {
  const cache = new QuickLRU<ModelRecord, Promise<T>>({ maxSize: CACHED_MODELS });
  return (model) => {
    let loading = cache.get(model);
    if (!loading) {
      const data = new Region(pages, model.data);
      loading = data.read(0, data.length).then(unpack);
      cache.set(model, loading);
      // The next fetch tries again. This also lets a caller start the load without awaiting it.
      loading.catch(() => cache.delete(model));
    }
    return loading;
  };
}

export function modelsIn(pages: Pages): Models {
  return {
    dictionary: loader(pages, (data) => new Dictionary(data)),
    frameDecoder: loader(pages, (data) => new FrameDecoder(data)),
  };
}
