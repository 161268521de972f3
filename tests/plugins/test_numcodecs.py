import io
import json
import pickle
from pathlib import Path

import numcodecs
import numpy as np
import pytest
from pictures import DTYPES, random_bits, same_bits, scene
from PIL import Image

import hdrcodec
from hdrcodec import Picture
from hdrcodec.plugins.numcodecs import HdrCodec

CODEC = HdrCodec(effort=1)
IMAGE = scene(24, 32)
STORED = Path(__file__).parent / "chunks"


def read_as_documented(data):
    """The rule in docs/plugins.md, with nothing from the plugins."""
    parts = hdrcodec.decode_picture(data).parts
    if "chunk/layout" not in parts[0].metadata:
        return hdrcodec.decode(data)
    layout = json.loads(parts[0].metadata["chunk/layout"])
    samples = np.concatenate([np.dstack(list(part.channels.values())).ravel() for part in parts])
    chunk = np.empty(layout["shape"], samples.dtype)
    chunk.transpose(layout["axes"]).flat = samples
    return chunk


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    ("shape", "shown"),
    [
        ((), (1, 1)),
        ((1, 1, 1), (1, 1)),
        ((1000,), (16, 62)),
        ((1000, 3), (16, 62)),
        ((20, 30), (30, 20)),
        ((1, 20, 30), (30, 20)),
        ((20, 30, 1), (30, 20)),
        ((1, 20, 30, 3), (30, 20)),
        ((1, 3, 1, 20, 30), (30, 20)),
        ((2, 3, 20, 30), (30, 40)),
        ((5, 20, 30), (30, 100)),
        ((2, 20, 30, 4), (30, 40)),
        ((48, 50, 6), (50, 48)),
        ((70_001,), (256, 273)),
        ((2, 65_501), (256, 511)),
        ((65_501, 5), (5, 65_500)),
    ],
)
def test_any_shape_returns_and_is_a_jpeg(shape, shown, order):
    chunk = np.asarray(random_bits(shape, "uint8" if np.prod(shape) > 50_000 else "float16"), order=order)
    data = CODEC.encode(chunk)
    restored = CODEC.decode(data)
    assert same_bits(restored, chunk) and restored.tobytes("A") == chunk.tobytes("A")
    assert same_bits(read_as_documented(data), chunk)
    assert Image.open(io.BytesIO(data)).size == shown


@pytest.mark.parametrize("dtype", [*DTYPES, ">f2", ">f8", ">u2"])
@pytest.mark.parametrize("shape", [(9, 11, 3), (101,)])
def test_types_and_strides(dtype, shape):
    chunk = random_bits(shape, dtype)
    for view in (chunk, chunk[::-2]):
        assert same_bits(CODEC.decode(CODEC.encode(view)), view)


@pytest.mark.parametrize("kind", [bytes, bytearray, memoryview])
def test_plain_buffers(kind):
    text = b"any bytes at all " * 9
    assert bytes(CODEC.decode(kind(CODEC.encode(kind(text))))) == text
    assert CODEC.decode(CODEC.encode(text), out=np.empty(9, "S17")).tobytes() == text


def test_an_image_is_stored_as_encode_stores_it():
    assert HdrCodec(quality=50).encode(IMAGE) == hdrcodec.encode(IMAGE, quality=50)
    assert same_bits(CODEC.decode(hdrcodec.encode(IMAGE, gain_map=True)), IMAGE)


@pytest.mark.parametrize(
    ("name", "shape", "dtype", "order"),
    [("planar", (1, 3, 5, 7), "<f2", "C"), ("folded", (101,), ">u2", "C"), ("fortran", (6, 9), "<f4", "F")],
)
def test_chunks_of_the_first_release_still_decode(name, shape, dtype, order):
    expected = np.arange(np.prod(shape)).reshape(shape).astype(dtype, order)
    chunk = CODEC.decode((STORED / f"{name}.jpg").read_bytes())
    assert same_bits(chunk, expected) and chunk.tobytes("A") == expected.tobytes("A")


@pytest.mark.parametrize("dtype", ["int64", "bool", "complex64", "datetime64[s]", "U3", "object", "f2,f2"])
def test_other_types_are_refused(dtype):
    with pytest.raises(hdrcodec.OptionError, match=r"not supported; use uint8"):
        CODEC.encode(np.zeros((8, 8), dtype))


def test_an_empty_chunk_is_refused():
    with pytest.raises(hdrcodec.OptionError, match="at least one sample"):
        CODEC.encode(np.zeros((0, 8)))


@pytest.mark.parametrize(
    "layout",
    [
        b"\xff",
        b"[]",
        b'{"shape":[5],"axes":[0],"order":"C"}',
        b'{"shape":[-1],"axes":[0],"order":"C"}',
        b'{"shape":[4,4],"axes":[0,0],"order":"C"}',
        b'{"shape":[16],"axes":[0],"order":"K"}',
    ],
)
def test_a_bad_layout_is_damage(layout):
    picture = Picture.from_array(np.zeros((4, 4)))
    picture.parts[0].metadata["chunk/layout"] = layout
    with pytest.raises(hdrcodec.DamagedError, match="layout"):
        CODEC.decode(hdrcodec.encode(picture))


@pytest.mark.parametrize("order", "CF")
def test_out_is_filled_and_returned(order):
    chunk = np.asarray(IMAGE, order=order)
    data = CODEC.encode(chunk)
    half = IMAGE.dtype
    for out in (
        np.zeros(IMAGE.shape, half),
        np.zeros(IMAGE.shape, half, "F"),
        np.zeros((1, *IMAGE.shape), ">f2"),
        np.zeros((50, 32, 3), half)[1:49:2],
    ):
        assert CODEC.decode(data, out=out) is out and np.array_equal(out.squeeze(), IMAGE)
    for out in (bytearray(IMAGE.nbytes), memoryview(bytearray(IMAGE.nbytes)), np.zeros(IMAGE.size, half)):
        assert CODEC.decode(data, out=out) is out and bytes(out) == chunk.tobytes("A")


@pytest.mark.parametrize(
    "out",
    [
        bytes(IMAGE.nbytes),
        bytearray(7),
        np.zeros(IMAGE.shape, "uint16"),
        np.zeros(IMAGE.shape, "float32"),
        np.zeros(2 * IMAGE.size, "float16")[::2],
    ],
    ids=["read-only", "short", "other type", "wider", "scattered"],
)
def test_an_unfit_out_is_refused(out):
    with pytest.raises(hdrcodec.OptionError, match="out is"):
        CODEC.decode(CODEC.encode(IMAGE), out=out)


def test_the_configuration_round_trips():
    codec = HdrCodec(quality=np.int64(70), effort=3, max_error=np.float32(0.25))
    config = json.loads(json.dumps(codec.get_config()))
    assert config == {"id": "hdrcodec", "quality": 70, "effort": 3, "max_error": 0.25}
    assert numcodecs.get_codec(config) == pickle.loads(pickle.dumps(codec)) == codec != CODEC
    assert numcodecs.get_codec({"id": "hdrcodec"}) == HdrCodec()


@pytest.mark.parametrize("settings", [{"quality": 0}, {"effort": 1.5}, {"max_error": "1%"}])
def test_bad_settings_are_refused_at_once(settings):
    with pytest.raises(hdrcodec.OptionError, match=next(iter(settings))):
        HdrCodec(**settings)


@pytest.mark.parametrize("shape", [(48, 48, 6), (3, 48, 96), (6, 48, 48), (13_824,)])
def test_a_bound_holds_and_saves_space(shape):
    chunk = scene(48, 48, "float32", 6).reshape(shape)
    data = HdrCodec(max_error=0.01).encode(chunk)
    assert np.abs(CODEC.decode(data).astype(float) / chunk - 1).max() <= 0.01
    assert len(data) < 0.6 * len(CODEC.encode(chunk))
