"""DPX (SMPTE ST 268). Numbers beside `get` and `put` are the positions of fields in the header."""

from __future__ import annotations

from itertools import product
from typing import BinaryIO

import numpy as np

from hdrcodec._formats import raster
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
    read_samples,
    require_samples,
)
from hdrcodec._formats.film.packing import DEPTHS, MAX_GAP, Filling, Packing
from hdrcodec._formats.interface import Foreign
from hdrcodec._model.errors import DamagedError
from hdrcodec._model.picture import Array, Part, Picture, split_channels

_ELEMENT, _ELEMENT_SIZE, _MOST_ELEMENTS = 780, 72, 8
_LUMA = 6
_DESCRIPTORS = {"Y": _LUMA, "RGB": 50, "RGBA": 51, "ABGR": 52}
_CHANNELS = dict.fromkeys((0, 1, 2, 3, 4, 8), "Y") | {code: name for name, code in _DESCRIPTORS.items()}
"""By descriptor. One channel of any meaning is read as luma."""
_VIDEO = {100: "CY", 101: "CYA", 102: "CYC", 103: "CYCA"}
"""The descriptors of YCbCr. C is a colour difference; where a pixel has one, Cb and Cr take turns."""
_USER_DEFINED, _PRINTING_DENSITY = 0, 1
_LOG_TRANSFERS = (_PRINTING_DENSITY, 3, 13)  # Also "logarithmic", and the Academy's density exchange.
_TEXTS = ((36, 660), (1432, 1620), (1664, 1712), (1732, 1864))
"""Where the header's fields are text, which is undefined if zero. Numbers are if all their bits are set."""


class _Dpx(Dialect):
    name, title, magic = "dpx", "DPX", int.from_bytes(b"SDPX")
    size_field, shortest_header = 16, _ELEMENT + _ELEMENT_SIZE

    def parse(self, fields: Fields) -> Frame:
        (offset,), (turn, elements, width, height, sign) = fields.get("I", 4), fields.get("2H3I", 768)
        descriptor, transfer, _, bits, filling, encoding, own_offset, gap = fields.get("4B2H2I", 800)
        gap = 0 if gap == UNDEFINED else gap
        channels = _CHANNELS.get(descriptor) or _VIDEO.get(descriptor, "")
        if not bits:
            raise DamagedError("the DPX header gives its samples no bits")
        unreadable = {
            "run-length coded DPX": encoding == 1,
            f"{bits}-bit DPX": bits not in DEPTHS,
            f"DPX with packing {filling}": bits % 8 and filling > Filling.METHOD_B,
            "DPX with very long line padding": gap > MAX_GAP,
            f"DPX with descriptor {descriptor}": not channels,
        }
        if foreign := first_reason(unreadable):
            return Frame(offset, height, width, "", Packing(8, big_endian=fields.big_endian), foreign=foreign)
        reasons = {
            "YCbCr DPX": descriptor in _VIDEO,
            "DPX with several elements": 1 < elements <= _MOST_ELEMENTS,
            "DPX with signed samples": sign == 1,
        }
        filling = filling if bits % 8 else Filling.METHOD_A
        packing = Packing(bits, filling, fields.big_endian, low_first=len(channels) == 1, gap=gap)
        foreign = first_reason(reasons)
        oddity = "two different offsets" if own_offset not in (offset, 0, UNDEFINED) else ""
        if descriptor not in _DESCRIPTORS.values() or elements != 1 or encoding:
            oddity = f"descriptor {descriptor}, {elements} elements, encoding {encoding}"
        orientation = ORIENTATIONS[turn] if turn < len(ORIENTATIONS) else 1
        is_log = transfer in _LOG_TRANSFERS
        return Frame(offset, height, width, channels, packing, orientation, is_log, oddity, foreign)

    def blank(self) -> Fields:
        fields = Fields(b"\xff" * HEAD_SIZE, big_endian=True)
        descriptions = [(at + 40, at + 72) for at in range(_ELEMENT, 1356, _ELEMENT_SIZE)]
        for start, end in (*_TEXTS, *descriptions):
            fields.data[start:end] = bytes(end - start)
        fields.put("2I8s5I", 0, self.magic, HEAD_SIZE, b"V2.0", 0, 1, 1664, 384, 0)
        fields.put("8s", 160, b"hdrcodec")
        fields.put("2I", 1628, 1, 1)  # The pixels are square.
        return fields

    def store(self, fields: Fields, frame: Frame, earlier: Frame | None) -> None:
        packing = frame.packing
        fields.put("2H3I", 768, ORIENTATIONS.index(frame.orientation), 1, frame.width, frame.height, 0)
        if not earlier or earlier.channels != frame.channels:
            fields.put("B", 800, _DESCRIPTORS[frame.channels])
        if not earlier or earlier.is_log != frame.is_log:
            fields.put("2B", 801, *[_PRINTING_DENSITY if frame.is_log else _USER_DEFINED] * 2)
        if not earlier or earlier.packing.bits != packing.bits:
            fields.put("4I", 784, 0, UNDEFINED, (1 << packing.bits) - 1, UNDEFINED)
        filling = packing.filling if packing.bits % 8 else 0
        fields.put("B2H3I", 803, packing.bits, filling, 0, frame.offset, 0, 0)


RULES = _Dpx()
read, write, survey = RULES.read, RULES.write, RULES.survey
stored_layouts, left_behind = RULES.stored_layouts, RULES.left_behind

_FILLINGS = [(8, Filling.METHOD_A), (16, Filling.METHOD_A), *product((10, 12), Filling)]
_ROWS = [
    *product(("Y", "RGB", "RGBA"), _FILLINGS, ["whole"]),
    *product(("Y", "RGB", "RGBA"), [(10, Filling.PACKED), (12, Filling.PACKED)], ["padded"]),
    *product(["RGBA"], [(10, Filling.METHOD_A), (10, Filling.METHOD_B)], ["padded"]),
    *product(("Y", "RGB"), _FILLINGS[:2], ["unpadded"]),
]
PROVEN = frozenset(
    Layout(channels, *filling, big_endian, rows)
    for (channels, filling, rows), big_endian in product(_ROWS, (False, True))
)
"""FFmpeg and OpenImageIO read the other padded rows differently."""


def read_foreign(file: BinaryIO, max_bytes: int, _threads: int) -> Foreign | None:
    """Show the first element, or plain grey if its samples are in a form that is not read here."""
    frame = RULES.locate(file)
    if not frame.foreign:
        return None
    fields = RULES.require_whole(file, frame, max_bytes)
    descriptor, _, _, bits, _, encoding = fields.get("4B2H", 800)
    tags = RULES.tags(frame)
    if frame.channels:
        image = read_samples(file, frame, max_bytes)
        image = _from_video(image, frame) if descriptor in _VIDEO else image
    elif bits in (32, 64) and descriptor in _CHANNELS and encoding != 1:
        shape = (frame.height, frame.width, len(_CHANNELS[descriptor]))
        raster.check_shape(shape, bits // 8, max_bytes)
        require_samples(file, frame.offset, shape[0] * shape[1] * shape[2] * bits // 8)
        image = np.empty(shape, f"{'>' if fields.big_endian else '<'}f{bits // 8}")
        file.seek(frame.offset)
        raster.read_into(file, image)
    else:
        image, tags = placeholder(frame), {}
    image = image[..., ::-1] if descriptor == _DESCRIPTORS["ABGR"] and image.ndim == 3 else image
    return Foreign(frame.foreign, "dpx", Picture([Part(split_channels(image), metadata=tags)], "dpx"), None)


def _from_video(image: Array, frame: Frame) -> Array:
    """RGB of the same depth from Rec. 709 YCbCr at video levels. It is only for the preview."""
    levels = image.astype(np.float32) / (1 << frame.packing.bits - 8)
    luma, blue = (levels[..., 1] - 16) / 219, (levels[..., 0] - 128) / 224
    if frame.channels.count("C") == 2:
        red = (levels[..., 2] - 128) / 224
    else:
        even = np.arange(frame.width) & ~1
        blue, red = blue[:, even], blue[:, np.minimum(even + 1, frame.width - 1)]
    colours = np.dstack([luma + 1.5748 * red, luma - 0.1873 * blue - 0.4681 * red, luma + 1.8556 * blue])
    rounded: Array = np.rint(colours.clip(0, 1) * ((1 << frame.packing.bits) - 1)).astype(image.dtype)
    return rounded
