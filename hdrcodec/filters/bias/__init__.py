"""Noise bias compensation, after Minewaki, Yoshida, Takei, Iwahashi and Kiya.

Noise that averages to zero before a tone curve does not average to zero after it. A table `h`, with one
entry for each observed level, says how far that level lies from the clean picture on average, and
subtracting it removes the bias. Equation numbers are those of "Noise bias compensation for tone mapped
noisy image using prior knowledge".
"""

from hdrcodec.filters.bias._compensation import (
    apply_table,
    compensate_bias,
    estimate_histogram,
    measured_table,
    modelled_table,
)
from hdrcodec.filters.bias._curves import gamma_curve, hill_curve

__all__ = [
    "apply_table",
    "compensate_bias",
    "estimate_histogram",
    "gamma_curve",
    "hill_curve",
    "measured_table",
    "modelled_table",
]
