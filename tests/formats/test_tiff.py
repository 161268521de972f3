import io
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from formats.format_checks import assert_same_bits, noise, read_with_openimageio, round_trip, stacked, written

import hdrcodec
from hdrcodec import _formats
from hdrcodec._formats import ifd
from hdrcodec._model.errors import DamagedError, LimitError, UnsupportedError
from hdrcodec._model.picture import SAMPLE_TYPES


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
    assert tifffile.TiffFile(io.BytesIO(data)).pages[0].tile == options.get("tile")
    if dtype != "float64" or planar or "tile" not in options:  # OpenImageIO misreads such a source too.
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
    assert b"lossy" in picture.parts[0].metadata["tif/layout"]
    assert b"lossy" not in _formats.read(data).parts[0].metadata["tif/layout"]


@pytest.mark.parametrize(
    ("image", "options", "message"),
    [
        (np.zeros((4, 4), "i8"), {}, "64-bit signed"),
        (np.zeros((4, 4), "c8"), {}, "64-bit complex"),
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


def retagged(data, changes):
    """A one-page file with tags set to short integers, or removed if there are none."""
    reader = ifd.Reader(file := io.BytesIO(data))
    directory = reader.directory(reader.first)
    directory.values |= {tag: ifd.Value.of(ifd.SHORT, numbers) for tag, numbers in changes.items()}
    directory.values = {tag: value for tag, value in directory.values.items() if value.data}
    file.seek(0, io.SEEK_END)
    ifd.write_chain(file, [directory], reader.dialect)
    return file.getvalue()


def page_of(channels, changes, dtype="u2", **options):
    image = noise((16, 16, channels), dtype).squeeze()
    photometric = "rgb" if channels >= 3 else "minisblack"
    return retagged(tiff(image, photometric=photometric, planarconfig="contig", **options), changes)


def tag_of(data, tag):
    reader = ifd.Reader(io.BytesIO(data))
    return reader.directory(reader.first).numbers(tag)


@pytest.mark.parametrize(
    ("channels", "tag", "values"),
    [
        (4, 338, []),
        (2, 338, []),
        (5, 338, []),
        (5, 338, [1]),
        (4, 338, [1, 0]),
        (4, 338, [999]),
        (3, 338, [2]),
        (1, 262, []),
        (3, 262, []),
        (1, 339, [4]),
        (3, 532, [16, 235] * 3),
    ],
)
def test_tags_that_readers_go_by_return_as_they_were(channels, tag, values):
    source = page_of(channels, {tag: values})
    data = written(hdrcodec.decode_picture(hdrcodec.encode(round_trip(source)[0])))
    assert tag_of(data, tag) == values
    assert_same_bits(tifffile.imread(io.BytesIO(data)), tifffile.imread(io.BytesIO(source)))


def test_a_master_of_the_first_release_still_matches_its_original():
    source = page_of(4, {338: [], 532: [16, 235] * 3})
    master = _formats.read(source)
    master.parts[0].metadata |= {"tif/layout": b"uncompressed", "tif/extra-samples": b"\2"}
    del master.parts[0].metadata["tif/532"]
    assert _formats.differences(master, _formats.read(source)) == []


def test_an_original_that_gained_extra_samples_differs():
    master, original = (_formats.read(page_of(4, {338: values})) for values in ([], [2]))
    assert _formats.differences(master, original) == ["the TIFF tag ExtraSamples differs"]


def test_a_kind_of_alpha_that_the_caller_sets_is_written():
    picture = _formats.read(page_of(4, {338: []}))
    picture.parts[0].metadata["tif/extra-samples"] = b"\1"
    assert tag_of(written(picture), 338) == [1]


def test_old_style_jpeg_is_named():
    whole = page_of(1, {259: [6]}, "u1", compression="jpeg")
    assert_same_bits(_formats.read(whole).to_array(), tifffile.imread(io.BytesIO(whole)))
    (start,), (size,) = tag_of(whole, 273), tag_of(whole, 279)
    scan = whole.index(b"\xff\xda", start) + 10
    split = {273: [scan], 279: [start + size - scan], 512: [1], 513: [start], 514: [scan - start]}
    for changes in (split, {273: [], 279: []}):
        with pytest.raises(UnsupportedError, match="old-style JPEG"):
            _formats.read(retagged(whole, changes))


@pytest.mark.parametrize(
    ("channels", "changes", "dtype", "message"),
    [
        (1, {262: [2]}, "u1", "marked as RGB but has 1 channel$"),
        (2, {262: [2]}, "u1", "marked as RGB but has 2 channels"),
        (4, {262: [6], 259: [7]}, "u1", "YCbCr TIFF with 4 channels"),
        (3, {262: [6], 259: [7], 284: [2]}, "u1", "YCbCr TIFF with 3 planar channels"),
        (1, {262: [0]}, "f4", "unless 0 is marked as black"),
    ],
)
def test_refusals_say_what_the_page_has(channels, changes, dtype, message):
    with pytest.raises(UnsupportedError, match=message):
        _formats.read(page_of(channels, changes, dtype))


CODECS = [
    ("png", {}),
    ("webp", {"lossless": True}),
    ("webp", {"lossless": False, "level": 50}),
    ("jpeg2000", {"codecformat": "j2k"}),
    ("jpeg2000", {"codecformat": "jp2"}),
    ("jpegxl", {"effort": 1}),
    ("jpegxl", {"effort": 1, "usecontainer": True}),
    ("jpegxr", {}),
    ("lerc", {}),
    ("lerc", {"version": 3}),
    ("lerc", {"compression": "zstd"}),
    ("lerc", {"compression": "deflate"}),
]


def with_strip(stream, compression):
    """A file of 16 x 16 RGB pixels whose only strip is the stream."""
    data = page_of(3, {}, "u1")
    entry = struct.pack("<HHII", 279, 4, 1, 16 * 16 * 3)
    data = data.replace(entry, entry[:8] + struct.pack("<I", len(stream)))
    return retagged(data + stream, {259: [tifffile.COMPRESSION[compression.upper()]], 273: [len(data)]})


@pytest.mark.parametrize(("compression", "options"), CODECS)
@pytest.mark.parametrize("channels", [3, 4])
@pytest.mark.parametrize("blocks", [{"rowsperstrip": 24}, {"tile": (32, 32)}], ids=["strips", "tiles"])
def test_picture_codecs_are_read(compression, options, channels, blocks):
    options = {} if "version" in options else options
    source = tiff(noise((40, 50, channels), "u1"), compression=compression, compressionargs=options, **blocks)
    assert_same_bits(_formats.read(source).to_array(), tifffile.imread(io.BytesIO(source)))


@pytest.mark.parametrize(("compression", "options"), CODECS)
@pytest.mark.parametrize("shape", [(1100, 1100), (900, 1600, 4)])
def test_a_strip_cannot_declare_a_size_of_its_own(compression, options, shape):
    if compression == "webp" and len(shape) == 2:
        shape = (*shape, 3)
    if "version" in options:
        shape = shape[:2]
    stream = getattr(imagecodecs, f"{compression.replace('2000', '2k')}_encode")(
        np.ones(shape, "u1"), **options
    )
    with pytest.raises(DamagedError, match="far more pixels"):
        _formats.read(with_strip(stream, compression), max_bytes=1000)


@pytest.mark.parametrize(
    ("compression", "stream", "message"),
    [
        ("jpegxl", lambda: imagecodecs.jpegxl_encode(np.ones((8, 512, 512, 3), "u1")), "far more pixels"),
        ("lerc", lambda: 2000 * imagecodecs.lerc_encode(np.ones((64, 64), "u1")), "far more pixels"),
        ("lerc", lambda: imagecodecs.zstd_encode(bytes(1 << 23)), "corrupt"),
        (
            "jpeg2000",
            lambda: b"\xff\x4f\xff\x51" + struct.pack(">4x8IH", 250, 250, 0, 0, 1, 1, 0, 0, 3),
            "tiles",
        ),
        (
            "jpeg2000",
            lambda: b"\xff\x4f\xff\x51" + struct.pack(">4x8IH", *[99, 99, 0, 0] * 2, 9999),
            "far more",
        ),
    ],
)
def test_nor_frames_bands_tiles_or_channels_without_end(compression, stream, message):
    with pytest.raises(DamagedError, match=message):
        _formats.read(with_strip(stream(), compression))


def test_channels_that_are_stored_as_frames_are_read():
    source = tiff(noise((9, 8, 6), "u1"), compression="jpegxl", photometric="rgb", planarconfig="contig")
    assert_same_bits(_formats.read(source).to_array(), tifffile.imread(io.BytesIO(source)))
