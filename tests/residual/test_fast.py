"""The fast coder: what it takes, that it gives it back, and that damage to its streams is caught."""

import numpy as np
import pytest
from pictures import DTYPES, FITTED_CODERS, chunks_of, mappings, random_bits, same_bits, scene, with_chunks

import hdrcodec
from hdrcodec import Part, Picture
from hdrcodec._container import layout
from hdrcodec._formats import differences
from hdrcodec._model.structs import CONSTANT, COPY, DIRECT, FAST_PALETTE, FAST_RATIO, PALETTE
from hdrcodec._residual import coders
from hdrcodec._residual.general import coder as general

SHAPES = [(1, 2), (1, 70), (70, 1), (2, 2), (15, 31), (16, 32), (17, 33), (129, 5), (131, 67), (3, 2051)]


@pytest.fixture(params=[1, 2], ids="effort {}".format)
def effort(request, monkeypatch):
    """An effort that uses the fast coder, without the coders that would take most small or noisy planes."""
    monkeypatch.setattr(coders, "CODERS", FITTED_CODERS)
    return request.param


def round_trip(image, **options):
    """The mappings that an array came back through."""
    data = hdrcodec.encode(image, **options)
    assert same_bits(hdrcodec.decode(data), image)
    return mappings(data)


def radiance(pixels):
    return Picture([Part(dict(zip("RGBE", np.moveaxis(pixels, 2, 0), strict=True)), rgbe=True)])


def rgbe_scene(height, width):
    light = scene(height, width, "float32")
    exponents = np.frexp(light.max(axis=2, keepdims=True))[1]
    return np.dstack([np.ldexp(light, 8 - exponents), exponents + 128]).astype(np.uint8)


@pytest.mark.parametrize("dtype", DTYPES)
def test_any_shape_and_type_comes_back(dtype, effort):
    for seed, shape in enumerate(SHAPES):
        channels = 1 + seed % 4
        for image in (scene(*shape, dtype, channels, seed), random_bits((*shape, channels), dtype, seed)):
            if image.itemsize > 2:  # Wide samples get a palette only if their values recur.
                values = np.unique(image.view(f"u{image.itemsize}"))
                few = values[:: -(-len(values) // np.clip(shape[0] * shape[1] // 16, 2, 200))]
                image = few[np.searchsorted(few, image.view(few.dtype), "right") - 1].view(dtype)
            used = round_trip(image, effort=effort)
            assert FAST_PALETTE in used or used <= {CONSTANT, COPY}, shape


@pytest.mark.parametrize("nbc", [True, False])
@pytest.mark.parametrize("dtype", ["float16", "float32"])
def test_special_and_negative_values_come_back(dtype, nbc, effort):
    rng, limits = np.random.default_rng(0), np.finfo(dtype)
    image = (scene(190, 210) - np.float16(0.25)).astype(dtype)
    special = [np.nan, -np.nan, np.inf, -np.inf, 0, -0.0, limits.smallest_subnormal, limits.max, limits.min]
    spots = rng.random(image.shape) < 0.05
    image[spots] = rng.choice(np.array(special, dtype), spots.sum())
    image[20:40, 30:70] = np.nan
    image.view(f"u{image.itemsize}")[4, :8] = 256**image.itemsize - 2  # A NaN with a payload.
    assert round_trip(image, effort=effort, nbc=nbc) == {FAST_PALETTE}


@pytest.mark.parametrize("is_shuffled", [False, True], ids=["ramp", "shuffled"])
@pytest.mark.parametrize("count", [32768, 32769, 65535, 65536])
@pytest.mark.parametrize("dtype", ["uint16", "float16", "uint32"])
def test_the_largest_palettes_come_back(dtype, count, is_shuffled, effort, monkeypatch):
    monkeypatch.setattr(general, "_WORTH_SLOWER", 0)  # A ramp has no noise, so finer levels would win.
    ranks = np.arange(370 * 370) % count
    if is_shuffled:
        np.random.default_rng(0).shuffle(ranks)
    image = (ranks * 65521).astype(dtype) if dtype == "uint32" else ranks.astype(np.uint16).view(dtype)
    assert round_trip(image.reshape(370, 370), effort=effort) == {FAST_PALETTE}


def test_one_value_more_goes_to_the_general_coder(effort):
    image = (np.arange(370 * 370) % 65537 * 65521).astype(np.uint32).reshape(370, 370)
    assert round_trip(image, effort=effort) == {DIRECT}


@pytest.mark.parametrize("rare", [0.5, 0.001])
@pytest.mark.parametrize("count", [2, 3, 17])
def test_few_values_come_back(count, rare, effort):
    rng = np.random.default_rng(count)
    ranks = rng.integers(1, count, (140, 150, 3)) * (rng.random((140, 150, 3)) < rare)
    assert round_trip(np.geomspace(1e-3, 6e4, count).astype("float16")[ranks], effort=effort) == {
        FAST_PALETTE
    }


def test_radiance_comes_back(effort):
    for seed, shape in enumerate(SHAPES[1:]):
        for pixels in (rgbe_scene(*shape), random_bits((*shape, 4), "uint8", seed).copy()):
            pixels[0, ::3] = 0
            data = hdrcodec.encode(radiance(pixels), effort=effort)
            assert differences(hdrcodec.decode_picture(data), radiance(pixels)) == [], shape
            assert {FAST_PALETTE, FAST_RATIO} <= mappings(data), shape


@pytest.mark.parametrize(
    ("options", "mapping"),
    [
        ({"effort": 1}, FAST_PALETTE),
        ({}, FAST_PALETTE),
        ({"effort": 3}, PALETTE),
        ({"max_error": 0.01}, PALETTE),
        ({"max_error": 0.01, "effort": 1}, FAST_PALETTE),
    ],
)
def test_the_effort_chooses_the_coder_and_the_file_declares_it(options, mapping):
    data = hdrcodec.encode(scene(200, 300), **options)
    assert mappings(data) == {mapping}
    assert ([b"FAST", b""] in chunks_of(data)) == (mapping == FAST_PALETTE)


def test_a_fast_plane_that_is_not_declared_is_refused():
    data = hdrcodec.encode(scene())
    with pytest.raises(hdrcodec.DamagedError):
        hdrcodec.decode(with_chunks(data, [chunk for chunk in chunks_of(data) if chunk[0] != b"FAST"]))


@pytest.mark.parametrize("portable", [False, True], ids=["default", "portable"])
@pytest.mark.parametrize("source", [scene(19, 23), radiance(rgbe_scene(19, 23))], ids=["half", "radiance"])
def test_a_damaged_byte_in_a_stream_is_caught(source, portable, effort, monkeypatch):
    """Even behind a chunk checksum that matches."""
    if portable:
        monkeypatch.setenv("HDRCODEC_PORTABLE", "1")
    data = hdrcodec.encode(source, effort=effort)
    assert FAST_PALETTE in mappings(data)
    found = chunks_of(data)
    tile = next(chunk for chunk in found if chunk[0] == layout.TILE)
    body = tile[1]
    for position in range(len(body) - int(layout.Tile.parse(body).stream_lengths.sum()), len(body)):
        tile[1] = bytearray(body)
        tile[1][position] ^= 0xFF
        with pytest.raises(hdrcodec.DamagedError):
            hdrcodec.decode_picture(with_chunks(data, found), 1)
