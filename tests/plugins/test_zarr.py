import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
import zarr
from pictures import random_bits, same_bits, scene

import hdrcodec
from hdrcodec.plugins import numcodecs as format_2
from hdrcodec.plugins.zarr import HdrCodec

KINDS = ["format 2", "format 3", "sharded"]
FRAMES = np.stack([scene(30, 40, seed=seed) for seed in range(2)])


def create(store, kind, like, chunks, order="C", **settings):
    options = {"serializer": HdrCodec(**settings), "compressors": None, "config": {"order": order}}
    if kind == "format 2":
        options = {"zarr_format": 2, "compressors": format_2.HdrCodec(**settings), "order": order}
    if kind == "sharded":
        options["shards"] = tuple(2 * side for side in chunks)
    return zarr.create_array(store, shape=like.shape, dtype=like.dtype, chunks=chunks, **options)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    ("shape", "chunks", "dtype"),
    [
        ((2, 12, 14), (1, 12, 14), "float32"),
        ((2, 12, 14, 3), (1, 12, 14, 3), "float16"),
        ((13, 15, 3), (8, 8, 3), ">f4"),
        ((3, 13, 9), (3, 8, 9), ">u2"),
        ((250,), (101,), "float64"),
        ((66_000,), (66_000,), "uint8"),
    ],
)
def test_arrays_return_bit_for_bit(tmp_path, kind, order, shape, chunks, dtype):
    values = random_bits(shape, dtype)
    create(tmp_path, kind, values, chunks, order, effort=1)[...] = values
    restored = zarr.open_array(tmp_path, mode="r")[...]
    assert restored.dtype.name == values.dtype.name and same_bits(restored.astype(dtype), values)


@pytest.mark.parametrize("kind", KINDS)
def test_parts_of_chunks_are_written_and_read(kind):
    array, expected = create({}, kind, FRAMES, (1, 16, 32, 3)), np.zeros_like(FRAMES)
    for window in (np.s_[0, 5:20, 30:], np.s_[:, 18, :, 1]):
        array[window] = expected[window] = FRAMES[window]
    assert same_bits(array[...], expected)
    assert same_bits(pickle.loads(pickle.dumps(array))[0, 3:19:2, 35], expected[0, 3:19:2, 35])


@pytest.mark.parametrize("kind", KINDS)
def test_a_bounded_error_does_not_grow_when_a_chunk_is_rewritten(kind):
    array = create({}, kind, FRAMES, FRAMES.shape, max_error=0.02)
    for top in range(0, 30, 5):
        array[:, top : top + 5] = FRAMES[:, top : top + 5]
    assert 0 < np.abs(array[...].astype(float) / FRAMES - 1).max() <= 0.02


def test_a_fresh_process_needs_no_import_of_ours(tmp_path):
    for kind in KINDS:
        create(tmp_path / kind, kind, FRAMES, (1, 30, 32, 3))[...] = FRAMES
    script = """if True:
        import sys, zarr
        assert "hdrcodec" not in sys.modules
        for path in sys.argv[1:]:
            sys.stdout.buffer.write(zarr.open(path, mode="r")[...].tobytes())
    """
    command = [sys.executable, "-c", script, *KINDS]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert (done.stderr, done.stdout) == (b"", FRAMES.tobytes() * len(KINDS))


def test_what_is_stored(tmp_path):
    codec = {"name": "hdrcodec", "configuration": {"quality": 60, "effort": 2, "max_error": 0.0}}
    for name, order, dtype in [("a", "C", "<f2"), ("b", "F", ">f2")]:
        create(tmp_path / name, "format 3", FRAMES.astype(dtype), (1, 30, 40, 3), order, quality=60)[:] = (
            FRAMES
        )
        assert json.loads((tmp_path / name / "zarr.json").read_text())["codecs"] == [codec]
    first, second = ((tmp_path / name / "c/1/0/0/0").read_bytes() for name in "ab")
    assert first == second and same_bits(hdrcodec.decode(first), FRAMES[1])
    assert HdrCodec.from_dict(codec) == HdrCodec(quality=np.uint8(60))
    assert HdrCodec.from_dict({"name": "hdrcodec"}) == HdrCodec()


def test_it_is_named_in_metadata_and_joins_other_codecs():
    others = {
        "filters": zarr.codecs.TransposeCodec(order=(3, 0, 1, 2)),
        "compressors": zarr.codecs.GzipCodec(),
    }
    serializer = {"name": "hdrcodec", "configuration": {"effort": 1}}
    array = zarr.create_array({}, data=FRAMES, chunks=(1, 30, 40, 3), serializer=serializer, **others)
    assert array.serializer == HdrCodec(effort=1) and same_bits(array[...], FRAMES)


def test_a_file_of_ours_serves_as_a_chunk_if_it_fits(tmp_path):
    array = create(tmp_path, "format 3", FRAMES, (1, 30, 40, 3))
    array[...] = FRAMES
    chunk = tmp_path / "c/0/0/0/0"
    chunk.write_bytes(hdrcodec.encode(FRAMES[1], gain_map=True))
    assert same_bits(array[0], FRAMES[1])
    for misfit in (FRAMES[0].swapaxes(0, 1), FRAMES[0].view("uint16")):
        chunk.write_bytes(hdrcodec.encode(misfit))
        with pytest.raises(hdrcodec.DamagedError, match="a chunk holds"):
            array[0]
    chunk.write_bytes(hdrcodec.encode(np.zeros((1500, 1500)), effort=1))
    with pytest.raises(hdrcodec.LimitError):
        array[0]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("dtype", ["int64", "bool", "complex64"])
def test_other_types_are_refused(kind, dtype):
    values = np.ones((8, 8), dtype)
    with pytest.raises(hdrcodec.OptionError, match=f"{dtype} are not supported"):
        array = create({}, kind, values, (4, 4))
        assert kind == "format 2", "only there is the codec not told the type in advance"
        array[...] = values


def test_bad_settings_are_refused_at_once():
    with pytest.raises(hdrcodec.OptionError, match="effort"):
        HdrCodec(effort=9)


@pytest.mark.parametrize("version", [2, 3])
def test_a_floor_is_stored_only_if_given_and_rewriting_adds_no_error(version, tmp_path):
    def array_with(**settings):
        codecs = {"compressors": {"id": "hdrcodec", **settings}}
        if version == 3:
            codecs = {"compressors": None, "serializer": {"name": "hdrcodec", "configuration": settings}}
        zarr.create_array(tmp_path, shape=(40, 50), dtype="f4", zarr_format=version, overwrite=True, **codecs)
        return zarr.open_array(tmp_path)

    assert "floor" not in str(array_with(max_error=0.01).metadata.to_dict())
    array, values = array_with(max_error=0.01, floor=0.05), np.random.default_rng(0).normal(size=(40, 50))
    array[:] = values
    first = array[:]
    assert 0.04 < np.abs(first - values).max() <= 0.05
    array[0, 0] = first[0, 0]
    assert np.array_equal(array[:], first)
    with pytest.raises(TypeError, match="lossy"):
        array_with(lossy=50)
