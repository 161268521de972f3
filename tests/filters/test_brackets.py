import numpy as np
import pytest

from hdrcodec import HdrCodecError
from hdrcodec._core import filters as kernels
from hdrcodec.filters import merge
from hdrcodec.filters.brackets import _alignment, recover_response
from hdrcodec.filters.brackets._bracket import Bracket

pytestmark = pytest.mark.filterwarnings("error")

TIMES = (1 / 16, 1 / 4, 1, 4, 16)
CAMERAS = {
    "linear": lambda light: light,
    "gamma": lambda light: light ** (1 / 2.2),
    "film": lambda light: 1.15 * light**0.9 / (light**0.9 + 0.15),
}


def scene():
    y, x = np.mgrid[:120, :200]
    return np.exp2(x / 18 - 8.5 + np.sin(y / 9))[..., None] * [1.0, 0.8, 0.5]


def shoot(camera, dtype="u1", white=255, times=TIMES, noise=0):
    random = np.random.default_rng(0)
    lights = (scene() * time for time in times)
    signals = (camera(random.normal(light, noise * light**0.5).clip(0, 1)) * white for light in lights)
    return [(np.rint(signal) if white > 1 else signal).astype(dtype) for signal in signals]


def error_in_stops(radiance):
    return np.log2(radiance / scene()).std()


@pytest.mark.parametrize("camera", CAMERAS)
@pytest.mark.parametrize(("dtype", "white"), [("u1", 255), (">u2", 65535), ("f4", 1)])
def test_radiance_is_recovered_whatever_the_camera(camera, dtype, white):
    radiance = merge(shoot(CAMERAS[camera], dtype, white), TIMES)
    assert radiance.dtype == np.float32
    assert error_in_stops(radiance) < 0.03


def test_the_response_is_recovered_through_noise_and_movement():
    frames = [np.roll(frame, i, axis=0) for i, frame in enumerate(shoot(CAMERAS["film"], noise=0.02))]
    light = np.linspace(0, 1, 10_000)
    truth = np.interp(np.arange(256) / 255, CAMERAS["film"](light), light)
    assert np.ptp(np.log2(recover_response(frames, TIMES)[20:245] / truth[20:245])) < 0.1
    assert error_in_stops(merge(shoot(CAMERAS["film"]), TIMES, response="srgb")) > 0.1


def test_twelve_bits_in_sixteen_clip_at_their_own_white():
    assert error_in_stops(merge(shoot(CAMERAS["linear"], "u2", 4095), TIMES)) < 0.01


def test_floats_past_white_are_linear():
    np.testing.assert_allclose(merge([scene() * time for time in TIMES], TIMES), scene(), rtol=1e-5)


def test_a_response_table_sets_the_scale():
    radiance = merge(shoot(CAMERAS["gamma"], "u2", 65535), TIMES, response=np.linspace(0, 1, 1000) ** 2.2)
    np.testing.assert_allclose(radiance, scene(), rtol=0.01)


def test_merging_is_less_noisy_than_the_best_single_exposure():
    frames = shoot(CAMERAS["linear"], "f4", 1, times=(1, 1, 1, 1), noise=0.01)
    lit = (scene() > 0.05) & (scene().max(axis=2, keepdims=True) < 0.7)
    merged = merge(frames, (1, 1, 1, 1), response="linear")
    assert (merged / scene())[lit].std() < 0.55 * (frames[0] / scene())[lit].std()


def test_order_and_threads_change_nothing():
    frames = shoot(CAMERAS["gamma"])
    assert np.array_equal(merge(frames, TIMES, threads=1), merge(frames[::-1], TIMES[::-1], threads=3))


def test_pixels_that_no_exposure_shows():
    short = np.float32([[1, 0, np.nan, np.inf, 0.1]])
    long = np.float32([[1, 0, 0.5, np.nan, np.nan]])
    np.testing.assert_allclose(merge([short, long], [0.25, 1], response="linear"), [[4, 0, 0.5, 0, 0.4]])


def test_the_plain_merge_puts_nothing_in_place_of_lost_highlights():
    short, long = np.full((2, 20, 20), [[[0.5]], [[1.0]]])
    short[5, 5] = np.nan
    assert merge([short, long], [0.25, 1], False, False, response="linear")[5, 5] == 0
    assert merge([short, long], [0.25, 1], response="linear")[5, 5] == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize("value", [0, 0.5, 1, np.nan])
@pytest.mark.parametrize("shape", [(1, 1), (4, 4, 1), (4, 4, 3)])
def test_flat_pictures_give_a_flat_finite_map(value, shape):
    radiance = merge([np.full(shape, value, float)] * 2, [1, 2])
    assert radiance.shape == shape
    assert np.ptp(radiance) == 0


def test_alpha_comes_from_the_middle_exposure():
    frames = [np.uint8([[[level, alpha]]]) for level, alpha in ((40, 0), (80, 51), (160, 255))]
    assert merge(frames, [1, 2, 4])[0, 0, 1] == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"images": []}, "one time for each"),
        ({"images": 3}, "sequence"),
        ({"images": [np.zeros((2, 2)), np.zeros((2, 3))]}, "shape"),
        ({"times": [1]}, "one time for each"),
        ({"times": [-2, 0]}, "stops"),
        ({"times": [1, np.nan]}, "numbers"),
        ({"times": [4, 1]}, "darker"),
        ({"response": "log"}, "response"),
        ({"response": [1, 0]}, "rise"),
    ],
)
def test_bad_arguments_are_named(change, cause):
    with pytest.raises(HdrCodecError, match=cause):
        merge(**{"images": [np.full((2, 2), 0.2), np.full((2, 2), 0.6)], "times": [1, 4]} | change)


@pytest.mark.parametrize("shape", [(7, 10, 3), (8, 4, 1)])
def test_cells_at_the_edges_repeat_their_last_pixels(shape):
    samples = np.random.default_rng(0).normal(size=shape)
    padded = np.pad(samples, [(0, -shape[0] % 4), (0, -shape[1] % 4), (0, 0)], "edge")
    squares = padded.reshape(2, 4, -1, 4, shape[2])
    sums, peaks = np.empty((2, 2, squares.shape[2], shape[2]))
    kernels.sum_cells(samples, 4, sums, peaks)
    np.testing.assert_allclose(sums, squares.sum(axis=(1, 3)))
    assert np.array_equal(peaks, squares.max(axis=(1, 3)))


def test_a_large_picture_is_halved_in_bands_as_it_would_be_whole(monkeypatch):
    frames = np.random.default_rng(0).integers(0, 256, (2, 1101, 501, 3), np.uint8)
    bracket = Bracket.checked(frames, [1, 2])
    whole = _alignment.tone_matched(bracket, 1, 0)[0]
    monkeypatch.setattr(_alignment, "_MAX_PIXELS", 1000)
    assert np.array_equal(_alignment.tone_matched(bracket, 1, 0)[0], _alignment._halved(whole))
