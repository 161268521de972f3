"""Contrast enhancement by reflectance-guided, contrast-accumulated histogram equalisation (RG-CACHE).

Equation numbers are those of Wu, Kawanishi and Kashino's paper of that name.
"""

from hdrcodec.filters.contrast._enhance import enhance
from hdrcodec.filters.contrast._metrics import discrete_entropy, eme, pcqi, pixdist
from hdrcodec.filters.contrast._steps import equalize, gradient, illumination, reflectance

__all__ = [
    "discrete_entropy",
    "eme",
    "enhance",
    "equalize",
    "gradient",
    "illumination",
    "pcqi",
    "pixdist",
    "reflectance",
]
