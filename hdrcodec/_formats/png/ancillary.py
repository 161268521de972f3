"""PNG's other chunks as metadata, and back.

Chunks with a shared meaning take the shared keys. Any other is kept as `png/KIND`, then `png/KIND#2` and
so on. `png/order` lists all these keys in the file's order, with `IDAT` where the image data stands.
"""

from __future__ import annotations

import re
import struct
from collections import Counter
from typing import BinaryIO

from zlib_ng import zlib_ng

from hdrcodec._formats import chromaticities, exif
from hdrcodec._formats.interface import check_key
from hdrcodec._formats.png import chunks

_SHARED_KINDS = {"icc": b"iCCP", "cicp": b"cICP", "chromaticities": b"cHRM", "exif": b"eXIf", "xmp": b"iTXt"}
_OTHER_KEY = re.compile(r"png/(PLTE|(?!acTL)[a-z][A-Za-z]{3})(#\d+)?")
_SAMPLE_BOUND = ("png/PLTE", "png/tRNS", "png/bKGD", "png/hIST", "png/sBIT")
_STREAM_INDEX = b"iDOT"
"""Apple's offsets into the compressed data, which are void once that is written again."""
_XMP_KEYWORD = b"XML:com.adobe.xmp\0"
_XMP = re.compile(re.escape(_XMP_KEYWORD) + rb"([\0\1])\0[^\0]*\0[^\0]*\0(.*)", re.DOTALL)
_WHITE_FIRST = struct.Struct(">8I")
_CHROMATICITY_UNIT = 100_000
_MAX_INFLATED = 1 << 26


def to_metadata(file: BinaryIO, found: list[chunks.Chunk]) -> dict[str, bytes]:
    """Metadata for the chunks between IHDR and IEND."""
    metadata: dict[str, bytes] = {}
    order: dict[str, None] = {}
    counts: Counter[bytes] = Counter()
    tried = set()
    for chunk in found:
        if chunk.kind == b"IDAT":
            order["IDAT"] = None
        elif chunk.kind != _STREAM_INDEX:
            data = chunks.read(file, chunk)
            entries = {}
            if chunk.kind not in tried and (chunk.kind != b"iTXt" or data.startswith(_XMP_KEYWORD)):
                tried.add(chunk.kind)
                entries = _shared(chunk.kind, data)
            if not entries:
                counts[chunk.kind] += 1
                entries = {f"png/{chunk.kind.decode()}#{counts[chunk.kind]}".removesuffix("#1"): data}
            order[next(iter(entries))] = None
            metadata |= entries
    return metadata | {"png/order": " ".join(order).encode()}


def _shared(kind: bytes, data: bytes) -> dict[str, bytes]:
    """The chunk's shared key, then any that go with it; nothing if it has none or is malformed."""
    if kind == b"iCCP":
        name, _, rest = data.partition(b"\0\0")
        return {"icc": profile, "png/icc-name": name} if (profile := _inflate(rest)) else {}
    if kind == b"cICP" and len(data) == 4:
        return {"cicp": data}
    if kind == b"cHRM" and len(data) == _WHITE_FIRST.size:
        values = [number / _CHROMATICITY_UNIT for number in _WHITE_FIRST.unpack(data)]
        return {"chromaticities": packed} if (packed := chromaticities.pack(values[2:] + values[:2])) else {}
    if kind == b"eXIf":
        # libpng ignores a chunk with the prefix, so dropping that could turn the picture.
        return exif.to_metadata(data) | ({"png/exif-prefix": b""} if data.startswith(exif.PREFIX) else {})
    if kind == b"iTXt" and (match := _XMP.fullmatch(data)):
        return {"xmp": text} if (text := _inflate(match[2]) if match[1] == b"\1" else match[2]) else {}
    return {}


def _inflate(data: bytes) -> bytes | None:
    state = zlib_ng.decompressobj()
    try:
        content = state.decompress(data, _MAX_INFLATED)
    except zlib_ng.error:  # type: ignore[misc]
        return None
    return content if state.eof else None


def without_sample_bound(metadata: dict[str, bytes]) -> dict[str, bytes]:
    """The metadata without the chunks that only make sense for the original depth and colour type."""
    return {key: value for key, value in metadata.items() if not key.startswith(_SAMPLE_BOUND)}


def from_metadata(metadata: dict[str, bytes]) -> tuple[list[tuple[bytes, bytes]], list[tuple[bytes, bytes]]]:
    """The kind and data of the chunks before and after the image data."""
    if (exif_data := exif.from_metadata(metadata)) is not None:
        metadata = metadata | {"exif": exif_data}
    order = metadata.get("png/order", b"IDAT").decode("latin-1").split()
    listed = set(order)
    is_known = all(key in _SHARED_KINDS or _OTHER_KEY.fullmatch(key) for key in listed - {"IDAT"})
    check_key("IDAT" in listed and len(listed) == len(order) and is_known, "png/order")
    others = filter(_OTHER_KEY.fullmatch, metadata)
    order = [key for key in (*_SHARED_KINDS, *others) if key not in listed] + order
    middle = order.index("IDAT")
    before, after = (
        [_chunk(key, metadata) for key in keys if key in metadata]
        for keys in (order[:middle], order[middle:])
    )
    return before, after


def _chunk(key: str, metadata: dict[str, bytes]) -> tuple[bytes, bytes]:
    data = metadata[key]
    if key == "icc":
        data = metadata.get("png/icc-name", b"ICC profile") + b"\0\0" + zlib_ng.compress(data)
    elif key == "chromaticities":
        numbers = [round(value * _CHROMATICITY_UNIT) for value in chromaticities.unpack(data)]
        data = _WHITE_FIRST.pack(*numbers[6:], *numbers[:6])
    elif key == "exif" and "png/exif-prefix" in metadata:
        data = exif.PREFIX + data
    elif key == "xmp":
        data = _XMP_KEYWORD + bytes(4) + data
    return _SHARED_KINDS.get(key) or key.removeprefix("png/")[:4].encode(), data
