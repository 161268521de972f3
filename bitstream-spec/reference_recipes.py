"""recipes.md as a plain, slow program. reference_decoder.py calls `rebuild`.

zlib serves only to inflate the recipe and for checksums. Every compressor is written out here.
"""

import zlib
from collections import Counter
from collections.abc import Callable
from itertools import accumulate
from typing import Any, NamedTuple

from numpy.typing import NDArray

Array = NDArray[Any]
Rows = list[list[int]]
Metadata = dict[tuple[int, bytes], bytes]  # By part and key.


class Rejected(Exception):
    """The recipe breaks a rule."""


def must(condition: object, fault: str) -> None:
    if not condition:
        raise Rejected(f"in the recipe, {fault}")


def ceiling(a: int, b: int) -> int:
    return -(-a // b)


# 1. Syntax


class Reader:
    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 0

    def left(self) -> int:
        return len(self.data) - self.at

    def take(self, size: int) -> bytes:
        must(size <= self.left(), "a field runs past the end")
        self.at += size
        return self.data[self.at - size : self.at]

    def byte(self, low: int, high: int) -> int:
        (value,) = self.take(1)
        must(low <= value <= high, "a byte is out of range")
        return value

    def count(self, high: int = 2**32 - 1) -> int:
        value = 0
        for shift in range(0, 35, 7):
            byte = self.byte(0, 255)
            value += byte % 128 << shift
            if byte < 128:
                break
        must(byte < 128 and value <= min(high, 2**32 - 1), "a count is out of range")
        return value

    def signed(self) -> int:
        value = self.count()
        return -(value + 1) // 2 if value % 2 else value // 2

    def blob(self) -> bytes:
        return self.take(self.count())


class Channel:
    def __init__(self, r: Reader) -> None:
        self.place, self.down, self.across = r.count(), r.count(), r.count()
        self.inverted = r.byte(0, 1)


class Method:
    def __init__(self, r: Reader, version: int) -> None:
        self.part = r.count()
        self.channels = [Channel(r) for _ in range(r.count())]
        self.arrangement = r.byte(0, 9 if version == 1 else 10)
        self.turn = r.byte(0, 7)
        self.big_endian = r.byte(0, 1)
        self.bits = r.byte(0, 32)
        self.row_unit = r.byte(1, 8)
        self.palette = r.blob()
        self.frame = r.byte(0, 2)
        self.coder = r.byte(0, 4)
        self.settings = [r.count() for _ in range(8)]
        self.last_box, self.last_head = [0, 0, 0, 0], b""


class Piece:
    def __init__(self, r: Reader, method: Method, size: int) -> None:
        self.method = method
        method.last_box = [side + r.signed() for side in method.last_box]
        self.top, self.left, self.height, self.width = method.last_box
        changes = r.blob()
        earlier = method.last_head.ljust(len(changes), b"\0")
        self.head = method.last_head = bytes((change + earlier[i]) % 256 for i, change in enumerate(changes))
        self.filters = r.blob()
        self.cuts = [r.count() for _ in range(r.count(size))]
        self.patch = r.blob()
        self.corrections = r.blob()
        self.fallbacks = [(r.signed(), r.signed()) for _ in range(r.byte(0, 3))]


class Quote:
    def __init__(self, r: Reader) -> None:
        self.part, self.key, self.skip = r.count(), r.blob(), r.count()


class Table:
    def __init__(self, r: Reader, size: int) -> None:
        self.of_sizes = r.byte(0, 1)
        self.width = r.byte(2, 8)
        must(self.width in (2, 4, 8), "a table's width is not 2, 4 or 8")
        self.big_endian = r.byte(0, 1)
        self.steps = list(accumulate(r.signed() for _ in range(r.count(size))))


def read_steps(recipe: bytes, size: int, sample_bytes: int) -> list[bytes | Table | Quote | Piece]:
    must(recipe[:1] in (b"\1", b"\3"), "the version needs a later decoder")
    inflater, limit = zlib.decompressobj(-15), 8 * size + 2 * sample_bytes + 2**20
    try:
        r = Reader(inflater.decompress(recipe[1:], limit + 1))
    except zlib.error as error:
        raise Rejected("the recipe does not inflate") from error
    must(inflater.eof and not inflater.unused_data and r.left() <= limit, "the body has a wrong length")
    methods = [Method(r, recipe[0]) for _ in range(r.count(size))]
    steps: list[bytes | Table | Quote | Piece] = []
    for _ in range(r.count(size)):
        kind = r.count(len(methods) + 2)
        if kind >= 3:
            steps.append(Piece(r, methods[kind - 3], size))
        else:
            steps.append(r.blob() if kind == 0 else Table(r, size) if kind == 1 else Quote(r))
    must(not r.left(), "bytes follow the steps")
    return steps


# 2. Samples


class Plane(NamedTuple):
    rows: Rows
    size: int  # Of a word, in bytes.
    is_float: bool


def rectangle(piece: Piece, channel: Channel) -> tuple[range, range]:
    return (
        range(ceiling(piece.top, channel.down), ceiling(piece.top + piece.height, channel.down)),
        range(ceiling(piece.left, channel.across), ceiling(piece.left + piece.width, channel.across)),
    )


def cost_of(piece: Piece, parts: list[list[Array]]) -> int:
    method, cost = piece.method, 0
    must(min(piece.top, piece.left) >= 0 and min(piece.height, piece.width) >= 1, "a box is out of range")
    must(method.part < len(parts) and method.channels, "a method has no part or no channels")
    for channel in method.channels:
        must(
            channel.place < len(parts[method.part]) and channel.down and channel.across,
            "a channel is invalid",
        )
        ys, xs = rectangle(piece, channel)
        cost += len(ys) * len(xs) * parts[method.part][channel.place].itemsize + piece.height + 128
    return cost


def plane_of(piece: Piece, channel: Channel, samples: Array) -> Plane:
    words, turn = samples.view(f"<u{samples.itemsize}"), piece.method.turn
    words = words[::-1] if turn & 2 else words
    words = words[:, ::-1] if turn & 4 else words
    words = words.T if turn & 1 else words
    mask = 256**samples.itemsize - 1 if channel.inverted else 0
    (ys, xs), (height, width) = rectangle(piece, channel), words.shape

    def word(y: int, x: int) -> int:
        for down, across in [(0, 0), *piece.fallbacks]:
            if 0 <= y + down < height and 0 <= x + across < width:
                return int(words[y + down, x + across]) ^ mask
        return 0

    return Plane([[word(y, x) for x in xs] for y in ys], samples.itemsize, samples.dtype.kind == "f")


# 3. Arrangements

PIXELS, DIFFERENCES, FLOAT_DIFFERENCES, FILTERED, INTERLACED = range(5)
ROWS, SPLIT_ROWS, BYTE_PLANES, PLANES, WAVELETS, CELLS = range(5, 11)
PASSES = [(0, 8, 0, 8), (0, 8, 4, 8), (4, 8, 0, 4), (0, 4, 2, 4), (2, 4, 0, 2), (0, 2, 1, 2), (1, 2, 0, 1)]


def as_bytes(words: list[int], size: int, big_endian: int) -> bytes:
    return b"".join((word % 256**size).to_bytes(size, "big" if big_endian else "little") for word in words)


def differences(values: list[int], reach: int) -> list[int]:
    return [value - (values[i - reach] if i >= reach else 0) for i, value in enumerate(values)]


def by_significance(words: list[int], size: int) -> list[int]:
    return [(word >> 8 * byte) % 256 for byte in reversed(range(size)) for word in words]


def packed(words: list[int], bits: int, method: Method) -> bytes:
    if bits % 8:
        text = "".join(f"{word % 2**bits:0{bits}b}" for word in words)
        row = bytes(int(text[i : i + 8].ljust(8, "0"), 2) for i in range(0, len(text), 8))
    else:
        row = as_bytes(words, bits // 8, method.big_endian)
    return row + bytes(-len(row) % method.row_unit)


def filtered(kind: int, row: bytes, upper: bytes, reach: int) -> bytes:
    must(kind <= 4, "a row filter is above 4")
    out = [kind]
    for i, b in enumerate(upper):
        a, c = (row[i - reach], upper[i - reach]) if i >= reach else (0, 0)
        _, _, nearest = min((abs(a + b - c - near), order, near) for order, near in enumerate((a, b, c)))
        out.append((row[i] - (0, a, b, (a + b) // 2, nearest)[kind]) % 256)
    return bytes(out)


def image_of(method: Method, planes: list[Plane]) -> list[Rows]:
    """Rows of pixels, each a list of words."""
    must(all(plane.rows and plane.rows[0] for plane in planes), "a plane of pixels is empty")
    must(len({(len(p.rows), len(p.rows[0]), p.size) for p in planes}) == 1, "the planes of pixels differ")
    must(method.bits <= 8 * planes[0].size, "`bits` exceeds the words")
    return [list(map(list, zip(*rows, strict=True))) for rows in zip(*(p.rows for p in planes), strict=True)]


def pixels_of(method: Method, planes: list[Plane]) -> list[Rows]:
    """The same, after any palette."""
    image = image_of(method, planes)
    if not method.palette:
        return image
    count, size = len(planes), len(method.palette)
    must(
        planes[0].size == 1 and count <= 4 and size % count == 0 and size <= 256 * count,
        "a palette is invalid",
    )
    entries = [list(method.palette[i : i + count]) for i in range(0, size, count)]
    must(all(pixel in entries for row in image for pixel in row), "a pixel is not in the palette")
    return [[[entries.index(pixel)] for pixel in row] for row in image]


def joined(lists: Rows) -> list[int]:
    return [value for each in lists for value in each]


def arrange_pixels(piece: Piece, planes: list[Plane]) -> bytes:
    method, image, size = piece.method, pixels_of(piece.method, planes), planes[0].size
    count, bits = len(image[0][0]), method.bits or 8 * size
    if method.arrangement == PIXELS:
        return b"".join(packed(joined(row), bits, method) for row in image)
    if method.arrangement == DIFFERENCES:
        return b"".join(packed(differences(joined(row), count), bits, method) for row in image)
    if method.arrangement == FLOAT_DIFFERENCES:
        return b"".join(
            as_bytes(differences(by_significance(joined(row), size), count), 1, 0) for row in image
        )
    plain, kinds = bytearray(), Reader(piece.filters)
    for top, down, left, across in PASSES if method.arrangement == INTERLACED else [(0, 1, 0, 1)]:
        rows = [
            packed(joined(row[left::across]), bits, method) for row in image[top::down] if left < len(row)
        ]
        for y, row in enumerate(rows):
            upper = rows[y - 1] if y else bytes(len(row))
            plain += filtered(kinds.byte(0, 255), row, upper, ceiling(count * bits, 8))
    must(not kinds.left(), "there are more filters than rows")
    return bytes(plain)


def arrange_rows(piece: Piece, planes: list[Plane]) -> bytes:
    method, plain = piece.method, bytearray()
    rows = [iter(plane.rows) for plane in planes]
    for y in range(piece.top, piece.top + piece.height):
        for channel, plane, unused in zip(method.channels, planes, rows, strict=True):
            if y % channel.down:
                continue
            if method.arrangement == BYTE_PLANES:
                dropped = int(plane.is_float and plane.size == 4)
                words = differences([word >> 8 * dropped for word in next(unused)], 1)
                plain += bytes(by_significance(words, plane.size - dropped))
            else:
                plain += as_bytes(next(unused), plane.size, method.big_endian)
    if method.arrangement != SPLIT_ROWS:
        return bytes(plain)
    split = plain[::2] + plain[1::2]
    return bytes((byte - split[i - 1] + 128) % 256 if i else byte for i, byte in enumerate(split))


def haar(a: int, b: int, modular: bool) -> tuple[int, int]:
    if not modular:
        return (a + b) // 2, a - b
    a = (a + 32768) % 65536
    return ((a + b) // 2 + 32768 * (a < b)) % 65536, (a - b) % 65536


def transform(v: Rows, modular: bool) -> None:
    ys, xs = range(len(v)), range(len(v[0]) if v else 0)
    while min(len(ys), len(xs)) >= 2:
        for y in ys:
            for x, right in zip(xs[::2], xs[1::2], strict=False):
                v[y][x], v[y][right] = haar(v[y][x], v[y][right], modular)
        for y, below in zip(ys[::2], ys[1::2], strict=False):
            for x in xs:
                v[y][x], v[below][x] = haar(v[y][x], v[below][x], modular)
        ys, xs = ys[:-1:2], xs[:-1:2]


def arrange_wavelets(planes: list[Plane]) -> tuple[bytes, bytes]:
    must(all(plane.size > 1 for plane in planes), "wavelets have a channel of bytes")
    layers = [
        [[[(word >> 16 * i) % 65536 for word in row] for row in plane.rows] for i in range(plane.size // 2)]
        for plane in planes
    ]
    values = sorted({0, *(value for each in layers for layer in each for value in joined(layer))})
    ranks, bitmap, plain = {value: rank for rank, value in enumerate(values)}, bytearray(8192), b""
    for value in values[1:]:
        bitmap[value // 8] += 1 << value % 8
    first, last = (values[1] // 8, values[-1] // 8) if values[1:] else (8191, 0)
    for each in layers:
        ranked = [[[ranks[value] for value in row] for row in layer] for layer in each]
        for layer in ranked:
            transform(layer, len(values) > 16384)
        plain += as_bytes([value for word in zip(*map(joined, ranked), strict=True) for value in word], 2, 0)
    return as_bytes([first, last], 2, 0) + bitmap[first : last + 1], plain


def filled_cell(words: list[int], index: int, piece: Piece, spare: int) -> int:
    bits, (filling, low_first, echo) = piece.method.bits, piece.method.settings[:3]
    value = sum(word << bits * i for i, word in enumerate(words if low_first else words[::-1]))
    padding = words[0] >> bits - spare if echo else 0
    if piece.filters:
        byte, used = divmod(index * spare, 8)
        padding ^= (piece.filters[byte % len(piece.filters)] >> 8 - used - spare) % 2**spare
    return value << spare | padding if filling == 1 else padding << bits * len(words) | value


def arrange_cells(piece: Piece, planes: list[Plane], limit: int) -> bytes:
    method, bits = piece.method, piece.method.bits
    filling, low_first, echo, run_on, gap = method.settings[:5]
    must(bits in (8, 10, 12, 16) and not method.coder, "cells have another depth, or a coder")
    must(filling <= 2 and max(low_first, echo, run_on) <= 1 and gap <= 65535, "a setting is out of range")
    rows = [[word % 2**bits for word in joined(row)] for row in image_of(method, planes)]
    size = 4 if bits == 10 or not filling else ceiling(bits, 8)
    count, spare = divmod(8 * size, bits)
    plain, made = bytearray(), 0
    for line in [joined(rows)] if run_on else rows:
        if filling:
            line += [0] * (-len(line) % count)
            starts = range(0, len(line), count)
            cells = [
                filled_cell(line[at : at + count], made + i, piece, spare) for i, at in enumerate(starts)
            ]
        else:
            number = sum(word << bits * i for i, word in enumerate(line))
            cells = [number >> at for at in range(0, bits * len(line), 32)]
        made += len(cells)
        plain += as_bytes(cells, size, method.big_endian) + bytes(-size * len(cells) % method.row_unit + gap)
        must(len(plain) <= limit, "a step writes too much")
    return bytes(plain)


def arrange(piece: Piece, planes: list[Plane], limit: int) -> tuple[bytes, bytes]:
    """The preamble and the plain bytes."""
    method = piece.method
    if method.arrangement == WAVELETS:
        return arrange_wavelets(planes)
    if method.arrangement == CELLS:
        return b"", arrange_cells(piece, planes, limit)
    if method.arrangement == PLANES:
        return b"", b"".join(as_bytes(joined(plane.rows), plane.size, method.big_endian) for plane in planes)
    return b"", (arrange_pixels if method.arrangement <= INTERLACED else arrange_rows)(piece, planes)


# 4. Choices


class Script:
    """A coder's choices, and the stream that it writes."""

    def __init__(self, corrections: bytes, limit: int) -> None:
        r, index = Reader(corrections), -1
        self.corrections: dict[int, int] = {}
        while r.left():
            index += 1 + r.count()
            self.corrections[index] = r.count()
        self.made, self.limit = 0, limit
        self.stream, self.spare = bytearray(), 0

    def choose(self, predicted: int, low: int = 0, high: int = 2**32 - 1) -> int:
        choice = self.corrections.pop(self.made, predicted)
        self.made += 1
        must(low <= choice <= high, "a choice is out of range")
        return choice

    def put_bit(self, bit: int, high_first: bool) -> None:
        if not self.spare:
            self.put_bytes(b"\0")
            self.spare = 8
        self.spare -= 1
        self.stream[-1] += bit << (self.spare if high_first else 7 - self.spare)

    def put_low(self, value: int, count: int) -> None:
        for bit in range(count):
            self.put_bit(value >> bit & 1, high_first=False)

    def put_high(self, value: int, count: int) -> None:
        for bit in reversed(range(count)):
            self.put_bit(value >> bit & 1, high_first=True)

    def put_bytes(self, data: bytes) -> None:
        self.stream += data
        must(len(self.stream) <= self.limit, "a stream is longer than the source")


def common(plain: bytes, a: int, b: int, most: int) -> int:
    length = 0
    while length < most and plain[a + length] == plain[b + length]:
        length += 1
    return length


# 5. Runs


def write_runs(s: Script, plain: bytes, settings: list[int]) -> None:
    syntax, span, shortest_run, longest_run, longest_copy, short_runs = settings[:6]
    must(
        syntax <= 2 and short_runs <= 2 and all(1 <= each <= 128 for each in settings[2:5]),
        "settings are invalid",
    )
    for start in range(0, len(plain), span or len(plain)):
        line, at, previous = plain[start : start + (span or len(plain))], 0, 0
        while at < len(line):
            first, copy = run_at(line, at, longest_run), 0
            while at + copy < len(line) and copy < longest_copy:
                if (run := run_at(line, at + copy, longest_run)) >= shortest_run:
                    break
                copy += run
            is_short = short_runs == 1 and copy == first > 1 and previous != 2 * longest_copy
            is_rest = short_runs == 2 and previous == 2 * longest_run + 1 and line[at - 1] == line[at]
            previous = s.choose(
                2 * first + 1 if not copy or is_short or is_rest else 2 * min(copy, longest_copy)
            )
            n, is_run = divmod(previous, 2)
            low, high = [(1, 127), (1, 128), (2, 129)][syntax] if is_run else (1, 128)
            must(low <= n <= min(high, len(line) - at), "a packet's length is out of range")
            code = (128 + n, n - 1, 257 - n)[syntax] if is_run else (n, 256 - n, n - 1)[syntax]
            s.put_bytes(bytes([code]) + line[at : at + (1 if is_run else n)])
            at += n


def run_at(line: bytes, at: int, most: int) -> int:
    return 1 + common(line, at, at + 1, min(most, len(line) - at) - 1)


# 6. LZW


def write_lzw(s: Script, plain: bytes, settings: list[int]) -> None:
    def put(code: int, count: int) -> None:
        s.put_high(code, 9 + (count >= 254) + (count >= 766) + (count >= 1790))

    put(256, 0)
    at, most, more = 0, 3836, 1
    while more:
        table: dict[tuple[int, int], int] = {}
        count, most = 0, s.choose(most or 3836)
        while count < most and at < len(plain):
            code, at = plain[at], at + 1
            while at < len(plain) and (code, plain[at]) in table:
                code, at = table[code, plain[at]], at + 1
            if at < len(plain) and 258 + count < 4096:
                table[code, plain[at]] = 258 + count
            put(code, count)
            count += 1
        more = s.choose(int(at < len(plain)), int(at < len(plain)), 1)
        put(256 if more else 257, count)
    s.put_high(s.choose(0, 0, 2**s.spare - 1), s.spare)


# 7. PIZ


class Node(NamedTuple):
    weight: int
    symbol: int
    leaves: list[int]


def piz_lengths(counts: Counter[int], by_symbol: int) -> Counter[int]:
    heap = [Node(counts[symbol], symbol, [symbol]) for symbol in sorted(counts)]

    def heavier(a: Node, b: Node) -> bool:
        return a[:2] > b[:2] if by_symbol else a.weight > b.weight

    def rise(hole: int, top: int, node: Node) -> None:
        while hole > top and heavier(heap[(hole - 1) // 2], node):
            heap[hole], hole = heap[(hole - 1) // 2], (hole - 1) // 2
        heap[hole] = node

    def place(top: int, node: Node) -> None:
        hole = top
        while (child := 2 * hole + 1) < len(heap):
            child += child + 1 < len(heap) and not heavier(heap[child + 1], heap[child])
            heap[hole], hole = heap[child], child
        rise(hole, top, node)

    def take() -> Node:
        first, last = heap[0], heap.pop()
        if heap:
            place(0, last)
        return first

    for top in reversed(range(len(heap) // 2)):
        place(top, heap[top])
    depths: Counter[int] = Counter()
    while len(heap) > 1:
        a, b = take(), take()
        depths.update(a.leaves + b.leaves)
        heap.append(Node(a.weight + b.weight, b.symbol, a.leaves + b.leaves))
        rise(len(heap) - 1, 0, heap[-1])
    return depths


def piz_codes(lengths: dict[int, int]) -> dict[int, int]:
    codes, code = {}, 0
    for length in range(56, 0, -1):
        for symbol in (each for each in lengths if lengths[each] == length):
            codes[symbol], code = code, code + 1
        must(code <= 2**length, "the code lengths are too short")
        code //= 2
    return codes


def write_piz(s: Script, plain: bytes, settings: list[int]) -> None:
    must(len(plain) % 2 == 0 and settings[0] <= 1, "PIZ has an odd size or invalid settings")
    words = [plain[at] + 256 * plain[at + 1] for at in range(0, len(plain), 2)]
    first, repeat = min(words), max(words) + 1
    depths = piz_lengths(Counter([*words, repeat]), settings[0])
    lengths = {symbol: s.choose(depths[symbol], 1, 56) for symbol in sorted(depths)}
    codes, previous = piz_codes(lengths), first - 1
    s.put_bytes(bytes(20))
    for symbol, length in lengths.items():
        for left in range(symbol - previous - 1, 0, -261):
            gap = min(left, 261)
            s.put_high(*((63 * 256 + gap - 6, 14) if gap >= 6 else (57 + gap if gap >= 2 else 0, 6)))
        s.put_high(length, 6)
        previous = symbol
    s.put_high(0, s.spare)
    start, at = len(s.stream), 0
    while at < len(words):
        word, more = words[at], common(plain, 2 * at, 2 * at + 2, 2 * min(255, len(words) - at - 1)) // 2
        is_shorter = lengths[word] + lengths[repeat] + 8 < lengths[word] * more
        is_run = more > settings[1] if settings[1] else is_shorter
        for symbol in [word, repeat] if is_run else [word] * (1 + more):
            s.put_high(codes[symbol], lengths[symbol])
        s.put_high(more, 8 * is_run)
        at += 1 + more
    s.stream[:16] = as_bytes([first, repeat, start - 20, 8 * (len(s.stream) - start) - s.spare], 4, 0)


# 8.2 Tokens

FAST_3, LAZY_3, FILTERED_3, FAR_3, REPEATS, GREEDY_4, LAZY_4, LAZIER_4 = range(8)


class Match(NamedTuple):
    length: int
    distance: int


NONE = Match(0, 0)


class Matcher:
    def __init__(self, plain: bytes, settings: list[int]) -> None:
        self.plain, self.kind = plain, settings[0]
        self.window_bits, self.hash_bits, self.good, self.lazy, self.nice, self.chain = settings[2:]
        is_valid = 9 <= self.window_bits <= 15 and 8 <= self.hash_bits <= 16 and self.chain <= 4096
        must(self.kind <= LAZIER_4 and is_valid, "settings are invalid")
        self.as_zlib = self.kind < GREEDY_4
        self.heads: dict[int, int] = {}
        self.links: dict[int, int | None] = {}
        self.short_heads: dict[int, int] = {}
        self.short_links: dict[int, int | None] = {}
        self.entered, self.held, self.held_at = 0, NONE, 0
        self.shortest = self.block_start = self.review_at = 0

    def enter(self, at: int) -> None:
        p = self.plain[at : at + 5]
        if self.as_zlib and at and len(p) >= 3:
            shift = (self.hash_bits + 2) // 3
            key = (p[0] << 2 * shift ^ p[1] << shift ^ p[2]) % 2**self.hash_bits
            self.links[at], self.heads[key] = self.heads.get(key), at
        elif not self.as_zlib and len(p) == 5:
            word = int.from_bytes(p[:4], "little") if at else 0
            key, short_key = word * 0x1E35A7BD % 2**32 >> 16, word % 2**24 * 0x1E35A7BD % 2**32 >> 17
            self.links[at], self.heads[key] = self.heads.get(key), at
            self.short_links[at], self.short_heads[short_key] = self.short_heads.get(short_key), at

    def search(self, at: int, best: int, tries: int, nice: int) -> Match:
        if at >= len(self.plain):
            return NONE
        while self.entered <= at:
            self.enter(self.entered)
            self.entered += 1
        found, most = NONE, min(258, len(self.plain) - at)
        farthest = limit = 2**self.window_bits - 262 if self.as_zlib else 32767
        if not self.as_zlib and best < 4:
            there = self.short_links.get(at)
            if there is None or at - there > farthest:
                return NONE
            if best < 3 and common(self.plain, at, there, 3) == 3:
                found = Match(3, at - there)
            best = 3
        there = self.links.get(at)
        while there is not None and at - there <= limit and tries and best < most:
            if (length := common(self.plain, at, there, most)) > best:
                found, best = Match(length, at - there), length
                if length >= nice:
                    break
            there, limit, tries = self.links.get(there), farthest - self.as_zlib, tries - 1
        return found

    def search_3(self, at: int, best: int) -> Match:
        found = self.search(at, best, self.chain // 4 if best >= self.good else self.chain, self.nice)
        if self.kind == FILTERED_3 and found.length <= 5:
            return NONE
        return NONE if self.kind == LAZY_3 and found.length == 3 and found.distance > 4096 else found

    def hold(self, at: int, match: Match) -> Match:
        self.held, self.held_at = match, at
        return NONE

    def predict_3(self, at: int, match: Match) -> Match:
        if self.kind == REPEATS:
            length = common(self.plain, at, at - 1, min(258, len(self.plain) - at)) if at else 0
            return Match(length, 1) if length >= 3 else NONE
        if match == NONE:
            match = self.search_3(at, 2)
        if match == NONE or self.kind == FAST_3 or match.length >= self.lazy:
            return match
        later = self.search_3(at + 1, match.length)
        return match if later == NONE else self.hold(at + 1, later)

    def shortest_for(self, kinds: int) -> int:
        length = 3 + sum(kinds < bound for bound in (80, 45, 16, 10, 8, 6))
        return min(length, 4 if self.chain < 5 else 5 if self.chain < 10 else 7 if self.chain < 16 else 9)

    def begin_block(self, at: int) -> None:
        is_short = len(self.plain) - at < self.good
        self.shortest = 3 if is_short else self.shortest_for(len(set(self.plain[at : at + 4096])))
        self.block_start, self.review_at = at, at + 10000

    def predict_4(self, at: int, match: Match, counts: list[int]) -> Match:
        looks = self.kind - GREEDY_4
        if match == NONE:
            if looks and at >= self.review_at:
                rare = sum(counts[:256]) // 1024
                self.shortest = self.shortest_for(sum(count > rare for count in counts[:256]))
                self.review_at += at - self.block_start
            match = self.search(at, self.shortest - 1, self.chain, self.nice)
            if match == NONE or (match.length == 3 and match.distance > (8192 if looks else 4096)):
                return NONE
        for ahead in range(1, looks + 1) if match.length < self.nice else ():
            later = self.search(at + ahead, match.length - 1, self.chain >> ahead, self.nice)
            gain = (
                4 * (later.length - match.length) + match.distance.bit_length() - later.distance.bit_length()
            )
            if later != NONE and gain > (2 if ahead == 1 else 6):
                return self.hold(at + ahead, later)
        return match

    def token(self, s: Script, at: int, counts: list[int]) -> Match:
        match = NONE
        if self.held_at <= at:
            match = self.held if self.held_at == at else NONE
            match = self.predict_3(at, match) if self.as_zlib else self.predict_4(at, match, counts)
        length = s.choose(match.length, 0, 259)
        if not length:
            return NONE
        span = min(length, 258)
        must(3 <= span <= len(self.plain) - at, "a match's length is out of range")
        if span != match.length:
            match = self.search(at, span - 1, 256, span)
        distance = s.choose(match.distance, 1, min(at, 32768))
        if self.kind == FAST_3 and span > self.lazy:
            self.entered = at + span
        return Match(length, distance)


# 8.4 Code lengths


class Tree(NamedTuple):
    weight: int
    height: int
    symbol: int  # -1 for a joined node.
    children: tuple["Tree", ...] = ()


def join(a: Tree, b: Tree) -> Tree:
    return Tree(a.weight + b.weight, 1 + max(a.height, b.height), -1, (a, b))


def join_by_heap(heap: list[Tree]) -> list[Tree]:
    def sink(hole: int, node: Tree) -> None:
        while (child := 2 * hole + 1) < len(heap):
            child += child + 1 < len(heap) and heap[child + 1][:2] <= heap[child][:2]
            if node[:2] <= heap[child][:2]:
                break
            heap[hole], hole = heap[child], child
        heap[hole] = node

    for top in reversed(range(len(heap) // 2)):
        sink(top, heap[top])
    made = []
    while len(heap) > 1:
        first = heap[0]
        sink(0, heap.pop())
        made.append(join(first, heap[0]))
        sink(0, made[-1])
    return made


def join_by_queues(leaves: list[Tree]) -> list[Tree]:
    leaves, made = sorted(leaves), []
    waiting: list[Tree] = []

    def take() -> Tree:
        return (leaves if leaves and (not waiting or leaves[0].weight <= waiting[0].weight) else waiting).pop(
            0
        )

    while len(leaves) + len(waiting) > 1:
        made.append(join(take(), take()))
        waiting.append(made[-1])
    return made


def code_lengths(counts: list[int], longest: int, as_zlib: bool) -> list[int]:
    lengths = [0] * len(counts)
    leaves = [Tree(count, 0, symbol) for symbol, count in enumerate(counts) if count]
    if len(leaves) < 2:
        only = leaves[0].symbol if leaves else 0
        lengths[only] = lengths[1 if only == 0 else 2 if as_zlib and only == 1 else 0] = 1
        return lengths
    made = join_by_heap(leaves) if as_zlib else join_by_queues(leaves)
    depth = {id(made[-1]): 0}
    for node in reversed(made):
        depth.update({id(child): depth[id(node)] + 1 for child in node.children})
    leaves = [child for node in made for child in node.children if not child.children]
    tally = [0] * (longest + 1)

    def split(length: int) -> None:
        if length >= longest:
            length = max(each for each in range(longest) if tally[each])
        tally[length] -= 1
        tally[length + 1] += 2

    if as_zlib:
        for leaf in leaves:
            lengths[leaf.symbol] = min(longest, depth[id(leaf)])
            tally[lengths[leaf.symbol]] += 1
        excess = sum(depth[id(node)] >= longest for node in made)
        if not excess:
            return lengths
        for _ in range(excess):
            split(longest)
            tally[longest] -= 1
    else:
        tally[1] = 2
        for node in reversed(made[:-1]):
            split(depth[id(node)])
    falling = [length for length in range(longest, 0, -1) for _ in range(tally[length])]
    for leaf, length in zip(leaves, falling, strict=True):
        lengths[leaf.symbol] = length
    return lengths


# 8.3 Headers. Symbols 288 to 319 are the distances.

FIXED = [8] * 144 + [9] * 112 + [7] * 24 + [8] * 8 + [5] * 32
EXTRA = [0] * 261 + [i // 4 for i in range(24)] + [0] * 5 + [i // 2 for i in range(30)]
ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]
ITEM_EXTRA = [0] * 16 + [2, 3, 7]


def used(lengths: list[int], fewest: int) -> int:
    return max([fewest] + [i + 1 for i, length in enumerate(lengths) if length])


class Header:
    def __init__(self, choose: Callable[[int, int, int], int], counts: list[int], as_zlib: bool) -> None:
        predicted = code_lengths(counts[:288], 15 if as_zlib else 14, as_zlib)
        predicted += code_lengths(counts[288:], 15, as_zlib)
        self.lengths = [choose(length, 0, 15) for length in predicted]
        self.literals = choose(used(self.lengths[:288], 257), 257, 288)
        self.distances = choose(used(self.lengths[288:], 1), 1, 32)
        listed = bytes(self.lengths[: self.literals] + self.lengths[288 : 288 + self.distances])
        at, border = 0, self.literals if as_zlib else 0
        self.items: list[tuple[int, int]] = []
        while at < len(listed):
            start, end = (0, border) if at < border else (border, len(listed))
            extra, symbol = divmod(choose(predict_item(listed[start:end], at - start), 0, 4095), 32)
            at += 1 if symbol < 16 else extra + (11 if symbol == 18 else 3)
            must(symbol <= 18 and extra < 2 ** ITEM_EXTRA[symbol] and at <= len(listed), "an item is invalid")
            self.items.append((symbol, extra))
        own_counts = [sum(symbol == each for symbol, _ in self.items) for each in range(19)]
        self.own_lengths = [choose(length, 0, 7) for length in code_lengths(own_counts, 7, as_zlib)]
        self.sent = choose(used([self.own_lengths[symbol] for symbol in ORDER], 4), 4, 19)

    def put(self, s: Script) -> None:
        s.put_low(self.literals - 257, 5)
        s.put_low(self.distances - 1, 5)
        s.put_low(self.sent - 4, 4)
        for symbol in ORDER[: self.sent]:
            s.put_low(self.own_lengths[symbol], 3)
        codes = deflate_codes(self.own_lengths)
        for symbol, extra in self.items:
            s.put_low(codes[symbol], self.own_lengths[symbol])
            s.put_low(extra, ITEM_EXTRA[symbol])


def predict_item(lengths: bytes, at: int) -> int:
    run = run_at(lengths, at, 138)
    if run >= 3 and lengths[at] == 0:
        return 17 + 32 * (run - 3) if run < 11 else 18 + 32 * (run - 11)
    return 16 + 32 * (min(run, 6) - 3) if run >= 3 and at and lengths[at - 1] == lengths[at] else lengths[at]


def predict_fixed(counts: list[int], as_zlib: bool) -> int:
    header = Header(lambda predicted, low, high: predicted, counts, as_zlib)
    fixed, dynamic = 3, 17 + 3 * header.sent
    dynamic += sum(header.own_lengths[symbol] + ITEM_EXTRA[symbol] for symbol, _ in header.items)
    for symbol, count in enumerate(counts):
        fixed += count * (FIXED[symbol] + EXTRA[symbol])
        dynamic += count * (header.lengths[symbol] + EXTRA[symbol])
    return int(ceiling(fixed, 8) <= ceiling(dynamic, 8) if as_zlib else fixed <= dynamic)


# 8.1 Blocks


def deflate_codes(lengths: list[int]) -> list[int]:
    """Each symbol's code, reversed."""
    codes, code = [0] * len(lengths), 0
    for length in range(1, 16):
        for symbol in (i for i, each in enumerate(lengths) if each == length):
            codes[symbol], code = int(f"{code % 2**length:0{length}b}"[::-1], 2), code + 1
        code *= 2
    return codes


def symbols_of(match: Match) -> list[tuple[int, int]]:
    """The two symbols of a match, each with a number whose low bits are its extra bits."""
    length, distance = min(match.length, 258) - 3, match.distance - 1
    a, b = max(0, length.bit_length() - 3), max(0, distance.bit_length() - 2)
    symbol = 285 if match.length == 258 else 257 + 4 * a + (length >> a)
    return [(symbol, length), (288 + 2 * b + (distance >> b), distance)]


def write_coded_block(s: Script, matcher: Matcher, at: int, most: int) -> tuple[int, int]:
    """Where the block ends, and whether it is the last."""
    plain, counts, symbols = matcher.plain, [0] * 320, []
    matcher.begin_block(at)
    while most and at < len(plain):
        token = matcher.token(s, at, counts)
        for symbol, extra in [(plain[at], 0)] if token == NONE else symbols_of(token):
            symbols.append((symbol, extra))
            counts[symbol] += 1
        at, most = at + min(token.length or 1, 258), most - 1
    counts[256] = 1
    is_last = s.choose(int(at == len(plain)), 0, int(at == len(plain)))
    is_fixed, lengths = s.choose(predict_fixed(counts, matcher.as_zlib), 0, 1), FIXED
    s.put_low(is_last + (2 if is_fixed else 4), 3)
    if not is_fixed:
        header = Header(s.choose, counts, matcher.as_zlib)
        header.put(s)
        lengths = header.lengths
    codes = deflate_codes(lengths[:288]) + deflate_codes(lengths[288:])
    for symbol, extra in [*symbols, (256, 0)]:
        s.put_low(codes[symbol], lengths[symbol])
        s.put_low(extra, EXTRA[symbol])
    return at, is_last


def write_zlib(s: Script, plain: bytes, settings: list[int]) -> None:
    matcher = Matcher(plain, settings)
    s.put_high(s.choose(settings[1], 0, 65535), 16)
    at, is_last, is_stored, most, size = 0, 0, 0, 2**32 - 1, 65535
    while not is_last:
        if is_stored := s.choose(is_stored, 0, 1):
            room = min(65535, len(plain) - at)
            size = s.choose(min(size or room, room), 0, room)
            at += size
            is_last = s.choose(int(at == len(plain)), 0, int(at == len(plain)))
            s.put_low(is_last, 3)
            s.put_low(s.choose(0, 0, 2**s.spare - 1), s.spare)
            s.put_bytes(as_bytes([size, 65535 - size], 2, 0) + plain[at - size : at])
        else:
            most = s.choose(most or 2**32 - 1)
            at, is_last = write_coded_block(s, matcher, at, most)
    s.put_low(s.choose(0, 0, 2**s.spare - 1), s.spare)
    s.put_high(zlib.adler32(plain), 32)


# 1. Steps


def write_piece(piece: Piece, parts: list[list[Array]], limit: int) -> bytes:
    method = piece.method
    planes = [plane_of(piece, channel, parts[method.part][channel.place]) for channel in method.channels]
    preamble, plain = arrange(piece, planes, limit)
    must(len(piece.patch) <= len(plain), "a patch is too long")
    stream = bytes(a ^ b for a, b in zip(plain, piece.patch, strict=False)) + plain[len(piece.patch) :]
    if method.coder:
        must(0 < len(stream) < 2**31, "a coder has no plain bytes, or too many")
        s = Script(piece.corrections, limit)
        [write_zlib, write_lzw, write_runs, write_piz][method.coder - 1](s, stream, method.settings)
        must(not s.corrections, "a correction is left over")
        stream = bytes(s.stream)
    if preamble:
        stream = preamble + sized(stream)
    if method.frame < 2:
        return piece.head + (sized(stream) if method.frame else stream)
    must(len(piece.head) == 4 and sum(piece.cuts) == len(stream), "the chunks do not fit")
    r = Reader(stream)
    chunks = [piece.head + r.take(cut) for cut in piece.cuts]
    return b"".join((len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4) for chunk in chunks)


def sized(stream: bytes) -> bytes:
    must(len(stream) < 2**32, "a stream is too long for its size")
    return as_bytes([len(stream)], 4, 0) + stream


def follow(recipe: bytes, parts: list[list[Array]], metadata: Metadata, limit: int) -> bytes:
    """What the steps write, which must be at most `limit` bytes."""
    sample_bytes = sum(channel.nbytes for part in parts for channel in part)
    steps, allowance = read_steps(recipe, limit, sample_bytes), 4 * sample_bytes + 2**24
    for step in steps:
        allowance -= cost_of(step, parts) if isinstance(step, Piece) else 0
        must(allowance >= 0, "the pieces cost too much")
    written, starts = [], [0]
    for step in steps:
        if isinstance(step, Table):
            written.append(bytes(step.width * len(step.steps)))
        elif isinstance(step, Quote):
            written.append(metadata.get((step.part, step.key), b"")[step.skip :])
        else:
            written.append(write_piece(step, parts, limit) if isinstance(step, Piece) else step)
        starts.append(starts[-1] + len(written[-1]))
        must(written[-1] and starts[-1] <= limit, "a step writes nothing, or too much")
    for index, step in enumerate(steps):
        if isinstance(step, Table):
            must(all(0 <= each < len(steps) for each in step.steps), "a table lists no step")
            values = [len(written[each]) if step.of_sizes else starts[each] for each in step.steps]
            must(max(values) < 256**step.width, "a table's number is too large")
            written[index] = as_bytes(values, step.width, step.big_endian)
    return b"".join(written)


def rebuild(recipe: bytes, parts: list[list[Array]], metadata: Metadata, size: int) -> bytes:
    """The source of `size` bytes, from the channels of each part."""
    source = follow(recipe, parts, metadata, size)
    must(len(source) == size, "the steps write too little")
    return source
