"""An array of any shape as one of our JPEGs. What is stored is permanent: see docs/plugins.md."""

import json
import math
import threading
from typing import Any

import numpy as np

import hdrcodec
from hdrcodec._model.encode_options import EncodeOptions
from hdrcodec._model.errors import DamagedError, OptionError
from hdrcodec._model.limits import DEFAULT_MAX_BYTES, MAX_SIDE, check_bytes
from hdrcodec._model.picture import Array, Picture
from hdrcodec._reader.access import opened
from hdrcodec._reader.master import Master

NAME = "hdrcodec"
# The options of `encode` that the codecs offer. `lossy` would add error each time a chunk is rewritten.
_SETTINGS = ("quality", "effort", "max_error", "floor")
_KEY = "chunk/layout"
_AS_BITS = "chunk/bits"
_MAX_COLOURS = 4
_MAX_FOLD_WIDTH = 2048


def options_of(codec: object) -> EncodeOptions:
    """The options that a codec has as attributes, checked."""
    return EncodeOptions(**settings_of(codec))


def settings_of(holder: object) -> dict[str, Any]:
    """The configuration that Zarr stores, from a codec or from options.

    Releases 1.0 and 1.1 refuse a `floor`, so it is listed only if there is one.
    """
    found = {name: getattr(holder, name) for name in _SETTINGS}
    return {name: value for name, value in found.items() if name != "floor" or value != 0}


def encode_chunk(chunk: Array, options: EncodeOptions, *, as_bits: bool = False) -> bytes:
    """A JPEG from which `decode_chunk` restores the samples, shape, type and memory order.

    Args:
        as_bits: Record that a filter gave these bits as another type.
    """
    if not chunk.size:
        raise OptionError(f"a chunk needs at least one sample, and this has the shape {chunk.shape}")
    check_bytes(chunk.nbytes, DEFAULT_MAX_BYTES)  # Never write what would not be read.
    axes, channels = _choose_axes(chunk.shape)
    images = _cut(chunk.transpose(axes), channels)
    picture = Picture([Picture.from_array(image).parts[0] for image in images])
    order = "F" if chunk.flags.f_contiguous and not chunk.flags.c_contiguous else "C"
    if order == "F" or axes != sorted(axes) or images[0].shape != chunk.shape:
        layout = {"shape": chunk.shape, "axes": axes, "order": order}
        picture.parts[0].metadata[_KEY] = json.dumps(layout, separators=(",", ":")).encode()
    if as_bits:
        picture.parts[0].metadata[_AS_BITS] = b""
    lossy = [name for name in picture.parts[0].channels if name != "A" and not options.fidelity.is_exact]
    return hdrcodec.encode(picture, lossy_channels=lossy, threads=_threads(), **settings_of(options))


def decode_chunk(data: Any, max_bytes: int = DEFAULT_MAX_BYTES) -> Array:
    """The array that `encode_chunk` was given. Any other file of ours gives its image."""
    picture = hdrcodec.decode_picture(data, _threads(), max_bytes=max_bytes)
    if _KEY not in picture.parts[0].metadata:
        return picture.to_array()
    runs = [Picture([part]).to_array().ravel() for part in picture.parts]
    try:
        layout = json.loads(picture.parts[0].metadata[_KEY])
        shape, axes, order = layout["shape"], layout["axes"], layout["order"]
        if sorted(axes) != list(range(len(shape))) or min(shape, default=1) < 1 or order not in ("C", "F"):
            raise ValueError(layout)
        samples = np.concatenate(runs, dtype=runs[0].dtype, casting="equiv") if runs[1:] else runs[0]
        turned = samples.reshape([shape[axis] for axis in axes])
        return np.asarray(turned.transpose(np.argsort(axes).tolist()), order=order)
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise DamagedError("the chunk's layout is malformed, or does not fit its samples") from error


def is_stored_as_bits(data: Any) -> bool:
    """Whether `encode_chunk` was given `as_bits`."""
    with opened(data) as file:
        return _AS_BITS in Master(file).metadata()[0]


def long_sides(shape: tuple[int, ...]) -> list[int]:
    """A shape without its sides of 1, which do not affect the order of the samples."""
    return [side for side in shape if side != 1]


def _choose_axes(shape: tuple[int, ...]) -> tuple[list[int], int]:
    """An order of the axes that puts any channels last, and the number of channels."""
    axes, sides = list(range(len(shape))), long_sides(shape)
    if len(sides) > 1 and sides[-1] <= _MAX_COLOURS:
        return axes, sides[-1]
    if len(sides) > 2 and 8 * sides[-1] <= min(sides[-3:-1]):  # Render layers or spectral bands.
        return axes, sides[-1]
    if len(sides) > 2 and sides[-3] <= _MAX_COLOURS:  # Planes, which can then predict one another.
        axes.append(axes.pop([axis for axis in axes if shape[axis] != 1][-3]))
        return axes, sides[-3]
    return axes, 1


def _cut(chunk: Array, channels: int) -> list[Array]:
    """Images that hold the samples in order. Slices are stacked, and 1-D or too wide data is wrapped."""
    pixel = (channels,) if channels > 1 else ()
    sides = long_sides(chunk.shape)[: -1 if pixel else None]
    pixels = chunk.reshape(-1, *pixel)
    if len(sides) > 1 and sides[-1] <= MAX_SIDE:
        width = sides[-1]
    else:
        width = min(1 << (math.isqrt(len(pixels)).bit_length() - 1), _MAX_FOLD_WIDTH)
    whole = len(pixels) - len(pixels) % width
    rows = pixels[:whole].reshape(-1, width, *pixel)
    images = [rows[top : top + MAX_SIDE] for top in range(0, len(rows), MAX_SIDE)]
    return [*images, pixels[None, whole:]] if whole < len(pixels) else images


def _threads() -> int | None:
    """One thread in a worker of Zarr or Dask: those already code several chunks at once."""
    return None if threading.current_thread() is threading.main_thread() else 1
