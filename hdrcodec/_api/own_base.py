"""The user's own rendering as the base layer."""

import os
from pathlib import Path

import numpy as np

from hdrcodec._base import jpeg
from hdrcodec._base.layer import OwnBase
from hdrcodec._base.rendering import render
from hdrcodec._colour import Scene, choose_scene
from hdrcodec._container import carrier
from hdrcodec._jpeg import markers
from hdrcodec._model.encode_options import Base
from hdrcodec._model.errors import HdrCodecError, OptionError
from hdrcodec._model.orientation import as_stored, upright
from hdrcodec._model.picture import Array, Picture
from hdrcodec._system.streams import read_fully


def load_base(base: Base, scene: Scene, threads: int) -> OwnBase:
    """Load and check the `base` option, which is a path, a stream, a file's bytes or an array."""
    name = f"the base {os.fspath(base)}" if isinstance(base, str | os.PathLike) else "the base"
    try:
        if isinstance(base, str | os.PathLike):
            base = Path(base).read_bytes()
        elif hasattr(base, "read"):
            base = read_fully(base)
        if not isinstance(base, bytes | bytearray | memoryview):
            pixels = _checked_pixels(base)
        elif bytes(base[:2]) == markers.SOI:
            return _checked_jpeg(bytes(base), scene)
        else:
            pixels = _read_pixels(bytes(base), threads)
        return OwnBase(pixels, _orientation(pixels.shape[:2], 1, scene))
    except OSError as error:
        raise OptionError(f"{name} cannot be read: {error.strerror or error}") from error
    except HdrCodecError as error:
        raise OptionError(f"{name} cannot be used: {error}") from error


def _checked_pixels(base: object) -> Array:
    pixels = np.asarray(base)
    if pixels.dtype != np.uint8 or not (pixels.ndim == 2 or (pixels.ndim == 3 and 1 <= pixels.shape[2] <= 4)):
        raise OptionError(f"it is not an 8-bit grey or RGB image, but {pixels.dtype} of shape {pixels.shape}")
    if pixels.ndim == 3:
        return pixels[..., :3] if pixels.shape[2] >= 3 else pixels[..., 0]
    return pixels


def _read_pixels(data: bytes, threads: int) -> Array:
    from hdrcodec._formats import read
    from hdrcodec._formats.catalog import with_shared_keys

    picture: Picture = with_shared_keys(read(data))
    scene = choose_scene(picture)
    if not scene.display_referred:
        raise OptionError("it holds scene light, not a picture rendered for a display")
    return upright(render(scene, threads=threads).pixels, scene.orientation)


def _checked_jpeg(data: bytes, scene: Scene) -> OwnBase:
    from hdrcodec._formats.exif import PREFIX, to_metadata

    parts = carrier.take_apart(memoryview(data))
    if reason := markers.unsupported(parts.picture):
        raise OptionError(f"{reason}; save it as an ordinary JPEG")
    frame = markers.frame_of(parts.picture)
    exif = (bytes(s.body) for s in parts.picture if s.marker == markers.APP1 and s.body[:6] == PREFIX)
    turn = to_metadata(next(exif, PREFIX)).get("orientation", b"\1")[0]
    orientation = _orientation((frame.height, frame.width), turn, scene)
    jpeg.check(parts.picture)
    without_master = b"".join(carrier.assemble(parts, [])) if parts.ours else data
    return OwnBase(without_master, orientation)


def _orientation(shape: tuple[int, ...], turn: int, scene: Scene) -> int:
    """How to turn the samples to lie under a base of this stored `shape` and Exif orientation.

    Both are taken to show the same picture when upright. Failing that, their stored pixels may agree.
    """
    probe = np.arange(6).reshape(2, 3)
    wanted = as_stored(upright(probe, scene.orientation), turn)
    matching = next(number for number in range(1, 9) if np.array_equal(upright(probe, number), wanted))
    for orientation in (matching, 1):
        if shape == scene.shape[:: -1 if orientation > 4 else 1]:
            return orientation
    sizes = (shape[:: 1 if turn > 4 else -1], scene.shape[:: 1 if scene.orientation > 4 else -1])
    raise OptionError("it is {} x {} pixels, and the image is {} x {}".format(*sizes[0], *sizes[1]))
