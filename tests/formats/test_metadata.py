"""ICC, Exif, XMP and orientation, as ExifTool writes and reads them."""

import io
import json

import numpy as np
import pytest
from formats.format_checks import assert_same_bits, file_of, noise, tool, written
from PIL import Image, ImageCms, ImageOps

from hdrcodec import _formats

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
TAGS = {
    "EXIF:Make": "Pinhole",
    "EXIF:ExposureTime": 0.125,
    "EXIF:GPSLatitude": 12.5,
    "EXIF:InteropIndex": "R98",
    "EXIF:Orientation": 6,
    "XMP:Title": "Dusk",
}


@pytest.mark.parametrize("source", ["tif", "png", "jpg"])
def test_survives_in_every_format_that_has_room(tmp_path, source):
    path = tmp_path / f"source.{source}"
    path.write_bytes(file_of(noise((6, 8, 3), "u1"), source, icc=PROFILE))
    tool("exiftool", "-n", *(f"-{tag}={value}" for tag, value in TAGS.items()), path)
    picture = _formats.read(path)
    assert picture.parts[0].metadata.keys() & _formats.read(written(picture, "exr")).parts[
        0
    ].metadata.keys() >= {"icc", "exif", "xmp", "orientation"}
    assert picture.parts[0].metadata["orientation"] == b"\6"
    targets = [tmp_path / f"target.{suffix}" for suffix in ("tif", "png", "jpg")]
    for target in targets:
        _formats.write(target, picture, allow_loss=True)
        assert Image.open(target).info["icc_profile"] == PROFILE
        if target.suffix[1:] == source:
            assert not [
                line for line in _formats.differences(_formats.read(target), picture) if "samples" not in line
            ]
    for found in json.loads(tool("exiftool", "-j", "-n", "-G", *targets)):
        assert {tag: found.get(tag) for tag in TAGS} == TAGS
        assert "ExifTool:Warning" not in found


@pytest.mark.parametrize("orientation", range(1, 9))
def test_pixels_are_turned_for_a_format_without_orientation(orientation):
    data = file_of(noise((3, 5, 3), "u1"), "png", orientation=bytes([orientation]))
    notes = _formats.write(target := io.BytesIO(), _formats.read(data), format="bmp")
    assert any("upright" in note for note in notes) == (orientation != 1)
    assert_same_bits(
        np.asarray(Image.open(target)), np.asarray(ImageOps.exif_transpose(Image.open(io.BytesIO(data))))
    )


@pytest.mark.parametrize(
    ("format", "key", "value", "note"),
    [
        ("pfm", "icc", PROFILE, "PFM does not carry the ICC profile"),
        ("jpg", "xmp", bytes(70_000), "JPEG does not carry the XMP data"),
        ("tif", "exif", b"corrupt", "TIFF does not carry the Exif data"),
        (
            "png",
            "chromaticities",
            np.full(8, -0.07, "<f4").tobytes(),
            "PNG does not carry the chromaticities",
        ),
        ("npy", "pfm/scale", b"-2.5", "NumPy does not carry the PFM scale 2.5"),
        ("npy", "tif/270", b"\2a\0", "NumPy does not carry the TIFF metadata"),
    ],
    ids=range(6),
)
def test_what_has_no_room_is_named(format, key, value, note):
    picture = _formats.read(file_of(noise((3, 5, 3), "u1"), "npy"))
    picture.parts[0].metadata[key] = value
    assert note in _formats.write(io.BytesIO(), picture, format=format, allow_loss=True)
