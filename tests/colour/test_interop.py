"""Interop IDs and the units of XYZ in previews, views, conversions and filters, judged by OpenColorIO."""

import io
import struct

import numpy as np
import OpenEXR
import pytest
import tifffile
from cli.running import in_process
from PIL import Image

import hdrcodec
from hdrcodec._colour import choose_scene, ocio, primaries
from hdrcodec._model.errors import HdrCodecWarning, OptionError
from hdrcodec._model.picture import Part, Picture, split_channels

OCIO = pytest.importorskip("PyOpenColorIO")
STUDIO = OCIO.Config.CreateFromFile("ocio://studio-config-latest")
SPACES = STUDIO.getColorSpaces(OCIO.SEARCH_REFERENCE_SPACE_ALL, OCIO.COLORSPACE_ALL)
IDS = sorted({space.getInteropID() for space in SPACES} - {"", "data"})
COLOUR = np.float32([170, 118, 79]) / 255
LIGHT = ((COLOUR + 0.055) / 1.055) ** 2.4
XYZ = np.float32(primaries.to_xyz(primaries.SRGB) @ LIGHT)
STALE = {"chromaticities": struct.pack("<8f", *primaries.BT2020)}
ACES = {"exr/acesImageContainerFlag": b"int\0\1\0\0\0"}


def named(name):
    return {"exr/colorInteropID": b"string\0" + name.encode()}


def flat(colour):
    return np.tile(np.float32(colour), (16, 16, 1))


def exr(tags, colour=COLOUR):
    return Picture([Part(split_channels(flat(colour)), metadata=dict(tags))], "exr")


def light(picture, layer=None):
    return choose_scene(picture, layer).all_linear()[8, 8]


def shown(picture, **options):
    data = hdrcodec.encode(picture, quality=98, effort=1, **options)
    return np.asarray(Image.open(io.BytesIO(data)))[8, 8].astype(int)


def by_ocio(*transform):
    return np.array(STUDIO.getProcessor(*transform).getDefaultCPUProcessor().applyRGB(COLOUR.tolist()))


def converted(picture, format):
    notes = hdrcodec.write(file := io.BytesIO(), picture, format=format, allow_loss=True)
    return hdrcodec.read(file.getvalue()), notes


@pytest.mark.parametrize("name", [name for name in IDS if not name.startswith("hlg")])
def test_every_id_of_the_studio_config_gives_its_light(name):
    scale = 100 / 203 if name.startswith("pq") else 1  # Its white is 100 cd/m2, and ours that of BT.2408.
    expected = by_ocio(name, "lin_rec709_scene") * scale
    assert light(exr(named(name) | STALE)) == pytest.approx(expected, abs=1e-3 * expected.max())


def test_hlg_and_cinema_have_their_reference_white_at_one():
    assert light(exr(named("hlg_rec2020_display"), [0.75] * 3)) == pytest.approx(1, abs=1e-3)
    white = (np.array([0.95046, 1, 1.08906]) * 48 / 52.37) ** (1 / 2.6)
    assert light(exr(named("g26_xyzd65_display"), white)) == pytest.approx(1, abs=1e-3)


def test_the_flag_comes_before_the_id_and_that_before_other_tags():
    aces = pytest.approx(by_ocio("lin_ap0_scene", "lin_rec709_scene"), abs=1e-3)
    assert light(exr(ACES | named("srgb_rec709_scene") | STALE)) == aces
    unset = {"exr/acesImageContainerFlag": b"int\0" + bytes(4), "cicp": bytes([9, 16, 0, 1])}
    assert light(exr(unset | named("srgb_rec709_scene"))) == pytest.approx(LIGHT, abs=1e-4)
    assert light(exr(named("unknown") | STALE)) == pytest.approx(light(exr(STALE)))


@pytest.mark.parametrize("name", ["srgb_rec709_scene", "srgb_rec709_display", "acme:srgb_rec709_scene"])
def test_the_preview_follows_the_curve(name):
    assert shown(exr(named(name) | STALE), exposure=0) == pytest.approx([170, 118, 79], abs=2)


def test_an_unknown_id_gets_a_note_and_the_chromaticities():
    with pytest.warns(HdrCodecWarning, match="'acme:log' is not known.*its chromaticities"):
        assert (shown(exr(named("acme:log") | STALE)) == shown(exr(STALE))).all()


def test_an_id_that_needs_opencolorio_says_so(monkeypatch):
    monkeypatch.setattr(ocio, "is_installed", lambda: False)
    monkeypatch.setattr(ocio, "built_in_space", ocio.built_in_space.__wrapped__)
    assert "pip install opencolorio" in choose_scene(exr(named("ocio:acescct_ap1_scene"))).caution


def test_data_is_not_colour_managed():
    data = exr(named("data") | STALE)
    assert light(data) == pytest.approx(COLOUR)
    assert (shown(data, view="default") == shown(data)).all()
    assert shown(data, colorspace="srgb") == pytest.approx([170, 118, 79], abs=2)
    png, _ = converted(data, "png")
    assert png.to_array()[0, 0] / 65535 == pytest.approx(COLOUR, abs=1e-4)
    assert "chromaticities" not in png.parts[0].metadata


@pytest.mark.parametrize("name", ["srgb_rec709_scene", "ocio:acescct_ap1_scene", "pq_rec2020_display"])
def test_a_view_takes_the_ids_space_from_its_config(name):
    display = STUDIO.getDefaultDisplay()
    expected = by_ocio(OCIO.DisplayViewTransform(name, display, STUDIO.getDefaultView(display)))
    assert shown(exr(named(name) | STALE), view="default") == pytest.approx(255 * expected.clip(0, 1), abs=3)


@pytest.mark.parametrize(
    ("picture", "options"),
    [
        (exr(STALE), {}),
        (exr(named("srgb_ap1_scene")), {}),
        (exr({}), {"colorspace": "ACEScct"}),
        (np.tile(np.uint8([170, 118, 79]), (16, 16, 1)), {}),
    ],
)
def test_the_raw_view_shows_the_samples(picture, options):
    assert shown(picture, view="sRGB - Display/Raw", **options) == pytest.approx([170, 118, 79], abs=2)


def two_parts(tags):
    """A file whose second part says nothing of its colours."""
    parts = [Part(split_channels(flat(COLOUR)), name) for name in ("beauty", "diffuse")]
    picture = converted(Picture(parts), "exr")[0]
    picture.parts[0].metadata |= tags
    return picture


def test_the_first_part_speaks_for_the_others():
    assert light(two_parts(named("srgb_rec709_scene")), "diffuse") == pytest.approx(LIGHT, abs=1e-4)


@pytest.mark.parametrize("format", ["tif", "png", "hdr"])
@pytest.mark.parametrize("tags", [named("lin_p3d65_scene"), ACES, named("ocio:lin_awg4_scene")])
def test_a_conversion_leaves_stale_chromaticities_behind(format, tags):
    source = exr(tags | STALE, [0.5, 0.4, 0.3])
    result, _ = converted(source, format)
    assert light(result) == pytest.approx(light(source), abs=6e-3)
    assert result.parts[0].metadata.get("chromaticities") != STALE["chromaticities"]


def test_stale_chromaticities_do_not_spread_to_other_parts(tmp_path):
    parts = [exr(named("lin_ap1_scene") | STALE).parts[0], exr(named("lin_ap1_scene")).parts[0]]
    hdrcodec.write(path := tmp_path / "a.exr", Picture(parts))
    for part in OpenEXR.File(str(path)).parts:
        assert part.header["chromaticities"] == pytest.approx(primaries.ACES_AP1)


@pytest.mark.parametrize("suffix", ["exr", "tif", "png", "pfm"])
@pytest.mark.parametrize("tags", [named("srgb_p3d65_display"), named("lin_rec709_scene"), ACES])
def test_a_filter_keeps_the_light(tmp_path, monkeypatch, capsys, tags, suffix):
    monkeypatch.chdir(tmp_path)
    hdrcodec.write("a.exr", source := exr(tags | STALE, [0.5, 0.4, 0.3]))
    assert in_process(capsys, f"denoise a.exr b.{suffix}")[0] == 0
    assert light(hdrcodec.read(f"b.{suffix}")) == pytest.approx(light(source), abs=6e-3)


def test_a_filter_that_converts_leaves_no_id_or_flag(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    hdrcodec.write("a.exr", exr(ACES | named("lin_ap0_scene")))
    hdrcodec.write("b.exr", exr(named("ocio:acescct_ap1_scene")))
    hdrcodec.write("c.exr", two_parts(named("ocio:acescct_ap1_scene")))
    for line in (
        "merge a2.exr a.exr a.exr --ev 0,1",
        "denoise b.exr b2.exr",
        "denoise c.exr c2.exr --layer diffuse",
    ):
        assert in_process(capsys, line)[0] == 0
    for name in ("a2.exr", "b2.exr"):
        assert not OpenEXR.File(name).header().keys() & {"colorInteropID", "acesImageContainerFlag"}
    expected = pytest.approx(by_ocio("ACEScct", "lin_rec709_scene"), rel=0.01, abs=0.01)
    assert light(hdrcodec.read("b2.exr")) == expected
    assert light(hdrcodec.read("c2.exr"), "diffuse") == expected


def xyze(lines=b""):
    """Equal-energy white of 89.5, which in cd/m2 is RGBE's 0.5."""
    header = b"#?RADIANCE\n%bFORMAT=32-bit_rle_xyze\n\n-Y 16 +X 16\n" % lines
    return hdrcodec.read(header + bytes([179, 179, 179, 135]) * 256)


@pytest.mark.parametrize(
    ("lines", "expected"),
    [(b"", 0.5), (b"EXPOSURE=2\nEXPOSURE= .5\n\tEXPOSURE=3\n", 0.5), (b"EXPOSURE=5.586592e-03\n", 89.5)],
)
def test_xyze_is_in_candelas_unless_exposed(lines, expected):
    assert light(xyze(lines)) == pytest.approx(expected, rel=1e-4)
    assert xyze(lines).to_array()[0, 0].tolist() == [89.5] * 3


@pytest.mark.parametrize("format", ["exr", "hdr", "png", "pfm", "bmp"])
def test_xyze_keeps_its_light_in_conversions_and_filters(tmp_path, monkeypatch, capsys, format):
    result, _ = converted(xyze(), format)
    assert light(result) == pytest.approx(0.5, abs=5e-3)
    if format == "exr":
        assert (result.to_array() == 89.5).all()
    monkeypatch.chdir(tmp_path)
    hdrcodec.write("a.hdr", xyze())
    assert in_process(capsys, f"denoise a.hdr b.{format}")[0] == 0
    assert light(hdrcodec.read(f"b.{format}")) == pytest.approx(0.5, abs=5e-3)


def test_other_xyz_is_not_dimmed_in_radiance():
    result, _ = converted(exr(named("lin_ciexyzd65_scene"), [0.5] * 3), "hdr")
    assert light(result) == pytest.approx(0.5, abs=1e-4)


def test_xyz_becomes_rgb_only_when_loss_is_allowed():
    with pytest.raises(OptionError, match="turning XYZ into RGB"):
        hdrcodec.write(io.BytesIO(), exr(named("lin_ciexyzd65_scene")), format="pfm")


@pytest.mark.parametrize("suffix", ["png", "bmp", "pfm", "exr", "tif"])
def test_logluv_is_not_written_as_rgb(tmp_path, monkeypatch, capsys, suffix):
    monkeypatch.chdir(tmp_path)
    u, v = np.array([4, 9]) * XYZ[:2] / (XYZ @ [1, 15, 3])
    word = int(256 * (np.log2(XYZ[1]) + 64)) << 16 | int(410 * u) << 8 | int(410 * v)
    rows = (
        b"".join(bytes([126 + 16, byte]) for byte in word.to_bytes(4)) * 16
    )  # A run for each byte of a row.
    with tifffile.TiffWriter("a.tif") as writer:
        writer.write(iter([rows]), shape=(16, 16, 3), dtype="i2", photometric="rgb", compression="zlib")
    with tifffile.TiffFile("a.tif", mode="r+b") as tiff:
        tiff.pages[0].tags["Compression"].overwrite(34676)
        tiff.pages[0].tags["PhotometricInterpretation"].overwrite(32845)
    assert in_process(capsys, "encode a.tif a.jpg")[0] == 0
    assert in_process(capsys, f"decode a.jpg b.{suffix} --allow-loss")[0] == 0
    if suffix == "png":
        assert np.asarray(Image.open("b.png"))[8, 8] == pytest.approx([170, 118, 79], abs=3)
    if suffix == "tif":
        assert (tmp_path / "b.tif").read_bytes() == (tmp_path / "a.tif").read_bytes()
    else:
        assert light(hdrcodec.read(f"b.{suffix}")) == pytest.approx(LIGHT, abs=0.012)


def test_xyz_channels_get_their_primaries_in_tiff():
    source = Picture([Part(dict(zip("XYZ", np.moveaxis(flat(XYZ), 2, 0), strict=True)))], "tif")
    result, _ = converted(source, "tif")
    assert (result.to_array() == XYZ).all()
    assert light(result) == pytest.approx(LIGHT, abs=2e-3)
