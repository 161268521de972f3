"""Each codec's settings, the points that they give on a picture, and sizes read off between those."""

import ctypes
import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
import OpenEXR

import hdrcodec
from benchmarks import peers
from benchmarks.images import Image
from benchmarks.lossy.measures import Judge, Point, as_light, geometric_mean
from hdrcodec._model.picture import Array

Curve = list[Point]
_HALF_HEADROOM = 2.0**15  # An exposure keeps a picture's peak a stop below the largest half.


@dataclass(frozen=True)
class Peer:
    """A lossy codec.

    Attributes:
        round_trip: From a setting and float32 RGB to a file, and to what that decodes to.
        settings: They span scores from under 32 to over 38 on photographs, if the codec gets there.
        means: Its error depends on the picture's scale. So besides the picture as it is, it gets copies
            scaled by a power of two to about these geometric means.
    """

    name: str
    round_trip: Callable[[float, Array], tuple[bytes, Array]]
    settings: Sequence[float]
    means: Sequence[float] = ()


def ours(image: Image, quality: int) -> tuple[bytes, Array]:
    """The file, and its float RGB."""
    data = hdrcodec.encode(image.as_source(), lossy=quality, threads=1)
    return data, hdrcodec.decode(data, threads=1)


def _through(codec: peers.Codec, samples: Array) -> tuple[bytes, Array]:
    data = codec.encode(codec.prepare(Image("", Image("", samples).as_half())))
    return data, codec.decode(data)


def _dwa(method: str, level: float, samples: Array) -> tuple[bytes, Array]:
    return _through(peers.openexr(method, 1, dwaCompressionLevel=float(level)), samples)


def _lj2k(quality: float, samples: Array) -> tuple[bytes, Array]:
    """The binding has no setting for the quality, so the C library inside it is given a new default."""
    ctypes.CDLL(OpenEXR.__file__).exr_set_default_lossy_htj2k_quality(ctypes.c_float(quality))
    return _through(peers.openexr("LJ2K", 1), samples)


def _jpeg_xt(quality: float, samples: Array) -> tuple[bytes, Array]:
    """A coarse base, and a 12-bit residual with a flat table and a dead zone, scored best of those tried."""
    return _through(peers.jpeg_xt(["-q", "30", "-Q", f"{quality:g}", "-r12", "-rqt", "1", "-dz"]), samples)


def _jpeg_xl(distance: float, samples: Array) -> tuple[bytes, Array]:
    data = bytes(imagecodecs.jpegxl_encode(samples, distance=distance, effort=5, numthreads=1))
    return data, imagecodecs.jpegxl_decode(data, numthreads=1)


def _ultra_hdr(quality: float, samples: Array) -> tuple[bytes, Array]:
    """Declared as Display P3, the gamut of its base, so that it converts no colours."""
    rgba = np.ones((*samples.shape[:2], 4), np.float16)
    rgba[..., :3] = Image("", as_light(samples)).as_half()
    data = bytes(imagecodecs.ultrahdr_encode(rgba, int(quality), gamut=imagecodecs.ULTRAHDR.CG.DISPLAY_P3))
    return data, imagecodecs.ultrahdr_decode(data)[..., :3]


PEERS = {
    "dwab": Peer("OpenEXR DWAB", partial(_dwa, "DWAB"), (2, 8, 20, 45, 100, 220, 500, 1200, 3000), (1,)),
    "xt": Peer("JPEG XT", _jpeg_xt, (20, 45, 70, 84, 92, 97)),
    "lj2k": Peer("OpenEXR LJ2K", _lj2k, (95, 98, 100, 101.5, 103, 105, 107.5, 111, 114), (1,)),
    "jxl": Peer("JPEG XL effort 5", _jpeg_xl, (0.03, 0.1, 0.22, 0.5, 1.1, 2.5), (16,)),
    "ultra": Peer("Ultra HDR", _ultra_hdr, (65, 85, 93, 97, 100), (0.18, 0.03)),
}
DWAA = Peer("OpenEXR DWAA", partial(_dwa, "DWAA"), (45,))
"""What studios use, at its default level."""


class Cache:
    """The peers' points, by a picture's samples. Delete the file when a peer or a measure changes."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._points = json.loads(path.read_text()) if path and path.exists() else {}

    def curves(self, peer: Peer, image: Image, judge: Judge) -> list[Curve]:
        """The curve for the picture as it is, then one for each other scale."""
        digest = hashlib.sha256(image.samples.tobytes()).hexdigest()[:16]
        samples, count = image.as_float32(), len(self._points)

        def point(gain: float, setting: float) -> Point:
            key = f"{digest}, {peer.name}, x{gain:g}, {setting:g}"
            if key not in self._points:
                data, decoded = peer.round_trip(setting, samples * np.float32(gain))
                self._points[key] = astuple(judge.measure(len(data), decoded.astype(np.float64) / gain))
            return Point(*self._points[key])

        found = [[point(gain, each) for each in peer.settings] for gain in _gains(samples, peer.means)]
        if self._path and len(self._points) > count:
            draft = self._path.with_suffix(".part")
            draft.write_text(json.dumps(self._points))
            draft.replace(self._path)
        return found


def _gains(samples: Array, means: Sequence[float]) -> list[float]:
    light = as_light(samples)
    most = np.floor(np.log2(_HALF_HEADROOM / light.max()))
    stops = (min(np.rint(np.log2(mean / geometric_mean(light))), most) for mean in means)
    return list(dict.fromkeys([1.0, *(float(2**each) for each in stops)]))


def size_at(curves: Sequence[Curve], measure: str, level: float) -> float:
    """The fewest bits per pixel with which any of the curves reaches a level, or NaN if none spans it."""
    sizes = []
    for curve in curves:
        points = sorted(curve, key=lambda point: point.bpp)
        levels = np.array([getattr(point, measure) for point in points])
        is_better = np.r_[True, levels[1:] > np.maximum.accumulate(levels)[:-1]]
        logs = np.log([point.bpp for point in points])
        sizes.append(np.exp(np.interp(level, levels[is_better], logs[is_better], np.nan, np.nan)))
    return float(np.fmin.reduce(sizes))
