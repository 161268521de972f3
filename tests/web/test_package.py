"""The npm package, installed from its tarball: in Node.js, TypeScript, pages, workers and bundlers."""

import json
import subprocess

import numpy as np
import pytest
from pictures import scene

import hdrcodec

PICTURE = scene(8, 12)
RED = PICTURE[..., 0].view(np.uint16).ravel().tolist()

READER = """
import { open } from "hdrcodec";
export const read = async (bytes) => [...(await open(bytes)).decode({ channels: ["R"] })[0].samples];
"""
WITH_LOADER = """
import { HDRCodecLoader } from "hdrcodec/three";
import { read } from "./reader.js";
const reds = ({ data }) => [...data.filter((_, i) => i % 4 === 0)];
globalThis.run = async (url) => {
  const [bytes, loader] = [await (await fetch(url)).arrayBuffer(), new HDRCodecLoader()];
  return [await read(bytes), reds(loader.parse(bytes)), reds((await loader.loadAsync(url)).image)];
};
"""
TYPED = """
import { FloatType, Scene, type DataTexture } from "three";
import { HdrCodecError, open } from "hdrcodec";
import { HDRCodecLoader } from "hdrcodec/three";

const master = await open(new Uint8Array(), { memoryLimit: 1 });
const [plane] = master.decode({ channels: ["R", 1], region: { width: 1, height: 1 } });
export const samples: Float32Array | null = plane.type === "float32" ? plane.samples : null;
export const isPlain = (error: unknown) => error instanceof HdrCodecError && error.code === "NO_MASTER";
const [scene, loader] = [new Scene(), new HDRCodecLoader().setDataType(FloatType).setPath("maps/")];
const texture: DataTexture = await loader.loadAsync("a.jpg", undefined, (jpeg) => (scene.background = jpeg));
scene.environment = texture;
export const width: number = loader.parse(new ArrayBuffer(0)).width;
// @ts-expect-error: a name is no file
await open("a.jpg");
"""
WEBPACK = """
import webpack from "webpack";
const [mode, entry, folder] = process.argv.slice(1);
webpack({ mode, entry, output: { path: `${process.cwd()}/${folder}` } }, (error, stats) => {
  if (error || stats.hasErrors() || stats.hasWarnings()) console.error(error ?? stats.toString());
});
"""
NODE = ("node", "--input-type=module", "-e")


def quietly(project, program, *arguments):
    """What a command prints. It must not warn."""
    tool = program if program == "node" else project.parent / "node_modules/.bin" / program
    run = subprocess.run([tool, *arguments], cwd=project, capture_output=True, text=True)
    assert (run.returncode, run.stderr.strip()) == (0, ""), run.stdout
    return run.stdout


@pytest.fixture(scope="module", autouse=True)
def sources(project):
    (project / "picture.jpg").write_bytes(hdrcodec.encode(PICTURE))
    (project / "reader.js").write_text(READER)
    (project / "app.js").write_text(WITH_LOADER)
    (project / "index.html").write_text('<script type="module" src="./app.js"></script>')


def test_it_installs_alone_with_the_projects_version(project):
    assert [path.name for path in (project / "node_modules").glob("[!.]*")] == ["hdrcodec"]
    assert json.loads((project / "node_modules/hdrcodec/package.json").read_text())["version"] == (
        hdrcodec.__version__
    )


def test_node(project, site):
    program = f"""{WITH_LOADER}
    const names = Object.keys(await import("hdrcodec"));
    console.log(JSON.stringify([names, await run("{site.url}/project/picture.jpg")]));"""
    assert json.loads(quietly(project, *NODE, program)) == [["HdrCodecError", "open"], [RED] * 3]


def test_the_typings_check_a_program(project):
    (project / "typed.ts").write_text(TYPED)
    flags = ("--noEmit", "--strict", "--target", "es2022", "--module", "nodenext")
    assert quietly(project, "tsc", *flags, "typed.ts") == ""


def test_the_typings_name_every_field(project):
    program = """
    import { readFileSync } from "node:fs";
    import { open } from "hdrcodec";
    import { HDRCodecLoader } from "hdrcodec/three";
    const bytes = readFileSync("picture.jpg"), master = await open(bytes);
    const [[part], [plane], texData] = [master.parts, master.decode(), new HDRCodecLoader().parse(bytes)];
    console.log([master, part, part.channels[0], plane, texData].flatMap(Object.keys).join(" "));"""
    typings = "".join(path.read_text() for path in project.glob("node_modules/hdrcodec/web/*.d.ts"))
    assert [name for name in quietly(project, *NODE, program).split() if f" {name}: " not in typings] == []


@pytest.fixture(scope="module")
def bundles(project, sources):
    """The script that each bundler makes of the program with the loader."""
    quietly(project, "esbuild", "app.js", "--bundle", "--outfile=esbuild/main.js", "--log-level=warning")
    assert quietly(project, "vite", "build", "--outDir", "vite", "--logLevel", "warn") == ""
    # Minifying three.js is slow, and three.js alone is larger than webpack advises for production.
    quietly(project, *NODE, WEBPACK, "development", "./app.js", "webpack")
    vite = next(project.glob("vite/assets/*.js")).relative_to(project).as_posix()
    return ["esbuild/main.js", vite, "webpack/main.js"]


def test_a_plain_script_and_each_bundle(page, site, bundles):
    for script in ("app.js", *bundles):
        page.goto(f"{site.url}/project/blank.html")
        results = page.evaluate("async (it) => (await import(it), run('picture.jpg'))", f"/project/{script}")
        assert results == [RED] * 3, script
    assert page.warnings == []


def test_the_reader_is_within_webpacks_advice_for_production(project):
    (project / "small.js").write_text('import { read } from "./reader.js"; globalThis.read = read;')
    quietly(project, *NODE, WEBPACK, "production", "./small.js", "small")


def test_the_exported_module_can_be_bundled(project):
    module = "../hdrcodec/_viewer/page/hdrcodec.mjs"
    (project / "exported.js").write_text(f'import {{ open }} from "{module}"; globalThis.read = open;')
    assert "hdrcodec.wasm" in quietly(project, "esbuild", "exported.js", "--bundle", "--format=esm")
    quietly(project, *NODE, WEBPACK, "development", "./exported.js", "exported")


def test_a_worker(page, project, site):
    reader = READER.replace('"hdrcodec"', '"./node_modules/hdrcodec/web/dist/index.js"')
    answer = 'postMessage(await read(await (await fetch("picture.jpg")).arrayBuffer()));'
    (project / "worker.js").write_text(reader + answer)
    page.goto(f"{site.url}/project/blank.html")
    asking = """new Promise((resolve, onerror) => Object.assign(
      new Worker("worker.js", { type: "module" }), { onmessage: ({ data }) => resolve(data), onerror }))"""
    assert page.evaluate(asking) == RED
