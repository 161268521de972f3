"""Every row of every format's `PROVEN` table, compared with a reader that we did not write.

Each check makes a file of its row, requires the format to recognise it as that row, and compares the samples.
A row of a kind without a check fails.
"""

import io
import itertools
import re
import struct
import zlib

import numpy as np
import OpenEXR
import pytest
from formats import film_files, gdal
from formats.format_checks import assert_same_bits, noise, read_with_openimageio, stacked, written
from formats.test_tiff import retagged
from PIL import Image

import hdrcodec
from hdrcodec._formats import bmp, jpeg, npy, pfm, radiance
from hdrcodec._formats.catalog import FORMATS, identify
from hdrcodec._formats.exr import proven as exr
from hdrcodec._formats.film import frame as film
from hdrcodec._formats.png import file as png
from hdrcodec._formats.tiff import lerc
from hdrcodec._formats.tiff import proven as tiff
from hdrcodec._model.picture import Part, Picture

oiio = pytest.importorskip("OpenImageIO")

HEIGHT, WIDTH = 21, 35


def read_as(row, data):
    """Our picture of a file, which must have this layout."""
    file = io.BytesIO(data)
    assert row in list(identify(file).load("proven").stored_layouts(file))
    return hdrcodec.read(data)


def by_openimageio(data, path):
    path.write_bytes(data)
    return read_with_openimageio(path)


def ramp(dtype, count=3, shape=(HEIGHT, WIDTH)):
    """Samples that compress, as OpenEXR stores a chunk raw if it does not."""
    y, x, channel = np.indices((*shape, count))
    return (x // 4 + 3 * (y // 2) + 17 * channel + 1).astype(dtype)


# TIFF, against GDAL.

GDAL_COMPRESSIONS = {"uncompressed": "none", "old Deflate": "deflate", "Zstandard": "zstd"}


def tiff_samples(sample, count):
    """Samples that use the whole range, and the options with which GDAL stores them as `sample`."""
    kind, bits = re.fullmatch(r"(\D+)(\d+)", sample).groups()
    shape, bits = (HEIGHT, WIDTH, count), int(bits)
    if kind == "float":
        image = np.random.default_rng(0).normal(0, 100, shape).astype(sample)
        return (image.astype("f4"), {"nbits": 16}) if bits == 16 else (image, {})
    if bits % 8:
        return (noise(shape, "u2") % 2**bits).astype("u1" if bits < 8 else "u2"), {"nbits": bits}
    return noise(shape, sample), {}


def tiff_arrangement(row):
    blocks = gdal.TILES if row.blocks == "tiles" else gdal.STRIPS
    return blocks | {"interleave": "band" if row.channels == "planar" else "pixel"}


def agrees_with_gdal(row, data, convert=lambda image: image):
    """GDAL must read our samples from the file, and the same again from the file that we write."""
    picture = read_as(row, data)
    samples, masks, nodata = gdal.read(data)
    ours = stacked(picture.parts[0])
    assert_same_bits(ours.astype("f4") if ours.dtype == "f2" else ours, convert(samples))
    again = gdal.read(written(picture))
    assert_same_bits(again[0], samples)
    assert np.array_equal(again[1], masks)
    assert again[2] == nodata
    return picture


def check_tiff_storage(row, _):
    count = 4 if row.mask == lerc.ALPHA_MASK else 1 if row.channels == "one channel" else 3
    image, options = tiff_samples(row.sample, count)
    if row.mask == lerc.ALPHA_MASK:
        image[..., 3] = 255 * (image[..., 3] > 80)
        options |= {"photometric": "rgb", "alpha": "non-premultiplied"}
    elif row.mask:
        bands = slice(1, 2) if row.mask == lerc.BAND_MASKS else slice(None)
        image[3:7, 2:30, bands] = image[16:, :, bands] = np.nan
    data = gdal.write(
        image,
        compress=GDAL_COMPRESSIONS.get(row.compression, row.compression),
        predictor=row.predictor,
        endianness=row.byte_order.removesuffix("-endian"),
        **({"lzma_preset": 0, "zstd_level": 1} | options | tiff_arrangement(row)),
    )
    agrees_with_gdal(row, retagged(data, {259: [32946]}) if row.compression == "old Deflate" else data)


def check_tiff_omitted(row, _):
    image, options = tiff_samples(row.sample, 1 if row.channels == "one channel" else 3)
    limits = np.finfo(image.dtype) if image.dtype.kind == "f" else np.iinfo(image.dtype)
    values = {
        "absent": [None],
        "in range": [float(limits.min), float(limits.max), -9999.9 if image.dtype.kind == "f" else 7],
        "NaN": [np.nan],
        "infinite": [np.inf, -np.inf],
    }
    for nodata, (compress, order) in itertools.product(
        values[row.nodata], [("none", "big"), ("deflate", "little")]
    ):
        settings = options | tiff_arrangement(row) | {"compress": compress, "endianness": order}
        agrees_with_gdal(row, gdal.write(image, only=np.s_[16:HEIGHT, 16:WIDTH], nodata=nodata, **settings))


def check_tiff_photometric(row, _):
    image, options = tiff_samples(row.sample, 1)
    if row.model == "white is zero":  # GDAL gives the stored values, and we give brightness.
        white = 2 ** int(row.sample.removeprefix("uint")) - 1
        agrees_with_gdal(row, gdal.write(image, photometric="miniswhite", **options), lambda x: white - x)
    else:
        assert row.model == "transparency mask"
        data = gdal.write(ramp("u1"), mask=image[..., 0] > 0)
        assert_same_bits(255 * stacked(agrees_with_gdal(row, data).parts[1]), gdal.read(data)[1][0])


# OpenEXR, against OpenImageIO.


def exr_levels(path):
    """The samples of each level of each part."""
    reader, found = oiio.ImageInput.open(str(path)), []
    assert reader, oiio.geterror()
    for part in itertools.takewhile(lambda part: reader.seek_subimage(part, 0), itertools.count()):
        for level in itertools.takewhile(
            lambda n, part=part: reader.seek_subimage(part, n), itertools.count()
        ):
            found.append(reader.read_image(part, level, 0, reader.spec().nchannels, "unknown"))
    reader.close()
    return found


def agrees_with_openimageio(row, path):
    for part, expected in zip(read_as(row, path.read_bytes()).parts, exr_levels(path), strict=True):
        assert_same_bits(stacked(part), expected)


def exr_tiles():
    tiles = OpenEXR.TileDescription()
    tiles.xSize = tiles.ySize = 32
    return {"type": OpenEXR.tiledimage, "tiles": tiles}


def check_exr_coding(row, path):
    compression = getattr(OpenEXR, f"{row.compression.upper()}_COMPRESSION")
    image = ramp(row.sample, shape=(70, 90))
    if row.chunks == "subsampled 2 x 2":  # OpenImageIO resamples these, so OpenEXR's own reader judges.
        channels = {"Y": image[..., 0], "RY": image[::2, ::2, 1], "BY": image[::2, ::2, 2]}
        metadata = {"exr/compression": b"compression\0" + bytes([compression.value])}
        path.write_bytes(written(Picture([Part(channels, metadata=metadata)]), "exr"))
        expected = OpenEXR.File(str(path), separate_channels=True).channels()
        for name, plane in read_as(row, path.read_bytes()).parts[0].channels.items():
            assert_same_bits(plane, expected[name].pixels)
        return
    header = {"compression": compression} | (exr_tiles() if row.chunks == "tiles" else {})
    OpenEXR.File(header, {name: image[..., index].copy() for index, name in enumerate("RGB")}).write(
        str(path)
    )
    agrees_with_openimageio(row, path)


def check_exr_arrangement(row, path):
    if row.levels.startswith("mipmap"):
        is_up, (height, width) = row.levels.endswith("up"), (HEIGHT, WIDTH)
        writer, mode = oiio.ImageOutput.create("exr"), "Create"
        while True:
            spec = oiio.ImageSpec(width, height, 3, "half")
            spec.tile_width = spec.tile_height = 16
            spec.attribute("textureformat", "Plain Texture")
            spec.attribute("openexr:roundingmode", int(is_up))
            assert writer.open(str(path), spec, mode), writer.geterror()
            assert writer.write_image(ramp("f2", shape=(height, width)) + np.float16(width))
            if height == width == 1:
                break
            height, width, mode = (
                max(1, (height + is_up) // 2),
                max(1, (width + is_up) // 2),
                "AppendMIPLevel",
            )
        del writer  # Only this closes a file with levels.
    else:
        order = OpenEXR.DECREASING_Y if row.line_order == "bottom up" else OpenEXR.INCREASING_Y
        header = {"lineOrder": order} | (exr_tiles() if row.levels == "tiles" else {})
        parts = [
            OpenEXR.Part(dict(header), {"RGB": ramp("f2", shape=(70, 90)) + np.float16(index)}, f"p{index}")
            for index in range(1 if row.parts == "one part" else 3)
        ]
        OpenEXR.File(parts).write(str(path))
    agrees_with_openimageio(row, path)


# The other formats.


def check_png(row, path):
    """Any bytes are valid filtered rows, and libpng says what they mean."""
    random = np.random.default_rng(0)
    pixel_bits = row.depth * {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}[row.colour_type]
    passes = [
        (0, 8, 0, 8),
        (0, 8, 4, 8),
        (4, 8, 0, 4),
        (0, 4, 2, 4),
        (2, 4, 0, 2),
        (0, 2, 1, 2),
        (1, 2, 0, 1),
    ]
    rows = b"".join(
        bytes([random.integers(5)]) + random.bytes(-(-len(range(left, WIDTH, across)) * pixel_bits // 8))
        for top, down, left, across in (passes if row.interlaced else [(0, 1, 0, 1)])
        for _ in range(top, HEIGHT, down)
    )
    chunks = [b"IHDR" + struct.pack(">II5B", WIDTH, HEIGHT, row.depth, row.colour_type, 0, 0, row.interlaced)]
    chunks += [b"PLTE" + random.bytes(3 << row.depth)] if row.colour_type == 3 else []
    chunks += [b"tRNS" + random.bytes(2**row.depth - 1)] if row.keyed else []
    data = b"\x89PNG\r\n\x1a\n" + b"".join(
        (len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4)
        for chunk in [*chunks, b"IDAT" + zlib.compress(rows), b"IEND"]
    )
    assert_same_bits(read_as(row, data).to_array(), by_openimageio(data, path))


def check_radiance(row, path):
    assert row.pixels == "RGBE"
    if row.scanlines == "flat":
        pixels = (noise((HEIGHT, WIDTH, 4), "u1") // 16 + 128).tobytes()
    else:
        assert oiio.ImageBuf(ramp("f4")).write(str(path))
        pixels = path.read_bytes().split(b"+X %d\n" % WIDTH, 1)[1]
    slow, fast = row.axes.split()
    data = f"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n{slow} {HEIGHT} {fast} {WIDTH}\n".encode() + pixels
    path.write_bytes(data)
    upright = oiio.ImageBufAlgo.reorient(oiio.ImageBuf(str(path)))
    assert_same_bits(read_as(row, data).to_array(), upright.get_pixels("float"))


def check_pfm(row, path):
    header = f"P{'F' if row.channels == 3 else 'f'}\n{WIDTH} {HEIGHT}\n{'-' * ('<' in row.dtype)}1.0\n"
    data = header.encode() + (ramp("f4", row.channels) / 7).astype(row.dtype).tobytes()
    assert_same_bits(read_as(row, data).to_array(), by_openimageio(data, path))


def check_npy(row, _):
    image, file = noise((5, 7, 3), row.dtype), io.BytesIO()
    np.lib.format.write_array(file, np.asfortranarray(image) if row.column_major else image, (row.version, 0))
    assert_same_bits(read_as(row, file.getvalue()).to_array(), np.load(io.BytesIO(file.getvalue())))


def check_bmp(row, path):
    random = np.random.default_rng(0)
    palette = random.bytes(4 << row.bits) if row.bits <= 8 else b""
    pixels = random.bytes(HEIGHT * -(-WIDTH * row.bits // 32) * 4)
    height = -HEIGHT if row.top_down else HEIGHT
    info = struct.pack("<IiiHHII", row.header_size, WIDTH, height, 1, row.bits, row.compression, len(pixels))
    start = 14 + row.header_size + len(palette)
    head = b"BM" + struct.pack("<I4xI", start + len(pixels), start) + info.ljust(row.header_size, b"\0")
    data = head + palette + pixels
    assert_same_bits(read_as(row, data).to_array(), by_openimageio(data, path))


def check_jpeg(row, path):
    image = Image.fromarray(noise((HEIGHT, WIDTH, 3), "u1")).convert("L" if row.colours == "grey" else "RGB")
    subsampling = ["1x1", "2x1", "2x2"].index(row.sampling[:3])
    image.save(
        file := io.BytesIO(), "JPEG", progressive=row.process == "progressive", subsampling=subsampling
    )
    assert_same_bits(read_as(row, file.getvalue()).to_array(), by_openimageio(file.getvalue(), path))


# DPX and Cineon, against OpenImageIO. test_film.py compares the same DPX files with FFmpeg.


def check_film(row, path):
    image, data = film_files.of_layout(row, path.suffix)
    assert_same_bits(read_as(row, data).to_array().reshape(image.shape), image)
    path.write_bytes(data)
    assert_same_bits(film_files.by_openimageio(path, row.bits), image)


CHECKS = {
    film.Layout: check_film,
    tiff.Storage: check_tiff_storage,
    tiff.Omitted: check_tiff_omitted,
    tiff.Photometric: check_tiff_photometric,
    exr.Coding: check_exr_coding,
    exr.Arrangement: check_exr_arrangement,
    png.Layout: check_png,
    radiance.Layout: check_radiance,
    pfm.Layout: check_pfm,
    npy.Layout: check_npy,
    bmp.Layout: check_bmp,
    jpeg.Layout: check_jpeg,
}


def groups():
    """The rows of all tables. Those that share their first field are one test."""
    for name, entry in FORMATS.items():
        rows = sorted(getattr(entry.load("proven"), "PROVEN", ()), key=repr)
        for (kind, first), group in itertools.groupby(rows, lambda row: (type(row).__name__, row[0])):
            yield pytest.param(name, list(group), id=f"{name}-{kind}-{first}")


@pytest.mark.parametrize(("name", "rows"), list(groups()))
def test_a_proven_layout_is_read_as_an_independent_reader_reads_it(name, rows, tmp_path):
    for row in rows:
        try:
            CHECKS[type(row)](row, tmp_path / f"a.{name}")
        except Exception as error:
            error.add_note(f"The layout: {row!r}")
            raise
