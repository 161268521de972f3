import struct
import tracemalloc

import numpy as np
import pytest

from hdrcodec._base.rendering import render
from hdrcodec._colour import choose_scene, layers, primaries
from hdrcodec._formats import read
from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Part, Picture

pytestmark = pytest.mark.filterwarnings("error")

WIDE = {"chromaticities": struct.pack("<8f", *primaries.BT2020)}


def photograph(height=90, width=300, spread=1.0):
    random = np.random.default_rng(0)
    luminance = 0.2 * np.exp(spread * random.standard_normal((height, width, 1)))
    return (luminance * random.uniform(0.7, 1.3, (height, width, 3))).astype(np.float32)


def preview(image, **options):
    picture = image if isinstance(image, Picture) else Picture.from_array(image)
    return render(choose_scene(picture), **options)


def assert_follows_equation_2(picture):
    result = preview(picture)
    curve = result.curve
    light = np.fmax(choose_scene(picture).linear(slice(None)).astype(float), 1e-300)
    expected = 255 / (1 + (curve.b * curve.mean / light) ** curve.a)
    assert result.pixels.flags.c_contiguous
    assert np.abs(np.atleast_3d(result.pixels) - expected).max() < 0.6


@pytest.mark.parametrize("metadata", [{}, WIDE], ids=["srgb", "matrix"])
@pytest.mark.parametrize("dtype", ["<f2", ">f2", "<f4", ">f4", "<f8", "<u2", ">u2", "<u4"])
@pytest.mark.parametrize(
    "view",
    [np.s_[:], np.s_[::-1, ::-2], np.s_[..., 1], np.s_[:1, :1]],
    ids=["plain", "strided", "grey", "1x1"],
)
def test_every_type_and_layout_follows_the_curve(dtype, view, metadata):
    picture = Picture.from_array((photograph() * 200).astype(dtype)[view])
    picture.parts[0].metadata.update(metadata)
    assert_follows_equation_2(picture)


def test_rgbe_mixed_and_subsampled_planes_follow_the_curve():
    planes = np.random.default_rng(1).integers(120, 140, (4, 9, 300), np.uint8)
    assert_follows_equation_2(Picture([Part(dict(zip("RGBE", planes, strict=True)), rgbe=True)]))
    red, green, blue = np.moveaxis(photograph(), -1, 0)
    assert_follows_equation_2(Picture([Part({"R": red, "G": green.astype("f2"), "B": blue})]))
    assert_follows_equation_2(Picture([Part({"R": red[::2, ::3], "G": green, "B": blue})]))


def test_every_half_value_maps_monotonically():
    values = np.arange(65536, dtype=np.uint16).view(np.float16).reshape(256, 256)
    pixels = preview(values).pixels.ravel().astype(int)
    assert (np.diff(pixels[:0x7C01]) >= 0).all()
    assert (pixels[0], pixels[0x7C00]) == (0, 255)
    assert not pixels[0x7C01:].any()


@pytest.mark.parametrize("metadata", [{}, WIDE, {"cicp": bytes([9, 16, 0, 1])}], ids=["srgb", "matrix", "pq"])
@pytest.mark.parametrize("dtype", ["f2", "f4", "f8"])
def test_random_bits_render_quietly(dtype, metadata):
    image = np.frombuffer(np.random.default_rng(2).bytes(48 * 4096), dtype).reshape(64, -1, 3)
    result = preview(Picture([Part(dict(zip("RGB", image.T, strict=True)), metadata=metadata)]))
    assert np.isfinite(result.inverse).all()
    assert result.pixels.std() > 20


@pytest.mark.parametrize("metadata", [{}, WIDE], ids=["srgb", "matrix"])
@pytest.mark.parametrize(("value", "level"), [(np.nan, 0), (np.inf, 255), (-np.inf, 0), (-5, 0), (1e30, 255)])
def test_bad_pixels_leave_the_rest_alone(value, level, metadata):
    image = photograph()
    picture = Picture.from_array(image)
    picture.parts[0].metadata.update(metadata)
    clean = preview(picture).pixels
    bad = np.random.default_rng(3).random(image.shape[:2]) < 0.003
    image[bad] = value
    pixels = preview(picture).pixels
    assert (pixels[bad] == level).all()
    assert np.abs(pixels.astype(int) - clean)[~bad].max() <= 2


@pytest.mark.parametrize("background", [0, 1e-9, 1e10])
def test_a_small_subject_is_exposed_whatever_the_empty_background(background):
    image = np.full((400, 400, 3), background, np.float32)
    image[:90, :90] = photograph(90, 90)
    assert 95 < np.median(preview(image).pixels[:90, :90]) < 140


@pytest.mark.parametrize(
    ("value", "level"), [(0, 0), (-1, 0), (np.nan, 0), (1e-30, 136), (3, 136), (1e38, 136)]
)
def test_flat_pictures(value, level):
    result = preview(np.full((5, 5, 3), value, np.float32))
    assert (result.pixels == level).all()
    assert (np.diff(result.inverse) > 0).all()


def test_a_night_scene_stays_dark_but_underexposure_is_corrected():
    image = photograph(spread=0.7) / 1000
    assert np.median(preview(image).pixels) > 90
    image[:3] *= 2000
    assert np.median(preview(image).pixels) < 40


def test_given_parameters_are_kept():
    image = photograph()
    fitted = preview(image)
    assert preview(image, hill_a=0.5).curve.a == 0.5
    darker = preview(image, hill_b=4 * fitted.curve.b)
    assert darker.curve.a == fitted.curve.a
    assert darker.pixels.mean() < fitted.pixels.mean() - 40
    again = preview(image, hill_a=fitted.curve.a, hill_b=fitted.curve.b)
    np.testing.assert_array_equal(again.pixels, fitted.pixels)


@pytest.mark.parametrize("a", [0.05, 20])
@pytest.mark.parametrize("b", [1e-9, 1e9, None])
def test_extreme_parameters(a, b):
    assert np.isfinite(preview(photograph(), hill_a=a, hill_b=b).inverse).all()


@pytest.mark.parametrize("name", ["hill_a", "hill_b"])
@pytest.mark.parametrize("value", [0, -1, np.nan, np.inf, 10**400, "1", True, 1j], ids=lambda v: str(v)[:6])
def test_bad_parameters_are_refused(name, value):
    with pytest.raises(OptionError, match="Hill"):
        preview(photograph(2, 2), **{name: value})


@pytest.mark.parametrize(("dtype", "scale"), [("u1", 1), ("<u2", 257), (">u2", 257)])
def test_display_referred_pictures_keep_their_look(dtype, scale):
    levels = np.arange(256).reshape(16, 16)
    image = (levels * scale).astype(dtype)
    result = preview(image)
    assert result.curve is None
    np.testing.assert_array_equal(result.pixels, levels)
    np.testing.assert_allclose(result.inverse, levels.ravel() * scale, atol=0.01)
    assert preview(image, hill_a=1).curve.a == 1


@pytest.mark.parametrize(
    ("dtype", "metadata"), [("f4", {}), ("u4", {}), ("u2", {"cicp": bytes([9, 16, 0, 1])})]
)
def test_inverse_is_in_source_units(dtype, metadata):
    samples = np.linspace(2000, 60000, 3000).astype(dtype)[None]
    result = preview(Picture([Part(dict.fromkeys("RGB", samples), metadata=metadata)]))
    levels = result.pixels[..., 1]
    inner = (levels > 0) & (levels < 255)
    assert (result.inverse[levels[inner] - 1] < samples[inner]).all()
    assert (samples[inner] < result.inverse[levels[inner] + 1]).all()


def test_threads_do_not_change_the_pixels():
    image = photograph(700, 1000)
    np.testing.assert_array_equal(preview(image, threads=3).pixels, preview(image).pixels)


@pytest.mark.parametrize("dtype", ["f2", "f8"])
def test_no_whole_picture_temporaries(dtype):
    image = np.broadcast_to(photograph(1, 4000).astype(dtype), (3000, 4000, 3))
    tracemalloc.start()
    pixels = preview(image).pixels
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < pixels.nbytes + 8e6


@pytest.mark.images("half/*.exr", "radiance/*.hdr", "integer/*")
def test_photographs_use_the_tonal_range(image_path):
    pixels = preview(read(image_path)).pixels
    dark, median, bright = np.percentile(pixels, [2, 50, 99])
    assert bright - dark > 120
    assert 20 < median < 170
    assert (pixels.min(axis=-1) >= 250).mean() < 0.05


@pytest.mark.images("layers/*.exr")
def test_every_layer_of_a_render_can_be_shown(image_path):
    picture = read(image_path)
    assert preview(picture).pixels.std() > 10
    for name in layers(picture):
        scene = choose_scene(picture, name)
        assert render(scene).pixels.shape[:2] == scene.shape
