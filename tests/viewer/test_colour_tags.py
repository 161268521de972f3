"""The viewer reads colour tags and orientation as the package does."""

import json
import shutil
import subprocess
import zlib

import numpy as np
import pytest
from colour.test_interop import ACES, COLOUR, STALE, converted, exr, light, named, two_parts, xyze
from formats.film_files import dpx, noise
from formats.test_png_text import SRGB, TURNED, png

import hdrcodec
from hdrcodec._viewer import assets

pytestmark = pytest.mark.skipif(not shutil.which("node"), reason="needs Node.js")

PROGRAM = """
import { readFileSync } from "node:fs";
const load = (name) => import(`${process.argv[1]}/${name}.js`);
const [{ colourOf }, { geometryOf, metadataOf }, { addTextTags }] =
  await Promise.all(["colour", "metadata", "png_text"].map(load));
const results = [];
for (const [tags, signal] of JSON.parse(readFileSync(0, "utf8"))) {
  const asMap = (own) => new Map(Object.entries(own).map(([key, bytes]) => [key, Uint8Array.from(bytes)]));
  const parts = tags.map((own) => ({ level: [0, 0], metadata: asMap(own) }));
  await addTextTags(parts[0].metadata);
  const { title, curves, matrix } = colourOf(metadataOf(parts, parts.length - 1), { model: "rgb" });
  const linear = signal.map((value, i) => (curves[i] ?? Number)(value));
  const light = matrix.map((row) => row.reduce((sum, weight, i) => sum + weight * linear[i], 0));
  results.push({ title, light, orientation: geometryOf(parts, 0).orientation });
}
console.log(JSON.stringify(results));
"""


def viewed(tmp_path, pictures, signal=COLOUR):
    """How the page reads a colour in the last part of each picture."""
    for script in assets.FOLDER.glob("*.js"):
        shutil.copy(script, tmp_path)
    (tmp_path / "package.json").write_text('{"type": "module"}')
    cases = [
        [
            [{key: list(value) for key, value in part.metadata.items()} for part in each.parts],
            list(map(float, signal)),
        ]
        for each in pictures
    ]
    command = ["node", "--input-type=module", "-e", PROGRAM, tmp_path.as_uri()]
    return json.loads(subprocess.check_output(command, input=json.dumps(cases).encode()))


def test_interop_ids(tmp_path):
    names = ["srgb_rec709_scene", "g18_rec709_scene", "g22_adobergb_scene", "srgb_ap1_scene", "unknown"]
    names += ["pq_p3d65_display", "hlg_rec2020_display", "g26_xyzd65_display", "ocio:lin_ciexyzd65_display"]
    pictures = [exr(named(name) | STALE) for name in names]
    pictures += [
        exr(ACES | named("lin_ap1_scene")),
        two_parts(named("g22_ap1_scene")),
        exr(named("acme:log")),
    ]
    results = viewed(tmp_path, pictures)
    for picture, result in zip(pictures, results, strict=True):
        assert result["light"] == pytest.approx(light(picture), abs=1e-4, rel=1e-4)
    assert "acme:log is not followed" in results[-1]["title"]


def test_xyze_and_a_profiles_name(tmp_path):
    pictures = [xyze(), converted(xyze(), "exr")[0], xyze(b"EXPOSURE=5.586592e-03\n")]
    found = [result["light"][1] for result in viewed(tmp_path, pictures, [89.5] * 3)]
    assert found == pytest.approx([0.5, 0.5, 89.5], rel=1e-4)
    pixels = np.tile(np.uint8([170, 118, 79]), (16, 16, 1))
    picture = hdrcodec.read(png((b"iCCP", b"ITUR_2100_PQ_FULL\0\0" + zlib.compress(SRGB)), pixels=pixels))
    assert viewed(tmp_path, [picture])[0]["light"] == pytest.approx(light(picture), abs=1e-3)


def test_log_frames(tmp_path):
    picture = hdrcodec.read(dpx(noise(10, "RGB"), 10, transfer=1))
    (result,) = viewed(tmp_path, [picture], [95 / 1023, 685 / 1023, 1])
    assert result["title"].startswith("Cineon log")
    assert result["light"] == pytest.approx([0, 1, 13.52], abs=0.01)


def test_orientation_in_text_chunks(tmp_path):
    chunks = [*TURNED.values(), [(b"zTXt", b"Raw profile type exif\0\0junk")]]
    results = viewed(tmp_path, [hdrcodec.read(png(*each)) for each in chunks])
    assert [result["orientation"] for result in results] == [6] * len(TURNED) + [1]
