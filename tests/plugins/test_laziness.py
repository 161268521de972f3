"""The plugins read only what is asked for, and still outlast the file."""

import copy
import gc
import io
import pickle
import tarfile
from pathlib import Path

import numpy as np
import pytest
from container.test_access import Counted
from pictures import same_bits, scene
from PIL import Image

import hdrcodec
from hdrcodec.plugins import _source, pillow

IMAGE = scene(1040, 700)
REGION = np.s_[10:74, 30:94]


@pytest.fixture(scope="module")
def data():
    return hdrcodec.encode(IMAGE, effort=1)


@pytest.fixture
def path(tmp_path, data, monkeypatch):
    monkeypatch.setitem(Image.OPEN, "JPEG", Image.OPEN["JPEG"])
    pillow.register()
    (tmp_path / "a.jpg").write_bytes(data)
    return tmp_path / "a.jpg"


def assert_whole(image, data):
    for each in image, copy.copy(image), pickle.loads(pickle.dumps(image)):
        assert same_bits(each.hdr(region=REGION), IMAGE[REGION])
    image.save(saved := io.BytesIO(), "JPEG")
    assert saved.getvalue() == data


def test_pillow_reads_its_share_until_the_file_is_closed(path, data):
    base = hdrcodec.info(data)["base_bytes"]
    with Counted(data) as file:
        image = Image.open(file)
        image.load()
        assert file.count < base + 256_000 < len(data) / 4
        position, file.count = file.tell(), 0
        assert same_bits(image.hdr(region=REGION), IMAGE[REGION])
        assert file.count < base + len(data) / 6 and file.tell() == position
    assert file.closed
    assert_whole(image, data)


def test_a_file_that_outlives_its_image_is_left_as_it_was(path, data):
    file = Counted(data)
    Image.open(file)
    gc.collect()
    assert "close" not in vars(file)
    file.close()
    assert file.count < 256_000


def test_imageio_reads_its_share(data):
    iio = pytest.importorskip("imageio.v3")
    from hdrcodec.plugins.imageio import HdrCodecPlugin

    assert iio.improps(file := Counted(data), plugin=HdrCodecPlugin).shape == IMAGE.shape
    assert file.count < 256_000
    assert same_bits(iio.imread(file := Counted(data), plugin=HdrCodecPlugin, region=REGION), IMAGE[REGION])
    assert file.count < hdrcodec.info(data)["base_bytes"] + len(data) / 5


CHANGES = {
    "deleted": lambda path, image: path.unlink(),
    "replaced": lambda path, image: (
        path.with_name("b").write_bytes(b"b") and path.with_name("b").replace(path)
    ),
    "overwritten": lambda path, image: path.write_bytes(b"other"),
    "saved without": lambda path, image: image.save(path, drop_master=True),
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_master_outlasts_its_path(path, data, change):
    with Image.open(path) as image:
        image.load()
    assert image._source._data is None
    CHANGES[change](path, image)
    assert_whole(image, data)


def test_saving_over_its_own_path(path, data):
    Image.open(path).save(path)
    image = Image.open(path)
    image.load()
    with path.open("wb") as file:
        image.save(file)
    assert path.read_bytes() == data


def test_a_write_that_was_not_foreseen_is_an_error(path, data):
    with path.open("r+b") as writer, Image.open(path) as image:
        image.load()
        writer.truncate(len(data) - 9)
        for use in image.hdr, lambda: image.save(io.BytesIO(), "JPEG"):
            with pytest.raises(hdrcodec.DamagedError, match="changed since"):
                use()


def test_descriptors_are_few(path, monkeypatch):
    gc.collect()
    monkeypatch.setattr(_source, "_MOST_DESCRIPTORS", len(_source._on_disk) + 2)
    with Image.open(path) as first, Image.open(path) as second, Image.open(path) as third:
        assert [image._source._data is None for image in (first, second, third)] == [True, True, False]


def test_a_member_of_a_closed_tar_file(path, data):
    with tarfile.open(path.with_name("a.tar"), "w") as archive:
        archive.add(path, "a.jpg")
    with tarfile.open(path.with_name("a.tar")) as archive:
        image = Image.open(archive.extractfile("a.jpg"))
        image.load()
    assert_whole(image, data)


def test_fsspec_files_are_opened_again(path, data):
    spec = pytest.importorskip("fsspec.spec")
    fetched = []

    class Store(spec.AbstractFileSystem):
        def info(self, name, **_):
            return {"name": name, "size": len(data), "type": "file"}

        def cat_file(self, name, start=None, end=None, **_):
            fetched.append(len(data[start:end]))
            return data[start:end]

    for system in Store(), pytest.importorskip("fsspec").filesystem("file"):
        with system.open(Path(path).as_posix(), cache_type="none") as file:
            image = Image.open(file)
        assert same_bits(image.hdr(region=REGION), IMAGE[REGION]) and image._source._data is None
    assert 0 < sum(fetched) < len(data) / 3
