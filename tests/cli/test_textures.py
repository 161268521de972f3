"""A texture returns with its tiles, levels and suffix."""

import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from cli.running import succeeds

import hdrcodec
from hdrcodec import Part, Picture

IMAGE = np.random.default_rng(0).random((40, 72, 3)).astype("f2")


def tiff_texture(path):
    with tifffile.TiffWriter(path) as tiff:
        for step in 1, 2, 4:
            tags = [(33302, "s", 0, "Plain Texture")]
            tiff.write(IMAGE[::step, ::step], photometric="rgb", tile=(16, 32), extratags=tags, compression=8)


def exr_texture(path):
    levels = [Part({"Y": IMAGE[: 8 >> n, : 8 >> n, 0]}, level=(n, n)) for n in range(4)]
    levels[0].metadata["exr/tiles"] = b"tiledesc\0" + struct.pack("<IIB", 4, 4, 1)
    hdrcodec.write(path, Picture(levels, "exr"))


def structure(path):
    picture = hdrcodec.read(path)
    return picture.format, [(part.level, part.shape, part.metadata) for part in picture.parts]


@pytest.mark.parametrize("write", [tiff_texture, exr_texture])
def test_a_texture_returns_alone_and_in_a_folder(write):
    Path("maps").mkdir()
    write("maps/a.tx")
    succeeds("encode", "maps/a.tx", "a.jpg", "--strict")
    succeeds("verify", "a.jpg", "maps/a.tx", "--strict")
    succeeds("decode", "a.jpg", "--strict")
    succeeds("decode", "a.jpg", "b.tx")
    succeeds("decode", "a.jpg", "b.tx", "--force")
    succeeds("encode", "maps", "vault", "--strict")
    succeeds("decode", "vault", "back", "--strict")
    succeeds("verify", "vault", "maps", "--strict")
    for path in "a.tx", "b.tx", "back/a.tx":
        assert structure(path) == structure("maps/a.tx")


def test_another_reader_finds_the_tiles():
    tiff_texture("a.tx")
    succeeds("encode", "a.tx")
    succeeds("decode", "a.jpg", "b.tx")
    with tifffile.TiffFile("b.tx") as tiff:
        assert [page.tile for page in tiff.pages] == [(16, 32)] * 3
        np.testing.assert_array_equal(tiff.pages[1].asarray(), IMAGE[::2, ::2])
