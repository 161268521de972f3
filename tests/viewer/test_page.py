"""The page in Chromium. The checks make one test, so that parallel runs launch one browser too."""

import io
import shutil
import struct
import threading
from pathlib import Path

import conformance
import numpy as np
import pytest
from PIL import Image, ImageOps

import hdrcodec
from hdrcodec._cli import main
from hdrcodec._colour import primaries
from hdrcodec._viewer.server import _Handler

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")

FLAGS = ["--disable-gpu", "--disable-quic"]
MARKUP = "<img src=x onerror=alert(1)>"
RANDOM = np.random.default_rng(0)
SHAPE = (4, 6)
PIXEL = "([x, y]) => [...canvas.getContext('2d').getImageData(x, y, 1, 1).data.slice(0, 3)]"


def noise(dtype, shape=SHAPE):
    return np.frombuffer(RANDOM.bytes(np.prod(shape) * np.dtype(dtype).itemsize), dtype).reshape(shape).copy()


def coded(*parts):
    return hdrcodec.encode(hdrcodec.Picture(list(parts)))


def rgb(array, **options):
    return hdrcodec.Part(dict(zip("RGB", np.moveaxis(array, 2, 0), strict=True)), **options)


def settle(page, state="ready"):
    page.wait_for_selector(f"body[data-state={state}]")
    if state == "ready":
        page.wait_for_selector("#stage[aria-busy=false]")


def load(page, data, state="ready", name="a.jpg"):
    page.set_input_files("#picker", {"name": name, "mimeType": "image/jpeg", "buffer": data})
    settle(page, state)


def choose(page, title):
    page.select_option("#layer", label=title)
    expect(page.locator("#reading")).not_to_contain_text("Decoding")


def spot(page, shape, column, row):
    """Where on the canvas a pixel of a fitted picture is seen."""
    box = page.locator("canvas").bounding_box()
    zoom = min(box["height"] / shape[0], box["width"] / shape[1])
    x, y = column + 0.5 - shape[1] / 2, row + 0.5 - shape[0] / 2
    return box["width"] / 2 + x * zoom, box["height"] / 2 + y * zoom


def values_at(page, shape, column, row, place=None):
    box, (x, y) = page.locator("canvas").bounding_box(), spot(page, shape, column, row)
    page.mouse.move(box["x"] + 1, box["y"] + 1)
    expect(page.locator("#place")).to_be_empty()
    page.mouse.move(box["x"] + x, box["y"] + y)
    expect(page.locator("#place")).to_have_text("x {} y {}".format(*place or (column, row)))
    return page.locator("#values output").all_text_contents()


def bits_of(text, dtype):
    if text.startswith("NaN"):
        return bytes.fromhex(text[6:-1])[::-1]
    return np.array(float(text) if dtype.kind == "f" else int(text), dtype).tobytes()


def check_values_of_every_type(page):
    types = ("float16", "float32", "float64", "uint8", "uint16", "uint32", "int8", "int16", "int32")
    parts = [rgb(noise(name, (*SHAPE, 3)), name=name) for name in types]
    for part in parts[:3]:
        for plane, value in zip(part.channels.values(), (np.nan, -np.inf, -0.0), strict=True):
            plane[3, 5] = value
    load(page, data := coded(*parts))
    for part in hdrcodec.decode_picture(data).parts:
        choose(page, f"{part.name}.RGB")
        for x, y in ((1, 2), (5, 3)):
            pairs = list(zip(values_at(page, SHAPE, x, y), part.channels.values(), strict=True))
            assert [bits_of(text, it.dtype) for text, it in pairs] == [it[y, x].tobytes() for _, it in pairs]


def check_radiance(page):
    planes = {name: noise("uint8") for name in "RGBE"}
    load(page, coded(hdrcodec.Part(planes, rgbe=True)))
    *light, raw = values_at(page, SHAPE, 4, 1)
    *mantissas, exponent = pixel = [int(plane[1, 4]) for plane in planes.values()]
    assert raw == " ".join(map(str, pixel))
    assert [float(np.float32(text)) for text in light] == [it * 2.0 ** (exponent - 136) for it in mantissas]


def check_subsampling_windows_and_levels(page):
    planes = {"Y": noise("uint8"), "RY": noise("uint8", (2, 3)), "BY": noise("uint8", (2, 3))}
    window = {"exr/dataWindow": b"box2i\0" + struct.pack("<4i", -20, 10, -15, 13)}
    level = noise("uint8", (2, 3))
    load(page, coded(hdrcodec.Part(planes, metadata=window), hdrcodec.Part({"Y": level}, level=(1, 1))))
    wanted = [planes["Y"][3, 5], planes["RY"][1, 2], planes["BY"][1, 2]]
    assert values_at(page, SHAPE, 5, 3, (-15, 13)) == list(map(str, wanted))
    choose(page, "Y (level 1, 1)")
    assert values_at(page, level.shape, 2, 0, (-18, 10)) == [str(level[0, 2])]


def check_orientations_against_pillow(page):
    numbers = np.arange(24, dtype=np.uint8).reshape(SHAPE) * 10
    parts = [
        hdrcodec.Part({"Y": numbers}, name=f"turn{turn}", metadata={"orientation": bytes([turn])})
        for turn in range(1, 9)
    ]
    load(page, coded(*parts))
    for turn in range(1, 9):
        image = Image.fromarray(numbers)
        image.getexif()[274] = turn
        seen = np.asarray(ImageOps.exif_transpose(image))
        choose(page, f"turn{turn}.Y")
        place = divmod(seen[1, 0] // 10, 6)[::-1]
        assert values_at(page, seen.shape, 0, 1, place) == [str(seen[1, 0])]
        settle(page)
        assert page.evaluate(PIXEL, spot(page, seen.shape, 0, 1)) == [seen[1, 0]] * 3


def check_colour_exposure_and_keys(page):
    def shows(light):
        settle(page)
        levels = 255 * (1.055 * np.broadcast_to(light, 3) ** (1 / 2.4) - 0.055)
        assert page.evaluate(PIXEL, spot(page, SHAPE, 3, 2)) == pytest.approx(levels, abs=1)

    colour = np.float32([0.3, 0.2, 0.1])
    tags = {"chromaticities": struct.pack("<8f", *primaries.ACES_AP1)}
    load(page, coded(rgb(np.tile(colour, (*SHAPE, 1)), metadata=tags)))
    light = primaries.to_srgb(primaries.ACES_AP1, primaries.ACES_AP1[6:]) @ colour
    shows(light)
    page.keyboard.type("]]")
    shows(2 * light)
    page.keyboard.type("0b")
    page.wait_for_function(
        "() => new Set(canvas.getContext('2d').getImageData(400, 99, 1, 1).data).size == 2"
    )
    shows(colour[2])
    values_at(page, SHAPE, 1, 1)
    page.keyboard.press("Shift+ArrowDown")
    expect(page.locator("#place")).to_have_text("x 1 y 2")
    page.keyboard.type("bj")


def check_a_picture_wider_than_a_canvas(page):
    wide = np.tile(np.arange(40_000, dtype=np.uint16), (40, 1))
    load(page, hdrcodec.encode(wide, effort=1))
    page.keyboard.type("1")
    page.mouse.move(
        *page.evaluate("[canvas.width / 2, canvas.getBoundingClientRect().y + canvas.height / 2]")
    )
    expect(page.locator("#values output")).to_have_text("20000")
    page.keyboard.press("ArrowRight")
    expect(page.locator("#values output")).to_have_text("20080")
    settle(page)
    assert page.evaluate(PIXEL, spot(page, (1, 1), 0, 0)) == [round(20_000 / 257)] * 3


def check_names_stay_text_in_a_narrow_window(page):
    page.set_viewport_size({"width": 340, "height": 600})
    load(page, coded(hdrcodec.Part({MARKUP: noise("uint8")}, name="<b>")), name=f"{MARKUP}.jpg")
    expect(page.locator("#name")).to_have_text(f"{MARKUP}.jpg")
    expect(page.locator("#layer option")).to_have_text(f"<b>.{MARKUP}")
    assert page.locator("img, b").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 340


def check_loss_is_named(page):
    load(page, hdrcodec.encode(np.ones((9, 9), np.float16), max_error=0.02, floor=0.001))
    expect(page.locator("#reading")).to_contain_text("within 2% or 0.001 of the source")
    load(page, hdrcodec.encode(np.linspace(1, 9, 400).reshape(20, 20).astype(np.float16), lossy=True))
    expect(page.locator("#reading")).to_contain_text("lossy")


def check_files_without_a_master(page, folder):
    data = coded(rgb(noise("uint16", (40, 60, 3))))
    load(page, data[:-500] + bytes([data[-500] ^ 1]) + data[-499:], "failed")
    expect(page.locator("#message")).to_contain_text("a.jpg: the HDR master is damaged")
    expect(page.locator("#reading")).to_have_text("JPEG · 60 \N{MULTIPLICATION SIGN} 40")
    load(page, b"text", "failed")
    expect(page.locator("#message")).to_contain_text("not a JPEG")
    Image.new("RGB", (8, 8)).save(plain := io.BytesIO(), "JPEG")
    load(page, plain.getvalue(), "plain")
    load(page, carrier := (conformance.CORPUS / "valid/source-deflated.jpg").read_bytes(), "carried")
    with page.expect_download() as download:
        page.click("#save")
    assert Path(download.value.path()).read_bytes() == conformance.decoded("reference", carrier, folder)


def check_the_jpeg_comes_first(page, serve, folder, monkeypatch):
    def stalling(handler, file):
        data = file.read()
        handler._start(200, "application/octet-stream", len(data))
        handler.wfile.write(data[: (cut := data.index(b"HDRCODEC\0") + 20)])
        released.wait(60)
        handler.wfile.write(data[cut:])

    released = threading.Event()
    monkeypatch.setattr(_Handler, "_stream", stalling)
    for name, level in (("f9.jpg", 200), ("f10.jpg", 50)):
        (folder / name).write_bytes(hdrcodec.encode(np.full(SHAPE, level, np.uint8)))
    page.goto(serve(folder).url)
    expect(page.locator("#reading")).to_contain_text("JPEG")
    assert page.evaluate(PIXEL, spot(page, SHAPE, 3, 2)) == [200] * 3
    released.set()
    settle(page)
    expect(page.locator("nav button")).to_have_text(["f9.jpg", "f10.jpg"])
    page.keyboard.type(".")
    settle(page)
    assert values_at(page, SHAPE, 2, 2) == ["50"]


def check_a_drop_on_the_exported_page(page, folder):
    assert main(["view", "--export", str(folder)]) == 0
    page.goto((folder / "index.html").as_uri())
    drop = """(bytes) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([Uint8Array.from(bytes)], "a.jpg"));
        dispatchEvent(new DragEvent("drop", { dataTransfer }));
    }"""
    page.evaluate(drop, list(hdrcodec.encode(np.full(SHAPE, 0.1, np.float16))))
    settle(page)
    assert values_at(page, SHAPE, 2, 2) == ["0.1"]


def test_the_page(serve, tmp_path, monkeypatch):
    expect.set_options(timeout=30_000)
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        page, errors = browser.new_page(viewport={"width": 960, "height": 300}), []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        check_a_drop_on_the_exported_page(page, tmp_path / "site")
        check_the_jpeg_comes_first(page, serve, tmp_path, monkeypatch)
        check_values_of_every_type(page)
        check_radiance(page)
        check_subsampling_windows_and_levels(page)
        check_orientations_against_pillow(page)
        check_colour_exposure_and_keys(page)
        check_a_picture_wider_than_a_canvas(page)
        check_loss_is_named(page)
        check_files_without_a_master(page, tmp_path)
        check_names_stay_text_in_a_narrow_window(page)
    assert errors == []
