"""What HDRCodecLoader makes of each kind of picture, beside the package's own reading and HDRLoader's."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from colour.test_interop import exr, named
from formats.film_files import dpx, noise
from pictures import scene
from PIL import Image, ImageOps

import hdrcodec
from hdrcodec import Part, Picture
from hdrcodec._colour.scene import choose_scene

STUDIO = Path(__file__).resolve().parents[2] / "samples/studio.hdr"
PROGRAM = """
import { readFileSync, writeFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { FloatType, HalfFloatType } from "three";
import { HDRLoader } from "three/addons/loaders/HDRLoader.js";
import { HDRCodecLoader } from "hdrcodec/three";
for await (const line of createInterface(process.stdin)) {
  const [isOurs, isHalf] = JSON.parse(line);
  const loader = new (isOurs ? HDRCodecLoader : HDRLoader)().setDataType(isHalf ? HalfFloatType : FloatType);
  try {
    const { data, ...rest } = loader.parse(new Uint8Array(readFileSync("texels.in")).buffer);
    writeFileSync("texels.out", data);
    console.log(JSON.stringify(rest));
  } catch ({ code, message }) {
    console.log(JSON.stringify({ code, message }));
  }
}
"""
LIGHT = scene(20, 24)
ACES = np.float32([0.7347, 0.2653, 0, 1, 0.0001, -0.077, 0.32168, 0.33767]).tobytes()


@pytest.fixture(scope="module")
def parse(project):
    """Gives a file's RGBA texels, and the rest of its texture data."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(["node", "--input-type=module", "-e", PROGRAM], cwd=project, **pipes) as process:

        def run(data, dtype="float32", *, ours=True):
            (project / "texels.in").write_bytes(data)
            print(json.dumps([ours, dtype == "float16"]), file=process.stdin, flush=True)
            facts = json.loads(process.stdout.readline())
            if "message" in facts:
                return None, facts
            texels = np.fromfile(project / "texels.out", dtype)
            return texels.reshape(facts["height"], facts["width"], 4), facts

        yield run


def part(array, names="RGB", **options):
    return Part(dict(zip(names, np.moveaxis(array, 2, 0), strict=True)), **options)


def coded(*parts, **options):
    return hdrcodec.encode(Picture(list(parts)), **options)


@pytest.mark.parametrize("dtype", ["float16", "float32"])
def test_radiance_gives_the_bits_that_hdrloader_does(parse, dtype):
    every = np.uint8([[[m, 255 - m, m // 2, e] for m in range(256)] for e in range(1, 256)])
    every[0, 0] = 128  # Not the mark of a run.
    flat = b"#?RADIANCE\nEXPOSURE=2.5\nFORMAT=32-bit_rle_rgbe\n\n-Y 255 +X 256\n" + every.tobytes()
    for source in (STUDIO.read_bytes(), flat):
        expected, their_facts = parse(source, dtype, ours=False)
        texels, facts = parse(hdrcodec.encode(hdrcodec.read(source)), dtype)
        assert texels.tobytes() == expected.tobytes()
        assert facts | {"header": ""} == their_facts | {"header": ""}
        assert "FORMAT=32-bit_rle_rgbe" in facts["header"]


@pytest.mark.parametrize("dtype", ["float16", "float32"])
@pytest.mark.parametrize("stored", ["float16", "float32", "float64"])
def test_floats_keep_their_values_and_become_finite(parse, stored, dtype):
    source = scene(20, 24, stored, channels=4)
    source[0, :6, 1] = [np.nan, np.inf, -np.inf, -2.5, 3e-6, 65504]
    if stored != "float16":
        source[1, 0, 0] = 1e9
    limit = np.finfo(dtype).max
    expected = np.nan_to_num(source.astype("f4"), posinf=65504, neginf=-65504).clip(-limit, limit)
    texels, facts = parse(hdrcodec.encode(source), dtype)
    assert np.array_equal(texels, expected.astype(dtype))
    assert (facts["colorSpace"], facts["flipY"]) == ("srgb-linear", True)


@pytest.mark.parametrize("stored", ["float16", "float32"])
def test_grey_fills_each_colour_and_alpha_is_its_own_or_1(parse, stored):
    source = scene(20, 24, stored, channels=2)
    assert np.array_equal(parse(coded(part(source, "YA")))[0], source[..., [0, 0, 0, 1]])
    texels, _ = parse(hdrcodec.encode(source[..., 0]))
    assert np.array_equal(texels[..., :3], source[..., [0, 0, 0]]) and (texels[..., 3] == 1).all()


@pytest.mark.parametrize(
    ("layer", "shown", "space"),
    [(None, [4, 5, 6, 7], "srgb-linear"), ("diffuse", [0, 1, 2], "srgb-linear"), ("passes", [3, 3, 3], "")],
)
def test_a_render_gives_the_layer_that_its_jpeg_shows(parse, layer, shown, space):
    source = scene(20, 24, channels=8)
    passes = part(source[..., :4], ["diffuse.R", "diffuse.G", "diffuse.B", "Z"], name="passes")
    beauty = part(source[..., 4:], [f"Combined.{letter}" for letter in "RGBA"], name="view, left")
    texels, facts = parse(coded(passes, beauty, layer=layer))
    assert np.array_equal(texels[..., : len(shown)], source[..., shown])
    assert facts["colorSpace"] == space


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("stored", ["float16", "float32"])
def test_the_texture_is_upright(parse, stored, orientation):
    places = np.arange(6 * 9).reshape(6, 9)
    image = Image.fromarray(places.astype(np.uint8))
    image.getexif()[274] = orientation
    source = (places[..., None] + [0, 100, 200, 300]).astype(stored)
    texels, _ = parse(coded(part(source, "RGBA", metadata={"orientation": bytes([orientation])})))
    assert np.array_equal(texels, np.asarray(ImageOps.exif_transpose(image))[..., None] + [0, 100, 200, 300])


def luminance_chroma():
    ratios = {name: np.full((10, 12), value, "f2") for name, value in (("RY", 0.4), ("BY", -0.3))}
    return Picture([Part({"Y": LIGHT[..., 0], **ratios})])


def radiance(header):
    pixels = np.random.default_rng(0).integers(120, 140, (5, 7, 4), np.uint8)
    return hdrcodec.read(b"#?RADIANCE\n" + header + b"\n\n-Y 5 +X 7\n" + pixels.tobytes())


COLOURED = {
    "ACES primaries": lambda: Picture([part(LIGHT, metadata={"chromaticities": ACES})]),
    "an interop ID": lambda: exr(named("g22_ap1_scene")),
    "XYZ": lambda: Picture([part(LIGHT, "XYZ")]),
    "XYZE": lambda: radiance(b"FORMAT=32-bit_rle_xyze"),
    "luminance and chroma": luminance_chroma,
    "sRGB": lambda: Picture([part(scene(20, 24, "uint8"))]),
    "PQ": lambda: Picture([part(scene(20, 24, "uint16"), metadata={"cicp": bytes([9, 16, 0, 1])})]),
    "Cineon": lambda: hdrcodec.read(dpx(noise(10, "RGB"), 10, transfer=1)),
}


@pytest.mark.parametrize("name", COLOURED)
def test_light_becomes_linear_rec709_as_in_the_package(parse, name):
    picture = COLOURED[name]()
    expected = choose_scene(picture).all_linear()
    for dtype in ("float16", "float32"):
        texels, _ = parse(hdrcodec.encode(picture), dtype)
        assert (np.abs(texels[..., :3] - expected) <= 2e-3 * expected.max(axis=2, keepdims=True) + 1e-6).all()


def test_a_lossy_file_gives_what_the_package_decodes(parse):
    data = hdrcodec.encode(scene(), lossy=True)
    assert np.array_equal(parse(data, "float16")[0][..., :3], hdrcodec.decode(data))


@pytest.mark.images("layers/*.exr", "unusual/*Rec709*.exr")
def test_real_pictures(parse, image_path):
    picture = hdrcodec.read(image_path)
    texels, _ = parse(hdrcodec.encode(picture, effort=1))
    expected = np.nan_to_num(choose_scene(picture).all_linear(), posinf=65504)
    assert np.abs(texels[..., :3] - expected).sum() <= 0.03 * np.abs(expected).sum()
