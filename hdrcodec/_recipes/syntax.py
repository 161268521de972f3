"""A recipe's bytes. Pieces are stored as differences, so that regular ones deflate to almost nothing."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from operator import add, sub
from typing import Any

import construct as c

from hdrcodec._model.errors import UnsupportedError
from hdrcodec._model.recipe import (
    SETTING_COUNT,
    Arrangement,
    Box,
    Channel,
    Method,
    Piece,
    Quote,
    Step,
    Table,
    require,
)

_FIRST_VERSION, _VERSION_WITH_CELLS = 1, 3
_LITERAL, _TABLE, _QUOTE, _FIRST_METHOD = range(4)
_NO_PIECE = Piece(Method(0, ()), Box(0, 0, 0, 0))


class _Number(c.Construct):  # type: ignore[misc]
    """A `VarInt` of at most five bytes."""

    def _parse(self, stream: Any, context: Any, path: str) -> int:
        number = 0
        for shift in range(0, 35, 7):
            (byte,) = c.stream_read(stream, 1, path)
            number |= (byte & 127) << shift
            if byte < 128:
                break
        require(byte < 128 and number < 1 << 32, "number")
        return number

    def _build(self, number: int, stream: Any, context: Any, path: str) -> Any:
        return c.VarInt._build(number, stream, context, path)


def _folded(number: int) -> int:
    return ~(2 * number) if number < 0 else 2 * number


_NUMBER = _Number()
_SIGNED = c.ExprAdapter(_NUMBER, lambda n, _: n >> 1 ^ -(n & 1), lambda n, _: _folded(n))
_BYTES = c.Prefixed(_NUMBER, c.GreedyBytes)
_COUNT = c.ExprValidator(_NUMBER, lambda count, context: count <= context._params.size)
_FLAG = c.OneOf(c.Byte, (0, 1))
_METHOD = c.Sequence(
    "part" / _NUMBER,
    "channels" / c.PrefixedArray(_NUMBER, c.Sequence(_NUMBER, _NUMBER, _NUMBER, _FLAG)),
    "arrangement" / c.OneOf(c.Byte, range(len(Arrangement))),
    "turn" / c.OneOf(c.Byte, range(8)),
    "big_endian" / _FLAG,
    "bits" / c.OneOf(c.Byte, range(33)),
    "row_unit" / c.OneOf(c.Byte, range(1, 9)),
    "palette" / _BYTES,
    "frame" / c.OneOf(c.Byte, range(3)),
    "coder" / c.OneOf(c.Byte, range(5)),
    "settings" / _NUMBER[SETTING_COUNT],
)
_TABLE_FIELDS = c.Sequence(
    "of_sizes" / _FLAG,
    "width" / c.OneOf(c.Byte, (2, 4, 8)),
    "big_endian" / _FLAG,
    "steps" / c.PrefixedArray(_COUNT, _SIGNED),
)
_PIECE_FIELDS = c.Sequence(
    "box" / _SIGNED[4],
    "head" / _BYTES,
    "filters" / _BYTES,
    "cuts" / c.PrefixedArray(_COUNT, _NUMBER),
    "patch" / _BYTES,
    "corrections" / _BYTES,
    "fallbacks" / c.PrefixedArray(c.OneOf(c.Byte, range(4)), _SIGNED[2]),
)
_QUOTE_FIELDS = c.Sequence("part" / _NUMBER, "key" / _BYTES, "skip" / _NUMBER)
_STEP = c.Sequence(
    "kind" / _NUMBER,
    c.Switch(c.this.kind, {_LITERAL: _BYTES, _TABLE: _TABLE_FIELDS, _QUOTE: _QUOTE_FIELDS}, _PIECE_FIELDS),
)
_BODY = c.Sequence(c.PrefixedArray(_COUNT, _METHOD), c.PrefixedArray(_COUNT, _STEP), c.Terminated)


def _shifted(head: bytes, earlier: bytes, sign: int) -> bytes:
    return bytes([(a + sign * b) % 256 for a, b in zip(head, earlier, strict=False)]) + head[len(earlier) :]


def _numbers(*numbers: int) -> bytes:
    packed = bytearray()
    for number in numbers:
        while number > 127:
            packed.append(number & 127 | 128)
            number >>= 7
        packed.append(number)
    return bytes(packed)


def _pack_piece(box: Iterable[int], head: bytes, piece: Piece) -> bytes:
    """What `_PIECE_FIELDS` parses. A file has thousands of pieces, for which `construct` is too slow."""
    start = _numbers(*map(_folded, box), len(head)) + head
    if piece[3:] == _NO_PIECE[3:]:
        return start + bytes(len(piece[3:]))
    fields = (
        start,
        _numbers(len(piece.filters)),
        piece.filters,
        _numbers(len(piece.cuts), *piece.cuts, len(piece.patch)),
        piece.patch,
        _numbers(len(piece.corrections)),
        piece.corrections,
        _numbers(len(piece.fallbacks), *(_folded(step) for move in piece.fallbacks for step in move)),
    )
    return b"".join(fields)


@lru_cache(256)
def _pack_method(method: Method) -> bytes:
    return bytes(_METHOD.build(method))


def pack_alone(piece: Piece) -> bytes:
    """A method and its first piece, without the cuts and head, which do not change the plain bytes."""
    return _pack_method(piece.method) + _pack_piece(
        piece.box, b"", piece._replace(cuts=()) if piece.cuts else piece
    )


def pack(steps: Sequence[Step], size: int) -> bytes:
    """The recipe for a file of `size` bytes."""
    latest: dict[Method, tuple[int, Piece]] = {}
    rows = [_numbers(len(steps))]
    for step in steps:
        if isinstance(step, Piece):
            kind, earlier = latest.get(step.method, (_FIRST_METHOD + len(latest), _NO_PIECE))
            latest[step.method] = kind, step
            box, head = map(sub, step.box, earlier.box), _shifted(step.head, earlier.head, -1)
            rows += _numbers(kind), _pack_piece(box, head, step)
        elif isinstance(step, Table):
            moves = (_folded(b - a) for a, b in pairwise((0, *step.steps)))
            rows.append(bytes([_TABLE, *step[:3]]) + _numbers(len(step.steps), *moves))
        else:
            rows.append(_STEP.build((_QUOTE if isinstance(step, Quote) else _LITERAL, step)))
    body = b"".join([_numbers(len(latest)), *map(_pack_method, latest), *rows])
    has_cells = any(method.arrangement == Arrangement.CELLS for method in latest)
    version = _VERSION_WITH_CELLS if has_cells else _FIRST_VERSION
    return bytes([version]) + zlib.compress(body, 9 if len(body) < 1 << 18 else 4, -15)


def _inflate(deflated: bytes | memoryview, limit: int) -> bytes:
    inflater = zlib.decompressobj(-15)
    body = inflater.decompress(deflated, limit + 1)
    require(inflater.eof and not inflater.unused_data and len(body) <= limit, "length")
    return body


def parse(recipe: bytes | memoryview, size: int, sample_bytes: int) -> list[Step]:
    """The inverse of `pack`, for tools that look into recipes. The core is what follows them."""
    require(len(recipe), "length")
    if recipe[0] not in (_FIRST_VERSION, _VERSION_WITH_CELLS):
        raise UnsupportedError(
            "the recipe for the original file needs a newer release; the pixels can still be decoded"
        )
    try:
        body = _inflate(recipe[1:], min(8 * size + 2 * sample_bytes + (1 << 20), 1 << 62))
        found, rows, _ = _BODY.parse(body, size=size)
    except (zlib.error, c.ConstructError):
        require(False, "syntax")
    latest = [
        _NO_PIECE._replace(
            method=Method(part, tuple(map(Channel._make, channels)), *rest)._replace(settings=tuple(settings))
        )
        for part, channels, *rest, settings in found
    ]
    steps: list[Step] = []
    for kind, fields in rows:
        if kind == _LITERAL:
            steps.append(fields)
        elif kind == _QUOTE:
            steps.append(Quote(*fields))
        elif kind == _TABLE:
            steps.append(Table._make((*fields[:3], tuple(accumulate(fields[3])))))
        else:
            require(kind - _FIRST_METHOD < len(latest), "method")
            earlier = latest[kind - _FIRST_METHOD]
            box, head, filters, cuts, patch, corrections, moves = fields
            box, head = Box(*map(add, earlier.box, box)), _shifted(head, earlier.head, 1)
            latest[kind - _FIRST_METHOD] = Piece(
                earlier.method, box, head, filters, tuple(cuts), patch, corrections, tuple(map(tuple, moves))
            )
            steps.append(latest[kind - _FIRST_METHOD])
    return steps
