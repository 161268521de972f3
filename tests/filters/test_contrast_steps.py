"""The steps of RG-CACHE and its metrics, against plain statements of their formulas."""

import numpy as np
import PIL.Image
import pytest
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from hdrcodec import HdrCodecError
from hdrcodec._core import filters as core
from hdrcodec.filters import _tiles, contrast

pytestmark = pytest.mark.filterwarnings("error")


def noise(*shape):
    return np.random.default_rng(0).random(shape, np.float32)


def textured_step(height=70, width=90):
    return np.where(np.arange(width) < width // 2, 0.2, 0.7) + 0.1 * (noise(height, width) - 0.5)


def blur(plane, sigma):
    return ndimage.gaussian_filter(plane, sigma, mode="nearest", radius=int(np.ceil(3 * sigma)))


def exact_illumination(plane):
    """Relative total variation with a direct solver."""
    height, width = plane.shape
    smooth = plane
    for sigma in (3, 1.5, 0.75, 0.5):
        system = sparse.eye(plane.size)
        for axis, offset in enumerate((width, 1)):
            steps = np.diff(smooth, axis=axis, append=smooth.take([-1], axis))
            weights = blur(1 / (np.abs(blur(steps, sigma)) + 1e-3), sigma) / (np.abs(steps) + 0.02)
            weights.swapaxes(0, axis)[-1] = 0
            difference = sparse.eye(plane.size, k=offset) - sparse.eye(plane.size)
            system = system + 0.005 * difference.T @ sparse.diags(weights.ravel()) @ difference
        smooth = spsolve(system.tocsc(), plane.ravel()).reshape(height, width)
    return smooth


def test_illumination_drops_texture_and_keeps_edges():
    smooth = contrast.illumination(textured_step())
    assert np.abs(smooth[:, :45] - 0.2).max() < 0.02
    assert np.abs(smooth[:, 45:] - 0.7).max() < 0.02


def test_illumination_is_near_the_exact_solution():
    plane = textured_step()
    assert np.std(contrast.illumination(plane) - exact_illumination(plane)) < 0.5 / 255


@pytest.mark.images("contrast/000[0-3].png", "low-light/7.bmp")
def test_illumination_of_photographs_is_near_the_exact_solution(image_path):
    plane = np.asarray(PIL.Image.open(image_path).convert("RGB")).max(axis=2)[100:220, 100:220] / 255
    assert np.std(contrast.illumination(plane) - exact_illumination(plane)) < 0.5 / 255


def test_bands_leave_no_seams(monkeypatch):
    plane = textured_step(400, 40)
    whole = contrast.illumination(plane), contrast.gradient(plane)
    monkeypatch.setattr(_tiles, "BAND_PIXELS", 1)
    np.testing.assert_allclose((contrast.illumination(plane), contrast.gradient(plane)), whole, atol=1e-6)


def test_reflectance_is_the_log_ratio():
    result = contrast.reflectance([[1.0, 0.0, 0.5]], [[0.5, 0.0, 1.0]])
    np.testing.assert_allclose(result, np.log10([[2, 1, 0.5]]), atol=0.002)


def test_one_level_of_gradient_is_equation_5():
    assert contrast.gradient(np.pad([[1.0]], 1), levels=1).tolist() == [[0, 1, 0], [1, 4, 1], [0, 1, 0]]


def test_levels_merge_by_the_geometric_mean():
    ramp = np.tile(np.arange(256.0), (16, 1))
    np.testing.assert_allclose(contrast.gradient(ramp)[:, 64:192], (2 * 4 * 8 * 16) ** 0.25, rtol=1e-4)


def test_equalize_follows_the_weights():
    plane = np.array([[0.1, 0.2, 0.2, 0.3, 0.4]])
    assert contrast.equalize(plane).tolist() == [[0, 0.5, 0.5, 0.75, 1]]
    assert contrast.equalize(plane, [[9.0, 1, 0, 6, 1]]).tolist() == [[0, 0.125, 0.125, 0.875, 1]]
    np.testing.assert_allclose(contrast.equalize(plane, 0 * plane), plane)


def test_equalize_keeps_every_16_bit_level():
    plane = np.tile(np.arange(65536) / 65535, (8, 1))
    np.testing.assert_allclose(contrast.equalize(plane), plane, atol=1e-6)


def test_the_steps_compose_to_enhance():
    plane = textured_step()
    texture = contrast.reflectance(plane, contrast.illumination(plane))
    composed = contrast.equalize(plane, contrast.gradient(texture)) + 0.5 * texture
    np.testing.assert_allclose(composed.clip(0, 1), contrast.enhance(plane, method="paper"), atol=1e-6)


def test_entropy_and_eme_of_known_pictures():
    assert contrast.discrete_entropy(np.arange(256, dtype=np.uint8).reshape(16, 16)) == 8
    assert contrast.discrete_entropy(np.ones((3, 3, 3))) == 0
    image = np.full((8, 16), 9, np.uint8)
    image[0, 0] = 99
    assert contrast.eme(image) == pytest.approx(20 * np.log(10) / 2)


def test_pixdist_is_half_the_mean_difference_of_pairs():
    image = (noise(9, 11) * 255).astype(np.uint8)
    differences = np.abs(image.reshape(-1, 1).astype(int) - image.ravel())
    assert contrast.pixdist(image) == pytest.approx(differences[np.triu_indices(99, 1)].mean() / 2)
    assert contrast.pixdist(image[:1, :1]) == 0


def test_pcqi_of_known_changes():
    image = (noise(40, 40) * 100 + 78).astype(np.uint8)
    assert contrast.pcqi(image, image) == pytest.approx(1, abs=1e-4)
    assert contrast.pcqi(image, image + 32) == pytest.approx(np.exp(-32 / 256), abs=1e-3)
    assert contrast.pcqi(image, (image - 64) * 2) == pytest.approx(4 / np.pi * np.arctan(2), abs=0.03)


@pytest.mark.parametrize(
    "call",
    [
        lambda: contrast.illumination(np.zeros((4, 4), np.uint8)),
        lambda: contrast.illumination(noise(4, 4) + 1),
        lambda: contrast.illumination(noise(4, 4), sigma=0),
        lambda: contrast.illumination(noise(4, 4), iterations=1.5),
        lambda: contrast.reflectance(noise(4, 4), noise(4, 5)),
        lambda: contrast.gradient(noise(4, 4, 3)),
        lambda: contrast.gradient(noise(4, 4) * np.nan),
        lambda: contrast.equalize(noise(4, 4), -noise(4, 4)),
        lambda: contrast.eme(noise(4, 4), block=0),
        lambda: contrast.pixdist(noise(4, 4) * np.nan),
        lambda: contrast.pcqi(noise(4, 4), noise(4, 5)),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(HdrCodecError):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: core.convolve(noise(4, 4), noise(3), 1, noise(4, 5)),
        lambda: core.convolve(noise(4, 4), noise(129), 1, noise(4, 4)),
        lambda: core.convolve(np.zeros((4, 4), np.uint8), noise(3), 1, noise(4, 4)),
        lambda: core.sweep(noise(4, 5), noise(4, 5), noise(4, 5), False, 0, 5, 1, 0),
        lambda: core.sweep(noise(4, 5), noise(4, 5), noise(4, 4), True, 0, 5, 1, 0),
    ],
)
def test_kernels_check_their_buffers(call):
    with pytest.raises(ValueError):
        call()
