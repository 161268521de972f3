"""The Hill tone curve: equation (2) of Iwahashi et al., "Two Layer Coding of HDR Images with NBC"."""

from dataclasses import dataclass

from hdrcodec._model import options
from hdrcodec._model.picture import Array

_RANGES = {"a": (0.05, 20.0), "b": (1e-9, 1e9)}


@dataclass(frozen=True)
class Hill:
    """level = 255 / (1 + (b * mean / light) ** a), where the level is an sRGB code value.

    Attributes:
        a: Contrast.
        b: The light shown as mid-grey, in units of `mean`; larger is darker.
        mean: The geometric mean of the picture's luminance.
    """

    a: float
    b: float
    mean: float

    def light(self, levels: Array) -> Array:
        """The inverse curve, for levels strictly between 0 and 255."""
        light: Array = self.b * self.mean * (levels / (255 - levels)) ** (1 / self.a)
        return light


def check_parameter(name: str, value: float | None) -> None:
    """Refuse a value of `a` or `b` that is given but is not a number in its range."""
    if value is not None:
        options.number(f"the Hill curve's {name}", value, *_RANGES[name])
