"""Local tone mapping with wavelet denoising, and the steps of the method.

After Kiruthiga and Hakkem, "Denoising and Effective Contrast Enhancement for Dynamic Range Mapping".
"""

from hdrcodec.filters.wavelet._steps import (
    Subbands,
    bayes_shrink,
    bilateral,
    compress,
    contrast_weight,
    decompose,
    reconstruct_edges,
    reproduce_colour,
    synthesise,
)
from hdrcodec.filters.wavelet._tonemap import tonemap

__all__ = [
    "Subbands",
    "bayes_shrink",
    "bilateral",
    "compress",
    "contrast_weight",
    "decompose",
    "reconstruct_edges",
    "reproduce_colour",
    "synthesise",
    "tonemap",
]
