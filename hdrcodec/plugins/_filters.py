"""The filters that Zarr applies to a chunk before our codec gets it.

A bound on what a filter returns is no bound on the array's values, so the codec must know of them. Zarr has
no interface for that, and they are looked up in its frames on the call stack while it builds an array.
"""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from hdrcodec._model.errors import DamagedError, HdrCodecWarning
from hdrcodec._model.picture import Array
from hdrcodec._reader.access import opened
from hdrcodec._reader.master import Master
from hdrcodec.plugins._chunk import NAME

_TYPED = ("astype", "delta", "fixedscaleoffset", "quantize")
"""The filters whose configuration names the type of their result."""


class Filter(NamedTuple):
    """What we need of a filter's configuration."""

    name: str
    returns: str | None = None
    """The type of its result, if it names one."""
    keepbits: int = 0


Filters = tuple[Filter, ...]


def codecs_before(codec: object) -> list[Any] | None:
    """Format 3: what precedes a codec, or its JSON, in the list that Zarr is parsing. None if not found."""
    found = None
    for variables in _zarr_frames():
        shard = variables.get("self")
        inner = getattr(shard, "codecs", None)
        for codecs in (inner, *variables.values()):
            if isinstance(codecs, list | tuple) and any(each is codec for each in codecs):
                found = [*codecs[: [each is codec for each in codecs].index(True)], *(found or [])]
                if codecs is not inner:
                    return found
                codec = shard
                break
    return found


def format_2_filters() -> Filters:
    """Format 2: the filters before ours in the array whose metadata Zarr is parsing or writing."""
    for variables in _zarr_frames():
        if type(metadata := variables.get("self")).__name__ == "ArrayV2Metadata":
            filters = variables.get("filters") or getattr(metadata, "filters", None) or ()
            return describe(filters if isinstance(filters, list | tuple) else [filters])
    return ()


def describe(codecs: Iterable[Any]) -> Filters:
    """Codecs of either format, or their JSON, up to ours. Transposing changes no value and is left out."""
    filters = []
    for codec in codecs:
        if getattr(codec, "codec_id", None) == NAME:
            break
        if not isinstance(codec, dict):
            codec = codec.get_config() if hasattr(codec, "get_config") else codec.to_dict()
        name = str(codec.get("name") or codec.get("id")).removeprefix("numcodecs.")
        settings = codec.get("configuration", codec)
        if name == NAME:
            break
        if name != "transpose":
            returns = settings.get("encode_dtype") or settings.get("astype") or settings.get("dtype")
            returns = returns if name in _TYPED else None
            filters.append(Filter(name, returns and np.dtype(returns).str, settings.get("keepbits", 0)))
    return tuple(filters)


def breaking_bound(filters: Filters) -> list[str]:
    """The names of the filters behind which `max_error` cannot be applied."""
    return [each.name for each in filters if each.name != "astype"]


def check_bound(data: Any, filters: Filters) -> None:
    """Refuse, or warn of, a chunk in which release 1.0 or 1.1 applied `max_error` to a filter's output."""
    names = [name for name in breaking_bound(filters) if name != "quantize"]
    if not names:
        return
    with opened(data) as file:
        parts = Master(file).head.parts
    if any(channel.max_error for part in parts for channel in part.channels):
        message = f"a chunk was written with max_error applied to the output of the filter {names[-1]}"
        if set(names) & {"bitround", "delta", "shuffle"}:
            raise DamagedError(f"{message}, which destroyed its values; create the array again")
        warnings.warn(f"{message}, so its values may be off by more", HdrCodecWarning, stacklevel=2)


def undo_conversion(chunk: Array, filters: Filters) -> Array:
    """What the last filter returned, where release 1.0 or 1.1 converted that to the array's type."""
    last = filters[-1]
    if last.name == "bitround":
        return _undo_bitround(chunk, last.keepbits)
    if not last.returns or (returned := np.dtype(last.returns)).name == chunk.dtype.name:
        return chunk
    wraps = returned.itemsize == chunk.itemsize and "f" not in (returned.kind, chunk.dtype.kind)
    if not wraps and not np.can_cast(returned, chunk.dtype):
        raise DamagedError(
            f"a chunk was written with the {returned.name} of the filter {last.name} converted to "
            f"{chunk.dtype.name}, which destroyed its values; create the array again"
        )
    return chunk.astype(returned)


def _undo_bitround(chunk: Array, keepbits: int) -> Array:
    """BitRound returns the floats' bits as integers, and the chunk holds the floats nearest to those."""
    if chunk.dtype.kind != "f" or keepbits >= (limits := np.finfo(chunk.dtype)).nmant:
        return chunk
    limit = chunk.dtype.type(2.0 ** (limits.bits - 1))
    if not (np.abs(chunk) <= limit).all() or (chunk != np.rint(chunk)).any():
        return chunk  # Not integers, so an image file that serves as a chunk.
    if (exact := limits.nmant + 1 - limits.nexp) < keepbits:
        message = f"a chunk was written with only {exact} of the {keepbits} bits that BitRound keeps"
        warnings.warn(message, HdrCodecWarning, stacklevel=2)
    below = np.nextafter(limit, chunk.dtype.type(0))
    return np.asarray(np.minimum(chunk, below).astype(f"i{chunk.itemsize}").view(chunk.dtype.name))


def _zarr_frames() -> Iterator[dict[str, Any]]:
    """The local variables of Zarr's functions that led to this call, innermost first."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if frame.f_globals.get("__name__", "").startswith("zarr."):
            yield dict(frame.f_locals)
