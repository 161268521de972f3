"""Small files that declare huge work, and pictures with very many parts, channels or tags."""

import io
import struct
import subprocess
import sys
import tracemalloc
import zlib
from contextlib import contextmanager

import numpy as np
import OpenEXR
import pytest
import tifffile
from pictures import chunks_of, scene, with_chunks
from PIL import Image

import hdrcodec
from hdrcodec import DamagedError, LimitError, Part, Picture
from hdrcodec._colour import layers
from hdrcodec._container import layout
from hdrcodec._container.fields import MAX_NUMBERS, Count
from hdrcodec._formats import differences, exif
from hdrcodec._jpeg import markers
from hdrcodec._model import structs

PIXEL = np.zeros((1, 1), np.float16)


@pytest.fixture(scope="module")
def data():
    return hdrcodec.encode(scene(16, 16))


@contextmanager
def memory_below(size):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < size
    finally:
        tracemalloc.stop()


def calls_of(function, *arguments):
    """A measure of work that does not depend on the machine's load."""
    count = 0

    def note(*_):
        nonlocal count
        count += 1

    sys.setprofile(note)
    try:
        function(*arguments)
    finally:
        sys.setprofile(None)
    return count


def with_deflated(data, tag, plain):
    body = layout.Deflated.build(structs.Deflated(len(plain), zlib.compress(plain, wbits=-15)))
    return with_chunks(data, [[name, body if name == tag else old] for name, old in chunks_of(data)])


def refused(data, match):
    with pytest.raises(DamagedError, match=match):
        hdrcodec.decode(data, 1)


def test_a_million_repeated_entries_are_not_parsed(data):
    bomb = with_deflated(data, layout.META, Count().build(1 << 20) + bytes(3 << 20))
    assert len(bomb) < 8000
    assert calls_of(refused, bomb, "entries") < 10_000


def test_channels_that_no_tile_accounts_for_are_not_parsed(data):
    channel = layout.Channel.build(structs.Channel("", 0, 1, 1, 0))
    base = layout.Base.build(structs.Base(16, 16, 3, 1, 0))
    part = bytes(4) + Count().build(65535) + channel * 65535
    bomb = with_deflated(data, layout.HEAD, b"\0" + base + b"\5" + 5 * part)
    assert len(bomb) < 16_000
    assert calls_of(refused, bomb, "channel") < 10_000


def test_a_head_past_its_limit_is_damage_whatever_the_cap(data):
    refused(with_deflated(data, layout.HEAD, bytes(layout.MAX_HEAD_BYTES + 1)), "HEAD .* at size")


def test_arrays_of_zeros_are_not_unfolded():
    with memory_below(5 * MAX_NUMBERS):
        numbers = layout.Numbers().parse(Count().build(MAX_NUMBERS) + b"\0\2\3\0")
    assert (numbers.shape, numbers.dtype, numbers.any()) == ((MAX_NUMBERS,), np.int32, False)


def test_a_base_must_have_the_bytes_for_its_size(data):
    size = struct.pack(">BHH", 8, 16, 16)
    fields = layout.Head.parse(zlib.decompress(layout.Deflated.parse(chunks_of(data)[0][1]).deflated, -15))
    fields.base.width = fields.base.height = 8000
    bomb = with_deflated(
        data.replace(size, struct.pack(">BHH", 8, 8000, 8000)), layout.HEAD, layout.Head.build(fields)
    )
    with memory_below(1 << 24):
        refused(bomb, "far too short for 8000 x 8000")


def test_a_blank_progressive_base_is_long_enough():
    file = io.BytesIO()
    Image.new("L", (1024, 1024), 128).save(file, "JPEG", progressive=True)
    black = np.zeros((1024, 1024), np.uint8)
    assert not hdrcodec.decode(hdrcodec.encode(black, base=file.getvalue(), threads=1), 1).any()


def test_scans_cannot_repeat_without_end(data):
    scan = next(
        bytes(each.whole) for each in markers.segments(memoryview(data)) if each.marker == markers.SOS
    )
    with pytest.raises(LimitError, match="1,001 scans"):
        hdrcodec.decode(data.replace(scan, 1001 * scan))


@pytest.mark.parametrize(("effort", "model"), [(2, "fast_model"), (3, "model")])
def test_info_does_not_measure_a_table_of_any_length(effort, model):
    data = hdrcodec.encode(scene(96, 96, channels=1), effort=effort)
    found = dict(chunks_of(data))
    tile = layout.Tile.parse(found[b"TILE"])
    getattr(tile.planes[0], model).guides[0].nbc_rises = np.zeros(MAX_NUMBERS)
    with pytest.raises(DamagedError, match="nbc_rises"):
        hdrcodec.info(with_chunks(data, (found | {b"TILE": layout.Tile.build(tile)}).items()))


def test_the_longest_head_that_encodes_also_decodes():
    def named(length):
        return Picture([Part({"Y": PIXEL}, "n" * length)])

    head = chunks_of(hdrcodec.encode(named(1 << 21)))[0][1]
    longest = (1 << 21) + layout.MAX_HEAD_BYTES - layout.Deflated.parse(head).size
    assert not differences(hdrcodec.decode_picture(hdrcodec.encode(named(longest))), named(longest))
    with pytest.raises(LimitError, match="parts and channels takes 4,194,305 bytes"):
        hdrcodec.encode(named(longest + 1))


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        (lambda: [Part(dict.fromkeys(map(str, range(65536)), PIXEL))], "65,536 channels in one part"),
        (lambda: [Part({"Y": PIXEL}), *[Part({"Y": PIXEL}, level=(1, 1))] * 65535], "65,536 parts, layers"),
        (lambda: [Part({"Y": PIXEL}, metadata=dict.fromkeys(map(str, range(1025)), b""))] * 1024, "metadata"),
    ],
)
def test_encode_refuses_lists_that_the_format_cannot_hold(parts, cause):
    with pytest.raises(LimitError, match=cause):
        hdrcodec.encode(Picture(parts()), threads=1)


def test_the_densest_lists_that_encode_writes_are_within_their_ration():
    one_tile_each = [Part(dict.fromkeys("RGBA", PIXEL), metadata=dict.fromkeys("abcdefgh", b""))] * 1100
    assert len(hdrcodec.info(hdrcodec.encode(Picture(one_tile_each), threads=1))["parts"]) == 1100


@pytest.mark.parametrize("dtype", ["uint32", "float16"])
def test_finding_layers_is_linear_in_channels_and_attributes(dtype):
    def work(count):
        channels = {f"layer{index}.Y": PIXEL.astype(dtype) for index in range(count)}
        mattes = {f"exr/cryptomatte/{index}/name": b"string\0matte" for index in range(count)}
        return calls_of(layers, Picture([Part(channels, metadata=mattes)]))

    assert work(400) < 2.2 * work(200)


def test_a_long_part_name_is_not_repeated_for_each_layer():
    picture = Picture([Part({f"layer{index}.Y": PIXEL for index in range(100)}, "n" * 100_000)])
    with memory_below(1_000_000):
        assert len(layers(picture)) == 100


def test_a_row_and_a_column_are_not_enlarged_to_a_square():
    row = np.zeros((1, 5000), np.float16)
    file = io.BytesIO()
    hdrcodec.write(file, Picture([Part({"row": row, "column": row.T})]), format="exr")
    picture = hdrcodec.read(file.getvalue(), max_bytes=20_000)
    with pytest.raises(LimitError, match="too few to enlarge"):
        hdrcodec.encode(picture)
    with pytest.raises(LimitError, match="too few to enlarge"):
        hdrcodec.write(io.BytesIO(), picture, format="npy")


def directory(entries, following=0):
    packed = b"".join(struct.pack("<HHII", *entry) for entry in entries)
    return struct.pack("<H", len(entries)) + packed + struct.pack("<I", following)


def test_directories_that_share_their_children_are_not_walked_without_end():
    nested = b"II*\0" + struct.pack("<I", 8)
    for _ in range(7):  # Each points sixteen times to the next.
        start = len(nested)
        nested += directory([(34665, 4, 16, start + 18)]) + struct.pack("<I", start + 82) * 16
    nested += directory([(271, 2, 1, 0)])
    assert exif.parse(nested) is None
    assert calls_of(exif.parse, nested) < 1_000_000


def test_a_text_tag_is_not_joined_without_end():
    repeated = b"II*\0" + struct.pack("<I", 8) + directory([(270, 2, 4000, 8 + n) for n in range(1000)])
    with pytest.raises(DamagedError, match="far more data"):
        hdrcodec.read(repeated)


def test_blank_pages_cannot_declare_millions_of_channels():
    tags = {256: 1, 257: 1, 258: 8, 259: 1, 262: 1, 273: 0, 277: 65535, 278: 1, 279: 0}
    entries = [(tag, 3, 1, value) for tag, value in tags.items()]
    size = len(directory(entries))
    pages = b"".join(directory(entries, (8 + size * number) * (number < 20)) for number in range(1, 21))
    with pytest.raises(LimitError, match="1,310,700 channels"):
        hdrcodec.read(b"II*\0" + struct.pack("<I", 8) + pages)


def test_a_jpeg_strip_cannot_declare_a_size_of_its_own():
    file = io.BytesIO()
    tifffile.imwrite(file, np.zeros((16, 16), np.uint8), compression="jpeg")
    bomb = file.getvalue().replace(struct.pack(">BHH", 8, 16, 16), struct.pack(">BHH", 8, 8000, 8000))
    with pytest.raises(DamagedError, match="far more pixels"):
        hdrcodec.read(bomb)


def test_a_numpy_header_gets_no_more_memory_than_it_has_bytes(tmp_path):
    (tmp_path / "long.npy").write_bytes(b"\x93NUMPY\2\0" + struct.pack("<I", 1 << 30) + b"{")
    with memory_below(1 << 22), pytest.raises(DamagedError, match="header"):
        hdrcodec.read(tmp_path / "long.npy")


@pytest.mark.parametrize("text", [b"-" * 9000 + b"1", b"1+" * 4500 + b"1"], ids=["signs", "sums"])
def test_a_numpy_header_nested_too_deeply_is_damage(text):
    with pytest.raises(DamagedError, match="header"):
        hdrcodec.read(io.BytesIO(b"\x93NUMPY\1\0" + struct.pack("<H", len(text)) + text))


PEAK_OF_REFUSAL = """
import sys, hdrcodec
try:
    hdrcodec.read(sys.argv[1])
except hdrcodec.DamagedError:
    print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
@pytest.mark.parametrize("method", [10, 12], ids=["HTJ2K", "LJ2K"])
def test_a_jpeg_2000_chunk_cannot_declare_a_size_of_its_own(tmp_path, method):
    header = {"compression": OpenEXR.Compression(method)}
    OpenEXR.File(header, {"RGB": np.ones((32, 2000, 3), np.float16)}).write(file := io.BytesIO())
    bomb = bytearray(file.getvalue())
    struct.pack_into(">6I", bomb, bomb.index(b"\xff\x4f\xff\x51") + 8, 4_000_000, 32, 0, 0, 4_000_000, 32)
    (tmp_path / "a.exr").write_bytes(bomb)
    assert int(subprocess.check_output([sys.executable, "-c", PEAK_OF_REFUSAL, tmp_path / "a.exr"])) < 200_000
