"""A colour space reaches another format, as judged by Little CMS, ExifTool, OpenImageIO and OpenEXR."""

import io
import json
import struct

import imagecodecs
import numpy as np
import OpenEXR
import pytest
from formats.format_checks import assert_same_bits, noise, tool, written
from PIL import Image, ImageCms

from hdrcodec import _formats
from hdrcodec._colour import choose_scene
from hdrcodec._colour.primaries import ACES_AP0, ACES_AP1, BT2020, DISPLAY_P3, SRGB
from hdrcodec._formats import catalog
from hdrcodec._formats.convert import convert as fit
from hdrcodec._model.picture import Part, Picture, split_channels

LIGHT = np.random.default_rng(0).uniform(0.05, 0.95, (6, 9, 3)).astype("f4")
BYTES = noise((6, 9, 3), "u1")
WORDS = noise((6, 9, 3), "u2")
ODD = (0.66, 0.31, 0.25, 0.65, 0.14, 0.07, 0.33, 0.34)


def points(values):
    return {"chromaticities": struct.pack("<8f", *values)}


def named(name):
    return {"exr/colorInteropID": b"string\0" + name.encode()}


def profile(values, gamma):
    corners = [number for index in (0, 2, 4) for number in (*values[index : index + 2], 1.0)]
    return {
        "icc": imagecodecs.cms_profile("rgb", whitepoint=(*values[6:], 1.0), primaries=corners, gamma=gamma)
    }


def part(image, tags=None, name=""):
    return Part(split_channels(image), name, metadata=dict(tags or {}))


def source(image, format, tags):
    return Picture([part(image, tags)], format)


def convert(picture, format, **options):
    notes = _formats.write(file := io.BytesIO(), picture, format=format, **options)
    return _formats.read(file.getvalue()), notes


def light(picture):
    return choose_scene(picture).all_linear()


def by_profile(picture):
    """The light that Little CMS finds with the ICC profile alone."""
    own = picture.parts[0]
    image = picture.to_array()
    signal = image / np.float32(np.iinfo(image.dtype).max) if image.dtype.kind == "u" else image
    spaces = {"colorspace": "rgb", "outcolorspace": "rgb", "intent": 1}
    return imagecodecs.cms_transform(signal, own.metadata["icc"], profile(SRGB, 1.0)["icc"], **spaces)


def opened(tmp_path, picture):
    """The headers that OpenEXR finds, and the notes."""
    notes = _formats.write(path := tmp_path / "parts.exr", picture)
    headers = [each.header for each in OpenEXR.File(str(path)).parts]
    assert len(headers) == len(picture.parts)
    return headers, notes


@pytest.mark.parametrize(
    "picture",
    [
        source(LIGHT, "exr", points(BT2020)),
        source(LIGHT, "exr", points(ODD)),
        source(LIGHT, "exr", points(ACES_AP0)),
        source(LIGHT, "exr", named("lin_ap1_scene")),
        source(WORDS, "png", points(DISPLAY_P3)),
        source(WORDS, "png", {"cicp": bytes([12, 13, 0, 1])}),
        source(WORDS.clip(0, 235 << 8), "png", {"cicp": bytes([9, 4, 0, 0])}),
        source(BYTES, "png", {"png/sRGB": b"\0"}),
    ],
)
def test_tiff_gets_a_profile_for_the_same_light(picture):
    result, notes = convert(picture, "tif")
    assert notes == []
    assert_same_bits(result.to_array(), picture.to_array())
    assert np.allclose(by_profile(result), light(picture), atol=3e-3)


@pytest.mark.parametrize("format", ["png", "tif", "jpg"])
def test_a_gamma_becomes_a_profile_that_pillow_applies(format):
    grey = np.full((8, 8, 3), 64, "u1")
    picture = source(grey, "bmp", {"png/gAMA": (100_000).to_bytes(4)})
    image = Image.open(io.BytesIO(written(picture, format, allow_loss=True)))
    if format == "png":  # Its own chunk says it.
        assert image.info == {"gamma": 1}
    else:
        shown = ImageCms.profileToProfile(
            image, io.BytesIO(image.info["icc_profile"]), ImageCms.createProfile("sRGB")
        )
        assert shown.getpixel((0, 0)) == (137, 137, 137)


@pytest.mark.parametrize("tags", [points(BT2020), named("lin_rec2020_scene")])
def test_floats_rounded_for_png_are_tagged_with_the_curve_they_took(tmp_path, tags):
    picture = source(LIGHT, "exr", tags)
    _formats.write(path := tmp_path / "a.png", picture, allow_loss=True)
    assert np.allclose(by_profile(_formats.read(path)), light(picture), atol=3e-3)
    (found,) = json.loads(tool("exiftool", "-j", "-n", "-validate", "-warning", "-all", path))
    assert "Warning" not in found
    assert (found["ColorPrimaries"], found["TransferCharacteristics"], found["RedX"]) == (9, 13, 0.708)


def test_floats_with_a_curve_do_not_take_a_second():
    result, _ = convert(source(LIGHT, "exr", named("srgb_p3d65_display")), "png", allow_loss=True)
    assert np.allclose(result.to_array() / 65535, LIGHT, atol=1e-4)
    assert result.parts[0].metadata["cicp"] == bytes([12, 13, 0, 1])


@pytest.mark.parametrize("curve", [16, 18])
def test_pq_and_hlg_reach_tiff(curve):
    picture = source(WORDS, "png", {"cicp": bytes([9, curve, 0, 1])})
    result, notes = convert(picture, "tif")
    assert notes == []
    assert_same_bits(light(result), light(picture))
    peak = light(source(np.full((1, 1, 3), 65535, "u2"), "png", picture.parts[0].metadata)).mean()
    assert np.allclose(by_profile(result), light(picture) / peak, atol=3e-3)


def test_grey_gets_a_grey_profile():
    result, _ = convert(source(LIGHT[..., 0], "exr", named("lin_ap1_scene")), "tif")
    assert result.parts[0].metadata["icc"][16:20] == b"GRAY"
    assert np.allclose(light(result), LIGHT[..., :1])


@pytest.mark.parametrize("format", ["exr", "hdr"])
@pytest.mark.parametrize("values", [SRGB, BT2020, ACES_AP1, ODD])
@pytest.mark.parametrize("gamma", [1.0, 2.2])
def test_a_matrix_profile_gives_its_primaries(format, values, gamma):
    result, notes = convert(source(LIGHT, "tif", profile(values, gamma)), format, allow_loss=True)
    metadata = result.parts[0].metadata
    assert np.allclose(struct.unpack("<8f", metadata["chromaticities"]), values, atol=3e-4)
    assert any("transfer curve" in note for note in notes) == (gamma != 1)
    assert ("exr/colorInteropID" in metadata) == (format == "exr" and gamma == 1 and values != ODD)


def test_openimageio_finds_the_space_of_a_profile_in_openexr(tmp_path):
    oiio = pytest.importorskip("OpenImageIO")
    assert _formats.write(path := tmp_path / "a.exr", source(LIGHT, "tif", profile(ACES_AP1, 1.0))) == []
    assert oiio.ImageBuf(str(path)).spec()["oiio:ColorSpace"] == "lin_ap1_scene"


@pytest.mark.parametrize(
    ("tags", "format", "note"),
    [
        (named("lin_ap1_scene"), "pfm", "PFM does not carry the colour space 'lin_ap1_scene'"),
        (named("acme:log"), "tif", "TIFF does not carry the colour space 'acme:log'"),
        (points(BT2020), "npy", "NumPy does not carry the chromaticities"),
        ({"cicp": bytes([9, 9, 0, 1])}, "tif", "TIFF does not carry the cICP colour description"),
        (
            {"cicp": bytes([2, 8, 0, 1])},
            "exr",
            "OpenEXR readers ignore the cICP colour description, and no primaries can stand for it",
        ),
    ],
)
def test_what_cannot_be_said_takes_one_line(tags, format, note):
    assert convert(source(LIGHT, "", tags), format)[1] == [note]


@pytest.mark.parametrize(
    ("picture", "format"),
    [
        (source(LIGHT, "exr", profile(BT2020, 1.0)), "exr"),
        (source(LIGHT, "tif", points(BT2020)), "tif"),
        (source(WORDS, "png", points(BT2020)), "png"),
        (source(LIGHT, "exr", {}), "tif"),
    ],
)
def test_its_own_format_or_no_tags_gain_nothing(picture, format):
    result, notes = convert(picture, format)
    assert {key for key in result.parts[0].metadata if "/" not in key} == set(picture.parts[0].metadata)
    assert notes == []


def test_a_fitted_picture_is_not_translated_again():
    picture = source(WORDS, "png", {"png/gAMA": (45455).to_bytes(4)})
    fitted, notes = fit(picture, catalog.FORMATS["exr"], allow_loss=False)
    assert any("transfer curve" in note for note in notes)
    assert written(fitted, "exr") == written(picture, "exr")


def test_later_parts_take_the_first_ones_space_to_their_pages():
    parts = _formats.read(written(Picture([part(LIGHT, points(BT2020)) for _ in range(2)]), "exr")).parts
    for key in ("chromaticities", "exr/colorInteropID"):
        del parts[1].metadata[key]
    first, second = convert(Picture(parts, "exr"), "tif")[0].parts
    assert first.metadata["icc"] == second.metadata["icc"]


@pytest.mark.parametrize(
    "tags",
    [
        ({}, points(BT2020)),
        (points(BT2020), {}),
        (points(BT2020), points(DISPLAY_P3)),
        (named("lin_ap1_scene"), {}),
        (named("lin_ap1_scene"), points(BT2020)),
        (named("srgb_rec709_scene"), named("lin_rec709_scene")),
        (profile(BT2020, 1.0), profile(SRGB, 1.0)),
    ],
)
def test_parts_in_different_spaces_give_the_file_none(tmp_path, tags):
    headers, notes = opened(tmp_path, Picture([part(LIGHT, own) for own in tags], "tif"))
    assert len(notes) == 1
    assert "declares none" in notes[0]
    for header, own in zip(headers, tags, strict=True):
        assert not header.keys() & {"chromaticities", "colorInteropID"}
        assert bool(header.keys() & {"originalChromaticities", "originalColorInteropID"}) == bool(own)
    tool("exrheader", tmp_path / "parts.exr")


def test_grey_and_data_parts_go_with_any_space(tmp_path):
    parts = [part(LIGHT[..., 0]), part(LIGHT, points(BT2020)), part(LIGHT, name="normal")]
    headers, notes = opened(tmp_path, Picture(parts))
    assert notes == []
    assert np.allclose(headers[0]["chromaticities"], BT2020)
    assert [header["colorInteropID"] for header in headers] == ["lin_rec2020_scene"] * 2 + ["data"]


def test_the_display_window_encloses_every_page(tmp_path):
    headers, notes = opened(tmp_path, Picture([part(LIGHT[:2]), part(LIGHT[:, :3])]))
    assert notes == []
    assert [header["displayWindow"][1].tolist() for header in headers] == [[8, 5]] * 2


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("pixelAspectRatio", [b"float\0" + struct.pack("<f", ratio) for ratio in (1, 2)]),
        ("timeCode", [b"timecode\0" + struct.pack("<2I", frame, 0) for frame in (1, 2)]),
        ("displayWindow", [b"box2i\0" + struct.pack("<4i", 0, 0, side, side) for side in (20, 10)]),
    ],
)
def test_a_value_that_gives_way_is_kept_and_noted(tmp_path, name, values):
    window = {"exr/dataWindow": b"box2i\0" + struct.pack("<4i", 0, 0, 8, 5)}
    _, (note,) = opened(tmp_path, Picture([part(LIGHT, window | {f"exr/{name}": value}) for value in values]))
    second = _formats.read(tmp_path / "parts.exr").parts[1].metadata
    assert [second[f"exr/{name}"], second[f"exr/{note.split()[-1]}"]] == values


def test_a_repeated_name_does_not_take_another_parts(tmp_path):
    headers, (note,) = opened(tmp_path, Picture([part(LIGHT, name=name) for name in ("", "part0", "a", "a")]))
    assert [header["name"] for header in headers] == ["part0.0", "part0", "a", "a.3"]
    assert "'a.3'" in note


def test_parts_of_two_files_are_reconciled_and_a_faulty_source_is_reported(tmp_path):
    one, other = (
        convert(Picture([part(LIGHT, points(values), name) for name in "ab"]), "exr")[0].parts
        for values in (BT2020, DISPLAY_P3)
    )
    assert "declares none" in opened(tmp_path, Picture([one[0], other[1]]))[1][0]
    result, notes = convert(faulty := Picture([one[0], other[1]], "exr"), "exr")
    assert _formats.differences(result, faulty) == []
    assert notes == ["OpenEXR readers will refuse the file, as its parts differ in chromaticities"]
