import struct

import numpy as np
import pytest
from cli.running import fails, succeeds
from PIL import Image, ImageCms, ImageOps

import hdrcodec
from hdrcodec import Part, Picture, filters
from hdrcodec._colour import choose_scene, primaries, transfer


def photo(channels=3):
    ramp = np.linspace(40, 160, 64)[None, :, None] + np.linspace(0, 50, 40)[:, None, None]
    return np.random.default_rng(0).normal(ramp, 6, (40, 64, channels)).astype(np.uint8)


def pixels(path):
    return hdrcodec.read(path).to_array()


def light(path):
    return choose_scene(hdrcodec.read(path)).linear(slice(None))


@pytest.mark.parametrize("command", ["denoise", "enhance"])
def test_a_photograph_gets_what_the_function_gives(command):
    Image.fromarray(photo(4)).save("in.png")
    assert not succeeds(command, "in.png").stderr
    assert np.array_equal(pixels(f"in.{command}d.png"), getattr(filters, command)(photo(4)))


def test_enhance_denoises_as_the_function_does():
    Image.fromarray(photo() // 8).save("in.png")
    succeeds("enhance", "in.png", "out.png", "--denoise")
    assert np.array_equal(pixels("out.png"), filters.enhance(photo() // 8, denoise=True))


def test_enhance_takes_a_strength():
    Image.fromarray(photo()).save("in.png")
    succeeds("enhance", "in.png", "out.png", "--strength", "1/2")
    assert np.array_equal(pixels("out.png"), filters.enhance(photo(), strength=0.5))
    succeeds("enhance", "scene.exr", "out.exr", "--strength", 0)
    assert np.array_equal(pixels("out.exr"), pixels("scene.exr"))
    assert "no --strength" in fails(
        "enhance", "in.png", "he.png", "--strength", 2, "--method", "he", status=2
    )


def test_tonemap_reads_the_master_and_takes_negative_settings():
    succeeds("tonemap", "coded.jpg", "out.png", "--exposure", "-1/2")
    assert np.array_equal(pixels("out.png"), filters.tonemap(pixels("scene.exr"), exposure=-0.5))


@pytest.mark.parametrize("suffix", ["jpg", "bmp", "tif", "exr", "hdr"])
def test_every_format_shows_the_same_light_without_notes(suffix):
    Image.fromarray(photo()).save("in.bmp")
    assert not succeeds("denoise", "in.bmp", f"out.{suffix}").stderr
    assert np.abs(light(f"out.{suffix}") - transfer.srgb(filters.denoise(photo()) / 255)).mean() < 0.004


@pytest.mark.parametrize("orientation", [3, 5, 6])
def test_pictures_come_out_upright_with_their_metadata(orientation):
    exif = Image.Exif()
    exif.update({274: orientation, 271: "Maker"})
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    Image.fromarray(photo()).save("in.jpg", exif=exif, icc_profile=profile)
    succeeds("denoise", "in.jpg", "out.png", "--strength", 0)
    with Image.open("in.jpg") as source, Image.open("out.png") as result:
        assert np.array_equal(result, ImageOps.exif_transpose(source))
        assert dict(result.getexif()) == {274: 1, 271: "Maker"}
        assert result.info["icc_profile"] == profile


def test_one_layer_is_filtered_and_the_rest_passes_through():
    noisy = (photo(7) / 40).astype(np.float16)
    names = ["R", "G", "B", "diffuse.R", "diffuse.G", "diffuse.B", "Z"]
    channels = dict(zip(names, np.moveaxis(noisy, 2, 0), strict=True))
    hdrcodec.write("in.exr", Picture([Part(channels, metadata={"exr/owner": b"string\0me"})]))
    succeeds("denoise", "in.exr", "out.exr", "--layer", "diffuse")
    (part,) = hdrcodec.read("out.exr").parts
    assert {name for name in names if not np.array_equal(part.channels[name], channels[name])} == {
        *names[3:6]
    }
    assert part.metadata["exr/owner"] == b"string\0me"
    assert "4 other channels" in succeeds("denoise", "in.exr", "out.hdr", "--layer", "diffuse").stderr
    np.testing.assert_allclose(pixels("out.hdr")[..., 0], part.channels["diffuse.R"], rtol=0.01)


def test_radiance_is_denoised_as_light():
    hdrcodec.write("in.hdr", hdrcodec.read("scene.exr"), allow_loss=True)
    assert not succeeds("denoise", "in.hdr", "out.hdr").stderr
    assert np.median(pixels("out.hdr") / pixels("scene.exr")) == pytest.approx(1, abs=0.01)


def test_hdr_in_eight_bits_looks_like_the_preview():
    assert "tone curve" in succeeds("denoise", "scene.exr", "out.bmp", "--strength", 0).stderr
    succeeds("preview", "coded.jpg", "shown.jpg")
    assert np.abs(pixels("out.bmp") - pixels("shown.jpg").astype(int)).mean() < 2


def test_enhanced_hdr_keeps_its_range_and_hue():
    succeeds("enhance", "scene.exr", "out.exr")
    before, after = pixels("scene.exr"), pixels("out.exr")
    assert after.dtype == np.float16
    assert after.max() >= before.max()
    gain = after.astype(float) / before
    assert gain.std() > 0.05
    np.testing.assert_allclose(gain[..., 0], gain[..., 2], rtol=0.02)


@pytest.mark.parametrize("suffix", ["exr", "png", "pfm"])
def test_wide_primaries_keep_their_colour(suffix):
    picture = Picture.from_array(np.full((8, 8, 3), [0.4, 0.3, 0.1], np.float32))
    picture.parts[0].metadata["chromaticities"] = struct.pack("<8f", *primaries.BT2020)
    hdrcodec.write("in.exr", picture)
    succeeds("denoise", "in.exr", f"out.{suffix}")
    np.testing.assert_allclose(light(f"out.{suffix}"), light("in.exr"), atol=1e-3)


def test_alpha_is_multiplied_for_openexr_and_divided_for_png():
    Image.fromarray(np.full((8, 8, 4), [200, 100, 50, 51], np.uint8)).save("in.png")
    succeeds("denoise", "in.png", "out.exr")
    expected = [*(transfer.srgb(np.array([200, 100, 50]) / 255) * 0.2), 0.2]
    channels = hdrcodec.read("out.exr").parts[0].channels
    np.testing.assert_allclose([channels[name][0, 0] for name in "RGBA"], expected, rtol=1e-4)
    succeeds("denoise", "out.exr", "back.png")
    assert np.array_equal(np.rint(pixels("back.png") / 257), pixels("in.png"))


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (("denoise", "absent.png"), 1, "absent.png: no such file"),
        (("denoise", "scene.exr", "out.gif"), 1, "out.gif: the suffix"),
        (("enhance", "scene.exr", "coded.jpg"), 1, "--force"),
        (("tonemap", "scene.exr", "--layer", "sky"), 1, "choose from"),
        (("tonemap", "scene.exr", "--contrast", "9"), 2, "from 0 to 4"),
    ],
)
def test_mistakes_are_named(arguments, status, cause):
    assert cause in fails(*arguments, status=status)


def test_a_layer_of_data_is_not_filtered_in_silence():
    hdrcodec.write("depth.exr", Picture([Part({"Z": photo()[..., 0].astype(np.float32)})]))
    assert "Z was filtered, though it is data" in succeeds("denoise", "depth.exr", "a.exr").stderr
    assert "data" not in succeeds("denoise", "depth.exr", "b.exr", "--layer", "Z").stderr


def test_a_filter_s_wrong_line_names_what_is_wrong():
    assert "named output" in fails("tonemap", "scene.exr", "-")
    line = fails("tonemap", "scene.exr", "--method", "paper", "--compression", 0.3, status=2)
    assert "no --compression" in line


@pytest.mark.parametrize("scale", [1e-60, 1, 1e60])
def test_doubles_beyond_the_output_s_range_get_a_note(scale):
    np.save("in.npy", photo() * (scale / 7))
    assert ("beyond its range" in succeeds("denoise", "in.npy", "out.pfm").stderr) == (scale != 1)
