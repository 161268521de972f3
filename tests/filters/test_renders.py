"""Denoising renders, on pictures that are sampled and filtered as a path tracer's are."""

from functools import cache

import numpy as np
import pytest

from hdrcodec import HdrCodecError
from hdrcodec._core import filters as core
from hdrcodec.filters import denoise
from hdrcodec.filters._renders import denoising
from hdrcodec.filters._renders.survey import Survey
from hdrcodec.filters._spatial import trim

SIDE, FINE = 96, 4
FILMS = ("box", "gaussian")
LAMPS = {(20, 20): 1.1, (20, 70): 1.6, (75, 24): 3.0}
FIREFLIES = [(40, 12), (48, 36), (60, 80), (85, 60), (8, 45)]


def through(film, samples):
    distance = np.abs((np.arange(SIDE * FINE) + 0.5) / FINE - 0.5 - np.arange(SIDE)[:, None])
    taps = distance < 0.5 if film == "box" else np.exp(-2 * distance**2) * (distance < 2)
    taps = taps / taps.sum(axis=1, keepdims=True)
    return np.einsum("yi,ijc,xj->yxc", taps, samples, taps, optimize=True).astype(np.float32)


@cache
def render(film, textured=False):
    """Noisy light at 16 samples, the true light, and guides: two walls, lamps and fireflies."""
    random = np.random.default_rng(1)
    y, x = np.mgrid[: SIDE * FINE, : SIDE * FINE] / FINE
    is_left = (x < 45 + 0.1 * y)[..., None]
    albedo = np.where(is_left, [0.7, 0.3, 0.2], [0.4, 0.5, 0.6])
    if textured:
        albedo = albedo * random.uniform(0.6, 1.3, (SIDE // 2, SIDE // 2, 1)).repeat(8, 0).repeat(8, 1)
    true = albedo * (0.2 + y / 200)[..., None]
    noisy = true * random.gamma(0.8, 1 / 0.8, (*y.shape, 1))
    for (row, column), radius in LAMPS.items():
        is_lamp = np.hypot(y - row - 0.4, x - column - 0.2) < radius
        true[is_lamp] = noisy[is_lamp] = 30
    for index, (row, column) in enumerate(FIREFLIES):
        noisy[row * FINE + index % FINE, column * FINE + 1] = 50 * 3**index
    normal = np.where(is_left, [1.0, 0, 0], [0, 0, 1.0])
    guides = {"albedo": albedo, "normal": normal, "depth": (5 + x / 50)[..., None]}
    return through(film, noisy), through(film, true), {k: through(film, v) for k, v in guides.items()}


def gain(result, noisy, true):
    before, after = (
        np.mean((np.sqrt(each.clip(0, 1)) - np.sqrt(true.clip(0, 1))) ** 2) for each in (noisy, result)
    )
    return 10 * np.log10(before / after)


def around(picture, row, column, reach):
    return picture[row - reach : row + reach + 1, column - reach : column + reach + 1]


@pytest.mark.parametrize("guided", [False, True])
@pytest.mark.parametrize("film", FILMS)
def test_noise_and_fireflies_go_and_lamps_and_light_stay(film, guided):
    noisy, true, guides = render(film)
    result = denoise(noisy, **guides if guided else {})
    assert gain(result, noisy, true) > 12
    for place in FIREFLIES:
        assert (around(result, *place, 3).sum(axis=2) < 1.5 * around(true, *place, 3).sum(axis=2)).all()
    for place in LAMPS:
        assert around(result, *place, 5).sum() == pytest.approx(around(true, *place, 5).sum(), rel=0.1)
        assert result[place].sum() > 0.85 * true[place].sum()
    assert result[30:68].mean() == pytest.approx(true[30:68].mean(), rel=0.03)


@pytest.mark.parametrize("film", FILMS)
def test_albedo_keeps_texture(film):
    noisy, true, guides = render(film, textured=True)
    guided, blind = denoise(noisy, albedo=guides["albedo"]), denoise(noisy, noise="render")
    assert gain(guided, noisy, true) > max(gain(blind, noisy, true) + 2, 6)


def test_the_light_of_a_crowd_of_fireflies_is_given_back():
    random = np.random.default_rng(0)
    noisy = random.gamma(30, 0.01, (96, 96, 1)) + 6 * (random.random((96, 96, 1)) < 0.02)
    result = denoise(noisy.repeat(3, 2))
    assert result.mean() == pytest.approx(noisy.mean(), rel=0.03)
    assert result.max() < 2 * noisy.mean()


def test_a_light_of_one_pixel_stays_if_a_guide_shows_it_or_the_sky_is_clean():
    noisy, _, guides = render("box")
    noisy, depth = noisy.copy(), guides["depth"].copy()
    noisy[:16], depth[FIREFLIES[1]] = np.linspace(0.05, 0.1, SIDE)[:, None], 2
    noisy[7, 30] = 9
    result = denoise(noisy, depth=depth)
    for place in ((7, 30), FIREFLIES[1]):
        assert result[place] == pytest.approx(noisy[place], rel=1e-5)
    assert result[FIREFLIES[2]].max() < 1


@pytest.mark.parametrize("film", FILMS)
def test_renders_are_recognised_at_any_scale(film):
    noisy, true, _ = render(film)
    for picture in (noisy, noisy * 1e-6, noisy * 1e9):
        survey = Survey.of(picture)
        assert survey.is_path_traced
        assert survey.is_wide == (film == "gaussian")
    assert not Survey.of(true).is_path_traced
    assert not Survey.of(render(film, textured=True)[1]).is_path_traced


@pytest.mark.parametrize("channels", [1, 3])
def test_stars_in_a_sensors_noise_are_no_fireflies(channels):
    random = np.random.default_rng(0)
    sky = random.poisson(60, (128, 128, channels)) / 600 + 8 * (random.random((128, 128, 1)) < 0.003)
    assert np.array_equal(denoise(sky), denoise(sky, noise="camera"))


def test_options_choose_the_method():
    noisy = render("box")[0]
    as_render, as_photograph = denoise(noisy, noise="render"), denoise(noisy, noise="camera")
    assert np.array_equal(denoise(noisy), as_render)
    assert not np.array_equal(as_render, as_photograph)
    for options in ({"method": "paper"}, {"sigma": 0.1}, {"linear": False}):
        assert np.array_equal(denoise(noisy, **options), denoise(noisy, noise="camera", **options))


def test_strength_applies():
    noisy = render("box")[0]
    changes = [np.median(np.abs(denoise(noisy, strength=strength) - noisy)) for strength in (0, 0.2, 0.5, 1)]
    assert changes[0] == 0
    assert (np.diff(changes) > 0).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": "film"}, "noise must be one of"),
        ({"noise": "render", "sigma": 1}, "sigma"),
        ({"albedo": np.ones((8, 8, 3)), "method": "paper"}, "take no guides"),
        ({"depth": np.ones((8, 8)), "noise": "camera"}, "guides are for renders"),
        ({"normal": np.ones((8, 9, 3))}, "normal has the size"),
        ({"depth": "far"}, "depth: samples of type"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(HdrCodecError, match=message):
        denoise(np.ones((8, 8, 3)), **options)


def test_alpha_stays_and_nothing_that_is_not_finite_spreads():
    noisy, true, guides = render("gaussian")
    image = np.dstack([noisy, true[..., :1]]).astype(np.float16)
    image[50, 50, 0], image[30:38, 60:68, :3], image[0, 0, 1] = np.inf, np.nan, -np.inf
    guides = {name: guide.copy() for name, guide in guides.items()}
    for guide in guides.values():
        guide[10:14], guide[60, 60], guide[:, 5], guide[70, 70] = np.inf, np.nan, -np.inf, 3e38
    result, is_known = denoise(image, **guides), np.isfinite(image)
    assert result.dtype == np.float16
    assert np.array_equal(result[..., 3], image[..., 3])
    assert np.array_equal(result[~is_known], image[~is_known], equal_nan=True)
    assert np.isfinite(result[is_known]).all()
    assert gain(np.where(is_known[..., :3], result[..., :3], true), noisy, true) > 10


def test_flat_or_noisy_guides_do_little_harm():
    noisy, true, _ = render("gaussian")
    blind = gain(denoise(noisy), noisy, true)
    for guide in (np.zeros_like(true), np.random.default_rng(0).normal(0.5, 0.1, true.shape)):
        assert gain(denoise(noisy, albedo=guide, normal=guide), noisy, true) > blind - 2


@pytest.mark.parametrize("shape", [(1, 1), (2, 40, 2), (30, 3, 3)])
@pytest.mark.parametrize("value", [0, -2, 0.3, 1e-40, 3e38, 1e300, np.nan])
def test_flat_pictures_of_any_size_stay(shape, value):
    image = np.full(shape, float(value))
    result = denoise(image, noise="render", depth=np.zeros(shape[:2]))
    assert np.allclose(result, image, rtol=1e-3, atol=1e-37, equal_nan=True)


def test_tiles_and_threads_do_not_show(monkeypatch):
    noisy, _, guides = render("gaussian")
    whole = denoise(noisy, albedo=guides["albedo"])
    monkeypatch.setattr(denoising, "_TILE_SIDE", 50)
    alone, shared = (denoise(noisy, albedo=guides["albedo"], threads=threads) for threads in (1, 3))
    assert np.array_equal(alone, shared)
    assert np.allclose(alone, whole, rtol=0.01)


def test_the_kernel_follows_its_formula_on_every_processor_and_checks_its_margin():
    random = np.random.default_rng(0)
    picture, variance, values = random.random((3, 2, 17, 109), np.float32) + np.float32(0.1)
    offsets = np.array([(0, 0), (2, -1), (-2, 2), (1, 0), (0, -2)], np.int8)
    fast, portable, expected = np.zeros((3, 2, 11, 103), np.float32)
    core.pool(picture, variance, values, offsets, 5, 1, 3, 0.1, 4, fast)
    core.pool(picture, variance, values, offsets, 5, 1, 3, 0.1, 4, portable, True)
    for offset in offsets.tolist():
        here, there = ([trim(each, 2, *at) for each in (picture, variance)] for at in ((0, 0), offset))
        distance = ((here[0] - there[0]) ** 2 / (here[1] + there[1])).mean(axis=0)
        patch = np.lib.stride_tricks.sliding_window_view(distance, (3, 3)).mean(axis=(2, 3))
        expected += (1 - 4 * (patch - 0.1).clip(0) / 16) ** 16 * trim(values, 3, *offset)
    assert np.array_equal(fast, portable)
    assert np.allclose(fast, expected, atol=1e-4)
    with pytest.raises(ValueError, match="margin"):
        core.pool(picture, variance, values, offsets, 5, 2, 3, 0.1, 4, fast)


def test_every_half_value_is_taken_as_light_and_as_a_guide():
    image = np.random.default_rng(0).permutation(2**16).astype(np.uint16).view(np.float16).reshape(256, 256)
    assert np.array_equal(np.isfinite(denoise(image, depth=image.T)), np.isfinite(image))


@pytest.mark.parametrize("noise", ["camera", "render"])
@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_doubles_beyond_float32_stay(scale, noise):
    image = np.random.default_rng(0).random((48, 48, 3)) * scale
    assert np.array_equal(denoise(image, noise=noise), image)
