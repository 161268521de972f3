"""A plain development of a DNG's raw picture. Opcodes, looks and tone curves are not applied."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hdrcodec._formats import ifd
from hdrcodec._formats.tiff import tags
from hdrcodec._model.errors import DamagedError
from hdrcodec._model.picture import Array, Part, bands, split_channels

VERSION = 50706
RAW = _CFA, _LINEAR_RAW = 32803, 34892

_PATTERN_SHAPE, _PATTERN, _PLANE_COLOURS, _LINEARISATION = 33421, 33422, 50710, 50712
_BLACK_SHAPE, _BLACK, _BLACK_BY_COLUMN, _BLACK_BY_ROW, _WHITE = range(50713, 50718)
_CROP_ORIGIN, _CROP_SIZE, _ACTIVE_AREA = 50719, 50720, 50829
_ANALOGUE_BALANCE, _NEUTRAL, _WHITE_XY, _EXPOSURE = range(50727, 50731)
_CALIBRATIONS = ((50779, 50722, 50724), (50778, 50721, 50723))
"""The tags of an illuminant, its colour matrix and its camera calibration."""
_DAYLIGHTS = (1, 4, 9, 10, 20, 21, 22, 23)
_XYZ_FROM_SRGB = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def develop(image: Array, bits: int, raw: ifd.Directory, first: ifd.Directory) -> Part:
    """Linear sRGB, or grey, from the `(H, W, C)` samples of the directory `raw`."""
    top, left, bottom, right = _reals(raw, _ACTIVE_AREA, [0, 0, *image.shape[:2]]).astype(int)
    light = _linear(image[top:bottom, left:right], bits, raw)
    pattern = _pattern(raw) if raw.numbers(tags.PHOTOMETRIC) == [_CFA] else None
    count = light.shape[2] if pattern is None else int(pattern.max()) + 1
    neutral, matrix = _colour(first, count)
    matrix = (matrix * 2 ** _reals(first, _EXPOSURE, [0])).astype(np.float32)
    shown = np.empty((*light.shape[:2], len(matrix)), np.float32)
    for rows in bands(*light.shape[:2]):
        balanced = (light[rows] if pattern is None else _demosaic(light[..., 0], rows, pattern)) / neutral
        if image.dtype.kind != "f":  # Or a saturated sensor would show as magenta.
            balanced = np.minimum(balanced, 1)
        shown[rows] = balanced @ matrix.T
    left, top = _reals(raw, _CROP_ORIGIN, [0, 0]).round().astype(int)
    width, height = _reals(raw, _CROP_SIZE, shown.shape[1::-1]).round().astype(int)
    shown = shown[top : top + height, left : left + width]
    if not shown.size:
        raise DamagedError("the DNG's active area or crop lies outside its picture")
    return Part(split_channels(shown))


def _reals(directory: ifd.Directory, tag: int, default: Sequence[float] = ()) -> Array:
    value = directory.values.get(tag)
    if value is None or not value.data:
        return np.array(default, float)
    if float_type := {11: "<f4", 12: "<f8"}.get(value.type):
        return np.frombuffer(value.data, float_type).astype(float)
    numbers = np.array(value.numbers(), float)
    return np.nan_to_num(numbers[::2] / numbers[1::2]) if value.type in (5, 10) else numbers


def _tiled(cell: Array, rows: slice, width: int) -> Array:
    return np.asarray(cell[np.arange(rows.start, rows.stop) % len(cell)][:, np.arange(width) % cell.shape[1]])


def _linear(image: Array, bits: int, raw: ifd.Directory) -> Array:
    """Samples with black at 0 and white at 1."""
    height, width, _ = image.shape
    is_float = image.dtype.kind == "f"
    table, black = _reals(raw, _LINEARISATION), _reals(raw, _BLACK, [0])
    shape = _reals(raw, _BLACK_SHAPE, [1, 1]).astype(int) if black.size > 1 else (1, 1)
    black = black.reshape(*shape, -1)
    by_row = np.resize(_reals(raw, _BLACK_BY_ROW, [0]), height)[:, None, None]
    by_column = np.resize(_reals(raw, _BLACK_BY_COLUMN, [0]), width)[:, None]
    span = _reals(raw, _WHITE, [1 if is_float else 2**bits - 1]) - black.max(axis=(0, 1))
    if not (span > 0).all():
        raise DamagedError("the DNG's white level is not above its black level")
    light = np.empty(image.shape, np.float32)
    for rows in bands(height, width):
        band = table.take(image[rows], mode="clip") if table.size and not is_float else image[rows]
        light[rows] = (band - _tiled(black, rows, width) - by_row[rows] - by_column) / span
    return light


def _pattern(raw: ifd.Directory) -> Array:
    """The colour plane of each place in the filter's repeating cell."""
    planes = raw.numbers(_PLANE_COLOURS) or [0, 1, 2]
    colours, shape = raw.numbers(_PATTERN), raw.numbers(_PATTERN_SHAPE)
    if len(shape) != 2 or len(colours) != shape[0] * shape[1] or set(colours) != set(planes):
        raise DamagedError("the DNG's colour filter pattern is missing or corrupt")
    return np.reshape([planes.index(colour) for colour in colours], shape)


def _demosaic(mosaic: Array, rows: slice, pattern: Array) -> Array:
    """Each missing colour as a weighted mean of its neighbours, which for a Bayer filter is bilinear."""
    reach = min(max(pattern.shape) // 2, 4)
    wider = slice(max(rows.start - reach, 0), min(rows.stop + reach, len(mosaic)))
    known = _tiled(pattern, wider, mosaic.shape[1])[..., None] == np.arange(pattern.max() + 1)
    values = np.where(known, mosaic[wider, :, None], 0)
    means = _blur(values, reach) / np.maximum(_blur(known.astype(np.float32), reach), 1)
    return np.where(known, values, means)[rows.start - wider.start : rows.stop - wider.start]


def _blur(image: Array, reach: int) -> Array:
    for _ in range(2):
        total = image * (reach + 1)
        for step in range(1, reach + 1):
            total[step:] += image[:-step] * (reach + 1 - step)
            total[:-step] += image[step:] * (reach + 1 - step)
        image = total.swapaxes(0, 1)
    return image


def _colour(first: ifd.Directory, count: int) -> tuple[Array, Array]:
    """The camera's response to white, and the matrix to sRGB from colours divided by that."""
    present = [each for each in _CALIBRATIONS if each[1] in first.values]
    if count < 3:
        return np.ones(count), np.eye(1, count)
    camera = np.eye(count, 3) @ np.linalg.inv(_XYZ_FROM_SRGB)
    if present:
        _, matrix, calibration = max(present, key=lambda each: _reals(first, each[0], [0])[0] in _DAYLIGHTS)
        camera = (
            np.diag(_reals(first, _ANALOGUE_BALANCE, [1] * count))
            @ _reals(first, calibration, np.eye(count).ravel().tolist()).reshape(count, count)
            @ _reals(first, matrix).reshape(count, 3)
        )
    x, y = _reals(first, _WHITE_XY, [0.3127, 0.3290])
    neutral = _reals(first, _NEUTRAL, camera @ [x, y, 1 - x - y])
    if neutral.shape != (count,) or not (neutral > 0).all():
        raise DamagedError("the DNG's white balance is corrupt")
    from_srgb = camera @ _XYZ_FROM_SRGB
    return neutral / neutral.max(), np.linalg.pinv(from_srgb / from_srgb.sum(axis=1, keepdims=True))
