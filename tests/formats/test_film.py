"""DPX and Cineon: reading, writing, conversion, previews, and the return of every byte."""

import io
import itertools
import shutil
import struct

import numpy as np
import pytest
from cli.running import run
from formats import film_files
from formats.film_files import cineon, dpx, noise
from formats.format_checks import tool, written
from PIL import Image

import hdrcodec
from hdrcodec import DamagedError, OptionError, Picture, UnsupportedError
from hdrcodec._colour import choose_scene
from hdrcodec._formats.catalog import identify
from hdrcodec._formats.film import dpx as dpx_module
from hdrcodec._recipes import make_recipe, rebuild

FILLINGS = [(8, 1), (16, 1), *itertools.product((10, 12), range(3))]
needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="FFmpeg is not installed")


def scene(bits, count=3, height=128, width=191):
    """Samples that code well, so that no file of them is carried whole."""
    y, x, channel = np.indices((height, width, count))
    grain = np.random.default_rng(1).normal(0, 0.002, y.shape)
    shades = 0.45 + 0.3 * np.sin(x / 31 + channel) * np.cos(y / 23) + grain
    return (shades * (1 << bits)).astype("u1" if bits == 8 else "u2")


def unproven(data):
    file = io.BytesIO(data)
    return identify(file).unproven(file)


@pytest.mark.parametrize("make", [dpx, cineon])
@pytest.mark.parametrize(("bits", "filling"), FILLINGS)
def test_every_layout_is_read_written_and_rebuilt(make, bits, filling):
    rows = [{}, {"padded": False}, {"gap": 6}]
    for channels, order, options in itertools.product(["Y", "RGB", "RGBA"], "<>", rows):
        image = noise(bits, channels, 23, 13)
        data = make(image, bits, filling, order, offset=2051, **options) + b"!"
        picture = hdrcodec.read(data)
        assert np.array_equal(picture.to_array().reshape(image.shape), image)
        assert written(picture) == data
        recipe = make_recipe(data, picture)
        assert len(recipe) < 100
        assert rebuild(recipe, picture, len(data)) == data


@needs_ffmpeg
@pytest.mark.parametrize("bits", [8, 10, 12, 16])
def test_ffmpeg_agrees_on_proven_layouts(bits, tmp_path):
    rows = [row for row in dpx_module.PROVEN if row.bits == bits and (bits, row.filling) != (10, 0)]
    images, files = zip(*(film_files.of_layout(row, ".dpx") for row in rows), strict=True)
    paths = [tmp_path / f"{index}.dpx" for index in range(len(rows))]
    for path, data in zip(paths, files, strict=True):
        path.write_bytes(data)
    found = film_files.by_ffmpeg(paths, bits, [image.shape for image in images])
    for row, image, theirs in zip(rows, images, found, strict=True):
        assert np.array_equal(image, theirs), row


def test_files_that_ffmpeg_writes(tmp_path):
    depths = {"gray": 8, "rgb24": 8, "rgba": 8, "gray16be": 16, "rgb48le": 16, "gbrp10le": 10, "gbrp12be": 12}
    outputs = [word for name in depths for word in ("-frames", 1, "-pix_fmt", name, tmp_path / f"{name}.dpx")]
    tool("ffmpeg", "-f", "lavfi", "-i", "testsrc=size=35x21", *outputs)
    for name, bits in depths.items():
        picture = hdrcodec.read(path := tmp_path / f"{name}.dpx")
        image = np.atleast_3d(picture.to_array())
        assert np.array_equal(image, next(film_files.by_ffmpeg([path], bits, [image.shape]))), name
        assert (
            rebuild(make_recipe(path.read_bytes(), picture), picture, path.stat().st_size)
            == path.read_bytes()
        )


@pytest.mark.parametrize("bits", [8, 10, 12, 16])
@pytest.mark.parametrize("packing", ["Packed", "Filled, method A", "Filled, method B"])
def test_files_that_openimageio_writes(bits, packing, tmp_path):
    oiio = pytest.importorskip("OpenImageIO")
    for count in (1, 3, 4):
        buffer = oiio.ImageBuf(np.float32(scene(bits, count, 20, 48) / ((1 << bits) - 1)))
        buffer.specmod().attribute("oiio:BitsPerSample", bits)
        buffer.specmod().attribute("dpx:Packing", packing)
        path = tmp_path / "a.dpx"
        assert buffer.write(str(path), "uint8" if bits == 8 else "uint16")
        picture, data = hdrcodec.read(path), path.read_bytes()
        assert np.array_equal(np.atleast_3d(picture.to_array()), film_files.by_openimageio(path, bits))
        assert len(make_recipe(data, picture)) < 200


@pytest.mark.parametrize("name", ["dpx", "cin"])
@pytest.mark.parametrize("bits", [8, 10, 12, 16])
def test_openimageio_reads_a_new_file(name, bits, tmp_path):
    oiio = pytest.importorskip("OpenImageIO")
    for channels, orientation in zip(["Y", "RGB", "RGBA", "RGB"], range(1, 5), strict=True):
        image = noise(bits, channels, 5, 12 if name == "dpx" else 13)
        picture = Picture.from_array(image)
        picture.parts[0].metadata = {"tif/bits": bytes([bits]), "orientation": bytes([orientation])}
        hdrcodec.write(path := tmp_path / f"{orientation}.{name}", picture)
        assert np.array_equal(film_files.by_openimageio(path, bits), image)
        assert oiio.ImageInput.open(str(path)).spec()["Orientation"] == orientation
        assert hdrcodec.read(path).parts[0].metadata.get("orientation", b"\1")[0] == orientation
        assert not unproven(path.read_bytes())


def test_lines_that_are_columns_are_kept_but_never_newly_written():
    data = dpx(image := noise(16, "RGB"), 16, turn=5)
    picture = hdrcodec.read(data)
    assert picture.parts[0].metadata["orientation"] == b"\6"
    assert "lines that are columns" in unproven(data)
    assert written(picture) == data
    assert np.array_equal(hdrcodec.read(written(picture, "cin")).to_array(), np.rot90(image, -1))


def test_layouts_on_which_readers_disagree_keep_their_bytes():
    data = dpx(scene(10, 1), 10)
    assert "10-bit Y, filled by method A, big-endian, padded rows" in unproven(data)
    assert hdrcodec.restore(hdrcodec.encode_file(io.BytesIO(data))) == data


def test_a_decoded_frame_is_the_file_even_without_a_recipe():
    data = dpx(scene(10), 10, offset=4099, transfer=1, turn=2) + b"trailer"
    jpeg = hdrcodec.encode_file(io.BytesIO(data))
    assert b"SRCE" not in jpeg
    assert b"FILM" in jpeg
    assert written(hdrcodec.decode_picture(jpeg)) == data


@pytest.mark.parametrize(
    ("bits", "filling", "padding", "most_bits"),
    [
        (10, 1, lambda cells: 3, 0),
        (10, 2, lambda cells: 1 << 31, 0),
        (10, 1, lambda cells: np.random.default_rng(0).integers(0, 4, len(cells)), 2),
        (12, 1, lambda cells: cells >> 12, 0),
        (12, 2, lambda cells: np.random.default_rng(0).integers(0, 16, len(cells)) << 12, 4),
    ],
)
def test_padding_bits_return_and_cost_no_more_than_they_hold(bits, filling, padding, most_bits):
    image = scene(bits, width=192)
    clean = dpx(image, bits, filling)
    cells = np.frombuffer(clean, ">u4" if bits == 10 else ">u2", offset=2048)
    data = clean[:2048] + (cells | padding(cells)).astype(cells.dtype).tobytes()
    jpeg = hdrcodec.encode_file(io.BytesIO(data))
    assert hdrcodec.restore(jpeg) == data
    assert np.array_equal(hdrcodec.decode(jpeg), image)
    assert len(jpeg) < len(hdrcodec.encode_file(io.BytesIO(clean))) + len(cells) * most_bits / 8 + 250


def test_bytes_between_lines_return():
    clean = dpx(scene(16), 16, gap=4)
    data = clean[:-6] + b"junk!!"
    jpeg = hdrcodec.encode_file(io.BytesIO(data))
    assert hdrcodec.restore(jpeg) == data
    assert len(jpeg) < len(hdrcodec.encode_file(io.BytesIO(clean))) + 250


def test_a_filter_keeps_the_curve_and_the_scale(tmp_path):
    image = scene(10, 4, 32, 48)
    (tmp_path / "in.dpx").write_bytes(dpx(image, 10, transfer=1))
    assert run("denoise", tmp_path / "in.dpx", tmp_path / "out.dpx").returncode == 0
    picture = hdrcodec.read(tmp_path / "out.dpx")
    assert "cineon-log" in picture.parts[0].metadata
    assert picture.to_array() / 65535 == pytest.approx(image / 1023, abs=0.02)


def test_log_frames_are_shown_as_light():
    codes = np.tile(np.uint16([95, 685, 1023]), (8, 8, 1))
    for data in dpx(codes, 10, transfer=1), dpx(codes, 10, transfer=3), cineon(codes, 10):
        assert choose_scene(hdrcodec.read(data)).all_linear()[0, 0] == pytest.approx([0, 1, 13.52], abs=0.01)


def test_other_frames_are_shown_as_they_are():
    jpeg = hdrcodec.encode(hdrcodec.read(dpx(np.full((16, 16, 3), 512, "u2"), 10)))
    assert np.asarray(Image.open(io.BytesIO(jpeg))) == pytest.approx(128, abs=1)


def test_conversion_keeps_the_depth_and_names_what_is_lost():
    image = noise(10, "RGB")
    picture = hdrcodec.read(dpx(image, 10, transfer=1))
    notes = hdrcodec.write(file := io.BytesIO(), picture, format="tif")
    assert sorted(notes) == ["TIFF does not carry the Cineon log curve", "TIFF does not carry the DPX header"]
    for name in ("dpx", "cin"):
        again = hdrcodec.read(written(hdrcodec.read(file.getvalue()), name))
        assert again.parts[0].metadata[f"{name}/bits"] == b"\x0a"
        assert np.array_equal(again.to_array(), image)
    notes = hdrcodec.write(file := io.BytesIO(), picture, format="cin")
    assert notes == ["Cineon does not carry the DPX header"]
    assert written(hdrcodec.read(file.getvalue()), "dpx")[801] == 1


def test_an_edited_picture_keeps_its_header_but_for_what_changed():
    data = bytearray(dpx(noise(10, "RGBA"), 10, order="<", gap=4))
    data[36:45] = b"shot_0010"
    picture = hdrcodec.read(bytes(data))
    picture.parts[0].channels = {"Y": np.full((2, 3), 5000, "u2")}
    edited = written(picture)
    assert edited[36:45] == b"shot_0010"
    assert struct.unpack_from("<I", edited, 16) == (len(edited),)
    assert hdrcodec.read(edited).to_array().tolist() == [[5000] * 3] * 2
    picture.parts[0].metadata["dpx/header"] = b"SDPX"
    with pytest.raises(OptionError, match="dpx/header is malformed"):
        written(picture)


def changed(data, at, value):
    return data[:at] + value + data[at + len(value) :]


def floats():
    header = changed(dpx(noise(16, "RGB", 5, 24), 16)[:2048], 772, (12).to_bytes(4))
    return changed(header, 803, b"\x20") + np.linspace(0, 2, 180).astype(">f4").tobytes()


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        ("YCbCr DPX", dpx(noise(10, "CY"), 10, descriptor=100)),
        ("YCbCr DPX", dpx(noise(8, "CYC"), 8, descriptor=102)),
        ("32-bit DPX", floats()),
        ("1-bit DPX", changed(dpx(noise(8, "Y"), 8), 803, b"\1")),
        ("run-length coded DPX", changed(dpx(noise(8, "Y"), 8), 807, b"\1")),
        ("DPX with several elements", changed(dpx(noise(10, "RGB"), 10), 771, b"\2")),
        ("DPX with descriptor 150", dpx(noise(8, "AB"), 8, descriptor=150)),
        ("Cineon with 2 channels", cineon(noise(8, "AB"), 8)),
        ("Cineon with channels in lines or planes", changed(cineon(noise(10, "RGB"), 10), 680, b"\2")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_kinds_are_carried(kind, data):
    with pytest.raises(UnsupportedError, match=kind):
        hdrcodec.read(data)
    assert hdrcodec.restore(hdrcodec.encode_file(io.BytesIO(data))) == data
    with pytest.raises(DamagedError, match="truncated"):
        hdrcodec.encode_file(io.BytesIO(data[:-9]))


@pytest.mark.parametrize("make", [dpx, cineon])
def test_damage_is_refused(make):
    data = make(noise(10, "RGB"), 10)
    for size in (4, 600, 2047, len(data) - 1):
        with pytest.raises(DamagedError, match="truncated"):
            hdrcodec.read(data[:size])
    with pytest.raises(DamagedError, match="inside itself"):
        hdrcodec.read(changed(data, 4, bytes(4)))
    with pytest.raises(hdrcodec.LimitError):
        hdrcodec.read(data, max_bytes=100)
