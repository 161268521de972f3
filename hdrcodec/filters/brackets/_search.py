"""Finds the rough shift and rotation between two small planes, by letting their patches vote."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hdrcodec._model.picture import Array
from hdrcodec.filters.brackets._planes import shift, smooth

_SIDE = 16
_REACH = 0.1
"""The largest shift, as a share of the longer side."""
_MAX_REACH, _MAX_SWEEP = 40, 16
"""In pixels, of shift and of rotation. Only a long, thin picture meets these."""
_PATCHES = 200
_ANGLES = np.radians(sorted(np.arange(-4, 4.1, 0.5), key=abs))


def search(template: Array, other: Array) -> Array:
    """The map from `template` to `other` under which most patches correlate, to about a pixel."""
    reach = min(int(_REACH * max(template.shape)) + 1, _MAX_REACH)
    centres, likeness = _correlations(template, other, reach)
    middle = (np.array(template.shape[::-1]) - 1) / 2
    arms = (centres - middle)[:, ::-1] * [-1, 1]
    angles = _ANGLES * min(_MAX_SWEEP / (middle.max() * _ANGLES.max()), 1)
    slack = int(np.abs(arms).max() * angles.max()) + 1
    votes = np.pad(likeness.clip(0, 1) ** 4, [(0, 0), (slack, slack), (slack, slack)])
    views = sliding_window_view(votes, likeness.shape[1:], axis=(1, 2))
    starts = np.rint(angles[:, None, None] * arms).astype(np.intp) + slack
    totals = np.array([views[np.arange(len(votes)), at[:, 1], at[:, 0]].sum(axis=0) for at in starts])
    # Of motions that do about equally well, the smallest wins.
    offsets = np.arange(-reach, reach + 1)
    sizes = np.hypot(offsets, offsets[:, None]) / reach + np.abs(_ANGLES / _ANGLES.max())[:, None, None]
    turn, row, column = np.unravel_index(np.argmax((totals + 1e-6) * (1 - 0.02 * sizes)), totals.shape)
    cosine, sine = np.cos(angles[turn]), np.sin(angles[turn])
    rotation = np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])
    found: Array = shift(*(middle + offsets[[column, row]])) @ rotation @ shift(*-middle)
    return found


def _correlations(template: Array, other: Array, reach: int) -> tuple[Array, Array]:
    """The patches' centres, and the normalised correlation of each one's detail at every shift."""
    template, other = _detail(template), np.pad(_detail(other), reach)
    step, span = max(int((template.size / _PATCHES) ** 0.5), _SIDE // 2), _SIDE + 2 * reach
    patches = sliding_window_view(template, (_SIDE, _SIDE))[::step, ::step]
    areas = sliding_window_view(other, (span, span))[::step, ::step]
    size, kept = (-(-span // 8) * 8,) * 2, np.s_[..., : 2 * reach + 1, : 2 * reach + 1]
    products = np.fft.irfft2(np.fft.rfft2(areas, size) * np.fft.rfft2(patches, size).conj(), size)[kept]
    energy = other**2
    for axis in (0, 1):
        energy = sliding_window_view(energy, _SIDE, axis=axis).sum(axis=-1)
    energies = sliding_window_view(energy, products.shape[2:])[::step, ::step]
    own = (patches**2).sum(axis=(2, 3), keepdims=True)
    likeness = products / np.sqrt((own + 1e-4) * (energies + 1e-4))
    centres = np.indices(patches.shape[:2])[::-1].reshape(2, -1).T * step + (_SIDE - 1) / 2
    return centres, likeness.reshape(-1, *likeness.shape[2:])


def _detail(plane: Array) -> Array:
    """What is left without the slopes of shading, which correlate at any shift."""
    detail: Array = plane - smooth(plane, 3)
    return detail
