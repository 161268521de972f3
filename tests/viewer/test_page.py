"""What the page shows of one file, in each browser: its values, its colours and what it says."""

import io
import struct
import threading

import conformance
import numpy as np
import pytest
from formats import film_files
from PIL import Image, ImageOps
from viewer.reviewer import SHAPE, coded, flat, plain_jpeg, rgb

import hdrcodec
from hdrcodec._colour import primaries
from hdrcodec._viewer.server import _Handler

MARKUP = "<img src=x onerror=alert(1)>"
RANDOM = np.random.default_rng(0)


def noise(dtype, shape=SHAPE):
    return np.frombuffer(RANDOM.bytes(np.prod(shape) * np.dtype(dtype).itemsize), dtype).reshape(shape).copy()


def bits_of(text, dtype):
    if text.startswith("NaN"):
        return bytes.fromhex(text[6:-1])[::-1]
    return np.array(float(text) if dtype.kind == "f" else int(text), dtype).tobytes()


def blocks(values):
    """Each value as a block of a JPEG, which that keeps all but exactly."""
    return values.repeat(16, axis=0).repeat(16, axis=1)


def previewed(data):
    """The levels in the middles of those blocks, as Pillow decodes the JPEG."""
    return np.asarray(Image.open(io.BytesIO(data)).convert("RGB"), int)[8::16, 8::16]


def test_values_of_every_type(reviewer):
    types = ("float16", "float32", "float64", "uint8", "uint16", "uint32", "int8", "int16", "int32")
    parts = [rgb(noise(name, (*SHAPE, 3)), name=name) for name in types]
    for part in parts[:3]:
        for plane, value in zip(part.channels.values(), (np.nan, -np.inf, -0.0), strict=True):
            plane[3, 5] = value
    reviewer.open(coded(*parts))
    for part in parts:
        reviewer.select("#layer", f"{part.name}.RGB")
        for x, y in ((1, 2), (5, 3)):
            pairs = list(zip(reviewer.values_at(SHAPE, x, y), part.channels.values(), strict=True))
            assert [bits_of(text, it.dtype) for text, it in pairs] == [it[y, x].tobytes() for _, it in pairs]


def test_values_of_radiance_subsampling_and_levels(reviewer):
    rgbe = {name: noise("uint8") for name in "RGBE"}
    planes = {"Y": noise("uint8"), "RY": noise("uint8", (2, 3)), "BY": noise("uint8", (2, 3))}
    window = {"exr/dataWindow": b"box2i\0" + struct.pack("<4i", -20, 10, -15, 13)}
    level = noise("uint8", (2, 3))
    levelled = coded(hdrcodec.Part(planes, metadata=window), hdrcodec.Part({"Y": level}, level=(1, 1)))
    reviewer.open({"a.jpg": coded(hdrcodec.Part(rgbe, rgbe=True)), "b.jpg": levelled})
    *light, raw = reviewer.values_at(SHAPE, 4, 1)
    *mantissas, exponent = pixel = [int(plane[1, 4]) for plane in rgbe.values()]
    assert raw == " ".join(map(str, pixel))
    assert [float(np.float32(text)) for text in light] == [it * 2.0 ** (exponent - 136) for it in mantissas]
    reviewer.press(".")
    wanted = [planes["Y"][3, 5], planes["RY"][1, 2], planes["BY"][1, 2]]
    assert reviewer.values_at(SHAPE, 5, 3, (-15, 13)) == list(map(str, wanted))
    reviewer.select("#layer", "Y (level 1, 1)")
    assert reviewer.values_at(level.shape, 2, 0, (-18, 10)) == [str(level[0, 2])]


def test_orientations_against_pillow(reviewer):
    numbers = np.arange(24, dtype=np.uint8).reshape(SHAPE) * 10
    turns = {
        turn: {"name": f"turn{turn}", "metadata": {"orientation": bytes([turn])}} for turn in range(1, 9)
    }
    reviewer.open(coded(*(hdrcodec.Part({"Y": numbers}, **options) for options in turns.values())))
    for turn in turns:
        image = Image.fromarray(numbers)
        image.getexif()[274] = turn
        seen = np.asarray(ImageOps.exif_transpose(image))
        reviewer.select("#layer", f"turn{turn}.Y")
        assert reviewer.values_at(seen.shape, 0, 1, divmod(seen[1, 0] // 10, 6)[::-1]) == [str(seen[1, 0])]
        assert (reviewer.colours(seen.shape)[..., 0] == seen).all()
        reviewer.press("Shift+Right")
        assert reviewer.values == [str(seen[1, 1])]
        reviewer.point(1, 1)


def test_colour_exposure_and_channels(reviewer):
    colour = np.float32([0.3, 0.2, 0.1])
    reviewer.open(coded(flat(colour, metadata={"chromaticities": struct.pack("<8f", *primaries.ACES_AP1)})))
    light = primaries.to_srgb(primaries.ACES_AP1, primaries.ACES_AP1[6:]) @ colour
    assert reviewer.shows(light)
    reviewer.press("]", "]")
    assert reviewer.shows(2 * light)
    reviewer.press("0", "b")
    assert reviewer.shows(colour[2])


def test_a_picture_wider_than_a_canvas(reviewer):
    reviewer.open(hdrcodec.encode(np.tile(np.arange(40_000, dtype=np.uint16), (40, 1)), effort=1))
    reviewer.press("1")
    reviewer.point(*reviewer.spot((1, 1), 0, 0))
    assert reviewer.values == ["20000"]
    reviewer.press("Right")
    assert reviewer.values == ["20080"]
    assert reviewer.colours((1, 1)).tolist() == [[[round(20_080 / 257)] * 3]]


def test_elevation_and_other_data_look_as_their_jpeg_does(reviewer):
    heights = RANDOM.integers(200, 3000, SHAPE).astype(np.uint16)
    holed = np.where(heights > 2500, 40_000, heights).astype(np.uint16)
    normals = RANDOM.normal(size=(*SHAPE, 3)).astype(np.float32)
    parts = [
        hdrcodec.Part({"Y": blocks(heights)}, metadata={"tif/33550": b"\x0c" + struct.pack("<3d", 1, 1, 0)}),
        hdrcodec.Part({"Y": blocks(holed)}, metadata={"tif/42113": b"\x0240000\0"}),
        hdrcodec.Part({"Y": blocks(heights // 10 + 2000)}),
        hdrcodec.Part({"Y": blocks(heights.astype(np.int16) - 900)}),
        hdrcodec.Part({"Z": blocks(np.where(heights > 2500, 1e10, heights).astype(np.float32))}),
        hdrcodec.Part({"objectId": blocks((heights // 500).astype(np.float32))}),
        hdrcodec.Part({f"P.{axis}": blocks(normals[..., i] + 5 * i) for i, axis in enumerate("XYZ")}),
        rgb(blocks(normals / np.linalg.norm(normals, axis=2, keepdims=True))),
    ]
    files = {f"{index}.jpg": coded(part, quality=98) for index, part in enumerate(parts)}
    reviewer.open(files)
    for name, data in files.items():
        assert np.ptp(previewed(data)) > 100
        assert np.abs(reviewer.colours(SHAPE) - previewed(data)).max() <= 3, name
        reviewer.press(".")


def test_it_opens_on_the_layer_that_the_jpeg_shows(reviewer):
    parts = [flat(0.5, name="left"), flat(0.2, name="right")]
    parts[1].channels.update({f"fill.{name}": plane / 2 for name, plane in parts[1].channels.items()})
    reviewer.open(coded(*parts, layer="fill"))
    assert reviewer.value("#layer") == "right.fill" and reviewer.shows(0.1)


def test_dim_counts_are_exposed(reviewer):
    reviewer.open(data := coded(hdrcodec.Part({"Y": blocks(RANDOM.integers(200, 3000, SHAPE).astype("u2"))})))
    assert "linear counts" in reviewer.text("#reading")
    assert np.abs(reviewer.colours(SHAPE) - previewed(data)).mean() < 25  # The JPEG also has a tone curve.


def test_dpx_and_cineon_look_as_their_jpeg_does(reviewer):
    def frame(bits, most=1.0):
        return blocks((film_files.noise(bits, "RGB", *SHAPE) * most).astype("u1" if bits == 8 else "u2"))

    sources = [film_files.dpx(frame(bits), bits) for bits in (8, 10, 12)]
    sources += [film_files.dpx(frame(16, 0.2), 16), film_files.dpx(frame(10), 10, turn=2)]
    files = [hdrcodec.encode(hdrcodec.read(each), quality=98, effort=1) for each in sources]
    # At an exposure of 0, the JPEG has no tone curve up to code 630.
    logs = [film_files.dpx(frame(10, 0.6), 10, transfer=1), film_files.cineon(frame(10, 0.6), 10)]
    files += [hdrcodec.encode(hdrcodec.read(each), quality=98, effort=1, exposure=0) for each in logs]
    reviewer.open({f"{index}.jpg": data for index, data in enumerate(files)})
    for index, data in enumerate(files):
        assert ("Cineon log" in reviewer.text("#reading")) == (index >= len(sources))
        assert np.abs(reviewer.colours(SHAPE) - previewed(data)).max() <= 3, index
        reviewer.press(".")


def test_exposure_is_fitted_to_all_colours(reviewer):
    reviewer.open({"a.jpg": coded(flat([0.5, 0.0007, 0.4])), "b.jpg": coded(flat([0, 0, 2**-9]))})
    assert reviewer.shows([0.5, 0.0007, 0.4])
    reviewer.press(".")
    assert reviewer.value("#stops") == "9"
    reviewer.press(",")
    reviewer.press("e")
    assert reviewer.value("#stops") == "0.5"


def test_exposure_leaves_alpha_and_data_alone_and_coverage_is_a_matte(reviewer):
    def plane(value):
        return np.full(SHAPE, value, np.float32)

    planes = flat(0.4).channels | {"A": plane(0.4), "Z": np.arange(24, dtype=np.float32).reshape(SHAPE)}
    planes |= {f"crypto00.{name}": plane(value) for name, value in zip("RGBA", (7, 0.6, 9, 0.2), strict=True)}
    reviewer.open(coded(hdrcodec.Part(planes)), "#ev=-2")
    assert reviewer.shows(0.1)
    reviewer.press("a")
    reviewer.press("]")
    assert (reviewer.colours(SHAPE) == 102).all()
    assert reviewer.page.evaluate("[slider.disabled, stops.value]") == [True, "-2"]
    reviewer.select("#layer", "Z")
    assert reviewer.colours(SHAPE)[..., 0].ravel() == pytest.approx(np.linspace(0, 255, 24), abs=1)
    reviewer.select("#layer", "crypto00")
    assert np.ptp(reviewer.colours(SHAPE)) > 0
    for key, level in (("g", 153), ("a", 51)):
        reviewer.press(key)
        assert (reviewer.colours(SHAPE) == level).all()


def test_loss_is_named(reviewer):
    image = RANDOM.random((20, 20, 4)).astype(np.float16)
    cases = {
        "Lossless": {},
        "Bounded, within 2%": {"max_error": 0.02},
        "Bounded, within 2% or 0.001": {"max_error": 0.02, "floor": 0.001},
        "Lossy, quality 40": {"lossy": 40},
    }
    reviewer.open({f"{index}.jpg": hdrcodec.encode(image, **it) for index, it in enumerate(cases.values())})
    for text in cases:
        assert reviewer.text("#fidelity") == text
        reviewer.press(".")
    reviewer.press("a")
    assert reviewer.text("#fidelity") == "Lossy file, exact channel"


def test_files_without_a_master(reviewer, tmp_path):
    data = coded(rgb(noise("uint16", (40, 60, 3))))
    carrier = (conformance.CORPUS / "valid/source-deflated.jpg").read_bytes()
    damaged = data[:-500] + bytes([data[-500] ^ 1]) + data[-499:]
    reviewer.open({"a.jpg": damaged, "b.jpg": b"text", "c.jpg": plain_jpeg(), "d.jpg": carrier})
    assert reviewer.status == "failed"
    assert "a.jpg: the HDR master is damaged" in reviewer.text("#message")
    assert reviewer.text("#reading") == "JPEG · 60 \N{MULTIPLICATION SIGN} 40"
    for status, words in (
        ("failed", "not a JPEG"),
        ("plain", "no HDR master"),
        ("carried", "only the preview"),
    ):
        reviewer.press(".")
        assert reviewer.status == status
        assert words in reviewer.text("#message")
    reviewer.click("#save")
    saved = reviewer.page.downloaded(reviewer.page.evaluate("save.download"))
    assert saved == conformance.decoded("reference", carrier, tmp_path)


def test_the_jpeg_comes_first(reviewer, tab, monkeypatch):
    def stalling(handler, file):
        data = file.read()
        handler._start(200, "application/octet-stream", len(data))
        handler.wfile.write(data[: (cut := data.index(b"HDRCODEC\0") + 20)])
        released.wait(60)
        handler.wfile.write(data[cut:])

    released = threading.Event()
    monkeypatch.setattr(_Handler, "_stream", stalling)
    greys = {"f9.jpg": 200, "f10.jpg": 50}
    files = {name: hdrcodec.encode(np.full(SHAPE, level, np.uint8)) for name, level in greys.items()}
    reviewer.open(files, settles=False)
    tab.wait("reading.textContent.includes('JPEG')")
    assert (reviewer.colours(SHAPE) == 200).all()
    assert "Reading the master" in reviewer.text("#activity")
    tab.press(".")
    tab.wait("canvas.getContext('2d').getImageData(canvas.width / 2, 9, 1, 1).data[0] === 50")
    released.set()
    reviewer.settle()
    assert (reviewer.values_at(SHAPE, 2, 2), reviewer.text("#activity")) == (["50"], "")


def test_names_stay_text(reviewer, tab):
    reviewer.open({f"{MARKUP}.jpg": coded(hdrcodec.Part({MARKUP: noise("uint8")}, name="<b>"))}, "#info=true")
    assert reviewer.text("#name") == f"{MARKUP}.jpg"
    assert reviewer.text("#layer option") == f"<b>.{MARKUP}"
    assert tab.texts("img, b") == []
