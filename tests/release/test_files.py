"""Files that release 2e9ed09 wrote decode, whole, for ever."""

import json
from pathlib import Path

import pytest
from release import digests

import hdrcodec

HERE = Path(__file__).parent
MANIFEST = json.loads((HERE / "manifest.json").read_text())


def having(key):
    return pytest.mark.parametrize("name", [name for name, entry in MANIFEST.items() if key in entry])


def load(name):
    return (HERE / "files" / name).read_bytes()


def released_part(value, released):
    """`value` without the keys that later releases added, at any depth."""
    if isinstance(value, dict) and isinstance(released, dict):
        return {key: released_part(value[key], released[key]) for key in released if key in value}
    if isinstance(value, list) and isinstance(released, list) and len(value) == len(released):
        return list(map(released_part, value, released))
    return value


def test_the_manifest_and_the_files_are_unchanged():
    assert digests.sha256(json.dumps(MANIFEST).encode()) == (
        "22dfaa4c6946aa31476d30aa094de7bb2d5af0ff6833882f6e8c8556316b9e8c"
    )
    found = {path.name: digests.sha256(path.read_bytes()) for path in (HERE / "files").glob("*.jpg")}
    assert found == {name: entry["sha256"] for name, entry in MANIFEST.items()}


@having("picture")
@pytest.mark.parametrize(("threads", "portable"), [(1, "0"), (2, "0"), (2, "1")])
def test_picture(name, threads, portable, monkeypatch):
    monkeypatch.setenv("HDRCODEC_PORTABLE", portable)
    assert digests.of_picture(hdrcodec.decode_picture(load(name), threads)) == MANIFEST[name]["picture"]


@having("array")
def test_array(name):
    assert digests.of_array(hdrcodec.decode(load(name))) == MANIFEST[name]["array"]


@having("picture")
def test_region(name):
    whole = hdrcodec.decode_picture(load(name), parts=[0]).parts[0]
    names = [key for key, plane in whole.channels.items() if plane.shape == whole.shape]
    region = tuple(slice(side // 3, side - side // 4) for side in whole.shape)
    chosen = None if whole.rgbe else names
    part = hdrcodec.decode_picture(load(name), parts=[0], channels=chosen, region=region).parts[0]
    for key in names:
        assert digests.of_plane(part.channels[key]) == digests.of_plane(whole.channels[key][region])


@having("info")
def test_info(name):
    released = MANIFEST[name]["info"]
    assert released_part(hdrcodec.info(load(name)), released) == released


@having("preview")
def test_preview(name):
    assert digests.sha256(hdrcodec.preview(load(name))) == MANIFEST[name]["preview"]


@having("chunk")
def test_numcodecs_chunk(name):
    codec = pytest.importorskip("numcodecs").get_codec({"id": "hdrcodec"})
    assert digests.of_array(codec.decode(load(name))) == MANIFEST[name]["chunk"]


@having("zarr.json")
def test_zarr_array(name, tmp_path):
    zarr = pytest.importorskip("zarr")
    (tmp_path / "zarr.json").write_text(json.dumps(MANIFEST[name]["zarr.json"]))
    (tmp_path / "c/0/0").mkdir(parents=True)
    (tmp_path / "c/0/0/0").write_bytes(load(name))
    assert digests.of_array(zarr.open_array(tmp_path, mode="r")[...]) == MANIFEST[name]["chunk"]
