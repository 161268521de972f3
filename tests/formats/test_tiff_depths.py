"""TIFF samples that are narrower than their type."""

import io
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

import hdrcodec
from hdrcodec._formats import ifd


def page(rows, width, bits, sample_format=1, order="<", photometric=1, predictor=1):
    """A grey TIFF with these rows of bytes."""
    file, dialect, data = io.BytesIO(), ifd.Dialect(order), zlib.compress(b"".join(rows))
    file.write(dialect.header(0) + data)
    tags = {256: width, 257: len(rows), 258: bits, 259: 8, 262: photometric, 273: 8, 279: len(data)}
    tags |= {317: predictor, 339: sample_format}
    values = {tag: ifd.Value.of(ifd.SHORT, [value]) for tag, value in tags.items()}
    ifd.write_chain(file, [ifd.Directory(values, {})], dialect)
    return file.getvalue()


def packed(image, bits):
    texts = ["".join(f"{value % 2**bits:0{bits}b}" for value in row) for row in image.tolist()]
    return [int(text + "0" * (-len(text) % 8), 2).to_bytes(-(-len(text) // 8)) for text in texts]


def returned(source, **options):
    file = io.BytesIO()
    picture = hdrcodec.decode_picture(hdrcodec.encode(hdrcodec.read(source), **options))
    assert hdrcodec.write(file, picture) == []
    return file.getvalue()


def stored(data):
    found = tifffile.TiffFile(io.BytesIO(data)).pages[0]
    strip = zlib.decompress(data[found.dataoffsets[0] :])
    return found.bitspersample, found.sampleformat, found.photometric, strip


@pytest.mark.parametrize(("sample_format", "photometric", "order"), [(1, 1, "<"), (2, 1, ">"), (1, 0, ">")])
@pytest.mark.parametrize("bits", [bits for bits in range(1, 32) if bits not in (8, 16)])
def test_integers_of_every_depth_return(bits, sample_format, photometric, order):
    least = -(2 ** (bits - 1)) * (sample_format == 2)
    image = np.random.default_rng(bits).integers(0, 2**bits, (5, 11)) + least
    source = page(packed(image, bits), 11, bits, sample_format, order, photometric)
    assert (hdrcodec.read(source).to_array() == (image if photometric else 2**bits - 1 - image)).all()
    assert stored(returned(source)) == stored(source)


@pytest.mark.parametrize("order", "<>")
def test_24_bit_floats_return_with_their_subnormals_and_nans(order):
    codes = np.random.default_rng(0).integers(0, 2**24, (40, 50))
    codes[0, :7] = 0x3F0000, 0, 0x800000, 1, 0x7F0000, 0xFF0001, 0x7EFFFF
    endian = "big" if order == ">" else "little"
    rows = [b"".join(code.to_bytes(3, endian) for code in row) for row in codes.tolist()]
    source = page(rows, 50, 24, 3, order)
    expected = imagecodecs.float24_decode(b"".join(rows), byteorder=order).reshape(40, 50)
    np.testing.assert_array_equal(hdrcodec.read(source).to_array(), expected)
    assert stored(returned(source)) == stored(source)
    shuffled = np.concatenate([codes >> 16, codes >> 8, codes], axis=1).astype("u1")
    rows = [row.tobytes() for row in np.diff(shuffled, prepend=np.uint8(0))]
    assert stored(returned(page(rows, 50, 24, 3, order, predictor=3))) == stored(source)


def test_a_tiled_mask_page_returns():
    mask, file = np.random.default_rng(0).random((20, 37)) < 0.5, io.BytesIO()
    with tifffile.TiffWriter(file) as tiff:
        tiff.write(mask.astype("f4"))
        tiff.write(mask, photometric="mask", subfiletype=4, tile=(16, 32))
    found = tifffile.TiffFile(io.BytesIO(returned(file.getvalue()))).pages[1]
    assert (found.photometric, found.subfiletype, found.tile) == (4, 4, (16, 32))
    np.testing.assert_array_equal(found.asarray(), mask, strict=True)


@pytest.mark.parametrize("bits", [1, 4, 10, 12])
def test_the_preview_and_a_bound_keep_to_the_depth(bits):
    image = np.tile(np.repeat([0, 2**bits // 3, 2**bits - 1], 16), (16, 1))
    source = page(packed(image, bits), 48, bits)
    shown = np.asarray(Image.open(io.BytesIO(hdrcodec.encode(hdrcodec.read(source)))).convert("L"))
    assert np.abs(shown - image * 255 / (2**bits - 1)).max() <= 3
    assert stored(returned(source, max_error=0.1))[0] == bits


def test_samples_edited_beyond_the_depth_are_not_cut():
    picture, file = hdrcodec.read(page([b"\x12"], 2, 4)), io.BytesIO()
    picture.parts[0].channels["Y"] += 15
    assert "no longer fit in 4 bits" in hdrcodec.write(file, picture)[0]
    assert tifffile.imread(io.BytesIO(file.getvalue())).tolist() == [[16, 17]]


@pytest.mark.parametrize(("bits", "is_new"), [(1, True), (12, True), (16, False)])
def test_the_first_release_is_kept_from_changing_the_depth(bits, is_new):
    picture = hdrcodec.read(page(packed(np.eye(8, dtype=int), bits), 8, bits))
    assert (b"SIGN" in hdrcodec.encode(picture)) == is_new
