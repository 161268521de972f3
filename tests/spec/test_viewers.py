"""The base of every valid file opens in other programs."""

import functools
import io
import shutil
import subprocess

import numpy as np
import pytest
from conformance import CORPUS, VALID
from pictures import scene
from PIL import Image

import hdrcodec
from hdrcodec._reader.master import Master

# libjpeg decodes these two habits of cameras with a warning, for which djpeg exits with 2.
WARNED = {"4 sequential scan whose Se is not 63", "4 restart marker after the last block"}


@functools.cache
def size_of(file):
    base = Master((CORPUS / file).read_bytes()).head.base
    return base.width, base.height


def test_pillow():
    for case in VALID:
        with Image.open(CORPUS / case["file"]) as image:
            image.load()
            assert image.size == size_of(case["file"]), case["file"]


def test_opencv():
    cv2 = pytest.importorskip("cv2")
    for case in VALID:
        pixels = cv2.imdecode(np.fromfile(CORPUS / case["file"], np.uint8), cv2.IMREAD_UNCHANGED)
        assert pixels is not None and pixels.shape[1::-1] == size_of(case["file"]), case["file"]


@pytest.mark.skipif(not shutil.which("djpeg"), reason="djpeg is absent")
def test_djpeg():
    for case in VALID:
        result = subprocess.run(["djpeg", CORPUS / case["file"]], capture_output=True)
        assert result.returncode in ((0, 2) if WARNED & set(case["features"]) else (0,)), case["file"]
        assert Image.open(io.BytesIO(result.stdout)).size == size_of(case["file"]), case["file"]


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is absent")
def test_ffmpeg(tmp_path):
    command = ["ffmpeg", "-nostdin", "-v", "error", "-xerror"]
    for case in VALID:
        command += ["-threads", "1", "-i", CORPUS / case["file"]]
    for index in range(len(VALID)):
        command += ["-map", f"{index}:v", "-frames:v", "1", "-threads", "1", tmp_path / f"{index}.ppm"]
    result = subprocess.run(command, capture_output=True, text=True)
    # FFmpeg looks for markers inside the segments after a scan, and bytes of a payload may resemble one.
    complaints = [line for line in result.stderr.splitlines() if "unable to decode APP fields" not in line]
    assert (result.returncode, complaints) == (0, [])
    for index, case in enumerate(VALID):
        with Image.open(tmp_path / f"{index}.ppm") as image:
            assert image.size == size_of(case["file"]), case["file"]


@pytest.mark.parametrize("gain_map", [False, True])
@pytest.mark.parametrize(
    "command",
    ["vips copy a.jpg a.png", "gdk-pixbuf-thumbnailer -s 400 a.jpg a.png", "convert a.jpg -strip a.png"],
)
def test_a_payload_of_many_segments_after_the_scan(tmp_path, command, gain_map):
    if not shutil.which(program := command.split()[0]):
        pytest.skip(f"{program} is absent")
    (tmp_path / "a.jpg").write_bytes(data := hdrcodec.encode(scene(300, 400), gain_map=gain_map, effort=1))
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    with Image.open(tmp_path / "a.png") as shown, Image.open(io.BytesIO(hdrcodec.preview(data))) as plain:
        assert np.abs(np.asarray(shown.convert("RGB"), int) - plain).mean() < 1
