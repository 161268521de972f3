"""The reviewer's place and choices outlast the file on show, and the controls can be read and used."""

import struct

import numpy as np
import pytest
from viewer.reviewer import SHAPE, coded, flat, plain_jpeg, windows

import hdrcodec

DISPLAY = (0, 0, 60, 40)


def numbered(window, display=DISPLAY):
    """A file whose red and green are each pixel's coordinates, in hundredths."""
    left, top, width, height = window
    y, x = np.mgrid[top : top + height, left : left + width].astype(np.float32) / 100
    return hdrcodec.Part({"R": x, "G": y, "B": 0 * x + 0.25}, metadata=windows(window, display))


def test_the_place_is_kept_when_the_data_window_changes(reviewer):
    frames = [DISPLAY, (-1, 0, 62, 40), (7, 5, 45, 30)]
    files = {f"a.{index}.jpg": coded(numbered(window)) for index, window in enumerate(frames)}
    reviewer.open(files | {"a.3.jpg": coded(numbered(frames[2]), frame="display")})
    reviewer.press("+", "+", "+", "Left", "Up")

    def seen():
        return reviewer.text("#zoom"), reviewer.place, reviewer.values, reviewer.colours((1, 1)).tolist()

    reviewer.point(300, 120)
    first = seen()
    assert [round(100 * float(value)) for value in first[2][:2]] == list(first[1])
    for _ in range(3):
        reviewer.press(".")
        assert seen() == first
        reviewer.press("j")
        assert (reviewer.text("#reading")[:4], seen()[:2]) == ("JPEG", first[:2])
        reviewer.press("j")


def test_zoom_is_kept_between_sizes_and_for_the_jpeg_of_wide_pixels(reviewer):
    wide = numbered(DISPLAY)
    wide.metadata["exr/pixelAspectRatio"] = b"float\0" + struct.pack("<f", 2)
    sizes = {"b.jpg": (90, 200), "c.jpg": (2, 2)}
    reviewer.open({"a.jpg": coded(wide)} | {name: coded(flat(0.5, it)) for name, it in sizes.items()})
    reviewer.press("+", "+", "+")
    first = (reviewer.point(500, 99), reviewer.text("#zoom"))
    reviewer.press("j")
    assert (reviewer.place, reviewer.text("#zoom")) == first
    for _ in sizes:
        reviewer.press(".")
        assert (reviewer.text("#zoom"), reviewer.text("#reading")[:4]) == (first[1], "JPEG")
        assert reviewer.colours((20, 20)).any()  # Even the small one is in sight.
    reviewer.press(",", ",", "j")
    assert (reviewer.place, reviewer.text("#zoom")) == first


def test_a_layer_and_a_channel_return(reviewer):
    layered = flat([0.1, 0.2, 0.3])
    layered.channels.update({f"Normal.{axis}": layered.channels["R"] for axis in "XYZ"})
    reviewer.open({"a.jpg": coded(layered), "b.jpg": hdrcodec.encode(np.full(SHAPE, 0.5, np.float16))})
    reviewer.press("g")
    reviewer.press(".")
    assert reviewer.shows(0.5) and "no channel G" in reviewer.text("#message")
    reviewer.press(",")
    assert reviewer.shows(0.2) and reviewer.text("#channels [aria-pressed=true]") == "G"
    reviewer.select("#layer", "Normal")
    reviewer.press(".")
    assert reviewer.shows(0.5) and "no layer Normal" in reviewer.text("#message")
    reviewer.press(",")
    assert (reviewer.value("#layer"), reviewer.text("#message")) == ("Normal", "")
    assert "data" in reviewer.text("#reading")


def test_the_probe_stays_on_its_pixel(reviewer, tab):
    def outlined():
        """The middle of the pixels that are as blue as the outline."""
        script = """() => {
            const { width, data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
            const found = [];
            for (let i = 0; i < data.length / 4; i++) {
                if (data[4 * i + 2] > 145) found.push([i % width, i / width]);
            }
            return found;
        }"""
        return np.mean(tab.evaluate(script), axis=0)

    reviewer.open(coded(numbered(DISPLAY)))
    reviewer.values_at((40, 60), 30, 20)
    reviewer.press("Shift+Down", "Shift+Left", "+", "Right")
    before = outlined()
    tab.drag(start := reviewer.in_window(*reviewer.spot((40, 60), 30, 20)), (start[0] + 50, start[1] + 30))
    reviewer.settle()
    assert outlined() - before == pytest.approx([50, 30], abs=1.5)
    assert (reviewer.place, reviewer.values[:2]) == ((29, 21), ["0.29", "0.21"])
    assert reviewer.point(*outlined()) == (29, 21)


def test_controls_that_do_nothing_are_off(reviewer, tab):
    reviewer.open({"a.jpg": coded(flat(0.2)), "b.jpg": plain_jpeg(), "c.jpg": coded(flat(0.3))})
    reviewer.press(".")
    off = tab.evaluate("[...document.querySelectorAll('header :disabled')].map((it) => it.id)")
    assert off == ["layer", "channels", "slider", "stops", "auto", "jpeg"]
    reviewer.press("]", "e", "g", "c", "j", "PageDown")
    reviewer.press(".")
    assert reviewer.shows(0.3) and reviewer.value("#stops") == "0"


def test_the_exposure_box_and_the_sliders_focus(reviewer, tab):
    reviewer.open({"a.jpg": coded(flat(0.1)), "b.jpg": plain_jpeg(), "c.jpg": coded(flat(0.2))})
    reviewer.click("#stops")
    reviewer.press("Control+a", "1", "Enter")
    assert reviewer.shows(0.2)
    for leave in ("Enter", "Tab"):
        reviewer.click("#stops")
        reviewer.press("Control+a", "Backspace", leave)
        assert reviewer.value("#stops") == "1"
    tab.evaluate("slider.focus()")
    for _ in range(2):
        reviewer.press(".")
    reviewer.press("Right")
    assert tab.evaluate("[document.activeElement.id, stops.value]") == ["slider", "1.1"]


def test_a_reload_keeps_the_file_and_the_view(reviewer, tab):
    def seen():
        names = ("#name", "#zoom", "#place", "#values", "#channels [aria-pressed=true]", "#tag-b")
        return [*map(reviewer.text, names), reviewer.value("#stops"), tab.evaluate("canvas.toDataURL()")]

    reviewer.open({name: coded(numbered(DISPLAY)) for name in ("a.jpg", "b & c#é.jpg")})
    reviewer.press(".")
    reviewer.press("]", "g", "+", "Left", "Shift+Down", "w", "i")
    before = seen()
    tab.wait("['centre', 'probe', 'info'].every((key) => location.hash.includes(key))")
    tab.reload()
    reviewer.settle()
    assert seen() == before and before[0] == "b & c#é.jpg"
    tab.evaluate("location.hash = 'file=gone.jpg&ev=x&zoom=-1e999&centre=1&gain=3&compare=up&playing=true'")
    tab.wait("location.hash === '#file=a.jpg'")
    reviewer.settle()
    assert reviewer.values_at((40, 60), 3, 4) == ["0.03", "0.04", "0.25"]


def test_parts_and_frames_can_be_told_apart(reviewer, tab):
    names = ["whitebarmask_left", "a_part_whose_name_is_far_too_long_for_one_line_of_the_panel"]
    parts = [flat(0.5, name=name) for name in names] + [flat(0.5, (2, 3), name=names[1], level=(1, 1))]
    frames = [f"shots/sq010_sh020/lighting/beauty.{number}.exr.jpg" for number in (1001, 1002)]
    frames += [f"shots/sq010_sh020_lighting_v00{version}_beauty_denoised.1001.exr.jpg" for version in (1, 2)]
    data = coded(*parts)
    reviewer.open(dict.fromkeys(frames, data), f"#info=true&file={frames[0]}")
    assert tab.texts("#parts dt") == [*names, f"{names[1]}, level 1, 1"]
    assert tab.texts("nav h2") == ["shots/", "shots/sq010_sh020/lighting/"]
    assert sorted(tab.texts("nav button")) == [name.rpartition("/")[2] for name in frames]
    overflowing = """[...document.querySelectorAll("nav > *, dt, dd")]
        .filter((it) => it.scrollWidth > it.clientWidth + 1 || it.scrollHeight > it.clientHeight + 1)
        .map((it) => it.textContent)"""
    assert tab.evaluate(overflowing) == []
    tab.resize(500, 600)
    assert tab.box("#name")["x"] < tab.box("h1")["x"]  # It is cut at its start,
    assert tab.box("#name")["right"] <= tab.box("h1")["right"] + 1  # and not where frames differ.


def test_a_phone(reviewer, tab):
    part = numbered(DISPLAY)
    part.channels["A"] = part.channels["B"]
    tab.resize(340, 700)
    reviewer.open({"a.1.jpg": coded(part), "a.2.jpg": coded(part)}, "#other=a.2.jpg&wipe=0.9")
    boxes = tab.evaluate("""[...document.querySelectorAll("button, select, input:not([hidden]), #wipe")]
        .map((it) => [it.id || it.textContent, it.getBoundingClientRect()])""")
    assert len(boxes) > 20
    assert [name for name, box in boxes if min(box["width"], box["height"]) < 44 or box["right"] > 340] == []
    assert tab.evaluate("document.documentElement.scrollWidth") == 340
    tab.drag(reviewer.in_window(*reviewer.spot((40, 60), 12, 9)), pointer="touch")
    tab.wait("place.textContent")
    assert reviewer.place == (12, 9)
