"""The fixed curve, named colour spaces, PNG gamma and OpenColorIO views."""

import io
import struct
import sys

import numpy as np
import PIL.Image
import PIL.PngImagePlugin
import pytest

import hdrcodec
from hdrcodec._base import ultra_hdr
from hdrcodec._colour import primaries, transfer

ORANGE = np.array([0.4, 0.2, 0.05])
ORANGE_LEVELS = [170, 124, 63]
CONFIG = """\
ocio_profile_version: 1
roles: {default: work, scene_linear: work}
displays:
  Desk/Left:
    - !<View> {name: Root, colorspace: root}
colorspaces:
  - !<ColorSpace> {name: work}
  - !<ColorSpace> {name: root, to_reference: !<ExponentTransform> {value: [2, 2, 2, 1]}}
"""


def flat(colour, dtype=np.float32):
    return np.full((16, 16, 3), colour, dtype)


def pixels(data):
    return np.asarray(PIL.Image.open(io.BytesIO(data))).astype(int)


def shown(image, **options):
    data = hdrcodec.encode(image, quality=100, **options)
    assert hdrcodec.decode(data).tobytes() == image.tobytes()
    return pixels(data)


def scene():
    return np.exp2(np.add.outer(np.linspace(-6, 3, 48), np.linspace(0, 2, 64)))[..., None] * ORANGE * 2


@pytest.mark.parametrize(
    ("light", "level"), [(0, 0), (0.045, 60), (0.18, 118), (1, 235), (4, 252), (np.inf, 255)]
)
@pytest.mark.parametrize("surround", [0.001, 100])
def test_the_fixed_curve_depends_on_nothing_in_the_picture(light, level, surround):
    image = np.full((64, 64), surround, np.float32)
    image[:8, :8] = light
    assert shown(image, exposure=0)[4, 4] == level


@pytest.mark.parametrize("nbc", [True, False])
def test_a_stop_doubles_the_light(nbc):
    image = scene().astype(np.float32)
    assert np.array_equal(shown(image, exposure=1, nbc=nbc), shown(2 * image, exposure=0))


def test_a_display_referred_picture_keeps_its_look_and_its_white():
    ramp = np.repeat(np.arange(256, dtype=np.uint8), 8)[None].repeat(8, axis=0)
    assert np.array_equal(shown(ramp, exposure=0), shown(ramp))
    darker, brighter = (shown(ramp, exposure=stops)[0, ::8] for stops in (-1, 1))
    assert (darker[255], brighter[118], brighter[255]) == (188, 162, 255)
    assert brighter[230] < 252


def test_a_dim_16_bit_frame_is_not_taken_for_counts():
    assert shown(flat(40 * 257, np.uint16), exposure=0)[0, 0, 0] == 40


def test_a_gain_map_leaves_the_mid_tones_alone_and_keeps_its_headroom(monkeypatch):
    maps, attach = [], ultra_hdr.attach
    monkeypatch.setattr(ultra_hdr, "attach", lambda base, found: maps.append(found) or attach(base, found))
    for surround in 0.002, 1, 30:
        image = np.full((64, 64, 3), surround, np.float32)
        image[:16, :16], image[:16, 16:32] = 0.09, 2
        base = shown(image, exposure=1, gain_map=True)[8, [8, 24], 1]
        least, most = maps[-1].least, maps[-1].most
        stops = least + (most - least) * pixels(maps[-1].jpeg)[8, [8, 24]] / 255
        assert transfer.srgb(base / 255) * 2**stops == pytest.approx([0.18, 4], rel=0.04)
    assert len({found.headroom for found in maps}) == 1


@pytest.mark.parametrize(
    ("name", "samples"),  # Linear sRGB 0.4, 0.2, 0.05, as OpenColorIO's ACES config converts it.
    [
        ("linear-rec709", ORANGE),
        ("srgb", [0.6652, 0.4845, 0.2478]),
        ("linear-p3", [0.3645, 0.2066, 0.0668]),
        ("linear-rec2020", [0.3190, 0.2121, 0.0689]),
        ("ACEScg", [0.3155, 0.2120, 0.0737]),
        ("aces2065-1", [0.2613, 0.2034, 0.0729]),
    ],
)
@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.uint16])
def test_a_named_space_overrides_the_tags(name, samples, dtype):
    picture = hdrcodec.Picture.from_array(
        flat(np.multiply(samples, 65535 if dtype is np.uint16 else 1), dtype)
    )
    picture.parts[0].metadata["chromaticities"] = struct.pack("<8f", *primaries.ADOBE_RGB)
    data = hdrcodec.encode(picture, quality=100, exposure=0, colorspace=name)
    assert pixels(data)[0, 0] == pytest.approx(ORANGE_LEVELS, abs=2)
    assert hdrcodec.decode_picture(data).parts[0].metadata == picture.parts[0].metadata
    assert hdrcodec.info(data)["options"] == {"exposure": "0", "colorspace": name.lower()}


@pytest.mark.parametrize(("name", "white"), [("pq", 0.5807), ("hlg", 0.75)])
def test_the_reference_white_of_hdr_video_is_light_1(name, white):
    for image in flat(white), flat(white * 65535, np.uint16):
        assert shown(image, exposure=0, colorspace=name)[0, 0] == pytest.approx([235] * 3, abs=1)


def test_a_curve_applies_to_radiance_pixels_and_not_their_mantissas():
    picture = hdrcodec.read(
        b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 2 +X 2\n" + bytes([128, 128, 128, 127]) * 4
    )
    assert pixels(hdrcodec.encode(picture, colorspace="srgb"))[0, 0] == pytest.approx([64] * 3, abs=1)


P3_CHUNK = struct.pack(">8I", *(round(1e5 * v) for v in (*primaries.D65, *primaries.DISPLAY_P3[:6])))


@pytest.mark.parametrize(
    ("chunks", "levels", "expected"),
    [
        ({b"gAMA": (100_000).to_bytes(4)}, [64] * 3, [137] * 3),
        ({b"gAMA": (45_455).to_bytes(4)}, [16] * 3, [16] * 3),
        ({b"gAMA": bytes(4)}, [64] * 3, [64] * 3),
        ({b"gAMA": (100_000).to_bytes(4), b"cHRM": P3_CHUNK}, [93, 53, 17], ORANGE_LEVELS),
        ({b"gAMA": (100_000).to_bytes(4), b"cHRM": P3_CHUNK, b"sRGB": b"\0"}, [93, 53, 17], [93, 53, 17]),
    ],
)
def test_a_png_is_shown_by_its_gamma_and_primaries(chunks, levels, expected):
    file, tags = io.BytesIO(), PIL.PngImagePlugin.PngInfo()
    for chunk in chunks.items():
        tags.add(*chunk)
    PIL.Image.fromarray(flat(levels, np.uint8)).save(file, "PNG", pnginfo=tags)
    assert pixels(hdrcodec.encode_file(file.getvalue(), quality=100))[0, 0] == pytest.approx(expected, abs=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exposure": np.nan}, "exposure must be a number"),
        ({"exposure": 0, "hill_b": 2}, "--exposure and --hill-b"),
        ({"exposure": 0, "tonemap": "local"}, "--exposure and --tonemap local"),
        ({"view": "default", "base": flat(0, np.uint8)}, "--view and --base"),
        ({"colorspace": "acescct"}, "no colour space 'acescct'; choose srgb"),
        ({"colorspace": 3}, "must be a name"),
        ({"view": "default"}, "pip install opencolorio"),
    ],
)
def test_what_makes_no_sense_is_refused(options, message, monkeypatch):
    monkeypatch.setitem(sys.modules, "PyOpenColorIO", None)
    with pytest.raises(hdrcodec.OptionError, match=message):
        hdrcodec.encode(flat(1), **options)


@pytest.mark.parametrize(
    ("name", "source", "stops"),
    [(None, "lin_rec709_srgb", 0), ("acescg", "ACEScg", 1), ("ACEScct", "ACEScct", 0)],
)
def test_a_view_matches_opencolorio(name, source, stops, monkeypatch):
    ocio = pytest.importorskip("PyOpenColorIO")
    monkeypatch.delenv("OCIO", raising=False)
    config = ocio.Config.CreateFromFile("ocio://studio-config-latest")
    display = config.getDefaultDisplay()
    view = config.getDefaultView(display)
    colours = np.random.default_rng(0).uniform(0.1, 0.7, (6, 6, 3)).astype(np.float32)
    expected = colours * np.float32(2**stops)
    config.getProcessor(ocio.DisplayViewTransform(source, display, view)).getDefaultCPUProcessor().applyRGB(
        expected
    )
    image = colours.repeat(32, axis=0).repeat(32, axis=1)
    found = shown(image, view=f"{display}/{view}", colorspace=name, exposure=stops, nbc=False)
    assert np.abs(found[16::32, 16::32] - 255 * expected.clip(0, 1)).max() < 2.5


def test_the_config_comes_from_the_argument_or_the_environment(tmp_path, monkeypatch):
    pytest.importorskip("PyOpenColorIO")
    path = tmp_path / "show.ocio"
    path.write_text(CONFIG)
    monkeypatch.setenv("OCIO", str(tmp_path / "missing.ocio"))
    with pytest.raises(hdrcodec.OptionError, match=r"missing\.ocio cannot be used"):
        hdrcodec.encode(flat(1), view="default")
    facts = hdrcodec.info(hdrcodec.encode(flat(1), ocio=path))
    assert facts["options"] == {"view": "Desk/Left/Root", "ocio": "show.ocio"}
    monkeypatch.setenv("OCIO", str(path))
    assert shown(flat(0.16), view="desk/left/root")[0, 0, 0] == 102
    assert shown(flat(0.2)[..., 0], view="Root", colorspace="root", exposure=2)[0, 0] == 102
    assert [shown(flat(value), view="Root")[0, 0, 0] for value in (np.nan, -1, np.inf)] == [0, 0, 255]
    with pytest.raises(hdrcodec.OptionError, match=r"no view 'Film'.* has the views 'Root'"):
        hdrcodec.encode(flat(1), view="Film")
