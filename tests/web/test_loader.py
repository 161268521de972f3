"""HDRCodecLoader in browsers."""

import io
import shutil

import numpy as np
import pytest
from pictures import scene
from PIL import Image, ImageOps

import hdrcodec

START = """async () => {
  globalThis.THREE = await import("three");
  Object.assign(globalThis, await import("hdrcodec/three"), await import("hdrcodec"));
  globalThis.instances = 0;
  WebAssembly.Instance = class extends WebAssembly.Instance { count = instances++; };
}"""
EVENTS = """(url) => new Promise((resolve) => {
  const events = [];
  const note = (name) => (it) => events.push([name, it]);
  const manager = new THREE.LoadingManager(() => resolve(events), note("end"), note("item error"));
  manager.onStart = note("start");
  manager.setURLModifier((it) => it.replace("maps/", "/project/"));
  const texture = new HDRCodecLoader(manager).setPath("maps/").setRequestHeader({ "X-Test": "1" }).load(
    url,
    (it, { width }) => events.push(["load", it === texture, it.image.width, width, it.version > 0]),
    ({ loaded, total }) => loaded === total && events.push(["progress", total]),
    (it) => events.push(["error", it instanceof HdrCodecError && it.code, it.message]),
  );
})"""
# three.js announces each scene and renderer to its developer tools.
OBSERVE = """() => {
  globalThis.made = [];
  globalThis.__THREE_DEVTOOLS__ = { dispatchEvent: ({ detail }) => made.push(detail) };
}"""
LIT = """async () => {
  const { HDRLoader } = await import("three/addons/loaders/HDRLoader.js");
  const { HDRCodecLoader } = await import("hdrcodec/three");
  const [scene, gl] = [made.find((it) => it.isScene), made.find((it) => it.isWebGLRenderer).getContext()];
  const draw = (texture) => {
    texture.mapping = scene.environment.mapping;
    scene.environment = scene.background = texture;
    onresize();
    const pixels = new Uint8Array(innerWidth * innerHeight * 4);
    gl.readPixels(0, 0, innerWidth, innerHeight, gl.RGBA, gl.UNSIGNED_BYTE, pixels);
    return [...pixels];
  };
  let placeholder;
  await new HDRCodecLoader().loadAsync("/project/sky.jpg", undefined, (it) => (placeholder = it));
  return [scene.environment, await new HDRLoader().loadAsync("/project/sky.hdr"), placeholder].map(draw);
}"""
PLACEHOLDER = """async (url) => {
  let seen, arrived;
  const texture = await new HDRCodecLoader().loadAsync(url, ({ loaded }) => (arrived = loaded), (it) => {
    const { width, height } = it.image, context = new OffscreenCanvas(width, height).getContext("2d");
    context.drawImage(it.image, 0, 0);
    const pixels = [...context.getImageData(0, 0, width, height).data];
    seen = { arrived, width, height, pixels, colorSpace: it.colorSpace, flipY: it.flipY };
    fetch("/resume");
  });
  return { ...seen, sizes: [texture.image.height, texture.image.width] };
}"""


def jpeg_of(pixels, **options):
    stream = io.BytesIO()
    Image.fromarray(pixels).save(stream, "JPEG", **options)
    return stream.getvalue()


@pytest.fixture(scope="module", autouse=True)
def files(project):
    sky = scene(32, 64, "float32") * np.linspace(4, 0.1, 32, dtype="f4")[:, None, None]
    hdrcodec.write(project / "sky.hdr", hdrcodec.decode_picture(hdrcodec.encode(sky)), allow_loss=True)
    data = hdrcodec.encode(hdrcodec.read(project / "sky.hdr"))
    (project / "sky.jpg").write_bytes(data)
    (project / "cut.jpg").write_bytes(data[:-500])
    (project / "plain.jpg").write_bytes(jpeg_of(scene(dtype="uint8")))


@pytest.fixture
def started(page, site):
    page.goto(f"{site.url}/project/blank.html")
    page.evaluate(START)
    return page


def test_the_manager_waits_for_the_texture_and_a_worker_decodes(started, project, site):
    url, size = "/project/sky.jpg", (project / "sky.jpg").stat().st_size
    expected = [["start", url], ["progress", size], ["load", True, 64, 64, True], ["end", url]]
    assert started.evaluate(EVENTS, "sky.jpg") == expected
    assert site.headers[url]["X-Test"] == "1"
    assert started.evaluate("instances") == 0
    parsed = "new HDRCodecLoader().parse(await (await fetch('sky.jpg')).arrayBuffer()).width"
    assert started.evaluate(f"async () => [{parsed}, instances]") == [64, 1]


def test_failures_name_the_file_and_reach_the_manager(started):
    cases = [("plain.jpg", "NO_MASTER", "HDR master"), ("cut.jpg", "DAMAGED", ""), ("no.jpg", False, "404")]
    for name, code, words in cases:
        *_, (_, found, message), reported, ended = started.evaluate(EVENTS, name)
        assert found == code and name in message and words in message
        assert [reported, ended] == [["item error", f"/project/{name}"], ["end", f"/project/{name}"]]


def test_loads_at_once_keep_their_own_types_and_outcomes(started):
    loads = """async () => {
      const loader = new HDRCodecLoader();
      const load = (url, type) => loader.setDataType(type).loadAsync(url).then(
        ({ image, type: got }) => got === type && image.data.constructor.name, (it) => it.code ?? it.name);
      const { FloatType: single, HalfFloatType: half, ByteType: other } = THREE;
      const early = load("sky.jpg", half).then((it) => it === DOMException.ABORT_ERR);
      loader.abort();
      const cases = [["sky.jpg", single], ["plain.jpg", half], ["sky.jpg", half], ["sky.jpg", other]];
      return Promise.all([early, ...cases.map((it) => load(...it))]);
    }"""
    assert started.evaluate(loads) == [True, "Float32Array", "NO_MASTER", "Uint16Array", "BAD_ARGUMENT"]


def test_the_cache_saves_a_second_fetch(started, project):
    shutil.copy(project / "sky.jpg", project / "once.jpg")
    load = "async () => (await new HDRCodecLoader().loadAsync('once.jpg')).image.width"
    started.evaluate("THREE.Cache.enabled = true")
    assert started.evaluate(load) == 64
    (project / "once.jpg").unlink()
    assert started.evaluate(load) == 64


def test_it_decodes_in_the_page_where_workers_are_forbidden(page, site):
    page.goto(f"{site.url}/project/no_workers.html")
    page.evaluate(START)
    load = "async () => [(await new HDRCodecLoader().loadAsync('sky.jpg')).image.width, instances > 0]"
    assert [page.evaluate(load), page.evaluate(load)] == [[64, True]] * 2
    page.errors[:] = [
        error for error in page.errors if "worker-src" not in error
    ]  # The browser's own report.


def test_the_placeholder_comes_while_the_master_is_held_back(started, project):
    light = scene(40, 56)
    turned = hdrcodec.Part(dict(zip("RGB", np.moveaxis(light, 2, 0), strict=True)))
    turned.metadata["orientation"] = b"\6"
    files = {
        "turned": hdrcodec.encode(hdrcodec.Picture([turned])),
        "gain map": hdrcodec.encode(light, gain_map=True),
        "progressive": hdrcodec.encode(light, base=jpeg_of(scene(40, 56, "uint8"), progressive=True)),
    }
    for name, data in files.items():
        (project / "slow.jpg").write_bytes(data)
        sent = data.index(b"HDRCODEC\0")
        seen = started.evaluate(PLACEHOLDER, f"slow.jpg?{sent}")
        expected = np.asarray(ImageOps.exif_transpose(Image.open(io.BytesIO(data))), float)
        pixels = np.reshape(seen["pixels"], (seen["height"], seen["width"], 4))
        assert (seen["arrived"], seen["colorSpace"], seen["flipY"]) == (sent, "srgb", False), name
        assert seen["sizes"] == list(expected.shape[:2]), name
        assert np.abs(pixels[::-1, :, :3] - expected).mean() < 3, name


def test_the_example_page_is_lit_as_by_the_radiance_file(started, site):
    """One scene serves all checks, as shaders are slow to compile without a graphics card."""
    if started.browser == "firefox" and not started.evaluate(
        "!!new OffscreenCanvas(1, 1).getContext('webgl2')"
    ):
        pytest.skip("this Firefox has no WebGL")
    started.resize(64, 48)
    observer = started.send("script.addPreloadScript", functionDeclaration=OBSERVE)
    started.goto(f"{site.url}/web/example.html?file=/project/sky.jpg")
    started.send("script.removePreloadScript", **observer)
    started.wait("document.querySelector('p').textContent === 'Lit by the HDR master'")
    ours, theirs, placeholder = (np.reshape(each, (48, 64, 4))[..., :3] for each in started.evaluate(LIT))
    assert np.array_equal(ours, theirs)
    assert np.abs(ours - ours[::-1]).mean() > 10  # So a texture that was upside down would show.
    upright, flipped = (np.corrcoef(placeholder.ravel(), each.ravel())[0, 1] for each in (ours, ours[::-1]))
    assert upright > max(flipped, 0.8)
