"""Writes fast streams under any model, and sees what one uses. The reference decoder does the predicting."""

from collections import defaultdict
from typing import Any

import numpy as np

from generator.draft import pack
from generator.prediction import Strip
from generator.reference import decoder
from hdrcodec._container import layout
from hdrcodec._model.picture import Array
from hdrcodec._model.structs import FAST, FAST_RATIO
from hdrcodec._residual.words import WordType

ANCHOR_TOKEN = 44


def blocks_of(strips: list[Strip]) -> tuple[Array, int]:
    """Each sample's block, and how many blocks the tile has."""
    blocks, count = [], 0
    for strip in strips:
        y, x = np.mgrid[: strip.rows, : strip.width]
        across = (strip.width + 29 >> 5) + 1
        blocks.append(count + y // 16 * across + (x + 2 * (y % 16) >> 5))
        count += -(-strip.rows // 16) * across
    return np.vstack(blocks), count


def parsed(fields: Any, kind: WordType) -> Any:
    """The reference decoder's `Plane`. Whether it may stand where it does is not checked."""
    earlier = [decoder.Plane.__new__(decoder.Plane) for _ in FAST]
    for plane, mapping in zip(earlier, FAST, strict=True):
        plane.mapping = mapping
    words = decoder.Kind(
        8 * kind.size, kind.meaning == "float", is_difference=True, is_signed=kind.meaning == "signed"
    )
    return decoder.Plane(decoder.Reader(pack(layout.Plane, fields)), words, earlier)


class Tile:
    """The fast planes of a tile, which lies under `shown`."""

    def __init__(self, strips: list[Strip], shown: Array) -> None:
        self._strips, self._shown = strips, shown
        self._earlier: dict[int, list[Any]] = defaultdict(list)

    def open(self, plane: Any, strip: Strip, peak: Array) -> Any:
        """The next plane of a strip, as the reference decoder's `FastStrip`."""
        above = [each for each in self._strips if each.top < strip.top]
        first_block = sum(plane.fast_model.blocks_in(each.width, each.rows) for each in above)
        shown, earlier = self._shown[strip.top :][: strip.rows], self._earlier[strip.top]
        earlier.append(decoder.FastStrip(plane, shown, peak.astype(np.uint64), earlier, first_block))
        return earlier[-1]

    def write(self, fields: Any, kind: WordType, raster: Array, peak: Array, last_state: int) -> list[bytes]:
        plane, streams = parsed(fields, kind), []
        for strip in self._strips:
            rows = slice(strip.top, strip.top + strip.rows)
            coded = self.open(plane, strip, peak[rows])
            streams.append(_stream(_choices(coded, raster[rows].tolist()), [last_state] * strip.rows))
            assert (coded.words == raster[rows]).all()
        return streams


def _digits(value: int, bits: int) -> str:
    return f"{value + (1 << bits):b}"[1:]


def _choices(strip: Any, wanted: list[list[int]]) -> list[tuple[int, Any, int, str]]:
    """Each sample's row, table, token and raw bits."""
    choices = []
    codes = {
        mapping: {mapping.word_and_level(code, 128)[0]: code for code in range(mapping.last_code + 1)}
        for mapping in strip.mappings
    }
    for sample in strip.samples():
        table, code = sample.table, codes[sample.mapping][wanted[sample.y][sample.x]]
        strip.restore(sample, code)
        if strip.model.anchors and code == sample.anchor_code:
            choices.append((sample.y, table, ANCHOR_TOKEN, ""))
            continue
        if code == sample.mapping.last_code:
            code = (code, min(code + 1, 65535), 65535)[(sample.x + sample.y) % 3]
        residual = sample.expected - code if sample.fraction > 0 else code - sample.expected
        rests = {t: (residual - (table.lead[t] << table.raw[t])) % 65536 for t in range(ANCHOR_TOKEN)}
        bits, token = min(
            (table.raw[t], t) for t, rest in rests.items() if not rest >> table.raw[t] and t in table.token
        )
        choices.append((sample.y, table, token, _digits(rests[token], bits)))
    return choices


def _stream(choices: list[tuple[int, Any, int, str]], states: list[int]) -> bytes:
    """Works back from the last states."""
    pieces = []
    for y, table, token, raw in reversed(choices):
        state = table.token.index(token)
        while (states[y] - table.next[state]) >> table.bits[state]:
            state = table.token.index(token, state + 1)
        pieces.append(_digits(states[y] - table.next[state], table.bits[state]) + raw)
        states[y] = state
    bits = "".join(["1", *(_digits(state, 10) for state in states), *reversed(pieces)])
    return int(bits, 2).to_bytes(-(-len(bits) // 8))


def survey(found: Any, strip: Any, data: bytes) -> Array:
    """Notes the features of one plane of a strip, and gives its words."""
    model, stream = strip.model, decoder.FastStream(data, strip.height)
    found.which("10.1 b = {}", strip.mappings[0].b, range(5))
    found.which("10.1 {} palettes", len(strip.mappings), (1, 4))
    found.which("10.1 {}-bit words", strip.plane.kind.bits, (8, 16, 32))
    found.which("10.2 {} weight sets", model.sets, (1, 64))
    found.which("10.2 {} token tables", len(model.table_shifts), (1, 64))
    found.notice("10.2 weight of 1000", np.abs(model.w).max() == 1000)
    found.notice("10.2 guide past 16 bits", any((guide.T >> 16).any() for guide in model.guides))
    for guided, name in enumerate(("no guide", "a guide")):
        references = model.references if len(model.guides) == guided else None
        found.which(f"10.4 {name} and {{}} references", references, range(3))
    found.which("10.4 strip of {} rows", strip.height, (1, 128))
    found.notice("10.4 strip one sample wide", strip.width == 1 and strip.height > 1)
    found.which("10.6 padding of {} bits", 9 - data[0].bit_length(), (1, 8))
    for sample in strip.samples():
        table, state = sample.table, stream.states[sample.y]
        token, residual = table.token[state], stream.residual(sample.y, table)
        strip.restore(sample, sample.code(residual))
        if strip.plane.mapping == FAST_RATIO:
            found.which("10.1 ratio position {}", sample.position, (0, 8176))
        else:
            found.notice("10.1 p below the palette", sample.p < sample.mapping.L[0])
        found.notice("10.5 scale of 65535", sample.scale == 65535)
        found.notice("10.5 detail with an anchor", sample.context >= 32 and model.anchors)
        found.notice("10.5 detail without an anchor", sample.context >= 32 and not model.anchors)
        found.notice("10.6 anchor token", residual is None)
        found.notice("10.6 error at its limit", strip.error[sample.x, sample.y] >= 65534)
        if residual is None:
            level = strip.plane.palette.level[model.anchors[0]]
            found.notice("10.2 anchor outside the palette", strip.level[sample.x, sample.y] != level)
        else:
            moved = sample.expected + (-residual if sample.fraction > 0 else residual)
            found.notice("10.6 sum that wraps", not 0 <= moved < 65536)
            found.notice("10.6 code past the last", moved % 65536 > sample.mapping.last_code)
            found.notice("10.6 sample of 25 bits", table.bits[state] + table.raw[token] == 25)
    return strip.words
