"""No file is written or blamed on the strength of a JPEG decoder that departs from the specification."""

import zlib
from types import SimpleNamespace

import imagecodecs
import numpy as np
import pytest
from pictures import same_bits, scene
from reference import decoder as reference

import hdrcodec
from hdrcodec._base import jpeg as base
from hdrcodec._base import libjpeg, soundness
from hdrcodec._jpeg import markers

# At quality 1, every coefficient of this block rounds so as to push one sample the same way.
RINGING = 255 * np.unpackbits(np.frombuffer(bytes.fromhex("03ca5f85fe6962bb"), np.uint8)).reshape(8, 8)


@pytest.mark.parametrize("data", libjpeg.KNOWN_ANSWERS, ids=["across", "down"])
def test_the_known_answers_are_the_specifications(data):
    frame = reference.read_coefficients(
        reference.read_jpeg(data), SimpleNamespace(width=8, height=8, components=3)
    )
    pixels = reference.convert_colour([reference.upsample(frame, part) for part in frame.components])
    assert zlib.crc32(pixels.tobytes()) == libjpeg.KNOWN_ANSWERS[data]


def test_another_library_is_named_and_the_file_is_not_blamed(monkeypatch, request):
    data, decode = hdrcodec.encode(scene(16, 16)), imagecodecs.jpeg8_decode
    monkeypatch.setattr(imagecodecs, "jpeg8_decode", lambda *a, **k: decode(*a, **k) | 1)
    monkeypatch.setattr(imagecodecs, "jpeg8_version", lambda: "libjpeg 9.0")
    libjpeg._unfit_library.cache_clear()
    request.addfinalizer(libjpeg._unfit_library.cache_clear)
    for call, argument in ((hdrcodec.encode, scene(16, 16)), (hdrcodec.decode, data)):
        with pytest.raises(hdrcodec.UnsupportedError, match=r"JPEG library .*libjpeg 9\.0.* not at fault"):
            call(argument)
    assert hdrcodec.info(data)["width"] == 16


@pytest.mark.parametrize("options", [{}, {"base": RINGING}], ids=["rendered", "given"])
def test_our_own_base_stays_in_the_range_that_decoders_agree_on(options):
    with pytest.raises(hdrcodec.DamagedError, match="far outside"):
        soundness.check(list(markers.segments(memoryview(base.compress(RINGING, 1)))))
    data = hdrcodec.encode(RINGING, quality=1, **options)
    soundness.check(list(markers.segments(memoryview(data))))
    assert hdrcodec.info(data)["quality"] > 1
    assert same_bits(hdrcodec.decode(data), RINGING)


def test_a_low_quality_that_is_in_range_is_kept():
    assert hdrcodec.info(hdrcodec.encode(scene(), quality=1))["quality"] == 1
