"""Previews of depth, vectors and identifiers."""

import io

import numpy as np
import pytest
from PIL import Image

import hdrcodec
from hdrcodec import Part, Picture

RAMP = np.linspace(0, 1, 48)[:, None] + np.linspace(0, 0.01, 64)


def shown(channels, metadata=None, **options):
    """The JPEG's pixels. The master must be exact."""
    data = hdrcodec.encode(Picture([Part(channels, metadata=metadata or {})]), quality=95, **options)
    restored = hdrcodec.decode_picture(data).parts[0].channels
    assert all(restored[name].tobytes() == plane.tobytes() for name, plane in channels.items())
    return np.asarray(Image.open(io.BytesIO(data))).astype(int)


@pytest.mark.parametrize(
    ("name", "dtype", "start", "gap", "metadata"),
    [
        *(("Z", "f4", 900, far, {}) for far in (1000, 0, 1e4, 1e10, np.inf, np.nan)),
        ("Z", "f2", 900, 65504, {}),
        ("Z", "f8", 1e12, -1.7e308, {}),
        ("temperature", "f4", 0, -9999, {}),
        *(("Y", "f4", -300, mark, {}) for mark in (-200, -9999, -3.4028235e38)),
        ("Y", "f4", 900, 1000, {}),
        ("Y", "i2", 900, -32768, {}),
        ("Y", "i4", -100, -(2**31), {}),
        ("Y", "u2", 30000, 65535, {"tif/42113": b"\x0265535\0"}),
        ("Y", "f4", 0, -150, {"tif/42113": b"\2-150\0"}),
    ],
)
def test_measurements_fill_the_levels_whatever_marks_their_gaps(name, dtype, start, gap, metadata):
    plane = (start + 200 * RAMP).astype(dtype)
    plane[:, :40] = gap
    levels = shown({name: plane}, metadata)[:, 48:]
    assert np.abs(levels - 255 / 1.01 * RAMP[:, 48:]).max() < 8


def test_an_object_between_the_probes_is_found():
    plane = np.full((8, 1600), 1e10, np.float32)
    plane[:, 1:7] = 900 + np.arange(48).reshape(8, 6)
    assert np.ptp(shown({"Z": plane})[:, 2:6]) > 200


@pytest.mark.parametrize("noise", [0, 0.02])
def test_a_grey_photograph_keeps_its_tone_curve(noise):
    light = np.exp2(10 * RAMP - 8) + np.random.default_rng(0).normal(0, noise, RAMP.shape)
    assert hdrcodec.info(hdrcodec.encode(light.astype("f4")))["tonemap"] == "hill"


def test_an_exposure_turns_off_guesses_but_not_names():
    plane = (900 + 200 * RAMP).astype("f4")
    assert shown({"Y": plane}, exposure=0).min() > 240
    assert np.ptp(shown({"Z": plane}, exposure=0, nbc=False, gain_map=True)) > 240


@pytest.mark.parametrize(("value", "level"), [(0, 0), (0.5, 128), (1, 255)])
def test_a_flat_alpha_keeps_its_level(value, level):
    assert (shown({"A": np.full((8, 8), value, "f2")}) == level).all()


@pytest.mark.parametrize("names", [("N.X", "N.Y", "N.Z"), ("normal.R", "normal.G", "normal.B"), "RGB"])
def test_vectors_lie_around_grey(names):
    normals = np.repeat(np.array([[[-1, 0, 0], [0, 0, 1]]], "f2"), 32, axis=1).repeat(16, axis=0)
    pixels = shown(dict(zip(names, np.moveaxis(normals, 2, 0), strict=True)))
    assert np.abs(pixels[8, [8, 56]] - [[0, 128, 128], [128, 128, 255]]).max() <= 3


def test_distant_positions_and_one_component_of_motion():
    ramp = RAMP.astype("f4")
    pixels = shown({"P.X": 1000 + ramp, "P.Y": ramp * 0 - 500, "P.Z": ramp * 0})
    assert np.ptp(pixels[..., 0]) > 240
    assert np.abs(pixels[..., 1:] - 128).max() < 8
    assert np.abs(shown({"forward.u": -40 * ramp})[[0, -1], 0] - [128, 0]).max() < 4


def test_identifiers_have_distinct_colours_that_hold_between_frames():
    def colours(ids, names, **options):
        plane = np.repeat(ids, 16)[None].repeat(16, axis=0)
        return shown(dict.fromkeys(names, plane), **options)[8, 8::16]

    indices = colours(np.arange(12, dtype="u4"), ["id"])
    hashes = np.array([0, -1e-20, -3e12, 7e30, 1.5], "f4")
    for found in indices, colours(hashes, [f"crypto00.{name}" for name in "RGB"], layer="crypto"):
        distances = np.abs(found[:, None] - found).max(axis=2)
        assert distances[np.triu_indices(len(found), 1)].min() > 30
        assert found[0].max() < 8
    assert np.abs(colours(np.array([7, 3], "f4"), ["objectId"]) - indices[[7, 3]]).max() < 8
