"""Makes JPEGs for a mount, and reads its file system without FUSE."""

import errno
import io
import os
from contextlib import contextmanager
from functools import cache
from unittest import mock

import pytest
from mount.exr_kinds import exr, written
from pictures import chunks_of, scene

import hdrcodec
from hdrcodec._mount.mounting import file_system
from hdrcodec._residual import grouping


@cache
def coded(data, *, exact=False):
    """A JPEG that is never carried, with small tiles so that a small picture has several."""
    with (
        mock.patch.multiple(grouping, _TILE_PIXELS=25_000, _TILE_WIDTH=96),
        mock.patch("hdrcodec._api.originals.may_fit", return_value=False),
    ):
        return hdrcodec.encode_file(io.BytesIO(data), exact=exact)


@cache
def frame(seed=0, height=200):
    return written(hdrcodec.Picture.from_array(scene(height, 90, seed=seed)))


def make_show(top):
    """A tree with each kind of entry."""
    (top / "shot" / "empty").mkdir(parents=True)
    files = {"shot/a.1001.exr": frame(1), "shot/a.1002.exr": frame(2), "shot/parts.exr": exr("parts")}
    files |= {
        "shot/a.1001.exr.jpg": b"a clash",
        "cut.exr": frame()[:999],
        "notes.txt": b"notes",
        "caf\udce9": b"",
    }
    for number, (name, data) in enumerate(files.items()):
        (top / name).write_bytes(data)
        (top / name).chmod([0o640, 0o755, 0o444][number % 3])
        os.utime(top / name, ns=(0, (number - 1) * 10**17 + 123))
    (top / "shot" / "latest").symlink_to("a.1002.exr")
    (top / "shot" / "same.txt").hardlink_to(top / "notes.txt")
    return top


def damaged(data, tile):
    """The JPEG with a changed byte in one tile's samples."""
    body = [body for tag, body in chunks_of(data) if tag == b"TILE"][tile]
    place = data.index(body[-40:-24])
    return data[:place] + bytes([data[place] ^ 0x55]) + data[place + 1 :]


def replace(path, data):
    path.with_name("new").write_bytes(data)
    path.with_name("new").replace(path)


@contextmanager
def refused(name):
    with pytest.raises(OSError) as caught:
        yield
    assert errno.errorcode[caught.value.errno] == name


class Files:
    def __init__(self, vault, cache=1 << 26, **options):
        self.log = []
        self.system = file_system(vault, self.log.append, cache=cache, **options)

    def names(self, path=""):
        return sorted(self.system.tree.names(path))

    @contextmanager
    def opened(self, path):
        """Gives `read(offset, size)`."""
        self.system.stat(path)
        handle, _ = self.system.open(path)
        try:
            yield lambda offset=0, size=1 << 30: self.system.read(handle, offset, size)
        finally:
            self.system.release(handle)

    def read(self, path):
        with self.opened(path) as read:
            data = read()
        assert len(data) == self.system.stat(path).size
        return data

    def settle(self):
        """Wait until all reading ahead is done."""
        self.system._read_ahead.wait()
