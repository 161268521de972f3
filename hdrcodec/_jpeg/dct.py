"""The 8-point discrete cosine transform (DCT-II) of JPEG."""

import numpy as np
from numpy.typing import DTypeLike

from hdrcodec._model.picture import Array


def dct_matrix(dtype: DTypeLike) -> Array:
    """The orthonormal matrix D, with one frequency in each row. A block transforms as D @ block @ D.T."""
    index = np.arange(8)
    cosines = np.cos(np.outer(index, index + 0.5) * np.pi / 8).astype(dtype)
    matrix: Array = cosines / np.linalg.norm(cosines, axis=1, keepdims=True)
    return matrix
