"""Paths, files and buffers, and how much of them is read."""

import io
import mmap
import shutil
import subprocess
import tracemalloc

import numpy as np
import pytest
from pictures import chunks_of, random_bits, same_bits, scene, with_chunks
from PIL import Image

import hdrcodec
from hdrcodec._api.samples import decode_master
from hdrcodec._container import carrier
from hdrcodec._jpeg import markers
from hdrcodec._reader.access import opened
from hdrcodec._reader.master import Master

IMAGE = scene(520, 2100)
REGION = np.s_[250:270, 30:94]


class Counted(io.RawIOBase):
    """It gives at most 50,000 bytes at a time, as a socket might."""

    def __init__(self, data):
        self.file, self.count = io.BytesIO(data), 0
        self.seek, self.tell = self.file.seek, self.file.tell

    def seekable(self):
        return True

    def readinto(self, buffer):
        size = self.file.readinto(memoryview(buffer)[:50_000])
        self.count += size
        return size


@pytest.fixture(scope="module")
def data():
    return hdrcodec.encode(IMAGE)


def test_every_kind_of_input_gives_the_same(data, tmp_path):
    (path := tmp_path / "a.jpg").write_bytes(data)
    facts, plain = hdrcodec.info(data), hdrcodec.preview(data)
    within = io.BytesIO(b"other" + data)
    within.seek(5)
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
        spread = np.repeat(np.frombuffer(data, np.uint8), 2)[::2]
        for given in path, str(path), file, mapped, within, Counted(data), bytearray(data), spread:
            assert same_bits(hdrcodec.decode(given, region=REGION), IMAGE[REGION])
            assert (hdrcodec.info(given), hdrcodec.preview(given)) == (facts, plain)
    assert same_bits(hdrcodec.decode(within, 3), IMAGE) and within.tell() == 5


def test_a_pipe_is_read_to_its_end(data):
    pipe = Counted(data)
    pipe.seekable = lambda: False
    assert same_bits(hdrcodec.decode(pipe, region=REGION), IMAGE[REGION])


def test_a_map_is_not_copied_and_closes_after_an_error(data):
    with mmap.mmap(-1, len(data)) as mapped:
        mapped[:] = data
        tracemalloc.start()
        hdrcodec.info(mapped)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < len(data) / 10
    with pytest.raises(hdrcodec.DamagedError), mmap.mmap(-1, len(data)) as mapped:
        mapped[:] = data[:-9000] + bytes(9) + data[-8991:]
        hdrcodec.decode(mapped)


def test_only_what_is_needed_is_read(data):
    def cost(call):
        call(file := Counted(data))
        return file.count

    base = hdrcodec.info(data)["base_bytes"]
    assert cost(hdrcodec.info) < 20_000
    assert cost(hdrcodec.preview) < base + 20_000
    assert cost(lambda file: Image.open(file).load()) < base + 140_000
    assert cost(lambda file: hdrcodec.decode(file, region=REGION)) < base + len(data) / 6


@pytest.mark.parametrize("threads", [1, 2, 4, 8])
def test_a_whole_decode_reads_each_byte_once(data, threads):
    assert same_bits(hdrcodec.decode(file := Counted(data), threads), IMAGE)
    assert len(data) - 100 < file.count < len(data) + 20_000


@pytest.mark.parametrize("threads", [1, 3])
def test_an_error_of_the_stream_or_of_progress_reaches_the_caller(data, threads):
    class Failing(Counted):
        def readinto(self, buffer):
            if self.count > len(data) / 2:
                raise ConnectionResetError
            return super().readinto(buffer)

    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(ConnectionResetError):
        hdrcodec.decode(Failing(data), threads)
    with pytest.raises(KeyboardInterrupt):
        hdrcodec.decode_picture(data, threads, progress=interrupt)


def test_a_file_that_is_cut_while_it_is_open_is_damaged(data, tmp_path):
    (path := tmp_path / "a.jpg").write_bytes(data)
    with opened(path) as file:
        master = Master(file)
        path.write_bytes(data[: len(data) // 2])
        with pytest.raises(hdrcodec.DamagedError, match="truncated while"):
            decode_master(master, 2)


def test_a_layer_costs_its_own_tiles():
    channels = {
        f"{layer}.Y": scene(200, 300, channels=1, seed=n)[..., 0] for n, layer in enumerate("abcdefgh")
    }
    file = Counted(data := hdrcodec.encode(hdrcodec.Picture([hdrcodec.Part(channels)]), effort=1))
    assert same_bits(hdrcodec.decode(file, channels=["e.Y"]), channels["e.Y"])
    assert file.count < 1.2 * len(data) / 8 + 10_000


def test_the_list_gives_the_sizes_that_the_tiles_do(data):
    unlisted = hdrcodec.info(with_chunks(data, [chunk for chunk in chunks_of(data) if chunk[0] != b"list"]))
    assert hdrcodec.info(data) | {"total_bytes": 0} == unlisted | {"total_bytes": 0}


def test_swapped_tiles_are_caught():
    noise = hdrcodec.Part(
        {name: random_bits((90, 400), "uint16", ord(name[0])) for name in ("a.Y", "b.Y", "c.Y", "d.Y", "e.Y")}
    )
    found = chunks_of(data := hdrcodec.encode(hdrcodec.Picture([noise])))
    place = [tag for tag, _ in found].index(b"TILE") + 2
    found[place : place + 2] = found[place + 1], found[place]
    for selection in {}, {"channels": ["c.Y"]}, {"channels": ["c.Y"], "region": np.s_[:1, :1]}:
        with pytest.raises(hdrcodec.DamagedError, match="its place"):
            hdrcodec.decode(with_chunks(data, found), **selection)


def test_a_stale_index_is_passed_over(data):
    found = [bytes(segment.whole) for segment in markers.segments(memoryview(data))]
    scan = next(index for index, segment in enumerate(found) if segment[1] == markers.SOS)
    swapped = [*found[: scan + 3], found[scan + 4], found[scan + 3], *found[scan + 5 :]]
    comment = markers.header(markers.COM, 1) + b"x"
    for edited in swapped, [*found[: scan + 1], comment, *found[scan + 1 :]], [comment * 5000, *found]:
        assert same_bits(hdrcodec.decode(Counted(markers.SOI + b"".join(edited)), 2), IMAGE)


@pytest.mark.parametrize(
    "command",
    [
        "jpegtran -copy all -optimize -outfile b.jpg a.jpg",
        "exiftool -Artist=x -o b.jpg a.jpg",
        "exiftool -all= -o b.jpg a.jpg",
    ],
)
def test_the_master_outlasts_other_programs(data, tmp_path, command):
    if not shutil.which(command.split()[0]):
        pytest.skip("the program is absent")
    (tmp_path / "a.jpg").write_bytes(data)
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    assert same_bits(hdrcodec.decode(tmp_path / "b.jpg"), IMAGE)


@pytest.mark.parametrize(
    "payload",
    [
        [b"a\xff", b"\xd9\xff\xd9", bytes(70_000), b"\xff\xd9"],
        [bytes(0xFFD9 - 19)],
        [(b"\xd9" + bytes(5000) + b"\xff") * 255],
    ],
)
def test_no_segment_holds_the_bytes_of_an_end(payload):
    written = b"".join(carrier.payload_segments(payload, carrier.plan_sizes(payload)))
    assert b"\xff\xd9" not in written
    ours = carrier.take_apart(markers.SOI + written + b"\xff\xd9").ours
    assert b"".join(segment.body[17:] for segment in ours) == b"".join(payload)


def test_a_payload_of_nothing_but_ends_is_not_cut_to_pieces():
    assert len(carrier.plan_sizes([b"\xff\xd9" * 50_000])) == 2
