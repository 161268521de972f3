"""Filters on arrays. Each works with no parameters, and its module holds the steps of its method."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hdrcodec.filters.bias import compensate_bias
    from hdrcodec.filters.brackets import merge
    from hdrcodec.filters.contrast import enhance
    from hdrcodec.filters.nlm import denoise
    from hdrcodec.filters.wavelet import tonemap

__all__ = ["compensate_bias", "denoise", "enhance", "merge", "tonemap"]

_HOMES = {
    "compensate_bias": "bias",
    "denoise": "nlm",
    "enhance": "contrast",
    "merge": "brackets",
    "tonemap": "wavelet",
}
_MODULES = (*_HOMES.values(), "cache")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return import_module(f"{__name__}.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, *_MODULES]
