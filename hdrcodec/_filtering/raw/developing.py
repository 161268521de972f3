"""Develops a bracket of raw files as linear 16-bit pictures that differ only in their exposure.

LibRaw subtracts black and demosaics. All that it would choose for each picture is fixed here instead: white
balance, scale and brightness. Colours stay the camera's until after the merge, so that clipping can be seen.
"""

from __future__ import annotations

import io
import math
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import rawpy

from hdrcodec._colour import primaries
from hdrcodec._colour.encoding import Encoding
from hdrcodec._files.failure import blame
from hdrcodec._files.job import FileJob
from hdrcodec._filtering.layer import Layer
from hdrcodec._filtering.raw import levels
from hdrcodec._filtering.raw.containers import Tags, find_exif
from hdrcodec._formats import chromaticities, ifd
from hdrcodec._model.errors import DamagedError, UnsupportedError
from hdrcodec._model.limits import check_bytes
from hdrcodec._model.orientation import upright
from hdrcodec._model.picture import Array, Part, Picture
from hdrcodec._system.descriptors import filtered_descriptor
from hdrcodec._tagging.exif import fractions

_COMPLAINT = re.compile(rb".*: (?:Unexpected end of file|data corrupted at \d+)\n")
_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)  # Exif's, by LibRaw's flip.
_EXPOSURE_TIME, _F_NUMBER, _ISO = 33434, 33437, 34855
_LEAST_CROP = 0.9  # A crop that keeps less of a side is an aspect ratio, and not the sensor's border.
_THUMBNAIL = 64


def develop(paths: list[Path], job: FileJob) -> tuple[list[Layer], list[float]]:
    """The pictures, and the stops by which each is brighter than it would be with its stated white at 1."""
    with ExitStack() as stack:
        raws, tags, sensors = [], [], []
        for path in paths:
            job.stage("reading")
            with _reading(path):
                data = path.read_bytes()
                raws.append(stack.enter_context(rawpy.imread(io.BytesIO(data))))
                check_bytes(6 * raws[-1].sizes.width * raws[-1].sizes.height, job.settings.max_bytes)
                tags.append(find_exif(data, _settings(raws[-1])))
                sensors.append(_sensor(raws[-1]))
        order = np.argsort([sensor.brightness for sensor in sensors], kind="stable")
        darkest, middle = order[0], order[len(order) // 2]
        balance, matrix = _balance(raws[middle]), _matrix(raws[middle])
        pictures, gains, turns = [], [], []
        for index, span in enumerate(levels.clipping_spans(sensors)):
            job.stage("developing")
            with _reading(paths[index]), raws[index] as raw:
                turns.append(_ORIENTATIONS[raw.sizes.flip & 7])
                pictures.append(_picture(raw, balance, span, keeps_headroom=index == darkest))
            headroom = balance.max() if index == darkest else 1
            gains.append(math.log2(sensors[index].span / span / headroom))
    shown = upright(pictures[middle], turns[middle])
    layers = []
    for index, exif in enumerate(tags):
        layers.append(_layer(_turned(pictures[index], (turns[middle], turns[index]), shown), matrix, exif))
        if matrix is None and shown.shape[2] == 3:
            layers[-1] = layers[-1].with_note(
                "LibRaw does not know this camera, so its colours are uncorrected"
            )
    return layers, gains


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    with blame(path), filtered_descriptor(2, sys.__stderr__, _COMPLAINT):
        try:
            yield
        except rawpy.LibRawUnsufficientMemoryError as error:
            raise MemoryError from error
        except rawpy.LibRawFileUnsupportedError as error:
            cause = "LibRaw cannot read this raw file; for a new camera, upgrade rawpy or convert it to DNG"
            raise UnsupportedError(cause) from error
        except rawpy.LibRawError as error:
            raise DamagedError("the raw file is truncated or corrupt") from error


def _settings(raw: rawpy.RawPy) -> Tags:
    """The exposure as LibRaw finds it, which is also in makers' notes and in files without Exif."""
    other = raw.other
    numbers = {_EXPOSURE_TIME: other.shutter_speed, _F_NUMBER: other.aperture}
    tags = {tag: fractions(value) for tag, value in numbers.items() if 1e-6 < value < 1e6}
    if 1 <= other.iso_speed < math.inf:
        tags[_ISO] = ifd.Value.of(ifd.SHORT, [min(round(other.iso_speed), 0xFFFF)])
    return tags


def _sensor(raw: rawpy.RawPy) -> levels.Sensor:
    if raw.num_colors not in (1, 3):
        raise UnsupportedError(f"its sensor has {raw.num_colors} colours; convert it to a linear TIFF")
    samples = raw.raw_image_visible
    if samples.ndim == 3:
        planes = [(colour, samples[..., colour]) for colour in range(raw.num_colors)]
    else:
        period = 6 if len(np.asarray(raw.raw_pattern)) == 6 else 2  # X-Trans, or Bayer.
        top, left = raw.sizes.top_margin, raw.sizes.left_margin
        planes = [
            (raw.raw_color(top + y, left + x) if raw.num_colors > 1 else 0, samples[y::period, x::period])
            for y, x in np.ndindex(period, period)
        ]
    return levels.Sensor.measure(
        planes,
        raw.black_level_per_channel,
        raw.white_level,
        raw.camera_white_level_per_channel or [],
        raw.other.iso_speed,
    )


def _balance(raw: rawpy.RawPy) -> Array:
    """The factors on red, green and blue as shot, or else for daylight. The least is 1."""
    for factors in (np.array(raw.camera_whitebalance[:3]), np.array(raw.daylight_whitebalance[:3])):
        if raw.num_colors == 3 and np.isfinite(factors).all() and factors.min() > 0:
            return np.asarray(factors / factors.min())
    return np.ones(3)


def _matrix(raw: rawpy.RawPy) -> Array | None:
    """From balanced colours to sRGB: by LibRaw's table of cameras, or else by the file, as in a DNG."""
    if raw.num_colors == 1:
        return None
    from_srgb = raw.rgb_xyz_matrix[:3] @ primaries.to_xyz(primaries.SRGB)
    if (from_srgb.sum(axis=1) > 0).all():
        return np.linalg.pinv(from_srgb / from_srgb.sum(axis=1, keepdims=True)).astype(np.float32)
    return np.ascontiguousarray(raw.color_matrix[:, :3]) if raw.color_matrix[0, 0] > 0 else None


def _picture(raw: rawpy.RawPy, balance: Array, span: int, *, keeps_headroom: bool) -> Array:
    """`(H, W, 1 or 3)` samples as the sensor lies, which clip `span` above black.

    All channels are cut where the first one clips, so that highlights are white. With `keeps_headroom`, for
    the picture that has no darker one to stand in for it, they are scaled down to fit instead.
    """
    sizes = raw.sizes
    picture: Array = raw.postprocess(
        user_wb=[*balance, balance[1]],
        highlight_mode=rawpy.HighlightMode.Ignore if keeps_headroom else rawpy.HighlightMode.Clip,
        user_sat=span,
        adjust_maximum_thr=0,
        no_auto_bright=True,
        gamma=(1, 1),
        output_color=rawpy.ColorSpace.raw,
        output_bps=16,
        user_flip=0,
    )
    if keeps_headroom and picture.shape[2] == 3:
        levels.whiten_clipped(picture, balance / balance.max())
    top, left = sizes.crop_top_margin - sizes.top_margin, sizes.crop_left_margin - sizes.left_margin
    cropped = picture[top : top + sizes.crop_height, left : left + sizes.crop_width]
    is_inside = min(top, left) >= 0 and cropped.shape[:2] == (sizes.crop_height, sizes.crop_width)
    is_border = min(sizes.crop_height / sizes.height, sizes.crop_width / sizes.width) >= _LEAST_CROP
    return (
        cropped if is_inside and is_border and picture.shape[:2] == (sizes.height, sizes.width) else picture
    )


def _turned(picture: Array, orientations: tuple[int, int], middle: Array) -> Array:
    """By whichever orientation looks more like `middle`, as a camera that points up or down only guesses."""
    views = [upright(picture, each) for each in dict.fromkeys(orientations)]
    fitting = [view for view in views if view.shape == middle.shape] or views[-1:]
    if len(fitting) == 1:
        return fitting[0]
    return fitting[int(np.argmax([_thumbnail(view) @ _thumbnail(middle) for view in fitting]))]


def _thumbnail(picture: Array) -> Array:
    step = max(picture.shape) // _THUMBNAIL + 1
    logs: Array = np.log1p(picture[::step, ::step].mean(axis=2)).ravel()
    logs -= logs.mean()
    return logs


def _layer(colour: Array, matrix: Array | None, exif: bytes) -> Layer:
    names = ("R", "G", "B") if colour.shape[2] == 3 else ("Y",)
    metadata = {"exif": exif}
    if len(names) == 3 and (points := chromaticities.pack(primaries.SRGB)):
        metadata["chromaticities"] = points
    # The part holds no samples of its own, so that the pictures can be freed once they are merged.
    part = Part(dict.fromkeys(names, np.broadcast_to(np.uint16(0), colour.shape[:2])), metadata=metadata)
    return Layer(colour, Encoding(matrix=matrix), names, None, False, part, Picture([part]))
