"""Aligning and deghosting, on a scene that is a formula and so can be seen exactly from anywhere."""

import warnings

import numpy as np
import pytest

from hdrcodec import HdrCodecWarning, OptionError
from hdrcodec._core import filters as kernels
from hdrcodec.filters import merge
from hdrcodec.filters.brackets._planes import shift, warp

pytestmark = pytest.mark.filterwarnings("error")

HEIGHT, WIDTH = 120, 160
Y, X = np.mgrid[:HEIGHT, :WIDTH].astype(float)
TIMES = (1 / 8, 1, 8)
STILL = np.eye(3)
GAMMA = np.linspace(0, 1, 1024) ** 2.2


def motion(x, y, degrees=0.0, tilt=0.0):
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turn = np.array([[cosine, -sine, x], [sine, cosine, y], [tilt, 0, 1]])
    return shift(WIDTH / 2, HEIGHT / 2) @ turn @ shift(-WIDTH / 2, -HEIGHT / 2)


SHAKEN = (motion(4.3, -2.6, 1), STILL, motion(-3.5, 3.2, -0.8))


def scene(view=STILL, thing=None, seed=0):
    """Textured ground under a sky that clips at a time of 1. `thing` is a disc's x, y and radiance."""
    x, y, scale = (a * X + b * Y + c for a, b, c in view)
    x, y = x / scale, y / scale
    waves = np.random.default_rng(seed).normal(0, (0.3, 0.3, 3), (24, 3))
    texture = sum(np.sin(a * x + b * y + phase) for a, b, phase in waves) / 5
    sky = 1 / (1 + np.exp((y - 40) / 1.5))
    light = np.exp2(sky * (1.5 + texture / 20) + (1 - sky) * (texture - 2.5 - x / 40))
    if thing:
        light += (10 - np.hypot(x - thing[0], y - thing[1])).clip(0, 1) * (thing[2] - light)
    return light[..., None] * [1, 0.9, 0.8]


def shoot(views, times=TIMES, things=None, dtype="u1", noise=0.005):
    random, frames = np.random.default_rng(1), []
    for view, time, thing in zip(views, times, things or [None] * len(times), strict=True):
        light = scene(view, thing) * time
        signal = random.normal(light, noise * (light + 0.003) ** 0.5).clip(0, 1) ** (1 / 2.2)
        frames.append(
            signal.astype(dtype) if "f" in dtype else np.rint(signal * np.iinfo(dtype).max).astype(dtype)
        )
    return frames


def errors(radiance, thing=None):
    """In stops, scale aside."""
    stops = np.log2(radiance.clip(1e-9) / scene(thing=thing))
    return np.abs(stops - np.median(stops))


def rms(radiance):
    return np.sqrt(np.mean(errors(radiance) ** 2))


@pytest.mark.parametrize("dtype", ["u1", ">u2", "u4", "f2"])
def test_a_hand_held_bracket_merges_as_well_as_one_from_a_tripod(dtype):
    frames = shoot(SHAKEN, dtype=dtype)
    assert (
        rms(merge(frames, TIMES))
        < 1.2 * rms(merge(shoot([STILL] * 3, dtype=dtype), TIMES, False, False)) + 0.005
    )
    assert rms(merge(frames, TIMES, align=False, deghost=False)) > 0.3


def test_perspective_is_followed():
    frames = shoot([STILL, STILL, motion(2, 1, 0.5, tilt=2e-4)])
    assert rms(merge(frames, TIMES, deghost=False)) < 0.025


def test_exposures_with_nothing_in_common_are_chained():
    times = [4.0**power for power in range(-2, 3)]
    views = [motion(2.2 * step, -1.3 * step, 0.4 * step) for step in range(-2, 3)]
    assert rms(merge(shoot(views, times), times, deghost=False)) < 0.025


@pytest.mark.parametrize("noise", [0.002, 0.04])
def test_a_still_bracket_is_left_alone(noise):
    frames = shoot([STILL] * 3, noise=noise)
    plain = merge(frames, TIMES, align=False, deghost=False)
    assert np.array_equal(merge(frames, TIMES, deghost=False), plain)
    assert rms(merge(frames, TIMES)) < 1.02 * rms(plain)


def test_a_moving_thing_is_not_taken_for_a_moving_camera():
    frames = shoot([STILL] * 3)
    frames[2][50:, :50] = shoot([motion(3, 2)] * 3)[2][50:, :50]
    assert np.array_equal(merge(frames, TIMES), merge(frames, TIMES, align=False))


@pytest.mark.parametrize("deghost", [True, False])
def test_a_stranger_is_named_and_does_no_harm(deghost):
    frames = shoot(SHAKEN)
    frames[2] = np.uint8(255 * (8 * scene(seed=5)).clip(0, 1) ** (1 / 2.2))
    with pytest.warns(HdrCodecWarning, match=r"images\[0\] could not be aligned") as caught:
        radiance = merge(frames[::-1], TIMES[::-1], deghost=deghost)
    assert len(caught) == 1
    assert rms(radiance) < 1.2 * rms(merge(frames[:2], TIMES[:2]))


def test_the_chain_goes_round_an_exposure_that_fails():
    times = (1 / 8, 1 / 4, 1, 2, 4)
    frames = shoot([SHAKEN[0], STILL, STILL, STILL, SHAKEN[2]], times)
    frames[3] = frames[3][:, ::-1]
    with pytest.warns(HdrCodecWarning) as caught:
        radiance = merge(frames, times)
    assert [str(each.message)[:9] for each in caught] == ["images[3]"]
    assert rms(radiance) < 0.03


def test_a_black_exposure_stays_where_it_is():
    times = (2**-20, 1, 8)
    frames = shoot([STILL] * 3, times)
    with pytest.warns(HdrCodecWarning, match=r"images\[0\]"):
        assert np.array_equal(merge(frames, times), merge(frames, times, align=False))


@pytest.mark.parametrize(
    ("row", "radiance"),
    [(80, 0.4), (80, 0.004), (18, 0.2), (40, 0.1)],
    ids=["bright on the ground", "dark on the ground", "against clipped sky", "on the horizon"],
)
def test_a_moving_thing_appears_once_without_a_halo(row, radiance):
    things = [(x, row, radiance) for x in (50, 78, 94)]
    frames = shoot(SHAKEN, things=things)
    wrong = [
        (errors(merge(frames, TIMES, deghost=on), things[1]) > 0.4).any(axis=2).sum() for on in (False, True)
    ]
    assert wrong[0] > 200
    # No exposure shows the horizon that the ghost hides in the dark one.
    assert wrong[1] < (0.25 if row == 40 else 0.1) * wrong[0]


def test_a_thing_that_crosses_the_reference_s_shadows_is_left_out():
    frames = shoot([STILL] * 3, things=[None, None, (140, 95, 0.03)], noise=0.04)
    means = [merge(frames, TIMES, deghost=on, response=GAMMA)[90:100, 135:145].mean() for on in (False, True)]
    assert means[0] > 1.5 * scene()[90:100, 135:145].mean()
    assert means[1] == pytest.approx(scene()[90:100, 135:145].mean(), rel=0.1)


@pytest.mark.parametrize("deghost", [True, False])
def test_sky_that_the_dark_exposure_does_not_reach_is_continued(deghost):
    radiance = merge(shoot([motion(5, 4), STILL, STILL]), TIMES, deghost=deghost)
    assert errors(radiance)[:25].max() < 0.25


def test_order_threads_and_alpha_change_nothing():
    frames = shoot(SHAKEN, things=[(x, 40, 0.1) for x in (50, 78, 94)])
    with_alpha = [np.dstack([frame, np.full(X.shape, 51, np.uint8)]) for frame in frames[::-1]]
    assert np.array_equal(merge(frames, TIMES, threads=1), merge(with_alpha, TIMES[::-1], threads=3)[..., :3])


def test_samples_that_are_not_finite_do_not_spread():
    frames = [np.float32(scene(view)[..., 0] * time) for view, time in zip(SHAKEN, TIMES, strict=True)]
    for frame, value in zip(frames, (np.nan, -np.inf, np.inf), strict=True):
        frame[70, 80] = value
    assert np.abs(np.log2(merge(frames, TIMES) / scene()[..., 0])).max() < 0.3


@pytest.mark.parametrize("shape", [(16, 17), (34, 35), (35, 900), (1, 300)])
@pytest.mark.parametrize("scale", [0, 1e-40, -1, 1e38, np.nan])
def test_any_shape_and_scale_gives_a_finite_map(shape, scale):
    noise = np.random.default_rng(0).random((2, *shape), np.float32)
    with warnings.catch_warnings(action="ignore", category=HdrCodecWarning):
        assert np.isfinite(merge(noise * np.float32(scale), [1, 1.1])).all()


@pytest.mark.parametrize("name", ["align", "deghost"])
def test_the_switches_take_only_booleans(name):
    with pytest.raises(OptionError, match=name):
        merge([X, X], [1, 1], **{name: "no"})


def test_resampling_is_exact_for_cubics_and_stays_inside_its_source():
    def cubic(x, y):
        return (x / 80) ** 3 - x * y / 5000 + (y / 60) ** 2

    source = cubic(X, Y)[..., None]
    inner = warp(source, shift(10.3, 20.6), (50, 50))[0, ..., 0]
    np.testing.assert_allclose(inner, cubic(X + 10.3, Y + 20.6)[:50, :50], atol=1e-5)
    for matrix, corner in ((shift(1e30, 1e30), -1), (shift(-1e30, -1e30), 0), (STILL * np.nan, 0)):
        np.testing.assert_allclose(warp(source, matrix, (2, 2)), source[corner, corner, 0], atol=1e-5)
    with pytest.raises(ValueError, match="size"):
        kernels.warp(np.float32(source), STILL, np.empty((2, 2, 2, 1), np.float32), None)


@pytest.mark.parametrize("channels", [1, 3])
def test_resampling_a_row_gives_the_bits_of_each_pixel_alone_on_any_processor(channels):
    source = np.random.default_rng(0).random((12, 140, channels), np.float32)
    matrix = np.array([[1 + 1 / 64, 0, -2.25], [1 / 16, 1, -0.5], [0, 0, 1]])
    alone = np.array([matrix @ shift(x, y) for y, x in np.ndindex(4, 150)])
    ceilings = np.empty((4, 150), np.float32)
    expected = warp(source, alone, (1, 1), ceilings).reshape(1, 4, 150, channels)
    for portable in (False, True):
        target, tops = np.empty_like(expected), np.empty_like(ceilings)
        kernels.warp(source, matrix, target, tops, portable)
        assert np.array_equal(target, expected) and np.array_equal(tops, ceilings)


@pytest.mark.parametrize("firefly", [1e20, 3e38])
def test_a_firefly_does_not_upset_alignment(firefly):
    frames = [(scene(view) * time).astype(np.float32) for view, time in zip(SHAKEN, TIMES, strict=True)]
    frames[2][60, 80] = firefly
    assert np.median(errors(merge(frames, TIMES))) < 0.01


@pytest.mark.parametrize("scale", [1e-6, 0.005, 0.5])
def test_dim_linear_light_keeps_its_scale(scale):
    light = scene() / scene().max() * scale
    assert np.median(merge([light / 4, light], [0.25, 1]) / light) == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_doubles_beyond_float32_are_refused(scale):
    with pytest.raises(OptionError, match="beyond float32"):
        merge([scene() * scale / 4, scene() * scale], [0.25, 1])


def test_a_highlight_that_a_ghost_hides_gets_the_colour_and_texture_around_it():
    wall = 3 * np.exp2(0.3 * np.sin(X / 1.3) * np.sin(Y / 1.7))[..., None] * [1.5, 1, 0.6]
    light = np.where(Y[..., None] < 70, wall, scene())
    hidden = np.where(np.hypot(X - 80, Y - 35)[..., None] < 8, 0.1, light)
    radiance = merge([hidden / 8, light.clip(0, 1)], [1 / 8, 1], align=False, response="linear")
    filled, truth = (each[30:40, 75:85] for each in (radiance, light))
    np.testing.assert_allclose(filled.mean(axis=(0, 1)), truth.mean(axis=(0, 1)), rtol=0.1)
    assert filled[..., 1].std() > 0.4 * truth[..., 1].std()


def test_an_exposure_fades_out_where_it_ends():
    frames = [scene() / 2, scene(), 2.2 * scene(motion(9, 0))]  # The last is a tenth too bright.
    radiance = merge(frames, [0.5, 1, 2], deghost=False, response="linear")
    profile = np.median(np.log(radiance / scene())[70:], axis=(0, 2))
    assert np.abs(np.diff(profile)).max() < 0.7 * np.ptp(profile)


@pytest.mark.parametrize("channels", [1, 3])
def test_moved_cells_sum_by_area_and_take_the_peaks_of_the_nearest_pixels(channels):
    source = np.random.default_rng(0).normal(size=(12, 16, channels))
    across = 0.75 * source[:, 2:12] + 0.25 * source[:, 3:13]
    moved, nearest = 0.25 * across[1:8] + 0.75 * across[2:9], source[2:9, 2:12]
    moved, nearest = (
        np.pad(each, [(0, 1), (0, 2), (0, 0)], "edge").reshape(2, 4, 3, 4, -1) for each in (moved, nearest)
    )
    sums, peaks = np.empty((2, 2, 3, channels))
    kernels.sum_cells(source, 4, sums, peaks, shift(2.25, 1.75), (7, 10))
    np.testing.assert_allclose(sums, moved.sum(axis=(1, 3)))
    assert np.array_equal(peaks, nearest.max(axis=(1, 3)))
    for matrix, corner in ((shift(1e30, 1e30), -1), (shift(-1e30, -1e30), 0), (STILL * np.nan, 0)):
        kernels.sum_cells(source, 4, sums, peaks, matrix, (7, 10))
        assert np.allclose(sums, 16 * source[corner, corner])
