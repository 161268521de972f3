"""Adaptive non-local means."""

import numpy as np

from hdrcodec._picture import Array
from hdrcodec._threads import thread_count, thread_map
from hdrcodec.filters._image import Image
from hdrcodec.filters.nlm import _kernels
from hdrcodec.filters.nlm._tiles import by_tiles, trim

_OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])


def denoise(
    image: Array,
    *,
    sigma: float | None = None,
    strength: float = 1.0,
    method: str = "refined",
    linear: bool | None = None,
    threads: int | None = None,
) -> Array:
    """Remove noise. The result has the image's shape and type."""
    source = Image.checked(image)
    unit = np.nan_to_num(source.to_unit(), posinf=0, neginf=0)
    matrix = (_OPPONENT if unit.shape[2] == 3 else np.eye(1)).astype(np.float32)
    planes = np.einsum("kc,yxc->kyx", matrix, unit)
    detail = np.diff(np.diff(planes, axis=1), axis=2)
    if sigma is None:
        sigma = float(np.median(np.abs(detail))) * 0.74 * source.white if detail.size else 0.0
    level = (sigma * strength / source.white) ** 2
    if level < 1e-20:
        return source.array.copy()
    spectrum = np.ones((len(planes), 8, 8))

    def restore(noisy: Array) -> Array:
        variance = np.full_like(noisy, level)
        guide = _kernels.threshold(noisy, variance, spectrum)
        return _kernels.wiener(trim(noisy, 8), guide, trim(variance, 8), spectrum)

    with thread_map(thread_count(threads)) as run:
        return source.from_unit(np.einsum("kc,kyx->yxc", matrix, by_tiles(restore, [planes], 16, run)))
