"""OpenEXR files come back whole, as judged by readers and writers that are not ours."""

import io
import shutil
import struct
import subprocess
import sys
import threading
import tracemalloc
import zlib

import numpy as np
import OpenEXR
import pytest

from hdrcodec._formats import exr
from hdrcodec._formats.exr import layout as _layout
from hdrcodec._formats.exr import reader, writer
from hdrcodec._formats.exr.silence import silence
from hdrcodec._model.errors import DamagedError, HdrCodecError, LimitError, OptionError, UnsupportedError
from hdrcodec._model.picture import Part, Picture

LOSSLESS = ["NO", "RLE", "ZIPS", "ZIP", "PIZ", "HTJ2K256", "HTJ2K32", "ZSTD"]
LOSSY = ["PXR24", "B44", "B44A", "DWAA", "DWAB", "LJ2K"]


@pytest.fixture
def small_bands(monkeypatch):
    """Divide even a small picture into many bands."""
    monkeypatch.setattr(_layout, "_BAND_BYTES", 2000)


def load(data, max_bytes=1 << 34, **options):
    return reader.read(io.BytesIO(data), max_bytes, **options)


def save(picture, **options):
    file = io.BytesIO()
    writer.write(file, picture, **options)
    return file.getvalue()


def method(name):
    return getattr(OpenEXR, f"{name}_COMPRESSION")


def compression(name):
    return {"exr/compression": b"compression\0" + bytes([method(name).value])}


def smooth(height, width, dtype="float16", seed=0):
    noise = np.random.default_rng(seed).integers(0, 2, (height, width))
    return (np.add.outer(np.arange(height), np.arange(width)) // 4 + noise + seed).astype(dtype)


def mixed(height=300, width=37):
    types = {"R": "float16", "G": "float16", "B": "float16", "Z": "float32", "id": "uint32"}
    return {name: smooth(height, width, dtype, seed) for seed, (name, dtype) in enumerate(types.items())}


def binding_file(channels, name="ZIP", tile=None, **header):
    header |= {"compression": method(name), "type": OpenEXR.tiledimage if tile else OpenEXR.scanlineimage}
    if tile:
        header["tiles"] = OpenEXR.TileDescription()
        header["tiles"].xSize, header["tiles"].ySize = tile
    file = io.BytesIO()
    OpenEXR.File(header, dict(channels)).write(file)
    return file.getvalue()


def binding_channels(data):
    parts = OpenEXR.File(io.BytesIO(data), separate_channels=True).parts
    return [{name: channel.pixels for name, channel in part.channels.items()} for part in parts]


def oiio_levels(path):
    """The channels of every level of every part, except a rip map's oblong levels, which it cannot see."""
    oiio = pytest.importorskip("OpenImageIO")
    file = oiio.ImageInput.open(str(path))
    assert file, oiio.geterror()
    levels, part = [], 0
    while file.seek_subimage(part, 0):
        level = 0
        while file.seek_subimage(part, level):
            spec = file.spec()
            kinds = [str(spec.channelformat(index)) for index in range(spec.nchannels)]
            images = {kind: file.read_image(part, level, 0, spec.nchannels, kind) for kind in set(kinds)}
            levels.append({name: images[kinds[i]][..., i] for i, name in enumerate(spec.channelnames)})
            level += 1
        part += 1
    return levels


def bits(channels):
    return {name: (plane.dtype.name, plane.shape, plane.tobytes()) for name, plane in channels.items()}


def contents(picture):
    return [
        (part.name, part.level, bits(part.channels), list(exr.RULES.comparable(part.metadata).items()))
        for part in picture.parts
    ]


def attribute(name, kind, value):
    return name + b"\0" + kind + b"\0" + struct.pack("<i", len(value)) + value


def handmade(*, size=(2, 1), name="NO", extra=b"", chunk=b"\0\x3c\0\x40", channel=b"Y", flags=0):
    """A file of one half-float channel and one chunk."""
    window = struct.pack("<4i", 0, 0, size[0] - 1, size[1] - 1)
    head = b"".join(
        [
            b"\x76\x2f\x31\x01" + struct.pack("<I", 2 | flags),
            attribute(b"screenWindowWidth", b"float", struct.pack("<f", 1)),
            extra,
            attribute(b"channels", b"chlist", channel + struct.pack("<xiB3xiix", 1, 1, 1, 1)),
            attribute(b"compression", b"compression", bytes([method(name).value])),
            attribute(b"dataWindow", b"box2i", window),
            attribute(b"displayWindow", b"box2i", struct.pack("<4i", -5, -5, 9, 9)),
            attribute(b"lineOrder", b"lineOrder", b"\0"),
            attribute(b"pixelAspectRatio", b"float", struct.pack("<f", 2)),
            attribute(b"screenWindowCenter", b"v2f", bytes(8)),
            b"\0",
        ]
    )
    coordinates = bytes(16 if flags & 0x200 else 4)
    return head + struct.pack("<Q", len(head) + 8) + coordinates + struct.pack("<i", len(chunk)) + chunk


def tool(*command):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is absent")
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


@pytest.mark.images("*/[!d]*.exr")
def test_real_files_come_back(image_path, tmp_path):
    source = image_path.read_bytes()
    picture = load(source)
    data = save(picture)
    assert contents(load(data)) == contents(picture)
    tops = [bits(part.channels) for part in picture.parts if part.level == (0, 0)]
    assert tops == list(map(bits, binding_channels(source))) == list(map(bits, binding_channels(data)))
    if "RY" not in picture.parts[0].channels:  # OpenImageIO converts luminance and chroma.
        (tmp_path / "back.exr").write_bytes(data)
        expected = [bits(part.channels) for part in picture.parts]
        assert list(map(bits, oiio_levels(image_path))) == expected
        assert list(map(bits, oiio_levels(tmp_path / "back.exr"))) == expected


@pytest.mark.usefixtures("small_bands")
@pytest.mark.parametrize("order", ["INCREASING_Y", "DECREASING_Y"])
@pytest.mark.parametrize("tile", [None, (16, 24), (512, 512)])
@pytest.mark.parametrize("name", LOSSLESS)
def test_lossless_files_are_rewritten_byte_for_byte(name, tile, order):
    window = (np.array([-7, -13], "int32"), np.array([29, 286], "int32"))
    source = binding_file(mixed(), name, tile, lineOrder=getattr(OpenEXR, order), dataWindow=window)
    picture = load(source)
    assert bits(picture.parts[0].channels) == bits(mixed())
    assert save(picture) == source


@pytest.mark.usefixtures("small_bands")
@pytest.mark.parametrize("tile", [None, (20, 28)])
@pytest.mark.parametrize("name", LOSSY)
def test_lossy_files_are_rewritten_without_further_loss(name, tile):
    channels = mixed() | {"P": OpenEXR.Channel(smooth(300, 37) / np.float16(77), 1, 1, True)}
    source = binding_file(channels, name, tile)
    picture = load(source)
    back = load(save(picture))
    assert bits(picture.parts[0].channels) == bits(binding_channels(source)[0])
    assert contents(back) == contents(picture)
    assert compression("ZIP").items() <= back.parts[0].metadata.items()


@pytest.mark.parametrize("name", LOSSLESS)
def test_every_bit_pattern_survives(name):
    halves = np.arange(1 << 16, dtype="uint16").reshape(32, -1)
    words = np.random.default_rng(1).integers(0, 1 << 32, halves.shape, "uint32")
    words[:, 256:] = np.resize(np.array([0, 1 << 31, 2**32 - 1, 2**31 - 1, 0x7F800001], "uint32"), (32, 1))
    channels = {"h": halves.view("float16"), "f": words.view("float32"), "u": words}
    data = save(Picture([Part(channels, metadata=compression(name))]))
    assert len(data) < sum(plane.nbytes for plane in channels.values()) or name == "NO"
    assert bits(load(data).parts[0].channels) == bits(channels)


@pytest.mark.usefixtures("small_bands")
@pytest.mark.parametrize("rounding", [[], ["-u"]])
@pytest.mark.parametrize("mode", ["-m", "-r"])
def test_levels_match_exrmaketiled(mode, rounding, tmp_path):
    flat, tiled = tmp_path / "flat.exr", tmp_path / "tiled.exr"
    flat.write_bytes(binding_file(mixed(45, 100)))
    tool("exrmaketiled", mode, *rounding, "-t", "16", "12", "-z", "rle", flat, tiled)
    picture = load(tiled.read_bytes())
    across, down = (8, 7) if rounding else (7, 6)
    assert len(picture.parts) == (across if mode == "-m" else across * down)
    assert picture.parts[-1].shape == (1, 1)
    assert not any(part.metadata for part in picture.parts[1:])
    assert save(picture) == tiled.read_bytes()
    if mode == "-m":
        assert [bits(part.channels) for part in picture.parts] == list(map(bits, oiio_levels(tiled)))


def test_multi_view_and_multi_part_files_are_rewritten_byte_for_byte(tmp_path):
    left, right, views, parts = (tmp_path / f"{name}.exr" for name in ("left", "right", "views", "parts"))
    left.write_bytes(binding_file(mixed(40, 50), "RLE"))
    right.write_bytes(binding_file(mixed(40, 50), "RLE", (16, 16)))
    tool("exrmultiview", "-z", "rle", "left", left, "right", left, views)
    tool("exrmultipart", "-combine", "-i", f"{left}::a", f"{right}::b", "-o", parts)
    assert "right.R" in load(views.read_bytes()).parts[0].channels
    assert [part.name for part in load(parts.read_bytes()).parts] == ["a", "b"]
    for path in (views, parts):
        assert save(load(path.read_bytes())) == path.read_bytes()


@pytest.mark.usefixtures("small_bands")
@pytest.mark.parametrize("name", LOSSLESS)
def test_subsampled_channels(name):
    channels = {"Y": smooth(300, 36), "RY": smooth(150, 18), "BY": smooth(75, 9, "float32")}
    data = save(Picture([Part(channels, metadata=compression(name))]))
    assert bits(binding_channels(data)[0]) == bits(load(data).parts[0].channels) == bits(channels)


@pytest.mark.usefixtures("small_bands")
def test_sampling_that_does_not_divide_a_chunk(capfd):
    channels = {"Y": smooth(300, 36), "C": smooth(100, 12)}
    data = save(Picture([Part(channels, metadata=compression("PIZ"))]))
    assert bits(binding_channels(data)[0]) == bits(load(data).parts[0].channels) == bits(channels)
    with pytest.raises(UnsupportedError, match="HTJ2K32"):
        save(Picture([Part(channels, metadata=compression("HTJ2K32"))]))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", LOSSLESS + LOSSY)
def test_the_most_compressible_files_are_not_taken_for_damage(name):
    channels = {"A": np.zeros((1024, 1024), "float32"), "Y": np.zeros((1024, 1024), "float16")}
    for key, plane in channels.items():
        assert not load(binding_file({key: plane}, name, (1024, 1024))).to_array().any()


@pytest.mark.parametrize("name", LOSSLESS)
def test_a_part_with_only_subsampled_channels_keeps_its_window(name):
    try:
        source = binding_file({"C": OpenEXR.Channel(smooth(8, 64), 2, 2)}, name)
    except ValueError:  # Newer bindings want the channel at its own size.
        window = (np.array([0, 0], "int32"), np.array([63, 7], "int32"))
        source = binding_file({"C": OpenEXR.Channel(smooth(4, 32), 2, 2)}, name, dataWindow=window)
    picture = load(source)
    assert picture.parts[0].shape == (4, 32)
    assert save(picture) == source


@pytest.mark.parametrize(
    "options",
    [
        {"extra": attribute(b"zeta", b"studioType", b"\0\xff\0") + attribute(b"empty", b"string", b"")},
        {"extra": attribute(b"n" * 255, b"int", bytes(4)), "flags": 0x400},
        {"channel": b"c" * 255, "flags": 0x400},
        {"extra": attribute(b"caf\xe9", b"string", b"\xff"), "channel": b"\xe9.R"},
        {"extra": attribute(b"name", b"string", b"\xff\0"), "channel": "\ufffd\u8272".encode()},
        {"extra": attribute(b"tiles", b"tiledesc", struct.pack("<IIB", 8, 8, 1))},
        {"extra": attribute(b"chromaticities", b"string", b"Rec. 709")},
        {"extra": attribute(b"exif", b"blob", b"\xff\0\0\0II*\0")},
        {"extra": attribute(b"Orientation", b"int", struct.pack("<i", 262))},
        {"channel": b"RGB"},
    ],
)
def test_odd_headers_are_rewritten_byte_for_byte(options):
    source = handmade(**options)
    picture = load(source)
    (part,) = picture.parts
    assert picture.to_array().tolist() == [[1, 2]]
    assert all(key.startswith("exr/") for key in part.metadata)
    assert "".join([part.name, *part.channels, *part.metadata]).encode()
    assert save(picture) == source


def test_shared_metadata_is_stored_once_and_other_tools_find_it(tmp_path):
    shared = {
        "chromaticities": struct.pack("<8f", 0.708, 0.292, 0.17, 0.797, 0.131, 0.046, 0.3127, 0.329),
        "icc": bytes(range(256)),
        "cicp": b"\x09\x08\0\1",
        "exif": b"II*\0" + struct.pack("<IHHHI4sI", 8, 1, 0x010F, 2, 4, b"Cam\0", 0),
        "xmp": b"<x:xmpmeta xmlns:x='adobe:ns:meta/'/>",
        "orientation": b"\6",
    }
    path = tmp_path / "shared.exr"
    path.write_bytes(save(Picture([Part(mixed(4, 4), metadata=shared | {"png/text": b"other"})])))
    metadata = load(path.read_bytes()).parts[0].metadata
    assert {key: data for key, data in metadata.items() if not key.startswith("exr/")} == shared
    assert "exr/chromaticities" not in metadata
    assert OpenEXR.File(str(path)).header()["chromaticities"][0] == pytest.approx(0.708)
    assert "Orientation: 6" in tool("oiiotool", "--info", "-v", path)


@pytest.mark.parametrize("shape", [(1, 1), (5, 7, 2), (5, 7, 3), (33, 2, 4), (3, 3, 12)])
@pytest.mark.parametrize("dtype", ["<f2", ">f2", ">f4", ">u4"])
def test_arrays_keep_their_channel_order(shape, dtype):
    image = np.arange(np.prod(shape)).reshape(shape).astype(dtype)[::-1]
    back = load(save(Picture.from_array(image))).to_array()
    assert back.dtype.name == image.dtype.name
    np.testing.assert_array_equal(back, image)


def test_parts_from_elsewhere_make_a_valid_multi_part_file():
    parts = [Part(mixed(5, 6)), Part(mixed(9, 2), "page"), Part(mixed(1, 1), "page")]
    data = save(Picture(parts))
    assert list(map(bits, binding_channels(data))) == [bits(part.channels) for part in parts]
    assert [part.name for part in load(data).parts] == ["part0", "page", "page.2"]


def test_parts_keep_display_windows_that_disagree():
    data = save(Picture([Part(mixed(5, 6)), Part(mixed(5, 6))]))
    window = attribute(b"displayWindow", b"box2i", struct.pack("<4i", 0, 0, 5, 4))
    source = data.replace(window, window[:-4] + struct.pack("<i", 9), 1)
    assert source != data
    assert save(load(source)) == source


@pytest.mark.parametrize(
    ("old", "new"), [(b"name\0", b"nome\0"), (b"chunkCount", b"chunkcount"), (b"left", b"rite")]
)
def test_parts_that_would_not_return_as_they_were_are_refused(old, new):
    data = save(Picture([Part(mixed(5, 6), "left"), Part(mixed(5, 6), "rite")]))
    with pytest.raises(DamagedError, match="a name of its own and a chunkCount"):
        load(data.replace(old, new, 1))


def test_a_display_window_of_the_wrong_type_stops_no_writing():
    data = save(Picture([Part(mixed(5, 6), "left"), Part(mixed(5, 6), "right")]))
    source = data.replace(b"displayWindow\0box2i", b"displayWindow\0box1i", 1)
    picture = load(source)
    assert save(picture) == source
    del picture.parts[1].metadata["exr/chunkCount"]  # As in an archive of a file that lacked it.
    assert [bits(part.channels) for part in load(save(picture)).parts] == [
        bits(part.channels) for part in picture.parts
    ]


def test_the_header_follows_changed_samples():
    picture = load(binding_file(mixed(40, 40), "PIZ", (16, 16), owner="Someone"))
    picture.parts[0].metadata["exr/tiles"] = b"tiledesc\0" + struct.pack("<IIB", 16, 16, 1)
    picture.parts[0].channels = channels = {"Y": smooth(7, 9, "float32")}
    data = save(picture)
    assert bits(binding_channels(data)[0]) == bits(channels)
    assert load(data).parts[0].metadata["exr/owner"] == b"string\0Someone"


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ([Part({"Y": smooth(2, 2, "uint8")})], "is uint8"),
        ([Part({"": smooth(2, 2)})], "name"),
        ([Part({"y" * 256: smooth(2, 2)})], "name"),
        ([Part({})], "at least one channel"),
        ([Part({"Y": smooth(5, 5), "C": smooth(3, 3)})], "does not divide"),
        ([Part({"Y": smooth(2, 2)}), Part({"Y": smooth(1, 1)}, level=(1, 1))], "levels"),
        ([Part({"Y": smooth(1, 1)}, level=(1, 1))], "full resolution"),
    ],
)
def test_what_the_format_cannot_hold_is_refused(parts, cause):
    with pytest.raises(OptionError, match=cause):
        save(Picture(parts))


@pytest.mark.usefixtures("small_bands")
def test_the_thread_count_changes_nothing():
    source = binding_file(mixed())
    assert {save(load(source, threads=count), threads=count) for count in (1, 2, 7)} == {source}


@pytest.mark.images("unusual/deep-*.exr")
def test_deep_files_are_refused(image_path):
    with pytest.raises(UnsupportedError, match="deep"):
        load(image_path.read_bytes())


@pytest.mark.parametrize(
    ("data", "error", "cause"),
    [
        (handmade(flags=0x800), UnsupportedError, "deep"),
        (handmade(flags=0x2000), UnsupportedError, "version"),
        (handmade().replace(b"\1\0\0\0\0dataW", b"\1\0\0\0\x63dataW"), UnsupportedError, "method 99"),
        (handmade(size=(65_501, 1)), LimitError, "per side"),
        (handmade(size=(60_000, 60_000)), DamagedError, "chunk table"),
        (handmade(size=(0, 1)), DamagedError, "empty"),
        (handmade()[:-20] + bytes(8) + handmade()[-12:], DamagedError, "interrupted"),
        (handmade(extra=attribute(b"screenWindowWidth", b"float", bytes(4))), DamagedError, "two different"),
        (handmade(chunk=bytes(5)), DamagedError, "size"),
        (b"not an image", DamagedError, "not an OpenEXR"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(data, error, cause):
    with pytest.raises(error, match=cause):
        load(data)


def test_the_cap_counts_every_sample():
    assert load(handmade(), 4).nbytes == 4
    with pytest.raises(LimitError, match="max-bytes"):
        load(handmade(), 3)


@pytest.mark.parametrize("name", LOSSLESS + LOSSY)
def test_a_tiny_file_with_one_huge_tile_allocates_nothing(name):
    tiles = attribute(b"tiles", b"tiledesc", struct.pack("<IIB", 30_000, 30_000, 0))
    data = handmade(size=(30_000, 30_000), name=name, extra=tiles, flags=0x200)
    tracemalloc.start()
    try:
        with pytest.raises(DamagedError):
            load(data)
        assert tracemalloc.get_traced_memory()[1] < 10 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", LOSSLESS + LOSSY)
@pytest.mark.parametrize("chunk", [b"", zlib.compress(bytes(40)), b"\x05\0"])
def test_a_chunk_with_too_few_samples_is_damage(name, chunk):
    with pytest.raises(DamagedError):
        load(handmade(size=(50, 1), name=name, chunk=chunk))


def test_every_truncation_is_damage():
    data = save(Picture([Part(mixed(20, 3)), Part(mixed(2, 2))]))
    for size in range(len(data)):
        with pytest.raises(DamagedError, match="truncated"):
            load(data[:size], threads=1)


@pytest.mark.parametrize("name", LOSSLESS + LOSSY)
def test_corruption_raises_only_our_errors_and_prints_nothing(name, capfd):
    source = binding_file(mixed(40, 24), name, (16, 32))
    random = np.random.default_rng(2)
    refused = 0
    for position in random.integers(0, len(source), 100):
        data = bytearray(source)
        data[position] ^= 1 << random.integers(8)
        try:
            load(data, 1 << 24)
        except HdrCodecError as error:
            assert "\n" not in str(error)
            refused += 1
    assert refused
    assert capfd.readouterr() == ("", "")


def test_the_jpeg_2000_decoder_prints_nothing(tmp_path):
    data = bytearray(binding_file({"Y": smooth(32, 64)}, "HTJ2K32"))
    data[data.index(b"\xff\x4f\xff\x51") + 6] |= 1  # Capabilities that the decoder warns about.
    (tmp_path / "odd.exr").write_bytes(data)
    noisy, ours = (
        subprocess.run([sys.executable, "-c", code, tmp_path / "odd.exr"], capture_output=True, check=True)
        for code in (
            "import sys, OpenEXR; OpenEXR.File(sys.argv[1])",
            "import sys, hdrcodec._formats.exr.reader as exr; exr.read(open(sys.argv[1], 'rb'), 1 << 20)",
        )
    )
    assert noisy.stdout
    assert (ours.stdout, ours.stderr) == (b"", b"")


def test_other_threads_can_print_during_a_read(capfd):
    def speak():
        print("out")
        print("err", file=sys.__stderr__, flush=True)

    with silence:
        thread = threading.Thread(target=speak)
        thread.start()
        thread.join()
    assert capfd.readouterr() == ("out\n", "err\n")


def test_memory_stays_near_the_samples(tmp_path):
    picture = Picture([Part({"Y": np.broadcast_to(smooth(1, 4096, "float32"), (4096, 4096))})])
    tracemalloc.start()
    try:
        with (tmp_path / "large.exr").open("w+b") as file:
            writer.write(file, picture, threads=2)
            assert tracemalloc.get_traced_memory()[1] < 0.2 * picture.nbytes
            reader.read(file, 1 << 30, threads=2)
            assert tracemalloc.get_traced_memory()[1] < 1.2 * picture.nbytes
    finally:
        tracemalloc.stop()
