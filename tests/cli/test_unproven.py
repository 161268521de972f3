"""A file whose layout is in no table of proven ones keeps its own bytes."""

import io
from pathlib import Path

import numpy as np
import pytest
import tifffile
from cli.running import in_process
from PIL import Image

import hdrcodec
from hdrcodec._formats import left_behind, pfm

IMAGE = np.random.default_rng(0).normal(100, 3, (64, 96, 3)).astype("f4")
RGBE = np.dstack([IMAGE, np.full(IMAGE.shape[:2], 128)]).astype("u1")


def tiff(path):
    tifffile.imwrite(path, IMAGE.astype("u2"), photometric="rgb", compression="png")


def subsampled(path):
    channels = {"Y": IMAGE[..., 0], "C": IMAGE[::4, ::4, 1]}
    hdrcodec.write(path, hdrcodec.Picture([hdrcodec.Part(channels)]))


def old_runs(path):
    rows = b"".join(row[:90].tobytes() + b"\1\1\1\6" for row in RGBE)
    path.write_bytes(b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 64 +X 96\n" + rows)


WRITERS = {
    "a.tif": tiff,
    "a.exr": subsampled,
    "a.hdr": old_runs,
    "a.pfm": lambda path: path.write_bytes(b"PF\r\n96 64\r\n-1.0\r\n" + IMAGE.astype("<f4").tobytes()),
    "a.bmp": lambda path: Image.fromarray(RGBE).save(path),
    "a.jpeg": lambda path: Image.fromarray(RGBE[..., :3]).save(path, keep_rgb=True),
}


@pytest.mark.parametrize("name", WRITERS)
def test_it_returns_byte_for_byte_without_being_asked(capsys, name):
    WRITERS[name](Path(name))
    assert in_process(capsys, f"encode {name} kept.jpg --strict")[0] == 0
    assert in_process(capsys, f"verify kept.jpg {name} --strict")[0] == 0
    Path("out").mkdir()
    assert in_process(capsys, "decode kept.jpg out/")[0] == 0
    assert [path.read_bytes() for path in Path("out").iterdir()] == [Path(name).read_bytes()]


@pytest.mark.parametrize("name", ["a.tif", "a.exr", "a.hdr", "a.pfm"])
def test_its_samples_alone_do_not_pass_strict(capsys, name):
    WRITERS[name](Path(name))
    Path("samples.jpg").write_bytes(hdrcodec.encode(hdrcodec.read(name)))
    assert in_process(capsys, f"verify samples.jpg {name}")[0] == 0
    status, output, errors = in_process(capsys, f"verify samples.jpg {name} --strict")
    assert status == 1
    assert "intact" not in output + errors
    assert "has not been checked against an independent reader" in errors


def test_an_error_bound_is_not_used_and_one_note_says_why(capsys):
    tiff("a.tif")
    status, _, errors = in_process(capsys, "encode a.tif --max-error 1%")
    assert status == 0
    (note,) = [line for line in errors.splitlines() if "exact" in line]
    assert "the error bound is not used: its TIFF layout (PNG, uint16," in note
    assert hdrcodec.restore("a.jpg") == Path("a.tif").read_bytes()
    with pytest.warns(hdrcodec.HdrCodecWarning, match="kept exactly"):
        again = hdrcodec.encode_file("a.jpg", max_error=0.01)
    assert hdrcodec.restore(again) == Path("a.tif").read_bytes()


def test_a_folder_with_an_error_bound_resumes(capsys):
    Path("in").mkdir()
    WRITERS["a.pfm"](Path("in/a.pfm"))
    assert in_process(capsys, "encode in out --max-error 1%")[0] == 0
    assert hdrcodec.info(next(Path("out").glob("*.jpg")))["stored"] == "coded"
    status, output, errors = in_process(capsys, "encode in out --max-error 1%")
    assert status == 0
    assert "--max-error" not in output + errors


def test_a_proven_layout_is_kept_as_samples():
    assert hdrcodec.info("coded.jpg")["source"] is None


@pytest.mark.parametrize(
    ("missing", "loss"),
    [("PROVEN", "no PFM layout"), ("stored_layouts", "no PFM layout"), ("left_behind", "would not return")],
)
def test_a_format_that_says_nothing_is_not_trusted(monkeypatch, missing, loss):
    source = b"PF\n96 64\n-1.0\n" + IMAGE.astype("<f4").tobytes()
    assert not left_behind(io.BytesIO(source))
    assert not hdrcodec.info(hdrcodec.encode_file(source))["source"]
    monkeypatch.delattr(pfm, missing)
    assert loss in left_behind(io.BytesIO(source))
    if missing != "left_behind":
        assert hdrcodec.restore(hdrcodec.encode_file(source)) == source
