"""`decode --layer`, `--region` and `--salvage`."""

import json
import struct
from functools import partial
from pathlib import Path

import numpy as np
import OpenEXR
import pytest
from cli.running import in_process
from formats.test_foreign import deep
from pictures import same_bits, scene

import hdrcodec
from hdrcodec._formats import differences
from hdrcodec._model import attributes
from hdrcodec._model.picture import Part, Picture
from hdrcodec._reader import access

IMAGE = scene(260, 300)


@pytest.fixture
def command(capsys):
    return partial(in_process, capsys)


def box(*corners):
    return b"box2i\0" + struct.pack("<4i", *corners)


def planes(names, height=40, width=60):
    return {name: scene(height, width, seed=seed)[..., 0] for seed, name in enumerate(names.split())}


def archive(*parts, suffix="exr", **options):
    hdrcodec.write(f"master.{suffix}", Picture(list(parts)))
    Path("a.jpg").write_bytes(hdrcodec.encode_file(f"master.{suffix}", **options))
    return hdrcodec.read(f"master.{suffix}")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("RGB", "R G B A"),
        ("Z", "Z"),
        ("diffuse", "diffuse.R diffuse.G diffuse.B diffuse.A"),
        ("DIFFUSE", "diffuse.R diffuse.G diffuse.B diffuse.A"),
        ("motion", "motion.u motion.v"),
        ("motion.u", "motion.u"),
    ],
)
def test_a_layer_comes_with_all_its_channels(command, name, expected):
    names = "R G B A Z diffuse.R diffuse.G diffuse.B diffuse.A motion.u motion.v"
    (whole,) = archive(Part(planes(names)), exact=True).parts
    assert command(f"decode a.jpg --layer {name}")[0] == 0
    (part,) = hdrcodec.read("a.exr").parts
    assert set(part.channels) == set(expected.split())
    assert all(same_bits(plane, whole.channels[key]) for key, plane in part.channels.items())


def test_a_part_is_a_layer(command):
    archive(Part(planes("R G B"), "left"), Part(planes("R G B Z"), "right"))
    assert command("decode a.jpg --layer right --region 1,2,3,4")[0] == 0
    (part,) = hdrcodec.read("a.exr").parts
    assert (part.name, set(part.channels), part.shape) == ("right", set("RGBZ"), (4, 3))
    status, _, error = command("decode a.jpg b.exr --layer other")
    assert status == 1 and "'left'" in error and not Path("b.exr").exists()


def test_a_region_keeps_its_place_in_the_display_window(command):
    channels = planes("Y") | planes("RY BY", 20, 30)
    windows = {"exr/dataWindow": box(10, 20, 69, 59), "exr/displayWindow": box(0, 0, 99, 79)}
    archive(Part(channels, metadata=windows))
    status, _, error = command("decode a.jpg --region 5,3,10,6")
    assert status == 0 and "4,2,12,8, to fit its subsampled channels" in error
    (part,) = hdrcodec.read("a.exr").parts
    assert same_bits(part.channels["Y"], channels["Y"][2:10, 4:16])
    assert same_bits(part.channels["RY"], channels["RY"][1:5, 2:8])
    header = OpenEXR.File("a.exr", header_only=True).header()
    assert np.ravel(header["dataWindow"]).tolist() == [14, 22, 25, 29]
    assert np.ravel(header["displayWindow"]).tolist() == [0, 0, 99, 79]


def test_levels_are_left_out(command):
    tiles = {"exr/tiles": b"tiledesc\0" + struct.pack("<IIB", 4, 4, 1)}
    archive(*(Part(planes("Y", 8 >> n, 8 >> n), level=(n, n), metadata={} if n else tiles) for n in range(4)))
    assert "reduced levels are left out" in command("decode a.jpg --region 2,2,4,4")[2]
    (part,) = hdrcodec.read("a.exr").parts
    assert attributes.window(part, "dataWindow") == (range(2, 6), range(2, 6))


@pytest.mark.parametrize("suffix", ["hdr", "pfm", "tif", "png", "npy"])
def test_every_format_is_cut(command, suffix):
    image = scene(40, 60, "uint16", 4) if suffix in ("png", "tif") else scene(40, 60, "float32")
    hdrcodec.write(f"master.{suffix}", Picture.from_array(image), allow_loss=True)
    whole = hdrcodec.read(f"master.{suffix}").to_array()
    Path("a.jpg").write_bytes(hdrcodec.encode_file(f"master.{suffix}", exact=True))
    assert "the region is 50,30,10,10" in command("decode a.jpg --region 50,30,20,20 --layer RGB")[2]
    assert same_bits(hdrcodec.read(f"a.{suffix}").to_array(), whole[30:, 50:])
    if image.shape[2] == 4:
        assert command(f"decode a.jpg b.{suffix} --layer A")[0] == 0
        assert same_bits(hdrcodec.read(f"b.{suffix}").to_array(), whole[..., 3])


def test_a_geotiff_stays_in_its_place(command):
    def doubles(*values):
        return b"\x0c" + struct.pack(f"<{len(values)}d", *values)

    tags = {"tif/33550": doubles(10, 20, 0), "tif/33922": doubles(0, 0, 0, 500, 900, 0)}
    tags["tif/34264"] = doubles(10, 1, 0, 500, 2, -20, 0, 900, *[0] * 7, 1)
    archive(Part(planes("Y"), metadata=tags), suffix="tif")
    assert command("decode a.jpg --region 3,5,8,8")[0] == 0
    found = hdrcodec.read("a.tif").parts[0].metadata
    assert found["tif/33922"] == doubles(0, 0, 0, 530, 800, 0)
    assert found["tif/34264"] == doubles(10, 1, 0, 535, 2, -20, 0, 806, *[0] * 7, 1)


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ("--region 128,0,4,4", 1, "outside its 128 x 96 pixels"),
        ("--region 1,1,0,4", 2, "X,Y,W,H"),
        ("--region 1,1,4,4 --strict", 2, "--strict"),
        ("--salvage --strict", 2, "--strict"),
    ],
)
def test_refusals(command, flags, status, cause):
    found, _, error = command(f"decode coded.jpg {flags}")
    assert found == status and cause in error and not Path("coded.exr").exists()


def test_only_what_is_needed_is_read(command, monkeypatch):
    names = " ".join(f"{layer}.{channel}" for layer in "abcdef" for channel in "RGB")
    archive(Part(planes(names, 260, 300)), effort=1)
    counts, read = [], access._Stream.read
    monkeypatch.setattr(access, "_CAN_PREAD", False)  # So that the core's reads pass through Python.
    monkeypatch.setattr(
        access._Stream, "read", lambda *given: counts.append(len(data := read(*given))) or data
    )
    for line in (
        "info a.jpg",
        "preview a.jpg",
        "decode a.jpg --layer c",
        "decode a.jpg b.exr --region 0,0,9,9",
    ):
        counts.clear()
        assert command(line)[0] == 0
        assert 0 < sum(counts) < Path("a.jpg").stat().st_size / (2 if "region" in line else 4), line


def damaged(change, **options):
    """Writes a.jpg, and gives the picture that it held."""
    picture = archive(Picture.from_array(IMAGE).parts[0], **options)
    Path("a.jpg").write_bytes(change(Path("a.jpg").read_bytes()))
    return picture


def flipped(data):
    return data[:-30_000] + bytes([data[-30_000] ^ 4]) + data[-29_999:]


def wiped(data):
    return data[:-30_000] + bytes(500) + data[-29_500:]


def test_a_sound_file_needs_no_salvage(command):
    assert command("decode coded.jpg --salvage -q") == (0, "", "")
    assert not differences(hdrcodec.read("coded.exr"), hdrcodec.read("scene.exr"))


def test_a_mended_file_still_fails_and_returns_its_original(command):
    damaged(flipped, exact=True)
    for line in "decode a.jpg", "verify a.jpg":
        (error,) = command(line)[2].splitlines()
        assert "--salvage" in error and not Path("a.exr").exists()
    status, _, error = command("decode a.jpg --salvage -q")
    assert status == 1 and "0,0,300,260 of part 1, R G B: mended exactly" in error
    assert Path("a.exr").read_bytes() == Path("master.exr").read_bytes()


@pytest.mark.parametrize("change", [wiped, lambda data: data[:-30_000]], ids=["wiped", "cut short"])
def test_all_but_the_listed_rectangles_is_exact(command, change):
    damaged(change, exact=True)
    status, _, error = command("decode a.jpg --salvage -q")
    (line,) = (line for line in error.splitlines() if line.endswith("R G B: filled from the preview"))
    x, y, width, height = map(int, line.split()[3].split(","))
    assert status == 1 and "own bytes" in error and (x, width, y + height) == (0, 300, 260) and y > 130
    assert same_bits(hdrcodec.read("a.exr").to_array()[:y], IMAGE[:y])
    assert command(f"decode a.jpg b.exr --salvage --region 5,{y - 4},8,8")[0] == 1
    assert same_bits(hdrcodec.read("b.exr").to_array()[:4], IMAGE[y - 4 : y, 5:13])


def test_a_file_without_its_start(command):
    damaged(lambda data: bytes(2) + data[2:])
    assert command("decode a.jpg --salvage")[0] == 1
    assert same_bits(hdrcodec.read("a.exr").to_array(), IMAGE)


def test_a_carried_file_without_pixels_is_salvaged_as_itself(command):
    data = bytearray(hdrcodec.encode_file(original := deep()))
    with pytest.raises(hdrcodec.UnsupportedError):
        hdrcodec.decode_picture(data)
    data[data.index(b"SRCE") + 100] ^= 1
    Path("a.jpg").write_bytes(data)
    status, _, error = command("decode a.jpg --salvage")
    assert status == 1 and "byte for byte" in error and Path("a.exr").read_bytes() == original
    assert "only as exr" in command("decode a.jpg a.tif --salvage")[2]


def test_with_nothing_to_salvage_the_first_error_stands(command):
    Path("plain.jpg").write_bytes(hdrcodec.preview("coded.jpg"))
    Path("stub.jpg").write_bytes(Path("coded.jpg").read_bytes()[:700])
    for name in "plain.jpg", "stub.jpg", "scene.exr":
        result = command(f"decode {name} out.exr")
        assert result == command(f"decode {name} out.exr --salvage") and "salvage" not in result[2]
        assert result[0] == 1 and not Path("out.exr").exists()


def test_a_salvaged_or_cut_output_never_passes_for_the_master(command):
    damaged(wiped)
    for _ in range(2):
        status, output, _ = command("decode . out --salvage --json --trust-dates --threads 1")
        facts = json.loads(output)
        assert (status, facts["salvaged"], facts["failed"], facts["done"] + facts["skipped"]) == (1, 1, 0, 1)
    assert Path("out/a.exr").stat().st_mtime_ns != Path("a.jpg").stat().st_mtime_ns
    Path("a.jpg").unlink()
    assert command("decode . out --region 0,0,8,8 --threads 1")[0] == 1
    assert command("decode . cut --region 0,0,8,8 --threads 1")[0] == 0
    assert hdrcodec.read("cut/coded.exr").parts[0].shape == (8, 8)
    assert command("decode . cut --trust-dates --threads 1")[0] == 1


@pytest.mark.parametrize("flags", ["--salvage", "--region 0,0,8,8"])
def test_nobody_is_told_to_delete_a_master_for_less(command, flags):
    Path("vault").mkdir()
    master, data = Path("scene.exr").read_bytes(), Path("coded.jpg").read_bytes()
    Path("vault/scene.exr.jpg").write_bytes(data[:-2000] if flags == "--salvage" else data)
    status, _, errors = command(f"decode vault . --threads 1 {flags}")
    assert (status, Path("scene.exr").read_bytes()) == (1, master)
    assert "may be the better copy" in errors
    assert "delete" not in errors
