"""The level of white noise from the eigenvalues of the patch covariance (Chen, Zhu and Heng, 2015)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hdrcodec._model.picture import Array

_MAX_SIDE = 8
_MAX_PATCHES = 40_000
_PATCHES_PER_DIMENSION = 10


def white_noise_variance(plane: Array) -> float:
    """0 for a plane too small to tell. Patches with a NaN or an infinity are left out.

    Patches of a picture fill few dimensions, and white noise fills all alike. So the largest eigenvalues
    are dropped until the mean of the rest is also their median.
    """
    side = min(_MAX_SIDE, min(plane.shape) // 2, int((plane.size / _PATCHES_PER_DIMENSION) ** 0.5 / 2))
    if side < 2:
        return 0.0
    step = int(np.ceil((plane.size / _MAX_PATCHES) ** 0.5)) | 1
    patches = sliding_window_view(plane, (side, side))[::step, ::step].reshape(-1, side * side)
    patches = patches[np.isfinite(patches).all(axis=1)].astype(np.float64)
    if len(patches) <= side * side:
        return 0.0
    values = np.linalg.eigvalsh(np.cov(patches, rowvar=False))
    while values.mean() > np.median(values):
        values = values[:-1]
    return max(float(values.mean()), 0.0)
