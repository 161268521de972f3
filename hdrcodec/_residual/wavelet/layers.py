"""Which channels of a group are coded together, with what curve and step, and their samples as words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, TypeAlias

import numpy as np

from hdrcodec._core import codec as core
from hdrcodec._core.calls import use_vector
from hdrcodec._model.fidelity import EXACT, Fidelity
from hdrcodec._model.picture import Array, Part, integer_range, narrow_bits, rgbe_steps
from hdrcodec._residual.wavelet.curve import Curve, Transfer, find_knee, make_curve

Transfers: TypeAlias = Mapping[str, Transfer]
"""How a picture's samples stand for light, by the name of their type. Other types are linear."""

_TYPES = ("uint8", "uint16", "float16", "float32", "float64")
_USUAL_QUALITY, _USUAL_STEP = 75, 0.02  # In stops.
_QUALITY_PER_HALVING = 14
_KNEE_PIXELS = 1 << 14
_RADIANCE_ORDER = (1, 0, 2)
_RADIANCE_GAIN = 4  # A Radiance word is a float32 whose exponent field is the pixel's exponent.


def can_be_lossy(plane: Array) -> bool:
    """Signed and 32-bit integers are measurements far more often than colours, and stay exact."""
    return plane.dtype.name in _TYPES


def step_for(quality: float) -> float:
    """The quantiser's step for fine luma detail, in stops."""
    return float(_USUAL_STEP * 2 ** ((_USUAL_QUALITY - quality) / _QUALITY_PER_HALVING))


@dataclass(frozen=True, eq=False)
class Layer:
    """One or three channels that follow each other in a group, or the four of Radiance pixels.

    Attributes:
        span: Their places in the group.
        dtype: The type whose bits the words are.
    """

    span: slice
    is_rgbe: bool
    dtype: np.dtype[Any]
    curve: Curve
    step: float

    @property
    def order(self) -> Sequence[int]:
        """The place of each component's channel in `span`."""
        return _RADIANCE_ORDER if self.is_rgbe else range(self.span.stop - self.span.start)

    @property
    def sign(self) -> int:
        """The words' sign bit, or 0 if they have none."""
        return 1 << min(8 * self.dtype.itemsize, 32) - 1 if self.dtype.kind == "f" and not self.is_rgbe else 0

    def words_of(self, channels: Sequence[Array]) -> Array | None:
        """`words[component, y, x]`, or None if Radiance pixels lie at the very ends of their range."""
        if not self.is_rgbe:
            return _words(np.array(channels))
        exponents = channels[3]
        if exponents.max() == 255 or ((exponents - np.uint8(1)) < 16).any():
            return None
        steps = (_RADIANCE_GAIN * rgbe_steps()).astype(np.float32).take(exponents)
        return _words(np.array([channels[index] for index in self.order]) * steps)

    def samples_of(self, words: Array, channels: Sequence[Array], patched: Array) -> list[Array]:
        """The channels that decoded words give. Only a patched float64 keeps the low word of its source."""
        if self.is_rgbe:
            planes = np.empty((4, *words.shape[1:]), np.uint8)
            core.wavelet_radiance(use_vector(), words, planes)
            return list(planes)
        if self.dtype.itemsize < 8:
            return list(words.view(self.dtype))
        return list(np.where(patched, channels, (words.astype(np.uint64) << 32).view(np.float64)))

    def levels_at(self, values: Array) -> Array:
        """The levels of float64 sample values."""
        limits = np.finfo(self.dtype) if self.dtype.kind == "f" else np.iinfo(self.dtype)
        samples = (values * (_RADIANCE_GAIN if self.is_rgbe else 1)).clip(0, limits.max).astype(self.dtype)
        return self.curve.levels_of(_words(samples))


def _words(samples: Array) -> Array:
    words = samples.view(f"u{samples.itemsize}")
    return (words >> 32).astype(np.uint32) if samples.itemsize == 8 else words


def find_layers(
    part: Part, names: Sequence[str], fidelities: Mapping[str, Fidelity], transfers: Transfers
) -> list[Layer]:
    """The lossy layers among a group's channels."""
    layers, start = [], 0
    for quality, members in groupby(fidelities.get(name, EXACT).lossy for name in names):
        stop = start + len(list(members))
        while quality and start < stop:
            count = 4 if part.rgbe else 3 if stop - start >= 3 else 1
            planes = [part.channels[name] for name in names[start : start + count]]
            dtype = np.dtype("float32" if part.rgbe else planes[0].dtype.name)
            curve = _curve(part, planes, dtype, None if part.rgbe else transfers.get(dtype.name))
            layers.append(Layer(slice(start, start + count), part.rgbe, dtype, curve, step_for(quality)))
            start += count
        start = stop
    return layers


def _curve(part: Part, planes: list[Array], dtype: np.dtype[Any], transfer: Transfer | None) -> Curve:
    """All tiles of a layer share its curve, so that quality does not change from one to the next."""
    spacing = int((planes[0].size / _KNEE_PIXELS) ** 0.5) | 1
    with np.errstate(all="ignore"):
        values = [plane[::spacing, ::spacing].astype(np.float64) for plane in planes]
        if part.rgbe:
            steps = _RADIANCE_GAIN * rgbe_steps().astype(np.float64).take(planes[3][::spacing, ::spacing])
            values = [values[index] * steps for index in _RADIANCE_ORDER]
        knee = find_knee([transfer(np.abs(each)).clip(0) if transfer else each for each in values])
    if dtype.kind == "f":
        largest = int(_words(np.array([np.finfo(dtype).max]))[0])
    else:
        largest = integer_range(planes[0], narrow_bits(part, planes[0]))[1]
    return make_curve(dtype, largest, knee, transfer)
