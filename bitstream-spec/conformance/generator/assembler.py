"""Codes given samples in a prescribed way, including ways that no encoder would choose.

Models are drawn at random, so that every weight, block and context matters to the result.
"""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from generator import fast, prediction, sparse, streams
from generator.draft import Draft, Fields, deflate, split
from generator.prediction import ANCHOR_TOKEN, Expectation, Palette, Predictor, Strip, wrap
from generator.sources import canonical
from hdrcodec._base import jpeg as base
from hdrcodec._container import layout
from hdrcodec._jpeg import markers
from hdrcodec._model import structs
from hdrcodec._model.orientation import as_stored
from hdrcodec._model.picture import SAMPLE_TYPES, Array
from hdrcodec._model.structs import CONSTANT, COPY, DEFLATED, DIRECT, FAST, FAST_PALETTE, PALETTE, PREDICTED
from hdrcodec._residual import words
from hdrcodec._residual.words import WordType


@dataclass(frozen=True)
class Coding:
    """How to code a plane. Attributes not listed are the specification's fields.

    Attributes:
        guide: The component of the base.
        anchor: Give the commonest word a token of its own.
        tables: The number of token tables; with 0, one table that has only the token 0.
        scale_limit: Scale weights are below this.
        wild: Draw weights and the guide from all the numbers that they may be.
        subsets: The share of the keys in each further palette, as the two ends of a range from 0 to 1.
        palettes: Of a fast plane. Each but the first has just the keys that its blocks need.
        spare_keys: Keys of the palette that no sample needs.
        last_level: Place knots so that the last key has about this level.
        last_state: Where the rANS states end. Those of a fast plane end at this modulo 1024.
        gain: Multiply the words by this. Radiance differences give the same pixels if it is 1 modulo 256.
        noisy: Let the strips of a sparse plane be noisy, if that suits them.
    """

    mapping: int
    source: int = 0
    from_west: int = 0
    zero_bits: int = 0
    guide: int | None = None
    references: int = 0
    anchor: bool = False
    block_shift: int = 3
    sets: int = 2
    tables: int = 3
    step: int = 3
    scale_limit: int = 40
    wild: bool = False
    subsets: Sequence[tuple[float, float]] = ()
    palettes: int = 1
    spare_keys: Sequence[int] = ()
    knot_shift: int = 0
    last_level: int = 0
    last_state: int = streams.FLOOR
    gain: int = 1
    noisy: bool = False


@dataclass(frozen=True)
class Group:
    """A `Group` struct, and the coding of each of its planes."""

    channels: list[int]
    codings: list[Coding]
    part: int = 0
    tile_width: int = 4096
    tile_height: int = 4096
    strip_rows: int = 128


@dataclass(frozen=True)
class Part:
    """A `Part` struct with its samples. Channels are named by their index unless `names` are given."""

    channels: list[Array]
    names: Sequence[str] = ()
    fields: Fields = field(default_factory=dict)


def decoded_base(jpeg: bytes) -> Array:
    return base.decompress(list(markers.segments(memoryview(jpeg))))[0]


def assemble(jpeg: bytes, parts: Sequence[Part], groups: Sequence[Group], orientation: int = 1) -> Draft:
    pixels = decoded_base(jpeg)
    shown = dict(zip(("height", "width", "components"), pixels.shape, strict=True))
    head = {
        "source_format": "",
        "base": {**shown, "orientation": orientation, "checksum": zlib.crc32(pixels.tobytes())},
        "parts": list(map(_part_fields, parts)),
        "groups": [dict(vars(group)) for group in groups],
    }
    turned, rng, tiles = as_stored(pixels, orientation), np.random.default_rng(0), []
    for group in groups:
        channels = [parts[group.part].channels[index] for index in group.channels]
        rgbe = bool(parts[group.part].fields.get("rgbe"))
        tiling = structs.Group(0, [], group.tile_width, group.tile_height, group.strip_rows)
        for window in tiling.tiles(*channels[0].shape):
            samples = [channel[window].copy() for channel in channels]
            tiles.append(_tile(samples, rgbe, group, turned[window], rng))
    needed = {structs.MAPPING_FEATURES.get(coding.mapping) for group in groups for coding in group.codings}
    channels = [channel for part in parts for channel in part.channels]
    if any(channel.dtype.kind == "i" for channel in channels):
        needed.add(structs.Feature.SIGN)
    additions = [(tag, b"") for feature, tag in layout.FEATURE_TAGS.items() if feature in needed]
    return Draft(split(jpeg), head, tiles, channels, additions=additions)


def _part_fields(part: Part) -> Fields:
    channels = [
        {
            "name": part.names[index] if part.names else str(index),
            "type": SAMPLE_TYPES.index(channel.dtype.name),
            "width": channel.shape[1],
            "height": channel.shape[0],
            "max_error": 0.0,
        }
        for index, channel in enumerate(part.channels)
    ]
    return {"name": "", "level_x": 0, "level_y": 0, "rgbe": 0, "channels": channels, **part.fields}


def strips_of(shape: tuple[int, ...], strip_rows: int, shown: Array, peaks: Array | None) -> list[Strip]:
    """The strips of a tile, which lies under `shown`."""

    def strip(top: int) -> Strip:
        rows = slice(top, min(top + strip_rows, shape[0]))
        divisors = None if peaks is None else peaks[rows].tolist()
        return Strip(
            shape[1], rows.stop - top, top, strip_rows, lambda at: shown[rows, :, at].tolist(), divisors, []
        )

    return list(map(strip, range(0, shape[0], strip_rows)))


def _tile(channels: list[Array], rgbe: bool, group: Group, shown: Array, rng: np.random.Generator) -> Fields:
    kinds = words.word_types([channel.dtype for channel in channels], rgbe)
    rasters = words.split(channels, rgbe)
    strips = strips_of(channels[0].shape, group.strip_rows, shown, rasters[0] if rgbe else None)
    planes, by_plane = [], []
    fast_tile = fast.Tile(strips, shown)
    for coding, kind, raster in zip(group.codings, kinds, rasters, strict=True):
        raster = raster * raster.dtype.type(coding.gain)
        planes.append(_plane(coding, kind, raster, strips, rng))
        if coding.mapping == DEFLATED:
            steps = np.diff(raster, prepend=raster.dtype.type(0)) if coding.from_west else raster
            by_plane.append([deflate(canonical([steps[strip.top :][: strip.rows]])) for strip in strips])
        elif coding.mapping == structs.SPARSE:
            cuts = ([each[strip.top :][: strip.rows] for each in rasters[: len(planes)]] for strip in strips)
            by_plane.append([sparse.write(own, earlier, coding.noisy) for *earlier, own in cuts])
        elif coding.mapping in FAST:
            by_plane.append(fast_tile.write(planes[-1], kind, raster, rasters[0], coding.last_state % 1024))
        elif coding.mapping in PREDICTED:
            predictor = Predictor(planes[-1], kind, lambda *_: None)
            by_plane.append([_stream(predictor, coding, strip, raster) for strip in strips])
    return {
        "planes": planes,
        "strip_checksums": [
            wrap(zlib.crc32(canonical(channel[strip.top :][: strip.rows] for channel in channels)))
            for strip in strips
        ],
        "streams": [stream for of_strip in zip(*by_plane, strict=True) for stream in of_strip],
    }


def _plane(
    coding: Coding, kind: WordType, raster: Array, strips: list[Strip], rng: np.random.Generator
) -> Fields:
    plain = {
        CONSTANT: {"constant": int(raster[0, 0])},
        COPY: {"source": coding.source},
        DEFLATED: {"from_west": coding.from_west},
        structs.SPARSE: {},
    }
    if coding.mapping in plain:
        return {"mapping": coding.mapping, **plain[coding.mapping]}
    if coding.mapping in FAST:
        return _fast_plane(coding, words.to_keys(raster, kind), strips, rng)
    blocks = sum(prediction.block_count(strip.width, strip.rows, coding.block_shift) for strip in strips)
    plane: Fields = {"mapping": coding.mapping, "model": _model(coding, blocks, rng)}
    if coding.mapping == PALETTE:
        plane["palette"] = _palette(coding, words.to_keys(raster, kind), blocks, rng)
    elif coding.mapping == DIRECT:
        plane["zero_bits"] = coding.zero_bits
    if coding.anchor:
        values, counts = np.unique(raster, return_counts=True)
        code_of = _inverse(Predictor(plane, kind, lambda *_: None))
        plane["model"]["anchors"] = [code_of(int(values[counts.argmax()]), 0)]
    return plane


def _fast_plane(coding: Coding, used: Array, strips: list[Strip], rng: np.random.Generator) -> Fields:
    block_of, blocks = fast.blocks_of(strips)
    plane = {"mapping": coding.mapping, "fast_model": _fast_model(coding, blocks, rng)}
    if coding.mapping != FAST_PALETTE:
        return plane
    palette = _palette(coding, used, blocks, rng)
    indices = np.searchsorted(np.union1d(used.astype(np.int64), np.array(coding.spare_keys, np.int64)), used)
    if coding.palettes > 1:
        chosen = rng.permutation(blocks) % coding.palettes
        needed = [np.unique(indices[chosen[block_of] == k]) for k in range(1, coding.palettes)]
        palette["subsets"] = [_gaps(members) or [0] for members in needed]
        palette["block_palettes"] = chosen.tolist()
    if coding.anchor:
        plane["fast_model"]["anchors"] = [int(np.bincount(indices.ravel()).argmax())]
    return {**plane, "palette": palette}


def _fast_model(coding: Coding, blocks: int, rng: np.random.Generator) -> Fields:
    taps = 8 + 10 * (coding.guide is not None) + (0, 9, 14)[coding.references]
    shape = taps, coding.sets
    weights = rng.choice([-1000, -300, 7, 300, 1000], shape) if coding.wild else rng.integers(-6, 11, shape)
    scales = [65535 // 3, *[65535] * 5] if coding.wild else [1, *rng.integers(0, 400 * coding.scale_limit, 5)]
    rises = rng.integers(*((-(2**31), 2**31) if coding.wild else (-1, 3)), 256)
    guide = {"component": coding.guide, "step": coding.step, "nbc_rises": rises.tolist()}
    # Tables favour small residuals, and rule some tokens out. The outermost two can give any residual.
    rates = rng.integers(2, 9, (coding.tables, 1))
    tables = np.maximum(40 - rates * np.abs(np.arange(45) - 22), 1) * (rng.random((coding.tables, 45)) > 0.1)
    tables[:, [0, 43, 44]] = 1, 2, 20 * coding.anchor
    if coding.wild:
        tables[0, 22] = 4095
    return {
        "guides": [] if coding.guide is None else [guide],
        "references": coding.references,
        "anchors": [],
        "sets": coding.sets,
        "weights": np.diff(weights, prepend=0).ravel().tolist(),
        "scale_weights": list(map(int, scales)),
        "block_sets": rng.integers(0, coding.sets, blocks).tolist(),
        "context_tables": np.diff(rng.permutation(64) % coding.tables, prepend=0).tolist(),
        "table_shifts": (3 * np.arange(coding.tables) % 10).tolist(),
        "token_weights": np.diff(tables, prepend=0).ravel().tolist(),
    }


def _palette(coding: Coding, used: Array, blocks: int, rng: np.random.Generator) -> Fields:
    keys = np.union1d(used.astype(np.int64), np.array(coding.spare_keys, np.int64))
    subsets = [
        np.arange(int(low * (len(keys) - 1)), int(high * (len(keys) - 1)) + 1) for low, high in coding.subsets
    ]
    rises = np.zeros(0, np.int64)
    if coding.last_level:
        cells = (keys[-1] >> coding.knot_shift) - (keys[0] >> coding.knot_shift) + 1
        rises = rng.multinomial(coding.last_level, rng.dirichlet(np.ones(cells)))
        if not coding.knot_shift:  # No key lies inside the last cell, so its rise would be lost.
            rises[-2] += rises[-1]
    return {
        "key_gaps": _gaps(keys),
        "subsets": [_gaps(subset[::2]) for subset in subsets],
        "knot_shift": coding.knot_shift,
        "knot_rises": rises.tolist(),
        "block_palettes": rng.integers(0, len(subsets) + 1, blocks if subsets else 0).tolist(),
    }


def _gaps(values: Array) -> list[int]:
    return list(map(wrap, (np.diff(values, prepend=-1) - 1).tolist()))


def _model(coding: Coding, blocks: int, rng: np.random.Generator) -> Fields:
    def draw(low: int, high: int, count: int) -> Any:
        return rng.integers(*((-(2**31), 2**31) if coding.wild else (low, high)), count).tolist()

    taps = 10 + 5 * (coding.guide is not None) + (0, 8, 12)[min(coding.references, 2)]
    guide = {
        "component": coding.guide,
        "step": 2**32 - 1 if coding.wild else coding.step,
        "nbc_rises": draw(-1, 3, 256),
    }
    # Tables favour small tokens, each at its own rate, and none rules a token out.
    rates = rng.integers(2, 9, (coding.tables, 1))
    tables = (
        np.maximum(40 - rates * np.arange(125) // 2, 1) if coding.tables else 4095 * np.eye(1, 125, dtype=int)
    )
    return {
        "guides": [] if coding.guide is None else [guide],
        "references": coding.references,
        "anchors": [],
        "block_shift": coding.block_shift,
        "sets": coding.sets,
        "weights": draw(-12, 13, taps * coding.sets),
        "scale_weights": draw(0, coding.scale_limit, 7 * coding.sets),
        "block_sets": rng.integers(0, coding.sets, blocks).tolist(),
        "context_tables": np.diff(rng.permutation(512) % len(tables), prepend=0).tolist(),
        "token_weights": np.diff(tables, prepend=0).ravel().tolist(),
    }


def _inverse(predictor: Predictor) -> Callable[[int, int], int]:
    """The code of a word, from the given palette if that has it."""
    mapping = predictor.mapping
    if isinstance(mapping, Palette):
        ranges = map(range, mapping.firsts, mapping.firsts[1:])
        codes = [{mapping.words[code]: code for code in members} for members in ranges]
        return lambda word, palette: codes[palette].get(word, codes[0][word])
    if isinstance(mapping, prediction.Ratio):
        return lambda word, _: word
    if mapping.is_float:
        return lambda word, _: (wrap(word ^ 0x7FFFFFFF if word >> 31 else word) >> mapping.zero_bits) % 2**32
    return lambda word, _: word >> mapping.zero_bits


def _stream(predictor: Predictor, coding: Coding, strip: Strip, raster: Array) -> bytes:
    wanted, code_of = raster[strip.top :][: strip.rows].tolist(), _inverse(predictor)
    last = len(predictor.mapping.words) - 1 if isinstance(predictor.mapping, Palette) else None

    def choose(known: Expectation) -> tuple[int, int]:
        code = code_of(wanted[known.y][known.x], known.palette)
        if coding.tables and code == (predictor.anchor or 0):
            return ANCHOR_TOKEN, 0
        if coding.tables and code == last:
            code = (last, last + 1, 2**32 - 1)[(known.x + known.y) % 3]
        residual = wrap(known.code - code if known.negated else code - known.code)
        folded = residual << 1 ^ residual >> 31
        bits = max(folded.bit_length() - 3, 0)
        return 4 * bits + (folded >> bits), folded % 2**bits

    writer = streams.Writer(choose)
    strip.earlier.append(predictor.run(strip, writer.wave))
    assert strip.earlier[-1].words == wanted
    return writer.finish(coding.last_state)
