"""Arrays with filters, against Zarr's default codec.

`filtered.zip` holds the arrays of `RELEASED` as release 1.1.0 wrote them, each made by `create` from `ramp`.
"""

import pickle
import warnings
import zipfile
from pathlib import Path

import numcodecs
import numpy as np
import pytest
import zarr
from pictures import same_bits

import hdrcodec
from hdrcodec.plugins import numcodecs as format_2
from hdrcodec.plugins.zarr import HdrCodec

pytestmark = pytest.mark.filterwarnings("ignore:Numcodecs codecs are not", "error::hdrcodec.HdrCodecWarning")

KINDS = ["format 2", "format 3", "sharded"]
SCALED = {"id": "fixedscaleoffset", "offset": 60, "scale": 100, "dtype": "<f4"}
FILTERS = {
    "bitround": ("<f4", {"id": "bitround", "keepbits": 10}),
    "bitround half": ("<f2", {"id": "bitround", "keepbits": 6}),
    "bitround double": ("<f8", {"id": "bitround", "keepbits": 42}),
    "bitround fine": ("<f4", {"id": "bitround", "keepbits": 20}),
    "bitround all": ("<f4", {"id": "bitround", "keepbits": 23}),
    "delta": ("<f4", {"id": "delta", "dtype": "<f4"}),
    "delta narrow": ("<i4", {"id": "delta", "dtype": "<i4", "astype": "<i2"}),
    "delta of bits": ("<f4", {"id": "delta", "dtype": "<i4"}),
    "scaled": ("<f4", SCALED),
    "scaled narrow": ("<f4", SCALED | {"astype": "<i2"}),
    "astype": ("<f8", {"id": "astype", "encode_dtype": "<f4", "decode_dtype": "<f8"}),
    "quantize": ("<f4", {"id": "quantize", "digits": 1, "dtype": "<f4"}),
    "chain": ("<f4", SCALED | {"astype": "<i2"}, {"id": "delta", "dtype": "<i2"}),
    "rounded delta": ("<f4", {"id": "bitround", "keepbits": 10}, {"id": "delta", "dtype": "<f4"}),
}
RIGHT = ["bitround", "bitround half", "bitround all", "delta", "delta narrow", "scaled narrow", "chain"]
RELEASED = [
    *((kind, name, 0, "right") for kind in KINDS for name in RIGHT),
    *((kind, name, 0.01, "lost") for kind in KINDS for name in ("bitround", "delta")),
    *((kind, "scaled", 0.01, "near") for kind in KINDS),
    *((kind, name, 0.01, "bounded") for kind in KINDS for name in ("astype", "quantize")),
    ("format 3", "bitround double", 0, "right"),
    ("format 3", "rounded delta", 0, "right"),
    ("format 3", "bitround fine", 0, "near"),
    ("format 3", "delta of bits", 0, "lost"),
]


def ramp(name, shape=(9, 8)):
    return (np.arange(-8, 64) * 1.37 + 0.013).reshape(shape).astype(FILTERS[name][0])


def create(store, kind, name, values, max_error=None, order="C", transposed=False):
    """With Zarr's default codec if `max_error` is None."""
    filters, chunks = FILTERS[name][1:], (len(values) - 1, *values.shape[1:])
    if kind == "format 2":
        options = {"zarr_format": 2, "order": order, "filters": [numcodecs.get_codec(f) for f in filters]}
        if max_error is not None:
            options["compressors"] = format_2.HdrCodec(effort=1, max_error=max_error)
    else:
        filters = [{"name": f"numcodecs.{each['id']}", "configuration": each} for each in filters]
        filters[:0] = [zarr.codecs.TransposeCodec(order=(1, 0))] * transposed
        options = {"filters": filters, "config": {"order": order}}
        if kind == "sharded":
            options["shards"] = tuple(2 * side for side in chunks)
        if max_error is not None:
            options |= {"serializer": HdrCodec(effort=1, max_error=max_error), "compressors": None}
    array = zarr.create_array(store, shape=values.shape, dtype=values.dtype, chunks=chunks, **options)
    array[...] = values
    return array


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("layout", [{}, {"order": "F"}, {"transposed": True}], ids=str)
def test_values_are_those_of_the_default_codec(kind, name, layout):
    values, store = ramp(name), {}
    ours, default = create(store, kind, name, values, 0, **layout), create({}, kind, name, values, **layout)
    assert same_bits(zarr.open_array(store)[...], default[...])
    ours[2:4, 3:] = default[2:4, 3:] = values[:2, :5]
    assert same_bits(ours[...], default[...])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["bitround", "delta", "scaled", "quantize", "chain"])
@pytest.mark.parametrize("shape", [(9, 8), (72,)])
def test_a_bound_is_not_applied_to_a_filters_output(kind, name, shape):
    values, store = ramp(name, shape), {}
    if kind == "format 2":
        with pytest.raises(hdrcodec.OptionError, match="max_error cannot be kept"):
            create(store, kind, name, values, 0.01)
        assert not store
        return
    array, expected = create(store, kind, name, values, 0.01), create({}, kind, name, values)[...]
    assert same_bits(array[...], expected)
    for again in zarr.open_array(store), pickle.loads(pickle.dumps(array)):
        again[...] = values
        assert same_bits(again[...], expected)


@pytest.mark.parametrize("kind", KINDS)
def test_a_bound_is_applied_behind_astype(kind):
    values = ramp("astype")
    assert (
        1e-3
        < np.abs(create({}, kind, "astype", values, 0.01, transposed=True)[...] / values - 1).max()
        <= 0.01
    )


def test_filters_do_not_stick_to_the_users_codec():
    codec, values = HdrCodec(max_error=0.01), ramp("delta")
    delta = {"name": "numcodecs.delta", "configuration": {"dtype": "<f4"}}
    filtered = zarr.create_array({}, data=values, serializer=codec, filters=[delta])
    for each in codec, filtered.serializer:
        assert (
            1e-3 < np.abs(zarr.create_array({}, data=values, serializer=each)[...] / values - 1).max() <= 0.01
        )


def test_what_cannot_be_stored_is_refused():
    def make(name, **settings):
        filters = [{"name": f"numcodecs.{name}", "configuration": {"dtype": "<f4", **settings}}]
        return zarr.create_array({}, shape=(9, 8), dtype="<f4", serializer=HdrCodec(), filters=filters)

    with pytest.raises(hdrcodec.OptionError, match="int64"):
        make("fixedscaleoffset", offset=0, scale=1, astype="<i8")
    with pytest.raises(hdrcodec.OptionError, match="a filter gives float16"):
        make("quantize", digits=1, astype="<f2")[...] = 1


@pytest.mark.parametrize("dtype", ["<f2", "<f4", "<f8"])
def test_bitround_chained_by_hand(dtype):
    rounding, codec = numcodecs.BitRound(6), format_2.HdrCodec(max_error=0.01)
    rounded = rounding.encode(ramp("bitround").astype(dtype))
    assert same_bits(rounding.decode(codec.decode(codec.encode(rounded))), rounding.decode(rounded))


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    with zipfile.ZipFile(Path(__file__).with_name("filtered.zip")) as archive:
        archive.extractall(folder := tmp_path_factory.mktemp("released"))
    return folder


@pytest.mark.parametrize(("kind", "name", "max_error", "outcome"), RELEASED)
def test_arrays_of_earlier_releases(released, kind, name, max_error, outcome):
    values = ramp(name)
    expected = create({}, kind, name, values)[...]
    array = zarr.open_array(released / f"{kind} {name} {max_error}")
    for each in array, pickle.loads(pickle.dumps(array)):
        if outcome == "right":
            assert same_bits(each[...], expected)
        elif outcome == "lost":
            with pytest.raises(hdrcodec.DamagedError, match="destroyed its values"):
                each[...]
        else:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", hdrcodec.HdrCodecWarning)
                error = np.abs(each[...] - expected)
            assert bool(caught) == (outcome == "near")
            assert (error <= (max_error or 2**-17) * np.abs(expected - 60 * (name == "scaled")) * 1.001).all()
    array.attrs["note"] = "its metadata can still be written"
    array.resize((0, 8))
    array.resize(values.shape)
    array[...] = values
    if name != "astype":
        assert same_bits(array[...], expected)
