"""A master can hold any bytes under any key. Writers refuse those that would spoil their file."""

import io

import numpy as np
import pytest

import hdrcodec
from hdrcodec import Picture

IMAGE = np.arange(18, dtype=np.uint8).reshape(2, 3, 3)


def written(name, key, value):
    picture = Picture.from_array(IMAGE)
    picture.parts[0].metadata[key] = value
    file = io.BytesIO()
    notes = hdrcodec.write(file, picture, format=name, allow_loss=True)
    return hdrcodec.read(file.getvalue()), notes


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("hdr", "hdr/header", b"no\0text\n\n"),
        ("hdr", "hdr/header", b"#?RADIANCE\n"),
        ("hdr", "hdr/header", b"#?RADIANCE\n\n-Y 1 +X 1\n"),
        ("hdr", "hdr/header", b"#?RADIANCE\nFORMAT=other\n\n"),
        ("hdr", "hdr/resolution", b"-Y 2 +Y 3\n"),
        pytest.param("jpg", "jpg/comment", bytes(65534), id="long comment"),
        ("pfm", "pfm/scale", b"one"),
        ("pfm", "pfm/comments", b"1 1 -1\n"),
        ("png", "png/IHDR", b"\x08\2\0"),
        ("png", "png/IHDR", b"\0\0"),
        ("png", "png/order", b""),
        ("png", "png/order", b"\xff IDAT"),
        ("png", "png/order", b"png/IHDR IDAT"),
        ("png", "png/order", b"icc icc IDAT"),
        ("tif", "tif/depth", b"\xff" * 8),
        ("tif", "tif/65536", b"\1\0"),
        ("tif", "tif/322", b"\3\x10\0"),
        ("tif", "tif/34665", b"\4\1\0\0\0"),
    ],
)
def test_a_malformed_value_is_refused_by_its_key(name, key, value):
    with pytest.raises(hdrcodec.OptionError, match=f"{key} is malformed"):
        written(name, key, value)
    assert np.array_equal(written("npy", key, value)[0].to_array(), IMAGE)


@pytest.mark.parametrize("name", ["npy", "png", "tif", "exr", "hdr"])
@pytest.mark.parametrize(
    ("key", "value"),
    [("orientation", b""), ("orientation", b"\x09"), ("cicp", b"\1"), ("chromaticities", bytes(31))],
)
def test_a_malformed_shared_value_is_left_out_with_a_note(name, key, value):
    picture, notes = written(name, key, value)
    assert any(note.endswith(f"does not carry the malformed metadata {key}") for note in notes)
    assert key not in picture.parts[0].metadata
    assert np.array_equal(picture.to_array(), IMAGE)


def test_a_png_chunk_that_the_order_leaves_out_is_still_written():
    assert written("png", "png/tEXt", b"a\0b")[0].parts[0].metadata["png/tEXt"] == b"a\0b"
