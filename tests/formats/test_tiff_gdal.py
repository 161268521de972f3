"""LERC and sparse TIFF files beyond the rows of the table of proven layouts."""

import io

import imagecodecs
import numpy as np
import pytest
import tifffile
from formats import gdal
from formats.format_checks import assert_same_bits, noise, written
from formats.test_tiff import retagged, with_strip

import hdrcodec
from hdrcodec._formats.catalog import FORMATS
from hdrcodec._model.errors import DamagedError

CORNER = np.s_[16:40, 16:50]


def terrain(count=1, dtype="f4"):
    return np.random.default_rng(0).normal(500, 100, (40, 50, count)).astype(dtype)


def with_holes(image, bands=slice(None)):
    image[3:20, 5:40, bands] = np.nan
    return image


def sparse(dtype, nodata, only=CORNER, **options):
    """A sparse file with this text as its GDAL_NODATA."""
    data = gdal.write(terrain(1, "i2").astype(dtype), only=only, nodata=1, **(options or gdal.TILES))
    with tifffile.TiffFile(file := io.BytesIO(data)) as tiff:
        tiff.pages[0].tags["GDAL_NODATA"].overwrite(nodata)
    return file.getvalue()


def rgba():
    image = noise((40, 50, 4), "u1")
    image[..., 3] = 255 * (image[..., 3] > 80)
    return gdal.write(image, compress="lerc", photometric="rgb", alpha="non-premultiplied")


FILES = {
    "mask": lambda: gdal.write(with_holes(terrain()), compress="lerc", nodata=np.nan, **gdal.TILES),
    "band masks": lambda: gdal.write(with_holes(terrain(3), 1), compress="lerc_zstd", interleave="pixel"),
    "lossy": lambda: gdal.write(with_holes(terrain(3), 0), compress="lerc", max_z_error=0.5, **gdal.TILES),
    "alpha": rgba,
    "sparse LERC": lambda: gdal.write(terrain(), only=CORNER, compress="lerc", nodata=-1, **gdal.TILES),
    "lowest": lambda: sparse("f4", "-3.4028234663852886e+38"),
    "nothing but an omitted strip": lambda: sparse("f4", "-9999", np.s_[0:0, 0:0], blockysize=40),
}


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("name", FILES)
def test_an_archive_gives_gdals_samples(name, exact):
    source = FILES[name]()
    expected, masks, nodata = gdal.read(source)
    archive = hdrcodec.encode_file(source, exact=exact)
    assert_same_bits(hdrcodec.decode(archive), expected)
    returned = gdal.read(written(hdrcodec.decode_picture(archive)))
    assert_same_bits(returned[0], expected)
    assert np.array_equal(returned[1], masks)
    assert returned[2] == nodata
    assert not exact or hdrcodec.restore(archive) == source


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("bands", [slice(None), 1])
def test_big_endian_floats_in_lerc_are_read_as_by_gdal_but_not_trusted(dtype, bands):
    """libtiff looks for NaNs after it has swapped the bytes, so it masks other samples."""
    image = with_holes(terrain(3, dtype))
    image[25:30, :9, bands] = np.array(np.nan, dtype).byteswap()
    source = gdal.write(image, compress="lerc", endianness="big", interleave="pixel")
    assert_same_bits(hdrcodec.read(source).to_array(), gdal.read(source)[0])
    assert "big-endian" in FORMATS["tif"].unproven(io.BytesIO(source))


@pytest.mark.parametrize(
    ("dtype", "nodata"),
    [
        *(("f4", text) for text in ("-3.40282e+38", "-3.4028235e+38", "-1.7976931348623157e+308", "1e-50")),
        *(
            ("f4", text)
            for text in ("nan", "-1.#QNAN", "NaN", "1.#QNAN", "-1.#INF", "-inf", "-9999,5", " 3 ", "-0")
        ),
        *(("u1", text) for text in ("255.0", "-9999", "300", "2.5", "nan", "none")),
        *(("i2", text) for text in ("-32768.0", "-2.5", "-3.4028234663852886e+38", "1e3")),
    ],
)
def test_omitted_tiles_take_the_value_that_gdal_gives_them(dtype, nodata):
    source = sparse(dtype, nodata)
    assert_same_bits(hdrcodec.read(source).to_array(), gdal.read(source)[0])


@pytest.mark.parametrize(
    ("dtype", "nodata", "kind"),
    [("f4", "-nan", "in an unusual spelling"), ("u1", "-9999", "out of range"), ("u1", "nan", "NaN")],
)
def test_a_nodata_value_that_readers_differ_on_is_not_trusted(dtype, nodata, kind):
    assert f"nodata {kind})" in FORMATS["tif"].unproven(io.BytesIO(sparse(dtype, nodata)))


def test_a_carried_file_has_its_omitted_tiles_filled_too():
    source = gdal.write(noise((40, 50, 4), "u2"), only=CORNER, nodata=65535, photometric="cmyk", **gdal.TILES)
    archive = hdrcodec.encode_file(source)
    assert hdrcodec.info(archive)["source"]["kind"]
    assert (hdrcodec.decode(archive)[:16] == 65535).all()


def test_masked_integers_are_not_trusted():
    stream = imagecodecs.lerc_encode(noise((16, 16, 3), "u1"), masks=np.eye(16, dtype=bool))
    assert "a validity mask" in FORMATS["tif"].unproven(io.BytesIO(with_strip(stream, "lerc")))


@pytest.mark.parametrize(
    ("shape", "dtype"), [((16, 16, 2), "u1"), ((16, 16, 3), "u2"), ((8, 16, 3), "u1"), ((32, 8, 3), "u1")]
)
def test_a_lerc_block_that_does_not_fit_its_page_is_refused(shape, dtype):
    with pytest.raises(DamagedError, match="LERC strip or tile has another"):
        hdrcodec.read(with_strip(imagecodecs.lerc_encode(noise(shape, dtype)), "lerc"))


def test_reversed_bits_are_not_trusted():
    source = retagged(gdal.write(terrain()), {266: [2]})
    assert "lowest bit first" in FORMATS["tif"].unproven(io.BytesIO(source))
