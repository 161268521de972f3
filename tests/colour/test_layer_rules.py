"""The package and the viewer both follow bitstream-spec/layers.md, on the cases of layers.json."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from hdrcodec._colour import layers
from hdrcodec._colour.layer import choose_layer, content_of
from hdrcodec._model.picture import Part, Picture
from hdrcodec._viewer import assets

CASES = json.loads((Path(__file__).parents[2] / "bitstream-spec" / "layers.json").read_text("utf-8"))
PROGRAM = """
import { readFileSync } from "node:fs";
const { layersOf, specifiedLayers } = await import(`${process.argv[1]}/layers.js`);
const results = JSON.parse(readFileSync(0, "utf8")).map(({ tags, ...fields }) => {
  const metadata = new Map(Object.entries(tags).map(([key, text]) => [key, new TextEncoder().encode(text)]));
  const part = { ...fields, level: [0, 0], metadata };
  const layers = [...specifiedLayers(part, metadata)].map((it) => [it.name, it.model, it.role, it.content]);
  const listed = layersOf({ parts: [part] }).map((it) => [it.title, it.content, it.channels.length]);
  return { layers, listed };
});
console.log(JSON.stringify(results));
"""


def types(case):
    return {name: case.get("types", {}).get(name, case.get("type", "float16")) for name in case["channels"]}


def in_the_package(case):
    channels = {name: np.ones((1, 1), dtype) for name, dtype in types(case).items()}
    metadata = {key: text.encode() for key, text in case.get("metadata", {}).items()}
    picture = Picture([Part(channels, case.get("part", ""), rgbe=case.get("rgbe", False), metadata=metadata)])
    found = (choose_layer(picture, name) for name in layers(picture))
    words = ((each.name, each.model, each.role, content_of(each)) for each in found)
    return [
        [name, *(kind.name.lower().removeprefix("luminance_") for kind in kinds)] for name, *kinds in words
    ]


def in_the_viewer(folder, cases):
    if not shutil.which("node"):
        pytest.skip("needs Node.js")
    for script in assets.FOLDER.glob("*.js"):
        shutil.copy(script, folder)
    (folder / "package.json").write_text('{"type": "module"}')
    parts = [
        {
            "name": case.get("part", ""),
            "channels": [{"name": name, "type": dtype} for name, dtype in types(case).items()],
            "rgbe": case.get("rgbe", False),
            "tags": case.get("metadata", {}),
        }
        for case in cases
    ]
    command = ["node", "--input-type=module", "-e", PROGRAM, folder.as_uri()]
    return json.loads(subprocess.check_output(command, input=json.dumps(parts).encode()))


@pytest.mark.parametrize("case", CASES, ids=lambda case: ",".join(case["channels"]))
def test_the_package(case):
    assert in_the_package(case) == case["layers"]


def test_the_viewer(tmp_path):
    assert [each["layers"] for each in in_the_viewer(tmp_path, CASES)] == [case["layers"] for case in CASES]


def test_both_agree_on_every_word_of_the_page(tmp_path):
    page = (Path(__file__).parents[2] / "bitstream-spec" / "layers.md").read_text("utf-8")
    stems = {word.strip("*").removesuffix("(s)") for word in page.split("`")[1::2]}
    words = [form for stem in sorted(stems) if stem.isalpha() for form in (stem, f"{stem}s", f"my{stem}")]
    suffixes = ([".R", ".G", ".B", ".A"], [".X", ".Y", ".Z"], [".u"], [""])
    cases = [{"channels": [word + suffix for suffix in group]} for word in words for group in suffixes]
    assert len(cases) > 1000
    assert [each["layers"] for each in in_the_viewer(tmp_path, cases)] == list(map(in_the_package, cases))


def test_the_viewer_lists_alpha_with_its_colours(tmp_path):
    channels = ["A", "B", "G", "R", "bump.R", "bump.G", "bump.B", "P.X", "P.Y", "P.Z", "heat"]
    (found,) = in_the_viewer(tmp_path, [{"channels": channels}])
    assert found["listed"] == [
        ["RGB", "light", 4],
        ["heat", "measurements", 1],
        ["bump", "measurements", 3],
        ["P", "positions", 3],
    ]
