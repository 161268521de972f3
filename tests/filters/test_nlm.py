"""`denoise` as users call it."""

import doctest
import io
import tracemalloc

import numpy as np
import PIL.Image
import pytest
from scipy import ndimage

from hdrcodec import HdrCodecError, filters
from hdrcodec.filters.nlm import _denoise, denoise

pytestmark = pytest.mark.filterwarnings("error")
METHODS = ["refined", "paper"]
TYPES = ["u1", "u2", ">u2", "u4", "f2", "f4", ">f4", "f8"]


def scene(height=128, width=160):
    """Float RGB from 0.2 to 0.8: gradients, a disc and stripes."""
    y, x = np.mgrid[0 : 1 : height * 1j, 0 : 1 : width * 1j]
    image = np.dstack([0.3 + 0.4 * x, 0.3 + 0.3 * y, 0.6 - 0.3 * x])
    image[np.hypot(x - 0.3, y - 0.4) < 0.2] = 0.8, 0.6, 0.2
    return image + (0.1 * np.sin(120 * x) * ((x > 0.6) & (y > 0.6)))[..., None]


def noise(shape, sigma=0.04):
    return np.random.default_rng(0).normal(size=shape) * sigma


def noisy_scene(height=128, width=160):
    return scene(height, width) + noise((height, width, 3))


def stored(unit, dtype):
    dtype = np.dtype(dtype)
    return (np.rint(unit.clip(0, 1) * np.iinfo(dtype).max) if dtype.kind == "u" else unit).astype(dtype)


def error(image, clean):
    return np.sqrt(np.mean((image.astype(float) - clean) ** 2))


def psnr(image, clean):
    return 20 * np.log10(255 / error(image, clean))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("channels", [0, [0], [0, 3], [0, 1, 2], [0, 1, 2, 3]], ids=str)
def test_shape_type_alpha_and_input_are_kept(method, dtype, channels):
    clean = np.dstack([scene(48, 56), np.full((48, 56), 0.5)])[..., channels]
    image = stored(clean + noise(clean.shape), dtype)
    original = image.copy()
    result = filters.denoise(image, method=method)
    assert (result.shape, result.dtype) == (image.shape, image.dtype)
    assert np.array_equal(image, original)
    assert error(result, stored(clean, dtype)) < 0.95 * error(image, stored(clean, dtype))
    if image.shape[2:] in [(2,), (4,)]:
        assert np.array_equal(result[..., -1], image[..., -1])


@pytest.mark.parametrize(("method", "share"), [("refined", 0.25), ("paper", 0.6)])
def test_white_noise_is_removed_blind(method, share):
    assert error(denoise(noisy_scene(), method=method), scene()) < share * 0.04


def test_sigma_is_in_the_units_of_the_image():
    image = stored(noisy_scene(), "u1")
    as_floats = 255 * denoise(image / 255, sigma=0.04)
    assert np.abs(denoise(image, sigma=0.04 * 255) - as_floats).max() < 0.6
    assert error(as_floats / 255, scene()) < 0.01


@pytest.mark.parametrize("method", METHODS)
def test_strength_runs_from_no_change_upwards(method):
    image = noisy_scene()
    changes = [error(denoise(image, strength=each, method=method), image) for each in (0, 0.3, 1, 4)]
    assert 0 == changes[0] < changes[1] < changes[2] < changes[3]
    assert np.array_equal(denoise(image, sigma=0, method=method), image)


def test_correlated_noise_is_removed():
    grain = ndimage.gaussian_filter(noise((128, 160, 3), 0.1), (0.8, 0.8, 0))
    assert error(denoise(scene() + grain), scene()) < 0.5 * grain.std()


def from_a_camera(clean, quality, subsampling, grain=0.7):
    """Grain in luminance and blotches in chroma, stronger in the shadows, and then JPEG."""
    white = noise(clean.shape, 1)
    fields = [ndimage.gaussian_filter(white[..., index], size) for index, size in enumerate((grain, 3, 3))]
    mix = np.array([[0.025, 0.025, 0.025], [0, -0.003, 0.015], [0.012, -0.006, 0]])
    error = np.dstack([field / field.std() for field in fields]) @ mix
    image = stored(clean + error * (1.5 - clean.mean(axis=2, keepdims=True)), "u1")
    file = io.BytesIO()
    PIL.Image.fromarray(image).save(file, "JPEG", quality=quality, subsampling=subsampling)
    return np.asarray(PIL.Image.open(file))


@pytest.mark.parametrize("camera", [(98, "4:2:2"), (80, "4:2:0"), (95, "4:2:2", 1.1)], ids=str)
def test_a_camera_s_jpeg_needs_no_more_strength(camera):
    texture = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(256, 256, 1)), (3, 3, 0))
    clean = ndimage.gaussian_filter(scene(256, 256), (1.5, 1.5, 0)) + 0.2 * texture
    image = from_a_camera(clean, *camera)
    blind, *others = (psnr(denoise(image, strength=each), 255 * clean) for each in (1, 0.5, 2))
    assert blind > psnr(image, 255 * clean) + 3
    assert blind > max(others) - 0.2


def test_blotches_of_colour_are_removed():
    blotches = ndimage.gaussian_filter(noise((256, 256, 1), 0.3), (3, 3, 0)) * [1, 0, -1]
    image = 0.5 + blotches + noise((256, 256, 1), 0.02)
    assert np.std(denoise(image) @ [1, 0, -1]) < 0.5 * np.std(image @ [1, 0, -1])


def test_noise_with_heavy_tails_leaves_less_than_normal_noise_of_its_power():
    sigmas = np.random.default_rng(1).uniform(size=(128, 160, 3)) ** 2 * 0.12
    uneven, even = (scene() + noise(sigmas.shape, each) for each in (sigmas, 0.12 / 5**0.5))
    assert error(denoise(uneven), scene()) < 0.95 * error(denoise(even), scene())


def test_ripples_are_not_taken_for_noise():
    ripples = ndimage.gaussian_filter(noise((128, 160, 1), 0.15), (0.5, 1.5, 0))
    image = (0.4 + ripples) * [1, 0.9, 0.8]
    assert error(denoise(image), image) < 0.3 * ripples.std()


def test_grain_without_colour_is_removed():
    assert error(denoise(scene() + noise((128, 160, 1))), scene()) < 0.015


def test_noise_that_grows_across_the_picture_is_removed_at_both_ends():
    clean = scene(256, 320)
    image = clean + noise(clean.shape, np.linspace(0.01, 0.1, 320)[:, None])
    result = denoise(image)
    for end in (np.s_[:, :60], np.s_[:, -60:]):
        assert error(result[end], clean[end]) < 0.4 * error(image[end], clean[end])


@pytest.mark.parametrize("area", [np.s_[:40], np.s_[:40, :50]], ids=["border", "inset"])
def test_an_area_without_noise_does_not_hide_the_noise_of_the_rest(area):
    clean, image = scene(256, 320), noisy_scene(256, 320)
    image[area] = 0 if area == np.s_[:40] else clean[area]
    assert error(denoise(image)[48:], clean[48:]) < 0.012


def test_a_clean_picture_is_nearly_unchanged():
    image = stored(scene(), "u1")
    assert error(denoise(image), image) < 0.5


def test_texture_all_over_is_not_taken_for_noise():
    random = np.random.default_rng(1)
    amount = np.exp(12 * ndimage.gaussian_filter(random.normal(size=(256, 256)), 4))
    texture = amount * ndimage.gaussian_filter(random.normal(size=(256, 256)), 0.6)
    image = (0.5 + 0.1 * texture)[..., None] * [1, 0.9, 0.8]
    assert error(denoise(image, linear=False), image) < 0.1 * image[..., 0].std()


def shot_noise_scene():
    """Light over ten stops, with a lamp that is ten more."""
    light = scene() * np.exp2(np.linspace(-4, 6, 160))[:, None]
    light[20:26, 20:26] = 60_000
    return light, np.random.default_rng(0).poisson(light * 1000) / 1000


@pytest.mark.parametrize("dtype", ["f2", "f4"])
def test_linear_light_is_cleaned_in_the_shadows_and_not_clipped(dtype):
    light, image = shot_noise_scene()
    result = denoise(image.astype(dtype)).astype(float)
    assert error(result[40:, :40], light[40:, :40]) < 0.4 * error(image[40:, :40], light[40:, :40])
    np.testing.assert_allclose(result[20:26, 20:26], 60_000, rtol=0.002)
    around = ndimage.binary_dilation(light > 1000, iterations=10) & (light < 1000)
    assert error(result[around], light[around]) < 0.7 * error(image[around], light[around])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("stops", [-80, 80])
def test_the_scale_of_linear_light_does_not_matter(method, stops):
    image = shot_noise_scene()[1]
    scaled = denoise(np.ldexp(image, stops), linear=True, method=method)
    np.testing.assert_allclose(np.ldexp(scaled, -stops), denoise(image, method=method), rtol=1e-4)


def test_negative_light_is_kept_but_never_made():
    image = np.abs(noise((64, 64, 3), 0.02))
    image[::9, ::9] = 1, 0, 0.5
    assert denoise(image, sigma=0.1).min() >= 0
    assert denoise(noisy_scene() - 1).mean() == pytest.approx(scene().mean() - 1, abs=0.002)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sigma", [None, 5])
@pytest.mark.parametrize("value", [0, 77, 255])
@pytest.mark.parametrize("shape", [(1, 1), (1, 1, 3), (1, 40, 3), (9, 2), (40, 40, 4)])
def test_flat_pictures_keep_their_value(method, sigma, value, shape):
    assert (denoise(np.full(shape, value, np.uint8), sigma=sigma, method=method) == value).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(1, 300), (300, 2, 3), (7, 7, 3), (8, 8), (17, 33, 3), (257, 19)])
def test_small_and_thin_pictures_get_no_worse(method, shape):
    image = 0.5 + noise(shape)
    assert error(denoise(image, method=method), 0.5) <= error(image, 0.5)
    assert error(denoise(image, sigma=0.04, method=method), 0.5) < 0.95 * error(image, 0.5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e300])
def test_samples_that_are_not_finite_stay_and_do_not_spread(method, value):
    image = noisy_scene()
    holes = np.zeros(image.shape, bool)
    holes[0, 0] = holes[60, 70, 1] = holes[100:110, 10:30] = True
    result = denoise(np.where(holes, value, image), method=method)
    assert np.array_equal(result[holes], np.full(holes.sum(), value), equal_nan=True)
    assert np.abs(result - denoise(image, method=method))[~holes].max() < 0.05


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sigma", [None, 0.1])
def test_every_half_value_and_nothing_but_nan(method, sigma):
    halves = np.random.default_rng(0).permutation(2**16).astype(np.uint16).view(np.float16).reshape(256, 256)
    result = denoise(halves, sigma=sigma, method=method)
    assert np.array_equal(np.isfinite(result), np.isfinite(halves))
    assert np.isnan(denoise(np.full((20, 20, 3), np.nan), sigma=sigma, method=method)).all()


@pytest.mark.parametrize("method", METHODS)
def test_threads_and_strides_do_not_change_the_result(method):
    image = noisy_scene(270, 300).astype(np.float32)
    assert np.array_equal(
        denoise(image, method=method, threads=1), denoise(np.asfortranarray(image), method=method, threads=3)
    )


@pytest.mark.parametrize("axis", [0, 1])
def test_tiles_leave_no_seam(axis):
    image = noisy_scene(64, 400)
    whole, part = (
        denoise(each.swapaxes(1, axis), sigma=0.04).swapaxes(1, axis) for each in (image, image[:, 96:])
    )
    np.testing.assert_allclose(whole[:, 220:290], part[:, 124:194], atol=1e-5)


def test_memory_grows_by_a_few_planes_per_pixel():
    def peak(height):
        image = stored(noisy_scene(height, 512), "u1")
        tracemalloc.start()
        denoise(image, sigma=10, threads=1)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert (peak(1536) - peak(768)) / (768 * 512) < 60


@pytest.mark.parametrize(
    "options",
    [
        {"sigma": -1},
        {"sigma": np.nan},
        {"sigma": "5"},
        {"strength": 101},
        {"strength": None},
        {"method": "bm3d"},
        {"linear": "yes"},
        {"threads": 0},
    ],
    ids=str,
)
def test_a_bad_option_is_named(options):
    with pytest.raises(HdrCodecError, match=next(iter(options))):
        denoise(scene(8, 8), **options)


def test_the_docstring_runs():
    outcome = doctest.testmod(_denoise)
    assert outcome.attempted
    assert not outcome.failed


def with_uneven_noise(clean, top):
    random = np.random.default_rng(0)
    return stored(random.normal(clean, random.uniform(1, top, clean.shape)) / 255, "u1")


@pytest.mark.images("photos/*.png")
def test_photographs_lose_their_noise_and_clean_ones_stay(image_path):
    clean = np.asarray(PIL.Image.open(image_path))
    image = with_uneven_noise(clean, 30)
    assert psnr(denoise(image), clean) > psnr(image, clean) + 7.5
    assert psnr(denoise(clean), clean) > 45


@pytest.mark.images("contrast/000[158].png")
def test_clean_photographs_full_of_texture_stay(image_path):
    clean = np.asarray(PIL.Image.open(image_path))
    assert psnr(denoise(clean), clean) > 40


@pytest.mark.images("photos/kodim05.png")
@pytest.mark.parametrize(("top", "published"), [(20, 30.59), (30, 28.85), (40, 26.46)])
def test_the_paper_s_method_reaches_its_table_1(image_path, top, published):
    clean = np.asarray(PIL.Image.open(image_path))
    assert psnr(denoise(with_uneven_noise(clean, top), method="paper"), clean) > published
