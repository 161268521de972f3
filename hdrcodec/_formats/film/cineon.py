"""Kodak's Cineon, version 4.5. Numbers beside `get` and `put` are the positions of fields in the header."""

from __future__ import annotations

from itertools import product
from typing import BinaryIO

from hdrcodec._formats.film.frame import (
    HEAD_SIZE,
    ORIENTATIONS,
    UNDEFINED,
    Dialect,
    Fields,
    Frame,
    Layout,
    first_reason,
    placeholder,
)
from hdrcodec._formats.film.packing import MAX_GAP, Filling, Packing
from hdrcodec._formats.interface import Foreign, Losses
from hdrcodec._model.errors import DamagedError
from hdrcodec._model.picture import LOG_KEY, Part, Picture, split_channels

_CHANNEL, _CHANNEL_SIZE, _MOST_CHANNELS = 196, 28, 8
_CHANNELS = {1: "Y", 3: "RGB", 4: "RGBA"}
_FILLINGS = {
    8: dict.fromkeys((0, 1, 2, 5, 6), Filling.METHOD_A),
    10: {5: Filling.METHOD_A, 6: Filling.METHOD_B, 0: Filling.PACKED},
    12: {3: Filling.METHOD_A, 4: Filling.METHOD_B, 0: Filling.PACKED},
    16: dict.fromkeys((0, 3, 4, 5, 6), Filling.METHOD_A),
}
"""By depth and packing code. Codes 1 to 6 are cells of 8, 16 and 32 bits, justified left and then right."""
_SEVERAL_PIXELS_PER_CELL = 0x80
_UNDEFINED_FLOATS = (*range(420, 452, 4), *range(972, 984, 4), 1072)


class _Cineon(Dialect):
    name, title, magic = "cin", "Cineon", 0x802A5FD7
    size_field, shortest_header = 20, 692
    # OpenImageIO reads no other kind of these.
    twelve_bit_filling, pads_byte_rows = Filling.PACKED, False

    def parse(self, fields: Fields) -> Frame:
        (offset,), (turn, count) = fields.get("I", 4), fields.get("2B", 192)
        if not 1 <= count <= _MOST_CHANNELS:
            raise DamagedError(f"the Cineon header declares {count} channels")
        shapes = [fields.get("Bx2I", _CHANNEL + index * _CHANNEL_SIZE + 2) for index in range(count)]
        bits, width, height = shapes[0]
        interleave, code, sign, _, gap = fields.get("4BI", 680)
        gap = 0 if gap == UNDEFINED else gap
        filling = _FILLINGS.get(bits, {}).get(code & ~_SEVERAL_PIXELS_PER_CELL)
        reasons = {
            f"{bits}-bit Cineon with packing {code}": filling is None,
            f"Cineon with {count} channels": count not in _CHANNELS,
            "Cineon with unlike channels": len(set(shapes)) > 1,
            "Cineon with channels in lines or planes": count > 1 and interleave in (1, 2),
            "Cineon with signed samples": sign == 1,
            "Cineon with very long line padding": gap > MAX_GAP,
        }
        if foreign := first_reason(reasons):
            return Frame(offset, height, width, "", Packing(8, big_endian=fields.big_endian), foreign=foreign)
        assert filling is not None
        oddity = "" if code == _code(bits, filling) else f"packing {code}"
        packing = Packing(bits, filling, fields.big_endian, gap=gap)
        orientation = ORIENTATIONS[turn] if turn < len(ORIENTATIONS) else 1
        return Frame(offset, height, width, _CHANNELS[count], packing, orientation, True, oddity)

    def blank(self) -> Fields:
        fields = Fields(bytes(HEAD_SIZE), big_endian=True)
        fields.put("6I8s", 0, self.magic, HEAD_SIZE, 1024, 1024, 0, 0, b"V4.5")
        for at in _UNDEFINED_FLOATS:
            fields.put("f", at, float("inf"))
        fields.put("3Bx3I", 1024, 255, 255, 255, *[UNDEFINED] * 3)  # The film's edge code and format.
        return fields

    def store(self, fields: Fields, frame: Frame, earlier: Frame | None) -> None:
        bits, count = frame.packing.bits, len(frame.channels)
        fields.put("2B", 192, ORIENTATIONS.index(frame.orientation), count)
        for index in range(count):
            at = _CHANNEL + index * _CHANNEL_SIZE
            fields.put("Bx2I", at + 2, bits, frame.width, frame.height)
            if not earlier or (earlier.channels, earlier.packing.bits) != (frame.channels, bits):
                fields.put("2B", at, 0, 0 if count == 1 else (index + 1) % 4)
                fields.put("4f", at + 12, 0, 0, (1 << bits) - 1, 2.046)  # Codes, and their densities.
        fields.put("3B", 680, 0, _code(bits, frame.packing.filling), 0)
        fields.put("2I", 684, 0, 0)

    def check(self, picture: Picture, losses: Losses) -> None:
        if LOG_KEY not in picture.parts[0].metadata:
            losses.notes.append("the samples are not converted, though Cineon readers take them for log")


def _code(bits: int, filling: int) -> int:
    """The packing code that is written."""
    return next(code for code, known in _FILLINGS[bits].items() if known == filling)


RULES = _Cineon()
read, write, survey = RULES.read, RULES.write, RULES.survey
stored_layouts, left_behind = RULES.stored_layouts, RULES.left_behind

_TENS, _PACKED = [(10, each) for each in Filling], [(10, Filling.PACKED), (12, Filling.PACKED)]
_BYTES = [(8, Filling.METHOD_A), (16, Filling.METHOD_A)]
_ROWS = [
    *product(_CHANNELS.values(), [*_BYTES, *_TENS, *_PACKED], ["whole"]),
    *product(_CHANNELS.values(), _PACKED, ["padded"]),
    *product(("Y", "RGBA"), _TENS, ["padded"]),
    *product(("Y", "RGB"), _BYTES, ["unpadded"]),
]
PROVEN = frozenset(
    Layout(channels, *filling, big_endian, rows)
    for (channels, filling, rows), big_endian in product(_ROWS, (False, True))
)


def read_foreign(file: BinaryIO, max_bytes: int, _threads: int) -> Foreign | None:
    """Show plain grey, since the samples are in a form that is not read here."""
    frame = RULES.locate(file)
    if not frame.foreign:
        return None
    RULES.require_whole(file, frame, max_bytes)
    return Foreign(frame.foreign, "cin", Picture([Part(split_channels(placeholder(frame)))], "cin"), None)
