"""Own bases, the gain map and bounded error, through the command."""

import io
import json
import shutil
import subprocess
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from cli.running import fails, run, succeeds
from pictures import same_bits, scene
from PIL import Image

import hdrcodec


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"needs {program}")


def samples(name):
    channels = hdrcodec.read(name).parts[0].channels
    return np.stack([channels[colour] for colour in "RGB"], axis=-1)


def grade():
    light = samples("scene.exr").astype(float)
    return (255 * (light / (light + 0.5)) ** 0.5).astype(np.uint8)


def restores_scene(name):
    return same_bits(hdrcodec.decode(Path(name).read_bytes()), samples("scene.exr"))


def hdr_rendition(name):
    return imagecodecs.ultrahdr_decode(Path(name).read_bytes())[..., :3].astype(float)


@needs("cjpeg")
@pytest.mark.parametrize("flags", ["-grayscale", "-progressive -sample 1x2", "-sample 4x1 -restart 1"])
def test_an_own_jpeg_goes_in_and_comes_out_unchanged(flags):
    Image.fromarray(grade()).save("grade.ppm")
    subprocess.run(["cjpeg", *flags.split(), "-outfile", "grade.jpg", "grade.ppm"], check=True)
    succeeds("encode", "scene.exr", "out.jpg", "--base", "grade.jpg")
    succeeds("preview", "out.jpg", "plain.jpg")
    assert Path("plain.jpg").read_bytes() == Path("grade.jpg").read_bytes()
    assert restores_scene("out.jpg")


def test_a_rotated_base_keeps_its_exif_and_its_gain_map_turns_with_it():
    exif = Image.Exif()
    exif[0x112] = 6
    Image.fromarray(np.rot90(grade())).save("grade.jpg", quality=95, exif=exif)
    succeeds("encode", "scene.exr", "out.jpg", "--base", "grade.jpg", "--gain-map")
    with Image.open("out.jpg") as opened:
        assert (opened.format, opened.size, opened.getexif()[0x112]) == ("JPEG", (96, 128), 6)
    ratios = (hdr_rendition("out.jpg") / np.rot90(samples("scene.exr")))[..., 1]
    assert np.median(np.abs(ratios / np.median(ratios) - 1)) < 0.05
    assert restores_scene("out.jpg")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--base small.png", "128 x 50 pixels, and the image is 128 x 96"),
        ("--base absent.jpg", "absent.jpg"),
        ("--base grey.jpg --gain-map", "colour base"),
    ],
)
def test_an_unfit_base_writes_nothing(flags, cause):
    Image.fromarray(grade()[:50]).save("small.png")
    Image.fromarray(grade()[..., 1]).save("grey.jpg")
    assert cause in fails("encode", "scene.exr", "out.jpg", *flags.split())


def test_local_tone_mapping_changes_only_the_preview():
    succeeds("encode", "scene.exr", "out.jpg", "--tonemap", "local")
    assert json.loads(succeeds("info", "out.jpg", "--json").stdout)["tonemap"] == "local"
    local, hill = (imagecodecs.jpeg8_decode(Path(name).read_bytes()) for name in ("out.jpg", "coded.jpg"))
    assert np.abs(local.astype(int) - hill).mean() > 2
    assert restores_scene("out.jpg")


def test_a_gain_map_keeps_its_share_even_when_the_base_held_a_master():
    np.save("large.npy", scene(300, 400))
    Path("old.jpg").write_bytes(hdrcodec.encode(scene(300, 400)))
    succeeds("encode", "large.npy", "out.jpg", "--base", "old.jpg", "--gain-map")
    before, after = Path("old.jpg").read_bytes(), Path("out.jpg").read_bytes()
    assert 1.015 < len(after) / len(before) <= 1.02
    assert np.array_equal(*(Image.open(io.BytesIO(data)) for data in (before, after)))


@pytest.mark.parametrize(
    ("edit", "survives"),
    [
        pytest.param("jpegtran -copy all -outfile edited.jpg out.jpg", False, marks=needs("jpegtran")),
        pytest.param("exiftool -trailer:all= -o edited.jpg out.jpg", False, marks=needs("exiftool")),
        pytest.param("exiftool -Artist=A -XMP:Rating=3 -o edited.jpg out.jpg", True, marks=needs("exiftool")),
    ],
)
def test_the_master_outlives_the_gain_map_and_info_tells(edit, survives):
    Path("out.jpg").write_bytes(hdrcodec.encode(hdrcodec.read("scene.exr"), gain_map=True))
    subprocess.run(edit.split(), check=True, capture_output=True)
    succeeds("verify", "edited.jpg", "scene.exr")
    assert json.loads(succeeds("info", "edited.jpg", "--json").stdout)["gain_map"] == survives
    if not survives:
        succeeds("encode", "scene.exr", "edited.jpg", "--base", "edited.jpg", "--gain-map", "--force")
    assert np.array_equal(hdr_rendition("edited.jpg"), hdr_rendition("out.jpg"))


def test_the_bound_is_shown_checked_and_not_added_to():
    succeeds("encode", "scene.exr", "first.jpg", "--max-error", "1%")
    assert "within 1%" in succeeds("info", "first.jpg").stdout
    succeeds("verify", "first.jpg", "scene.exr")
    succeeds("decode", "first.jpg", "first.exr")
    original, first = samples("scene.exr"), samples("first.exr")
    assert 0.009 < np.abs(first.astype(float) / original - 1).max() <= 0.01
    succeeds("encode", "first.exr", "second.jpg", "--max-error", "0.01")
    assert same_bits(hdrcodec.decode(Path("second.jpg").read_bytes()), first)

    original[40, 50, 1] *= 1.03
    hdrcodec.write("other.exr", hdrcodec.Picture.from_array(original))
    check = run("verify", "first.jpg", "other.exr")
    assert check.returncode == 1
    assert "x=50, y=40" in check.stdout


@pytest.mark.parametrize("flags", [(), ("--lossy-channels", "A")])
def test_alpha_is_exact_unless_named_and_special_values_always(flags):
    image = scene(dtype="float32", channels=4)
    image[0, :5] = np.array([0.0, -0.0, np.inf, -np.inf, np.nan])[:, None]
    image[1] *= -1
    np.save("in.npy", image)
    succeeds("encode", "in.npy", "out.jpg", "--max-error", "2%", "--verify", *flags)
    restored = hdrcodec.decode(Path("out.jpg").read_bytes())
    assert same_bits(restored[0, :5], image[0, :5])
    assert 0.019 < np.abs(restored[1:].astype(float) / image[1:] - 1).max() <= 0.02
    assert same_bits(restored[..., 3], image[..., 3]) == (not flags)


def test_a_bound_without_its_percent_sign_is_not_taken_for_100_percent():
    assert "such as 1%" in fails("encode", "scene.exr", "out.jpg", "--max-error", "1", status=2)
