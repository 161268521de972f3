"""Files return byte for byte, from recipes that are small."""

import io
import runpy
import zlib

import numpy as np
import pytest
import tifffile
from conformance import SPEC
from generator import recipe_sources

import hdrcodec
from hdrcodec import Part, Picture
from hdrcodec._model.recipe import Arrangement, Box, Channel, Method, Piece
from hdrcodec._recipes import make_recipe, rebuild, syntax

FILES = dict(recipe_sources.files(70, 150))


def proven(file, threads=1):
    picture = hdrcodec.read(file)
    recipe = make_recipe(file, picture, threads)
    assert rebuild(recipe, picture, len(file), threads) == file
    return recipe


def noise(*shape, dtype=np.uint16):
    return np.random.default_rng(0).integers(0, 256 ** np.dtype(dtype).itemsize, shape, dtype)


@pytest.mark.parametrize("name", FILES)
def test_a_recipe_holds_little_but_the_header(name):
    assert len(proven(FILES[name])) < 450


def test_threads_do_not_change_the_recipe():
    assert proven(FILES["exr-zips"], 3) == proven(FILES["exr-zips"])


def test_a_page_that_was_compressed_otherwise_gets_its_own_settings():
    rows = np.random.default_rng(0).integers(0, 6, (128, 400), np.uint8)
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        for level in (2, 2, 2, 2, 2, 5):  # Their zlib headers are the same.
            strips = (zlib.compress(strip.tobytes(), level) for strip in np.split(rows, 4))
            writer.write(strips, shape=rows.shape, dtype=rows.dtype, rowsperstrip=32, compression="zlib")
    assert len(proven(file.getvalue())) < 700


@pytest.mark.parametrize(
    "spoil",
    [
        lambda piece: piece._replace(corrections=piece.corrections + b"\0\0"),
        lambda piece: piece._replace(patch=b"\1"),
        lambda piece: piece._replace(box=piece.box._replace(left=1)),
        lambda piece: piece._replace(method=piece.method._replace(settings=(0, 0x785E, 15, 15, 0, 0, 0, 0))),
    ],
)
def test_a_recipe_that_is_packed_wrongly_is_not_kept(monkeypatch, spoil):
    pack = syntax.pack

    def spoiling(steps, size):
        return pack([spoil(step) if isinstance(step, Piece) else step for step in steps], size)

    monkeypatch.setattr(syntax, "pack", spoiling)
    assert len(proven(FILES["exr-zip"])) > len(FILES["exr-zip"]) / 2


def test_bytes_after_the_picture_return():
    assert len(proven(FILES["exr-zip"] + b"trailer")) < 450


def test_a_wrong_picture_still_gives_a_true_recipe():
    file, other = FILES["png"], hdrcodec.read(FILES["tiff-float"])
    assert rebuild(make_recipe(file, other), other, len(file)) == file


def test_long_metadata_is_not_stored_again():
    picture = hdrcodec.read(FILES["exr-zip"])
    picture.parts[0].metadata["exr/blob"] = b"opaque\0" + noise(4000).tobytes()
    hdrcodec.write(file := io.BytesIO(), picture, format="exr")
    assert len(proven(file.getvalue())) < 500


@pytest.mark.parametrize("reuses_buffer_for", ["all", "partial"])
def test_tiles_padded_with_earlier_tiles_cost_nothing(reuses_buffer_for):
    plane, buffer = noise(80, 72), np.zeros((32, 32), np.uint16)

    def tiles():
        for top, left in np.ndindex(3, 3):
            tile = plane[32 * top :, 32 * left :][:32, :32]
            target = buffer if reuses_buffer_for == "all" or tile.size < buffer.size else buffer.copy()
            target[: tile.shape[0], : tile.shape[1]] = tile
            yield zlib.compress(target.tobytes())

    layout = {"shape": plane.shape, "dtype": plane.dtype, "tile": (32, 32), "compression": "zlib"}
    tifffile.imwrite(file := io.BytesIO(), tiles(), **layout)
    assert len(proven(file.getvalue())) < 450


def test_the_reference_agrees_on_wavelets_of_many_values():
    plane = noise(101, 123, dtype=np.uint32)
    assert len(np.unique(plane.view(np.uint16))) > 1 << 14
    picture = Picture([Part({"Y": plane})])
    recipe = syntax.pack([Piece(Method(0, (Channel(0),), Arrangement.WAVELETS), Box(0, 0, *plane.shape))], 99)
    expected = runpy.run_path(SPEC / "reference_recipes.py")["follow"](recipe, [[plane]], {}, 1 << 20)
    assert rebuild(recipe, picture, len(expected)) == expected


@pytest.mark.images(
    "half/Desk.exr",
    "half/Carrots.exr",
    "unusual/Garden.exr",
    "unusual/Rec709_YC.exr",
    "radiance/lebombo_1k.hdr",
    "photos/kodim05.png",
    "integer/caspian.tif",
)
def test_real_files_return_for_under_one_percent(image_path):
    file = image_path.read_bytes()
    exact = hdrcodec.encode_file(file, exact=True, effort=1, threads=1)
    assert hdrcodec.restore(exact, 1) == file
    assert len(exact) < 1.01 * len(hdrcodec.encode(hdrcodec.read(file), effort=1, threads=1))
