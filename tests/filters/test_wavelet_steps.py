import numpy as np
import pytest
from scipy import ndimage

from hdrcodec import HdrCodecError
from hdrcodec.filters import wavelet


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def test_compression_is_linear_below_the_knee_and_logarithmic_above():
    dim, brighter, bright, brightest = wavelet.compress(np.array([0.001, 0.002, 1e4, 2e4]), knee=2)
    assert brighter / dim == pytest.approx(2, rel=1e-2)
    assert brightest - bright == pytest.approx(np.log(2), rel=1e-2)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (7, 2), (16, 16), (33, 50)])
@pytest.mark.parametrize("levels", [0, 1, 2, 4])
def test_synthesis_inverts_decomposition(shape, levels):
    plane = noise(shape)
    np.testing.assert_allclose(wavelet.synthesise(wavelet.decompose(plane, levels)), plane, atol=1e-5)


def test_subbands_have_the_documented_scale():
    plane = noise((256, 256))
    low, details, _ = wavelet.decompose(plane)
    np.testing.assert_allclose(low, plane.reshape(64, 4, 64, 4).mean(axis=(1, 3)), atol=1e-5)
    assert [bands.std() for bands in details] == pytest.approx([0.5, 0.25], rel=0.03)


@pytest.mark.parametrize("shape", [(1, 1), (2, 1), (9, 11)])
def test_bilateral_follows_its_definition(shape):
    plane = noise(shape)
    rows, columns = np.indices(shape)
    expected = np.empty(shape)
    for y, x in np.ndindex(shape):
        weights = np.exp(-((rows - y) ** 2 + (columns - x) ** 2) / 2 - (plane - plane[y, x]) ** 2 / 2)
        weights *= (abs(rows - y) <= 2) & (abs(columns - x) <= 2)
        expected[y, x] = np.average(plane, weights=weights)
    np.testing.assert_allclose(wavelet.bilateral(plane, 1.0), expected, atol=0.05)


@pytest.mark.parametrize("local", [False, True])
def test_bayes_shrink_follows_its_definition(local):
    band = 2 * noise((20, 30))
    variance = ndimage.uniform_filter(band**2, 3, mode="nearest") if local else np.mean(band**2)
    threshold = 1 / np.sqrt(np.maximum(variance - 1, 1e-20))
    expected = np.sign(band) * np.maximum(abs(band) - threshold, 0)
    np.testing.assert_allclose(wavelet.bayes_shrink(band, 1.0, local=local), expected, atol=1e-3)
    np.testing.assert_array_equal(wavelet.bayes_shrink(band, 0.0, local=local), band)


def test_contrast_weight_raises_texture_and_can_ignore_edges():
    low = np.full((9, 12), 2.0)
    low[4, 2], low[:, 8:] = 2.1, 6
    weight = wavelet.contrast_weight(low, 0.5)
    assert weight[4, 2] > 1 > weight[4, 3]
    assert weight[0, 5] == 1
    assert weight[4, 7] < 0.9
    assert wavelet.contrast_weight(low, 0.5, edge=0.25)[4, 7] == pytest.approx(1)


def test_saturation_falls_in_highlights():
    ratios = np.full((3, 1, 3), 4.0)
    factors = wavelet.reproduce_colour(ratios, np.array([[0, 0.5, 1]]), a=0.5)
    np.testing.assert_allclose(factors[0, 0], [4, 4, 2])


def test_edges_take_the_mean_and_flat_areas_keep_their_brightness():
    filtered = np.repeat([[1.0, 1, 1, 3, 3, 3]], 4, axis=0)
    fused = wavelet.reconstruct_edges(filtered, filtered + 1, 0.001)
    np.testing.assert_allclose(fused - filtered, [[0, 0, 0.5, 0.5, 0, 0]] * 4, atol=1e-4)


@pytest.mark.parametrize(
    "call",
    [
        lambda plane: wavelet.compress(plane, 0),
        lambda plane: wavelet.decompose(plane[0]),
        lambda plane: wavelet.synthesise(wavelet.decompose(plane)._replace(low=plane)),
        lambda plane: wavelet.bilateral(plane, 1, 0),
        lambda plane: wavelet.bayes_shrink(plane, plane[1:]),
        lambda plane: wavelet.reconstruct_edges(plane, plane[1:], 1),
    ],
)
def test_steps_refuse_what_does_not_fit(call):
    with pytest.raises(HdrCodecError):
        call(np.ones((8, 8)))
