import io
import struct
import zlib

import imagecodecs
import numpy as np
import pytest
from formats.format_checks import assert_same_bits, file_of, noise, round_trip, tool, written
from PIL import Image

from hdrcodec import _formats
from hdrcodec._model.errors import DamagedError, UnsupportedError


def chunk(kind, data):
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def png(before=b"", after=b"", header=(1, 1, 8, 0), rows=b"\0\x07"):
    start = b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", struct.pack(">IIBB3x", *header))
    return start + before + chunk(b"IDAT", zlib.compress(rows)) + after + chunk(b"IEND", b"")


@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("row_filter", [8, 16, 32, 64, 128])
def test_agrees_with_libpng(dtype, channels, row_filter):
    image = noise((11, 13, channels), dtype)
    picture, data = round_trip(imagecodecs.png_encode(image, filter=row_filter))
    assert_same_bits(picture.to_array(), image)
    assert_same_bits(imagecodecs.png_decode(data), image)


def test_rows_continue_across_bands():
    image = noise((700, 600, 3), "u1") // 64
    picture, data = round_trip(imagecodecs.png_encode(image, level=1, filter=128))
    assert_same_bits(picture.to_array(), image)
    assert_same_bits(imagecodecs.png_decode(data), image)


@pytest.mark.parametrize("shape", [(1, 1), (3, 2), (19, 21)])
@pytest.mark.parametrize(("depth", "colour_type"), [(1, 0), (2, 0), (4, 0), (16, 0), (8, 2), (16, 6)])
def test_interlaced_and_low_bit(tmp_path, shape, depth, colour_type):
    image = noise((*shape, {0: 1, 2: 3, 6: 4}[colour_type]), "u2")
    (tmp_path / "a.png").write_bytes(file_of(image, "png"))
    defines = ["-define", f"png:bit-depth={depth}", "-define", f"png:color-type={colour_type}"]
    source = tool("convert", tmp_path / "a.png", "-depth", depth, "-interlace", "PNG", *defines, "png:-")
    assert source[24:29] == bytes([depth, colour_type, 0, 0, 1])
    picture, data = round_trip(source)
    assert_same_bits(picture.to_array(), imagecodecs.png_decode(source))
    assert_same_bits(picture.to_array(), imagecodecs.png_decode(data))
    assert data[24:26] == source[24:26]


@pytest.mark.parametrize("bits", [1, 2, 4, 8])
@pytest.mark.parametrize(("mode", "options"), [("RGB", {}), ("RGBA", {"transparency": b"\x80"})])
def test_a_palette_comes_back_with_its_indices(bits, mode, options):
    indices = noise((7, 9), "u1") >> (8 - bits)
    image = Image.fromarray(indices)
    image.putpalette(noise((2**bits, 3), "u1", seed=1).tobytes())
    image.save(source := io.BytesIO(), "PNG", bits=bits, **options)
    picture, data = round_trip(source.getvalue())
    assert_same_bits(picture.to_array(), np.asarray(Image.open(source).convert(mode)))
    assert_same_bits(np.asarray(Image.open(io.BytesIO(data))), indices)

    picture.parts[0].channels["R"] ^= 1
    assert_same_bits(imagecodecs.png_decode(written(picture)), picture.to_array())
    assert b"PLTE" not in written(picture)


def test_chunks_come_back_in_place():
    chrm = struct.pack(">8I", 31270, 32900, 70800, 29200, 17000, 79700, 13100, 4600)
    before = chunk(b"gAMA", b"\0\1\x86\xa0") + chunk(b"cHRM", chrm) + chunk(b"cICP", b"\x09\x10\0\1")
    before += chunk(b"iCCP", b"broken\0\0not zlib") + chunk(b"tEXt", b"a\0b") + chunk(b"tRNS", b"\0\7")
    after = chunk(b"tEXt", b"c\0d") + chunk(b"prVt", b"") + chunk(b"iTXt", b"XML:com.adobe.xmp\0\0\0\0\0<x/>")
    picture, data = round_trip(png(before, after) + b"more")
    assert data[33:].startswith(before)
    assert data.endswith(after + chunk(b"IEND", b"") + b"more")
    metadata = picture.parts[0].metadata
    assert (metadata["cicp"], metadata["xmp"]) == (b"\x09\x10\0\1", b"<x/>")
    expected = [0.708, 0.292, 0.17, 0.797, 0.131, 0.046, 0.3127, 0.329]
    assert metadata["chromaticities"] == np.array(expected, "<f4").tobytes()


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (png(chunk(b"acTL", bytes(8))), UnsupportedError, "animated"),
        (png(chunk(b"CgBI", b"")), UnsupportedError, "CgBI"),
        (png(header=(1, 1, 3, 0)), DamagedError, "does not exist"),
        (png(header=(30000, 30000, 8, 0)), DamagedError, "too short"),
        (png(header=(1, 2, 8, 0)), DamagedError, "before the last row"),
        (png(rows=bytes(10**6)), DamagedError, "does not end"),
        (png(rows=b"\5\0"), DamagedError, "filter"),
        (png(header=(1, 1, 8, 3)), DamagedError, "palette is missing"),
        (png(chunk(b"PLTE", b"abc"), header=(1, 1, 8, 3)), DamagedError, "past the end"),
        (png(chunk(b"PLTE", b"abc" * 8), header=(1, 1, 8, 3)), UnsupportedError, "two palette entries"),
    ],
    ids=range(10),
)
def test_refusals(data, error, message):
    with pytest.raises(error, match=message):
        _formats.read(data)


def test_every_flipped_bit_is_noticed():
    source = png(chunk(b"tEXt", b"a\0b"))
    for position in range(8 * len(source)):
        data = bytearray(source)
        data[position // 8] ^= 1 << position % 8
        with pytest.raises((DamagedError, UnsupportedError)):
            _formats.read(bytes(data))


@pytest.mark.parametrize("prefix", [b"", b"Exif\0\0"])
def test_exif_keeps_the_prefix_that_hides_it_from_readers(prefix):
    body = prefix + b"II*\0\x08\0\0\0\1\0\x12\1\3\0\1\0\0\0\6\0\0\0\0\0\0\0"
    assert chunk(b"eXIf", body) in round_trip(png(chunk(b"eXIf", body)))[1]
