"""Denoising without tuning, and the steps of adaptive non-local means.

Equation numbers are those of Li, Hu, Wei, Zhang and Wang, "Non-uniform Noise Image Denoising Based on
Non-local Means", 2018.
"""

from hdrcodec.filters.nlm._denoise import denoise
from hdrcodec.filters.nlm._paper import (
    bandwidths,
    classify,
    estimate_noise,
    non_local_means,
    patch_sizes,
    texture_operator,
)

__all__ = [
    "bandwidths",
    "classify",
    "denoise",
    "estimate_noise",
    "non_local_means",
    "patch_sizes",
    "texture_operator",
]
