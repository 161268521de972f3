import io
import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from formats.format_checks import (
    assert_same_bits,
    file_of,
    noise,
    read_with_openimageio,
    round_trip,
    tool,
    written,
)
from PIL import Image

from hdrcodec import _formats
from hdrcodec._model.errors import DamagedError, HdrCodecError, LimitError, OptionError, UnsupportedError
from hdrcodec._model.picture import Part, Picture

FORMATS = ["hdr", "pfm", "tif", "png", "npy", "jpg", "bmp"]
IMAGE = noise((9, 12, 3), "u1")


@pytest.mark.parametrize("format", [*FORMATS, "exr"])
def test_written_by_suffix_and_read_by_content(tmp_path, format):
    path = tmp_path / f"é.{format.upper()}"
    _formats.write(path, Picture.from_array(IMAGE), allow_loss=True)
    assert _formats.read(path.rename(tmp_path / "misnamed.png")).format == format


def test_unknown_things_are_named():
    with pytest.raises(OptionError, match=r"\.webp.*\.exr, \.hdr"):
        _formats.format_of("a.webp")
    with pytest.raises(OptionError, match="format="):
        written(Picture.from_array(IMAGE))
    with pytest.raises(OptionError, match="2-D"):
        written(Picture([Part({"Y": IMAGE})]), "npy")
    with pytest.raises(UnsupportedError, match="known format"):
        _formats.read(b"BMW is not a bitmap at all")
    with pytest.raises(DamagedError, match="empty"):
        _formats.read(b"")


def test_pipes_and_files_at_an_offset():
    picture = Picture.from_array(IMAGE)
    reading, writing = os.pipe()
    with os.fdopen(writing, "wb") as pipe:
        _formats.write(pipe, picture, format="tiff")
    with os.fdopen(reading, "rb") as pipe:
        assert_same_bits(_formats.read(pipe).to_array(), IMAGE)
    file = io.BytesIO()
    file.write(b"prefix")
    _formats.write(file, picture, format="tif")
    file.seek(6)
    assert_same_bits(_formats.read(file).to_array(), IMAGE)


def test_format_libraries_load_on_demand():
    heavy = "{'tifffile', 'PIL', 'OpenEXR', 'imagecodecs'}"
    script = f"import sys, hdrcodec._formats; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.parametrize("format", FORMATS)
def test_the_cap_applies(format):
    with pytest.raises(LimitError, match="--max-bytes"):
        _formats.read(file_of(IMAGE, format), max_bytes=IMAGE.size - 1)


@pytest.mark.parametrize("format", FORMATS)
def test_truncation_is_noticed(format):
    data = file_of(IMAGE, format)
    for size in range(0, len(data) - 2, 7):
        with pytest.raises(HdrCodecError):
            _formats.read(data[:size])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("format", FORMATS)
def test_corruption_raises_nothing_but_our_errors(format, caplog, capfd):
    source = np.frombuffer(file_of(IMAGE, format, orientation=b"\6"), np.uint8)
    random = np.random.default_rng(0)
    messages = []
    for _ in range(300):
        data = source.copy()
        data[random.integers(len(data), size=3)] = random.integers(256, size=3)
        try:
            written(_formats.read(data.tobytes(), max_bytes=1 << 20), allow_loss=True)
        except HdrCodecError as error:
            messages.append(str(error))
    assert messages
    assert not any("\n" in message for message in messages)
    assert (caplog.text, capfd.readouterr().err) == ("", "")


@pytest.mark.parametrize(
    ("format", "dtype"), [("hdr", "u1"), ("pfm", "f4"), ("tif", "u2"), ("png", "u2"), ("npy", "f2")]
)
def test_large_files_are_streamed(tmp_path, format, dtype):
    plane = np.broadcast_to(noise(4096, dtype), (4096 // np.dtype(dtype).itemsize, 4096))
    names = "RGBE" if format == "hdr" else "RGB"
    picture = Picture([Part(dict.fromkeys(names, plane), rgbe=format == "hdr")])
    round_trip(file_of(IMAGE, format))
    tracemalloc.start()
    try:
        _formats.write(tmp_path / f"a.{format}", picture)
        assert tracemalloc.get_traced_memory()[1] < 0.3 * picture.nbytes
        restored = _formats.read(tmp_path / f"a.{format}")
        assert not any("channel" in line for line in _formats.differences(restored, picture))
        assert tracemalloc.get_traced_memory()[1] < 1.3 * picture.nbytes
    finally:
        tracemalloc.stop()


def test_jpeg_is_what_libjpeg_shows(tmp_path):
    (tmp_path / "a.jpg").write_bytes(file_of(IMAGE, "jpg"))
    picture = _formats.read(tmp_path / "a.jpg")
    assert_same_bits(
        picture.to_array(), np.asarray(Image.open(io.BytesIO(tool("djpeg", tmp_path / "a.jpg"))))
    )


@pytest.mark.images("radiance/*.hdr", "unusual/*.hdr", "integer/*", "photos/*05.png", "low-light/*.bmp")
def test_real_files_agree_with_openimageio(tmp_path, image_path):
    picture, data = round_trip(image_path)
    (tmp_path / image_path.name).write_bytes(data)
    expected = read_with_openimageio(image_path)
    assert_same_bits(picture.to_array(), expected)
    assert_same_bits(read_with_openimageio(tmp_path / image_path.name), expected)
