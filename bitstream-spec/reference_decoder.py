"""A plain, slow decoder of the hdrcodec format, laid out as specification.md and wavelet.md are.

usage: python reference_decoder.py IN.jpg OUT

If OUT ends in .npy, it gets the master as one array. Otherwise it gets the canonical bytes: every channel
of every part, in file order, row by row, little-endian.
"""

import hashlib
import re
import runpy
import struct
import sys
import zlib
from bisect import bisect_right
from collections.abc import Callable, Iterator
from itertools import accumulate, pairwise, product
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
T = TypeVar("T")

# 1. Conventions


class Rejected(Exception):
    """The file breaks a rule of the specification, or is too large for this decoder."""


def must(holds: object, otherwise: str) -> None:
    if not holds:
        raise Rejected(otherwise)


def uwrap(v: int) -> int:
    return v % 2**32


def wrap(v: int) -> int:
    return (v + 2**31) % 2**32 - 2**31


def clamp(v: int, low: int, high: int) -> int:
    return low if v < low else high if v > high else v


def ceil_div(a: int, b: int) -> int:
    return (a + b - 1) // b


def log16(v: int) -> int:
    n = v.bit_length() - 1
    return 16 * n + (v * 16 >> n) - 16


def unfold(u: int) -> int:
    return u // 2 if u % 2 == 0 else -(u + 1) // 2


def inflate(deflated: bytes, size: int) -> bytes:
    stream = zlib.decompressobj(wbits=-15)
    try:
        inflated = stream.decompress(deflated, size + 1)
    except zlib.error as error:
        raise Rejected("a deflate stream is corrupt") from error
    must(len(inflated) == size, "a deflate stream inflates to the wrong size")
    must(stream.eof and not stream.unused_data, "a deflate stream does not end where its bytes do")
    return inflated


class Reader:
    """Reads the specification's types from the front of some bytes."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0

    def left(self) -> int:
        return len(self.data) - self.at

    def take(self, n: int) -> bytes:
        must(0 <= n <= self.left(), "the data ends inside a field")
        self.at += n
        return self.data[self.at - n : self.at]

    def uint(self, size: int) -> int:
        return int.from_bytes(self.take(size), "big")

    def u32(self) -> int:
        return self.uint(4)

    def f64(self) -> float:
        return float(struct.unpack(">d", self.take(8))[0])

    def count(self, low: int = 0, high: int = 2**32 - 1) -> int:
        value = 0
        for shift in range(0, 35, 7):
            byte = self.uint(1)
            value += byte % 128 << shift
            if byte < 128:
                must(low <= value <= high, f"a count is {value}, and not from {low} to {high}")
                return value
        raise Rejected("a count is longer than five bytes")

    def blob(self) -> bytes:
        return self.take(self.count())

    text = blob

    def list_of(self, low: int, high: int, read: Callable[["Reader"], T]) -> list[T]:
        return [read(self) for _ in range(self.count(low, high))]

    def numbers(self) -> list[int]:
        length, planes = self.count(0, 1048576), self.count(0, 4)
        data = inflate(self.blob(), length * planes)
        return [unfold(int.from_bytes(data[i::length], "little")) for i in range(length)]

    def rest(self) -> bytes:
        return self.take(self.left())


# 2. The JPEG

IDENTIFIER = b"HDRCODEC\0"
SOF0, SOF1, SOF2, DHT, SOI, EOI, SOS, DQT, DRI, APP9 = b"\xc0\xc1\xc2\xc4\xd8\xd9\xda\xdb\xdd\xe9"
ALLOWED_MARKERS = (SOF0, SOF1, SOF2, DHT, SOS, DQT, DRI, *range(0xE0, 0xFF), 0xCC, 0xDC)
END_OF_SCAN = re.compile(rb"\xff[^\x00\xff\xd0-\xd7]")

Marked = tuple[int, bytes, bytes]  # A marker, its segment's body, and the coded data if it starts a scan.


def read_jpeg(data: bytes) -> list[Marked]:
    must(data.startswith(bytes([0xFF, SOI])), "the file is not a JPEG")
    r = Reader(data[2:])
    segments: list[Marked] = []
    while True:
        must(r.uint(1) == 0xFF, "the JPEG has stray bytes between its segments")
        while (marker := r.uint(1)) == 0xFF:
            pass
        if marker == EOI:
            return segments
        must(marker in ALLOWED_MARKERS, f"the JPEG has the marker FF {marker:02X}")
        body, coded = r.take(r.uint(2) - 2), b""
        if marker == SOS:
            end = END_OF_SCAN.search(r.data, r.at)
            coded = r.take(end.start() - r.at) if end else r.rest()
        segments.append((marker, body, coded))


class Segment:
    def __init__(self, r: Reader) -> None:
        self.identifier = r.take(9)
        self.index = r.u32()
        self.count = r.u32()
        self.piece = r.rest()


def read_payload(jpeg: list[Marked]) -> bytes:
    bodies = [body for marker, body, _ in jpeg if marker == APP9 and body.startswith(IDENTIFIER)]
    must(bodies, "the JPEG has no payload")
    segments = sorted((Segment(Reader(body)) for body in bodies), key=lambda segment: segment.index)
    for index, segment in enumerate(segments):
        must(segment.index == index and segment.count == len(segments), "a segment is missing or repeated")
    return b"".join(segment.piece for segment in segments)


# 3. Chunks

TYPES = [np.dtype(name) for name in ("<u1", "<u2", "<u4", "<f2", "<f4", "<f8", "<i1", "<i2", "<i4")]
MAX_BYTES = 2**30  # This decoder's cap (section 7).


class ChunkHeader:
    def __init__(self, r: Reader) -> None:
        self.tag = r.take(4)
        self.length = r.u32()
        self.checksum = r.u32()


def read_chunks(payload: bytes) -> dict[bytes, list[bytes]]:
    """The bodies of the known chunks, by tag."""
    r = Reader(payload)
    must(r.uint(1) == 1, "the payload's version needs a later decoder")
    features = b"FAST", b"SIGN", b"FILM", b"NEAR", b"RUNS"
    known = b"HEAD", b"META", b"TILE", b"SRCE", b"LOSS", b"note", b"list", *features
    chunks: dict[bytes, list[bytes]] = {tag: [] for tag in known}
    while r.left():
        header = ChunkHeader(r)
        body = r.take(header.length)
        must(zlib.crc32(header.tag + body) == header.checksum, f"the chunk {header.tag!r} fails its checksum")
        if header.tag in chunks:
            chunks[header.tag].append(body)
        else:
            must(header.tag[:1].islower(), f"the chunk {header.tag!r} needs a later decoder")
    must(len(chunks[b"HEAD"]) == len(chunks[b"META"]) == 1, "there is not one HEAD and one META chunk")
    must(len(chunks[b"SRCE"]) <= 1, "there is more than one SRCE chunk")
    must(len(chunks[b"LOSS"]) <= 1, "there is more than one LOSS chunk")
    must(len(chunks[b"note"]) <= 1, "there is more than one note chunk")
    for tag in features:
        must(chunks[tag] in ([], [b""]), f"the {tag.decode()} chunk is repeated, or not empty")
    must(len(chunks[b"list"]) <= 1, "there is more than one list chunk")
    for body in chunks[b"list"]:
        listed = [(tile.length, tile.checksum) for tile in Listing(Reader(body)).tiles]
        must(
            listed == [(len(t), zlib.crc32(b"TILE" + t)) for t in chunks[b"TILE"]], "a tile is not as listed"
        )
    return chunks


def read_deflated(body: bytes, max_size: int, read: Callable[[Reader], T]) -> T:
    r = Reader(body)
    size = r.count(0, max_size)
    inflated = Reader(inflate(r.rest(), size))
    result = read(inflated)
    must(not inflated.left(), "a deflated chunk has bytes after its fields")
    return result


class Head:
    def __init__(self, r: Reader) -> None:
        self.source_format = r.text()
        self.base = Base(r)
        self.parts = r.list_of(1, 65535, Part)
        self.groups = r.list_of(1, 65535, lambda r: Group(r, self.parts))
        grouped = sorted((group.part, index) for group in self.groups for index in group.channels)
        channels = [(p, c) for p, part in enumerate(self.parts) for c in range(len(part.channels))]
        must(grouped == channels, "a channel is not in exactly one group")


class Base:
    def __init__(self, r: Reader) -> None:
        self.width = r.count(1, 65500)
        self.height = r.count(1, 65500)
        self.components = r.count(1, 3)
        self.orientation = r.count(1, 8)
        self.checksum = r.u32()
        must(self.components != 2, "the base has two components")


class Part:
    def __init__(self, r: Reader) -> None:
        self.name = r.text()
        self.level_x = r.count(0, 31)
        self.level_y = r.count(0, 31)
        self.rgbe = r.count(0, 2)
        self.channels = r.list_of(1, 65535, Channel)
        self.mantissas = r.take(256) if self.rgbe == 2 else b""
        must(len({c.name for c in self.channels}) == len(self.channels), "a channel's name repeats")
        must(not self.rgbe or [c.type for c in self.channels] == [0] * 4, "an rgbe part is not four of uint8")


class Channel:
    def __init__(self, r: Reader) -> None:
        self.name = r.text()
        self.type = r.count(0, 8)
        self.width = r.count(1, 65500)
        self.height = r.count(1, 65500)
        self.max_error = r.f64()
        must(0 <= self.max_error <= 1, "max_error is out of range")
        if self.max_error == 1:
            self.share = r.f64()
            self.floor = r.f64()
            must(0 <= self.share < 1 and 0 < self.floor < np.inf, "share or floor is out of range")
        self.dtype = TYPES[self.type]


class Group:
    def __init__(self, r: Reader, parts: list[Part]) -> None:
        self.part = r.count()
        self.channels = r.list_of(1, 4, Reader.count)
        self.tile_width = r.count(1, 4096)
        self.tile_height = r.count(1, 4096)
        self.strip_rows = r.count(8, 128)

        must(self.part < len(parts), "a group's part does not exist")
        part = parts[self.part]
        must(max(self.channels) < len(part.channels), "a group's channel does not exist")
        self.rgbe, self.mantissas = part.rgbe, part.mantissas
        must(not self.rgbe or self.channels == [0, 1, 2, 3], "an rgbe part is not one group in order")
        members = [part.channels[index] for index in self.channels]
        self.dtypes = [channel.dtype for channel in members]
        self.width, self.height = members[0].width, members[0].height
        must(all((c.width, c.height) == (self.width, self.height) for c in members), "a group's sizes differ")

    def tiles(self) -> Iterator[tuple[range, range]]:
        """Each tile's rows and columns."""
        return product(cut(range(self.height), self.tile_height), cut(range(self.width), self.tile_width))


def cut(whole: range, step: int) -> list[range]:
    return [whole[start : start + step] for start in range(0, len(whole), step)]


class Meta:
    def __init__(self, r: Reader) -> None:
        self.entries = r.list_of(0, 1048576, Entry)
        must(len({(e.part, e.key) for e in self.entries}) == len(self.entries), "a metadata key repeats")


class Entry:
    def __init__(self, r: Reader) -> None:
        self.part = r.count()
        self.key = r.text()
        self.value = r.blob()


class Note:
    def __init__(self, r: Reader) -> None:
        self.quality = r.count(0, 100)
        self.effort = r.count(0, 255)
        self.nbc = r.count(0, 1)
        self.tonemap = r.text()
        self.layer = r.text()
        self.curve = r.list_of(0, 3, Reader.f64)
        self.thumbnail = r.take(16)
        self.options = r.rest()


class Loss:
    def __init__(self, r: Reader, parts: list[Part]) -> None:
        self.qualities = r.list_of(1, 65535, Reader.blob)
        must(not r.left(), "the LOSS chunk has bytes after its fields")
        must(
            [*map(len, self.qualities)] == [len(p.channels) for p in parts], "qualities do not fit the parts"
        )
        must(1 <= max(map(max, self.qualities)) <= 100, "no channel is lossy, or a quality is above 100")


class Listing:
    def __init__(self, r: Reader) -> None:
        self.tiles = r.list_of(0, 4294967295, ListedTile)


class ListedTile:
    def __init__(self, r: Reader) -> None:
        self.length = r.count()
        self.checksum = r.u32()
        self.fields_length = r.count()
        self.fields_checksum = r.u32()
        self.nbc_length = r.count()
        self.strip_lengths = r.list_of(0, 512, Reader.count)


class Source:
    def __init__(self, r: Reader) -> None:
        self.name = r.text()
        self.size = r.uint(8)
        self.sha256 = r.take(32)
        self.exact = r.count(0, 1)
        self.kind = r.text()
        self.way = r.count(0, 2)
        self.rest = r.rest()
        must(self.way or not self.kind, "a source with a recipe has a kind")
        must(self.size <= MAX_BYTES, "the source is too large for this decoder")

    def file(self, parts: list[list[Array]], meta: Meta) -> bytes:
        """The source. A recipe needs each part's channels, and the metadata."""
        if self.way:
            file = self.rest if self.way == 1 else inflate(self.rest, self.size)
        else:
            recipes = runpy.run_path(str(Path(__file__).with_name("reference_recipes.py")))
            values = {(entry.part, entry.key): entry.value for entry in meta.entries}
            try:
                file = recipes["rebuild"](self.rest, parts, values, self.size)
            except recipes["Rejected"] as error:
                raise Rejected(str(error)) from error
        must(len(file) == self.size, "the source has the wrong size")
        must(hashlib.sha256(file).digest() == self.sha256, "the source fails its SHA-256")
        return file


# 4. The decoded base. As far as the coefficients, this follows ITU-T T.81 and uses its names.

Huffman = dict[tuple[int, int], int]  # From a code's length and bits to its symbol.
ZIGZAG = sorted(product(range(8), repeat=2), key=lambda vu: (sum(vu), vu[0] if sum(vu) % 2 else vu[1]))


class Component:
    def __init__(self, r: Reader) -> None:
        self.identifier = r.uint(1)
        self.H, self.V = divmod(r.uint(1), 16)
        self.Tq = r.uint(1)
        must(1 <= self.H <= 4 and 1 <= self.V <= 4, "a sampling factor is out of range")
        self.steps: list[int] = []
        self.blocks: dict[tuple[int, int], list[int]] = {}  # By row and column; coefficients in zigzag order.
        self.lowest_bit: list[int | None] = [None] * 64  # How far the scans have given each coefficient.


class Frame:
    def __init__(self, marker: int, r: Reader) -> None:
        self.progressive = marker == SOF2
        must(r.uint(1) == 8, "the JPEG's samples are not of 8 bits")
        self.height, self.width = r.uint(2), r.uint(2)
        self.components = [Component(r) for _ in range(r.uint(1))]
        must(self.components and not r.left(), "the JPEG's frame header has the wrong length")
        self.Hmax = max(c.H for c in self.components)
        self.Vmax = max(c.V for c in self.components)
        must(all(self.Hmax % c.H == self.Vmax % c.V == 0 for c in self.components), "sampling is fractional")

    def size_of(self, c: Component) -> tuple[int, int]:
        return ceil_div(self.height * c.V, self.Vmax), ceil_div(self.width * c.H, self.Hmax)

    def mcus(self, scanned: list[Component]) -> Iterator[list[tuple[Component, int, int]]]:
        """The blocks of each minimum coded unit of a scan (T.81, A.2)."""
        if len(scanned) == 1:
            rows, columns = (range(ceil_div(side, 8)) for side in self.size_of(scanned[0]))
            return ([(scanned[0], row, column)] for row in rows for column in columns)
        must(sum(c.H * c.V for c in scanned) <= 10, "a scan's units have more than ten blocks")
        return (
            [(c, row * c.V + v, column * c.H + h) for c in scanned for v in range(c.V) for h in range(c.H)]
            for row in range(ceil_div(self.height, 8 * self.Vmax))
            for column in range(ceil_div(self.width, 8 * self.Hmax))
        )


def read_quantisation_tables(r: Reader, tables: dict[int, list[int]]) -> None:
    while r.left():
        Pq, Tq = divmod(r.uint(1), 16)
        must(Pq <= 1 and Tq <= 3, "a quantisation table is malformed")
        tables[Tq] = [r.uint(1 + Pq) for _ in range(64)]


def read_huffman_tables(r: Reader, tables: dict[tuple[int, int], Huffman]) -> None:
    while r.left():
        Tc, Th = divmod(r.uint(1), 16)
        must(Tc <= 1 and Th <= 3, "a Huffman table is malformed")
        tables[Tc, Th], code = {}, 0
        for length, number in enumerate(r.take(16), start=1):
            for symbol in r.take(number):
                tables[Tc, Th][length, code] = symbol
                code += 1
            code *= 2


class Interval:
    """Decodes the blocks of one restart interval (T.81, F.2.2 and G.2)."""

    def __init__(self, coded: bytes) -> None:
        unstuffed = coded.rstrip(b"\xff").replace(b"\xff\x00", b"\xff")
        self.bits = iter(np.unpackbits(np.frombuffer(unstuffed, np.uint8)).tolist())
        self.predictions: dict[Component, int] = {}
        self.end_of_band_run = 0

    def receive(self, n: int) -> int:
        value = 0
        for _ in range(n):
            bit = next(self.bits, -1)
            must(bit >= 0, "a JPEG scan ends early")
            value = 2 * value + bit
        return value

    def signed(self, n: int) -> int:
        value = self.receive(n)
        return value if 2 * value >= 1 << n else value + 1 - (1 << n)

    def symbol(self, table: Huffman) -> int:
        code = 0
        for length in range(1, 17):
            code = 2 * code + self.receive(1)
            if (length, code) in table:
                return table[length, code]
        raise Rejected("a JPEG scan has a code that no Huffman table defines")

    def first_dc(self, component: Component, table: Huffman) -> int:
        size = self.symbol(table)
        must(size <= 11, "a JPEG scan is corrupt")
        self.predictions[component] = self.predictions.get(component, 0) + self.signed(size)
        return self.predictions[component]

    def first_ac(self, block: list[int], table: Huffman, k: int, Se: int, Al: int) -> None:
        while k <= Se and not self.end_of_band_run:
            run, size = divmod(self.symbol(table), 16)
            if size == 0 and run < 15:
                self.end_of_band_run = (1 << run) + self.receive(run)
            else:
                must(k + run <= Se, "a JPEG scan is corrupt")
                block[k + run] = self.signed(size) << Al
                k += run + 1
        self.end_of_band_run = max(self.end_of_band_run - 1, 0)

    def refine_ac(self, block: list[int], table: Huffman, k: int, Se: int, Al: int) -> None:
        while k <= Se and not self.end_of_band_run:
            run, size = divmod(self.symbol(table), 16)
            if size == 0 and run < 15:
                self.end_of_band_run = (1 << run) + self.receive(run)
            else:
                value = self.signed(size) << Al
                k = self.correct(block, k, Se, Al, zeros=run)
                must(size <= 1 and k <= Se, "a JPEG scan is corrupt")
                block[k] = value
                k += 1
        if self.end_of_band_run:
            self.correct(block, k, Se, Al, zeros=64)
            self.end_of_band_run -= 1

    def correct(self, block: list[int], k: int, Se: int, Al: int, zeros: int) -> int:
        """Pass that many zeros and stop at the next. Other coefficients on the way each gain a bit."""
        while k <= Se and (block[k] or zeros):
            if block[k]:
                block[k] += (1 if block[k] > 0 else -1) * self.receive(1) << Al
            else:
                zeros -= 1
            k += 1
        return k


class Scan:
    def __init__(self, r: Reader, frame: Frame, huffman: dict[tuple[int, int], Huffman]) -> None:
        self.tables: dict[Component, tuple[Huffman, Huffman]] = {}
        for _ in range(r.uint(1)):
            identifier, (Td, Ta) = r.uint(1), divmod(r.uint(1), 16)
            named = [c for c in frame.components if c.identifier == identifier and c not in self.tables]
            must(named, "a scan names a component that the frame lacks")
            self.tables[named[0]] = huffman.get((0, Td), {}), huffman.get((1, Ta), {})
        self.Ss, self.Se = r.uint(1), r.uint(1)
        self.Ah, self.Al = divmod(r.uint(1), 16)
        must(self.tables and not r.left(), "a scan header has the wrong length")
        if frame.progressive:
            band = self.Se == 0 if self.Ss == 0 else self.Ss <= self.Se <= 63 and len(self.tables) == 1
            must(band and self.Al <= 13 and self.Ah in (0, self.Al + 1), "a progressive scan is malformed")
        else:
            self.Ss, self.Se, self.Ah, self.Al = 0, 63, 0, 0
        for c, k in product(self.tables, range(self.Ss, self.Se + 1)):
            must(c.lowest_bit[k] == (self.Ah or None), "the scans give a coefficient's bits out of order")
            c.lowest_bit[k] = self.Al

    def decode(self, coded: bytes, frame: Frame, restart_interval: int) -> None:
        pieces = re.split(rb"\xff([\xd0-\xd7])", coded)  # Intervals, with the restart markers between them.
        interval = Interval(pieces[0])
        for index, mcu in enumerate(frame.mcus(list(self.tables))):
            if restart_interval and index and index % restart_interval == 0:
                m = index // restart_interval - 1
                must(pieces[2 * m + 1 : 2 * m + 2] == [bytes([0xD0 + m % 8])], "a restart marker is missing")
                interval = Interval(pieces[2 * m + 2])
            for c, row, column in mcu:
                self.decode_block(interval, c, c.blocks.setdefault((row, column), [0] * 64))

    def decode_block(self, interval: Interval, c: Component, block: list[int]) -> None:
        dc_table, ac_table = self.tables[c]
        if self.Ss == 0:
            block[0] += (interval.receive(1) if self.Ah else interval.first_dc(c, dc_table)) << self.Al
        if self.Se > 0:
            read_ac = interval.refine_ac if self.Ah else interval.first_ac
            read_ac(block, ac_table, max(self.Ss, 1), self.Se, self.Al)


def read_coefficients(jpeg: list[Marked], base: Base) -> Frame:
    frames = [Frame(marker, Reader(body)) for marker, body, _ in jpeg if marker in (SOF0, SOF1, SOF2)]
    must(len(frames) == 1, "the JPEG does not have exactly one frame")
    frame = frames[0]
    shape = frame.width, frame.height, len(frame.components)
    must(shape == (base.width, base.height, base.components), "the JPEG does not have the base's size")
    quantisation: dict[int, list[int]] = {}
    huffman: dict[tuple[int, int], Huffman] = {}
    restart_interval, in_frame = 0, False
    for marker, body, coded in jpeg:
        if marker in (SOF0, SOF1, SOF2):
            in_frame = True
        elif marker == DQT:
            read_quantisation_tables(Reader(body), quantisation)
        elif marker == DHT:
            read_huffman_tables(Reader(body), huffman)
        elif marker == DRI:
            must(len(body) == 2, "a restart interval is malformed")
            restart_interval = int.from_bytes(body, "big")
        elif marker == SOS:
            must(in_frame, "a scan precedes the frame header")
            scan = Scan(Reader(body), frame, huffman)
            for c in scan.tables:
                c.steps = c.steps or quantisation.get(c.Tq, [])
                must(c.steps, "a quantisation table is not defined")
            scan.decode(coded, frame, restart_interval)
    must(all(c.lowest_bit == [0] * 64 for c in frame.components), "the scans leave coefficients incomplete")
    return frame


M_TOP = np.array(
    [
        [8192, 11363, 10703, 9633, 8192, 6437, 4433, 2260],
        [8192, 9633, 4433, -2259, -8192, -11362, -10704, -6436],
        [8192, 6437, -4433, -11362, -8192, 2261, 10704, 9633],
        [8192, 2260, -10703, -6436, 8192, 9633, -4433, -11363],
    ],
    np.int64,
)
M = np.vstack([M_TOP, M_TOP[::-1] * [1, -1, 1, -1, 1, -1, 1, -1]])


def inverse_dct(block: list[int], steps: list[int]) -> Array:
    F = np.zeros((8, 8), np.int64)
    for (v, u), coefficient, step in zip(ZIGZAG, block, steps, strict=True):
        F[v, u] = coefficient * step
    G = M @ F + 2**10 >> 11
    S: Array = np.clip((G @ M.T + 2**17 >> 18) + 128, 0, 255)
    return S


def upsample(frame: Frame, c: Component) -> Array:
    h, w = frame.size_of(c)
    rows, columns = range(ceil_div(h, 8)), range(ceil_div(w, 8))
    C = np.block([[inverse_dct(c.blocks[row, column], c.steps) for column in columns] for row in rows])
    a, b = frame.Hmax // c.H, frame.Vmax // c.V
    y, x = np.ogrid[: frame.height, : frame.width]
    i, j = x // 2, y // 2
    i2, j2 = np.clip(i - 1 + x % 2 * 2, 0, w - 1), np.clip(j - 1 + y % 2 * 2, 0, h - 1)
    output: Array = C[y // b, x // a]
    if (a, b) == (2, 1) and w > 2:
        output = 3 * C[y, i] + C[y, i2] + 1 + x % 2 >> 2
    if (a, b) == (1, 2):
        output = 3 * C[j, x] + C[j2, x] + 1 + y % 2 >> 2
    if (a, b) == (2, 2) and w > 2:
        output = 9 * C[j, i] + 3 * C[j2, i] + 3 * C[j, i2] + C[j2, i2] + 8 - x % 2 >> 4
    return output


def convert_colour(components: list[Array]) -> Array:
    if len(components) == 3:
        Y, Cb, Cr = components[0], components[1] - 128, components[2] - 128
        R = Y + (91881 * Cr + 32768 >> 16)
        G = Y + (-22554 * Cb - 46802 * Cr + 32768 >> 16)
        B = Y + (116130 * Cb + 32768 >> 16)
        components = [R, G, B]
    return np.dstack(components).clip(0, 255).astype(np.uint8)


def decode_base(jpeg: list[Marked], base: Base) -> Array:
    """The turned base, by row, column and component."""
    frame = read_coefficients(jpeg, base)
    pixels = convert_colour([upsample(frame, c) for c in frame.components])
    must(zlib.crc32(pixels.tobytes()) == base.checksum, "the base fails its checksum")
    if base.orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    if base.orientation in (3, 4, 7, 8):
        pixels = pixels[::-1]
    return pixels.swapaxes(0, 1) if base.orientation > 4 else pixels


# 5. Tiles

CONSTANT, PALETTE, DIRECT, RATIO, COPY, DEFLATED, FAST_PALETTE, FAST_RATIO, SPARSE = range(9)
WAVELET, JOINED = 16, 17
PREDICTED = PALETTE, DIRECT, RATIO
FAST = FAST_PALETTE, FAST_RATIO
NEEDED_CHUNKS = {FAST_PALETTE: b"FAST", FAST_RATIO: b"FAST", SPARSE: b"RUNS"}


class Kind:
    """What a plane's words are (5.1)."""

    def __init__(
        self, bits: int, is_float: bool = False, is_difference: bool = False, is_signed: bool = False
    ) -> None:
        self.bits, self.is_float, self.is_difference = bits, is_float, is_difference
        self.is_signed = is_signed


def kinds_of(group: Group) -> list[Kind]:
    if group.rgbe:
        return [Kind(16), Kind(32, is_difference=True), Kind(32, is_difference=True)]
    upper = [
        Kind(min(8 * dtype.itemsize, 32), is_float=dtype.kind == "f", is_signed=dtype.kind == "i")
        for dtype in group.dtypes
    ]
    return upper + [Kind(32) for dtype in group.dtypes if dtype.itemsize == 8]


def samples_of(group: Group, words: list[Array]) -> list[Array]:
    """A group's channels, from its planes' words."""
    if group.rgbe:
        peak, dr, db = (plane.astype(np.int32) for plane in words)
        G = peak % 256 - np.maximum(0, np.maximum(dr, db))
        mantissas = np.frombuffer(group.mantissas or bytes(range(256)), np.uint8)
        return [*(mantissas[channel % 256] for channel in (G + dr, G, G + db)), (peak >> 8).astype(np.uint8)]
    lower = iter(words[len(group.dtypes) :])
    return [
        (plane << 32 | next(lower) if dtype.itemsize == 8 else plane)
        .astype(f"<u{dtype.itemsize}")
        .view(dtype)
        for dtype, plane in zip(group.dtypes, words, strict=False)
    ]


class Tile:
    def __init__(self, r: Reader, kinds: list[Kind], strips: list[range], width: int) -> None:
        self.planes: list[Plane] = []
        must(r.count(1, 8) == len(kinds), "a tile has the wrong number of planes")
        for kind in kinds:
            self.planes.append(Plane(r, kind, self.planes))
        self.strip_checksums = r.numbers()
        self.stream_lengths = r.numbers()
        self.streams = [r.take(uwrap(length)) for length in self.stream_lengths]

        streamed = sum(plane.mapping not in (CONSTANT, COPY, JOINED) for plane in self.planes)
        must(len(self.strip_checksums) == len(strips), "a tile has the wrong number of strip checksums")
        must(len(self.streams) == len(strips) * streamed, "a tile has the wrong number of streams")
        must(not r.left(), "a tile has bytes after its streams")
        for plane in self.planes:
            if model := plane.any_model():
                blocks = sum(model.blocks_in(width, len(strip)) for strip in strips)
                must(len(model.block_sets) == blocks, "block_sets has the wrong length")
                if plane.mapping in (PALETTE, FAST_PALETTE):
                    listed = blocks if plane.palette.subsets else 0
                    must(len(plane.palette.block_palettes) == listed, "block_palettes has the wrong length")


class Plane:
    def __init__(self, r: Reader, kind: Kind, earlier: list["Plane"]) -> None:
        self.kind = kind
        self.mapping = r.count(0, 17)
        must(not SPARSE < self.mapping < WAVELET, "a plane's mapping does not exist")
        if self.mapping == CONSTANT:
            self.constant = r.count(0, 2**kind.bits - 1)
        if self.mapping == COPY:
            self.source = r.count(0, 6)
            must(self.source < len(earlier), "a plane copies one that is not earlier")
            must(earlier[self.source].kind.bits == kind.bits, "a plane copies words of another size")
        if self.mapping == DEFLATED:
            self.from_west = r.count(0, 1)
        if self.mapping in (PALETTE, FAST_PALETTE):
            self.palette = Palette(r, kind)
        if self.mapping == DIRECT:
            self.zero_bits = r.count(0, 31)
            must(kind.bits == 32, "a direct plane's words are not of 32 bits")
        if self.mapping in PREDICTED:
            self.model = Model(r)
            available = sum(plane.mapping in PREDICTED for plane in earlier)
            must(self.model.references <= available, "a plane's references do not exist")
        if self.mapping == PALETTE:
            must(all(a < len(self.palette.members) for a in self.model.anchors), "an anchor is no code")
        if self.mapping == RATIO:
            must(kind.is_difference, "a ratio plane is not a difference plane")
            must(not self.model.anchors, "a ratio plane has an anchor")
        if self.mapping in FAST:
            self.fast_model = FastModel(r)
            available = sum(plane.mapping in FAST for plane in earlier)
            must(self.fast_model.references <= available, "a plane's references do not exist")
        if self.mapping == FAST_PALETTE:
            must(self.palette.level[-1] < 2**16, "a fast palette's levels reach 2^16")
            must(all(a < len(self.palette.level) for a in self.fast_model.anchors), "an anchor is no key")
        if self.mapping == FAST_RATIO:
            must(kind.is_difference, "a ratio plane is not a difference plane")
            must(not self.fast_model.anchors, "a ratio plane has an anchor")
        if self.mapping == WAVELET:
            self.wavelet = Wavelet(r)

    def guides(self) -> list["Guide"]:
        model = self.wavelet if self.mapping == WAVELET else self.any_model()
        return model.guides if model else []

    def any_model(self) -> "Model | FastModel | None":
        if self.mapping in FAST:
            return self.fast_model
        return self.model if self.mapping in PREDICTED else None

    def word_and_level(self, code: int, d: int) -> tuple[int, int]:
        """The mapping from a code (5.2, 5.3). Only a ratio plane uses `d`."""
        if self.mapping == PALETTE:
            return self.palette.members[min(code, len(self.palette.members) - 1)]
        if self.mapping == RATIO:
            return code, wrap(code * (2**20 // d)) >> 8
        c = wrap(code)
        if self.kind.is_float and c < 0:
            c ^= 2**31 - 1 >> self.zero_bits
        return uwrap(c << self.zero_bits), wrap(code)

    def position_and_density(self, p: int, block: int, d: int) -> tuple[int, int]:
        """The mapping from a predicted level (5.2, 5.3)."""
        if self.mapping == PALETTE:
            return self.palette.position_and_density(p, block)
        if self.mapping == RATIO:
            return wrap(p * d) >> 8, log16(d) - 192
        return 16 * p, 0


def from_gaps(gaps: list[int], limit: int) -> list[int]:
    must(1 <= len(gaps) <= 65536, "a palette has no members, or too many")
    values = list(accumulate(map(uwrap, gaps), lambda value, gap: value + 1 + gap))
    must(values[-1] < limit, "a palette's member is out of range")
    return values


class Palette:
    def __init__(self, r: Reader, kind: Kind) -> None:
        self.key_gaps = r.numbers()
        self.subsets = r.list_of(0, 3, Reader.numbers)
        self.knot_shift = r.count(0, 32)
        self.knot_rises = r.numbers()
        self.block_palettes = r.numbers()
        must(all(0 <= k <= len(self.subsets) for k in self.block_palettes), "a block has no such palette")

        keys = from_gaps(self.key_gaps, 2**kind.bits)
        top = 2 ** (kind.bits - 1)
        words = [key - top if key >= top else 2 * top - 1 - key for key in keys] if kind.is_float else keys
        if kind.is_signed:
            words = [key ^ top for key in keys]
        self.level = self.levels_of(keys)
        palettes = [list(range(len(keys))), *(from_gaps(subset, len(keys)) for subset in self.subsets)]
        self.members = [(words[i], self.level[i]) for palette in palettes for i in palette]  # By code.
        self.levels = [[self.level[i] for i in palette] for palette in palettes]
        self.first_codes = list(accumulate(map(len, palettes), initial=0))

    def levels_of(self, keys: list[int]) -> list[int]:
        s, r = self.knot_shift, self.knot_rises
        if not r:
            must(s <= 4, "knot_shift is above 4 with no knots")
            return [i << s for i in range(len(keys))]
        cells = [(key >> s) - (keys[0] >> s) for key in keys]
        must(len(r) == cells[-1] + 1 and min(r) >= 0, "knot_rises has the wrong length, or falls")
        below = list(accumulate(r, initial=0))
        heights = [below[cell] + (r[cell] * (key % 2**s) >> s) for cell, key in zip(cells, keys, strict=True)]
        level = [0]
        for height in heights[1:]:
            level.append(max(height - heights[0], level[-1] + 1))
        must(level[-1] < 2**20, "a palette's levels reach 2^20")
        return level

    def position_and_density(self, p: int, block: int) -> tuple[int, int]:
        palette = self.block_palettes[block] if self.subsets else 0
        L, first = self.levels[palette], self.first_codes[palette]
        n, i = len(L), max(bisect_right(L, p) - 1, 0)
        position = 16 * (first + i)
        if L[i] <= p and i < n - 1:
            position += (p - L[i]) * (2**24 // (L[i + 1] - L[i])) + 2**19 >> 20
        low, high = max(i - 8, 0), min(i + 8, n - 1)
        return position, log16(max(high - low, 1)) - log16(max(L[high] - L[low], 1))


class Model:
    def __init__(self, r: Reader) -> None:
        self.guides = r.list_of(0, 1, Guide)
        self.references = r.count(0, 2)
        self.anchors = r.list_of(0, 1, Reader.count)
        self.block_shift = r.count(3, 6)
        self.sets = r.count(1, 64)
        self.weights = r.numbers()
        self.scale_weights = r.numbers()
        self.block_sets = r.numbers()
        self.context_tables = r.numbers()
        self.token_weights = r.numbers()

        sets = self.sets
        taps = len(OWN) + len(GUIDE) * len(self.guides) + sum(map(len, REFERENCES[: self.references]))
        must(len(self.weights) == taps * sets, "weights has the wrong length")
        must(len(self.scale_weights) == 7 * sets, "scale_weights has the wrong length")
        must(all(0 <= s < sets for s in self.block_sets), "a block's set does not exist")
        self.w = [[sum(self.weights[k * sets : k * sets + s + 1]) for k in range(taps)] for s in range(sets)]
        self.v = [self.scale_weights[s::sets] for s in range(sets)]

        length = len(self.token_weights)
        must(length % 125 == 0 and 1 <= length // 125 <= 512, "token_weights has the wrong length")
        tables = [slot_ends(self.token_weights[at : at + 125], 4096) for at in range(0, length, 125)]
        indices = list(accumulate(self.context_tables))
        must(len(indices) == 512, "context_tables has the wrong length")
        must(all(0 <= index < len(tables) for index in indices), "a context's table does not exist")
        self.table_of_context = [tables[index] for index in indices]

    def across(self, width: int) -> int:
        return (width + 13 >> self.block_shift) + 1

    def blocks_in(self, width: int, height: int) -> int:
        return ceil_div(height, 8) * self.across(width)


class Guide:
    def __init__(self, r: Reader) -> None:
        self.component = r.count(0, 2)
        self.step = r.count(1, 4294967295)
        self.nbc_rises = r.numbers()
        must(len(self.nbc_rises) == 256, "nbc_rises has the wrong length")
        self.T = np.array([wrap(self.step * total) for total in accumulate(self.nbc_rises)])


def slot_ends(elements: list[int], slots: int) -> list[int]:
    """One token table (5.5)."""
    q = list(accumulate(elements))
    must(min(q) >= 0 and 0 < max(q) <= 4095, "a token table's weights are out of range")
    n = list(accumulate(int(weight > 0) for weight in q))
    m = list(accumulate(weight**2 for weight in q))
    return [n[t] + m[t] * (slots - n[-1]) // m[-1] for t in range(len(q))]


# 6. Decoding a general plane of a strip

OWN = [(-1, 0), (0, -1), (-1, -1), (1, -1), (-2, 0), (0, -2), (-2, -1), (-1, -2), (1, -2), (-3, 0)]
GUIDE = [(0, 0), (-1, 0), (0, -1), (1, 0), (0, 1)]
REFERENCES = [
    [(-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (1, -1), (-1, 1), (1, 1)],
    [(-1, 0), (0, -1), (1, 0), (0, 1)],
]


def rows_of_wave(t: int, width: int, height: int) -> range:
    return range(max(ceil_div(t - width + 1, 2), 0), min(t // 2 + 1, height))


class Values(dict[tuple[int, int], int]):
    """One value per sample of a strip, by (x, y). Places outside the strip are resolved as in 6.1."""

    def __init__(self, width: int, height: int) -> None:
        self.width, self.height = width, height

    def __missing__(self, place: tuple[int, int]) -> int:
        x, y = place
        t = x + 2 * y
        if t < 0:
            return 0
        while not (rows := rows_of_wave(t, self.width, self.height)):
            t -= 1
        y = clamp(y, rows[0], rows[-1])
        return self[t - 2 * y, y]


def distance(a: int, b: int) -> int:
    return min(abs(wrap(a - b)), 2**22 - 1)


class Stream:
    """The rANS states and their refills (6.4)."""

    def __init__(self, data: bytes) -> None:
        self.data = Reader(data)
        self.states: list[int] = list(struct.unpack("<32I", self.data.take(128)))
        must(min(self.states) >= 2**16, "a stream starts with a state below 2^16")

    def store(self, y: int, X: int) -> None:
        self.states[y % 32] = X if X >= 2**16 else X * 2**16 + int.from_bytes(self.data.take(2), "little")

    def token(self, y: int, ends: list[int]) -> int:
        X = self.states[y % 32]
        slot = X % 4096
        t = bisect_right(ends, slot)
        start = ends[t - 1] if t else 0
        self.store(y, (ends[t] - start) * (X >> 12) + slot - start)
        return t

    def bits(self, y: int, k: int) -> int:
        X = self.states[y % 32]
        self.store(y, X >> k)
        return X % (1 << k)

    def finish(self) -> None:
        must(not self.data.left() and set(self.states) == {2**16}, "a stream does not end as it must")


class PredictedStrip:
    """One general plane of one strip."""

    def __init__(self, plane: Plane, base: Array, peak: Array, earlier: list["PredictedStrip"]) -> None:
        """`base` and `peak` are cut to the strip; `earlier` holds its general planes so far."""
        self.plane, self.model = plane, plane.model
        self.height, self.width = peak.shape
        self.d: list[list[int]] = np.maximum(peak % 256, 1).tolist()
        self.references = earlier[::-1][: self.model.references]
        self.level, self.error, self.average, self.guide = (Values(self.width, self.height) for _ in range(4))
        for guide in self.model.guides:
            for (y, x), value in np.ndenumerate(guide.T[base[..., guide.component]]):
                self.guide[x, y] = int(value)

    def predict(self, x: int, y: int, w: list[int]) -> int:
        """The predicted level (6.2)."""
        W, N, NW = self.level[x - 1, y], self.level[x, y - 1], self.level[x - 1, y - 1]
        origin = wrap(W + N - clamp(NW, min(W, N), max(W, N)))
        taps = [self.level[x + dx, y + dy] - origin for dx, dy in OWN]
        if self.model.guides:
            taps += [self.guide[x + dx, y + dy] - origin for dx, dy in GUIDE]
        for reference, places in zip(self.references, REFERENCES, strict=False):
            centre = reference.level[x, y]
            taps += [reference.level[x + dx, y + dy] - centre for dx, dy in places]
        p = wrap(origin + (wrap(64 + dot(w, taps)) >> 7))
        return clamp(p, 0, self.plane.palette.level[-1]) if self.plane.mapping == PALETTE else p

    def scale(self, x: int, y: int, v: list[int]) -> int:
        """The expected size of the error (6.3)."""
        error, average, guide = self.error, self.average, self.guide
        f = [8, 0, 0, 0, 0, 0, 0]
        f[1] = error[x - 1, y] + error[x, y - 1]
        f[2] = error[x - 1, y - 1] + error[x + 1, y - 1]
        f[3] = average[x - 1, y] + average[x + 1, y - 1] >> 3
        if self.model.guides:
            f[4] = (
                distance(guide[x + 1, y], guide[x - 1, y]) + distance(guide[x, y + 1], guide[x, y - 1]) >> 2
            )
        for k, reference in enumerate(self.references, start=5):
            f[k] = reference.error[x, y]
        return uwrap(dot(v, f))

    def context(self, p: int, scale: int, density: int, fraction: int) -> int:
        """The index into `context_tables` (6.3)."""
        class_ = clamp(log16(scale | 1) + density - 48 >> 2, 0, 127)
        detail = 0
        if class_ < 28:
            detail = min(abs(fraction), 7) >> 1
        elif self.model.anchors:
            _, anchor_level = self.plane.word_and_level(self.model.anchors[0], d=1)
            gap, e = distance(p, anchor_level), scale >> 8
            detail = (gap < 4 * e) + (gap < 2 * e) + (gap < e >> 1)
        return 128 * detail + class_

    def expect(self, x: int, y: int, first_block: int) -> tuple[int, int, int, list[int]]:
        """What earlier waves say of a sample: `p`, `expected`, `fraction` and its token table."""
        model = self.model
        block = first_block + y // 8 * model.across(self.width) + (x + 2 * (y % 8) >> model.block_shift)
        p = self.predict(x, y, model.w[model.block_sets[block]])
        position, density = self.plane.position_and_density(p, block, self.d[y][x])
        expected = position + 8 >> 4
        fraction = position - 16 * expected
        scale = self.scale(x, y, model.v[model.block_sets[block]])
        return p, expected, fraction, model.table_of_context[self.context(p, scale, density, fraction)]

    def restore(self, x: int, y: int, code: int, p: int) -> int:
        """Record what later samples need of this one, and give its word (6.5)."""
        word, self.level[x, y] = self.plane.word_and_level(code, self.d[y][x])
        self.error[x, y] = distance(self.level[x, y], p)
        self.average[x, y] = self.error[x, y] + (
            7 * (self.average[x - 1, y] + self.average[x + 1, y - 1]) >> 4
        )
        return word

    def decode(self, stream: Stream, first_block: int) -> Array:
        words = np.zeros((self.height, self.width), np.uint64)
        for wave in range(self.width + 2 * (self.height - 1)):
            rows = rows_of_wave(wave, self.width, self.height)
            expectations = {y: self.expect(wave - 2 * y, y, first_block) for y in rows}
            t = {y: stream.token(y, table) for y, (*_, table) in expectations.items()}
            n = {y: t[y] // 4 - 1 if 8 <= t[y] <= 123 else 0 for y in rows}
            low = {y: stream.bits(y, min(n[y], 16)) for y in rows}
            high = {y: stream.bits(y, n[y] - min(n[y], 16)) for y in rows}
            for y, (p, expected, fraction, _) in expectations.items():
                folded = t[y] if t[y] < 8 else (4 + t[y] % 4 << n[y]) + (high[y] << 16) + low[y]
                residual = -unfold(folded) if fraction > 0 else unfold(folded)
                code = uwrap(expected + residual)
                if t[y] == 124:
                    code = self.model.anchors[0] if self.model.anchors else 0
                words[y, wave - 2 * y] = self.restore(wave - 2 * y, y, code, p)
        stream.finish()
        return words


def dot(weights: list[int], values: list[int]) -> int:
    return sum([weight * value for weight, value in zip(weights, values, strict=True)])


# 10. Fast planes

FAST_OWN = [(-1, 0), (0, -1), (-1, -1), (1, -1), (-2, 0), (0, -2), (-2, -1), (1, -2)]
FAST_GUIDE = [(0, 0), (-1, 0), (0, -1), (1, -1), (-2, 0), (2, -1), (1, 0), (0, 1), (-1, 1), (2, 0)]
FAST_REFERENCES = [FAST_GUIDE[1:], FAST_GUIDE[1:6]]
SIZES = [*range(8), 4, 5, 6, 7, 2, 3, *[1] * 7, 0]
EXTRAS = [*[0] * 8, 1, 1, 1, 1, 3, 3, *range(5, 12), 15]


class FastModel:
    def __init__(self, r: Reader) -> None:
        self.guides = r.list_of(0, 1, Guide)
        self.references = r.count(0, 2)
        self.anchors = r.list_of(0, 1, Reader.count)
        self.sets = r.count(1, 64)
        self.weights = r.numbers()
        self.scale_weights = r.numbers()
        self.block_sets = r.numbers()
        self.context_tables = r.numbers()
        self.table_shifts = r.numbers()
        self.token_weights = r.numbers()

        sets, v = self.sets, self.scale_weights
        taps = sum(map(len, [FAST_OWN, FAST_GUIDE * len(self.guides), *FAST_REFERENCES[: self.references]]))
        must(len(self.weights) == taps * sets, "weights has the wrong length")
        self.w = [[sum(self.weights[k * sets : k * sets + s + 1]) for k in range(taps)] for s in range(sets)]
        must(all(abs(weight) <= 1000 for w in self.w for weight in w), "a weight is out of range")
        must(len(v) == 6 and min(v) >= 0 and max(v) <= 65535, "scale_weights are not six of 16 bits")
        must(all(0 <= s < sets for s in self.block_sets), "a block's set does not exist")

        count, spare = divmod(len(self.token_weights), 45)
        must(not spare and 1 <= count <= 64, "token_weights has the wrong length")
        must(len(self.table_shifts) == count, "table_shifts has the wrong length")
        tables = [
            FastTable(self.token_weights[45 * i : 45 * i + 45], shift, bool(self.anchors))
            for i, shift in enumerate(self.table_shifts)
        ]
        indices = list(accumulate(self.context_tables))
        must(len(indices) == 64, "context_tables has the wrong length")
        must(all(0 <= index < count for index in indices), "a context's table does not exist")
        self.table_of_context = [tables[index] for index in indices]

    def across(self, width: int) -> int:
        return (width + 29 >> 5) + 1

    def blocks_in(self, width: int, height: int) -> int:
        return ceil_div(height, 16) * self.across(width)


class FastTable:
    """Each state's `token`, `bits` and `next`, and each token's `lead` and `raw` (10.3)."""

    def __init__(self, elements: list[int], shift: int, has_anchor: bool) -> None:
        must(0 <= shift <= 9, "a table's shift is out of range")
        must(has_anchor or sum(elements) == 0, "the anchor's token has a weight, but there is no anchor")
        end = slot_ends(elements, 1024)
        F = [high - low for low, high in pairwise([0, *end])]
        pairs = sorted(((2 * j + 1) * (2**25 // F[t]) >> 16, t, j) for t in range(45) for j in range(F[t]))
        self.token = [t for _, t, _ in pairs]
        u = [F[t] + j for _, t, j in pairs]
        self.bits = [11 - u[X].bit_length() for X in range(1024)]
        self.next = [(u[X] << self.bits[X]) - 1024 for X in range(1024)]
        self.lead = [-1 - size for size in SIZES[::-1]] + SIZES
        self.raw = [min(shift + extra, 15) for extra in EXTRAS[::-1] + EXTRAS]


class FastStream:
    """The tANS states and the bits after them (10.6)."""

    def __init__(self, data: bytes, rows: int) -> None:
        must(data and data[0], "a fast stream is empty, or starts with 0")
        self.bits = "".join(f"{byte:08b}" for byte in data)
        self.at = self.bits.index("1") + 1
        self.states = [self.number(10) for _ in range(rows)]

    def number(self, bits: int) -> int:
        self.at += bits
        must(self.at <= len(self.bits), "a fast stream ends early")
        return int("0" + self.bits[self.at - bits : self.at], 2)

    def residual(self, y: int, table: FastTable) -> int | None:
        """None stands for the anchor."""
        X = self.states[y]
        t = table.token[X]
        self.states[y] = table.next[X] + self.number(table.bits[X])
        return None if t == 44 else (table.lead[t] << table.raw[t]) + self.number(table.raw[t])

    def finish(self) -> None:
        must(self.at == len(self.bits) and not any(self.states), "a stream does not end as it must")


class FastPaletteMapping:
    """One palette of a fast palette plane (10.1)."""

    def __init__(self, palette: Palette, index: int) -> None:
        self.L, self.top = palette.levels[index], palette.level[-1]
        self.members = palette.members[palette.first_codes[index] : palette.first_codes[index + 1]]
        self.last_code = len(self.L) - 1
        self.b = max(b for b in range(5) if len(palette.level) << b <= 65536)

    def word_and_level(self, code: int, d: int) -> tuple[int, int]:
        return self.members[code]

    def position(self, p: int, d: int) -> int:
        L, i = self.L, max(bisect_right(self.L, p) - 1, 0)
        position = i << self.b
        if L[i] <= p and i < self.last_code:
            position += ((p - L[i]) * (65535 // (L[i + 1] - L[i])) >> 15 - self.b) + 1 >> 1
        return position


class FastRatioMapping:
    top, last_code, b = 65535, 511, 4

    def word_and_level(self, code: int, d: int) -> tuple[int, int]:
        return uwrap(code - 256), 32768 + ((code - 256) * ((2**22 - 1) // d) >> 9)

    def position(self, p: int, d: int) -> int:
        return clamp(4096 + ((p - 32768) * d >> 9), 0, 8176)


class FastSample:
    """What earlier waves say of one sample (10.4, 10.5)."""

    def __init__(self, strip: "FastStrip", x: int, y: int) -> None:
        self.x, self.y, self.d = x, y, strip.d[y][x]
        model = strip.model
        block = strip.first_block + y // 16 * model.across(strip.width) + (x + 2 * (y % 16) >> 5)
        self.mapping = strip.mappings[strip.block_palettes[block] if strip.block_palettes else 0]
        b = self.mapping.b
        self.p = clamp(strip.predict(x, y, model.w[model.block_sets[block]]), 0, self.mapping.top)
        self.position = self.mapping.position(self.p, self.d)
        self.expected = self.position + (1 << b >> 1) >> b
        self.fraction = self.position - (self.expected << b)

        v, self.f = model.scale_weights, strip.features(x, y)
        self.scale = min(v[0] + sum(v[k] * self.f[k] >> 16 for k in range(1, 6)), 65535)
        class_ = log16(self.scale | 1) >> 3
        if model.anchors:
            anchor_level = strip.plane.palette.level[model.anchors[0]]
            self.anchor_code = self.mapping.position(anchor_level, self.d) + (1 << b >> 1) >> b
            detail = abs(self.expected - self.anchor_code) <= 3 * self.scale >> 5
        else:
            detail = class_ < 12 and abs(self.fraction) > (2**b - 1) // 4
        self.context = class_ + 32 * detail
        self.table = model.table_of_context[self.context]

    def code(self, residual: int | None) -> int:
        if residual is None:
            return self.anchor_code
        moved = self.expected + (-residual if self.fraction > 0 else residual)
        return min(moved % 65536, self.mapping.last_code)


class FastStrip:
    """One fast plane of one strip."""

    def __init__(
        self, plane: Plane, base: Array, peak: Array, earlier: list["FastStrip"], first_block: int
    ) -> None:
        """`base` and `peak` are cut to the strip; `earlier` holds its fast planes so far."""
        self.plane, self.model, self.first_block = plane, plane.fast_model, first_block
        self.height, self.width = peak.shape
        self.d: list[list[int]] = np.maximum(peak % 256, 128).tolist()
        self.references = earlier[::-1][: self.model.references]
        self.mappings: list[FastPaletteMapping | FastRatioMapping] = [FastRatioMapping()]
        self.block_palettes: list[int] = []
        if plane.mapping == FAST_PALETTE:
            self.mappings = [FastPaletteMapping(plane.palette, k) for k in range(len(plane.palette.levels))]
            self.block_palettes = plane.palette.block_palettes
        self.words = np.zeros(peak.shape, np.uint64)
        self.level, self.error, self.average, self.guide = (Values(self.width, self.height) for _ in range(4))
        for guide in self.model.guides:
            for (y, x), value in np.ndenumerate(guide.T[base[..., guide.component]]):
                self.guide[x, y] = int(value) % 65536

    def predict(self, x: int, y: int, w: list[int]) -> int:
        """The predicted level, before it is clamped (10.4)."""
        W, N, NW = self.level[x - 1, y], self.level[x, y - 1], self.level[x - 1, y - 1]
        origin = W + N - clamp(NW, min(W, N), max(W, N))
        taps = [self.level[x + dx, y + dy] - origin for dx, dy in FAST_OWN]
        if self.model.guides:
            taps += [self.guide[x + dx, y + dy] - origin for dx, dy in FAST_GUIDE]
        for reference, places in zip(self.references, FAST_REFERENCES, strict=False):
            centre = reference.level[x, y]
            taps += [reference.level[x + dx, y + dy] - centre for dx, dy in places]
        return origin + (64 + dot(w, taps) >> 7)

    def features(self, x: int, y: int) -> list[int]:
        f = [0] * 6
        f[1] = self.error[x - 1, y] + self.error[x, y - 1] + 1 >> 1
        f[2] = self.error[x - 1, y - 1] + self.error[x + 1, y - 1] + 1 >> 1
        f[3] = self.average[x - 1, y] + self.average[x + 1, y - 1] + 1 >> 1
        for k, reference in enumerate(self.references, start=4):
            f[k] = reference.error[x, y]
        return f

    def samples(self) -> Iterator[FastSample]:
        """In the order of the stream. Each is to be restored before the next is asked for."""
        for wave in range(self.width + 2 * (self.height - 1)):
            for y in rows_of_wave(wave, self.width, self.height):
                yield FastSample(self, wave - 2 * y, y)

    def restore(self, sample: FastSample, code: int) -> None:
        """Record the word, and what later samples need of this one (10.6)."""
        x, y, b = sample.x, sample.y, sample.mapping.b
        self.words[y, x], self.level[x, y] = sample.mapping.word_and_level(code, sample.d)
        self.error[x, y] = min(abs((code << b) - sample.position), 65535 >> 5 - b) << 5 - b
        self.average[x, y] = (self.error[x, y] >> 3) + (7 * sample.f[3] >> 3)

    def decode(self, data: bytes) -> Array:
        stream = FastStream(data, self.height)
        for sample in self.samples():
            self.restore(sample, sample.code(stream.residual(sample.y, sample.table)))
        stream.finish()
        return self.words


# 11. Sparse planes


class SparseStream:
    """The symbols and raw bits of 11.1, from `raw_size` on."""

    def __init__(self, r: Reader) -> None:
        self.raw = "".join(f"{byte:08b}" for byte in r.blob())
        self.X, self.Y = r.uint(8), r.uint(8)
        must(all(2**31 <= state < 2**63 for state in (self.X, self.Y)), "a state is out of range")
        self.r, self.at = r, 0
        self.starts: dict[object, list[int]] = {}
        self.rates: dict[object, int] = {}

    def symbol(self, *name: object) -> int:
        """The next symbol, from the distribution of this name."""
        start = self.starts.setdefault(name, [2048 * s for s in range(17)])
        rate = self.rates.get(name, 16384)
        symbol = bisect_right(start, self.X % 32768) - 1
        Z = (start[symbol + 1] - start[symbol]) * (self.X >> 15) + self.X % 32768 - start[symbol]
        self.X, self.Y = self.Y, Z * 2**32 + self.r.u32() if Z < 2**31 else Z
        for s in range(16):
            start[s] += ((s + 32752 if s > symbol else s) - start[s]) * rate >> 16
        self.rates[name] = rate - (rate * rate >> 16) if rate > 512 else rate
        return symbol

    def bits(self, n: int) -> int:
        self.at += n
        must(self.at <= len(self.raw), "the raw bits run out")
        return int("0" + self.raw[self.at - n : self.at], 2)

    def number(self, n: int) -> int:
        return (1 << n - 1) + self.bits(n - 1) if n else 0

    def finish(self) -> None:
        must(self.X == self.Y == 2**31, "a state does not end at 2^31")
        must(not self.r.left() and len(self.raw) - self.at < 8, "a stream is not read to its end")


class SparseStrip:
    """`earlier` has the size and the words of each plane before this one."""

    def __init__(
        self, data: bytes, bits: int, shape: tuple[int, int], earlier: list[tuple[int, Array]]
    ) -> None:
        r = Reader(data)
        self.reference, self.predictor = r.count(0, len(earlier)), r.count(0, 15)
        self.background = r.count(0, 2**bits - 1)
        self.stream = SparseStream(r)
        size, words = earlier[-self.reference] if self.reference else (bits, np.zeros(shape, int))
        must(size == bits, "a reference has words of another size")
        self.bits, self.width, self.references = bits, shape[1], words.tolist()
        self.level, self.size, self.recent = [0] * (self.width + 1), [0] * (self.width + 1), [0] * 256
        self.latest = self.detail = self.count = self.west = self.slope = self.earlier = 0

    def decode(self) -> Array:
        rows = [[self.background] * self.width]
        for reference_above, reference in pairwise([[0] * self.width, *self.references]):
            if self.predictor >= 8:
                rows.append(self.noisy_row(rows[-1], reference))
            else:
                rows.append(self.row(rows[-1], reference, reference_above))
        self.stream.finish()
        return np.array(rows[1:], np.uint64)

    def row(self, above: list[int], R: list[int], RN: list[int]) -> list[int]:
        """11.2."""
        self.level[-1], self.size[-1] = self.level[-2], self.size[-2]
        self.west, self.slope, self.earlier = self.level[0], 0, 0
        north_east = [*above[1:], above[-1]]
        row: list[int] = []
        after_new = after_run = False
        while (x := len(row)) < self.width:
            N, NE = above[x], north_east[x]
            W, NW, RW = (row[-1], above[x - 1], R[x - 1]) if x else (N, N, RN[0])
            differ = after_new or W != N, N != NE, after_new or W != NW, N != NW, R[x] != RW, R[x] != RN[x]
            pattern = sum(bit << place for place, bit in enumerate(differ))
            if pattern % 32 == 0 and not after_run:
                end = next(
                    (i for i in range(x, self.width) if (north_east[i], R[i]) != (N, R[x])), self.width
                )
                context = min((end - x).bit_length() - 1, 6) // 2 + 4 * (end == self.width)
                length = end - x - self.stream.number(self.stream.symbol("run", context))
                must(length >= 0, "a run has a negative length")
                row += [N] * length
                self.west, self.slope, self.earlier, after_run = self.level[len(row)], 0, 0, True
            else:
                word, after_new = self.single(x, pattern, (W, N, NE, NW), R[x] * (self.predictor >= 4))
                row.append(word)
                after_run = False
        return row

    def single(self, x: int, pattern: int, neighbours: tuple[int, ...], offset: int) -> tuple[int, bool]:
        """11.3: the word, and whether it is new."""
        W, N, NE, NW = neighbours
        symbol = self.stream.symbol("sample", 64 * self.detail + pattern)
        if symbol < 3:
            word = (W, N if N != W else NE if NE != W else NW, self.background)[symbol]
        elif symbol == 3:
            h = self.stream.symbol("high")
            word = self.recent[16 * h + self.stream.symbol("low", h)]
        else:
            word = self.new_word(x, symbol, offset)
        v = uwrap(word - offset)
        if symbol < 4 and word == self.background:
            v = self.west if self.background == NE else self.level[x + 1]
        self.earlier, self.slope = self.slope, v - self.level[x]
        self.west, self.level[x], self.size[x] = v, v, self.latest
        return word, symbol >= 4

    def new_word(self, x: int, symbol: int, offset: int) -> int:
        expected = 2 * self.latest + self.size[x] + self.size[x + 1] + 2 >> 2
        n, is_plain = min(max((expected + 8 >> 4) - 5, 0) + symbol - 4, 32), symbol == 4
        if symbol == 15:
            escape = self.stream.symbol("escape")
            n, is_plain = max(self.bits, 16) - escape, escape == 15
        folded = self.stream.bits(n) if is_plain else self.stream.number(n)
        word = self.recent[self.count % 256] = self.predicted_word(x, offset, folded)
        self.count += 1
        self.latest, self.detail = expected + 16 * n >> 1, min(expected + 8 >> 4, 5)
        return word

    def predicted_word(self, x: int, offset: int, folded: int) -> int:
        west, rise = self.west, wrap(self.level[x] - self.west)
        prediction = (
            west + clamp(wrap(rise + self.slope), min(rise, 0), max(rise, 0)),
            self.level[x] + self.slope,
            west + (3 * rise + wrap(self.level[x + 1] - west) + 4 >> 3),
            self.level[x] + 2 * self.slope - self.earlier,
        )[self.predictor % 4]
        return (prediction + offset + unfold(folded)) % (1 << self.bits)

    def noisy_row(self, above: list[int], R: list[int]) -> list[int]:
        """11.4."""
        self.level[-1], self.size[-1] = self.level[-2], self.size[-2]
        row: list[int] = []
        while (x := len(row)) < self.width:
            kind = self.stream.symbol("kind")
            must(kind <= 2, "a flat stretch is of no known kind")
            gap = self.stream.number(self.stream.symbol("flat", kind))
            start = x + gap - 1 if gap else self.width
            stop = start + self.stream.number(self.stream.symbol("noise")) if gap else self.width
            must(x < stop <= self.width, "a pair of stretches is empty or too long")
            row += [(self.background, row[-1] if x else above[0], above[x])[kind]] * (start - x)
            self.west, self.latest, self.slope, self.earlier = self.level[start], self.size[start], 0, 0
            row += [self.noisy_word(i, R[i] * (self.predictor >= 12)) for i in range(start, stop)]
            for i in range(x, start) if (x, start) != (0, self.width) else ():
                nearer = x - 1 if x and (start == self.width or i < (x + start) // 2) else start
                self.level[i], self.size[i] = self.level[nearer], self.size[nearer]
        return row

    def noisy_word(self, x: int, offset: int) -> int:
        expected = 2 * self.latest + self.size[x] + self.size[x + 1] + 2 >> 2
        k, z = expected + 4 >> 4, 0
        while not self.stream.bits(1):
            z += 1
        must(k + z <= 32, "a Golomb code is too long")
        word = self.predicted_word(x, offset, self.stream.number(k + z) if z else self.stream.bits(k))
        self.latest = expected + 16 * (k + z if z else max(k - 1, 0)) >> 1
        v = uwrap(word - offset)
        self.earlier, self.slope = self.slope, v - self.level[x]
        self.west, self.level[x], self.size[x] = v, v, self.latest
        return word


# From strips to the master


# wavelet.md

CODED_BANDS = [(5, 0), *product((5, 4, 3, 2, 1), (1, 2, 3))]  # Each one's scale and orientation.
SETTING_RANGES = [(0, 4095), (-8, 8), (0, 4095), *[(-4095, 4095)] * 5, (0, 32767), *[(0, 63)] * 8]
LIFTING = -1620, -55, 899, 457
Bands = dict[tuple[int, int], Array]  # By scale and orientation.


def wrapped(v: Array) -> Array:
    return np.asarray((v + 2**31) % 2**32 - 2**31)


def scaled(v: Array, w: int, n: int) -> Array:
    return wrapped(wrapped(v) * w + 2 ** (n - 1)) >> n


def pixels_of(gaps: list[int]) -> list[int]:
    return list(accumulate(map(uwrap, gaps), lambda value, gap: value + 1 + gap))


class Settings:
    """Those of one coded band of one component."""

    def __init__(self, values: list[int]) -> None:
        in_range = all(low <= v <= high for v, (low, high) in zip(values, SETTING_RANGES, strict=True))
        must(in_range, "a band's setting is out of range")
        self.step_scale, self.offset, self.threshold = values[:3]
        self.guide_weights, self.component_weights = values[3:6], values[6:8]
        self.least_scale, self.scale_weights = values[8], values[9:]


class Changes:
    def __init__(self, r: Reader, components: int) -> None:
        self.pixel_gaps = r.numbers()
        self.values = r.list_of(1, 3, Reader.numbers)
        must([*map(len, self.values)] == [len(self.pixel_gaps)] * components, "values do not fit the pixels")


class Wavelet:
    def __init__(self, r: Reader) -> None:
        self.components = r.count(1, 3)
        self.guides = r.list_of(0, 3, Guide)
        self.word_shift = r.count(0, 31)
        self.knot_runs = r.numbers()
        self.knot_rises = r.numbers()
        self.step = r.count(1, 131072)
        self.bands = r.numbers()
        self.first_context = r.count(0, 31)
        self.context_shift = r.count(0, 4)
        self.token_weights = r.numbers()
        self.corrections = Changes(r, self.components)
        self.black_edges = r.numbers()
        self.negative_edges = r.list_of(1, 3, Reader.numbers)
        self.patches = Changes(r, self.components)

        must(self.components != 2, "a wavelet plane has two components")
        must(len(self.guides) in (0, self.components), "guides do not fit the components")
        must(len(self.negative_edges) == self.components, "negative_edges do not fit the components")
        n = 16 * self.components
        must(len(self.bands) == 17 * n, "bands has the wrong length")
        sums = [list(accumulate(self.bands[k * n : k * n + n])) for k in range(17)]
        self.settings = {
            (c, band): Settings([each[16 * c + b] for each in sums])
            for c in range(self.components)
            for b, band in enumerate(CODED_BANDS)
        }
        length = len(self.token_weights)
        must(length % 29 == 0 and 1 <= length // 29 <= 32, "token_weights has the wrong length")
        tables = [slot_ends(self.token_weights[at : at + 29], 2048) for at in range(0, length, 29)]
        indices = (context - self.first_context >> self.context_shift for context in range(32))
        self.table_of_context = [tables[clamp(index, 0, len(tables) - 1)] for index in indices]

    def curve(self, bits: int) -> Array:
        """Each level's word, which has at most so many bits (6)."""
        must(len(self.knot_runs) == len(self.knot_rises), "knot_rises has the wrong length")
        must(
            min(self.knot_runs, default=1) >= 1 and sum(self.knot_runs) < 16384, "knot_runs are out of range"
        )
        C = [0]
        for run, rise in zip(self.knot_runs, self.knot_rises, strict=True):
            first, slope = C[-1], (uwrap(rise) << self.word_shift + 16) // run
            must(first + (uwrap(rise) << self.word_shift) < 2**bits, "a curve leaves its words")
            C += [first + (slope * i + 2**15 >> 16) for i in range(1, run + 1)]
        return np.array(C)


def check_wavelets(group: Group, planes: list[Plane], lossy: list[bool], pixels: int) -> None:
    """The rules of section 1 that involve the tile. `lossy` is by the group's channels."""
    joined: list[int] = []
    for index, plane in enumerate(planes):
        if plane.mapping != WAVELET:
            continue
        w = plane.wavelet
        span = slice(index, index + w.components)
        joined += range(len(planes))[span][1:]
        must(span.stop <= len(group.dtypes) and all(lossy[span]), "a component is no lossy channel")
        must(len(set(group.dtypes[span])) == 1 and not plane.kind.is_signed, "a component has the wrong type")
        must(not group.rgbe or (index, w.components) == (0, 3), "Radiance pixels are not three components")
        must(plane.kind.is_float or not any(w.negative_edges), "integers are negative")
        for gaps in w.corrections.pixel_gaps, w.black_edges, *w.negative_edges, w.patches.pixel_gaps:
            must(max(pixels_of(gaps), default=0) < pixels, "a listed pixel is outside its tile")
    must(joined == [i for i, plane in enumerate(planes) if plane.mapping == JOINED], "planes are not joined")


class WaveletStream(Stream):
    def run(self, columns: range, tables: list[list[int]]) -> list[int]:
        """The quantised coefficients of up to eight columns (2.2, 2.3)."""
        started = []
        for x, ends in zip(columns, tables, strict=True):
            X = self.states[x % 32]
            slot = X % 2048
            t = bisect_right(ends, slot)
            start = ends[t - 1] if t else 0
            X = (ends[t] - start) * (X >> 11) + slot - start
            lead, low_bits, high_bits = token_parts(t)
            X, sign = divmod(X, 2 if t else 1)
            X, low = divmod(X, 2**low_bits)
            self.store(x, X)
            started.append((x, sign, lead + low, high_bits))
        return [(-1) ** sign * (size + 16 * self.bits(x, k)) for x, sign, size, k in started]


def token_parts(t: int) -> tuple[int, int, int]:
    """A token's lead, and its numbers of low and high bits."""
    if t < 14:
        return (t, 0, 0) if t < 8 else (2 + t % 2 << t // 2 - 2, t // 2 - 2, 0)
    return 2 ** (t - 8), 4, t - 12


def mean(a: Array, b: Array) -> Array:
    return np.asarray(a + b + 1 >> 1)


def centred(a: Array, b: Array, c: Array) -> Array:
    return mean(mean(a, c), b)


def magnitude(q: Array, x: Array, y: int) -> Array:
    """M of 2.1, for several columns."""
    row = np.append(q[clamp(y, 0, len(q) - 1)], 0)
    return np.asarray(np.minimum(abs(row[np.where((x >= 0) & (x < q.shape[1]), x, -1)]), 511) * 128)


def blurred(q: Array | None, x: Array, y: int) -> Array:
    if q is None or not q.size:
        return np.zeros_like(x)
    y = min(y, len(q) - 1)
    return centred(*(centred(*(magnitude(q, x + dx, y + dy) for dy in (-1, 0, 1))) for dx in (-1, 0, 1)))


def contexts_of(q: list[Bands], c: int, band: tuple[int, int], y: int, settings: Settings) -> list[int]:
    """Those of a row (2.1). `q` has each component's bands so far."""
    (s, o), own = band, q[c][band]
    x = np.arange(own.shape[1])

    def around(dx: int, dy: int) -> Array:
        return mean(magnitude(own, x - dx, y + dy), magnitude(own, x + dx, y + dy))

    f = [around(0, -1), around(1, -1), centred(around(1, -2), around(0, -2), around(2, -1))]
    f += [blurred(q[c].get((s + 1, o)), x // 2, y // 2)]
    f += [blurred(q[c][s, o - back] if o > back else None, x, y) for back in (1, 2)]
    f += [blurred(q[earlier][band] if earlier < c else None, x, y) for earlier in (0, 1)]
    if y == 0:
        f[:3] = [f[4] if o > 1 else f[3]] * 3
    scales = settings.least_scale + np.sum([w * f[k] >> 6 for k, w in enumerate(settings.scale_weights)], 0)
    return [log16(min(scale, 65535) | 1) >> 3 for scale in scales.tolist()]


def read_bands(w: Wavelet, stream: WaveletStream, shape: tuple[int, int]) -> list[Bands]:
    """Each component's quantised coefficients (2)."""
    shapes = {band: each.shape for band, each in split_bands(np.zeros(shape, np.int64), 0).items()}
    q: list[Bands] = [{} for _ in range(w.components)]
    for band, c in product(CODED_BANDS, range(w.components)):
        q[c][band], (height, width) = np.zeros(shapes[band], np.int64), shapes[band]
        for y in range(height if w.settings[c, band].step_scale else 0):
            contexts = contexts_of(q, c, band, y, w.settings[c, band])
            for columns in cut(range(width), 8):
                q[c][band][y, columns] = stream.run(
                    columns, [w.table_of_context[contexts[x]] for x in columns]
                )
    stream.finish()
    return q


def coefficients_of(
    w: Wavelet, q: list[Bands], guides: list[Bands], band: tuple[int, int]
) -> Iterator[Array]:
    """Each component's coefficients in one band (3)."""
    residuals: list[Array] = []
    for c in range(w.components):
        own = w.settings[c, band]
        steps = wrapped(q[c][band].cumsum(axis=1)) if band[1] == 0 else q[c][band]
        residuals.append(
            np.sign(steps) * scaled(16 * abs(steps) + own.offset, w.step * own.step_scale >> 6, 8)
        )
        total = residuals[c] + sum(scaled(residuals[i], own.component_weights[i], 6) for i in range(c))
        for i, guide in enumerate(guides if band[0] >= 2 else ()):
            g, limit = guide[band], 8 * w.settings[i, band].threshold
            total += scaled(g - g.clip(-limit, limit), own.guide_weights[i], 6)
        yield wrapped(total)


def guide_bands(guides: list[Guide], base: Array) -> list[Bands]:
    """Each guide's coefficients, from the base under the strip (4)."""
    A = []
    for guide in guides:
        P = np.pad(base[..., guide.component].astype(np.int64), 1, "edge")
        S = P[:-2] + 2 * P[1:-1] + P[2:]
        A.append(wrapped(4 * guide.T[(S[:, :-2] + 2 * S[:, 1:-1] + S[:, 2:] + 8 >> 4)[::2, ::2]]))
    if len(A) == 3:
        Y = A[0] + scaled(218 * (A[1] - A[0]) + 74 * (A[2] - A[0]), 1, 10)
        A = [wrapped(each) for each in (Y, A[1] - Y, A[2] - Y)]
    return [split_bands(low, 1) for low in A]


def lifted(lines: Array, is_joining: bool) -> Array:
    """Split or join along each column, with L in the even rows and H in the odd ones (5)."""
    lines = lines.copy()
    L, H = lines[0::2], lines[1::2]
    for step in () if not len(H) else (3, 2, 1, 0) if is_joining else (0, 1, 2, 3):
        changed, other = (L, H) if step % 2 else (H, L)
        i = np.arange(len(changed)) - step % 2
        both = other.take(i, axis=0, mode="clip") + other.take(i + 1, axis=0, mode="clip")
        changed[:] = wrapped(changed + scaled(both, -LIFTING[step] if is_joining else LIFTING[step], 10))
    return lines


def add_creases(low: Array, across: Array, down: Array, sign: int) -> None:
    """Change the two bands of detail in place (5)."""
    for L, H in (low.T, across.T), (low, down):
        if len(H) >= 2:
            ends = [(-1, -1, -5)] if len(L) > len(H) else [(-1, -1, 18), (-2, -1, -4)]
            for at, to, weight in (0, 1, 5), *ends:
                H[at] = wrapped(H[at] + scaled(L[to] - L[to - 1], sign * weight, 6))


def split_bands(low: Array, scale: int) -> Bands:
    """The bands of all higher scales, from this scale's low band."""
    bands: Bands = {}
    for s in range(scale + 1, 6):
        mixed = lifted(lifted(low.T, False).T, False)
        bands |= {(s, o): mixed[o // 2 :: 2, o % 2 :: 2] for o in range(4)}
        low = bands[s, 0]
        add_creases(low, bands[s, 1], bands[s, 2], -1)
    return bands


def join_bands(bands: Bands) -> Array:
    low = bands[5, 0]
    for s in 5, 4, 3, 2, 1:
        add_creases(low, bands[s, 1], bands[s, 2], 1)
        mixed = np.zeros(np.add(low.shape, bands[s, 3].shape), np.int64)
        for o in range(4):
            mixed[o // 2 :: 2, o % 2 :: 2] = bands[s, o] if o else low
        low = lifted(lifted(mixed, True).T, True).T
    return low


def decode_wavelet(
    w: Wavelet,
    kind: Kind,
    is_rgbe: bool,
    stream: WaveletStream,
    base: Array,
    shape: tuple[int, int],
    top: int,
) -> list[Array]:
    """The words of a wavelet plane and its joined planes, in a strip that starts at the tile's row `top`."""
    q, guides = read_bands(w, stream, shape), guide_bands(w.guides, base)
    by_band = {band: list(coefficients_of(w, q, guides, band)) for band in CODED_BANDS}
    values = [join_bands({band: by_band[band][c] for band in by_band}) for c in range(w.components)]
    if w.components == 3:
        Y, Dr, Db = values
        values = [Y - scaled(305 * Dr + 104 * Db, 1, 10), Y + Dr, Y + Db]
    bits = 32 if is_rgbe else kind.bits
    C = w.curve(bits - (is_rgbe or kind.is_float))
    pixels = top * shape[1] + np.arange(shape[0] * shape[1])

    def changed(changes: Changes, c: int) -> Iterator[tuple[int, int]]:
        for pixel, value in zip(pixels_of(changes.pixel_gaps), changes.values[c], strict=True):
            if pixels[0] <= pixel <= pixels[-1]:
                yield pixel - pixels[0], value

    def within(edges: list[int]) -> Array:
        return np.asarray(np.searchsorted(pixels_of(edges), pixels, "right") % 2 == 1)

    planes = []
    for c, v in enumerate(values):
        levels = scaled(v, 1, 2).clip(0, len(C) - 1).ravel()
        for at, value in changed(w.corrections, c):
            levels[at] = clamp(wrap(int(levels[at]) + value), 0, len(C) - 1)
        words = np.where(within(w.black_edges), 0, C[levels])
        words = np.where(within(w.negative_edges[c]), np.maximum(words, 1) | 2 ** (bits - 1), words)
        for at, value in changed(w.patches, c):
            words[at] = value % 2**bits
        planes.append(words.reshape(shape))
    return [each.astype(np.uint64) for each in (radiance_planes(np.array(planes)) if is_rgbe else planes)]


def radiance_planes(words: Array) -> list[Array]:
    words = words % 2**31
    e, E = words >> 23, np.minimum(words.max(axis=0) + 2**15 >> 23, 255)
    leading = 256 + (words >> 15) % 256
    G, R, B = mantissas = np.minimum((leading >> np.minimum(E - e, 9)) + 1 >> 1, 255) * (e > 0)
    return [256 * E + mantissas.max(axis=0), (R - G) % 2**32, (B - G) % 2**32]


# Decoding a file


def decode_strip(
    tile: Tile, streams: Iterator[bytes], base: Array, shape: tuple[int, int], above: list[range]
) -> list[Array]:
    """The words of each plane. `above` holds the rows of the tile's earlier strips."""
    words: list[Array] = []
    predicted: list[PredictedStrip] = []
    fast: list[FastStrip] = []
    for plane in tile.planes:
        if plane.mapping == CONSTANT:
            words.append(np.full(shape, plane.constant, np.uint64))
        elif plane.mapping == COPY:
            words.append(words[plane.source])
        elif plane.mapping == DEFLATED:
            size = plane.kind.bits // 8
            inflated = inflate(next(streams), shape[0] * shape[1] * size)
            stored = np.frombuffer(inflated, f"<u{size}").reshape(shape).astype(np.uint64)
            words.append(stored.cumsum(axis=1) % 2**plane.kind.bits if plane.from_west else stored)
        elif plane.mapping == SPARSE:
            earlier = [(other.kind.bits, each) for other, each in zip(tile.planes, words, strict=False)]
            words.append(SparseStrip(next(streams), plane.kind.bits, shape, earlier).decode())
        elif plane.mapping == WAVELET:
            stream, top = WaveletStream(next(streams)), sum(map(len, above))
            is_rgbe = tile.planes[-1].kind.is_difference
            words += decode_wavelet(plane.wavelet, plane.kind, is_rgbe, stream, base, shape, top)
        elif plane.mapping == JOINED:
            continue
        elif plane.mapping in FAST:
            peak = words[0] if plane.mapping == FAST_RATIO else np.zeros(shape, np.uint64)
            first_block = sum(plane.fast_model.blocks_in(shape[1], len(rows)) for rows in above)
            fast.append(FastStrip(plane, base, peak, fast, first_block))
            words.append(fast[-1].decode(next(streams)))
        else:
            peak = words[0] if plane.mapping == RATIO else np.zeros(shape, np.uint64)
            first_block = sum(plane.model.blocks_in(shape[1], len(rows)) for rows in above)
            predicted.append(PredictedStrip(plane, base, peak, predicted))
            words.append(predicted[-1].decode(Stream(next(streams)), first_block))
    return words


def decode_group(
    group: Group, bodies: Iterator[bytes], base: Array, tags: set[bytes], lossy: list[bool]
) -> list[Array]:
    """The group's channels, from as many TILE chunks as it has tiles."""
    channels = [np.zeros((group.height, group.width), dtype) for dtype in group.dtypes]
    for tile_rows, columns in group.tiles():
        body = next(bodies, b"")
        must(body, "a TILE chunk is missing or empty")
        strips = cut(tile_rows, group.strip_rows)
        tile = Tile(Reader(body), kinds_of(group), strips, len(columns))
        check_wavelets(group, tile.planes, lossy, len(tile_rows) * len(columns))
        needed = {NEEDED_CHUNKS[plane.mapping] for plane in tile.planes if plane.mapping in NEEDED_CHUNKS}
        must(needed <= tags, "a plane lacks the chunk that allows its mapping")
        for guide in (g for plane in tile.planes for g in plane.guides()):
            fits = base.shape[:2] == (group.height, group.width) and guide.component < base.shape[2]
            must(fits, "a guide does not fit the base")
        streams = iter(tile.streams)
        for index, rows in enumerate(strips):
            area = np.s_[rows.start : rows.stop, columns.start : columns.stop]
            words = decode_strip(tile, streams, base[area], (len(rows), len(columns)), strips[:index])
            samples = samples_of(group, words)
            checksum = zlib.crc32(b"".join(channel.tobytes() for channel in samples))
            must(checksum == uwrap(tile.strip_checksums[index]), "a strip fails its checksum")
            for channel, restored in zip(channels, samples, strict=True):
                channel[area] = restored
    return channels


def decode(data: bytes) -> tuple[Head, Meta, list[Array]]:
    """A file's HEAD and META, and the samples of every channel of every part, in file order.

    A carried source comes as one row of bytes in their place.
    """
    jpeg = read_jpeg(data)
    chunks = read_chunks(read_payload(jpeg))
    head = read_deflated(chunks[b"HEAD"][0], 4194304, Head)
    is_signed = any(c.dtype.kind == "i" for part in head.parts for c in part.channels)
    must(bool(chunks[b"SIGN"]) or not is_signed, "a signed channel has no SIGN chunk")
    has_floor = any(c.max_error == 1 for part in head.parts for c in part.channels)
    must(bool(chunks[b"NEAR"]) or not has_floor, "a channel with a floor has no NEAR chunk")
    must(bool(chunks[b"NEAR"]) or all(part.rgbe < 2 for part in head.parts), "mantissas have no NEAR chunk")
    meta = read_deflated(chunks[b"META"][0], MAX_BYTES, Meta)
    must(all(entry.part < len(head.parts) for entry in meta.entries), "an entry's part does not exist")
    for body in chunks[b"note"]:
        Note(Reader(body))
    loss = next((Loss(Reader(body), head.parts) for body in chunks[b"LOSS"]), None)
    must(not (loss and chunks[b"SRCE"]), "a lossy file has a source")
    size = sum(c.width * c.height * c.dtype.itemsize for part in head.parts for c in part.channels)
    size += head.base.width * head.base.height * head.base.components
    must(size <= MAX_BYTES, "the picture is too large for this decoder")

    base = decode_base(jpeg, head.base)
    source = next((Source(Reader(body)) for body in chunks[b"SRCE"]), None)
    if source and source.way:
        must(not chunks[b"TILE"], "a carried source has TILE chunks")
        return head, meta, [np.frombuffer(source.file([], meta), np.uint8)]
    bodies = iter(chunks[b"TILE"])
    samples = {}
    for group in head.groups:
        lossy = [bool(loss and loss.qualities[group.part][index]) for index in group.channels]
        channels = decode_group(group, bodies, base, {tag for tag in chunks if chunks[tag]}, lossy)
        for index, channel in zip(group.channels, channels, strict=True):
            samples[group.part, index] = channel
    must(next(bodies, None) is None, "there are more TILE chunks than tiles")
    if source:
        source.file(
            [[samples[p, c] for c in range(len(part.channels))] for p, part in enumerate(head.parts)], meta
        )
    return head, meta, [samples[place] for place in sorted(samples)]


def as_array(head: Head, meta: Meta, channels: list[Array]) -> Array:
    """The master as one array (section 9)."""
    must(channels[0].ndim == 2, "a carried source is a file, not an array")
    must(len(head.parts) == 1, "one array cannot hold several parts")
    must(len({(c.shape, c.dtype) for c in channels}) == 1, "one array cannot hold channels that differ")
    array = np.dstack(channels)
    if head.parts[0].rgbe:
        E = array[..., 3:].astype(np.int32)
        return np.where(E > 0, np.ldexp(array[..., :3].astype(np.float32), E - 136), 0)
    layout = next((entry.value for entry in meta.entries if entry.key == b"npy/layout"), b"")
    if array.shape[2] == 1 and layout[1:2] != b"3":
        array = array[..., 0]
    return array.astype(array.dtype.newbyteorder(">")) if layout[:1] == b">" else array


def main(arguments: list[str]) -> int:
    if len(arguments) != 2:
        print(__doc__, file=sys.stderr)
        return 2
    source, target = map(Path, arguments)
    try:
        head, meta, channels = decode(source.read_bytes())
        if target.suffix == ".npy":
            np.save(target, as_array(head, meta, channels))
        else:
            target.write_bytes(b"".join(channel.tobytes() for channel in channels))
    except (Rejected, OSError) as error:
        print(f"{source}: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
