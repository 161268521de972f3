"""Arbitrary shapes, types, bit patterns and options round-trip, and the two decoders agree."""

from unittest import mock

import numpy as np
import pytest
from conformance import decoded
from generator.sources import canonical
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pictures import DTYPES, FITTED_CODERS, random_bits, same_bits, scene

import hdrcodec
from hdrcodec import Part, Picture
from hdrcodec._formats import differences
from hdrcodec._residual import coders, grouping

SEEDED = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
SHAPES = st.tuples(st.integers(1, 20), st.integers(1, 20)) | st.sampled_from([(1, 150), (150, 1), (131, 3)])
OPTIONS = st.fixed_dictionaries(
    {
        "quality": st.integers(1, 100),
        "effort": st.integers(1, 3),
        "nbc": st.booleans(),
        "gain_map": st.booleans(),
        "threads": st.integers(1, 3),
    }
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@st.composite
def planes(draw, shape, dtype):
    """Smooth, noisy or nearly flat, perhaps with some bits cleared throughout."""
    unsigned, seed = f"u{np.dtype(dtype).itemsize}", st.integers(0, 1000)
    plane = draw(
        seed.map(lambda seed: scene(*shape, dtype, 1, seed)[..., 0])
        | seed.map(lambda seed: random_bits(shape, dtype, seed))
        | arrays(unsigned, shape)
        | arrays(dtype, shape)
    ).view(unsigned)
    cleared = draw(st.just(0) | st.integers(0, 8 * plane.itemsize - 1))
    return (plane >> cleared << cleared).view(dtype)


@st.composite
def images(draw):
    dtype, shape = draw(st.sampled_from(DTYPES)), draw(SHAPES)
    image = np.dstack(draw(st.lists(planes(shape, dtype), min_size=1, max_size=5)))
    if draw(st.booleans()):
        image = image.byteswap().view(image.dtype.newbyteorder())
    return draw(st.sampled_from([image, image[..., 0], image[::-1, ::-1], image.swapaxes(0, 1)]))


@st.composite
def parts(draw):
    shape, metadata = draw(SHAPES), draw(st.dictionaries(st.text(max_size=4), st.binary(), max_size=2))
    if orientation := draw(st.integers(0, 8)):
        metadata["orientation"] = bytes([orientation])
    if draw(st.booleans()):
        return Part({name: draw(planes(shape, "uint8")) for name in "RGBE"}, rgbe=True, metadata=metadata)
    plane = st.tuples(st.just(shape) | SHAPES, st.sampled_from(DTYPES)).flatmap(lambda kind: planes(*kind))
    channels = st.dictionaries(st.sampled_from("RGBAYZ") | st.text(max_size=4), plane, min_size=1, max_size=5)
    return Part(draw(channels), draw(st.text(max_size=4)), metadata=metadata)


def encoded(image, options, small_tiles, predict):
    """Pictures this small would otherwise have one tile, and mostly deflated planes."""
    with (
        mock.patch.object(grouping, "_TILE_WIDTH", 16 if small_tiles else grouping._TILE_WIDTH),
        mock.patch.object(coders, "CODERS", FITTED_CODERS if predict else coders.CODERS),
    ):
        return hdrcodec.encode(image, **options)


@settings(SEEDED, max_examples=60)
@given(images(), OPTIONS, st.booleans(), st.booleans())
def test_arrays(folder, image, options, small_tiles, predict):
    data = encoded(image, options, small_tiles, predict)
    assert same_bits(hdrcodec.decode(data), image)
    assert decoded("reference", data, folder) == canonical(np.moveaxis(np.atleast_3d(image), 2, 0))


@settings(SEEDED, max_examples=40)
@given(st.lists(parts(), min_size=1, max_size=2), OPTIONS, st.booleans(), st.booleans())
def test_pictures(folder, parts, options, small_tiles, predict):
    data = encoded(Picture(parts), options, small_tiles, predict)
    assert differences(hdrcodec.decode_picture(data), Picture(parts)) == []
    channels = [plane for part in parts for plane in part.channels.values()]
    assert decoded("reference", data, folder) == canonical(channels)


@settings(SEEDED, max_examples=25)
@given(
    st.tuples(SHAPES, st.sampled_from(DTYPES[3:])).flatmap(lambda kind: planes(*kind)),
    st.floats(1e-6, 0.5),
    OPTIONS,
)
def test_bounded_error(folder, plane, max_error, options):
    data = hdrcodec.encode(plane, max_error=max_error, **options)
    back, finite = hdrcodec.decode(data), np.isfinite(plane)
    assert same_bits(back[~finite], plane[~finite])
    before, after = plane[finite].astype(np.longdouble), back[finite].astype(np.longdouble)
    assert (np.abs(after - before) <= max_error * np.abs(before)).all()
    assert decoded("reference", data, folder) == canonical([back])


@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (5, 1), (1, 5, 3), (5, 1, 3)])
def test_a_turned_picture_with_a_side_of_one(shape):
    picture = Picture.from_array(random_bits(shape, "float16"))
    for orientation in range(1, 9):
        picture.parts[0].metadata["orientation"] = bytes([orientation])
        assert same_bits(hdrcodec.decode(hdrcodec.encode(picture)), picture.to_array())
