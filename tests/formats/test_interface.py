"""A new format needs one module and one row of the catalog."""

import io
import struct
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

import hdrcodec
from hdrcodec._formats import catalog, left_behind
from hdrcodec._formats.interface import Rules
from hdrcodec._model.picture import Part, Picture
from hdrcodec._model.recipe import Block, Box, Method, Piece, first_channels
from hdrcodec._recipes import make_recipe

HEADER = struct.Struct("<4s2H8s")
IMAGE = np.random.default_rng(0).integers(0, 1 << 16, (40, 48), "<u2")
FILE = HEADER.pack(b"TOY1", *IMAGE.shape, b"a camera") + IMAGE.tobytes()


def read(file, max_bytes):
    _, height, width, camera = HEADER.unpack(file.read(HEADER.size))
    plane = np.frombuffer(file.read(), "<u2").reshape(height, width)
    return Picture([Part({"Y": plane}, metadata={"toy/camera": camera, "toy/packing": b""})], "toy")


def write(file, picture):
    (part,) = picture.parts
    file.write(HEADER.pack(b"TOY1", *part.shape, part.metadata.get("toy/camera", b"")))
    file.write(part.channels["Y"].astype("<u2").tobytes())


def survey(source, picture):
    piece = Piece(Method(0, first_channels(1)), Box(0, 0, *picture.parts[0].shape))
    yield Block(HEADER.size, piece, source[HEADER.size :])


class ToyRules(Rules):
    layout_keys = ("toy/packing",)

    def exif_texts(self, part):
        return {272: part.metadata["toy/camera"]}


@pytest.fixture(autouse=True)
def toy(monkeypatch):
    module = SimpleNamespace(read=read, write=write, survey=survey, RULES=ToyRules())
    monkeypatch.setitem(sys.modules, "hdrcodec._formats.toy", module)
    entry = catalog.Format("toy", "Toy", "toy", (".toy",), b"TOY1", ("uint16",), layouts=("Y",))
    monkeypatch.setitem(catalog.FORMATS, "toy", entry)
    monkeypatch.setitem(catalog.SUFFIXES, ".toy", "toy")


def test_it_is_converted_both_ways():
    picture = hdrcodec.read(FILE)
    assert hdrcodec.write(io.BytesIO(), picture, format="png") == ["PNG does not carry the Toy metadata"]
    del picture.parts[0].metadata["toy/camera"]
    png = io.BytesIO()
    assert hdrcodec.write(png, picture, format="png") == []
    hdrcodec.write(back := io.BytesIO(), hdrcodec.read(png.getvalue()), format="toy")
    assert back.getvalue()[HEADER.size :] == IMAGE.tobytes()


def test_it_is_not_trusted_until_proven_and_returns_by_its_recipe():
    assert "would not return" in left_behind(io.BytesIO(FILE))
    assert len(make_recipe(FILE, hdrcodec.read(FILE))) < 100
    assert hdrcodec.restore(hdrcodec.encode_file(FILE)) == FILE


def test_its_text_reaches_the_exif_of_the_jpeg():
    assert Image.open(io.BytesIO(hdrcodec.encode_file(FILE))).getexif()[272] == "a camera"
