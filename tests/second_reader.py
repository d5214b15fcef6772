"""A plain reader written from format-spec.md, to prove that the specification is enough.

usage: second_reader.py ARCHIVE      prints each document as a line of JSON
"""

import json
import struct
import sys
import zlib
from collections.abc import Iterator
from itertools import count, islice, pairwise
from pathlib import Path

STORED = 0xFFFFFFFF
TABLE_CODECS = range(1, 6)
PHRASE_LZ = 6


class Cursor:
    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 0

    def more(self) -> bool:
        return self.at < len(self.data)

    def take(self, length: int) -> bytes:
        self.at += length
        return self.data[self.at - length : self.at]

    def unsigned(self, length: int) -> int:
        return int.from_bytes(self.take(length), "little")

    def varint(self) -> int:
        byte = self.unsigned(1)
        return byte if byte < 128 else byte - 128 + 128 * self.varint()

    def string(self) -> bytes:
        return self.take(self.varint())


def number(sequence: bytes, index: int) -> int:
    if index < 0:
        return 0
    line, slot = divmod(index, 30)
    base: int = struct.unpack_from("<I", sequence, 64 * line)[0]
    if base < 2**31:
        return base + int(struct.unpack_from("<H", sequence, 64 * line + 4 + 2 * slot)[0])
    return int(struct.unpack_from("<I", sequence, base - 2**31 + 4 + 4 * slot)[0])


def codewords(stream: bytes, bits: int, first: int = 0) -> Iterator[int]:
    for bit in count(first * bits, bits):
        yield int.from_bytes(stream[bit // 8 : bit // 8 + 4], "little") >> bit % 8 & (1 << bits) - 1


def dictionary(data: bytes) -> list[bytes]:
    cursor, phrases, offset = Cursor(data), [], 0
    text, heads = cursor.string(), cursor.string()
    for head in heads:
        step, length = (part + cursor.varint() if part == 15 else part for part in divmod(head, 16))
        offset += step
        phrases.append(text[offset : offset + length + 1])
    return phrases


def phrase_lz_block(code: bytes, length: int, bits: int, phrases: list[bytes]) -> bytes:
    texts: list[bytes] = []
    stream, decoded = codewords(code, bits), 0
    while decoded < length:
        codeword = next(stream)
        if codeword < len(phrases):
            texts.append(phrases[codeword])
        else:
            distance, taken = (part + 1 for part in divmod(codeword - len(phrases), 8))
            texts.append(b"".join(texts[len(texts) - distance :][:taken]))
        decoded += len(texts[-1])
    return b"".join(texts)[:length]


class Reader:
    def __init__(self, file: bytes) -> None:
        self.file = file
        magic, version, size, checksum = struct.unpack_from("<8sI8xQ32xI", file)
        if (magic, version, size, checksum) != (b"\x89TUN\r\n\x1a\n", 1, len(file), zlib.crc32(file[:60])):
            raise ValueError("not a sound archive of version 1")
        root = Cursor(self.region(Cursor(file[28:44])))
        self.documents, _ = root.unsigned(8), root.unsigned(8)
        names, models, self.segments = (Cursor(self.region(root)) for _ in range(3))
        self.first_number, self.entries = root.unsigned(8), self.region(root)
        self.names, self.models = [], []
        while names.more():
            self.names.append(names.string().decode())
        while models.more():
            codec, bits = struct.unpack("<HB9x", models.take(12))
            if codec not in (*TABLE_CODECS, PHRASE_LZ):
                raise ValueError(f"this reader lacks codec {codec}")
            self.models.append((codec, bits, dictionary(self.region(models))))

    def region(self, cursor: Cursor) -> bytes:
        offset, length = cursor.unsigned(8), cursor.unsigned(8)
        data, checksums = self.file[offset : offset + length], Cursor(self.file[offset + length :])
        if any(zlib.crc32(data[at : at + 4096]) != checksums.unsigned(4) for at in range(0, length, 4096)):
            raise ValueError(f"the region at {offset} is damaged")
        return data

    def members(self, cursor: Cursor, below: int) -> list[int]:
        length, inverted, sequence = cursor.unsigned(4), cursor.unsigned(1), self.region(cursor)
        listed = {number(sequence, index) for index in range(length)}
        return [member for member in range(below) if (member in listed) != bool(inverted)]

    def values(self, model: int, spans: list[range], blocks: bytes, codes: bytes) -> list[bytes]:
        if model == STORED:
            return [codes[span.start : span.stop] for span in spans]
        codec, bits, phrases = self.models[model]
        if codec in TABLE_CODECS:
            runs = (islice(codewords(codes, bits, span.start), len(span)) for span in spans)
            return [b"".join(phrases[codeword] for codeword in run) for run in runs]
        records, parts = list(struct.iter_unpack("<III", blocks)), []
        for (start, code_start, _), (end, code_end, _) in pairwise(records):
            code = codes[code_start:code_end]
            parts.append(code if len(code) == end - start else phrase_lz_block(code, end - start, bits, phrases))
        text = b"".join(parts)
        return [text[span.start : span.stop] for span in spans]

    def fields(self) -> Iterator[dict[str, object]]:
        """Of each document, by ordinal."""
        while self.segments.more():
            _, rows = self.segments.unsigned(8), self.segments.unsigned(4)
            live, columns = self.members(self.segments, rows), Cursor(self.region(self.segments))
            by_row: list[dict[str, object]] = [{} for _ in range(rows)]
            while columns.more():
                field, model, is_json = struct.unpack("<IIB2x", columns.take(11))
                present, _ = self.members(columns, rows), self.members(columns, 0)
                offsets, blocks, codes = (self.region(columns) for _ in range(3))
                spans = [range(number(offsets, index - 1), number(offsets, index)) for index in range(len(present))]
                for row, value in zip(present, self.values(model, spans, blocks, codes), strict=True):
                    text = value.decode(errors="surrogateescape")
                    by_row[row][self.names[1 + field]] = json.loads(text) if is_json else text
            yield from (by_row[row] for row in live)

    def ids(self) -> Iterator[str]:
        if not self.entries:
            yield from map(str, range(self.first_number, self.first_number + self.documents))
        cursor, first = Cursor(self.entries), b""
        while cursor.more():
            shared, is_run = divmod(cursor.varint(), 2)
            first = first[:shared] + cursor.string()
            if not is_run:
                yield first.decode()
                continue
            digits = first[len(first.rstrip(b"0123456789")) :][-19:]
            stem, width = first[: -len(digits)].decode(), len(digits) if digits.startswith(b"0") else 1
            yield from (f"{stem}{int(digits) + step:0{width}}" for step in range(cursor.varint()))


if __name__ == "__main__":
    reader = Reader(Path(sys.argv[1]).read_bytes())
    for key, fields in zip(reader.ids(), reader.fields(), strict=True):
        print(json.dumps({reader.names[0]: key, **fields}))
