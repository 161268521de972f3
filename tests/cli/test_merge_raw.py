"""`merge` on cameras' raw files."""

import io
import re
import struct
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile
from cli.running import fails, succeeds
from PIL import Image

import hdrcodec
from hdrcodec._filtering.raw.containers import find_exif, is_raw

pytest.importorskip("rawpy")
from hdrcodec._filtering.raw import developing

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parents[2])
    from benchmarks.raw_files import NEUTRAL, X_TRANS, XYZ_TO_CAMERA, write_dng

NAMES = ("dark.dng", "mid.dng", "bright.dng")
TIMES = (1 / 8, 1, 8)
SUN, RED_LAMP = np.s_[20:40, 20:40], np.s_[70:90, 20:40]


def scene(height=120, width=180):
    """Smooth patches of colour over eight stops."""
    random = np.random.default_rng(0)

    def blobs(side):
        coarse = random.random((height // side, width // side), np.float32)
        return np.asarray(Image.fromarray(coarse).resize((width, height), Image.BICUBIC))

    stops = np.linspace(-6, 0.5, width) + 1.5 * blobs(10)
    return np.exp2(stops[..., None] + np.dstack([blobs(30) for _ in "RGB"]) - 0.5)


def shoot(light, each=({}, {}, {}), **camera):
    for seed, (name, time, own) in enumerate(zip(NAMES, TIMES, each, strict=True)):
        write_dng(name, light * time, **{"time": time / 100, "seed": seed} | camera | own)


def merged(*flags):
    process = succeeds("merge", "out.exr", NAMES[2], *NAMES[:2], "--force", *flags)
    return hdrcodec.read("out.exr").to_array().astype(float), process


def check(result, light):
    """Each channel is right in every quarter of the range."""
    assert result.shape == light.shape
    errors = np.log2(result.clip(1e-6) / light)[4:-4, 4:-4]
    for part in np.array_split(errors, 4, axis=1):
        assert np.abs(np.median(part, axis=(0, 1))).max() < 0.03
    assert np.quantile(np.abs(errors), 0.99) < 0.25


@pytest.mark.parametrize(
    "camera",
    [
        {"black": 0, "white": 4095},
        {"black": [[500, 560], [620, 900]], "orientation": 6},
        {"black": 2048, "clips_at": 13000, "orientation": 3},
        {"pattern": np.array([[1, 2], [0, 1]]), "white": 65535, "border": 4, "orientation": 8},
        {"pattern": None},
        {"pattern": X_TRANS},
    ],
    ids=["12 bits", "four blacks", "early clipping", "border", "linear", "X-Trans"],
)
def test_the_scene_s_light_returns(camera):
    light = scene(540, 540) if camera.get("pattern") is X_TRANS else scene()  # LibRaw's least size for it.
    shoot(light, **camera)
    result, process = merged()
    assert not process.stderr
    check(result, light)


def test_each_frame_has_its_own_levels_and_all_have_the_middle_s_balance():
    warm, cold = ({"neutral": NEUTRAL * [factor, 1, 1 / factor]} for factor in (1.3, 0.8))
    shoot(scene(), (warm | {"black": 128, "white": 15000}, {}, cold | {"black": 1024, "clips_at": 12000}))
    check(merged()[0], scene())


@pytest.mark.parametrize("stored_as", [1, 3, 6])
def test_a_frame_s_orientation_counts_only_if_it_is_true(stored_as):
    shoot(scene(), ({"orientation": max(stored_as, 3), "stored_as": stored_as}, {}, {}))
    check(merged()[0], scene())


@pytest.mark.parametrize("times", [(0.0014, 0.01, 0.07), (None, None, None), (0.01, 0.01, 0.01), (1, 0.1, 2)])
def test_the_pictures_correct_exif(times):
    shoot(scene(), [{"time": time} for time in times], clips_at=14000)
    result, process = merged()
    check(result, scene())
    np.testing.assert_allclose(np.float64(re.findall(r"[+-][\d.]+", process.stdout)), [3, -3, 0], atol=0.03)
    assert ("estimated" in process.stderr) == (times[0] != 0.0014)


def test_typed_stops_stand():
    shoot(scene(), time=None)
    check(merged("--ev=4,-2,1")[0], scene() / 2)


@pytest.mark.parametrize("clips_at", [None, 13000])
@pytest.mark.parametrize("sun", [7.5, 10, 15, 100])
def test_highlights_are_not_magenta_and_a_red_lamp_stays_red(sun, clips_at):
    light = scene()
    light[SUN], light[RED_LAMP] = sun, [12, 0.5, 0.5]
    shoot(light, clips_at=clips_at)
    result = merged()[0]
    inside, around = result[24:36, 24:36], result[16:44, 16:44]
    assert np.abs(np.log2(inside / inside[..., 1:2])).mean() < 0.05
    assert inside.mean() > 0.95 * min(sun, 14)
    red, green, blue = around.sum(axis=(0, 1))
    assert min(red, blue) < 1.03 * green
    np.testing.assert_allclose(result[74:86, 24:36].mean(axis=(0, 1)), [12, 0.5, 0.5], atol=0.2)


def test_an_even_lamp_is_not_taken_for_clipping():
    light = scene()
    light[SUN] = [7.5, 7, 3]
    shoot(light, ({"white": 16000}, {}, {}))  # So the other frames say nothing of its clipping.
    np.testing.assert_allclose(merged()[0][24:36, 24:36].mean(axis=(0, 1)), [7.5, 7, 3], rtol=0.03)


def test_a_highlight_that_moves_is_not_magenta():
    for index, (name, time) in enumerate(zip(NAMES, TIMES, strict=True)):
        light = scene()
        light[20 + 30 * index : 40 + 30 * index, 20:40] = 5
        write_dng(name, light * time, time=time / 100, seed=index)
    inside = merged()[0][54:66, 24:36].mean(axis=(0, 1))
    assert inside.min() > 0.9 and min(inside[0], inside[2]) < 1.1 * inside[1]


@pytest.mark.parametrize("output", ["out.exr", "out.tif", "out.jpg"])
def test_the_result_has_primaries_and_the_middle_frame_s_exif(output):
    shoot(scene(), orientation=6)
    assert not succeeds("merge", output, *NAMES[::-1]).stderr
    if output == "out.tif":
        with tifffile.TiffFile(output) as file:
            tags = {tag.name: tag.value for tag in file.pages[0].tags}
        assert tags["ExifTag"]["ExposureTime"] == (1000, 100_000) and tags["Model"] == "Body"
        assert "PrimaryChromaticities" in tags and not {"DNGVersion", "Orientation"} & set(tags)
        return
    metadata, exif = hdrcodec.read(output).parts[0].metadata, Image.Exif()
    np.testing.assert_allclose(struct.unpack("<8f", metadata["chromaticities"])[:4], [0.64, 0.33, 0.3, 0.6])
    if output == "out.jpg":
        exif = Image.open(output).getexif()
    else:
        succeeds("encode", output, "coded.jpg", "--force")
        exif = Image.open("coded.jpg").getexif()
    assert exif[272] == "Body" and exif.get(274, 1) == 1
    assert exif.get_ifd(34665)[33434] == 0.01 and exif.get_ifd(34665)[42036] == "35 mm"


def test_mistakes_are_named():
    shoot(scene())
    write_dng("small.dng", scene(60, 90))
    Path("cut.dng").write_bytes(Path("small.dng").read_bytes()[:5000])
    Path("new.cr3").write_bytes(bytes(5000))
    for other, cause in {
        "small.dng": "small.dng: is 90 x 60 colour",
        "mid.dng": "mid.dng: the pictures all have the same exposure",
        "cut.dng": "cut.dng: the raw file is truncated",
        "new.cr3": "new.cr3: LibRaw cannot read",
        "scene.exr": "mid.dng: is a raw file, but scene.exr is not",
    }.items():
        assert fails("merge", "out.exr", "mid.dng", other).startswith(cause)
    assert "is linear" in fails("merge", "out.exr", *NAMES, "--response=srgb", status=2)
    assert "--max-bytes" in fails("merge", "out.exr", *NAMES, "--max-bytes=1K")


def test_without_the_extra_one_line_says_what_to_install(monkeypatch):
    shoot(scene())
    monkeypatch.setitem(sys.modules, "rawpy", None)
    monkeypatch.delitem(sys.modules, developing.__name__)
    assert "pip install 'hdrcodec[raw]'" in fails("merge", "out.exr", *NAMES)


def test_a_listed_camera_gets_the_matrix_that_its_dng_would():
    import rawpy

    write_dng("a.dng", scene())
    with rawpy.imread("a.dng") as raw:
        listed = SimpleNamespace(num_colors=3, rgb_xyz_matrix=np.vstack([XYZ_TO_CAMERA, np.zeros(3)]))
        np.testing.assert_allclose(developing._matrix(listed), raw.color_matrix[:, :3], atol=2e-3)


def test_content_tells_a_raw_file_from_a_tiff():
    write_dng("raw.tif", scene())
    tifffile.imwrite("plain.dng", np.zeros((4, 4), np.uint16))
    tifffile.imwrite("camera.nef", np.zeros((4, 4), np.uint16), extratags=[(271, "s", 0, "Nikon")])
    Path("camera.tif").write_bytes(Path("camera.nef").read_bytes())
    assert [is_raw(Path(name)) for name in ("raw.tif", "camera.nef", "plain.dng", "camera.tif")] == [
        1,
        1,
        0,
        0,
    ]


def tiff_structure(tags, endian="<"):
    exif = Image.Exif()
    exif.endian = endian
    for tag, value in tags.items():
        exif[tag] = value
    return exif.tobytes()[6:]


def box(kind, body):
    return struct.pack(">I", 8 + len(body)) + kind + body


def containers():
    main, photo, gps = {272: "Body", 274: 6}, {34855: 200, 42036: "Lens", 37500: b"note"}, {1: "N"}
    whole = main | {34665: photo, 34853: gps}
    jpeg = io.BytesIO()
    Image.new("L", (8, 8)).save(jpeg, "JPEG", exif=b"Exif\0\0" + tiff_structure(whole))
    jpeg = jpeg.getvalue()
    canon = bytes.fromhex("85c0b687820f11e08111f4ce462b6a48")
    canon += b"".join(
        box(b"CMT%d" % n, tiff_structure(tags)) for n, tags in ((1, main), (2, photo), (4, gps))
    )
    return {
        "nef": tiff_structure(whole | {271: "Nikon"}, ">"),
        "orf": b"IIRO" + tiff_structure(whole)[4:],
        "rw2": b"IIU\0" + tiff_structure({46: jpeg})[4:],
        "raf": b"FUJIFILMCCD-RAW".ljust(84) + struct.pack(">II", 100, len(jpeg)) + bytes(8) + jpeg,
        "cr3": box(b"ftyp", b"crx \0\0\0\1") + box(b"moov", box(b"uuid", canon)) + box(b"mdat", b"1234"),
        "mrw": b"\0MRM\0\0\1\0\0TTW\0\0\1\0" + tiff_structure(whole, ">"),
    }


@pytest.mark.parametrize("suffix", containers())
def test_exif_is_found_in_each_container(suffix):
    data, exif = containers()[suffix], Image.Exif()
    Path(f"a.{suffix}").write_bytes(data)
    assert is_raw(Path(f"a.{suffix}"))
    exif.load(find_exif(data, {}))
    assert exif[272] == "Body" and 274 not in exif
    assert exif.get_ifd(34665) == {34855: 200, 42036: "Lens"} and exif.get_ifd(34853)[1] == "N"
    for length in range(0, len(data), 7):
        find_exif(data[:length], {})
