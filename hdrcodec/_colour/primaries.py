"""Sets of primaries, their names in the standards, and the matrices between them."""

from typing import TypeAlias

import numpy as np

from hdrcodec._model.picture import Array

Chromaticities: TypeAlias = tuple[float, ...]
"""x and y of red, green, blue and white."""

D65 = (0.3127, 0.3290)
SRGB = (0.64, 0.33, 0.30, 0.60, 0.15, 0.06, *D65)
BT2020 = (0.708, 0.292, 0.170, 0.797, 0.131, 0.046, *D65)
DISPLAY_P3 = (0.680, 0.320, 0.265, 0.690, 0.150, 0.060, *D65)
ADOBE_RGB = (0.64, 0.33, 0.21, 0.71, 0.15, 0.06, *D65)
ACES_AP0 = (0.7347, 0.2653, 0.0, 1.0, 0.0001, -0.0770, 0.32168, 0.33767)
ACES_AP1 = (0.713, 0.293, 0.165, 0.830, 0.128, 0.044, 0.32168, 0.33767)
XYZ = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1 / 3, 1 / 3)

BY_CICP_CODE = {
    1: SRGB,
    5: (0.64, 0.33, 0.29, 0.60, 0.15, 0.06, *D65),
    6: (0.630, 0.340, 0.310, 0.595, 0.155, 0.070, *D65),
    9: BT2020,
    10: XYZ,
    11: (*DISPLAY_P3[:6], 0.314, 0.351),
    12: DISPLAY_P3,
}
"""By the code points of ITU-T H.273."""
BY_INTEROP_NAME = {
    "rec709": SRGB,
    "ap0": ACES_AP0,
    "ap1": ACES_AP1,
    "p3d65": DISPLAY_P3,
    "rec2020": BT2020,
    "adobergb": ADOBE_RGB,
}
"""By the middle word of a colour interop ID, such as `lin_ap1_scene`."""

_BRADFORD = ((0.8951, 0.2664, -0.1614), (-0.7502, 1.7135, 0.0367), (0.0389, -0.0685, 1.0296))


def is_usable(chromaticities: Chromaticities) -> bool:
    """Whether the primaries span a triangle with a plausible white inside it."""
    if not all(abs(value) < 10 for value in chromaticities) or not is_white(chromaticities[6:]):
        return False
    corners = _corners(chromaticities)
    if abs(np.linalg.det(corners)) < 1e-4:
        return False
    return bool((np.linalg.solve(corners, _tristimulus(chromaticities[6:])) > 0).all())


def are_same(one: Chromaticities, other: Chromaticities) -> bool:
    """Whether they differ by no more than rounding to four places does."""
    return bool(np.abs(np.subtract(one, other)).max() < 1e-4)


def is_xyz(chromaticities: Chromaticities) -> bool:
    """Whether the three channels are CIE X, Y and Z."""
    return bool(np.abs(np.subtract(chromaticities, XYZ)).max() < 1e-3)


def is_white(point: tuple[float, ...]) -> bool:
    """Whether an eye could adapt to this x, y."""
    return 0 < point[0] < 1 and 0.01 < point[1] < 1 and bool((_BRADFORD @ _tristimulus(point) > 0.01).all())


def to_xyz(chromaticities: Chromaticities) -> Array:
    """The matrix from RGB to CIE XYZ that gives white a luminance of 1."""
    corners = _corners(chromaticities)
    matrix: Array = corners * np.linalg.solve(corners, _tristimulus(chromaticities[6:]))
    return matrix


def to_srgb(chromaticities: Chromaticities, neutral: tuple[float, ...]) -> Array | None:
    """The matrix to linear sRGB that shows `neutral` as white (Bradford), or None if none is needed."""
    if chromaticities == SRGB and neutral == D65:
        return None
    return unless_identity(np.linalg.solve(to_xyz(SRGB), adaptation(neutral, D65) @ to_xyz(chromaticities)))


def from_xyz(matrix: Array) -> Chromaticities:
    """The inverse of `to_xyz`."""
    colours = np.vstack([matrix.T, matrix.sum(axis=1)])
    with np.errstate(all="ignore"):
        return tuple((colours[:, :2] / colours.sum(axis=1, keepdims=True)).ravel().tolist())


def adaptation(source: tuple[float, ...], target: tuple[float, ...]) -> Array:
    """The Bradford matrix that takes the XYZ of one white to that of another."""
    cones = np.array(_BRADFORD)
    gains = (cones @ _tristimulus(target)) / (cones @ _tristimulus(source))
    return np.linalg.solve(cones, gains[:, None] * cones)


def unless_identity(matrix: Array) -> Array | None:
    """The matrix as float32, or None when it differs from the identity by no more than rounded tags do."""
    return None if np.abs(matrix - np.eye(3)).max() < 2e-3 else np.ascontiguousarray(matrix, np.float32)


def _corners(chromaticities: Chromaticities) -> Array:
    x, y = np.array(chromaticities[:6]).reshape(3, 2).T
    return np.stack([x, y, 1 - x - y])


def _tristimulus(point: tuple[float, ...]) -> Array:
    x, y = point
    return np.array([x / y, 1, (1 - x - y) / y])
