"""Contrast enhancement by reflectance-guided, contrast-accumulated histogram equalisation (RG-CACHE).

Equation numbers are those of Wu, Kawanishi and Kashino's paper of that name.
"""

from hdrcodec.filters.cache._decomposition import illumination, reflectance
from hdrcodec.filters.cache._enhance import enhance
from hdrcodec.filters.cache._equalization import equalize
from hdrcodec.filters.cache._gradient import gradient
from hdrcodec.filters.cache._metrics import discrete_entropy, eme, pcqi, pixdist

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
