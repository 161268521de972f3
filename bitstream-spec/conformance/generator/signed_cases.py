"""Files with signed channels, and files that each break one rule of those."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from generator.assembled_cases import PLAIN, grey, one_group
from generator.assembler import Coding
from generator.cases import Cases, Invalid, by_section, edited
from generator.draft import Draft
from generator.sources import Valid, noise
from hdrcodec._model.picture import Array
from hdrcodec._model.structs import CONSTANT, COPY, DIRECT, FAST_PALETTE, PALETTE

TYPES = ("int8", "int16", "int32")


def _around_zero(dtype: str) -> Array:
    """Values of both signs, and the ends of the type's range."""
    shades = grey(12, 14).astype(np.int32)
    plane = (shades - int(np.median(shades))).clip(-128, 127).astype(dtype)
    plane[1, :4] = np.iinfo(dtype).min, np.iinfo(dtype).max, -1, 0
    return plane


def _case(name: str, about: str, draft: Draft) -> Valid:
    return Valid(f"signed-{name}", about, draft.data(), draft.channels)


def valid() -> Iterator[Valid]:
    channels = list(map(_around_zero, TYPES))
    for name, mapping in ("palette", PALETTE), ("fast-palette", FAST_PALETTE):
        codings = [Coding(mapping, references=index) for index in range(3)]
        yield _case(name, "Keys of each signed type, from end to end.", one_group(channels, *codings))
    wide = [channels[2], noise(12, 14, "int32") >> 5 << 5]
    draft = one_group(wide, Coding(DIRECT), Coding(DIRECT, zero_bits=5))
    yield _case("direct", "Direct planes of int32, one with zero bits.", draft)
    plain = [channels[1], channels[1].view(np.uint16), np.full((12, 14), -3, np.int8)]
    draft = one_group(plain, PLAIN, Coding(COPY), Coding(CONSTANT))
    yield _case("unpredicted", "Deflated int16, its words copied as uint16, and a negative constant.", draft)
    unused = replace(one_group([grey(2, 3)], PLAIN), additions=[(b"SIGN", b"")])
    yield _case("chunk-unused", "A SIGN chunk, and no signed channel.", unused)


def invalid() -> Iterator[Invalid]:
    return by_section([("3", _chunk), ("3.1", _types)])


def _small(dtype: str = "int16") -> Draft:
    return one_group([noise(2, 3, dtype)], PLAIN)


def _chunk() -> Cases:
    twice = edited(_small(), "additions", lambda old: old * 2)
    yield "signed-chunks-two", "there are two SIGN chunks", "repeated", twice
    filled = edited(_small(), "additions", [(b"SIGN", b"\0")])
    yield "signed-chunk-not-empty", "SIGN holds a byte", "SIGN chunk", filled


def _types() -> Cases:
    for dtype in TYPES:
        bare = edited(_small(dtype), "additions", [])
        yield f"signed-{dtype}-no-chunk", f"an {dtype} channel has no SIGN chunk", "at type", bare
    yield "signed-type-9", "type is 9", "at type", edited(_small(), "head.parts.0.channels.0.type", 9)
