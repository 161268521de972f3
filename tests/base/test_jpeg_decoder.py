"""The core decodes a JPEG to the pixels that libjpeg-turbo gives, and our own JPEGs stay where all agree."""

import io
import zlib

import numpy as np
import pytest
from pictures import random_bits, same_bits, scene
from PIL import Image, features

import hdrcodec
from hdrcodec._base import jpeg
from hdrcodec._core import calls
from hdrcodec._core import codec as core
from hdrcodec._jpeg import markers

# At quality 1, every coefficient of this block rounds so as to push one sample the same way.
RINGING = 255 * np.unpackbits(np.frombuffer(bytes.fromhex("03ca5f85fe6962bb"), np.uint8)).reshape(8, 8)
SHAPES = [(1, 1), (1, 37), (37, 1), (2, 3), (3, 4), (4, 5), (8, 8), (16, 32), (17, 33), (47, 31), (70, 131)]

needs_turbo = pytest.mark.skipif(not features.check("libjpeg_turbo"), reason="Pillow has another libjpeg")


def segments(data):
    return markers.parse(data).segments


def by_pillow(data):
    return np.atleast_3d(Image.open(io.BytesIO(data)))


def saved(pixels, sampling, **options):
    image, stream = Image.fromarray(pixels), io.BytesIO()
    if sampling == "grey":
        image.convert("L").save(stream, "JPEG", **options)
    else:
        image.save(stream, "JPEG", subsampling=sampling, **options)
    return stream.getvalue()


@needs_turbo
@pytest.mark.parametrize("portable", [False, True], ids=["default", "portable"])
@pytest.mark.parametrize("restart", [0, 1, 5])
@pytest.mark.parametrize("progressive", [False, True], ids=["baseline", "progressive"])
@pytest.mark.parametrize("sampling", ["4:4:4", "4:2:2", "4:2:0", "grey"])
def test_pixels_are_libjpeg_turbos(sampling, progressive, restart, portable, monkeypatch):
    if portable:
        monkeypatch.setenv("HDRCODEC_PORTABLE", "1")
    for shape in SHAPES:
        noise, smooth = random_bits((*shape, 3), "uint8"), scene(*shape, "uint8")
        for source, quality in ((noise, 100), (noise, 60), (smooth, 85), (smooth, 20)):
            options = {"quality": quality, "progressive": progressive, "restart_marker_blocks": restart}
            data = saved(source, sampling, **options)
            pixels, checksum = jpeg.decompress(segments(data))
            assert same_bits(pixels, by_pillow(data)), (shape, quality)
            assert checksum == zlib.crc32(pixels.tobytes())


@needs_turbo
@pytest.mark.parametrize("options", [{}, {"restart_marker_blocks": 7}, {"progressive": True}], ids=str)
@pytest.mark.parametrize("sampling", ["4:4:4", "4:2:0", "grey"])
def test_threads_and_ranges_of_rows_give_the_same_pixels(sampling, options):
    data = saved(scene(701, 603, "uint8"), sampling, **options)
    expected = by_pillow(data)
    pixels, checksum = jpeg.decompress(segments(data), 3)
    assert same_bits(pixels, expected)
    assert checksum == zlib.crc32(expected.tobytes())
    for rows in (range(1), range(15, 17), range(128, 256), range(333, 701), range(700, 701)):
        some = np.empty_like(expected[rows])
        calls.call(core.decode_jpeg, data, expected.shape, (rows.start, rows.stop), some, threads=2)
        assert same_bits(some, expected[rows]), rows


@pytest.mark.parametrize("channels", [1, 3])
def test_restart_markers_between_bands_change_no_pixel(channels):
    source = scene(701, 603, "uint8", channels).squeeze()
    banded = jpeg.compress_bands(source, 85, 2)
    assert markers.DRI in [segment.marker for segment in segments(banded)]
    assert same_bits(by_pillow(banded), by_pillow(jpeg.compress(source, 85)))


@pytest.mark.parametrize("options", [{}, {"base": RINGING}], ids=["rendered", "given"])
def test_our_own_base_stays_in_the_range_that_decoders_agree_on(options):
    with pytest.raises(hdrcodec.DamagedError, match="far outside"):
        jpeg.check(segments(jpeg.compress(RINGING, 1)))
    data = hdrcodec.encode(RINGING, quality=1, **options)
    jpeg.check(segments(data))
    assert hdrcodec.info(data)["quality"] > 1
    assert same_bits(hdrcodec.decode(data), RINGING)


def test_a_low_quality_that_is_in_range_is_kept():
    assert hdrcodec.info(hdrcodec.encode(scene(), quality=1))["quality"] == 1
