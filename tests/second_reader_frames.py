"""The part of the second reader that decodes `phrase-huffman`, written from "Frames" in format-spec.md."""

from functools import cache

ESCAPE, END, FIRST_CLASS = 16, 17, 18

# From a code's length and its bits, highest first, to its item.
Code = dict[tuple[int, int], int]


class Bits:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0

    def unsigned(self, width: int) -> int:
        if self.at + width > 8 * len(self.data):
            raise ValueError("a bit stream is cut short")
        word = int.from_bytes(self.data[self.at // 8 : (self.at + width + 7) // 8], "little")
        self.at += width
        return word >> (self.at - width) % 8 & (1 << width) - 1

    def zeros(self) -> int:
        count = 0
        while not self.unsigned(1):
            count += 1
        return count

    def golomb(self, low_bits: int) -> int:
        zeros = self.zeros()
        high = (1 << zeros) + self.unsigned(zeros) - 1
        return high << low_bits | self.unsigned(low_bits)

    def item(self, code: Code) -> int:
        length = 0
        value = 0
        while (length, value) not in code:
            length += 1
            value = 2 * value + self.unsigned(1)
        return code[length, value]


def canonical(lengths: dict[int, int]) -> Code:
    code = {}
    filled = 0
    for length, item in sorted((length, item) for item, length in lengths.items()):
        code[length, filled >> 8 - length] = item
        filled += 1 << 8 - length
    if filled != 256:
        raise ValueError("a code is not complete")
    return code


class Model:
    def __init__(self, data: bytes) -> None:
        bits = Bits(data)
        self.symbols = range(bits.unsigned(8) + 1)
        self.group_codes: dict[int, Code] = {}
        self.index_bits: dict[int, list[int]] = {}
        for symbol in (symbol for symbol in self.symbols if symbol not in (ESCAPE, END)):
            if symbol < ESCAPE:
                groups = [(bits.unsigned(3), group) for group in range(15)]
            else:
                groups = [(bits.unsigned(3), bits.unsigned(5)) for _ in range(bits.unsigned(5) + 1)]
            self.group_codes[symbol] = canonical(dict(enumerate(length for length, _ in groups)))
            self.index_bits[symbol] = [index_bits for _, index_bits in groups]
        self.symbol_codes: dict[int, Code] = {}
        for context in self.symbols[END:]:
            stored = {symbol: bits.golomb(0) for symbol in self.symbols}
            self.symbol_codes[context] = canonical({symbol: 9 - number for symbol, number in stored.items() if number})
        # For each class and group, its phrases: each a byte, or the codewords of its parts.
        self.members: dict[tuple[int, int], list[bytes | list[tuple[int, int, int]]]] = {}
        for byte in range(256):
            self.read_phrase(bits, bytes([byte]))
        self.phrase = cache(self.spell_out)

    def read_codeword(self, bits: Bits, context: int) -> tuple[int, int, int]:
        """Its symbol, its group and its index."""
        symbol = bits.item(self.symbol_codes[context])
        if symbol == ESCAPE:
            symbol = bits.unsigned(8)
        if symbol == END:
            return END, 0, 0
        group = bits.item(self.group_codes[symbol])
        return symbol, group, bits.unsigned(self.index_bits[symbol][group])

    def read_phrase(self, bits: Bits, spelling: bytes | list[tuple[int, int, int]]) -> None:
        if bits.unsigned(1) and isinstance(spelling, list):
            class_ = spelling[-1][0]
        elif bits.unsigned(1) and isinstance(spelling, list):
            class_ = spelling[0][0]
        else:
            class_ = FIRST_CLASS + bits.unsigned((self.symbols[-1] - FIRST_CLASS).bit_length())
        group = bits.zeros()
        members = self.members.setdefault((class_, group), [])
        head = (class_, group, len(members))
        members.append(spelling)
        for _ in range(bits.golomb(0)):
            parts = [head]
            for _ in range(bits.golomb(0) + 1):
                parts.append(self.read_codeword(bits, parts[-1][0]))
            self.read_phrase(bits, parts)

    def spell_out(self, class_: int, group: int, index: int) -> bytes:
        spelling = self.members[class_, group][index]
        return spelling if isinstance(spelling, bytes) else b"".join(self.phrase(*part) for part in spelling)

    def decode(self, frames: bytes) -> bytes:
        bits = Bits(frames)
        whole = []
        while bits.at < 8 * len(frames):
            # The text of each codeword, and the context after it.
            codewords: list[tuple[bytes, int]] = []
            while (codeword := self.read_codeword(bits, codewords[-1][1] if codewords else END))[0] != END:
                symbol, group, index = codeword
                if symbol >= FIRST_CLASS:
                    codewords.append((self.phrase(symbol, group, index), symbol))
                    continue
                first = len(codewords) - (2**group + index)
                copied = codewords[first : first + symbol + 1]
                codewords.append((b"".join(text for text, _ in copied), copied[-1][1]))
            whole.append(b"".join(text for text, _ in codewords))
            if len(whole[-1]) > 32768 or bits.unsigned(-bits.at % 8):
                raise ValueError("a frame is malformed")
        return b"".join(whole)
