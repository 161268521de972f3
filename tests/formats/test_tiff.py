import io

import numpy as np
import pytest
import tifffile
from formats.format_checks import assert_same_bits, noise, read_with_openimageio, round_trip, stacked, written

from hdrcodec import _formats
from hdrcodec._errors import DamagedError, LimitError, UnsupportedError
from hdrcodec._picture import SAMPLE_TYPES


def tiff(image, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, image, **options)
    return file.getvalue()


@pytest.mark.parametrize("dtype", SAMPLE_TYPES)
@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("planar", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"compression": "lzw", "predictor": True, "rowsperstrip": 5},
        {"compression": "zlib", "tile": (16, 16), "bigtiff": True},
    ],
    ids=["plain", "predictor", "tiles"],
)
def test_samples_agree_with_libtiff(tmp_path, dtype, byteorder, planar, options):
    image = noise((19, 21, 3), dtype)
    stored = np.moveaxis(image, -1, 0) if planar else image
    configuration = "separate" if planar else "contig"
    source = tiff(stored, photometric="rgb", byteorder=byteorder, planarconfig=configuration, **options)
    picture, data = round_trip(source)
    assert_same_bits(stacked(picture.parts[0]), image)
    assert data[:4] == source[:4]
    assert_same_bits(tifffile.imread(io.BytesIO(data)), stored)
    (tmp_path / "a.tif").write_bytes(data)
    assert_same_bits(read_with_openimageio(tmp_path / "a.tif"), image)


@pytest.mark.parametrize("planarconfig", ["contig", "separate"])
def test_several_strips(planarconfig):
    image = noise((1100, 1000, 2) if planarconfig == "contig" else (2, 1100, 1000), "u1") // 128
    _, data = round_trip(tiff(image, photometric="minisblack", planarconfig=planarconfig, compression="zlib"))
    assert_same_bits(tifffile.imread(io.BytesIO(data)), image)


@pytest.mark.parametrize(
    ("photometric", "extras", "names"),
    [("rgb", [1], "RGBA"), ("rgb", [2, 0], "RGBA4"), ("rgb", [0, 2], "RGB34"), ("minisblack", [2], "YA")],
)
def test_extra_samples(photometric, extras, names):
    image = noise((5, 6, len(names)), "u2")
    picture, data = round_trip(
        tiff(image, photometric=photometric, extrasamples=extras, planarconfig="contig")
    )
    assert "".join(picture.parts[0].channels) == names
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        assert list(file.pages[0].extrasamples) == extras
        assert_same_bits(file.asarray(), image)


def test_white_is_zero_is_held_as_brightness():
    image = noise((5, 6), "u2")
    picture, data = round_trip(tiff(image, photometric="miniswhite"))
    assert_same_bits(picture.to_array(), ~image)
    assert_same_bits(tifffile.imread(io.BytesIO(data)), image)


def test_pages_and_pyramids_keep_their_places():
    images = [noise((8, 8), "f4"), noise((4, 4), "f4"), noise((2, 2), "f4"), noise((3, 9, 3), "u1")]
    with tifffile.TiffWriter(source := io.BytesIO()) as writer:
        writer.write(images[0], subifds=2)
        writer.write(images[1], subfiletype=1)
        writer.write(images[2], subfiletype=1)
        writer.write(images[3])
    picture, data = round_trip(source.getvalue())
    assert len(picture.parts) == 4
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        first, second = file.pages
        for page, image in zip([first, *first.pages, second], images, strict=True):
            assert_same_bits(page.asarray(), image)


@pytest.mark.parametrize("options", [{"imagej": True}, {"ome": True}, {}])
def test_stacks_stay_stacks(options):
    stack = noise((5, 6, 7), "u2")
    assert_same_bits(tifffile.imread(io.BytesIO(round_trip(tiff(stack, **options))[1])), stack)


@pytest.mark.parametrize("byteorder", "<>")
def test_tags_keep_their_type_and_value(byteorder):
    extra = [
        (33550, 12, 3, (30.0, 30.0, 0.0)),
        (34735, 3, 8, (1, 1, 0, 1, 1024, 0, 1, 1)),
        (42113, 2, 0, "-9999"),
        (318, 5, 2, (3127, 10000, 329, 1000)),
        (319, 5, 6, (64, 100, 33, 100, 3, 10, 6, 10, 15, 100, 6, 100)),
        (65000, 10, 1, (-1, 3)),
        (65001, 7, 3, b"\xff\0\1"),
    ]
    source = tiff(
        noise((4, 4), "f4"), byteorder=byteorder, description="terrain", metadata=None, extratags=extra
    )
    picture, data = round_trip(source)
    assert np.frombuffer(picture.parts[0].metadata["chromaticities"], "<f4")[6] == np.float32(0.3127)
    with tifffile.TiffFile(io.BytesIO(source)) as before, tifffile.TiffFile(io.BytesIO(data)) as after:
        for code in [270, 282, 305, *(tag[0] for tag in extra)]:
            old, new = before.pages[0].tags[code], after.pages[0].tags[code]
            assert (new.dtype, new.count, new.value) == (old.dtype, old.count, old.value)


def test_jpeg_compression_is_lossy_and_is_not_applied_again():
    source = tiff(noise((32, 32, 3), "u1"), compression="jpeg")
    picture, data = round_trip(source)
    assert_same_bits(picture.to_array(), tifffile.imread(io.BytesIO(source)))
    assert _formats.is_lossy(picture)
    assert not _formats.is_lossy(_formats.read(data))


@pytest.mark.parametrize(
    ("image", "options", "message"),
    [
        (np.zeros((4, 4), "i2"), {}, "16-bit signed"),
        (np.zeros((4, 4), bool), {}, "1-bit"),
        (np.zeros((4, 4, 4), "u1"), {"photometric": "separated"}, "SEPARATED"),
        (np.zeros((4, 4), "u1"), {"colormap": np.zeros((3, 256), "u2")}, "PALETTE"),
        (np.zeros((5, 6, 7), "u1"), {"imagej": True, "truncate": True}, "stack"),
        (np.zeros((5, 6, 7), "u1"), {"truncate": True}, "stack"),
        (np.zeros((6, 7), "u1"), {"description": '{"truncated": true, "shape": [5, 6, 7]}'}, "stack"),
        (np.zeros((4, 4), "u2"), {"extratags": [(50706, 1, 4, b"\1\4\0\0")]}, "DNG"),
    ],
)
def test_what_would_not_come_back_is_refused(image, options, message):
    with pytest.raises(UnsupportedError, match=message):
        _formats.read(tiff(image, **options))


def test_the_cap_counts_all_pages():
    with pytest.raises(LimitError):
        _formats.read(tiff(np.zeros((5, 10, 10), "u1")), max_bytes=499)


def test_a_loop_of_pages_is_refused():
    data = written(_formats.read(tiff(np.zeros((4, 4), "u1"))))
    with pytest.raises(DamagedError, match="loop"):
        _formats.read(data[:-4] + data[4:8])
