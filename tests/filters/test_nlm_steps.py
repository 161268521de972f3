"""The steps of adaptive non-local means and the native kernels, against plain statements of them."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from hdrcodec import HdrCodecError
from hdrcodec._core import filters as core
from hdrcodec.filters import nlm
from hdrcodec.filters.nlm import _planes

pytestmark = pytest.mark.filterwarnings("error")


def stripes_beside_flat(sigma=0.03):
    columns = np.arange(96)
    clean = np.tile(0.5 + 0.3 * np.sin(columns) * (columns >= 72), (80, 1))
    return np.random.default_rng(0).normal(clean, sigma)


def windows(plane, side):
    return sliding_window_view(np.pad(plane, side // 2, "symmetric"), (side, side))


@pytest.mark.parametrize("sigma", [0.005, 0.03, 0.1])
def test_the_noise_estimate_sees_past_texture(sigma):
    assert nlm.estimate_noise(stripes_beside_flat(sigma)) == pytest.approx(sigma, rel=0.06)


def test_the_noise_estimate_is_in_the_units_of_the_image():
    image = np.rint(255 * stripes_beside_flat()).astype(np.uint8)
    assert nlm.estimate_noise(image) == pytest.approx(255 * 0.03, rel=0.06)
    assert nlm.estimate_noise(image[:1, :1]) == nlm.estimate_noise(np.ones((40, 40))) == 0


def test_the_operator_is_equation_4():
    image = stripes_beside_flat()
    operator = nlm.texture_operator(image)
    for y, x in [(20, 20), (40, 70), (60, 85)]:
        area = np.s_[y - 4 : y + 5, x - 4 : x + 5]
        gradients = np.array([each[area].ravel() for each in np.gradient(image)])
        low, high = np.linalg.eigvalsh(gradients @ gradients.T)
        expected = (1 - 1 / (1 + image[area].var())) * (high - low) / (high + low)
        assert operator[y, x] == pytest.approx(expected, rel=1e-3)


def test_the_vote_is_equation_5():
    operator = np.random.default_rng(0).random((30, 300))
    rough = 4 - np.digitize(operator, np.quantile(operator, [0.3, 0.7, 0.9]))
    counts = [(windows(rough, 5) == each).sum(axis=(2, 3)) for each in (1, 2, 3, 4)]
    assert np.array_equal(nlm.classify(operator), 1 + np.argmax(counts, axis=0))


def test_texture_and_flat_areas_get_their_classes_and_patches():
    classes = nlm.classify(nlm.texture_operator(stripes_beside_flat()))
    assert classes[:, 78:].max() <= 2
    assert np.mean(classes[:, :60] >= 3) > 0.9
    assert nlm.patch_sizes(np.arange(1, 5)).tolist() == [7, 9, 5, 13]


@pytest.mark.parametrize("image", [stripes_beside_flat(), stripes_beside_flat(0), np.ones((9, 9))])
def test_no_bandwidth_falls_to_zero(image):
    operator = nlm.texture_operator(image)
    classes = nlm.classify(operator)
    shares = nlm.bandwidths(operator, classes, 10) / (10 * np.array([2.4, 2.5, 2.6, 2])[classes - 1])
    assert 0.36 < shares.min() <= shares.max() <= 1


def test_the_mean_is_equation_2_with_a_patch_and_a_bandwidth_per_pixel():
    random = np.random.default_rng(0)
    image = stripes_beside_flat()[:40, 50:]
    sizes, widths = random.choice([3, 5, 7, 9, 11, 13], image.shape), random.uniform(0.05, 0.3, image.shape)
    result = nlm.non_local_means(image, widths, patch_size=sizes, search_size=7)
    for y, x in random.integers(0, 40, (60, 2)):
        side = sizes[y, x]
        patches = sliding_window_view(windows(image, side + 6)[y, x], (side, side))
        weights = np.exp(-6 * ((patches - patches[3, 3]) ** 2).mean(axis=(2, 3)) / widths[y, x] ** 2)
        expected = np.average(patches[..., side // 2, side // 2], weights=weights)
        assert result[y, x] == pytest.approx(expected, abs=0.003)


def test_the_steps_add_up_to_the_paper_s_method():
    image = stripes_beside_flat()
    operator = nlm.texture_operator(image)
    classes = nlm.classify(operator)
    widths = nlm.bandwidths(operator, classes, nlm.estimate_noise(image))
    result = nlm.non_local_means(image, widths, patch_size=nlm.patch_sizes(classes))
    np.testing.assert_allclose(result, nlm.denoise(image, method="paper"), atol=1e-4)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: nlm.classify(np.full((4, 4), np.nan)), "operator"),
        (lambda: nlm.patch_sizes(np.zeros((4, 4), int)), "classes"),
        (lambda: nlm.bandwidths(np.zeros((4, 4)), np.ones((4, 5), int), 1), "classes"),
        (lambda: nlm.non_local_means(np.ones((4, 4)), -1), "bandwidth"),
        (lambda: nlm.non_local_means(np.ones((4, 4)), np.ones(4)), "bandwidth"),
        (lambda: nlm.non_local_means(np.ones((4, 4)), 1, patch_size=4), "patch_size"),
        (lambda: nlm.non_local_means(np.ones((4, 4)), 1, search_size=53), "search_size"),
    ],
)
def test_a_bad_argument_is_named(call, cause):
    with pytest.raises(HdrCodecError, match=cause):
        call()


def kernel_inputs():
    random = np.random.default_rng(0)
    return random.random((3, 53, 157), np.float32), random.uniform(0.01, 0.05, (3, 53, 157)).astype(
        np.float32
    )


def test_shrinking_without_noise_gives_the_planes_back():
    planes, variance = kernel_inputs()
    spectrum = np.full((3, 8, 8), 1e-12)
    result = _planes.hard_threshold(planes, variance, spectrum)
    np.testing.assert_allclose(result, planes[:, 8:-8, 8:-8], atol=1e-5)
    result = _planes.wiener(planes, variance, spectrum, planes)
    np.testing.assert_allclose(result, planes[:, 24:-24, 24:-24], atol=1e-5)


def test_groups_average_a_pattern_that_repeats():
    random = np.random.default_rng(0)
    pattern = np.tile(random.normal(0, 10, (1, 5, 5)), (1, 20, 20))
    noisy = pattern + random.normal(size=pattern.shape)
    result = _planes.wiener(noisy, np.ones_like(noisy), np.ones((1, 8, 8)), pattern)
    assert np.std(result - pattern[:, 24:-24, 24:-24]) < 8**-0.5


def test_portable_and_vector_kernels_give_the_same_bits():
    planes, variance = kernel_inputs()
    radii = np.random.default_rng(0).integers(1, 7, (37, 141), np.uint8)
    spectrum = np.ones((3, 8, 8), np.float32)
    for kernel, shape, *arguments in [
        (core.average, (37, 141), radii, np.ones(radii.shape, np.float32), 2, 8),
        (core.shrink_blocks, (37, 141), spectrum),
        (core.shrink_groups, (5, 109), spectrum, planes),
    ]:
        results = np.full((2, 3, *shape), np.nan, np.float32)
        for portable, result in enumerate(results):
            kernel(planes, variance, result, *arguments, portable)
        assert np.array_equal(*results)


def test_the_kernels_refuse_arrays_that_do_not_fit():
    planes, variance = kernel_inputs()
    result, ones = np.empty((3, 37, 141), np.float32), np.ones((37, 141), np.float32)
    with pytest.raises(ValueError, match="size"):
        core.shrink_blocks(planes[:2], variance, result, np.ones((3, 8, 8), np.float32))
    with pytest.raises(ValueError, match="size"):
        core.shrink_groups(planes, variance, result, np.ones((3, 8, 8), np.float32), planes)
    with pytest.raises(ValueError, match="radius"):
        core.average(planes, variance, result, np.full(ones.shape, 6, np.uint8), ones, 3, 8)
