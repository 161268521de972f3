"""Turns a caller's choice of parts, channels and region into a window and an array for each channel."""

import math
from collections.abc import Iterable, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from hdrcodec._model import structs
from hdrcodec._model.errors import OptionError
from hdrcodec._model.limits import check_bytes
from hdrcodec._model.picture import Array, Part, Picture, Region

_HUGE_BYTES = 4 << 20  # From this size NumPy asks for huge pages, which are much cheaper to fill.
_BLOCK_BYTES = 16 << 20


class Destination:
    """For each part, the windows of the channels that are wanted, and the arrays that they go to.

    The arrays are allocated, unless the caller gives `planes` of the right shapes and types.
    """

    def __init__(
        self,
        head: structs.Head,
        windows: list[dict[str, Region]],
        max_bytes: int,
        planes: list[dict[str, Array]] | None = None,
    ) -> None:
        self.size = sum(
            _length(wanted[channel.name][0]) * _length(wanted[channel.name][1]) * channel.dtype.itemsize
            for part, wanted in zip(head.parts, windows, strict=True)
            if wanted
            for channel in part.channels
            if channel.name in wanted
        )
        check_bytes(self.size, max_bytes)
        self.windows, self.is_whole = windows, self.size == head.sample_bytes
        self.planes, self._head = planes or list(map(_Memory(self.size).allocate, head.parts, windows)), head

    def targets(self) -> list[tuple[int, int, int, int, Array]]:
        """What the core takes for each array: its part, its channel, its first row and column, and itself."""
        return [
            (
                number,
                index,
                windows[channel.name][0].start,
                windows[channel.name][1].start,
                planes[channel.name],
            )
            for number, (part, windows, planes) in enumerate(
                zip(self._head.parts, self.windows, self.planes, strict=True)
            )
            for index, channel in enumerate(part.channels)
            if channel.name in planes
        ]

    def picture(self, metadata: Sequence[dict[str, bytes]]) -> Picture:
        """The parts of which anything is wanted."""
        parts = [
            Part(planes, part.name, (part.level_x, part.level_y), bool(part.rgbe), entries)
            for part, planes, entries in zip(self._head.parts, self.planes, metadata, strict=True)
            if planes
        ]
        return Picture(parts, self._head.source_format)


def _length(span: slice) -> int:
    return int(span.stop - span.start)


class _Memory:
    """The arrays of one decoding. Many small ones share blocks, so that they too get huge pages."""

    def __init__(self, size: int) -> None:
        self._wanted, self._rest = size, np.empty(0, np.uint8)

    def allocate(self, part: structs.Part, wanted: dict[str, Region]) -> dict[str, Array]:
        """Like channels are views of one `(H, W, C)` array, so that they become an image without a copy.

        Many layers stay apart: each would have to pass through all of that array's memory.
        """
        dtypes = {channel.name: channel.dtype for channel in part.channels}
        kinds = {
            name: ((_length(rows), _length(columns)), dtypes[name])
            for name, (rows, columns) in wanted.items()
        }
        layers = {name.rpartition(".")[0] for name in kinds}
        if len(set(kinds.values())) != 1 or len(kinds) == 1 or (len(layers) > 1 and len(kinds) > 4):
            return {name: self._array(*kind) for name, kind in kinds.items()}
        shape, dtype = next(iter(kinds.values()))
        image = self._array((*shape, len(kinds)), dtype)
        return {name: image[..., index] for index, name in enumerate(kinds)}

    def _array(self, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
        size = math.prod(shape) * dtype.itemsize
        if len(self._rest) < size < _HUGE_BYTES <= self._wanted:
            self._rest = np.empty(min(self._wanted, _BLOCK_BYTES), np.uint8)
        self._wanted -= size
        if size > len(self._rest):
            return np.empty(shape, dtype)
        view, self._rest = self._rest[:size].view(dtype).reshape(shape), self._rest[size + -size % 64 :]
        # Through the array interface it becomes the `base` of its own views, which `join_channels` looks for.
        return np.asarray(SimpleNamespace(__array_interface__=view.__array_interface__, owner=view))


def checked_names(channels: Iterable[str] | None) -> list[str] | None:
    """The names as a list. One string is one name."""
    if channels is None:
        return None
    names = list(channels) if isinstance(channels, Iterable) and not isinstance(channels, str) else [channels]
    if not names or not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise OptionError(f"channels must be one or more different names, not {channels!r}")
    return names


def choose_windows(
    parts: list[structs.Part], region: Region | None, names: list[str] | None, indices: Iterable[int] | None
) -> list[dict[str, Region]]:
    """For each part, the rows and columns of the channels to decode, in the order to return them."""
    chosen = range(len(parts)) if indices is None else list(indices)
    if not chosen or not all(index in range(len(parts)) for index in chosen):
        raise OptionError(f"parts must be indices from 0 to {len(parts) - 1}, not {indices!r}")
    known = {name: None for index in chosen for name in _names(parts[index])}
    if unknown := [name for name in names or () if name not in known]:
        raise OptionError(
            f"there is no channel {unknown[0]!r}; there are {', '.join(map(repr, list(known)[:20]))}"
        )
    included = set(chosen)
    windows = [_windows(part, region, names) if index in included else {} for index, part in enumerate(parts)]
    if not any(windows):
        raise OptionError(f"the region {region!r} holds no pixel of the picture")
    return windows


def _names(part: structs.Part) -> list[str]:
    return list("RGB") if part.rgbe else [channel.name for channel in part.channels]


def _windows(part: structs.Part, region: Region | None, names: list[str] | None) -> dict[str, Region]:
    channels = {channel.name: channel for channel in part.channels}
    wanted = list(channels) if names is None else [name for name in names if name in channels]
    shape = max(channel.height for channel in part.channels), max(channel.width for channel in part.channels)
    rows, columns = _resolve(region, shape)
    if not wanted or not rows or not columns:
        return {}
    return {
        name: (
            _scaled(rows, channels[name].height, shape[0]),
            _scaled(columns, channels[name].width, shape[1]),
        )
        for name in (channels if part.rgbe else wanted)
    }


def _resolve(region: Region | None, shape: tuple[int, int]) -> tuple[range, range]:
    try:
        spans = region if region is not None else (slice(None), slice(None))
        rows, columns = (range(*span.indices(side)) for span, side in zip(spans, shape, strict=True))
        if rows.step == columns.step == 1:
            return rows, columns
    except (AttributeError, TypeError, ValueError):
        pass
    raise OptionError(f"a region is two slices without steps, as in numpy.s_[0:100, 50:], not {region!r}")


def _scaled(span: range, side: int, full_side: int) -> slice:
    """The samples of a perhaps subsampled channel that cover `span`."""
    return slice(span.start * side // full_side, -(-span.stop * side // full_side))
