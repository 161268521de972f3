"""Finds the settings, patch and corrections with which a piece gives the bytes that a file has."""

from __future__ import annotations

import math
import struct
import zlib
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import imagecodecs
import numpy as np
from zlib_ng import zlib_ng

from hdrcodec._core import codec as core
from hdrcodec._model.errors import DamagedError
from hdrcodec._model.picture import Array
from hdrcodec._model.recipe import Block, Coder, Method, Piece
from hdrcodec._recipes.pieces import Samples, frame
from hdrcodec._recipes.writers import candidates
from hdrcodec._system.threads import Map

_T = TypeVar("_T")

_TRIAL_BYTES = 1 << 18
_NEGLIGIBLE = 1 / 4000
"""Corrections of this share of a stream end the search for settings."""
_BLOCK_END_BYTES = 16
"""Deflate may need so many more, as no settings predict where its blocks end."""
_CLOSE = 1 / 100
"""Settings that need more than this share are dropped at once, unless all do."""
_POOR_BYTES, _POOR_RATIO = 128, 4
"""A part gets settings of its own if it needs this much more than its file's trials gave reason to expect."""


class Fit(NamedTuple):
    """A piece that gives the file's bytes from `start` to `end`.

    Attributes:
        stream: What its coder gave.
        request: The CRC-32 of all that the coder was given, as `struct known_streams` has it.
    """

    start: int
    end: int
    piece: Piece
    stream: memoryview
    request: int


class _Contents(NamedTuple):
    preamble: bytes
    plain: Array
    piece: Piece
    stream: memoryview


class _Tuning(NamedTuple):
    settings: tuple[int, ...]
    share: float = 1.0
    """The corrections that they needed, for each byte of stream."""


def fit_blocks(blocks: Sequence[Block], source: memoryview, samples: Samples, run: Map) -> list[Fit]:
    """The pieces for those blocks that have one.

    One writer made the file, so blocks that are coded alike take the settings that suit two of them.
    """
    fits: list[Fit | None] = []
    for alike in _grouped(blocks, _kind):
        tuning = _tune(_typical(alike), samples)
        found = run(partial(_fit, tuning.settings, source, samples), alike)
        for pairs in _grouped(zip(alike, found, strict=True), lambda pair: pair[0].piece.method):
            group, first = zip(*pairs, strict=True)
            fits += _improved(group, first, tuning, source, samples, run)
    return list(filter(None, fits))


def _improved(
    blocks: Sequence[Block],
    fits: Sequence[Fit | None],
    tuning: _Tuning,
    source: memoryview,
    samples: Samples,
    run: Map,
) -> Sequence[Fit | None]:
    """The fits of one method's blocks, made again with their own settings if the file's suit them badly."""
    spent = _spent(blocks, fits)
    expected = (tuning.share + _NEGLIGIBLE) * sum(len(block.stream) for block in blocks)
    if sum(spent) <= _POOR_BYTES + _POOR_RATIO * expected:
        return fits
    own = _tune([blocks[index] for index in np.argsort(spent, kind="stable")[-2:]], samples).settings
    if own == tuning.settings:
        return fits
    again = list(run(partial(_fit, own, source, samples), blocks))
    return again if sum(_spent(blocks, again)) < sum(spent) else fits


def _grouped(items: Iterable[_T], key: Callable[[_T], Hashable]) -> Iterable[list[_T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups.values()


def _kind(block: Block) -> Hashable:
    """What blocks must have in common to share settings. A zlib header hints at the level."""
    method = block.piece.method
    has_hint = method.coder == Coder.ZLIB and len(block.stream) > 1
    return method.coder, method.settings, block.stream[1] >> 6 if has_hint else None


def _typical(blocks: Sequence[Block]) -> list[Block]:
    """Two of the larger blocks. The very largest are often noise, which all settings code alike."""
    by_size = sorted(blocks, key=lambda block: -len(block.stream))
    return [by_size[index] for index in sorted({len(blocks) // 8, len(blocks) // 2})]


def _spent(blocks: Sequence[Block], fits: Sequence[Fit | None]) -> list[int]:
    """The bytes that each block leaves to the recipe, apart from its patch."""
    return [
        len(fit.piece.corrections) if fit else len(block.stream)
        for block, fit in zip(blocks, fits, strict=True)
    ]


def _arranged(block: Block, samples: Samples) -> _Contents | None:
    """What a block holds if that is just the samples."""
    try:
        preamble, plain = samples.arrange(block.piece)
    except DamagedError:
        return None
    return _Contents(preamble, plain, block.piece, block.stream[len(preamble) + 4 if preamble else 0 :])


def _actual(block: Block, arranged: _Contents, samples: Samples) -> _Contents | None:
    """What it does hold. That may differ from the samples, as in the padding of a tile."""
    stream, coder, plain = block.stream, block.piece.method.coder, arranged.plain
    try:
        if coder == Coder.ZLIB:
            held: bytes | bytearray | memoryview = zlib_ng.decompressobj().decompress(stream, len(plain) + 1)
        elif coder == Coder.LZW:
            held = imagecodecs.lzw_decode(stream.tobytes(), out=len(plain))
        else:
            held = plain.data if coder else stream[: len(plain)]
    except (zlib_ng.error, imagecodecs.LzwError):  # type: ignore[misc]
        return None
    if len(held) != len(plain):
        return None
    actual = np.frombuffer(held, np.uint8)
    if np.array_equal(actual, plain):
        return arranged
    return arranged._replace(plain=actual, piece=_patched(block, actual, plain, samples))


def _patched(block: Block, actual: Array, plain: Array, samples: Samples) -> Piece:
    """The block's piece, with the padding that leaves least to patch."""
    piece, patch = block.piece, actual ^ plain
    for fallbacks in block.paddings:
        other = block.piece._replace(fallbacks=fallbacks)
        changes = actual ^ samples.arrange(other)[1]
        if np.count_nonzero(changes) < np.count_nonzero(patch):
            piece, patch = other, changes
    return piece._replace(patch=patch.tobytes().rstrip(b"\0"))


def _tune(blocks: Sequence[Block], samples: Samples) -> _Tuning:
    """The settings that need the fewest corrections at the start of these blocks."""
    method = blocks[0].piece.method
    choices = candidates(method, blocks[0].stream)
    if len(choices) == 1:
        return _Tuning(choices[0])
    trials = [
        contents
        for block in blocks
        if (arranged := _arranged(block, samples)) and (contents := _actual(block, arranged, samples))
    ]
    tried = 1 + sum(len(each.stream) * min(1, _TRIAL_BYTES / max(1, len(each.plain))) for each in trials)
    enough = _NEGLIGIBLE * tried + (_BLOCK_END_BYTES if method.coder == Coder.ZLIB else 0)
    for most in (math.ceil(enough + _CLOSE * tried), sum(len(each.stream) for each in trials)):
        best, least = None, most
        for candidate in choices:
            if (spent := _try(method.coder, candidate, trials, least)) < least:
                best, least = candidate, spent
            if best and least <= enough:
                break
        if best:
            return _Tuning(best, least / tried)
    return _Tuning(choices[0])


def _try(coder: int, settings: tuple[int, ...], trials: Sequence[_Contents], most: int) -> int:
    """The bytes of corrections that the trials need, counted only up to `most`."""
    spent = 0
    for _, plain, _, stream in trials:
        if spent < most:
            found = core.record_choices(coder, settings, plain, stream, _TRIAL_BYTES, most - spent)
            spent += len(found[0]) if found else most
    return spent


def _fit(settings: tuple[int, ...], source: memoryview, samples: Samples, block: Block) -> Fit | None:
    """The piece for a block, unless there is none or the block's own bytes are shorter.

    Few blocks hold anything but the samples, so one is decompressed only if it has padding or will not fit.
    """
    if not (arranged := _arranged(block, samples)):
        return None
    is_hopeful = block.piece.method.coder and not block.paddings
    if is_hopeful and (fit := _record(block.start, arranged, settings, source)):
        return fit
    contents = _actual(block, arranged, samples)
    if not contents or (is_hopeful and contents is arranged):
        return None
    return _record(block.start, contents, settings, source)


def _record(start: int, contents: _Contents, settings: tuple[int, ...], source: memoryview) -> Fit | None:
    """Run the coder on all of a block, and compare what it gives with the file."""
    preamble, plain, piece, stream = contents
    method, request = Method(*piece.method[:-1], settings), 0
    corrections, used = b"", len(plain)
    if method.coder:
        if not (found := core.record_choices(method.coder, settings, plain, stream, used, 4 * len(stream))):
            return None
        corrections, used = found
        request = zlib_ng.crc32(struct.pack("=8I", *settings) + corrections, method.coder)
        request = zlib_ng.crc32(plain.data, request)
    extra = piece.patch + corrections
    if len(extra) > used // 2 and len(zlib.compress(extra, 1)) > len(zlib.compress(stream[:used], 1)):
        return None
    piece = Piece(method, *piece[1:6], corrections, piece.fallbacks)
    try:
        data = frame(piece, preamble, stream[:used])
    except DamagedError:
        return None
    end = start + len(data)
    is_same = data and end <= len(source) and data.startswith(source[start:end])
    return Fit(start, end, piece, stream[:used], request) if is_same else None
