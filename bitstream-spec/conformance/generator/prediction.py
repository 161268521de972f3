"""Sections 5.2 to 6.5 in plain Python, for writing streams under any model and for seeing what a stream uses.

It reports each branch and corner of the arithmetic to a `Notice`.
"""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import accumulate
from operator import mul
from typing import Any, NamedTuple

from hdrcodec._model.structs import DIRECT, PALETTE
from hdrcodec._residual.words import WordType

Notice = Callable[[str, object], None]
"""Takes a feature's name, and whether it occurs here."""
Grid = list[list[int]]

OWN_TAPS = [(-1, 0), (0, -1), (-1, -1), (1, -1), (-2, 0), (0, -2), (-2, -1), (-1, -2), (1, -2), (-3, 0)]
WINDOW = [(0, 0), (-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (1, -1), (-1, 1), (1, 1)]
REFERENCE_TAPS = [WINDOW[1:], WINDOW[1:5]]
ANCHOR_TOKEN = 124
_MAX_DISTANCE = 2**22 - 1


def wrap(value: int) -> int:
    return (value + 2**31) % 2**32 - 2**31


def log16(value: int) -> int:
    top = value.bit_length() - 1
    return 16 * top + (value * 16 >> top) - 16


def distance(first: int, second: int) -> int:
    return min(abs(wrap(first - second)), _MAX_DISTANCE)


def extra_bits(token: int) -> int:
    return token // 4 - 1 if 8 <= token < ANCHOR_TOKEN else 0


def block_count(width: int, rows: int, shift: int) -> int:
    return -(-rows // 8) * ((width + 13 >> shift) + 1)


def _ints(values: Any) -> list[int]:
    return [int(value) for value in values]


def _ascending(gaps: Any) -> list[int]:
    return [total - 1 for total in accumulate(gap % 2**32 + 1 for gap in _ints(gaps))]


class Palette:
    """The mapping of section 5.2. `words` and `levels` are by code."""

    def __init__(self, fields: Any, kind: WordType, notice: Notice) -> None:
        self.notice = notice
        keys = words = _ascending(fields["key_gaps"])
        if kind.meaning == "float":
            sign = 1 << 8 * kind.size - 1
            words = [key - sign if key >= sign else 2 * sign - 1 - key for key in keys]
            notice("5.2 float keys of both signs", keys[0] < sign <= keys[-1])
        if kind.meaning == "signed":
            words = [key ^ 1 << 8 * kind.size - 1 for key in keys]
        levels = self._levels(keys, fields["knot_shift"], _ints(fields["knot_rises"]))
        members = [range(len(keys)), *map(_ascending, fields["subsets"])]
        self.firsts = list(accumulate(map(len, members), initial=0))
        self.words = [words[index] for indices in members for index in indices]
        self.levels = [levels[index] for indices in members for index in indices]
        self.top = levels[-1]
        notice("5.2 last level 2^20 - 1", self.top == 2**20 - 1)

    def _levels(self, keys: list[int], shift: int, rises: list[int]) -> list[int]:
        if not rises:
            return [index << shift for index in range(len(keys))]
        starts = list(accumulate(rises, initial=0))
        cells = [(key >> shift) - (keys[0] >> shift) for key in keys]
        shares = [rises[cell] * (key % 2**shift) for key, cell in zip(keys, cells, strict=True)]
        heights = [starts[cell] + (share >> shift) for cell, share in zip(cells, shares, strict=True)]
        levels = list(accumulate((height - heights[0] for height in heights), lambda a, b: max(a + 1, b)))
        self.notice("5.2 knot product past 32 bits", max(shares) >= 2**32)
        self.notice("5.2 level raised above its height", levels != [each - heights[0] for each in heights])
        return levels

    def locate(self, level: int, palette: int, divisor: int) -> tuple[int, int]:
        levels, first, last = self.levels, self.firsts[palette], self.firsts[palette + 1] - 1
        code = max(bisect_right(levels, level, first, last + 1) - 1, first)
        position = 16 * code
        if levels[code] <= level and code < last:
            position += (level - levels[code]) * (2**24 // (levels[code + 1] - levels[code])) + 2**19 >> 20
        self.notice("5.2 prediction below the block's palette", level < levels[first])
        self.notice("5.2 prediction above the block's palette", level > levels[last])
        self.notice("5.2 block's palette of one member", first == last)
        low, high = max(code - 8, first), min(code + 8, last)
        return position, log16(max(high - low, 1)) - log16(max(levels[high] - levels[low], 1))

    def sample(self, code: int, palette: int, divisor: int) -> tuple[int, int]:
        self.notice("6.5 code past the last", code >= len(self.words))
        code = min(code, len(self.words) - 1)
        self.notice(
            "6.5 code of another palette", not self.firsts[palette] <= code < self.firsts[palette + 1]
        )
        return self.words[code], self.levels[code]


class Direct(NamedTuple):
    zero_bits: int
    is_float: bool
    notice: Notice

    def locate(self, level: int, palette: int, divisor: int) -> tuple[int, int]:
        self.notice("5.3 direct position past 32 bits", wrap(16 * level) != 16 * level)
        return 16 * level, 0

    def sample(self, code: int, palette: int, divisor: int) -> tuple[int, int]:
        level = wrap(code)
        self.notice("5.3 negative float code with zero bits", self.is_float and level < 0 and self.zero_bits)
        self.notice("5.3 negative level in an integer plane", not self.is_float and level < 0)
        flips = 2**31 - 1 >> self.zero_bits if self.is_float and level < 0 else 0
        return ((level ^ flips) << self.zero_bits) % 2**32, level


class Ratio(NamedTuple):
    notice: Notice

    def locate(self, level: int, palette: int, divisor: int) -> tuple[int, int]:
        self.notice("5.3 ratio position wraps", wrap(level * divisor) != level * divisor)
        return wrap(level * divisor) >> 8, log16(divisor) - 192

    def sample(self, code: int, palette: int, divisor: int) -> tuple[int, int]:
        product = wrap(code) * (2**20 // divisor)
        self.notice("5.3 ratio level wraps", wrap(product) != product)
        return code, wrap(product) >> 8


class Expectation(NamedTuple):
    """What is known of a sample before it is read. Token `t` owns `slots[t]` up to `slots[t + 1]`."""

    x: int
    y: int
    level: int
    code: int
    negated: bool
    palette: int
    divisor: int
    slots: list[int]


class Decoded(NamedTuple):
    """A plane of a strip. Levels and errors are by wave and row, with their edges filled in."""

    words: Grid
    levels: Grid
    errors: Grid


class Strip(NamedTuple):
    """A strip's size and first row in the tile, and what its planes are predicted from."""

    width: int
    rows: int
    top: int
    strip_rows: int
    base: Callable[[int], Grid]
    peaks: Grid | None
    earlier: list[Decoded]

    def rows_of(self, wave: int) -> range:
        return range(max(0, (wave - self.width + 2) // 2), min(self.rows, wave // 2 + 1))

    def waves(self) -> range:
        return range(self.width + 2 * self.rows - 2)

    def extend(self, waves: Grid, values: Sequence[int]) -> None:
        """Add the next wave, for the rows from -2 to one past the last, as section 6.1 resolves them."""
        rows = self.rows_of(len(waves) - _LEAD)
        if rows:
            waves.append([values[0]] * (rows[0] + 2) + list(values) + [values[-1]] * (self.rows - rows[-1]))
        else:
            waves.append(waves[-1])

    def no_waves(self) -> Grid:
        return [[0] * (self.rows + 3)] * _LEAD


_LEAD = 5
ReadWave = Callable[[list[Expectation]], list[tuple[int, int]]]
"""Gives each sample's token and extra bits."""


def _at(waves: Grid, x: int, y: int, offsets: Sequence[tuple[int, int]]) -> list[int]:
    return [waves[_LEAD + x + dx + 2 * (y + dy)][2 + y + dy] for dx, dy in offsets]


class Predictor:
    """A predicted plane of a tile."""

    def __init__(self, plane: Any, kind: WordType, notice: Notice) -> None:
        self.model, self.notice = plane["model"], notice
        self.mapping: Palette | Direct | Ratio = Ratio(notice)
        self.block_palettes = []
        if plane["mapping"] == PALETTE:
            self.mapping = Palette(plane["palette"], kind, notice)
            self.block_palettes = _ints(plane["palette"]["block_palettes"])
        elif plane["mapping"] == DIRECT:
            self.mapping = Direct(plane["zero_bits"], kind.meaning == "float", notice)
        self.anchor = next(iter(self.model["anchors"]), None)
        self.anchor_level = None if self.anchor is None else self.mapping.sample(self.anchor, 0, 1)[1]
        sets = self.model["sets"]
        self.weights = list(zip(*_running_sums(self.model["weights"], sets), strict=True))
        self.scale_weights = [_ints(self.model["scale_weights"][index::sets]) for index in range(sets)]
        tables = [_slots(weights) for weights in _running_sums(self.model["token_weights"], 125)]
        self.tables = [tables[index] for index in accumulate(_ints(self.model["context_tables"]))]

    def run(self, strip: Strip, read_wave: ReadWave) -> Decoded:
        guide = self._guide(strip)
        references = strip.earlier[::-1][: min(self.model["references"], 2)]
        own = Decoded([[0] * strip.width for _ in range(strip.rows)], strip.no_waves(), strip.no_waves())
        averages = strip.no_waves()
        for wave in strip.waves():
            rows = strip.rows_of(wave)
            self.notice("6.1 wave with no sample", not rows)
            self.notice("6.4 state used twice in a wave", len(rows) > 32)
            known = [self._expect(strip, wave - 2 * y, y, own, averages, guide, references) for y in rows]
            levels, errors, means = [], [], []
            for each, (token, extra) in zip(known, read_wave(known), strict=True):
                code = self._code(each, token, extra)
                own.words[each.y][each.x], level = self.mapping.sample(code, each.palette, each.divisor)
                levels.append(level)
                errors.append(distance(level, each.level))
                means.append(errors[-1] + (7 * sum(_at(averages, each.x, each.y, [(-1, 0), (1, -1)])) >> 4))
            self.notice("6.3 distance capped", _MAX_DISTANCE in errors)
            for waves, values in ((own.levels, levels), (own.errors, errors), (averages, means)):
                strip.extend(waves, values)
        own.levels.extend(own.levels[-1:] * 3)
        return own

    def _guide(self, strip: Strip) -> Grid | None:
        if not self.model["guides"]:
            return None
        fields = self.model["guides"][0]
        table = [fields["step"] * total for total in accumulate(_ints(fields["nbc_rises"]))]
        shown, waves = strip.base(fields["component"]), strip.no_waves()
        for wave in strip.waves():
            values = [table[shown[y][wave - 2 * y]] for y in strip.rows_of(wave)]
            self.notice("5.4 guide wraps", any(wrap(value) != value for value in values))
            strip.extend(waves, list(map(wrap, values)))
        return waves + waves[-1:] * 2

    def _expect(
        self,
        strip: Strip,
        x: int,
        y: int,
        own: Decoded,
        averages: Grid,
        guide: Grid | None,
        references: list[Decoded],
    ) -> Expectation:
        shift = self.model["block_shift"]
        block = strip.top // strip.strip_rows * block_count(strip.width, strip.strip_rows, shift)
        block += block_count(strip.width, y // 8 * 8, shift) + (x + 2 * (y % 8) >> shift)
        chosen = self.model["block_sets"][block]
        palette = self.block_palettes[block] if self.block_palettes else 0
        divisor = max(strip.peaks[y][x] % 256, 1) if strip.peaks else 1
        around = _at(guide, x, y, WINDOW[:5]) if guide else []
        level = self._level(x, y, own, around, references, self.weights[chosen])
        position, density = self.mapping.locate(level, palette, divisor)
        code = position + 8 >> 4
        fraction = position - 16 * code
        errors = _at(own.errors, x, y, OWN_TAPS[:4])
        features = [
            8,
            errors[0] + errors[1],
            errors[2] + errors[3],
            sum(_at(averages, x, y, [(-1, 0), (1, -1)])) >> 3,
            distance(around[3], around[1]) + distance(around[4], around[2]) >> 2 if around else 0,
            *(_at(reference.errors, x, y, WINDOW[:1])[0] for reference in references),
        ]
        scale = sum(map(mul, self.scale_weights[chosen], features))
        slots = self.tables[self._context(scale, density, fraction, level)]
        return Expectation(x, y, level, code, fraction > 0, palette, divisor, slots)

    def _level(
        self,
        x: int,
        y: int,
        own: Decoded,
        guide: list[int],
        references: list[Decoded],
        weights: Sequence[int],
    ) -> int:
        values = _at(own.levels, x, y, OWN_TAPS)
        origin = values[0] + values[1] - sorted(values[:3])[1]
        taps = [value - origin for value in values + guide]
        for reference, offsets in zip(references, REFERENCE_TAPS, strict=False):
            centre, *values = _at(reference.levels, x, y, [(0, 0), *offsets])
            taps += [value - centre for value in values]
        total = 64 + sum(map(mul, weights, taps))
        level = origin + (wrap(total) >> 7)
        self.notice("6.2 weighted sum wraps", wrap(total) != total)
        self.notice("6.2 prediction wraps", wrap(level) != level)
        if not isinstance(self.mapping, Palette):
            return wrap(level)
        self.notice("6.2 prediction clamped to 0", level < 0)
        self.notice("6.2 prediction clamped to the last level", level > self.mapping.top)
        return min(max(level, 0), self.mapping.top)

    def _context(self, scale: int, density: int, fraction: int, level: int) -> int:
        self.notice("6.3 scale wraps", not 0 <= scale < 2**32)
        scale %= 2**32
        grade = log16(scale | 1) + density - 48 >> 2
        self.notice("6.3 class clamped to 0", grade < 0)
        self.notice("6.3 OR 1 raises the class", scale and grade > max(log16(scale) + density - 48 >> 2, 0))
        if grade < 28:
            self.notice("6.3 fraction of -8", fraction == -8)
            detail = min(abs(fraction), 7) >> 1
            for each in range(4):
                self.notice(f"6.3 detail {each} by fraction", detail == each)
        elif self.anchor_level is None:
            detail = 0
        else:
            gap, error = distance(level, self.anchor_level), scale >> 8
            detail = (gap < 4 * error) + (gap < 2 * error) + (gap < error >> 1)
            for name, threshold in (("4e", 4 * error), ("2e", 2 * error), ("e >> 1", error >> 1)):
                self.notice(f"6.3 gap of exactly {name}", gap == threshold)
            for each in range(4):
                self.notice(f"6.3 detail {each} by anchor", detail == each)
        return 128 * detail + max(grade, 0)

    def _code(self, known: Expectation, token: int, extra: int) -> int:
        bits = extra_bits(token)
        self.notice("6.4 token that owns every slot", known.slots[token + 1] - known.slots[token] == 4096)
        self.notice("6.4 low bits", bits)
        self.notice("6.4 high bits", bits > 16)
        self.notice("6.4 token 123", token == 123)
        self.notice("6.5 token 124 with an anchor", token == ANCHOR_TOKEN and self.anchor is not None)
        self.notice("6.5 token 124 with no anchor", token == ANCHOR_TOKEN and self.anchor is None)
        if token == ANCHOR_TOKEN:
            return self.anchor or 0
        folded = (4 + token % 4 << bits) + extra if bits else token
        residual = folded >> 1 ^ -(folded & 1)
        self.notice("6.5 negated residual", known.negated and residual)
        return (known.code + (-residual if known.negated else residual)) % 2**32


def _running_sums(values: Any, length: int) -> Grid:
    return [
        list(accumulate(_ints(values[start : start + length]))) for start in range(0, len(values), length)
    ]


def _slots(weights: list[int]) -> list[int]:
    present, mass = list(accumulate(q > 0 for q in weights)), list(accumulate(q * q for q in weights))
    return [0, *(n + m * (4096 - present[-1]) // mass[-1] for n, m in zip(present, mass, strict=True))]
