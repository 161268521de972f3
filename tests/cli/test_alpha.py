"""Premultiplied alpha through every command that makes a picture for display."""

import numpy as np
import pytest
from cli.running import in_process
from PIL import Image

import hdrcodec
from hdrcodec import Part, Picture, filters
from hdrcodec._colour import transfer

TO_PNG = ["tonemap", "enhance", "denoise", "decode"]
RADIUS = np.hypot(*(np.mgrid[:64, :64] - 24))
EDGE = (RADIUS > 12.5) & (RADIUS < 17)
FLAME = np.s_[50:58, 50:58]


def cut_out():
    """A disc of one colour, with a soft edge."""
    alpha = ((18 - RADIUS) / 6).clip(0, 1)[..., None]
    return (alpha * [0.4, 0.2, 0.1, 1]).astype(np.float32)


def with_flame():
    """Light that covers nothing, half of it over a trace of alpha."""
    light = cut_out()
    light[FLAME] = [0.3, 0.15, 0.05, 0]
    light[50:54, 50:58, 3] = 1e-4
    return light


@pytest.fixture
def succeeds(capsys):
    """Runs a command line, and gives its notes."""

    def run(*words):
        status, _, notes = in_process(capsys, " ".join(map(str, words)))
        assert status == 0, notes
        return notes

    return run


def through(succeeds, command, light, output="out.png"):
    """The command's result from 0 to 1, and its notes."""
    hdrcodec.write("in.exr", Picture.from_array(light), overwrite=True)
    if command == "decode":
        succeeds("encode", "in.exr", "in.jpg", "-f")
        notes = succeeds("decode", "in.jpg", output, "--allow-loss")
    else:
        notes = succeeds(command, "in.exr", output)
    channels = hdrcodec.read(output).parts[0].channels
    result = np.dstack([channels[name] for name in "RGBA" if name in channels])
    return result / (np.iinfo(result.dtype).max if result.dtype.kind == "u" else 1), notes


def extra_samples(path):
    return hdrcodec.read(path).parts[0].metadata["tif/extra-samples"]


@pytest.mark.parametrize("command", TO_PNG)
def test_a_cut_out_keeps_its_alpha_and_has_no_fringe(succeeds, command):
    result, notes = through(succeeds, command, cut_out())
    np.testing.assert_allclose(result[..., 3], cut_out()[..., 3], atol=0.002)
    assert np.abs(result[EDGE][:, :3] - result[24, 24, :3]).mean() < 0.02
    assert "alpha" not in notes


@pytest.mark.parametrize("command", TO_PNG)
def test_light_without_alpha_shows_in_a_png_as_in_a_jpeg(succeeds, command):
    result, notes = through(succeeds, command, with_flame())
    over_black = result[..., :3] * result[..., 3:]
    assert np.abs(over_black - through(succeeds, command, with_flame(), "out.bmp")[0]).max() < 0.01
    assert over_black[FLAME][..., 0].min() > 0.3
    assert not result[:40, 50:, 3].any()
    assert "alpha is raised" in notes


@pytest.mark.parametrize("command", TO_PNG)
def test_a_lit_background_makes_a_png_opaque(succeeds, command):
    light = with_flame()
    light[..., :3] += 0.02
    result, notes = through(succeeds, command, light)
    assert result[..., 3].min() == 1 and "opaque" in notes
    assert np.abs(result[..., :3] - through(succeeds, command, light, "out.bmp")[0]).max() < 0.01


@pytest.mark.parametrize("output", ["out.exr", "out.tif"])
@pytest.mark.parametrize("command", ["tonemap", "enhance", "denoise"])
def test_premultiplied_formats_keep_both_light_and_alpha(succeeds, command, output):
    result, _ = through(succeeds, command, with_flame(), output)
    np.testing.assert_allclose(result[..., 3], with_flame()[..., 3], atol=0.002)
    flame = result[FLAME][..., 2]
    assert 0.01 < flame.min() <= flame.max() < 0.7
    assert output == "out.exr" or extra_samples(output) == b"\1"


def test_a_tone_mapped_cut_out_is_the_same_in_every_format(
    succeeds,
):
    png, tif, exr = (
        through(succeeds, "tonemap", cut_out(), f"out.{suffix}")[0] for suffix in ("png", "tif", "exr")
    )
    assert np.array_equal(png, tif) and extra_samples("out.tif") == b"\2"
    np.testing.assert_allclose(exr[..., :3], transfer.srgb(png[..., :3]) * cut_out()[..., 3:], atol=1e-3)


@pytest.mark.parametrize("light", [cut_out(), with_flame()])
def test_the_function_gives_what_the_command_writes(succeeds, light):
    expected = np.rint(255 * through(succeeds, "tonemap", light)[0])
    assert np.abs(filters.tonemap(light, premultiplied=True) - expected).max() <= 1


def test_the_local_base_shows_the_light_over_black(
    succeeds,
):
    shown, _ = through(succeeds, "tonemap", with_flame(), "out.bmp")
    succeeds("encode", "in.exr", "local.jpg", "--tonemap", "local", "--quality", 100)
    assert np.abs(np.asarray(Image.open("local.jpg")) / 255 - shown).mean() < 0.01


def write_tiff(samples, kind):
    picture = Picture.from_array(samples)
    picture.parts[0].metadata["tif/extra-samples"] = kind
    hdrcodec.write("in.tif", picture)


def test_integers_were_multiplied_after_their_curve(
    succeeds,
):
    write_tiff(np.full((8, 8, 4), [40, 20, 10, 51], np.uint8), b"\1")
    for command, output in (("denoise", "out.png"), ("enhance", "out.tif")):
        succeeds(command, "in.tif", output)
        assert hdrcodec.read(output).to_array()[0, 0].tolist() == [200, 100, 50, 51]
    assert extra_samples("out.tif") == b"\2"
    succeeds("denoise", "in.tif", "out.exr")
    red = hdrcodec.read("out.exr").parts[0].channels["R"]
    np.testing.assert_allclose(red, 0.2 * transfer.srgb(np.array(200 / 255)), rtol=1e-3)


def test_straight_floats_are_not_divided():
    write_tiff(np.full((8, 8, 4), [0.2, 0.2, 0.2, 0.25], np.float32), b"\2")
    hdrcodec.write("out.png", hdrcodec.read("in.tif"), allow_loss=True)
    assert transfer.srgb(hdrcodec.read("out.png").to_array()[0, 0, 0] / 65535) == pytest.approx(0.2, abs=1e-3)


def test_a_tiff_with_more_channels_still_says_premultiplied(
    succeeds,
):
    channels = dict(zip("RGBA", np.moveaxis(cut_out(), 2, 0), strict=True))
    hdrcodec.write("in.exr", Picture([Part(channels | {"Z": RADIUS.astype(np.float32)})]))
    succeeds("denoise", "in.exr", "out.tif")
    assert extra_samples("out.tif") == b"\1\0"
