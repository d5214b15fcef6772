// "Paths" in docs/conversations.md: the name of a field, or of values inside one, such as `messages[3].content`.

/** A name is parted into no more steps than this. */
const MOST_STEPS = 500;
/** No field is taken from deeper in a record. */
const DEEPEST_FIELD = 9;

/** A way into a JSON value. A key after a dot may, with the steps after it, spell a longer key. */
export type Way =
  | { kind: "key" }
  | { kind: "quoted"; key: string }
  | { kind: "index"; index: number }
  | { kind: "items"; filter?: { member: Path; value: string } };

/** `start` and `end` say where in the name it is spelled, with its dot or its brackets. */
export type Step = Way & { start: number; end: number };

export interface Path {
  name: string;
  steps: Step[];
}

/** A way to read a path: as the name of a field, and the steps from `first` on. */
export interface Reading {
  field: string;
  first: number;
}

const QUOTED = String.raw`"(?:[^"\\]|\\.)*"`;
const BRACKETS = new RegExp(
  String.raw`\[(?:(${QUOTED})|(-?\d+)|(?!")([^[\]=]+)=(?:(${QUOTED})|(?!")([^[\]]*)))?\]`,
  "sy",
);

/** The step whose opening bracket lies at `start`, if the brackets make one. */
function parseBrackets(name: string, start: number): Step | undefined {
  BRACKETS.lastIndex = start;
  const found = BRACKETS.exec(name);
  if (!found) return undefined;
  const [all, key, index, member, quotedValue, value] = found;
  const span = { start, end: start + all.length };
  try {
    if (key !== undefined) return { kind: "quoted", key: JSON.parse(key), ...span };
    if (index !== undefined) return { kind: "index", index: Number(index), ...span };
    if (member === undefined) return { kind: "items", ...span };
    return {
      kind: "items",
      filter: { member: parsePath(`.${member}`), value: value ?? JSON.parse(quotedValue) },
      ...span,
    };
  } catch {
    return undefined;
  }
}

/** Any name is a path. Brackets that make no step are a part of a name or a key. */
export function parsePath(name: string): Path {
  const steps: Step[] = [];
  // The steps up to the last dot, which stand whatever follows them.
  let settled = 0;
  let at = 0;
  while (at < name.length && steps.length < MOST_STEPS) {
    const bracketed = name[at] === "[" ? parseBrackets(name, at) : undefined;
    if (name[at] === ".") {
      settled = steps.push({ kind: "key", start: at, end: at + 1 });
      at += 1;
    } else if (bracketed) {
      steps.push(bracketed);
      at = bracketed.end;
    } else {
      // Brackets that more of a key follows are a part of that key.
      steps.length = settled;
      at += 1;
      if (settled > 0) steps[settled - 1].end = at;
    }
  }
  const last = steps.at(-1);
  if (last && last.end < name.length) steps[steps.length - 1] = { kind: "key", start: last.start, end: name.length };
  return { name, steps };
}

/** Of the names that a path spells, the longest comes first. Then come those with a dot for each key in quotes. */
export function readingsOf({ name, steps }: Path): Reading[] {
  const spelled: Reading[] = [];
  for (let first = steps.length; first >= 0; first--)
    spelled.push({ field: name.slice(0, steps[first]?.start), first });
  const withDots: Reading[] = [];
  let field = name.slice(0, steps[0]?.start);
  for (const [place, step] of steps.slice(0, DEEPEST_FIELD).entries()) {
    if (step.kind === "index" || step.kind === "items") break;
    field += step.kind === "quoted" ? `.${step.key}` : name.slice(step.start, step.end);
    if (field !== name.slice(0, step.end)) withDots.unshift({ field, first: place + 1 });
  }
  return [...spelled, ...withDots];
}

/** The first step that is left inside the member with this key, if the steps from `first` on begin by spelling the key. */
export function stepInside({ name, steps }: Path, first: number, key: string): number | undefined {
  const step = steps[first];
  if (step.kind === "quoted") return step.key === key ? first + 1 : undefined;
  if (!name.startsWith(key, step.start + 1)) return undefined;
  const last = steps.findIndex(({ end }, place) => place >= first && end === step.start + 1 + key.length);
  return last < 0 ? undefined : last + 1;
}
