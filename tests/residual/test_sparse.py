"""The sparse coder: any words come back, and it takes the planes that it suits."""

import numpy as np
import pytest
from pictures import mappings, random_bits, same_bits, scene

import hdrcodec
from hdrcodec._model.picture import join_channels
from hdrcodec._model.structs import DEFLATED, FAST_PALETTE, SPARSE
from hdrcodec._residual import coders
from hdrcodec._residual.interface import WordPlane
from hdrcodec._residual.sparse import coder as sparse


def on_black(image):
    y, x = np.ogrid[: image.shape[0], : image.shape[1]]
    is_inside = np.hypot(y / len(y) - 0.5, x / x.size - 0.5) < 0.2
    return np.where(is_inside[..., None], image, image.dtype.type(0))


def round_trip(image, **options):
    data = hdrcodec.encode(image, **options)
    assert same_bits(hdrcodec.decode(data), image)
    return data


@pytest.mark.parametrize("dtype", ["uint8", "int16", "float16", "uint32", "float32", "float64"])
@pytest.mark.parametrize("shape", [(1, 9, 2), (140, 1, 1), (2, 2, 4), (17, 33, 3), (130, 300, 2)])
def test_any_words_come_back_with_either_kernels(monkeypatch, dtype, shape):
    monkeypatch.setattr(WordPlane, "busy_share", 0)
    wild = random_bits(shape, dtype)
    few = wild.ravel()[random_bits(shape, "uint8") % min(wild.size, 200)]
    for image in wild, few, np.where(random_bits(shape, "uint8") < 30, wild, wild[:1, :1]):
        data = round_trip(image, threads=2)
        with monkeypatch.context() as portable:
            portable.setenv("HDRCODEC_PORTABLE", "1")
            assert round_trip(image, threads=1) == data
    assert SPARSE in mappings(round_trip(wild))


@pytest.mark.parametrize("dtype", ["float16", "float32"])
def test_an_object_on_black_is_sparse_and_no_larger_for_it(monkeypatch, dtype):
    image = on_black(scene(150, 200, dtype))
    data = round_trip(image)
    assert mappings(data) == {SPARSE}
    assert b"RUNS" in data
    others = [make for make in coders.CODERS if make.__module__ != sparse.__name__]
    monkeypatch.setattr(coders, "CODERS", others)
    assert len(data) <= len(hdrcodec.encode(image))


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
def test_a_small_busy_plane_of_noise_gives_a_few_bytes_for_speed(monkeypatch, dtype):
    image = random_bits((90, 100, 2), dtype).copy()
    image[:, :20], image[40:, 50:], image[5, 60:] = 0, 1, 2
    data = round_trip(image)
    with monkeypatch.context() as portable:
        portable.setenv("HDRCODEC_PORTABLE", "1")
        assert round_trip(image) == data
    monkeypatch.setattr(sparse, "_NOISY_SAMPLES", 0)
    adaptive = round_trip(image)
    assert len(data) < 1.1 * len(adaptive)
    assert data != adaptive or dtype == "uint8"  # So few values recur that they are worth recalling.


def test_a_full_picture_needs_no_newer_release():
    data = round_trip(scene(150, 200))
    assert mappings(data) == {FAST_PALETTE}
    assert b"RUNS" not in data


def test_the_highest_effort_takes_it_where_it_is_smaller():
    ids = random_bits((9, 11), "uint32").repeat(13, axis=0).repeat(17, axis=1)
    y, x = np.ogrid[:100, :150]
    assert mappings(round_trip(ids[y + x // 9, x + y // 3, None], effort=3)) == {SPARSE}
    assert SPARSE not in mappings(round_trip(scene(100, 150, "float32"), effort=3))


def test_a_large_flat_pattern_that_repeats_is_deflated():
    stamp = np.pad(random_bits((12, 12), "float32"), ((0, 4), (0, 68)))
    assert mappings(round_trip(np.tile(stamp, (16, 12))[..., None])) == {DEFLATED}


def test_the_layers_of_a_large_render_come_back_apart_and_join_without_a_copy():
    images = [np.full((300, 401, 3), index, np.float32) for index in range(5)]
    parts = [
        hdrcodec.Part(dict(zip("RGB", np.moveaxis(each, 2, 0), strict=True)), str(each.max()))
        for each in images
    ]
    for part, image in zip(
        hdrcodec.decode_picture(hdrcodec.encode(hdrcodec.Picture(parts))).parts, images, strict=True
    ):
        joined = join_channels(list(part.channels.values()))
        assert same_bits(joined, image)
        assert joined.flags.writeable
        assert np.shares_memory(joined, part.channels["R"])
