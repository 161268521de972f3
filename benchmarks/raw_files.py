"""Writes DNG files as a camera would, from linear sRGB light."""

from pathlib import Path

import numpy as np
import tifffile
from numpy.typing import ArrayLike

from hdrcodec._formats import ifd
from hdrcodec._model.orientation import as_stored
from hdrcodec._model.picture import Array

BAYER = np.array([[0, 1], [1, 2]])
X_TRANS = np.array(
    [["RGB".index(c) for c in row] for row in ["GGRGGB", "GGBGGR", "BRGRBG", "GGBGGR", "GGRGGB", "RBGBRG"]]
)
XYZ_TO_CAMERA = np.array([[0.70, -0.13, -0.08], [-0.47, 1.25, 0.24], [-0.08, 0.17, 0.62]])
SRGB_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
TO_CAMERA = XYZ_TO_CAMERA @ SRGB_TO_XYZ / (XYZ_TO_CAMERA @ SRGB_TO_XYZ).sum(axis=1).max()
NEUTRAL = TO_CAMERA.sum(axis=1)


def fractions(numbers: ArrayLike) -> list[int]:
    return [term for number in np.ravel(numbers) for term in (round(number * 100_000), 100_000)]


def write_dng(
    path: str | Path,
    light: Array,
    *,
    time: float | None = None,
    pattern: Array | None = BAYER,
    black: ArrayLike = 512,
    white: int = 16383,
    clips_at: int | None = None,
    neutral: Array = NEUTRAL,
    orientation: int = 1,
    stored_as: int | None = None,
    border: int = 0,
    seed: int = 0,
) -> None:
    """Neutral light of 1 reaches `white` in green, unless the sensor `clips_at` less.

    `time` and `neutral` are only what the file says, and so is `orientation` if it is `stored_as` another.
    `black` may be 2 x 2. Without a `pattern`, each pixel has all three colours.
    """
    random = np.random.default_rng(seed)
    camera = as_stored(light.astype(np.float32) @ TO_CAMERA.T.astype(np.float32), stored_as or orientation)
    height, width = camera.shape[:2]
    camera = np.pad(camera, ((border, border), (border, border), (0, 0)), "edge")
    y, x = np.ogrid[: camera.shape[0], : camera.shape[1]]
    blacks = np.broadcast_to(black, (2, 2))
    tags = [
        (50706, "B", 4, (1, 4, 0, 0)),
        (271, "s", 0, "Test"),
        (272, "s", 0, "Body"),
        (274, "H", 1, orientation),
    ]
    if pattern is None:
        floor = black
        tags += [(50714, "I", 3, [black] * 3), (50717, "I", 3, [white] * 3)]
    else:
        camera, floor = camera[y, x, pattern[y % len(pattern), x % len(pattern)]], blacks[y % 2, x % 2]
        tags += [(33421, "H", 2, pattern.shape), (33422, "B", pattern.size, pattern.ravel().tolist())]
        tags += [(50713, "H", 2, (2, 2)), (50714, "I", 4, blacks.ravel().tolist()), (50717, "I", 1, white)]
    signal = camera.clip(0, 2) * np.float32(white - blacks.max())
    signal += np.sqrt(signal / 8 + 1) * random.standard_normal(signal.shape, np.float32)
    ceiling = white if clips_at is None else random.integers(clips_at - 8, clips_at + 8, signal.shape)
    samples = np.rint(signal + floor).clip(0, ceiling).astype(np.uint16)
    tags += [
        (50721, "2i", 9, fractions(XYZ_TO_CAMERA)),
        (50778, "H", 1, 21),
        (50728, "2I", 3, fractions(neutral)),
    ]
    tags += [(50719, "I", 2, (border, border)), (50720, "I", 2, (width, height))]
    photometric = 34892 if pattern is None else 32803
    layout = {"planarconfig": "contig"} if pattern is None else {}
    tifffile.imwrite(path, samples, photometric=photometric, extratags=tags, metadata=None, **layout)
    if time:
        with Path(path).open("r+b") as file:
            reader = ifd.Reader(file)
            main = reader.directory(reader.first)
            settings = {33434: ifd.Value.of(5, fractions(time)), 33437: ifd.Value.of(5, [8, 1])}
            settings |= {34855: ifd.Value.of(3, [100]), 42036: ifd.Value(2, b"35 mm\0")}
            main.children[ifd.EXIF_IFD] = [ifd.Directory(settings, {})]
            file.seek(0, 2)
            ifd.write_chain(file, [main], reader.dialect)
