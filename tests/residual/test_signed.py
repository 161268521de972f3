"""Signed integers: coding, bounds, previews and conversion."""

import io

import numpy as np
import pytest
from PIL import Image

import hdrcodec
from hdrcodec import Picture

TYPES = ["int8", "int16", "int32"]


def terrain(dtype, height=None):
    y, x = np.mgrid[:96, :128]
    height = height or np.iinfo(dtype).max * 0.9
    noise = np.random.default_rng(0).normal(0, 0.004, y.shape)
    return np.rint((np.sin(x / 17) * np.cos(y / 23) + noise) * height).astype(dtype)


@pytest.mark.parametrize("effort", [1, 2, 3])
@pytest.mark.parametrize("dtype", [*TYPES, ">i2"])
def test_every_sample_returns(dtype, effort):
    image = np.stack([terrain(dtype), terrain(dtype, 100), terrain(dtype) // 8 * 8], axis=-1).astype(dtype)
    image[0, :2, 0] = np.iinfo(dtype).min, np.iinfo(dtype).max
    data = hdrcodec.encode(image, effort=effort)
    np.testing.assert_array_equal(hdrcodec.decode(data), image, strict=True)
    assert b"SIGN" in data


@pytest.mark.parametrize("effort", [1, 3])
@pytest.mark.parametrize(("dtype", "height"), [("int16", 3000), ("int32", 3000), ("int32", 10**7)])
def test_crossing_zero_costs_no_more_than_staying_above_it(dtype, height, effort):
    image = terrain(dtype, height)
    raised = (image - image.min()).astype(f"u{dtype}")
    assert len(hdrcodec.encode(image, effort=effort)) < 1.05 * len(hdrcodec.encode(raised, effort=effort))


@pytest.mark.parametrize("dtype", TYPES)
def test_a_bound_holds_to_the_ends_of_the_range(dtype):
    image = terrain(dtype)
    image[0, :3] = np.iinfo(dtype).min, np.iinfo(dtype).max, 0
    found = hdrcodec.decode(hdrcodec.encode(image, max_error=0.05))
    assert (np.abs(found - image.astype(float)) <= 0.05 * np.abs(image.astype(float))).all()
    assert len(np.unique(found)) < len(np.unique(image)) / 2
    np.testing.assert_array_equal(hdrcodec.decode(hdrcodec.encode(found, max_error=0.05)), found)


def test_the_preview_shows_depths_despite_missing_data():
    image = terrain("int16", 2000) - 3000
    image[:8] = -32768
    shown = np.asarray(Image.open(io.BytesIO(hdrcodec.encode(image))).convert("L"))[8:]
    assert np.ptp(shown) > 150
    assert np.corrcoef(shown.ravel(), image[8:].ravel())[0, 1] > 0.9


@pytest.mark.parametrize(
    ("dtype", "value", "name", "is_exact"),
    [
        ("int16", -5, "png", False),
        ("int8", -5, "png", False),
        ("int16", 5, "png", True),
        ("int16", 5, "bmp", False),
        ("int16", -32768, "exr", True),
        ("int32", 2**24 + 1, "pfm", False),
        ("int32", 2**31 - 1, "exr", False),
        ("int32", -(2**31), "tif", True),
    ],
)
def test_a_conversion_keeps_the_values_or_is_refused(dtype, value, name, is_exact):
    picture, file = Picture.from_array(np.full((2, 3), value, dtype)), io.BytesIO()
    if is_exact:
        hdrcodec.write(file, picture, format=name)
        assert (hdrcodec.read(file.getvalue()).to_array() == value).all()
    else:
        with pytest.raises(hdrcodec.OptionError, match="would lose"):
            hdrcodec.write(file, picture, format=name)
