import io

import numpy as np
import pytest
from formats.format_checks import assert_same_bits, noise, read_with_openimageio, stacked, written

from hdrcodec import _formats
from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Part, Picture, split_channels

HALVES = np.random.default_rng(0).uniform(0, 4, (6, 9, 3)).astype("f2")
ONES = np.ones((6, 9), "f2")


def converted(picture, format, **options):
    picture = picture if isinstance(picture, Picture) else Picture.from_array(picture)
    return _formats.read(written(picture, format, **options))


def rgb(picture):
    return np.stack([picture.parts[0].channels[name] for name in "RGB"], axis=-1)


@pytest.mark.parametrize(
    ("image", "format", "dtype"),
    [
        (HALVES, "pfm", "f4"),
        (HALVES, "tif", "f2"),
        (HALVES.astype("f8"), "exr", "f4"),
        (noise((6, 9, 3), "u2"), "exr", "f4"),
        (noise((6, 9, 3), "u2").astype("u4"), "png", "u2"),
        (noise((6, 9, 3), "u2").astype("f4"), "png", "u2"),
        (noise((6, 9, 3), "u1"), "bmp", "u1"),
    ],
)
def test_exact_conversions_need_no_flag(image, format, dtype):
    assert_same_bits(rgb(converted(image, format)), image.astype(dtype))


@pytest.mark.parametrize("format", ["exr", "pfm", "tif", "npy"])
def test_radiance_goes_to_float_and_back(format):
    pixels = noise((6, 9, 4), "u1")
    pixels[..., 1] |= 128
    pixels[0, :3] = [(0, 0, 0, 0), (128, 1, 0, 1), (255, 255, 255, 255)]
    pixels[..., 3] |= (pixels[..., 3] == 0) & pixels.any(axis=-1)
    picture = Picture([Part(dict(zip("RGBE", np.moveaxis(pixels, -1, 0), strict=True)), rgbe=True)])
    wide = converted(picture, format)
    assert_same_bits(rgb(wide), picture.to_array())
    assert_same_bits(stacked(converted(wide, "hdr").parts[0]), pixels)


@pytest.mark.parametrize(
    ("picture", "format", "lost"),
    [
        (Picture.from_array(HALVES), "hdr", "precision"),
        (Picture.from_array(-ONES), "hdr", "precision"),
        (Picture.from_array(noise((6, 9, 3), "f4")), "hdr", "precision"),
        (Picture.from_array(noise((6, 9, 4), "f2")), "png", "outside 0..1"),
        (Picture.from_array(ONES), "png", "precision"),
        (Picture.from_array(noise((6, 9), "f8")), "exr", "precision"),
        (Picture.from_array(np.uint32([[2**24 + 1]])), "pfm", "precision"),
        (Picture.from_array(np.uint32([[2**32 - 1]])), "pfm", "precision"),
        (Picture.from_array(np.uint16([[200]])), "bmp", "precision"),
        (Picture.from_array(noise((6, 9, 4), "f4")), "pfm", "the channel A"),
        (Picture.from_array(noise((6, 9, 12), "u1")), "png", "and 3 more"),
        (Picture([Part({"Y": ONES}), Part({"Y": ONES})]), "npy", "2 parts"),
        (Picture.from_array(noise((6, 9, 3), "u1")), "jpg", "lossy"),
    ],
)
def test_loss_needs_the_flag_and_is_then_reported(tmp_path, picture, format, lost):
    path = tmp_path / f"a.{format}"
    with pytest.raises(OptionError, match=f"{lost}.*--allow-loss"):
        _formats.write(path, picture)
    assert not list(tmp_path.iterdir())
    assert any(lost in note for note in _formats.write(path, picture, allow_loss=True))
    assert _formats.read(path).parts[0].shape == picture.parts[0].shape


def test_rounding_to_radiance_is_to_the_nearest():
    error = np.abs(converted(HALVES, "hdr", allow_loss=True).to_array() - HALVES)
    assert (error <= HALVES.astype("f4").max(axis=-1, keepdims=True) / 255).all()


def test_lossy_integers_keep_their_look():
    linear = np.float32([[0, 0.214041, 1, 9, -1, np.nan]])
    assert converted(linear, "bmp", allow_loss=True).to_array().tolist() == [[0, 127, 255, 255, 0, 0]]
    assert converted(np.uint16([[257, 65535]]), "bmp", allow_loss=True).to_array().tolist() == [[1, 255]]
    half_covered = converted(np.float32([[[0.5, 0.5]]]), "png", allow_loss=True)
    assert half_covered.to_array().tolist() == [[[65535, 32768]]]


def test_mixed_channels_share_a_wider_type_with_colour_first():
    identifiers = noise((6, 9), "u4")
    picture = Picture([Part({"id": identifiers, "A": ONES} | dict(reversed(split_channels(HALVES).items())))])
    notes = _formats.write(file := io.BytesIO(), picture, format="npy")
    assert notes == ["NumPy does not carry channel names; the order is R, G, B, A, id"]
    assert_same_bits(np.load(io.BytesIO(file.getvalue())), np.dstack([HALVES, ONES, identifiers]))


def test_the_beauty_layer_is_the_one_kept():
    layers = {f"View.AO.{name}": ONES for name in "RGB"}
    layers |= {f"View.Combined.{name}": plane for name, plane in split_channels(HALVES).items()}
    picture = Picture([Part({"Z": ONES}, name="depth"), Part(layers, name="colour")])
    assert_same_bits(converted(picture, "pfm", allow_loss=True).to_array(), HALVES.astype("f4"))


def test_luminance_and_chroma_become_rgb():
    colour = np.float32([0.8, 0.4, 0.1])
    luminance = colour @ np.float32([0.2126, 0.7152, 0.0722])
    red, _, blue = (np.full((2, 2), value / luminance - 1) for value in colour)
    picture = Picture([Part({"BY": blue, "RY": red, "Y": np.full((4, 4), luminance)})])
    assert np.allclose(converted(picture, "pfm", allow_loss=True).to_array(), colour, atol=1e-3)


def test_pages_become_parts_and_back():
    pages = converted(Picture([Part({"Y": ONES}), Part(split_channels(HALVES))]), "tif")
    back = converted(converted(pages, "exr"), "tif")
    assert _formats.differences(back, pages) == []


def test_reduced_levels_are_pages_or_are_lost():
    picture = Picture([Part({"Y": ONES}), Part({"Y": ONES[:3, :4]}, level=(1, 1))])
    assert [part.shape for part in converted(picture, "tif").parts] == [(6, 9), (3, 4)]
    assert [part.shape for part in converted(picture, "pfm", allow_loss=True).parts] == [(6, 9)]


def test_a_profile_replaces_the_srgb_curve():
    picture = Picture([Part({"Y": ONES / 4}, metadata={"icc": b"a linear profile"})])
    assert converted(picture, "png", allow_loss=True).to_array()[0, 0] == 16384


def test_a_change_in_the_meaning_of_alpha_is_noted():
    straight = converted(noise((2, 2, 4), "u1"), "png")
    assert any("not multiplied" in note for note in _formats.write(io.BytesIO(), straight, format="exr"))
    premultiplied = converted(straight, "tif")
    premultiplied.parts[0].metadata["tif/extra-samples"] = b"\1"
    assert any("are multiplied" in note for note in _formats.write(io.BytesIO(), premultiplied, format="png"))


@pytest.mark.images("half/Desk.exr", "radiance/lebombo_1k.hdr", "integer/*.png")
def test_openimageio_sees_the_same_after_conversion(tmp_path, image_path):
    _formats.write(tmp_path / "a.tif", _formats.read(image_path))
    assert_same_bits(read_with_openimageio(tmp_path / "a.tif"), read_with_openimageio(image_path))


@pytest.mark.parametrize(("dtype", "full"), [("u1", 255), ("u2", 65535), ("f4", 1)])
def test_yellow_ink_is_no_luminance(dtype, full):
    inks = np.full((2, 3, 4), np.array([0, 1, 0.4, 0.2]) * full).round(3).astype(dtype)
    picture = Picture([Part(dict(zip("CMYK", np.moveaxis(inks, -1, 0), strict=True)))])
    format = "pfm" if dtype == "f4" else "png"
    with pytest.raises(OptionError, match="CMYK into RGB"):
        converted(picture, format)
    shown = rgb(converted(picture, format, allow_loss=True))
    assert shown[0, 0] / full == pytest.approx([0.8, 0, 0.48], abs=0.003)
    assert_same_bits(converted(picture, "npy").to_array(), inks)
