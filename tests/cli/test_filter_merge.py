import re

import numpy as np
import pytest
from cli.running import fails, in_process, succeeds
from PIL import Image
from PIL.TiffImagePlugin import IFDRational

import hdrcodec

NAMES = ("dark.jpg", "mid.jpg", "bright.jpg")
SCENE = np.exp2(np.linspace(-7, 1.5, 160) + np.linspace(-0.3, 0.3, 48)[:, None])
# Each is two stops above the last: first by aperture, then by shutter and sensitivity together.
SETTINGS = ((100, 8, 100), (100, 4, 100), (50, 4, 200))


@pytest.fixture(autouse=True)
def bracket(folder):
    for name, stops, (speed, aperture, iso) in zip(NAMES, (-2, 0, 2), SETTINGS, strict=True):
        image = Image.fromarray(np.rint(255 * (SCENE * 2**stops).clip(0, 1) ** 0.5).astype(np.uint8))
        exif = Image.Exif()
        exif[34665] = {33434: IFDRational(1, speed), 33437: IFDRational(aperture), 34855: iso}
        image.convert("RGB").save(name, quality=98, exif=exif)
        image.save(name.replace("jpg", "png"))


def check(path):
    errors = np.log2(np.atleast_3d(hdrcodec.read(path).to_array())[..., 0].astype(float) / SCENE)
    assert abs(errors.mean()) < 0.3
    assert errors.std() < 0.03


@pytest.mark.parametrize("output", ["out.exr", "out.hdr"])
def test_exif_gives_the_exposures(output):
    assert "(+2, -2, +0 EV)" in succeeds("merge", output, NAMES[2], *NAMES[:2]).stdout
    check(output)


@pytest.mark.parametrize(
    ("speeds", "cause"),
    [
        ((None, None, None), "Exif does not tell the exposures apart"),
        ((60, 60, 60), "Exif does not tell the exposures apart"),
        ((15, 240, 60), "do not match Exif"),
        ((240, 60, 60), "do not match Exif"),
        ((240, 60, 1), "do not match Exif"),
    ],
)
def test_the_pictures_stand_in_for_missing_or_wrong_exif(capsys, speeds, cause):
    for name, stops, speed in zip(NAMES, (-2, 0, 2), speeds, strict=True):
        signal = 1.055 * (SCENE * 2**stops).clip(0.0031, 1) ** (1 / 2.4) - 0.055
        exif = Image.Exif()
        if speed:
            exif[34665] = {33434: IFDRational(1, speed)}
        Image.fromarray(np.rint(255 * signal).astype(np.uint8)).save(name, quality=98, exif=exif)
    status, _, errors = in_process(capsys, "merge out.exr bright.jpg dark.jpg mid.jpg -q")
    (note,) = errors.splitlines()
    assert status == 0 and cause in note and "assuming the sRGB curve" in note
    np.testing.assert_allclose(np.float64(re.findall(r"[+-][\d.]+", note)), [2, -2, 0], atol=0.15)
    assert np.median(hdrcodec.read("out.exr").to_array().squeeze() / SCENE) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("flag", ["--ev -2 0 +2", "--ev -2,0,2", "--ev=-2,0,2", "--ev -6/3 0 2.0"])
def test_stops_may_be_negative(flag):
    succeeds("merge", "out.exr", "dark.png", "mid.png", "bright.png", *flag.split())
    check("out.exr")


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("out.exr dark.jpg mid.png", 1, "mid.png: is 160 x 48 grey"),
        ("out.exr dark.jpg absent.jpg", 1, "absent.jpg: no such file"),
        ("out.exr mid.jpg mid.jpg", 1, "same exposure"),
        ("out.exr dark.jpg mid.jpg --ev 0", 2, "1 value for 2"),
        ("out.exr dark.jpg mid.jpg --ev 2 0", 1, "darker"),
        ("out.exr dark.jpg", 2, "EXPOSURE"),
        ("--ev -2 0 out.exr dark.jpg mid.jpg", 2, "after the files"),
        ("out.png mid.jpg bright.jpg", 1, "cannot hold a radiance map"),
        ("dark.jpg mid.jpg bright.jpg --force", 1, "dark.jpg: is not an earlier merge"),
        ("coded.jpg mid.jpg bright.jpg --force", 1, "coded.jpg: is not an earlier merge"),
        ("out.exr mid.jpg mid.jpg --ev 0 2", 1, "is the same picture as mid.jpg"),
        ("scene.exr dark.jpg scene.exr --force", 1, "would replace the source"),
    ],
)
def test_mistakes_are_named(arguments, status, cause):
    assert cause in fails("merge", *arguments.split(), status=status)


@pytest.fixture
def hand_held():
    """Three exposures of random blobs. The bright one is 5 pixels to the side."""
    blobs = Image.fromarray(np.random.default_rng(0).random((20, 30), np.float32)).resize((150, 100))
    light = np.exp2(4 * np.asarray(blobs) - 6)
    for name, left, time in (("a", 0, 0.25), ("b", 0, 1), ("c", 5, 4)):
        Image.fromarray(np.uint8(255 * (light[:, left : left + 140] * time).clip(0, 1) ** 0.5)).save(
            f"{name}.png"
        )
    return light[:, :140]


@pytest.mark.parametrize(
    ("flags", "is_sharp"), [("", True), ("--no-deghost", True), ("--no-align --no-deghost", False)]
)
def test_a_hand_held_bracket_is_aligned(hand_held, capsys, flags, is_sharp):
    status, _, errors = in_process(capsys, f"merge out.exr c.png a.png b.png --ev 2 -2 0 -q {flags}")
    assert (status, errors) == (0, "")
    stops = np.log2(np.atleast_3d(hdrcodec.read("out.exr").to_array())[..., 0] / hand_held)
    assert (stops.std() < 0.05) == is_sharp


def test_a_file_that_cannot_be_aligned_is_named(hand_held, capsys):
    Image.open("c.png").rotate(180).save("c.png")
    status, _, errors = in_process(capsys, "merge out.exr a.png c.png b.png --ev -2 2 0 -q")
    (line,) = errors.splitlines()
    assert status == 0 and "c.png: could not be aligned" in line


@pytest.mark.parametrize("flags", [(), ("--ev=-2,0,2",)])
def test_another_scene_is_refused(hand_held, flags):
    blobs = Image.fromarray(np.random.default_rng(1).random((20, 30), np.float32)).resize((140, 100))
    Image.fromarray(np.uint8(255 * np.exp2(4 * np.asarray(blobs) - 4).clip(0, 1) ** 0.5)).save("c.png")
    line = fails("merge", "out.exr", "a.png", "b.png", "c.png", *flags)
    assert line.startswith("c.png: shows another scene than b.png")


def test_a_frame_of_noise_is_not_another_scene(hand_held):
    Image.fromarray(np.random.default_rng(1).integers(0, 4, (100, 140), np.uint8)).save("a.png")
    assert "a.png: could not be aligned" in succeeds("merge", "out.exr", "a.png", "b.png", "--ev=-9,0").stderr


def test_a_frame_that_is_nearly_all_clipped_is_not_another_scene(hand_held):
    white = np.full((100, 140), 255, np.uint8)
    white[40:46, 60:70] = 250
    Image.fromarray(white).save("c.png")
    succeeds("merge", "out.exr", "b.png", "c.png", "--ev=0,9")


def test_a_jpeg_output_is_an_archive_of_the_openexr_output():
    succeeds("merge", "out.exr", *NAMES)
    succeeds("merge", "out.jpg", *NAMES)
    succeeds("decode", "out.jpg", "back/")
    merged, restored = (hdrcodec.read(name).to_array() for name in ("out.exr", "back/out.exr"))
    assert restored.dtype == merged.dtype and np.array_equal(restored, merged)
    assert Image.open("out.jpg").getexif().get_ifd(34665)[33437] == 4
    assert "--force replaces it" in fails("merge", "out.jpg", *NAMES)
    assert "would replace the source" in fails("merge", "out.jpg", "out.jpg", "mid.jpg", "--force")
    assert "holds a master" in fails("tonemap", "out.exr", "out.jpg", "--force")
    succeeds("merge", "out.jpg", *NAMES[:2], "--force")


def test_linear_files_do_not_mix_with_a_camera_s():
    hdrcodec.write("mid.exr", hdrcodec.Picture.from_array(SCENE.clip(0, 1).astype(np.float32)))
    line = fails("merge", "out.exr", "dark.png", "mid.exr", "bright.png", "--ev=-2,0,2")
    assert line.startswith("dark.png: stores light by another curve than mid.exr")


def test_shutter_times_given_as_stops_get_a_note():
    assert "not shutter times" in succeeds("merge", "out.exr", *NAMES, "--ev=1/250,1/60,1/15").stderr
