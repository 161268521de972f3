"""Uses the viewer's page as a person would, and makes small pictures for it."""

import io
import shutil
import struct

import numpy as np
from PIL import Image

import hdrcodec

SHAPE = (4, 6)
SETTLED = "![undefined, 'loading'].includes(document.body.dataset.state) && stage.ariaBusy === 'false'"


def coded(*parts, **options):
    return hdrcodec.encode(hdrcodec.Picture(list(parts)), effort=1, **options)


def rgb(array, **options):
    return hdrcodec.Part(dict(zip("RGB", np.moveaxis(array, 2, 0), strict=True)), **options)


def flat(colour, shape=SHAPE, **options):
    return rgb(np.full((*shape, 3), colour, np.float32), **options)


def windows(data, display):
    """OpenEXR's metadata for two windows, each as left, top, width and height."""
    return {
        f"exr/{name}Window": b"box2i\0" + struct.pack("<4i", x, y, x + width - 1, y + height - 1)
        for name, (x, y, width, height) in {"data": data, "display": display}.items()
    }


def plain_jpeg():
    Image.new("RGB", (8, 8)).save(file := io.BytesIO(), "JPEG")
    return file.getvalue()


def levels(light):
    """The sRGB levels of a colour or a grey."""
    light = np.clip(np.broadcast_to(light, 3), 0, 1)
    return 255 * np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


class Reviewer:
    """Each action returns once the page has settled. Points are on the canvas."""

    def __init__(self, page, folder, url):
        """It starts with an empty folder."""
        self.page, self.folder, self._url = page, folder, url
        shutil.rmtree(folder)
        folder.mkdir()

    def open(self, files, address="#", *, settles=True):
        """Shows files by name, or else one file's bytes, with no choice but the address's."""
        if self.page.evaluate("location.href").startswith(self._url):
            self.page.evaluate("stage.focus()")
            self.come_back()
        else:
            self.page.goto(self._url)
        self.page.wait("message.textContent.startsWith('No JPEG')")
        script = """(address) => {
            dispatchEvent(new HashChangeEvent("hashchange", { newURL: new URL(address, location).href }));
        }"""
        self.page.evaluate(script, address)
        for name, data in (files if isinstance(files, dict) else {"a.jpg": files}).items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_bytes(data)
        self.come_back()
        if settles:
            self.settle()

    def come_back(self):
        """Returns to the window, and waits for the page to have the new list."""
        self.page.wait("onfocus && onfocus().then(() => true)")

    def settle(self):
        self.page.wait(SETTLED)

    def press(self, *keys):
        self.page.press(*keys)
        self.settle()

    def click(self, selector):
        self.page.click(selector)
        self.settle()

    def select(self, selector, text):
        script = """(selector, text) => {
            const list = document.querySelector(selector);
            [...list.options].find((option) => option.text === text).selected = true;
            list.dispatchEvent(new Event("change"));
        }"""
        self.page.evaluate(script, selector, text)
        self.settle()

    def text(self, selector):
        return " ".join(" ".join(self.page.texts(selector)).split())

    def value(self, selector):
        return self.page.evaluate("(it) => document.querySelector(it).value", selector)

    @property
    def status(self):
        return self.page.evaluate("document.body.dataset.state")

    @property
    def values(self):
        return self.page.texts("#values output")

    def in_window(self, x, y):
        box = self.page.box("canvas")
        return box["x"] + x, box["y"] + y

    def point(self, x, y):
        """Moves the mouse, and gives the coordinates that the page then shows."""
        self.page.move(*self.in_window(x, y))
        self.settle()
        return self.place

    @property
    def place(self):
        return tuple(map(int, self.text("#place").split()[1::2]))

    def spot(self, shape, column, row):
        """Where a pixel of a fitted picture is seen."""
        width, height = self.page.evaluate("[canvas.width, canvas.height]")
        zoom = min(height / shape[0], width / shape[1])
        return width / 2 + (column + 0.5 - shape[1] / 2) * zoom, height / 2 + (
            row + 0.5 - shape[0] / 2
        ) * zoom

    def values_at(self, shape, column, row, place=None):
        assert self.point(*self.spot(shape, column, row)) == (place or (column, row))
        return self.values

    def colours(self, shape, pixels=None):
        """The levels on the canvas at some columns and rows of a fitted picture, or else at them all."""
        script = """([rows, columns], pixels) => {
            const { width, height } = canvas, zoom = Math.min(height / rows, width / columns);
            const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
            const at = (i, count, side) => Math.floor(side / 2 + (i + 0.5 - count / 2) * zoom);
            const starts = pixels.map(([x, y]) => 4 * (at(y, rows, height) * width + at(x, columns, width)));
            return starts.map((start) => [...data.slice(start, start + 3)]);
        }"""
        if pixels:
            return np.array(self.page.evaluate(script, shape, pixels))
        return self.colours(shape, [(x, y) for y, x in np.ndindex(shape)]).reshape(*shape, 3)

    def shows(self, light, pixel=(2, 2)):
        """Whether a pixel of a fitted picture of the usual shape has the levels of this light."""
        (found,) = self.colours(SHAPE, [pixel])
        assert np.abs(found - levels(light)).max() <= 1, f"{found} is not {levels(light)}"
        return True
