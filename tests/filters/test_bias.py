import numpy as np
import pytest

import hdrcodec
from hdrcodec import HdrCodecError
from hdrcodec.filters import bias, compensate_bias

pytestmark = pytest.mark.filterwarnings("error")

GAMMA = bias.gamma_curve(3)
CURVES = {
    "gamma": GAMMA,
    "hill": bias.hill_curve(1, 20),
    "gain": lambda x: 6 * x,
    "falling": lambda x: 255 - GAMMA(x),
}


def night():
    y, x = np.mgrid[:256, :256]
    return np.rint(np.exp(3.6 * np.sin(x / 40) * np.cos(y / 55)) - 0.4).astype(np.uint8)


def observe(clean, curve, sigma, gain=0):
    random = np.random.default_rng(0)
    light = gain * random.poisson(clean / gain) if gain else clean
    noisy = np.rint(light + random.normal(0, sigma, clean.shape)).clip(0, 255)
    return np.rint(curve(noisy)).clip(0, 255).astype(np.uint8)


def psnr(image, clean, curve=GAMMA):
    return 10 * np.log10(255**2 / np.mean((image - np.rint(curve(clean * 1.0)).clip(0, 255)) ** 2))


def histogram(clean):
    return [np.bincount(plane.ravel(), minlength=256) for plane in np.moveaxis(np.atleast_3d(clean), 2, 0)]


def check_against_measured(clean, curve, sigma, gain=0):
    observed = observe(clean, curve, sigma, gain)
    measured = psnr(bias.apply_table(observed, bias.measured_table(observed, clean, curve)), clean, curve)
    assert measured > psnr(observed, clean, curve) + 1
    modelled = compensate_bias(observed, curve, sigma, histogram(clean), gain=gain)
    assert psnr(modelled, clean, curve) > measured - 0.05
    assert psnr(compensate_bias(observed, curve, sigma, gain=gain), clean, curve) > measured - 0.2


@pytest.mark.parametrize("name", CURVES)
def test_modelled_and_blind_come_close_to_measured(name):
    check_against_measured(night(), CURVES[name], 8)


@pytest.mark.parametrize(("sigma", "gain"), [(3, 4), (0, 6), (6, 0.2)])
def test_poisson_gaussian_noise(sigma, gain):
    check_against_measured(night(), GAMMA, sigma, gain)


@pytest.mark.images("low-light/*.bmp")
def test_dark_photographs(image_path):
    check_against_measured(hdrcodec.read(image_path).to_array(), GAMMA, 8)


def test_the_printed_model_agrees_with_the_exact_one():
    clean = night()
    observed = observe(clean, GAMMA, 8)
    exact, paper = (
        compensate_bias(observed, GAMMA, 8, histogram(clean), method=m) for m in ("exact", "paper")
    )
    assert psnr(paper, clean) == pytest.approx(psnr(exact, clean), abs=0.03)


def test_the_papers_example_levels_0_to_31_share_a_cell():
    ideal = np.arange(256) - bias.modelled_table(np.ones(256), GAMMA, 8, method="paper")
    assert np.ptp(ideal[:32]) < 1e-9 < ideal[32] - ideal[31]


def test_the_measured_table_is_each_levels_mean_error():
    table = bias.measured_table(np.uint8([[10, 10, 50]]), np.uint8([[1, 3, 30]]), lambda x: 2 * x)
    assert {level: value for level, value in enumerate(table[0]) if value} == {10: 6, 50: -10}


def test_the_estimated_histogram_undoes_the_noise():
    clean = np.repeat(np.uint8([[20, 45]]), 20_000, axis=0)
    (found,) = bias.estimate_histogram(observe(clean, GAMMA, 8), GAMMA, 8)
    assert found.sum() == pytest.approx(clean.size)
    assert found[17:24].sum() + found[42:49].sum() > 0.95 * clean.size


@pytest.mark.parametrize(("dtype", "white"), [("u1", 255), ("f4", 1), ("f8", 255)])
def test_non_local_means_gains_more_and_most_before_the_curve(dtype, white):
    clean = night()
    observed = (observe(clean, GAMMA, 8) / (255 / white)).astype(dtype)
    alone, paper, best = (
        psnr(compensate_bias(observed, GAMMA, 8, **options) * (255 / white), clean)
        for options in ({}, {"denoise": True, "method": "paper"}, {"denoise": True})
    )
    assert alone + 0.5 < paper < best - 2


@pytest.mark.parametrize(("name", "gain"), [("gain", 0), ("falling", 0), ("hill", 3)])
def test_non_local_means_with_other_curves_and_noise(name, gain):
    clean, curve = night(), CURVES[name]
    observed = observe(clean, curve, 8, gain)
    alone, both = (compensate_bias(observed, curve, 8, gain=gain, denoise=flag) for flag in (False, True))
    assert psnr(both, clean, curve) > psnr(alone, clean, curve) + 2


@pytest.mark.parametrize(("dtype", "white"), [(">u2", 65535), ("u4", 2**32 - 1), ("f2", 1), ("f8", 255)])
def test_sample_types_agree_and_alpha_passes(dtype, white):
    grey = observe(night(), GAMMA, 8)
    image = (np.dstack([grey, grey.T]) * (white / 255)).astype(dtype)
    result = compensate_bias(image, GAMMA, 8, threads=2)
    assert result.dtype == image.dtype
    assert np.array_equal(result[..., 1], image[..., 1])
    assert np.abs(result[..., 0] * (255 / white) - compensate_bias(grey, GAMMA, 8)).max() < 1.5


def test_without_noise_a_deep_picture_keeps_its_precision():
    ramp = np.linspace(0, 1, 4096, dtype=np.float32).reshape(64, 64)
    assert np.abs(compensate_bias(ramp, GAMMA, 0) - ramp).max() < 0.25 / 255


@pytest.mark.parametrize("level", [0, 128, 255])
@pytest.mark.parametrize("shape", [(1, 1), (8, 8, 3)])
def test_flat_pictures_stay_as_they_are(shape, level):
    result = compensate_bias(np.full(shape, level, np.uint8), GAMMA, 8)
    assert np.abs(result.astype(int) - level).max() <= 2


@pytest.mark.parametrize("denoise", [False, True])
def test_nan_and_infinity_stay_and_do_not_spread(denoise):
    image = np.float32([[np.nan, np.inf, 0.5, 0.2]])
    result = compensate_bias(image, GAMMA, 8, denoise=denoise)
    np.testing.assert_array_equal(result[0, :2], image[0, :2])
    assert np.isfinite(result[0, 2:]).all()
    assert np.isnan(compensate_bias(image[:, :1], GAMMA, 8)).all()


def test_a_sample_outside_the_histogram_stays_near_its_level():
    assert abs(int(compensate_bias(np.uint8([[240]]), GAMMA, 4, np.eye(256)[3])[0, 0]) - 240) <= 1


def test_a_curve_may_take_one_number_or_index_a_table():
    observed, table = observe(night(), GAMMA, 8), GAMMA(np.arange(256))
    expected = compensate_bias(observed, GAMMA, 8)
    for curve in (lambda x: float(GAMMA(x)), lambda x: table[x]):
        assert np.array_equal(compensate_bias(observed, curve, 8), expected)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"curve": 3}, "function"),
        ({"curve": lambda x: x / 255}, "0..255"),
        ({"curve": lambda x: abs(x - 100)}, "monotone"),
        ({"curve": lambda x: 5}, "each level"),
        ({"sigma": -1}, "sigma"),
        ({"sigma": np.nan}, "sigma"),
        ({"gain": "2"}, "gain"),
        ({"gain": 1, "method": "paper"}, "Gaussian"),
        ({"method": "best"}, "method"),
        ({"histogram": np.ones(255)}, "shape"),
        ({"histogram": np.zeros(256)}, "zero"),
        ({"histogram": np.ones((3, 256))}, "channel"),
        ({"observed": np.full((2, 2), 4000.0)}, "4000"),
    ],
)
def test_bad_arguments_are_named(change, cause):
    with pytest.raises(HdrCodecError, match=cause):
        compensate_bias(**{"observed": np.zeros((2, 2), np.uint8), "curve": GAMMA, "sigma": 8} | change)
