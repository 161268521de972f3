"""Every name and argument of `hdrcodec.filters` and its subpackages in release 2e9ed09."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from release import usage
from release.usage import both_ways, light, rms, step, stops_apart

from hdrcodec import filters
from hdrcodec.filters import bias, brackets, cache, nlm, wavelet

CLEAN, NOISY = step(), step(10)
PLANE = NOISY[..., 0].astype(np.float32) / 255
TIMES = [1 / 16, 1 / 2, 4]


def test_subpackages_are_attributes_without_an_import():
    names = "f.bias.apply_table, f.brackets.merge, f.cache.eme, f.nlm.classify, f.wavelet.compress"
    program = f"import hdrcodec.filters as f; print(all(map(callable, [{names}])))"
    assert subprocess.check_output([sys.executable, "-P", "-c", program], text=True).strip() == "True"


@pytest.mark.parametrize("home", [filters, nlm])
@pytest.mark.parametrize("method", ["refined", "paper"])
def test_denoise(home, method):
    options = {"sigma": 10, "method": method, "linear": False, "threads": 1}
    for result in home.denoise(NOISY), both_ways(home.denoise, {"image": NOISY}, strength=1.2, **options):
        assert result.dtype == np.uint8 and rms(result, CLEAN) < 5
    assert_array_equal(home.denoise(NOISY, strength=0), NOISY)


@pytest.mark.parametrize("home", [filters, cache])
@pytest.mark.parametrize("method", ["rg-cache", "cache", "he"])
def test_enhance(home, method):
    options = {"method": method, "denoise": True, "detail": 1, "neutral_shadows": False, "threads": 1}
    for result in home.enhance(NOISY), both_ways(home.enhance, {"image": NOISY}, **options):
        assert (result.dtype, result.shape) == (np.uint8, NOISY.shape) and result.std() > NOISY.std()


@pytest.mark.parametrize("home", [filters, wavelet])
def test_tonemap(home):
    plain = home.tonemap(light())
    for result in plain, home.tonemap(light(), method="paper"):
        assert (result.dtype, result.shape) == (np.uint8, light().shape)
        assert result[:, :8].mean() < result[:, -8:].mean()
    assert home.tonemap(light(), exposure=-2).mean() < plain.mean()
    options = {"compression": 0.3, "contrast": 2, "denoise": 0, "method": "adaptive", "threads": 1}
    grey = both_ways(home.tonemap, {"hdr": light()}, saturation=0, **options)
    assert np.ptp(grey, axis=2).max() <= 1 < np.ptp(plain, axis=2).max()


@pytest.mark.parametrize("home", [filters, brackets])
def test_merge(home):
    arguments = {"images": usage.brackets(TIMES), "times": TIMES}
    response = both_ways(brackets.recover_response, arguments)
    assert response.shape == (256,) and (np.diff(response) >= 0).all()
    for given in (None, "srgb", response):
        merged = both_ways(home.merge, arguments, response=given, threads=1)
        assert merged.dtype == np.float32 and stops_apart(merged, light()) < 0.15
    assert_allclose(home.merge([PLANE / 2, PLANE], [1, 2], response="linear"), PLANE / 2, rtol=1e-3)


def test_curves():
    levels = np.array([0, 63.75, 255])
    assert_allclose(
        both_ways(lambda *a, **k: bias.gamma_curve(*a, **k)(levels), {"gamma": 2}), [0, 127.5, 255]
    )
    hill = both_ways(lambda *a, **k: bias.hill_curve(*a, **k)(levels), {"a": 1, "b": 63.75})
    assert_allclose(hill, [0, 159.375, 255])


@pytest.fixture
def dark():
    """A dark picture's levels and their counts, a curve, and the noisy picture after the curve."""
    clean, curve = (step() // 50 * 30 - 22).astype(np.uint8), bias.gamma_curve(3)
    noisy = np.random.default_rng(0).normal(clean, 8).round().clip(0, 255)
    return clean, np.bincount(clean.ravel(), minlength=256), curve, curve(noisy).round().astype(np.uint8)


@pytest.mark.parametrize("home", [filters, bias])
@pytest.mark.parametrize(
    "options", [{"gain": 0.01}, {"method": "paper"}, {"method": "exact", "denoise": True}]
)
def test_compensate_bias(home, options, dark):
    clean, histogram, curve, observed = dark
    arguments = {"observed": observed, "curve": curve, "sigma": 8, "histogram": histogram}
    given = both_ways(home.compensate_bias, arguments, threads=1, **options)
    for result in given, home.compensate_bias(observed, curve, 8):
        assert result.dtype == np.uint8 and rms(result, curve(clean)) < rms(observed, curve(clean))


def test_bias_tables(dark):
    clean, histogram, curve, observed = dark
    measured = both_ways(bias.measured_table, {"observed": observed, "clean": clean, "curve": curve})
    arguments = {"histogram": histogram, "curve": curve, "sigma": 8}
    modelled = both_ways(bias.modelled_table, arguments, gain=0.01, method="exact", rounded=True)
    assert (measured.shape, modelled.shape) == ((3, 256), (256,))
    for table in measured, modelled:
        result = both_ways(bias.apply_table, {"observed": observed, "table": table}, threads=1)
        assert rms(result, curve(clean)) < rms(observed, curve(clean)) / 2
    arguments = {"observed": observed, "curve": curve, "sigma": 8}
    counts = both_ways(bias.estimate_histogram, arguments, gain=0.01, threads=1)
    assert_allclose(counts @ np.arange(256) / counts.sum(axis=1), [clean.mean()] * 3, atol=2)


def test_contrast_metrics():
    grey = CLEAN[..., 0]
    assert both_ways(cache.discrete_entropy, {"image": grey}) == pytest.approx(1)
    assert both_ways(cache.eme, {"image": grey}, block=64) == pytest.approx(20 * np.log(141 / 91))
    assert both_ways(cache.pixdist, {"image": grey}) == pytest.approx(50 * 2048**2 / (4096 * 4095))
    assert both_ways(cache.pcqi, {"original": grey, "enhanced": grey}) == pytest.approx(1)


def test_enhancement_steps():
    options = {"smoothness": 0.02, "sigma": 2, "iterations": 3, "threads": 1}
    smooth = both_ways(cache.illumination, {"lightness": PLANE}, **options)
    assert rms(255 * smooth, CLEAN[..., 0]) < 5
    detail = both_ways(cache.reflectance, {"lightness": PLANE, "illumination": smooth})
    assert_allclose(detail, np.log10((PLANE + 1 / 255) / (smooth + 1 / 255)), atol=1e-5)
    weights = both_ways(cache.gradient, {"plane": CLEAN[..., 0] / 255}, levels=2, threads=1)
    assert weights[:, 31:33].min() > weights[:, :8].max()
    arguments = {"lightness": np.array([[0, 0.2, 0.4]]), "weights": np.array([[1.0, 1, 3]])}
    assert_allclose(both_ways(cache.equalize, arguments), [[0, 0.25, 1]], atol=1e-3)


def test_denoising_steps():
    assert both_ways(nlm.estimate_noise, {"image": NOISY}) == pytest.approx(10, rel=0.15)
    operator = both_ways(nlm.texture_operator, {"image": NOISY}, threads=1)
    assert operator[:, 31:33].mean() > operator[:, :16].mean()
    classes = both_ways(nlm.classify, {"operator": operator}, threads=1)
    assert classes.dtype == np.uint8 and 1 <= classes[:, 31:33].mean() < classes[:, :16].mean() <= 4
    assert both_ways(nlm.patch_sizes, {"classes": np.uint8([[1, 2, 3, 4]])}).tolist() == [[7, 9, 5, 13]]
    widths = both_ways(nlm.bandwidths, {"operator": operator, "classes": classes, "sigma": 10})
    arguments, sizes = {"image": NOISY, "bandwidth": widths}, nlm.patch_sizes(classes)
    result = both_ways(nlm.non_local_means, arguments, patch_size=sizes, search_size=9, threads=1)
    assert rms(result, CLEAN) < 7 and rms(nlm.non_local_means(NOISY, 30), CLEAN) < 7


def test_haar_pyramid():
    bands = both_ways(wavelet.decompose, {"plane": PLANE, "levels": 3})
    assert_allclose(bands.low, PLANE.reshape(8, 8, 8, 8).mean(axis=(1, 3)), atol=1e-5)
    assert [each.shape for each in bands.details] == [(3, 32, 32), (3, 16, 16), (3, 8, 8)]
    low, details, shape = bands
    rebuilt = both_ways(wavelet.Subbands, {"low": low, "details": details, "shape": shape})
    assert isinstance(bands, wavelet.Subbands) and rebuilt.shape == (64, 64)
    assert_allclose(both_ways(wavelet.synthesise, {"subbands": rebuilt}), PLANE, atol=1e-5)


def test_tone_mapping_steps():
    clean = CLEAN[..., 0].astype(np.float32) / 255
    assert_allclose(
        both_ways(wavelet.compress, {"luminance": PLANE, "knee": 2}), np.log1p(PLANE / 2), rtol=1e-5
    )
    shrunk = both_ways(wavelet.bayes_shrink, {"band": PLANE - clean, "noise": 0.04}, local=True)
    assert shrunk.std() < 0.02
    smooth = both_ways(wavelet.bilateral, {"low": PLANE, "sigma_range": 0.08, "sigma_space": 1.5})
    assert rms(smooth, clean) < 0.02
    weight = both_ways(wavelet.contrast_weight, {"low": clean, "beta": 0.2}, edge=1.0)
    assert weight[0, 31] < 1 < weight[0, 32] and weight[0, 0] == pytest.approx(1)
    edged = both_ways(wavelet.reconstruct_edges, {"filtered": clean, "original": clean + 0.1, "noise": 0.001})
    assert_allclose((edged - clean)[8, [0, 32]], [0, 0.05], atol=1e-3)
    arguments = {
        "ratios": np.full((3, 1, 2), 4, "f4"),
        "level": np.float32([[0.1, 1]]),
        "a": 0.5,
        "s_max": 1.5,
    }
    assert_allclose(both_ways(wavelet.reproduce_colour, arguments), [[[8, 2]]] * 3, rtol=1e-4)
