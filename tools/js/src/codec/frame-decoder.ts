// "Frames" in format-spec.md: the phrases of a model of `phrase-huffman`, and from frames to text.

import { BitCursor, bitLength, concat } from "../bytes.js";
import { check } from "../error.js";
import { Codebook, END, FIRST_CLASS } from "./codebook.js";
import { MOST_PHRASE_BYTES, MOST_VALUE_BYTES } from "./dictionary.js";

export const FRAME_BYTES = 32 * 1024;
const MOST_PHRASES = 2 ** 18;

/** For each number: a byte, or the numbers of its parts. It is undefined if the number has no phrase. */
type Spellings = (number | number[] | undefined)[];

function readSpellings(bits: BitCursor, codebook: Codebook): Spellings {
  const spellings: Spellings = new Array(codebook.numberCount);
  const filled = codebook.groups.map((groups) => groups.map(() => 0));
  const classBits = bitLength(codebook.groups.length - 1 - FIRST_CLASS);
  let phraseCount = 0;

  /** Reads the rest of a phrase, and all that have it as their head. `guesses` are the classes of its last part and its head. */
  function readPhrase(spelling: number | number[], guesses: number[], leastBytes: number): void {
    let own: number | undefined;
    if (bits.unsigned(1) === 1) own = guesses[0];
    else own = bits.unsigned(1) === 1 ? guesses[1] : FIRST_CLASS + bits.unsigned(classBits);
    let groupNumber = 0;
    while (bits.unsigned(1) === 0) groupNumber++;
    const group = codebook.groups[own]?.[groupNumber];
    check(group !== undefined && filled[own][groupNumber] < 2 ** group.indexBits, "a phrase has no place");
    check(++phraseCount <= MOST_PHRASES, "a model has too many phrases");
    const number = group.first + filled[own][groupNumber]++;
    spellings[number] = spelling;

    for (let left = bits.golomb(0); left > 0; left--) {
      const tailLength = bits.golomb(0) + 1;
      check(leastBytes + tailLength <= MOST_PHRASE_BYTES, "a phrase is too long");
      const parts = [number];
      let context = own;
      while (parts.length <= tailLength) {
        context = codebook.readSymbol(bits, context);
        check(context >= FIRST_CLASS, "a phrase has a part that is no phrase");
        parts.push(codebook.readNumber(bits, context));
      }
      readPhrase(parts, [context, own], leastBytes + tailLength);
    }
  }

  for (let byte = 0; byte < 256; byte++) readPhrase(byte, [], 1);
  return spellings;
}

export class FrameDecoder {
  readonly #codebook: Codebook;
  readonly #spellings: Spellings;
  /** Each is spelt out when it is first needed. */
  readonly #phrases: (Uint8Array | undefined)[];
  /** The text of a frame; and for each of its codewords, where that begins and its context. */
  readonly #text = new Uint8Array(FRAME_BYTES);
  readonly #starts = new Uint16Array(FRAME_BYTES + 1);
  readonly #contexts = new Uint8Array(FRAME_BYTES + 1);

  constructor(data: Uint8Array) {
    const bits = new BitCursor(data);
    this.#codebook = new Codebook(bits);
    this.#spellings = readSpellings(bits, this.#codebook);
    this.#phrases = new Array(this.#spellings.length);
  }

  /** The text of some whole frames. */
  decode(code: Uint8Array): Uint8Array {
    const bits = new BitCursor(code);
    const texts: Uint8Array[] = [];
    let length = 0;
    while (bits.hasMore) {
      texts.push(this.#decodeFrame(bits));
      length += texts[texts.length - 1].length;
      check(length <= MOST_VALUE_BYTES, "a value is too long");
      bits.skipToByte();
    }
    return concat(texts);
  }

  #decodeFrame(bits: BitCursor): Uint8Array {
    let position = 0;
    let context = END;
    for (let index = 0; ; index++) {
      this.#starts[index] = position;
      this.#contexts[index] = context;
      const symbol = this.#codebook.readSymbol(bits, context);
      if (symbol === END) return this.#text.slice(0, position);
      const number = this.#codebook.readNumber(bits, symbol);
      let text: Uint8Array;
      if (symbol >= FIRST_CLASS) {
        text = this.#phrase(number, 0);
        context = symbol;
      } else {
        check(symbol < number && number <= index, "a copy lies outside its frame");
        const after = index - number + symbol + 1;
        text = this.#text.subarray(this.#starts[index - number], this.#starts[after]);
        context = this.#contexts[after];
      }
      check(position + text.length <= FRAME_BYTES, "a frame is too long");
      this.#text.set(text, position);
      position += text.length;
    }
  }

  #phrase(number: number, depth: number): Uint8Array {
    const known = this.#phrases[number];
    if (known) return known;
    const spelling = this.#spellings[number];
    // A part is shorter than its phrase, so parts that lead deeper than the longest phrase go round in a circle.
    check(spelling !== undefined && depth < MOST_PHRASE_BYTES, "a codeword has no phrase");
    const phrase =
      typeof spelling === "number"
        ? Uint8Array.of(spelling)
        : concat(spelling.map((part) => this.#phrase(part, depth + 1)));
    check(phrase.length <= MOST_PHRASE_BYTES, "a phrase is too long");
    this.#phrases[number] = phrase;
    return phrase;
  }
}
