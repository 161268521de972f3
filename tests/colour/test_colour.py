import io
import struct

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageCms

from hdrcodec._base.rendering import render
from hdrcodec._colour import choose_scene, icc, primaries
from hdrcodec._formats import read
from hdrcodec._model.picture import Part, Picture, rgbe_to_float

# ITU-R BT.2407, section 2.2.
BT2020_TO_709 = np.array([[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]])
COLOURS = np.random.default_rng(0).integers(0, 256, (32, 32, 3), np.uint8)


def tagged(image, **metadata):
    picture = Picture.from_array(image)
    picture.parts[0].metadata.update(metadata)
    return picture


def light(picture):
    return choose_scene(picture).linear(slice(None))


def preview(picture):
    return render(choose_scene(picture))


def pack(chromaticities):
    return struct.pack("<8f", *chromaticities)


def profile(chromaticities, gamma):
    corners = np.insert(np.reshape(chromaticities, (4, 2)), 2, 1, axis=1)
    return imagecodecs.cms_profile(
        "rgb", whitepoint=tuple(corners[3]), primaries=tuple(corners[:3].ravel()), gamma=gamma
    )


def little_cms(image, source):
    profiles = ImageCms.ImageCmsProfile(io.BytesIO(source)), ImageCms.createProfile("sRGB")
    options = {"renderingIntent": 1, "outputMode": "RGB", "flags": ImageCms.Flags.NOOPTIMIZE}
    return np.asarray(ImageCms.profileToProfile(Image.fromarray(image), *profiles, **options)).astype(int)


@pytest.mark.parametrize(
    "metadata",
    [
        {"chromaticities": pack(primaries.BT2020)},
        {"cicp": bytes([9, 8, 0, 1])},
        {"icc": profile(primaries.BT2020, 1.0)},
        {"exr/colorInteropID": b"string\0lin_rec2020_scene"},
    ],
    ids=lambda metadata: next(iter(metadata)),
)
def test_wide_primaries_are_converted(metadata):
    image = 4 * np.eye(3, dtype=np.float32)[None]
    np.testing.assert_allclose(light(tagged(image, **metadata))[0].T, 4 * BT2020_TO_709, atol=4e-3)


def test_white_is_adapted():
    white = np.ones((1, 1, 3), np.float16)
    np.testing.assert_allclose(light(tagged(white, chromaticities=pack(primaries.ACES_AP0))), 1, atol=1e-5)
    warm = light(tagged(white, **{"exr/adoptedNeutral": b"v2f\0" + struct.pack("<2f", 0.28, 0.29)}))
    assert warm[0, 0, 0] > 1 > warm[0, 0, 2]


def test_xyz_is_colorimetric_except_in_radiance():
    metadata = {"chromaticities": pack(primaries.XYZ)}
    np.testing.assert_allclose(light(tagged(np.array([[[0.9505, 1, 1.089]]]), **metadata)), 1, atol=1e-3)
    planes = {name: np.full((1, 1), 128, np.uint8) for name in "RGBE"}
    np.testing.assert_allclose(
        light(Picture([Part(planes, rgbe=True, metadata=metadata)])), 0.5 / 179, rtol=1e-5
    )


@pytest.mark.parametrize(
    "metadata",
    [
        {"chromaticities": pack(primaries.SRGB)},
        {"chromaticities": bytes(32)},
        {"chromaticities": pack([np.nan] * 8)},
        {"chromaticities": pack([0.3] * 8)},
        {"chromaticities": b"short"},
        {"exr/adoptedNeutral": b"v2f\0" + bytes(8)},
        {"cicp": b"\1"},
        {"cicp": bytes([2, 2, 0, 1])},
        {"icc": b"junk"},
        {"icc": profile(primaries.BT2020, 2.2)[:200]},
        {"icc": imagecodecs.cms_profile("gray", gamma=1.0)},
        {"icc": imagecodecs.cms_profile("srgb")},
    ],
)
def test_srgb_and_senseless_tags_change_nothing(metadata, capfd):
    np.testing.assert_array_equal(preview(tagged(COLOURS, **metadata)).pixels, COLOURS)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("additive", [True, False])
@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(257)])
def test_profiles_match_little_cms(scale, additive, monkeypatch):
    if not additive:
        monkeypatch.setattr(icc, "_is_additive", lambda *_: False)
    source = profile(primaries.ADOBE_RGB, 2.2)
    picture = tagged(COLOURS * scale, icc=source)
    assert (choose_scene(picture).encoding.mixer is None) == additive
    result = preview(picture)
    assert result.curve is None
    assert np.abs(result.pixels - little_cms(COLOURS, source)).max() <= 1


@pytest.mark.filterwarnings("error")
def test_damaged_profiles_render_quietly(capfd):
    random = np.random.default_rng(0)
    source = np.frombuffer(profile(primaries.ADOBE_RGB, 2.2), np.uint8)
    for _ in range(300):
        damaged = source.copy()
        damaged[random.integers(len(source), size=4)] = random.integers(256, size=4)
        assert np.isfinite(preview(tagged(COLOURS, icc=damaged.tobytes())).inverse).all()
    assert capfd.readouterr() == ("", "")


def test_grey_profile():
    source = imagecodecs.cms_profile("gray", gamma=1.8)
    grey = np.ascontiguousarray(COLOURS[..., 0])
    assert np.abs(preview(tagged(grey, icc=source)).pixels - little_cms(grey, source)[..., 1]).max() <= 1


@pytest.mark.parametrize(
    ("cicp", "signal", "expected"),
    [
        ((9, 16, 0, 1), 0.5806, 1),
        ((9, 16, 0, 1), 1, 10_000 / 203),
        ((9, 18, 0, 1), 0.75, 1),
        ((9, 18, 0, 0), (16 + 0.75 * 219) / 256, 1),
    ],
)
def test_pq_and_hlg_put_reference_white_at_one(cicp, signal, expected):
    picture = tagged(np.full((1, 1, 3), round(signal * 65535), np.uint16), cicp=bytes(cicp))
    assert not choose_scene(picture).display_referred
    np.testing.assert_allclose(light(picture), expected, rtol=2e-3)


def test_cicp_inside_a_profile():
    table = struct.pack(">I4sII", 1, b"cicp", 144, 12)
    picture = tagged(COLOURS, icc=bytes(128) + table + b"cicp" + bytes([0, 0, 0, 0, 9, 16, 0, 1]))
    np.testing.assert_array_equal(light(picture), light(tagged(COLOURS, cicp=bytes([9, 16, 0, 1]))))


def test_subsampled_chroma_is_interpolated():
    y, x = np.mgrid[:7, :9]
    luminance = 1 + np.random.default_rng(1).random((7, 9))
    red, blue = luminance * (1 + 0.05 * x), luminance * (1 - 0.05 * y)
    green = (luminance - 0.2126 * red - 0.0722 * blue) / 0.7152
    planes = {"Y": luminance, "RY": (red / luminance - 1)[::2, ::2], "BY": (blue / luminance - 1)[::2, ::2]}
    scene = choose_scene(Picture([Part(planes)]))
    np.testing.assert_allclose(scene.linear(slice(3, 7)), np.dstack([red, green, blue])[3:], rtol=1e-3)


def test_rgbe_light():
    planes = np.random.default_rng(2).integers(0, 256, (4, 20, 20), np.uint8)
    picture = Picture([Part(dict(zip("RGBE", planes, strict=True)), rgbe=True)])
    np.testing.assert_array_equal(light(picture), rgbe_to_float(planes))


@pytest.mark.images("unusual/XYZ.exr", "unusual/Rec709_YC.exr")
def test_other_encodings_of_a_photograph_look_the_same(image_path):
    reference = preview(read(image_path.parents[1] / "half" / "Rec709.exr")).pixels
    assert np.abs(preview(read(image_path)).pixels.astype(int) - reference).mean() < 3
