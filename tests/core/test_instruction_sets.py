"""Every set of kernels writes and reads the same bytes. On ARM, each of the core's calls runs in QEMU."""

import importlib
import io
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from pictures import chunks_of, random_bits, scene
from PIL import Image

import hdrcodec
from hdrcodec._container import layout
from hdrcodec._core import codec as core
from hdrcodec._formats import differences, samples
from hdrcodec._model import structs


def own_base(**options):
    file = io.BytesIO()
    Image.fromarray(scene(45, 61, "uint8")).save(file, "JPEG", **options)
    return file.getvalue()


def retouched():
    """Sparse values, but for one patch. It is large enough for a level curve."""
    rng = np.random.default_rng(0)
    samples = 8 * rng.integers(300, size=(320, 320), dtype=np.uint16)
    samples[40:60, 50:90] = rng.integers(2400, size=(20, 40))
    return samples


@cache
def jobs():
    """Palettes over two strips, direct codes with an anchor, long residuals, ratios, a second palette,
    several bases, and lossy planes."""
    holed = np.where(scene(48, 64, "uint8", 1, seed=1) % 5 == 0, 0, scene(48, 64, "float32", 1))
    wild = np.where(random_bits((48, 64, 1), "uint8") < 8, random_bits((48, 64, 1), "float32"), holed)
    spiked = np.where(
        random_bits((45, 61, 4), "uint8") < 8, random_bits((45, 61, 4), "float16"), scene(45, 61, channels=4)
    )
    arrays = [scene(137, 99), scene(48, 64).astype("float32"), scene(48, 64, "uint8"), spiked, holed, wild]
    channels, _ = samples.to_rgbe(list(np.moveaxis(scene(64, 96, "float32"), -1, 0)))
    pictures = [*map(hdrcodec.Picture.from_array, [*arrays, scene(48, 64, "float64", 1)])]
    pictures.append(hdrcodec.Picture([hdrcodec.Part(channels, rgbe=True)]))
    found = [(picture, {"effort": effort}) for picture in pictures for effort in (1, 2)]
    found += [(pictures[index], {"effort": 3}) for index in (1, -1)]
    found.append((hdrcodec.Picture.from_array(retouched()), {"effort": 2}))
    small = hdrcodec.Picture.from_array(scene(45, 61))
    found += [(small, {"base": own_base(subsampling=kind, progressive=bool(kind))}) for kind in (0, 1)]
    found += [(pictures[index], {"lossy": 60}) for index in (0, 4, -1)]
    found.append((hdrcodec.Picture.from_array(scene(170, 200, channels=1)), {"lossy": 80}))  # Fitted scales.
    coded = [(picture, options, hdrcodec.encode(picture, threads=1, **options)) for picture, options in found]
    return [
        (picture, hdrcodec.decode_picture(data) if "lossy" in options else picture, options, data)
        for picture, options, data in coded
    ]


def check(made):
    for index, (picture, expected, options, data) in enumerate(made):
        assert not differences(hdrcodec.decode_picture(data, 1), expected), (index, options)
        assert hdrcodec.encode(picture, threads=1, **options) == data, (index, options)


def test_the_pictures_use_every_coder():
    tiles = [body for *_, data in jobs() for tag, body in chunks_of(data) if tag == layout.TILE]
    planes = [plane for body in tiles for plane in layout.Tile.parse(body).planes]
    assert {plane.mapping for plane in planes} >= {*structs.PREDICTED, *structs.FAST}
    assert any(plane.palette and plane.palette.subsets for plane in planes)


@pytest.mark.skipif(not core.has_vector_path(), reason="needs vector kernels")
def test_the_portable_kernels_agree_with_this_processors(monkeypatch):
    made = jobs()
    monkeypatch.setenv("HDRCODEC_PORTABLE", "1")
    check(made)


def test_the_neon_kernels_agree_with_this_processors(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    aarch64 = importlib.import_module("benchmarks.aarch64")
    if aarch64.MISSING:
        pytest.skip(f"needs {' and '.join(aarch64.MISSING)}")
    made = jobs()
    programs = aarch64.build(tmp_path, quick=True)
    for *_, data in made:
        assert aarch64.decode(programs, data) == aarch64.samples_of(hdrcodec.decode_picture(data))
    with aarch64.emulated(programs) as calls:
        assert core.has_vector_path()
        monkeypatch.setenv("HDRCODEC_PORTABLE", "0")
        check(made)
        assert sorted(calls) == aarch64.FUNCTIONS
