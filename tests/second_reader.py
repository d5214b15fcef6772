"""A plain reader written from format-spec.md, to prove that the specification is enough.

usage: second_reader.py ARCHIVE      prints each document as a line of JSON
"""

import json
import string
import struct
import sys
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count, islice, pairwise
from pathlib import Path

from second_reader_frames import Bits, Model

MAGIC = b"\x89TUN\r\n\x1a\n"
SEGMENT_MAGIC = b"\x89SEG\r\n\x1a\n"
ALPHABETS = {
    2: b"0123456789abcdef",
    3: b"0123456789ABCDEF",
    4: f"{string.ascii_uppercase}{string.ascii_lowercase}{string.digits}-_".encode(),
}
STORED = 0xFFFFFFFF
TABLE_CODECS = range(1, 6)
PHRASE_LZ = 6
PHRASE_HUFFMAN = 11
REPEATS, SPANS, NUMBERS, LOWER_HEX, UPPER_HEX, PATTERNS = range(1, 7)
UNEVEN = 255
BITMAP = 2
HAS_MAP = 2
HAS_POOL = 4
FEATURES = {b"pools", b"uneven-lines", b"patterns"}
COLUMN_BYTES = 132
MAP_BYTES = 55
POOL_BYTES = 121
WORDS = {25: "false", 26: "true", 27: "null"}


class Cursor:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0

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


def spans_of(sequence: bytes, length: int) -> list[range]:
    return [range(number(sequence, index - 1), number(sequence, index)) for index in range(length)]


def codewords(stream: bytes, bits: int, first: int = 0) -> Iterator[int]:
    for bit in count(first * bits, bits):
        yield int.from_bytes(stream[bit // 8 : bit // 8 + 4], "little") >> bit % 8 & (1 << bits) - 1


def dictionary(data: bytes) -> list[bytes]:
    cursor = Cursor(data)
    phrases = []
    offset = 0
    text = cursor.string()
    heads = cursor.string()
    for head in heads:
        step, length = (part + cursor.varint() if part == 15 else part for part in divmod(head, 16))
        offset += step
        phrases.append(text[offset : offset + length + 1])
    return phrases


def phrase_lz_block(code: bytes, length: int, bits: int, variant: int, phrases: list[bytes]) -> bytes:
    cursor = Cursor(code)
    marks = Cursor(cursor.string() if variant == 1 else b"")
    texts: list[bytes] = []
    stream = codewords(code[cursor.at :], bits)
    decoded = 0
    marked = 0
    while decoded < length:
        if texts and len(texts) % 80 == 0 and marks.more():
            marked += marks.varint()
            if marked != decoded:
                raise ValueError("a mark is wrong")
        codeword = next(stream)
        if codeword < len(phrases):
            texts.append(phrases[codeword])
        else:
            distance, taken = (part + 1 for part in divmod(codeword - len(phrases), 8))
            texts.append(b"".join(texts[len(texts) - distance :][:taken]))
        decoded += len(texts[-1])
    return b"".join(texts)[:length]


def characters(text: bytes) -> int:
    return sum(byte & 0xC0 != 0x80 for byte in text)


def with_references(
    own: bytes, listed: bytes, start_bits: int, pooled: Callable[[range], bytes], has_frames: bool
) -> bytes:
    """A stored string, from its own text and its list. Every count in the list is checked."""
    if not listed:
        return own
    cursor = Cursor(listed)
    length = cursor.varint()
    groups = [(0, 0, 0, 0, 0), *struct.iter_unpack("<5I", cursor.take((length - 1) // 64 * 20))]
    text = b""
    used = 0
    for group, (offset, *before) in enumerate(groups):
        if before != [used, characters(own[:used]), len(text), characters(text)]:
            raise ValueError("a group record is wrong")
        bits = Bits(listed[cursor.at + offset :])
        span = range(0)
        for _ in range(min(64, length - 64 * group)):
            gap = own[used : used + bits.golomb(4)]
            start = bits.unsigned(start_bits) if bits.unsigned(1) else span.stop + bits.golomb(3)
            span = range(start, start + bits.golomb(4) + 1)
            size = (1 if has_frames else len(span)) + bits.golomb(min(24, len(span).bit_length() + 1))
            continuations = [bits.golomb(3), bits.golomb(3)] if bits.unsigned(1) else [0, 0]
            piece = pooled(span)
            if size != len(piece) or continuations != [len(part) - characters(part) for part in (gap, piece)]:
                raise ValueError("a reference has a wrong size")
            text += gap + piece
            used += len(gap)
    return text + own[used:]


def entry_ids(group: bytes) -> Iterator[str]:
    cursor = Cursor(group)
    first = b""
    while cursor.more():
        shared, is_run = divmod(cursor.varint(), 2)
        first = first[:shared] + cursor.string()
        if not is_run:
            yield first.decode()
            continue
        digits = first[len(first.rstrip(b"0123456789")) :][-19:]
        stem = first[: -len(digits)].decode()
        width = len(digits) if digits.startswith(b"0") else 1
        yield from (f"{stem}{int(digits) + step:0{width}}" for step in range(cursor.varint()))


def packed_ids(group: bytes, rows: int) -> Iterator[str]:
    cursor = Cursor(group)
    alphabet = ALPHABETS[cursor.unsigned(1)]
    shortest = cursor.varint()
    template = cursor.string()
    mask = cursor.unsigned((len(template) + 7) // 8)
    stream = cursor.unsigned(len(group))
    for _ in range(rows):
        stream, extra = divmod(stream, 2 ** (len(template) - shortest).bit_length())
        key = bytearray(template)
        for place in (place for place in range(len(template)) if mask >> place & 1):
            stream, digit = divmod(stream, len(alphabet))
            key[place] = alphabet[digit]
        yield key[: shortest + extra].decode()


def spell(spelling: int, digits: int) -> str:
    if spelling in WORDS:
        return WORDS[spelling]
    whole, fraction = divmod(abs(digits), 10**spelling)
    sign = "-" if digits < 0 else ""
    return f"{sign}{whole}.{fraction:0{spelling}}" if spelling else f"{sign}{whole}"


def spell_pattern(template: bytes, entry: int) -> bytes:
    backwards = bytearray()
    for lowest, highest in reversed(list(struct.iter_unpack("BB", template))):
        entry, digit = divmod(entry, highest - lowest + 1)
        backwards.append(lowest + digit)
    return bytes(backwards[::-1])


def from_uneven_line(lines: bytes, start_bytes: int, index: int) -> int:
    line_number, step = divmod(index, 64)
    start = int.from_bytes(lines[line_number * start_bytes : (line_number + 1) * start_bytes], "little")
    line = Cursor(lines[start : start + 29 + 512])
    has_runs, width = divmod(line.unsigned(1), 128)
    base = line.varint()
    slope = line.varint()
    if has_runs:
        step = (line.unsigned(8) >> 1 & (1 << step) - 1).bit_count()
    return base + slope * step + (line.unsigned(8 * width) >> step * width & (1 << width) - 1)


@dataclass
class Map:
    kind: int
    len_bits: int
    detail: int
    tags: list[int]
    # Each entry without its tag, as a signed number.
    bodies: list[int]


@dataclass
class Segment:
    rows: int
    live: list[int]
    columns: Cursor
    column_count: int
    ids: list[str]


class Reader:
    """Reads an archive's directory; or given the extent in a trailer, that segment's own."""

    def __init__(self, file: bytes, trailer_extent: bytes | None = None) -> None:
        self.file = file
        self.version = 4
        self.maps = b""
        self.pools = b""
        self.names: list[str] = []
        self.models: list[tuple[int, int, int, list[bytes]]] = []
        self.frame_models: dict[int, Model] = {}
        self.segments: list[Segment] = []
        if trailer_extent:
            self.read_directory(Cursor(self.region(Cursor(trailer_extent))))
            return
        magic, self.version, size, checksum = struct.unpack_from("<8sI8xQ32xI", file)
        if (magic, size, checksum) != (MAGIC, len(file), zlib.crc32(file[:60])) or self.version not in range(1, 5):
            raise ValueError("not a sound archive of version 1 to 4")
        directory = Cursor(self.region(Cursor(file[28:44] + file[12:18])))
        if self.version == 1:
            self.read_root_of_version_1(directory)
        else:
            self.read_directory(directory)

    def read_directory(self, cursor: Cursor) -> None:
        models, segments = struct.unpack("<16xII148x", cursor.take(172))
        for _ in range(models):
            self.read_model(cursor)
        for _ in range(segments):
            rows, columns = struct.unpack("<8xIIx", cursor.take(17))
            live = self.members(cursor, rows)
            first_number = cursor.unsigned(8)
            ids = self.ids(rows, first_number, groups=self.region(cursor), entries=self.region(cursor))
            self.segments.append(Segment(rows, live, Cursor(b""), columns, [ids[row] for row in live]))
        for segment in self.segments:
            segment.columns = Cursor(cursor.take(COLUMN_BYTES * segment.column_count))
        all_columns = b"".join(segment.columns.data for segment in self.segments)
        map_count = sum(bool(flags & HAS_MAP) for flags in all_columns[8::COLUMN_BYTES])
        if cursor.data.startswith(b"\x01\xfe", cursor.at):
            cursor.take(2)
            if lacking := {cursor.string() for _ in range(cursor.varint())} - FEATURES:
                raise ValueError(f"this reader lacks {lacking}")
        elif (map_count or BITMAP in all_columns[16::COLUMN_BYTES]) and cursor.take(2) != b"\x01\xff":
            raise ValueError("the mark of version 3 is missing")
        self.maps = cursor.take(MAP_BYTES * map_count)
        self.pools = cursor.take(POOL_BYTES * sum(bool(flags & HAS_POOL) for flags in all_columns[8::COLUMN_BYTES]))
        while cursor.more():
            self.names.append(cursor.string().decode())
            cursor.take(1)

    def read_root_of_version_1(self, root: Cursor) -> None:
        documents = root.unsigned(8)
        _ = root.unsigned(8)
        names, models, segments = (Cursor(self.region(root)) for _ in range(3))
        ids = iter(self.ids(documents, root.unsigned(8), entries=self.region(root), groups=self.region(root)))
        while names.more():
            self.names.append(names.string().decode())
        while models.more():
            self.read_model(models)
        while segments.more():
            _ = segments.unsigned(8)
            rows = segments.unsigned(4)
            live = self.members(segments, rows)
            columns = self.region(segments)
            self.segments.append(Segment(rows, live, Cursor(columns), len(columns) // 101, [next(ids) for _ in live]))

    def read_model(self, cursor: Cursor) -> None:
        codec, bits, variant = struct.unpack("<HBB8x", cursor.take(12))
        if codec == PHRASE_HUFFMAN:
            self.frame_models[len(self.models)] = Model(self.region(cursor))
            self.models.append((codec, bits, variant, []))
            return
        if codec not in (*TABLE_CODECS, PHRASE_LZ):
            raise ValueError(f"this reader lacks codec {codec}")
        self.models.append((codec, bits, variant, dictionary(self.region(cursor))))

    def region(self, cursor: Cursor) -> bytes:
        offset = cursor.unsigned(8)
        length = cursor.unsigned(8)
        if self.version == 1:
            data = self.file[offset : offset + length]
            checksums = Cursor(self.file[offset + length :])
            if any(zlib.crc32(data[at : at + 4096]) != checksums.unsigned(4) for at in range(0, length, 4096)):
                raise ValueError(f"the region at {offset} is damaged")
            return data
        salt = cursor.unsigned(4)
        payload = cursor.unsigned(2)
        pages: list[bytes] = []
        while length > 0:
            end = offset + min(length, payload - offset % 4096)
            page = self.file[offset:end]
            checksum = int.from_bytes(self.file[end : end + 4], "little")
            if zlib.crc32(page, (salt + len(pages)) % 2**32) != checksum:
                raise ValueError(f"the page at {offset} is damaged")
            pages.append(page)
            offset = offset // 4096 * 4096 + 4096
            length = length - len(page)
        return b"".join(pages)

    def members(self, cursor: Cursor, below: int) -> list[int]:
        length = cursor.unsigned(4)
        inverted = cursor.unsigned(1)
        sequence = self.region(cursor)
        if inverted == BITMAP:
            return [row for row in range(below) if sequence[row // 480 * 64 + 4 + row % 480 // 8] >> row % 8 & 1]
        listed = {number(sequence, index) for index in range(length)}
        return [member for member in range(below) if (member in listed) != bool(inverted)]

    def ids(self, rows: int, first_number: int, *, groups: bytes, entries: bytes) -> list[str]:
        if not entries:
            return [str(first_number + row) for row in range(rows)]
        ids: list[str] = []
        for (first, start), (last, end) in pairwise([*struct.iter_unpack("<QQ", groups), (rows, len(entries))]):
            group = entries[start:end]
            ids += packed_ids(group, last - first) if group[0] in ALPHABETS else entry_ids(group)
        return ids

    def read_map(self, cursor: Cursor, values: int) -> Map:
        kind, tag_bits, len_bits, detail = struct.unpack("<BBBI", cursor.take(7))
        base, base_bytes, width, first, step = struct.unpack("<QBBHH", cursor.take(14))
        lines = self.region(cursor)
        cursor.take(12)
        found = Map(kind, len_bits, detail, [], [])
        for index in range(values):
            if width == UNEVEN:
                from_line = from_uneven_line(lines, base_bytes, index)
            else:
                line = Cursor(lines[first + index // 32 * step :][: base_bytes + 4 * width])
                from_line = line.unsigned(base_bytes)
                from_line += line.unsigned(4 * width) >> index % 32 * width & (1 << width) - 1
            entry = (base + from_line + 2**63) % 2**64 - 2**63
            found.tags.append(entry % 2**tag_bits)
            found.bodies.append(entry >> tag_bits)
        return found

    def mapped_values(self, map_: Map, model: int, offsets: bytes, blocks: bytes, codes: bytes) -> list[bytes]:
        entries = list(zip(map_.bodies, map_.tags, strict=True))
        if map_.kind == REPEATS:
            stored = self.values(model, spans_of(offsets, max(map_.bodies) + 1), blocks, codes)
            return [(stored[index - back] if back else b"") + stored[index] for index, back in entries]
        if map_.kind == SPANS:
            places = [divmod(body, 2**map_.len_bits) for body in map_.bodies]
            spans = [range(start % 2**31, start % 2**31 + length) for start, length in places]
            edges = [(b"", b"")]
            cursor = Cursor(offsets)
            while cursor.more():
                edges.append((cursor.string(), cursor.string()))
            texts = self.values(model, spans, blocks, codes)
            return [edges[tag][0] + text + edges[tag][1] for text, tag in zip(texts, map_.tags, strict=True)]
        if map_.kind == NUMBERS:
            spellings = [bit for bit in range(32) if map_.detail >> bit & 1]
            return [spell(spellings[tag], digits).encode() for digits, tag in entries]
        if map_.kind == PATTERNS:
            return [spell_pattern(offsets, body) for body in map_.bodies]
        size = (map_.detail + 1) // 2
        starts = [(index - back) * size for index, back in enumerate(map_.bodies)]
        hashes = [codes[start : start + size].hex()[: map_.detail].encode() for start in starts]
        return [text.upper() for text in hashes] if map_.kind == UPPER_HEX else hashes

    def pooled_strings(self, cursor: Cursor, model: int, own: list[bytes]) -> list[bytes]:
        bits = cursor.take(3)[0]
        own_dictionary, _, codes, list_ends, lists = (self.region(cursor) for _ in range(5))
        cursor.take(8)
        phrases = [bytes([byte]) for byte in range(256)] if model == STORED else self.models[model][3]
        if own_dictionary:
            phrases = dictionary(own_dictionary)

        has_frames = model in self.frame_models and not own_dictionary

        def pooled(span: range) -> bytes:
            if has_frames:
                return self.frame_models[model].decode(codes[span.start : span.stop])
            return b"".join(phrases[codeword] for codeword in islice(codewords(codes, bits, span.start), len(span)))

        start_bits = min(31, len(codes).bit_length())
        listed = (lists[span.start : span.stop] for span in spans_of(list_ends, len(own)))
        return [with_references(*pair, start_bits, pooled, has_frames) for pair in zip(own, listed, strict=True)]

    def values(self, model: int, spans: list[range], blocks: bytes, codes: bytes) -> list[bytes]:
        if model == STORED:
            return [codes[span.start : span.stop] for span in spans]
        if model in self.frame_models:
            return [self.frame_models[model].decode(codes[span.start : span.stop]) for span in spans]
        codec, bits, variant, phrases = self.models[model]
        if codec in TABLE_CODECS:
            runs = (islice(codewords(codes, bits, span.start), len(span)) for span in spans)
            return [b"".join(phrases[codeword] for codeword in run) for run in runs]
        records = list(struct.iter_unpack("<III", blocks))
        parts = []
        for (start, code_start, _), (end, code_end, _) in pairwise(records):
            code = codes[code_start:code_end]
            if len(code) != end - start:
                code = phrase_lz_block(code, end - start, bits, variant, phrases)
            parts.append(code)
        text = b"".join(parts)
        return [text[span.start : span.stop] for span in spans]

    def records(self) -> Iterator[dict[str, object]]:
        """Of each document, by ordinal."""
        maps = Cursor(self.maps)
        pools = Cursor(self.pools)
        for segment in self.segments:
            by_row: list[dict[str, object]] = [{} for _ in range(segment.rows)]
            columns = Cursor(segment.columns.data)
            for _ in range(segment.column_count):
                field, model, flags = struct.unpack_from("<IIB", columns.take(11 if self.version == 1 else 12))
                present = self.members(columns, segment.rows)
                _rest = self.members(columns, 0)
                offsets, blocks, codes = (self.region(columns) for _ in range(3))
                if flags & HAS_POOL:
                    indexes = self.read_map(maps, len(present)).bodies if flags & HAS_MAP else range(len(present))
                    own = self.values(model, spans_of(offsets, max(indexes) + 1), blocks, codes)
                    stored = self.pooled_strings(pools, model, own)
                    values = [stored[index] for index in indexes]
                elif flags & HAS_MAP:
                    values = self.mapped_values(self.read_map(maps, len(present)), model, offsets, blocks, codes)
                else:
                    values = self.values(model, spans_of(offsets, len(present)), blocks, codes)
                for row, value in zip(present, values, strict=True):
                    text = value.decode(errors="surrogateescape")
                    by_row[row][self.names[1 + field]] = json.loads(text) if flags & 1 else text
            for key, row in zip(segment.ids, segment.live, strict=True):
                if key:
                    yield {self.names[0]: key, **by_row[row]}


def records_without_directory(file: bytes) -> Iterator[dict[str, object]]:
    """Those of each whole segment of a file of version 2 or later."""
    at = -1
    while (at := file.find(SEGMENT_MAGIC, at + 1)) >= 0 and at + 30 <= len(file):
        yield from Reader(file, file[at + 8 : at + 30]).records()


if __name__ == "__main__":
    for record in Reader(Path(sys.argv[1]).read_bytes()).records():
        print(json.dumps(record))
