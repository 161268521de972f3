"""Checks a JPEG against section 4 of the specification.

libjpeg-turbo recovers from most damage with a warning that its binding hides. A master predicted from what it
makes up could be restored by no other decoder.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._jpeg import markers
from hdrcodec._jpeg.markers import Segment
from hdrcodec._model.errors import DamagedError
from hdrcodec._model.picture import Array

_DC, _AC = 0x00, 0x10
_TABLE_NUMBERS = range(4)
_FACTORS = range(1, 5)
_MAX_UNIT_BLOCKS = 10
_MAX_SHIFT = 13
_MAX_DC_SYMBOL = 15
# Rounding moves a coefficient by half its step, and a sample by under a quarter of that. It may move by 384.
_HARMLESS_STEP_SUM = 3000
_BAD_TABLE = "a Huffman table is damaged"
_FAULTS = (  # By the kernel's `Fault`.
    "",
    "its picture data is corrupt",
    "its picture data ends early",
    "a restart marker is missing or out of order",
    "its picture data gives values far outside black and white",
    _BAD_TABLE,
)


class _Band(NamedTuple):
    """What a scan gives: T.81's Ss, Se, Ah and Al."""

    first: int
    last: int
    refines: int
    shift: int


@dataclass
class _Component:
    """Shapes are rows and columns of blocks. Only a progressive JPEG's `blocks` are kept between scans."""

    factors: tuple[int, int]
    shape: tuple[int, int]
    table: int
    blocks: Array | None
    steps: Array | None = None
    lowest_bits: list[int | None] = field(default_factory=lambda: [None] * 64)


def check(picture: list[Segment]) -> None:
    """Raise a DamagedError unless all decoders agree on a JPEG that `markers.unsupported` has passed."""
    reader = _Reader(markers.frame_of(picture))
    for segment in picture:
        reader.read(segment)


def is_in_range(picture: list[Segment]) -> bool:
    """Whether all decoders agree on a JPEG that libjpeg made. Only coarse steps make it read the scan."""
    tables = (_quantisation_tables(segment.body) for segment in picture if segment.marker == markers.DQT)
    if all(steps.sum() <= _HARMLESS_STEP_SUM for table in tables for _, steps in table):
        return True
    try:
        check(picture)
    except DamagedError:
        return False
    return True


def _require(holds: object, cause: str) -> None:
    if not holds:
        raise DamagedError(f"{cause}; save it again")


class _Reader:
    """Follows the tables that are in force, and what the scans have given so far."""

    def __init__(self, frame: markers.Frame) -> None:
        self._frame = frame
        self._progressive = frame.marker == markers.PROGRESSIVE
        self._components: dict[int, _Component] = {}
        self._units = 0, 0
        self._steps: dict[int, Array] = {}
        self._codes: dict[int, memoryview] = {}
        self._restart_interval = 0

    def read(self, segment: Segment) -> None:
        marker, body = segment.marker, segment.body
        if marker in markers.FRAMES:
            self._read_components(body[6:])
        elif marker == markers.DQT:
            self._steps.update(_quantisation_tables(body))
        elif marker == markers.DHT:
            for table in markers.huffman_tables(body):
                is_whole = len(table) == 17 + sum(table[1:17])
                _require(is_whole and table[0] & ~_AC in _TABLE_NUMBERS, _BAD_TABLE)
                self._codes[table[0]] = table[1:]
        elif marker == markers.DRI:
            _require(len(body) == 2, "its restart interval is damaged")
            self._restart_interval = int.from_bytes(body)
        elif marker == markers.SOS:
            self._read_scan(body, segment.whole[4 + len(body) :])
        else:
            is_ignored = marker >= markers.APP0 or marker in (markers.DAC, markers.DNL, markers.EOI)
            _require(is_ignored, f"it has the unexpected marker FF {marker:02X}")

    def _read_components(self, fields: memoryview) -> None:
        frame, names = self._frame, fields[::3]
        _require(len(fields) == 3 * frame.components, "its frame header is damaged")
        _require(len(set(names)) == len(names), "two of its components have one identifier")
        factors = [(both % 16, both // 16) for both in fields[1::3]]
        most_down, most_across = map(max, zip(*factors, strict=True))
        for name, (down, across), table in zip(names, factors, fields[2::3], strict=True):
            _require(down in _FACTORS and across in _FACTORS, "a sampling factor is out of range")
            _require(most_down % down == most_across % across == 0, "its subsampling is fractional")
            shape = (
                _cover(frame.height, 8 * most_down // down),
                _cover(frame.width, 8 * most_across // across),
            )
            blocks = np.zeros((*shape, 64), np.int16) if self._progressive else None
            self._components[name] = _Component((down, across), shape, table, blocks)
        self._units = _cover(frame.height, 8 * most_down), _cover(frame.width, 8 * most_across)

    def _read_scan(self, header: memoryview, coded: memoryview) -> None:
        _require(self._components, "a scan precedes its frame header")
        names = list(header[1:-3:2])
        _require(names == [name for name in self._components if name in names], "a scan's header is damaged")
        band = _progressive_band(header) if self._progressive else _Band(0, 63, 0, 0)
        scanned = [self._components[name] for name in names]
        if len(scanned) == 1:
            units, shares = scanned[0].shape, [(1, 1)]
        else:
            units, shares = self._units, [component.factors for component in scanned]
        _require(sum(down * across for down, across in shares) <= _MAX_UNIT_BLOCKS, "its units are too large")
        fields = []
        for component, share, tables in zip(scanned, shares, header[2:-3:2], strict=True):
            self._advance(component, band)
            steps = component.steps if set(component.lowest_bits) == {0} else None
            fields.append((component.shape, share, component.blocks, steps, *self._tables(tables, band)))
        fault = core.check_scan(coded, tuple(fields), units, band, self._restart_interval)
        _require(not fault, _FAULTS[fault])

    def _advance(self, component: _Component, band: _Band) -> None:
        """Note the bits that a scan gives. A component's first scan fixes its steps."""
        if component.steps is None:
            _require(component.table in self._steps, "it lacks a quantisation table")
            component.steps = self._steps[component.table]
            _require(component.steps.all(), "a quantisation step is zero")
        for k in range(band.first, band.last + 1):
            _require(
                component.lowest_bits[k] == (band.refines or None), "its scans repeat or are out of order"
            )
            component.lowest_bits[k] = band.shift

    def _tables(self, numbers: int, band: _Band) -> tuple[memoryview | None, memoryview | None]:
        """The DC and the AC table, each only if the scan uses it."""
        dc = None if band.first or band.refines else self._table(_DC, numbers // 16)
        _require(dc is None or max(dc[16:], default=0) <= _MAX_DC_SYMBOL, _BAD_TABLE)
        return dc, self._table(_AC, numbers % 16) if band.last else None

    def _table(self, kind: int, number: int) -> memoryview:
        _require(number in _TABLE_NUMBERS and kind + number in self._codes, "it lacks a Huffman table")
        return self._codes[kind + number]


def _cover(length: int, step: int) -> int:
    return -(-length // step)


def _progressive_band(header: memoryview) -> _Band:
    band = _Band(header[-3], header[-2], *divmod(header[-1], 16))
    is_band = band.first <= band.last < 64 and header[0] == 1 if band.first else band.last == 0
    is_step = band.shift <= _MAX_SHIFT and band.refines in (0, band.shift + 1)
    _require(is_band and is_step, "a scan's header is damaged")
    return band


def _quantisation_tables(body: memoryview) -> Iterator[tuple[int, Array]]:
    """The number and the steps, in zigzag order, of each table in a DQT segment."""
    while len(body):
        is_wide, number = divmod(body[0], 16)
        size = 1 + (64 << is_wide)
        is_sound = is_wide <= 1 and number in _TABLE_NUMBERS and size <= len(body)
        _require(is_sound, "a quantisation table is damaged")
        yield number, np.frombuffer(body[1:size], ">u2" if is_wide else "u1").astype(np.uint16)
        body = body[size:]
