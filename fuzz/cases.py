"""The open forms in which files are mutated, and from which they get valid lengths and checksums again.

An open case is a list of sections between separators. Nothing in it is deflated as a whole.
"""

import io
import random
import zlib
from collections.abc import Iterator
from dataclasses import is_dataclass
from typing import Any

import construct
import numpy as np

from hdrcodec._container import carrier, layout, parsing
from hdrcodec._formats.png import chunks as png_chunks

SEPARATOR = b"<\xfe\xfd>"
_STRUCTS = {
    layout.HEAD: layout.Head,
    layout.TILE: layout.Tile,
    layout.NOTE: layout.Note,
    layout.SRCE: layout.Source,
    layout.LIST: layout.Listing,
}
_DEFLATED = (layout.HEAD, layout.META)
_EDGES = (0, 1, 2, 3, 4, 5, 8, 31, 32, 64, 127, 128, 255, 256, 4095, 4096, 65500, 65535, 2**20, 2**31 - 1, -1)


def open_master(data: bytes) -> bytes:
    """The plain JPEG, then each chunk as its tag and inflated body."""
    parts = carrier.take_apart(memoryview(data))
    sections = [b"".join(carrier.assemble(parts, []))]
    for tag, body in parsing.chunks_in(data):
        if tag in _DEFLATED:
            sections.append(tag + zlib.decompress(layout.Deflated.parse(body).deflated, wbits=-15))
        elif tag not in (layout.LIST, layout.COPY):  # A list would refuse every changed tile.
            sections.append(tag + body)
    return SEPARATOR.join(sections)


def close_master(case: bytes) -> bytes:
    """The inverse of `open_master`, for any bytes."""
    jpeg, *sections = case.split(SEPARATOR)
    payload = bytes([layout.VERSION])
    for section in sections:
        tag, body = section[:4].ljust(4), section[4:]
        if tag in _DEFLATED:
            body = construct.VarInt.build(len(body)) + zlib.compress(body, 1, wbits=-15)
        payload += tag + len(body).to_bytes(4) + zlib.crc32(tag + body).to_bytes(4) + body
    segment = layout.IDENTIFIER + (0).to_bytes(4) + (1).to_bytes(4) + payload[:65_000]
    return jpeg[:2] + b"\xff\xe9" + (len(segment) + 2).to_bytes(2) + segment + jpeg[2:]


def change_field(case: bytes, rng: random.Random) -> bytes | None:
    """A master's case with one field changed, which reaches into the deflated arrays. None if that fails."""
    sections = case.split(SEPARATOR)
    index = rng.randrange(len(sections))
    tag, stream = sections[index][:4], io.BytesIO(sections[index][4:])
    if tag not in _STRUCTS:
        return None
    try:
        fields = _STRUCTS[tag].parse_stream(stream)
        owner, key = rng.choice(list(_places(fields)))
        owner[key] = _changed(owner[key], rng)
        sections[index] = tag + _STRUCTS[tag].build(fields) + stream.read()
    except (construct.ConstructError, AttributeError):  # A new `mapping` lacks its fields.
        return None
    return SEPARATOR.join(sections)


def _places(owner: Any) -> Iterator[tuple[Any, Any]]:
    owner = owner if isinstance(owner, list) else vars(owner)
    for key, value in owner.items() if isinstance(owner, dict) else enumerate(owner):
        if isinstance(value, int | list | np.ndarray):
            yield owner, key
        if isinstance(value, list) or is_dataclass(value):
            yield from _places(value)


def _changed(value: Any, rng: random.Random) -> Any:
    if isinstance(value, int):
        return rng.choice([value + 1, value - 1, rng.choice(_EDGES), rng.choice(_EDGES)])
    if isinstance(value, list):
        return rng.choice([value[1:], value + value[-1:], value[::-1]])
    numbers = value.astype(np.int64)
    if not len(numbers) or rng.random() < 0.2:
        return np.resize(numbers, rng.choice([0, 1, len(numbers) + 1, len(numbers) // 2, 2 * len(numbers)]))
    place = rng.randrange(len(numbers))
    numbers[place : place + rng.choice([1, 1, len(numbers)])] = _changed(int(numbers[place]), rng)
    return numbers


def open_png(data: bytes) -> bytes:
    """Each chunk as its kind and data, with the image data inflated and last."""
    file = io.BytesIO(data)
    found = [(chunk.kind, png_chunks.read(file, chunk)) for chunk in png_chunks.scan(file)]
    rows = zlib.decompress(b"".join(body for kind, body in found if kind == b"IDAT"))
    return SEPARATOR.join([*(kind + body for kind, body in found if kind != b"IDAT"), b"IDAT" + rows])


def close_png(case: bytes) -> bytes:
    """The inverse of `open_png`. A case that is already a PNG file stays, to try its framing too."""
    if case.startswith(png_chunks.SIGNATURE):
        return case
    file = io.BytesIO()
    file.write(png_chunks.SIGNATURE)
    for section in [*case.split(SEPARATOR), b"IEND"]:
        kind, body = section[:4].ljust(4), section[4:]
        png_chunks.write(file, kind, zlib.compress(body, 1) if kind == b"IDAT" else body)
    return file.getvalue()


def open_metadata(choice: bytes, metadata: dict[str, bytes]) -> bytes:
    """Two bytes that choose the format and the samples, then each entry as `key=value`."""
    return SEPARATOR.join([choice, *(key.encode() + b"=" + value for key, value in metadata.items())])


def close_metadata(case: bytes) -> tuple[bytes, dict[str, bytes]]:
    """The inverse of `open_metadata`."""
    choice, *sections = case.split(SEPARATOR)
    entries = (section.partition(b"=") for section in sections)
    return choice[:2].ljust(2), {key.decode(errors="surrogateescape"): value for key, _, value in entries}
