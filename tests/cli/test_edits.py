"""A JPEG that other programs have been at decodes exactly, or is refused with the reason."""

import re
from pathlib import Path

import pytest
from cli.running import fails, succeeds
from formats.format_checks import tool
from PIL import Image


def edit(command):
    tool(*command.split())
    assert Path("edited.jpg").read_bytes() != Path("coded.jpg").read_bytes()


def refusal():
    """Why `edited.jpg` is refused, on which decode and verify agree."""
    line = fails("decode", "edited.jpg")
    assert line == fails("verify", "edited.jpg")
    assert line.startswith("edited.jpg: ")
    return line.removeprefix("edited.jpg: ")


@pytest.mark.parametrize(
    "command",
    [
        "jpegtran -copy all -optimize -restart 1 -outfile edited.jpg coded.jpg",
        "jpegtran -copy all -progressive -outfile edited.jpg coded.jpg",
        "exiftool -Artist=Someone -XMP:Rating=5 -Comment=Kept -o edited.jpg coded.jpg",
        "exiftool -Orientation#=6 -o edited.jpg coded.jpg",
    ],
)
def test_edits_that_keep_the_pixels_keep_the_master(command):
    edit(command)
    succeeds("verify", "edited.jpg", "scene.exr")


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        ("jpegtran -copy all -rotate 90 -outfile edited.jpg coded.jpg", "rotated"),
        ("jpegtran -copy all -rotate 180 -outfile edited.jpg coded.jpg", "edit|re-saved"),
        ("jpegtran -copy all -grayscale -outfile edited.jpg coded.jpg", "edit|re-saved"),
        ("jpegtran -copy none -outfile edited.jpg coded.jpg", "no HDR master|stripped|removed"),
        ("convert coded.jpg -quality 60 edited.jpg", "re-saved"),
        ("convert coded.jpg -resize 50% edited.jpg", "re-saved"),
        ("jpegtran -copy all -crop 64x48+0+0 -outfile edited.jpg coded.jpg", "resized or cropped"),
        ("convert coded.jpg -strip edited.jpg", "no HDR master|stripped|removed"),
    ],
)
def test_other_edits_are_explained(command, reason):
    edit(command)
    assert re.search(reason, refusal())


@pytest.mark.parametrize(
    "change",
    [lambda image: image, lambda image: image.resize((64, 48)), lambda image: image.rotate(90, expand=True)],
    ids=["re-saved", "resized", "rotated"],
)
def test_pillow_drops_the_master(change):
    with Image.open("coded.jpg") as image:
        change(image).save("edited.jpg")
    assert re.search("no HDR master|stripped|removed", refusal())


def test_a_plain_jpeg():
    Image.new("RGB", (16, 16), "teal").save("edited.jpg")
    assert "no HDR master" in refusal()
    assert "no HDR master" in fails("info", "edited.jpg")


@pytest.mark.parametrize("length", [3, 400, 20_000, -300])
def test_truncation(length):
    Path("edited.jpg").write_bytes(Path("coded.jpg").read_bytes()[:length])
    assert "truncated" in refusal()


@pytest.mark.parametrize("offset", [20_000, -300], ids=["master", "preview"])
def test_a_flipped_bit(offset):
    data = bytearray(Path("coded.jpg").read_bytes())
    data[offset] ^= 0x10
    Path("edited.jpg").write_bytes(data)
    assert re.search("damaged|corrupt|checksum", refusal())


def test_a_damaged_master_is_not_encoded_as_a_plain_jpeg():
    edit("jpegtran -copy all -crop 64x48+0+0 -outfile edited.jpg coded.jpg")
    assert "resized" in fails("encode", "edited.jpg", "again.jpg")
