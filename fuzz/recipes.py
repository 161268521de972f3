"""The target for recipes, and the seeds for it and for native/coders.c."""

import itertools
import runpy
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from hdrcodec import HdrCodecError, Part, Picture
from hdrcodec._core import codec as core
from hdrcodec._model.recipe import (
    Arrangement,
    Box,
    Channel,
    Coder,
    Frame,
    Method,
    Piece,
    Quote,
    Table,
    padded,
)
from hdrcodec._recipes import pieces, rebuild, syntax

_REFERENCE = runpy.run_path(str(Path(__file__).parents[1] / "bitstream-spec" / "reference_recipes.py"))
_LIMIT, _MAX_COST = 1 << 13, 1 << 12
_WORDS = np.random.default_rng(0).integers(0, 4, (5, 6))
_TYPES = ("u1", "u1", "f2", "i2", "f4", "u4", "f8")
_PLANES = [np.roll(_WORDS, index).astype(name) for index, name in enumerate(_TYPES)]
_PICTURE = Picture(
    [Part({str(index): plane for index, plane in enumerate(_PLANES)}, metadata={"a": b"value"})]
)
_CODINGS = [
    *((Coder.ZLIB, (matcher, 0x789C, 15, 15, 8, 16, 128, 128)) for matcher in range(8)),
    *((Coder.RUNS, padded(kind, 12, 3, 127, 127, kind)) for kind in range(3)),
    (Coder.LZW, padded()),
    (Coder.PIZ, padded(1)),
    (Coder.PIZ, padded(0, 2)),
]


def recipe(case: bytes) -> None:
    """A recipe's body. The package and the reference must give the same file, or both refuse."""
    data = b"\3" + zlib.compress(case, 1, -15)
    with suppress(HdrCodecError):
        steps = [step for step in syntax.parse(data, _LIMIT, _PICTURE.nbytes) if isinstance(step, Piece)]
        if sum(map(pieces.Samples(_PICTURE, _LIMIT).cost, steps)) > _MAX_COST:
            return  # The reference is too slow for it.
    size, expected, found = _LIMIT, None, None
    with suppress(_REFERENCE["Rejected"]):
        size = len(_REFERENCE["follow"](data, [_PLANES], {(0, b"a"): b"value"}, _LIMIT))
        expected = _REFERENCE["rebuild"](data, [_PLANES], {(0, b"a"): b"value"}, size)
    with suppress(HdrCodecError):
        found = rebuild(data, _PICTURE, size)
    assert found == expected, "the reference differs"


def bodies() -> Iterator[bytes]:
    """Each arrangement with each coder, among the other steps."""
    for arrangement, (coder, settings) in itertools.product(list(Arrangement)[: Arrangement.CELLS], _CODINGS):
        channels = (
            (Channel(2), Channel(3)) if arrangement < Arrangement.ROWS else (Channel(4), Channel(2, 2, 2))
        )
        method = Method(0, channels, arrangement, frame=Frame.SIZED, coder=coder, settings=settings)
        filters = bytes([4, 3, 2, 1, 0, 1, 2, 3])[: 8 if arrangement == Arrangement.INTERLACED else 4]
        piece = Piece(method, Box(2, 0, 4, 6), b"head", filters, patch=b"\1", fallbacks=((-4, 1),))
        yield _body([b"start", piece, Quote(0, b"a", 1), Table(False, 2, True, (1, 2))])
    for bits, filling, flag in itertools.product((8, 10, 12, 16), range(3), range(2)):
        settings = padded(filling, flag, flag, flag, 3 * flag)
        method = Method(
            0, (Channel(2), Channel(3)), Arrangement.CELLS, bits=bits, row_unit=4, settings=settings
        )
        yield _body([Piece(method, Box(0, 0, 5, 5), filters=b"\x1b\xe4\x72", patch=b"\1")])
    indexed = Method(0, (Channel(0),), bits=2, palette=bytes([3, 1, 2, 0]), frame=Frame.CHUNKS)
    yield _body([Piece(indexed, Box(0, 0, 5, 6), b"IDAT", cuts=(4, 6))])


def _body(steps: list[bytes | Piece | Quote | Table]) -> bytes:
    return zlib.decompress(syntax.pack(steps, _LIMIT)[1:], -15)


def codings() -> Iterator[bytes]:
    """Each coder with no corrections, and with its own stream."""
    plain = np.concatenate([each.view(np.uint8).ravel() for each in _PLANES])
    for coder, settings in _CODINGS:
        start = struct.pack("<B8IH", coder, *settings, len(plain)) + plain.tobytes()
        yield start
        yield start + (core.replay_choices(coder, settings, plain, b"", _LIMIT) or b"")
