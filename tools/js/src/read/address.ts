// Addresses, such as `ID#chars=A..B` and `ID#field=PATH&chars=A..B`.

import { TunstoreError } from "../error.js";
import { type Passage, parsePassage } from "./passage.js";

/** What an address has after its last `#`. */
export interface Fragment {
  field?: string;
  passage?: Passage;
}

/** The two parts of a name that has the form of an address. */
export function splitAddress(name: string): { id: string; fragment: string } | undefined {
  const hash = name.lastIndexOf("#");
  const fragment = name.slice(hash + 1);
  return hash >= 0 && /^(chars|bytes|field)=/.test(fragment) ? { id: name.slice(0, hash), fragment } : undefined;
}

function percentDecoded(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    throw new TunstoreError("passage", `${JSON.stringify(path)} is not percent-encoded; write %25 for the character %`);
  }
}

export function parseFragment(text: string): Fragment {
  const fragment: Fragment = {};
  for (const part of text.split("&")) {
    const [, key, value] = /^(\w+)=(.*)$/s.exec(part) ?? [];
    if (key === "field" && fragment.field === undefined) fragment.field = percentDecoded(value);
    else if ((key === "chars" || key === "bytes") && !fragment.passage) fragment.passage = parsePassage(key, value);
    else throw new TunstoreError("passage", `an address has one field and one range, and not ${JSON.stringify(part)}`);
  }
  return fragment;
}
