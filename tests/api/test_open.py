"""`hdrcodec.open`, and the keywords that choose one array of a file."""

import io
import mmap
import multiprocessing
import os
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pictures import same_bits, scene

import hdrcodec
from hdrcodec import OptionError, Part, Picture
from hdrcodec._reader.master import Master

IMAGE = scene(300, 420)
DEPTH = scene(300, 420, "float32", channels=1, seed=3)[..., 0]
REGIONS = [np.s_[top : top + 70, left : left + 90] for top in (0, 61, 230) for left in (0, 127, 330)]
RENDER = Picture(
    [
        Part({**{name: IMAGE[..., "RGB".index(name)] for name in "BGR"}, "Z": DEPTH}, "beauty"),
        Part({f"diffuse.{name}": IMAGE[::-1, :, "RGB".index(name)] for name in "BGR"}, "lights"),
        Part({"id": np.arange(12, dtype="u2").reshape(3, 4)}, "small"),
    ]
)


@pytest.fixture(scope="module")
def data():
    return hdrcodec.encode(IMAGE, tile=128)


@pytest.fixture(scope="module")
def render():
    return hdrcodec.encode(RENDER, effort=1)


@pytest.fixture
def path(data, tmp_path):
    (tmp_path / "a.jpg").write_bytes(data)
    return tmp_path / "a.jpg"


class Counted(io.BytesIO):
    count = 0

    def read(self, size=-1):
        self.count += len(data := super().read(size))
        return data


def all_regions_are_right(file):
    return all(same_bits(file.decode(region=region), IMAGE[region]) for region in REGIONS)


def test_threads_share_a_handle_of_any_kind(data, path):
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
        for source in data, path, stream, mapped, Counted(data):
            with hdrcodec.open(source) as file, ThreadPoolExecutor(4) as pool:
                assert all(pool.map(all_regions_are_right, [file] * 4))
                assert (file.shape, file.info()) == (IMAGE.shape[:2], hdrcodec.info(data))
            assert file.closed


def test_a_crop_of_small_tiles_reads_neither_the_base_nor_the_header_again(data):
    with hdrcodec.open(stream := Counted(data)) as file:
        before, facts = stream.count, file.info()
        assert same_bits(file.decode(region=np.s_[130:140, 130:140]), IMAGE[130:140, 130:140])
    assert stream.count - before < len(data) / 10 and facts["options"] == {"tile": "128"}
    start, size = Master(data).places.picture[-1]
    blank = data[: start + size // 2] + bytes(50) + data[start + size // 2 + 50 :]
    assert same_bits(hdrcodec.decode(blank, region=np.s_[1:, :]), IMAGE[1:])


@pytest.mark.parametrize("tile", [32, 100, 4096])
@pytest.mark.parametrize("effort", [1, 2, 3])
def test_tiles_of_any_size(tile, effort):
    data = hdrcodec.encode(image := IMAGE[:110, :130], tile=tile, effort=effort)
    (group,) = Master(data).head.groups
    assert (group.tile_height, group.tile_width) == (min(tile, 110), min(tile, 130))
    assert same_bits(hdrcodec.decode(data), image)


@pytest.mark.parametrize("tile", [0, 31, 4097, 1.5, "256"])
def test_other_tile_sizes_are_refused(tile):
    with pytest.raises(OptionError, match="tile"):
        hdrcodec.encode(IMAGE, tile=tile)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_forks_share_a_handle(data, path):
    def child(file):
        os._exit(not (all_regions_are_right(file) and same_bits(file.decode(2), IMAGE)))

    with path.open("rb") as stream:
        for source in path, stream, io.BytesIO(data):
            with hdrcodec.open(source) as file:
                assert same_bits(file.decode(2), IMAGE)
                children = [
                    multiprocessing.get_context("fork").Process(target=child, args=(file,)) for _ in "ab"
                ]
                for each in children:
                    each.start()
                assert all_regions_are_right(file)
                assert [each.join() or each.exitcode for each in children] == [0, 0]


def test_a_handle_from_a_path_is_pickled_and_outlasts_the_folder_and_the_name(data, path, monkeypatch):
    monkeypatch.chdir(path.parent)
    with hdrcodec.open(path.name, max_bytes=70 * 90 * 6 * 30) as file:
        monkeypatch.chdir("/")
        with pickle.loads(pickle.dumps(file)) as copy:
            assert all_regions_are_right(copy)
        path.with_name("new").write_bytes(hdrcodec.encode(IMAGE[::-1]))
        path.with_name("new").replace(path)
        assert all_regions_are_right(file)
    with pytest.raises(TypeError, match="path"):
        pickle.dumps(hdrcodec.open(data))


def test_a_file_that_is_written_over_gives_an_error_and_no_other_picture(data, path):
    with hdrcodec.open(path) as file:
        path.write_bytes(hdrcodec.encode(IMAGE[::-1], tile=128).ljust(len(data)))
        for region in REGIONS:
            with pytest.raises(hdrcodec.DamagedError):
                file.decode(region=region)


def test_closing_waits_for_calls_that_have_begun(path):
    begun, closed = threading.Event(), threading.Event()
    file = hdrcodec.open(path)
    with ThreadPoolExecutor(1) as pool:
        call = pool.submit(file.decode_picture, 1, progress=lambda *_: begun.set() or closed.wait())
        begun.wait()
        file.close()
        closed.set()
        assert same_bits(call.result().to_array(), IMAGE)
    with pytest.raises(OptionError, match="closed"):
        file.decode()


def test_a_carried_file_is_read_once():
    hdrcodec.write(source := io.BytesIO(), Picture.from_array(IMAGE[:3, :4]), format="npy")
    with hdrcodec.open(stream := Counted(hdrcodec.encode_file(source.getvalue(), exact=True))) as file:
        assert file.info()["stored"] == "carried" and file.restore() == source.getvalue()
        file.decode()[:] = 0
        before = stream.count
        assert same_bits(file.decode(region=np.s_[1:, 2:], dtype="f4"), IMAGE[1:3, 2:4].astype("f4"))
        assert stream.count == before


def test_a_star_import_leaves_the_built_in_open_alone():
    exec("from hdrcodec import *", names := {})
    assert "open" not in names and "open" in dir(hdrcodec)


@pytest.mark.parametrize(
    ("selection", "expected"),
    [
        ({"layer": "diffuse"}, IMAGE[::-1]),
        ({"layer": "lights", "region": np.s_[5:9, :]}, IMAGE[::-1][5:9]),
        ({"layer": "diffuse", "channels": ["B", "diffuse.R"]}, IMAGE[::-1, :, [2, 0]]),
        ({"part": "lights"}, IMAGE[::-1, :, ::-1]),
        ({"part": 0, "channels": "Z"}, DEPTH),
        ({"part": "beauty", "layer": "Z"}, DEPTH),
        ({"part": -1}, RENDER.parts[2].channels["id"]),
        ({"part": np.int64(2), "dtype": int}, np.arange(12).reshape(3, 4)),
        ({"part": 0, "channels": ["G", "Z"], "dtype": "f4"}, np.dstack([IMAGE[..., 1], DEPTH])),
        ({"layer": "diffuse", "dtype": ">f2"}, IMAGE[::-1].astype(">f2")),
    ],
)
def test_a_layer_or_a_part_as_any_type(render, selection, expected):
    assert same_bits(hdrcodec.decode(render, **selection), expected)
    out = np.zeros(expected.shape[::-1], expected.dtype).T[::-1]
    assert hdrcodec.decode(render, out=out, **selection) is out and same_bits(out, expected)


def test_radiance_is_converted_from_its_values():
    hdrcodec.write(source := io.BytesIO(), Picture.from_array(IMAGE), format="hdr", allow_loss=True)
    values = hdrcodec.decode(data := hdrcodec.encode_file(source.getvalue()))
    assert same_bits(hdrcodec.decode(data, dtype="f2"), values.astype("f2"))
    assert same_bits(
        hdrcodec.decode(data, channels="B", out=np.empty(values.shape[:2], "f4")), values[..., 2]
    )


def test_values_that_overflow_are_reported():
    data = hdrcodec.encode(np.array([[1, 1e9, np.inf]], "f4"))
    with pytest.warns(hdrcodec.HdrCodecWarning, match="too large for float16"):
        assert hdrcodec.decode(data, dtype="f2").tolist() == [[1, np.inf, np.inf]]


@pytest.mark.parametrize(
    ("selection", "words"),
    [
        ({}, "part="),
        ({"part": 3}, "index from 0 to 2"),
        ({"part": True}, "index from 0 to 2"),
        ({"part": "other"}, "no part 'other'"),
        ({"layer": "other"}, "no single layer"),
        ({"layer": "diffuse", "part": 0}, "no single layer"),
        ({"layer": "diffuse", "channels": "Z"}, "no channel 'Z'"),
        ({"part": 0}, "differ in type"),
        ({"part": 1, "dtype": "uint8"}, "never scaled"),
        ({"part": 2, "dtype": "int16"}, "cannot hold"),
        ({"part": 2, "dtype": "nonsense"}, "NumPy type"),
        ({"part": 2, "out": np.empty((4, 3), "u2")}, r"shape \(3, 4\)"),
        ({"part": 2, "out": np.empty((3, 4), "u2"), "dtype": "f4"}, "out holds uint16"),
        ({"part": 2, "out": np.broadcast_to(np.uint16(0), (3, 4))}, "written to"),
        ({"part": 2, "out": [0]}, "NumPy array"),
    ],
)
def test_what_cannot_be_given_is_refused(render, selection, words):
    with pytest.raises(OptionError, match=words):
        hdrcodec.decode(render, **selection)
