"""`enhance` as users call it."""

import doctest

import numpy as np
import PIL.Image
import pytest
from scipy import ndimage

from hdrcodec import HdrCodecError, filters
from hdrcodec.filters.contrast import _enhance, eme, enhance

pytestmark = pytest.mark.filterwarnings("error")
METHODS = ["refined", "rg-cache", "cache", "he"]
TYPES = ["u1", "u2", ">u2", "u4", "f2", "f4", ">f4", "f8"]


def dim_scene(height=96, width=128):
    """Float RGB: the same texture in deep shadow on the left and in dim light on the right."""
    texture = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(height, width)), 1.5)
    light = np.where(np.arange(width) < width // 2, 0.06, 0.4)
    return (light * np.exp(texture))[..., None] * [1, 0.8, 0.5]


def stored(unit, dtype):
    dtype = np.dtype(dtype)
    return (np.rint(unit * np.iinfo(dtype).max) if dtype.kind == "u" else unit).astype(dtype)


def test_shadows_gain_more_than_with_cache():
    image = dim_scene()
    results = (enhance(image, method=method) for method in ("cache", "paper"))
    shadows = [picture[:, :60].std() for picture in (image, *results)]
    assert shadows[0] < shadows[1] < shadows[2]


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("channels", [None, 1, 2, 3, 4])
def test_shape_type_alpha_and_input_are_kept(dtype, channels):
    rgba = stored(np.dstack([dim_scene(20, 30), np.linspace(0, 1, 600).reshape(20, 30)]), dtype)
    image = (
        rgba[..., 0]
        if channels is None
        else rgba[..., -channels:]
        if channels % 2 == 0
        else rgba[..., :channels]
    )
    original = image.copy()
    result = filters.enhance(image)
    assert (result.shape, result.dtype) == (image.shape, image.dtype)
    assert np.array_equal(image, original)
    assert result.mean(dtype=float) > image.mean(dtype=float)
    if channels in (2, 4):
        assert np.array_equal(result[..., -1], image[..., -1])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_deep_samples_are_not_posterised(method, dtype):
    image = stored(dim_scene()[..., 0] / 8, dtype)
    result = enhance(image, method=method, detail=0)
    assert len(np.unique(result)) > len(np.unique(image)) / 2 > 1000


def test_sample_type_does_not_change_the_look():
    image = stored(dim_scene(), "u1")
    assert np.abs(enhance(image / 255) * 255 - enhance(image)).max() < 0.6


def test_hue_and_saturation_are_kept():
    result = enhance(dim_scene(), method="paper", neutral_shadows=False)
    np.testing.assert_allclose(result, result[..., :1] * [1, 0.8, 0.5], atol=1e-6)


def test_only_near_black_loses_saturation():
    image = dim_scene()
    image[:, :64] /= 6
    neutral, paper = (enhance(image, method="paper", neutral_shadows=each) for each in (True, False))
    assert np.array_equal(neutral[..., 0], paper[..., 0])
    assert np.array_equal(neutral[:, 64:], paper[:, 64:])
    assert neutral[:, :64, 2].mean() > 1.3 * paper[:, :64, 2].mean()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (40, 50)])
@pytest.mark.parametrize("colour", [(0, 0, 0), (3, 1, 0), (90, 120, 30), (255, 255, 255)])
def test_flat_pictures_are_unchanged(method, shape, colour):
    image = np.full((*shape, 3), colour, np.uint8)
    assert np.array_equal(enhance(image, method=method), image)


@pytest.mark.parametrize("denoise", [False, True])
def test_rounding_errors_are_not_stretched(denoise):
    image = (0.3 + 1e-6 * dim_scene()).astype(np.float32)
    np.testing.assert_allclose(enhance(image, denoise=denoise), 0.3, atol=1e-4)


@pytest.mark.parametrize("shape", [(1, 2), (2, 1), (2, 2), (1, 300), (300, 1), (3, 5), (9, 65)])
def test_thin_pictures_are_stretched(shape):
    result = enhance(np.linspace(0.2, 0.4, np.prod(shape)).reshape(shape), method="paper")
    assert result.flat[0] == 0
    assert result.flat[-1] == pytest.approx(1)


def test_non_finite_samples_stay_and_do_not_spread():
    clean = dim_scene()
    image = clean.copy()
    image[5, 5], image[20, 100, 1], image[40, 40, 0] = np.nan, np.inf, -np.inf
    result, finite = enhance(image), np.isfinite(image)
    np.testing.assert_array_equal(result[~finite], image[~finite])
    assert np.abs(result - enhance(clean))[finite].mean() < 0.005
    assert np.isnan(enhance(np.full((4, 4), np.nan))).all()


@pytest.mark.parametrize("scale", [1e-42, 1e-30, 255, 3e38, 1e300, -1])
def test_floats_of_any_range_come_back_from_0_to_1(scale):
    result = enhance(dim_scene() * scale)
    assert 0 <= result.min() <= result.max() <= 1


def test_floats_above_1_are_scaled_and_not_clipped():
    image = dim_scene()
    image /= image.max()
    assert np.abs(enhance(image * 255) - enhance(image)).max() < 0.01


def test_threads_and_strides_do_not_matter():
    image = dim_scene(420, 530).astype(np.float32)
    assert np.array_equal(enhance(image, threads=1), enhance(np.asfortranarray(image), threads=3))


def test_denoising_first_leaves_less_noise():
    y, x = np.mgrid[:96, :128]
    clean = 45 + 30 * np.sin(x / 9) * np.cos(y / 7)
    image = np.rint(clean + np.random.default_rng(1).normal(0, 3, clean.shape)).astype(np.uint8)
    result, ideal = enhance(image, denoise=True), 255 * enhance(clean / 255)
    assert result.dtype == np.uint8
    assert np.std(result - ideal) < 0.7 * np.std(enhance(image) - ideal)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "clahe"},
        {"method": None},
        {"detail": -1},
        {"detail": np.nan},
        {"detail": "1"},
        {"threads": 0},
        {"strength": -1},
        {"strength": np.nan},
        {"strength": 2, "method": "paper"},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(HdrCodecError, match=next(iter(options))):
        enhance(dim_scene(), **options)


@pytest.mark.parametrize("image", [np.zeros((0, 4)), np.zeros(4), np.zeros((4, 4, 5)), np.zeros((4, 4), int)])
def test_bad_arrays_are_refused(image):
    with pytest.raises(HdrCodecError):
        enhance(image)


def test_the_example_runs():
    assert doctest.testmod(_enhance) == (0, 2)


@pytest.mark.images("contrast/*.png", "low-light/*.bmp")
def test_reflectance_scaling_adds_local_contrast(image_path):
    image = np.asarray(PIL.Image.open(image_path).convert("RGB"))
    added, plain = (eme(enhance(image, method="paper", detail=each)) for each in (0.5, 0))
    assert added > max(eme(image), plain)


def test_denoising_first_removes_the_specks_that_rounding_leaves():
    ramp = np.linspace(2, 10, 128)
    image = np.rint(np.random.default_rng(0).normal(ramp, 0.1, (96, 128))).astype(np.uint8)
    before, after = (
        np.diff(enhance(image, denoise=each).astype(int), axis=0).std() for each in (False, True)
    )
    assert after < 0.3 * before


def test_a_signalling_nan_raises_no_warning():
    image = np.random.default_rng(0).random((32, 32, 3), np.float32)
    image.view("u4")[5, 5] = 0x7F800001
    assert np.isnan(enhance(image)).sum() == 3


def test_ragged_rows_are_refused():
    with pytest.raises(HdrCodecError, match="one length"):
        enhance([[1.0, 2], [3]])
