"""The loops that survey a plane's values, against NumPy."""

import numpy as np
import pytest

from hdrcodec._core import codec as core
from hdrcodec._model.fidelity import EXACT
from hdrcodec._residual import words
from hdrcodec._residual.effort import EFFORTS
from hdrcodec._residual.fast.coder import GRID
from hdrcodec._residual.interface import WordPlane
from hdrcodec._residual.palette import fit_palettes


def palettes_of(samples):
    (kind,) = words.word_types([samples.dtype], False)
    plane = WordPlane(samples.view(kind.dtype), kind, samples.dtype, EXACT, None)
    return fit_palettes(plane, GRID, EFFORTS[2]), words.to_keys(plane.words, kind)


@pytest.mark.parametrize("dtype", ["uint8", "int8", "uint16", "int16", "float16", "int32", "float32"])
def test_keys_are_listed_in_order_with_their_ids(dtype):
    rng = np.random.default_rng(0)
    values = np.frombuffer(rng.bytes(4000) + bytes(4) + b"\xff" * 4, dtype)
    palettes, keys = palettes_of(rng.choice(values, (150, 170)))
    assert np.array_equal(palettes.keys, np.unique(keys))
    assert np.array_equal(palettes.present[np.searchsorted(palettes.keys, keys)], palettes.ids)
    assert palettes.levels[0] == 0
    assert (np.diff(palettes.levels) > 0).all()


def test_only_the_blocks_of_a_retouched_patch_need_the_full_palette():
    rng = np.random.default_rng(0)
    samples = 8 * rng.integers(300, size=(150, 170), dtype=np.uint16)
    samples[40:60, 50:90] = rng.integers(2392, size=(20, 40))
    palettes, _ = palettes_of(samples)
    assert np.array_equal(palettes.keys[palettes.members[1]], 8 * np.arange(300))
    y, x = np.nonzero(samples % 8)
    needy = np.unique(y // 16 * GRID.across(170) + (x + 2 * (y % 16)) // 32)
    assert np.array_equal(np.flatnonzero(palettes.fields.block_palettes == 0), needy)


@pytest.mark.parametrize("is_smooth_in_levels", [True, False])
def test_a_curve_saves_bits_where_the_plane_is_smooth_in_its_levels(is_smooth_in_levels):
    y, x = np.mgrid[:40, :50]
    levels = np.cumsum(np.random.default_rng(0).integers(1, 40, 4000))
    ramp = 31 * x + 47 * y
    ids = (np.searchsorted(levels, 20 * ramp) if is_smooth_in_levels else ramp).astype(np.uint16)
    ranks = ids.astype(int)
    corner, north, west, here = ranks[:-1, :-1], ranks[:-1, 1:], ranks[1:, :-1], ranks[1:, 1:]
    guesses = north + west - corner, np.searchsorted(levels, levels[north] + levels[west] - levels[corner])
    plain, curved = (np.log2(1 + np.abs(here - guess)).mean() for guess in guesses)
    saving = core.curve_saving(ids, ids.shape, 1, np.arange(len(levels)), levels)
    assert saving == pytest.approx(plain - curved)
    assert (saving > 0) == is_smooth_in_levels
