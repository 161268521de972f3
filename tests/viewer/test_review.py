"""Playing a sequence, and comparing two files."""

import numpy as np
from viewer.reviewer import SHAPE, coded, flat, levels, plain_jpeg, windows

import hdrcodec

LEFT, RIGHT = (1, 2), (4, 2)
# Notes the name, the time and two levels whenever the page names another file.
WATCH = """() => {
    window.seen = [];
    const level = (offset) =>
        canvas.getContext("2d").getImageData(canvas.width / 2 + offset, canvas.height / 2, 1, 1).data[0];
    const name = document.getElementById("name");
    const note = () => seen.push([name.textContent, performance.now(), level(-20), level(20)]);
    window.watcher?.disconnect();
    (window.watcher = new MutationObserver(note)).observe(name, { childList: true });
}"""


def played(reviewer, count):
    reviewer.page.evaluate(WATCH)
    reviewer.page.press("Space")
    reviewer.page.wait(f"seen.length >= {count}")
    reviewer.press("Space")
    return reviewer.page.evaluate("seen")[:count]


def test_a_sequence_plays_in_a_loop_at_one_exposure(reviewer):
    lights = {"a.0009.jpg": 2**-9, "a.0010.jpg": 2**-8, "a.0011.jpg": 2**-10}
    reviewer.open({name: coded(flat(light)) for name, light in (lights | {"b.jpg": 0.5}).items()}, "#fps=12")
    gain = 2 ** float(reviewer.value("#stops"))
    names, times, shown, _ = zip(*played(reviewer, 8), strict=True)
    assert list(names) == (list(lights) * 3)[1:]
    assert gain > 16 and np.allclose(shown, [levels(lights[name] * gain)[0] for name in names], atol=1)
    assert times[-1] - times[0] > 5 * 1000 / 12  # It may be late, but does not hurry.
    assert reviewer.shows(lights[reviewer.text("#name")] * gain)
    assert np.float32(reviewer.values_at(SHAPE, 2, 2)[0]) == lights[reviewer.text("#name")]
    reviewer.press("]", "]")
    names, _, shown, _ = zip(*played(reviewer, 3), strict=True)
    assert np.allclose(shown, [levels(lights[name] * 2 * gain)[0] for name in names], atol=1)
    reviewer.click("nav button:last-child")
    assert reviewer.page.evaluate("play.disabled")


def test_two_sequences_play_together_past_a_bad_frame(reviewer):
    scales = {"x": 9, "y": 5}
    files = {f"{folder}/a.{n}.jpg": coded(flat(n / scales[folder])) for folder in scales for n in (1, 2, 3)}
    reviewer.open(files | {"x/a.4.jpg": b"text"}, "#fps=60")
    reviewer.press("w")
    wanted = [[f"x/a.{n}.jpg", round(levels(n / 9)[0]), round(levels(n / 5)[0])] for n in (1, 2, 3)]
    found = [[name, *shown] for name, _, *shown in played(reviewer, 4)]
    assert found == [*wanted[1:], ["x/a.4.jpg", 0, 0], wanted[0]]


def test_a_wipe(reviewer, tab):
    lossy = coded(flat(0.5), max_error=0.001)
    reviewer.open({"a.jpg": coded(flat(0.125)), "b.jpg": lossy, "c.jpg": plain_jpeg()}, "#ev=-1")
    reviewer.click("#compare")
    assert reviewer.shows(0.0625, LEFT) and reviewer.shows(0.25, RIGHT)
    values = [0.125] * 3 + [hdrcodec.decode(lossy)[0, 0, 0]] * 3
    assert list(np.float32(reviewer.values_at(SHAPE, *LEFT))) == values
    assert "Lossless" in reviewer.text("#tag-a") and "Bounded" in reviewer.text("#tag-b")
    reviewer.press("x")
    assert reviewer.shows(0.25, LEFT) and reviewer.shows(0.0625, RIGHT)
    tab.drag(*(reviewer.in_window(*reviewer.spot(SHAPE, column, 2)) for column in (2.5, 4.5)))
    reviewer.settle()
    assert reviewer.shows(0.25, RIGHT) and reviewer.shows(0.0625, (5, 2))
    reviewer.select("#other", "c.jpg")
    reviewer.press("d")
    assert reviewer.shows(0.25, LEFT) and "needs two masters" in reviewer.text("#message")
    reviewer.press("d")
    assert reviewer.shows(0.25, (5, 2)) and reviewer.text("#message") == ""


def test_a_difference(reviewer):
    display = (0, 0, 6, 4)
    first, second = (
        flat(0.5, metadata=windows(display, display)),
        flat(0.5, metadata=windows(display, display)),
    )
    second.channels["R"][2, 1] += 1 / 64
    second.channels["B"][2, 1] -= 1 / 32
    for part in (first, second):
        part.channels["G"][0, 0] = np.nan
    planes = {name: plane[:, 1:].copy() for name, plane in second.channels.items()}
    cropped = hdrcodec.Part(planes, metadata=windows((1, 0, 5, 4), display))
    parts = {"a": first, "b": second, "c": first, "d": cropped, "e": flat(0.5, (8, 8))}
    reviewer.open({f"{name}.jpg": coded(part) for name, part in parts.items()})
    reviewer.press("d")
    assert np.count_nonzero(reviewer.colours(SHAPE)) == 2 and reviewer.shows([1 / 64, 0, 1 / 32], LEFT)
    assert reviewer.text("#summary") == "4.17% of pixels differ, by up to 0.0313"
    reviewer.select("#gain", "\N{MULTIPLICATION SIGN} 16")
    assert reviewer.shows([1 / 4, 0, 1 / 2], LEFT)
    reviewer.press("g")
    assert (reviewer.text("#summary"), reviewer.colours(SHAPE).any()) == ("No pixel differs", False)
    reviewer.press("g")
    reviewer.select("#other", "c.jpg")
    assert (reviewer.text("#summary"), reviewer.colours(SHAPE).any()) == ("No pixel differs", False)
    reviewer.select("#other", "d.jpg")
    assert reviewer.shows([1 / 4, 0, 1 / 2], LEFT) and reviewer.shows(0, RIGHT) and reviewer.shows(1, (0, 2))
    reviewer.select("#other", "e.jpg")
    assert "needs pictures of one size" in reviewer.text("#message")


def test_data_is_compared_on_one_scale(reviewer):
    depth = np.arange(24, dtype=np.float32).reshape(SHAPE)
    files = {"a.jpg": coded(hdrcodec.Part({"Z": depth})), "b.jpg": coded(hdrcodec.Part({"Z": depth / 2}))}
    reviewer.open(files, "#other=b.jpg")
    assert np.allclose(
        reviewer.colours(SHAPE)[2, :, 0], np.array([12, 13, 14, 7.5, 8, 8.5]) * 255 / 23, atol=1
    )
    reviewer.press("d")
    assert reviewer.shows(8 / 23, RIGHT)


def test_files_that_are_written_meanwhile_appear(reviewer):
    reviewer.open({"a.jpg": coded(flat(0.1))}, "#ev=1")
    for name in ("a.jpg", "b.jpg"):
        (reviewer.folder / name).write_bytes(coded(flat(0.2, name="again")))
    reviewer.come_back()
    reviewer.settle()
    assert reviewer.shows(0.4) and reviewer.text("nav button") == "a.jpg b.jpg"
