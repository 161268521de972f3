import numpy as np
import pytest
from formats.format_checks import (
    assert_same_bits,
    file_of,
    noise,
    read_with_openimageio,
    round_trip,
    stacked,
    written,
)

from hdrcodec import _formats
from hdrcodec._model.errors import DamagedError, LimitError, UnsupportedError

HEADER = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n"


def flat(pixels, header=HEADER):
    return header + b"-Y %d +X %d\n" % pixels.shape[:2] + pixels.tobytes()


@pytest.mark.parametrize("width", [1, 7, 8, 127, 128, 129, 300, 32767, 32768])
def test_any_bytes_come_back_at_any_width(width):
    pixels = noise((3, width, 4), "u1")
    pixels[1, width // 3 :] = 9
    pixels[2] %= 2
    pixels[2, :, 0] = 0
    picture, _ = round_trip(flat(pixels))
    assert picture.parts[0].rgbe
    assert_same_bits(stacked(picture.parts[0]), pixels)


def test_a_file_longer_than_one_read():
    pixels = noise((700, 500, 4), "u1") | 2
    _, data = round_trip(flat(pixels))
    assert_same_bits(stacked(_formats.read(data).parts[0]), pixels)


@pytest.mark.parametrize(
    ("line", "scanlines"),
    [
        (b"-Y 9 +X 12", lambda upright: upright),
        (b"-Y 9 -X 12", np.fliplr),
        (b"+Y 9 +X 12", np.flipud),
        (b"+Y 9 -X 12", lambda upright: np.rot90(upright, 2)),
        (b"+X 12 -Y 9", lambda upright: upright.swapaxes(0, 1)),
        (b"+X 12 +Y 9", lambda upright: np.rot90(upright, -1)),
        (b"-X 12 -Y 9", np.rot90),
        (b"-X 12 +Y 9", lambda upright: np.rot90(upright, 2).swapaxes(0, 1)),
    ],
)
def test_every_orientation_is_held_upright_and_written_as_it_came(line, scanlines):
    upright = noise((9, 12, 4), "u1")
    picture, data = round_trip(HEADER + line + b"\n" + scanlines(upright).tobytes())
    assert_same_bits(stacked(picture.parts[0]), upright)
    assert data.startswith(HEADER + line + b"\n\2\2")


def test_old_runs_multiply_and_continue_from_the_line_before():
    data = bytes([5, 6, 7, 130, 1, 1, 1, 43, 1, 1, 1, 1]) + bytes([1, 1, 1, 43, 1, 1, 1, 1, 9, 9, 9, 9])
    expected = np.tile(np.uint8([5, 6, 7, 130]), (2, 300, 1))
    expected[1, -1] = 9
    picture, _ = round_trip(HEADER + b"-Y 2 +X 300\n" + data)
    assert_same_bits(stacked(picture.parts[0]), expected)


@pytest.mark.parametrize("width", [5, 40])
@pytest.mark.parametrize("pixel", [(1, 1, 1, 2), (1, 1, 1, 200), (2, 2, 3, 140)])
def test_flat_pixels_that_look_like_markers(width, pixel):
    pixels = noise((3, width, 4), "u1")
    pixels[1, 0] = pixel
    assert_same_bits(stacked(round_trip(flat(pixels))[0].parts[0]), pixels)


@pytest.mark.parametrize(
    "header",
    [
        b"#?RGBE\nFORMAT=32-bit_rle_rgbe\n\n",
        b"#?RADIANCE\n\n",
        b"#?RADIANCE\r\nFORMAT=32-bit_rle_rgbe\r\n\r\n",
        b"#?RADIANCE\n#?RADIANCE\nPRIMARIES=0 0 0 0 0 0 0 0\nFORMAT=32-bit_rle_rgbe\nEXPOSURE=0\n\n",
        b"#?RADIANCE\npcomb " + b"x" * 100_000 + b"\n\tFORMAT=32-bit_rle_xyze\n# caf\xe9\0\n\n",
        b"#?RADIANCE\n\nPRIMARIES= nan 1 x\nFORMAT= 32-bit_rle_rgbe \n\n\n",
    ],
    ids=range(6),
)
def test_header_lines_and_trailing_bytes_come_back(header):
    picture, data = round_trip(flat(noise((2, 9, 4), "u1"), header) + b"the end")
    assert data.startswith(header + b"-Y 2 +X 9\n")
    assert data.endswith(b"the end")
    assert "chromaticities" not in picture.parts[0].metadata


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (b"FORMAT=32-bit_rle_xyze", [1, 0, 0, 1, 0, 0, 1 / 3, 1 / 3]),
        (
            b"PRIMARIES= .64 .33 .29 .6 .15 .06 .3333 .3333",
            [0.64, 0.33, 0.29, 0.6, 0.15, 0.06, 0.3333, 0.3333],
        ),
    ],
)
def test_chromaticities_in_and_out(line, expected):
    picture, _ = round_trip(flat(noise((2, 9, 4), "u1"), b"#?RADIANCE\r\n" + line + b"\r\n\r\n"))
    primaries = np.array(expected, "<f4").tobytes()
    assert picture.parts[0].metadata["chromaticities"] == primaries
    fresh = file_of(np.ones((2, 2, 3), "f4"), "hdr", chromaticities=primaries)
    assert _formats.read(fresh).parts[0].metadata["chromaticities"] == primaries


def test_openimageio_reads_our_runs(tmp_path):
    pixels = noise((20, 400, 4), "u1") // 100 + 126
    pixels[5:9, 20:390] = 131
    picture = _formats.read(flat(pixels))
    (tmp_path / "a.hdr").write_bytes(written(picture))
    assert (tmp_path / "a.hdr").stat().st_size < pixels.nbytes
    assert_same_bits(read_with_openimageio(tmp_path / "a.hdr"), picture.to_array())


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n", DamagedError, "header does not end"),
        (b"#?RADIANCE\nFORMAT=ascii\n\n-Y 1 +X 1\n1 1 1", UnsupportedError, "ascii"),
        (HEADER + b"-Y 1 +Y 1\nabcd", DamagedError, "twice"),
        (HEADER + b"-Y 0 +X 1\n", DamagedError, "empty"),
        (HEADER + b"-Y 60000 +X 60000\n", LimitError, "--max-bytes"),
        (HEADER + b"-Y 1 +X 65501\n", LimitError, "65,500"),
        (HEADER + b"-Y 1 +X 8\n\2\2\0\x08\xff\0", DamagedError, "scanline 1 is corrupt"),
        (HEADER + b"-Y 1 +X 8\n\2\2\0\x08\x88\0", DamagedError, "truncated"),
        (HEADER + b"-Y 1 +X 8\n\1\1\1\x08", DamagedError, "corrupt"),
    ],
)
def test_refusals(data, error, message):
    with pytest.raises(error, match=message):
        _formats.read(data)


@pytest.mark.parametrize(
    "header",
    [
        b"# Merged\nFORMAT=32-bit_rle_rgbe\n\n",
        b"oconv scene.rad\r\n\tVIEW= -vtv\r\nFORMAT=32-bit_rle_rgbe\r\nEXPOSURE=2\r\n\r\n",
        b"\xef\xbb\xbfFORMAT=32-bit_rle_rgbe\n\n",
        b"# caf\xe9\nFORMAT = 32-bit_rle_rgbe\n\n",
        b"EXPOSURE=1\n\n",
        b"\n",
        b"pcomb a.hdr b.hdr\n" * 5000 + b"FORMAT=32-bit_rle_rgbe\n\n",
    ],
    ids=range(7),
)
def test_the_signature_is_optional(header):
    pixels = noise((3, 9, 4), "u1") | 4
    picture, data = round_trip(flat(pixels, header))
    assert_same_bits(stacked(picture.parts[0]), pixels)
    assert data.startswith(header + b"-Y 3 +X 9\n")


def test_xyze_is_seen_after_a_byte_order_mark():
    picture = _formats.read(flat(noise((3, 4, 4), "u1") | 4, b"\xef\xbb\xbfFORMAT=32-bit_rle_xyze\n\n"))
    assert np.frombuffer(picture.parts[0].metadata["chromaticities"], "<f4")[:4].tolist() == [1, 0, 0, 1]


@pytest.mark.parametrize(
    "text",
    [b"ENVI\nsamples = 4\n", b"# Notes\n\nFORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 1\n", b"a.hdr\0\0\n" + HEADER],
)
def test_other_text_is_not_taken_for_radiance(text):
    assert _formats.sniff(text) is None
