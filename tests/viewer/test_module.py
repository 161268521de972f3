"""The WebAssembly module, in Node.js."""

import json
import shutil
import subprocess
from pathlib import Path

import conformance
import numpy as np
import pytest
from pictures import scene

import hdrcodec
from hdrcodec._viewer import assets

pytestmark = pytest.mark.skipif(not shutil.which("node"), reason="needs Node.js")

PROGRAM = Path(__file__).resolve().parents[2] / "programs" / "to_canonical.mjs"
NODE = ("node", "--input-type=module", "-e")
CONVERTER = f"""
import {{ createInterface }} from "node:readline";
import {{ convert }} from "{PROGRAM.as_uri()}";
for await (const line of createInterface(process.stdin)) console.log(await convert(...JSON.parse(line)));
"""
CALLS = """
import { readFileSync } from "node:fs";
const { open } = await import(process.argv[1]);
const bytes = readFileSync(process.argv[2]);
const master = await open(bytes);
const fault = (call) => (async () => call())().then(() => null, ({ code }) => code);
const region = { x: 3, y: 140, width: 5, height: 2 };
const planes = master.decode({ part: 1, channels: ["Z", 0], region });
const results = {
  parts: master.parts.map(({ name, channels }) => [name, channels.map((it) => `${it.name} ${it.type}`)]),
  keys: master.parts.map(({ metadata }) => [...metadata].map(([key, value]) => [key, ...value])),
  planes: planes.map(({ name, samples }) => [name, samples.constructor.name, ...samples]),
  widths: master.decode().map(({ width }) => width),
  arguments: await Promise.all([
    { part: 2 }, { part: -1 }, { channels: ["Q"] }, { channels: [9] }, { part: 0, region },
    { part: 1, region: { ...region, x: 38 } }, { part: 1, region: { ...region, y: -1 } },
    { part: 1, region: { ...region, width: 0 } }, { part: 1, region: { ...region, x: 0.5 } },
  ].map((request) => fault(() => master.decode(request)))),
  others: [
    await fault(() => master.carried()),
    await fault(() => open("name.jpg")),
    await fault(() => open(bytes.subarray(0, -900))),
    await fault(() => open(bytes, { memoryLimit: 100 })),
    await fault(async () => (await open(bytes, { memoryLimit: master.sampleBytes })).decodeAll()),
  ],
};
master.close();
const next = await open(bytes);
results.closed = await fault(() => master.decode());
results.again = [...next.decode({ part: 1, channels: ["Z"], region })[0].samples];
console.log(JSON.stringify(results));
"""


def node(program, *arguments):
    return subprocess.run([*NODE, program, *arguments], check=True, stdout=subprocess.PIPE, text=True).stdout


def test_it_passes_the_conformance_suite():
    cases = [case for case in conformance.VALID + conformance.INVALID if not case.get("only_recipe")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*NODE, CONVERTER], **pipes) as process:

        def decode(source, target):
            print(json.dumps([str(source), str(target)]), file=process.stdin, flush=True)
            line = process.stdout.readline()
            assert line, f"Node.js died on {source.name}"
            return conformance.run.Exit(int(line != "\n"), line)

        verdicts = list(conformance.run.judge(decode, cases))
    assert len(verdicts) > 300
    assert [verdict for verdict in verdicts if not verdict.passed] == []


def test_parts_channels_regions_and_errors(tmp_path):
    random = np.random.default_rng(0)
    grey, depth = random.random((150, 40)).astype(np.float16), random.random((150, 40))
    parts = [
        hdrcodec.Part({"Y": grey, "RY": grey[::2, ::2]}, name="é", metadata={"k": b"\0\xff"}),
        hdrcodec.Part({"Y": grey, "Z": depth}, name="b"),
    ]
    (tmp_path / "a.jpg").write_bytes(hdrcodec.encode(hdrcodec.Picture(parts)))
    depths, greys = (plane[140:142, 3:8].ravel().tolist() for plane in (depth, grey.view(np.uint16)))
    assert json.loads(node(CALLS, (assets.FOLDER / "hdrcodec.mjs").as_uri(), tmp_path / "a.jpg")) == {
        "parts": [["é", ["Y float16", "RY float16"]], ["b", ["Y float16", "Z float64"]]],
        "keys": [[["k", 0, 255]], []],
        "planes": [["Z", "Float64Array", *depths], ["Y", "Uint16Array", *greys]],
        "widths": [40, 20],
        "arguments": ["BAD_ARGUMENT"] * 9,
        "others": ["UNSUPPORTED", "BAD_ARGUMENT", "DAMAGED", "PAST_LIMIT", "PAST_LIMIT"],
        "closed": "BAD_ARGUMENT",
        "again": depths,
    }


def test_a_channel_with_a_floor_or_loss_has_a_max_error_of_1(tmp_path):
    program = """
    const { open } = await import(process.argv[1]);
    const master = await open((await import("node:fs")).readFileSync(process.argv[2]));
    console.log(JSON.stringify(master.parts[0].channels.map((it) => [it.maxError, it.bound, it.lossy])));
    """
    none = {"share": 0, "floor": 0}
    for options, colour in (
        ({"max_error": 0.02}, [0.02, {"share": 0.02, "floor": 0}, None]),
        ({"max_error": 0.02, "floor": 0.5}, [1, {"share": 0.02, "floor": 0.5}, None]),
        ({"lossy": 40}, [1, none, 40]),
    ):
        (tmp_path / "a.jpg").write_bytes(hdrcodec.encode(scene(channels=4), **options))
        found = json.loads(node(program, (assets.FOLDER / "hdrcodec.mjs").as_uri(), tmp_path / "a.jpg"))
        assert found == [colour] * 3 + [[0, none, None]]


def test_every_half_is_written_so_that_it_reads_back():
    loop = "for (let bits = 0; bits < 65536; bits++) texts.push(halfText(bits));"
    source = (assets.FOLDER / "numbers.js").read_text("utf-8")
    texts = node(f"{source}\nconst texts = []; {loop} console.log(texts.join(' '));").split()
    halves = np.arange(1 << 16, dtype=np.uint16).view(np.float16)
    read, is_nan = np.array(texts, float).astype(np.float16), np.isnan(halves)
    assert np.array_equal(np.isnan(read), is_nan)
    assert read[~is_nan].tobytes() == halves[~is_nan].tobytes()
    assert [texts[np.float16(value).view(np.uint16)] for value in (0.1, 65504)] == ["0.1", "65504"]
