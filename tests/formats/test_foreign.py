"""Files that are shown but not coded."""

import io
import struct

import numpy as np
import OpenEXR
import pytest
import tifffile
from PIL import Image

import hdrcodec
from hdrcodec._formats import read_foreign
from hdrcodec._model.errors import DamagedError, LimitError, UnsupportedError


def foreign(data, max_bytes=1 << 28):
    return read_foreign(io.BytesIO(data), max_bytes=max_bytes, threads=1)


def shown(data):
    return foreign(data).shown.to_array()


def filled(values, dtype):
    return np.tile(np.array(values, dtype), (6, 8, 1)).squeeze()


def tiff(image, retag=None, **options):
    """`retag` changes tags afterwards, for what tifffile would not write."""
    file = io.BytesIO()
    tifffile.imwrite(file, image, **{"metadata": None} | options)
    file.seek(0)
    with tifffile.TiffFile(file) as written:
        for tag, value in (retag or {}).items():
            written.pages[0].tags[tag].overwrite(value)
    return file.getvalue()


def by_hand(strip, width, height, photometric, compression, count, bits, *more):
    tags = {256: [width], 257: [height], 258: [bits], 259: [compression], 262: [photometric], 273: [8]}
    tags |= {277: [count], 278: [height], 279: [len(strip)], **dict(more)}
    entries = [struct.pack("<HHI2H", tag, 3, len(v), *[*v, 0][:2]) for tag, v in sorted(tags.items())]
    head = b"II*\0" + struct.pack("<I", 8 + len(strip))
    return head + strip + struct.pack("<H", len(tags)) + b"".join(entries) + bytes(4)


def saved(image, name, **options):
    file = io.BytesIO()
    image.save(file, name, **options)
    return file.getvalue()


def deep(*, tiled=False, mixed=False, compression=OpenEXR.ZIPS_COMPRESSION):
    """Half-transparent red stored after the opaque blue behind it, and an empty first column."""
    channels = {}
    for name, values in {"R": [0, 0.5], "G": [0, 0], "B": [1, 0], "A": [1, 0.5], "Z": [9, 2]}.items():
        channels[name] = np.empty((20, 24), object)
        for y, x in np.ndindex(20, 24):
            channels[name][y, x] = np.array(values, "f4" if name == "Z" else "f2") if x else None
    header = {"type": OpenEXR.deeptile if tiled else OpenEXR.deepscanline, "compression": compression}
    if tiled:
        header["tiles"] = tiles = OpenEXR.TileDescription()
        tiles.xSize = tiles.ySize = 16
    parts = [OpenEXR.Part(header, channels, "deep")]
    if mixed:
        parts.append(OpenEXR.Part({"type": OpenEXR.scanlineimage}, {"Y": np.ones((20, 24), "f4")}, "flat"))
    file = io.BytesIO()
    OpenEXR.File(parts).write(file)
    return file.getvalue()


def dng(light, *, mosaic, dtype="f4", black=0, white=1):
    """What a camera with mixed, unbalanced channels records of linear sRGB, after a black thumbnail."""
    mix = np.array([[0.7, 0.2, 0.1], [0.1, 0.8, 0.1], [0.05, 0.25, 0.7]]) * [[0.5], [1], [0.75]]
    srgb = np.array([[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]])
    raw = light @ mix.T * (white - black) + black
    own = [(50714, "I", 1, black), (50717, "I", 1, white)]
    if mosaic:
        y, x = np.indices(light.shape[:2])
        raw = raw[y, x, y % 2 + x % 2]
        own += [(33421, "H", 2, (2, 2)), (33422, "B", 4, (0, 1, 1, 2))]
    matrix = [term for value in (mix @ srgb).ravel() for term in (round(value * 10000), 10000)]
    shared = [(50706, "B", 4, (1, 4, 0, 0)), (50721, "2i", 9, matrix), (50728, "2I", 3, (1, 2, 1, 1, 3, 4))]
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        shared.append((274, "H", 1, 6))
        writer.write(np.zeros((8, 8, 3), "u1"), subfiletype=1, subifds=1, extratags=shared, metadata=None)
        model = {"photometric": 32803} if mosaic else {"photometric": 34892, "planarconfig": "contig"}
        writer.write(raw.astype(dtype), extratags=own, metadata=None, compression="zlib", **model)
    return file.getvalue()


def animation():
    frames = [Image.new("RGB", (8, 6), colour) for colour in ("red", "blue")]
    return saved(frames[0], "PNG", save_all=True, append_images=frames[1:])


def array(values):
    file = io.BytesIO()
    np.save(file, values)
    return file.getvalue()


LOG_LUV = bytes([130, 64, 130, 0, 130, 86, 130, 194])
"""Four pixels as a run per byte: a luminance of 1 at equal energy."""
PALETTE = np.zeros((3, 256), "u2")
PALETTE[:, 3] = 65535, 32896, 0
FILES = {
    "deep OpenEXR": lambda: deep(mixed=True),
    "CMYK TIFF": lambda: tiff(filled([0, 65535, 65535, 13107], "u2"), photometric="separated"),
    "palette TIFF": lambda: tiff(filled([3], "u1"), colormap=PALETTE),
    "CIELab TIFF": lambda: tiff(filled([138, 81, 70], "u1"), photometric="cielab"),
    "YCbCr TIFF": lambda: tiff(filled([76, 85, 255], "u1"), photometric="ycbcr", subsampling=(1, 1)),
    "LogLuv TIFF": lambda: by_hand(LOG_LUV, 4, 1, 32845, 34676, 3, 16, (339, [2])),
    "LogL TIFF": lambda: by_hand(LOG_LUV[:4], 4, 1, 32844, 34676, 1, 16, (339, [2])),
    "TIFF stack": lambda: tiff(np.ones((5, 6, 8), "f4"), imagej=True, truncate=True, metadata={}),
    "float DNG": lambda: dng(filled([4, 1, 0.5], "f4"), mosaic=True),
    "animated PNG": animation,
    "int64 NumPy array": lambda: array(filled([7], "i8")),
}


@pytest.mark.parametrize("kind", FILES)
def test_each_kind_is_refused_by_read_and_gets_a_preview(kind):
    data = FILES[kind]()
    with pytest.raises(UnsupportedError):
        hdrcodec._formats.read(data)
    found = foreign(data)
    assert found.kind == kind
    assert np.asarray(Image.open(io.BytesIO(hdrcodec.encode(found.shown)))).max() > 50


@pytest.mark.parametrize("kind", FILES)
def test_truncation_and_limits(kind):
    data = FILES[kind]()
    with pytest.raises(DamagedError):
        foreign(data[: len(data) * 3 // 4])
    with pytest.raises(LimitError):
        foreign(data, max_bytes=15)


@pytest.mark.parametrize(
    ("kind", "colour", "own"),
    [
        ("CMYK TIFF", [204, 0, 0], {"C": 0, "M": 65535, "Y": 65535, "K": 13107}),
        ("palette TIFF", [255, 128, 0], {"R": 65535, "G": 32896, "B": 0}),
        ("CIELab TIFF", [255, 0, 0], {"L*": 138, "a*": 81, "b*": 70}),
        ("YCbCr TIFF", [255, 0, 0], {"Y": 76, "Cb": 85, "Cr": 255}),
    ],
)
def test_colour_models(kind, colour, own):
    found = foreign(FILES[kind]())
    assert found.shown.to_array()[0, 0] == pytest.approx(colour, abs=3)
    assert {name: plane[0, 0] for name, plane in found.pixels.parts[0].channels.items()} == own


def test_logarithmic_samples_are_xyz():
    assert foreign(FILES["LogLuv TIFF"]()).pixels.to_array()[0, 0] == pytest.approx([1, 1, 1], abs=0.02)
    assert shown(FILES["LogL TIFF"]())[0, 0] == pytest.approx(1, abs=0.01)
    red = by_hand(LOG_LUV[:4] + bytes([130, 184, 130, 214]), 4, 1, 32845, 34676, 3, 16, (339, [2]))
    assert shown(red)[0, 0] == pytest.approx([0.64 / 0.33, 1, 0.03 / 0.33], abs=0.02)
    packed = (768 << 14 | 8000).to_bytes(3) * 4
    assert shown(by_hand(packed, 4, 1, 32845, 34677, 3, 16, (339, [2])))[0, 0, 1] == pytest.approx(
        1, abs=0.01
    )
    with pytest.raises(DamagedError):
        foreign(by_hand(LOG_LUV[:4], 4, 1, 32845, 34676, 3, 16, (339, [2])))


def test_subsampled_ycbcr():
    cells = bytes([1, 2, 4, 5, 100, 110, 3, 0, 6, 0, 120, 130])
    pixels = foreign(by_hand(cells, 3, 2, 6, 1, 3, 8, (530, [2, 2]))).pixels.to_array()
    assert pixels[..., 0].tolist() == [[1, 2, 3], [4, 5, 6]]
    assert pixels[1, :, 1:].tolist() == [[100, 110], [100, 110], [120, 130]]
    with pytest.raises(DamagedError):
        foreign(by_hand(cells[:8], 3, 2, 6, 1, 3, 8, (530, [2, 2])))


def test_white_is_zero_floats():
    assert shown(tiff(np.float32([[0, 0.25]]), photometric="miniswhite")).tolist() == [[1, 0.75]]


def test_damage_in_a_page_that_is_not_shown():
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        for _ in range(2):
            writer.write(filled([1, 2, 3, 4], "u1"), photometric="separated", compression="zlib")
    data = bytearray(file.getvalue())
    assert len(foreign(data).pixels.parts) == 2
    data[tifffile.TiffFile(io.BytesIO(data)).pages[1].dataoffsets[0] + 4] ^= 255
    with pytest.raises(DamagedError):
        foreign(data)


@pytest.mark.parametrize("compression", [OpenEXR.NO_COMPRESSION, OpenEXR.RLE_COMPRESSION])
@pytest.mark.parametrize("tiled", [False, True])
@pytest.mark.parametrize("mixed", [False, True])
def test_deep_samples_are_composited_by_depth(compression, tiled, mixed):
    found = foreign(deep(tiled=tiled, mixed=mixed, compression=compression))
    assert found.pixels is None
    assert len(found.shown.parts) == 1 + mixed
    for name, value in {"R": 0.5, "G": 0, "B": 0.5, "A": 1, "Z": 2}.items():
        plane = found.shown.parts[0].channels[name]
        assert (plane[:, 1:] == value).all()
        assert not plane[:, 0].any()


def test_corrupt_deep_samples_are_refused_quietly(capfd):
    with pytest.raises(DamagedError, match="do not decompress"):
        foreign(deep()[:-8] + bytes(8))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("mosaic", [False, True])
@pytest.mark.parametrize("levels", [{}, {"dtype": "f2"}, {"dtype": "u2", "black": 512, "white": 16000}])
def test_dng_develops_to_the_scene(mosaic, levels):
    light = filled([0.8, 0.3, 0.1], "f4") * (1 if "white" in levels else 10)
    found = foreign(dng(light, mosaic=mosaic, **levels))
    assert found.format == "dng"
    assert found.shown.parts[0].metadata["orientation"] == b"\6"
    np.testing.assert_allclose(found.shown.to_array(), light, rtol=0.01)


def test_dng_of_24_bit_floats():
    samples = (63 << 16 | 0x8000).to_bytes(3, "little") * 2
    data = by_hand(samples, 2, 1, 34892, 1, 1, 24, (339, [3]), (50706, [1]))
    assert shown(data).tolist() == [[1.5, 1.5]]


def test_png_with_a_repeated_palette_colour():
    image = Image.frombytes("P", (3, 1), bytes([0, 1, 2]))
    image.putpalette([9, 8, 7, 9, 8, 7, 1, 2, 3])
    assert foreign(saved(image, "PNG")).pixels.to_array().tolist() == [[[9, 8, 7], [9, 8, 7], [1, 2, 3]]]


def test_other_files_are_not_foreign():
    for data in (b"", b"text", array(np.zeros(4)), tiff(filled([1], "u1"), {259: 12345})):
        assert foreign(data) is None


def test_channels_of_unequal_depth_are_not_taken_for_damage():
    assert foreign(tiff(filled([1, 2, 3], "u1"), retag={258: (5, 6, 5)})) is None
