"""Turns a caller's choice of parts, channels and region into a window for each channel."""

from collections.abc import Iterable

from hdrcodec._model import structs
from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Region

Selection = tuple[Region | None, Iterable[str] | None, Iterable[int] | None]
"""The `region`, `channels` and `parts` of `decode_picture`."""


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
