"""Brackets of the samples, from simulated cameras with the faults of real ones."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

from hdrcodec import OptionError
from hdrcodec.filters import merge
from hdrcodec.filters.brackets import recover_response
from hdrcodec.filters.brackets._merging import merge_and_report

ROOT = Path(__file__).parents[2]
with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(ROOT)
    from benchmarks.cameras import CURVES, Camera, shoot
    from benchmarks.images import load
    from benchmarks.merge_faults import brightness_error, gap_errors, hue_error, lamp_error

pytestmark = pytest.mark.filterwarnings("error")

STOPS = (-5, -2, 0, 4)


@cache
def scene(name="studio.hdr"):
    return load(ROOT / "samples" / name).as_float32()[::3, ::3]


@cache
def tripod(curve, is_processed=False):
    return shoot(scene(), Camera(STOPS, True, curve=curve, is_processed=is_processed), 0, shake=0)


def stops_found(frames, times=None, response=None, tolerance=np.inf):
    return np.log2(merge_and_report(frames, times, False, False, response, 1, tolerance).times)


@pytest.mark.parametrize("curve", CURVES)
def test_exposures_are_estimated_in_any_order_under_a_known_curve(curve):
    order, response = [2, 0, 3, 1], Camera(STOPS, True, curve=curve).response
    found = stops_found([tripod(curve).frames[index] for index in order], response=response)
    np.testing.assert_allclose(found, np.take(STOPS, order), atol=0.15)


@pytest.mark.parametrize(
    ("camera", "assumed"),
    [(Camera((-2, 0, 2), True, curve="sRGB"), "sRGB"), (Camera((-2, 0, 2), False), "linear")],
)
def test_a_standard_curve_is_recognised_in_a_hand_held_bracket_with_a_moving_object(camera, assumed):
    merged = merge_and_report(shoot(scene(), camera, 1, mover=4).frames[::-1], None, True, True, None, 1)
    np.testing.assert_allclose(np.log2(merged.times), [2, 0, -2], atol=0.15)
    assert assumed in merged.assumed


def test_a_repeated_exposure_is_recognised():
    dark, _, middle, _ = tripod("sRGB").frames
    np.testing.assert_allclose(stops_found([middle, dark, middle]), [0, -5, 0], atol=0.15)
    with pytest.raises(OptionError, match="same exposure"):
        merge([middle, middle])


@pytest.mark.parametrize(("levels", "cause"), [((0, 255), "cannot be estimated"), ((9,), "two or more")])
def test_pictures_that_tell_nothing_need_times(levels, cause):
    with pytest.raises(OptionError, match=cause):
        merge([np.full((4, 4), level, np.uint8) for level in levels])


def test_approximate_times_of_linear_frames_are_corrected():
    frames = shoot(scene(), Camera((-5, 0, 2), False), 0, shake=0).frames
    found = stops_found(frames, np.exp2([-11.2, -6, -4.3]), "linear", tolerance=0)
    np.testing.assert_allclose(found, [-11, -6, -4], atol=0.03)


def test_a_rough_response_does_not_overrule_right_times():
    shot = tripod("smoothstep")
    np.testing.assert_allclose(stops_found(shot.frames, shot.times, "srgb", tolerance=0.5), STOPS, atol=1e-9)


def test_a_sun_does_not_hide_the_exposures_of_unclipped_light():
    light = scene().copy()
    light[9, 9] = 1e8
    np.testing.assert_allclose(stops_found([light, light / 8]), [0, -3], atol=0.01)


@pytest.mark.parametrize("curve", CURVES)
def test_the_map_has_the_brightness_and_hues_of_the_middle_picture(curve):
    shot = tripod(curve, is_processed=True)
    for times in (shot.times, None):
        radiance = merge(shot.frames, times, align=False, deghost=False)
        assert brightness_error(radiance, shot) < 0.15
        assert hue_error(radiance, shot) < 3


@pytest.mark.parametrize("curve", CURVES)
def test_a_wrong_time_puts_no_waves_in_the_response(curve):
    shot, levels = tripod(curve), np.arange(40, 240)
    recovered = recover_response(shot.frames, np.multiply(shot.times, [1, 1, 1, 0.5]))
    truth = Camera(STOPS, True, curve=curve).response
    slopes = np.diff(np.log(recovered[levels])) / np.diff(np.log(truth[levels]))
    assert 0.75 < slopes.min() < slopes.max() < 1.35


@pytest.mark.parametrize(("name", "curve"), [("studio.hdr", "vivid"), ("sunset.exr", "faded")])
def test_deghosting_keeps_a_filament_that_only_the_darkest_picture_holds(name, curve):
    assert lamp_error(scene(name), curve, 0) < 0.1


@pytest.mark.parametrize("curve", ["vivid", "filmic"])
def test_shadows_keep_their_colour_where_the_longest_picture_ends_or_has_a_ghost(curve):
    edges, patch, _ = gap_errors(scene(), curve, 0)
    assert edges < 8 and patch < 8
