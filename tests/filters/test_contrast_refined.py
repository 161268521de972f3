"""What the default method of `enhance` promises: strength, hue, clipping, noise and edges."""

import numpy as np
import PIL.Image
import pytest
from scipy import ndimage

from hdrcodec.filters.contrast import discrete_entropy, enhance

pytestmark = pytest.mark.filterwarnings("error")


def blobs(low, high, channels=3):
    """Smooth random colours between two levels."""
    field = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(96, 128, channels)), (3, 3, 0))
    return (low + (high - low) * (field - field.min()) / np.ptp(field)).clip(0, 1)


def stored(unit, dtype):
    return (np.rint(unit * np.iinfo(dtype).max) if dtype[0] == "u" else unit).astype(dtype)


def clipped(image):
    return np.isin(image, (0, np.iinfo(image.dtype).max if image.dtype.kind == "u" else 1)).any(axis=2)


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
def test_strength_rises_from_no_change(dtype):
    image = stored(blobs(0.05, 0.5), dtype)
    results = [enhance(image, strength=each).astype(float) for each in (0, 0.25, 0.5, 1, 2, 4, 10)]
    assert np.array_equal(results[0], image) and np.array_equal(results[3], enhance(image))
    assert (np.diff([np.abs(result - image).mean() for result in results]) > 0).all()
    assert (np.diff([result.std() for result in results]) > 0).all()


@pytest.mark.parametrize("strength", [1, 10])
@pytest.mark.parametrize("dtype", ["u1", "u2", "f2", "f4"])
@pytest.mark.parametrize("levels", [(-0.3, 1.3), (0, 0.1), (0.9, 1), (0.4, 0.6)])
def test_nothing_is_newly_clipped(levels, dtype, strength):
    image = stored(blobs(*levels), dtype)
    assert not (clipped(enhance(image, strength=strength)) & ~clipped(image)).any()


def test_hue_is_kept_and_grey_stays_grey():
    image = blobs(0.02, 0.5)
    image[:, :32] = image[:, :32, :1]
    result = enhance(image)
    before, after = (each[:, 32:] @ np.exp(2j * np.pi * np.arange(3) / 3) for each in (image, result))
    assert np.abs(np.angle(after / before, deg=True)).max() < 0.1
    assert not np.ptp(result[:, :32], axis=2).any()


def test_a_faint_tint_does_not_become_a_cast():
    image = blobs(0.02, 0.15, 1) + np.array([0, 2, 0]) / 255
    held, free = (np.ptp(enhance(image, neutral_shadows=each), axis=2).mean() for each in (True, False))
    assert held < 2.6 / 255 < 3.3 / 255 < free


def dim_wall(black):
    """A grey wall under a black ceiling, with a level added to each channel."""
    levels = 255 * blobs(0.02, 0.12, 1)
    levels[:40] = 0
    return np.rint(levels + black).astype(np.uint8)


@pytest.mark.parametrize("black", [(0, 4, 3), (4, 0, 5)])
def test_the_cast_of_black_does_not_tint_what_is_lifted(black):
    image = dim_wall(black)
    wall = enhance(image)[48:]
    assert wall.mean() > 2 * image[48:].mean() and np.ptp(wall, axis=2).mean() < 1.5
    assert np.ptp(enhance(image, neutral_shadows=False)[48:], axis=2).mean() > 6


def test_a_dark_blue_sky_is_no_cast():
    image = dim_wall((0, 0, 0))
    image[:40], image[48:] = (2, 4, 20), image[48:] + np.uint8([12, 6, 0])
    before, after = (each[48:] @ np.exp(2j * np.pi * np.arange(3) / 3) for each in (image, enhance(image)))
    assert np.abs(after / before).mean() < 3 and np.abs(np.angle(after / before, deg=True)).mean() < 2


def test_grain_is_not_stretched_with_the_picture():
    clean = np.tile(np.linspace(0.05, 0.25, 256), (96, 1))
    image = np.random.default_rng(0).normal(clean, 0.008)
    result = enhance(image)
    assert np.ptp(result.mean(axis=0)) > 2.5 * np.ptp(clean)
    assert result.std(axis=0).mean() < 1.4 * image.std(axis=0).mean()


def test_a_stretched_gradient_has_no_bands():
    result = enhance(np.tile(np.linspace(20, 50, 256).round().astype(np.uint8), (16, 1)))[8].astype(int)
    assert np.ptp(result) > 90
    assert np.diff(result).min() >= 0 and np.diff(result).max() <= 2


@pytest.mark.parametrize("levels", [(10, 30), (20, 200), (120, 140)])
def test_an_edge_has_no_halo(levels):
    result = enhance(np.tile(np.repeat(np.uint8(levels), 64), (32, 1)))[16].astype(int)
    assert np.ptp(result[:64]) <= 2 and np.ptp(result[64:]) <= 2


@pytest.mark.images("contrast/*.png", "low-light/*.bmp")
def test_photographs_gain_entropy_without_clipping(image_path):
    image = np.asarray(PIL.Image.open(image_path).convert("RGB"))
    result = enhance(image)
    assert discrete_entropy(result) > discrete_entropy(image)
    assert not (clipped(result) & ~clipped(image)).any()
