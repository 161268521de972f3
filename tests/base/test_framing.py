"""The display window."""

import io
import struct
from pathlib import Path

import numpy as np
import pytest
from cli.running import succeeds
from PIL import Image

import hdrcodec
from hdrcodec import Picture


def windowed(*display):
    """64 x 48 samples from (-8, -6), whose level rises to the right and down."""
    y, x = np.mgrid[:48, :64]
    picture = Picture.from_array((np.dstack([x + y + 20] * 3) / 100).astype("f2"))
    boxes = {"exr/dataWindow": (-8, -6, 55, 41), "exr/displayWindow": display}
    picture.parts[0].metadata = {key: b"box2i\0" + struct.pack("<4i", *box) for key, box in boxes.items()}
    return picture


def pixels(data):
    return np.asarray(Image.open(io.BytesIO(data)).convert("L")).astype(int)


@pytest.mark.parametrize(
    "box", [(0, 0, 39, 29), (-40, -22, 87, 73), (8, 10, 71, 57), (100, 100, 119, 109), (-90, -90, -61, -71)]
)
def test_overscan_is_cropped_and_missing_area_is_black(box):
    picture, options = windowed(*box), {"exposure": 0, "quality": 100}
    data = hdrcodec.encode(picture, frame="display", gain_map=True, **options)
    canvas = np.pad(pixels(hdrcodec.encode(picture, **options)), [(94, 200), (92, 200)])
    left, top, right, bottom = np.add(box, 100)
    assert np.abs(pixels(data) - canvas[top : bottom + 1, left : right + 1]).max() <= 3
    restored = hdrcodec.decode_picture(data)
    assert restored.to_array().tobytes() == picture.to_array().tobytes()
    assert restored.parts[0].metadata == picture.parts[0].metadata
    facts = hdrcodec.info(data)
    assert (facts["height"], facts["width"], facts["nbc_bytes"]) == (*pixels(data).shape, 0)
    assert np.array_equal(hdrcodec.decode(data, region=np.s_[40:, 50:]), picture.to_array()[40:, 50:])


def test_subsampled_channels_are_framed():
    picture = windowed(1, 1, 39, 29)
    light, chroma = picture.parts[0].channels["R"], np.zeros((24, 32), "f2")
    picture.parts[0].channels = {"Y": light, "RY": chroma, "BY": chroma}
    whole, framed = (pixels(hdrcodec.encode(picture, exposure=0, frame=f)) for f in ("data", "display"))
    assert np.abs(framed - whole[7:36, 9:48]).max() <= 3


@pytest.mark.parametrize("box", [(-(2**31), 0, 2**31 - 1, 0), (0, 0, 60000, 60000)])
def test_a_huge_window_is_refused(box):
    with pytest.raises(hdrcodec.LimitError, match="display window"):
        hdrcodec.encode(windowed(*box), frame="display")


def test_a_base_has_the_size_of_the_frame():
    picture = windowed(0, 0, 39, 29)
    assert pixels(hdrcodec.encode(picture, frame="display", base=np.zeros((30, 40), "u1"))).shape == (30, 40)
    with pytest.raises(hdrcodec.OptionError, match="40 x 30"):
        hdrcodec.encode(picture, frame="display", base=np.zeros((48, 64), "u1"))
    with pytest.raises(hdrcodec.OptionError, match="frame must be"):
        hdrcodec.encode(picture, frame="full")


def test_the_command_names_the_flag_once_and_notices_a_change(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for name in "abc":
        hdrcodec.write(f"in/{name}.exr", windowed(0, 0, 39, 29))
    assert succeeds("encode", "in", "out").stderr.count("--frame display") == 1
    assert "(--frame, --keep-gps)" in succeeds("encode", "in", "out", "--frame=display", "--keep-gps").stderr
    for flag in "--quiet", "--frame=data":
        assert "--frame" not in succeeds("encode", "in/a.exr", "a.jpg", "--force", flag).stderr
    summary = succeeds("encode", "in/a.exr", "b.jpg", "--frame", "display").stdout
    assert f"{8 * Path('b.jpg').stat().st_size / (64 * 48):.2f} bits/pixel" in summary
