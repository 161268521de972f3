"""What the lossy coder keeps, whatever the picture and the quality."""

import re

import numpy as np
import pytest
from reference import decoder

import hdrcodec
from hdrcodec import Part, Picture
from hdrcodec._container import layout, parsing
from hdrcodec._model.structs import WAVELET
from hdrcodec._reader.master import Master

LUMA = np.array([0.2126, 0.7152, 0.0722])


def sky(height=160, width=200, noise=0.02):
    """A slope of light with a small sun in its glow, over ground that has detail."""
    y, x = np.mgrid[:height, :width]
    distance = np.hypot(y - height // 4, x - width // 3)
    light = np.exp2(x / 300 - y / 100)[..., None] * [0.3, 0.5, 1] + 20 / (distance[..., None] + 5) ** 2
    light[y > 0.85 * height] *= (0.3 + 0.2 * np.sin(x / 2) * np.cos(y / 3))[y > 0.85 * height, None]
    light[distance < 2.5] = 20_000, 18_000, 15_000
    return light * np.exp2(np.random.default_rng(1).normal(0, noise, light.shape))


def round_trip(image, quality=True, **options):
    """The decoded samples of a file that is checked to have wavelet planes."""
    data = hdrcodec.encode(image, lossy=quality, **options)
    assert wavelets(data)
    return hdrcodec.decode_picture(data) if isinstance(image, Picture) else hdrcodec.decode(data)


def wavelets(data):
    tiles = (body for tag, body in parsing.chunks_in(data) if tag == layout.TILE)
    planes = (
        plane for body in tiles for plane in parsing.parse_start(layout.TILE, body, layout.Tile)[0].planes
    )
    return [plane.wavelet for plane in planes if plane.mapping == WAVELET]


def stops(decoded, original):
    """The root mean square error."""
    return np.sqrt(np.mean(np.log2(decoded.astype(float) / original) ** 2))


def radiance(light):
    exponents = np.frexp(light.max(axis=2))[1]
    pixels = np.dstack([np.ldexp(light, 8 - exponents[..., None]), exponents + 128]).astype(np.uint8)
    return Picture([Part(dict(zip("RGBE", np.moveaxis(pixels, 2, 0), strict=True)), rgbe=True)])


@pytest.mark.parametrize("dtype", ["float16", "float32", ">f4", "float64", "uint16"])
@pytest.mark.parametrize("channels", [np.s_[:], 1])
def test_each_type_comes_back_close_and_smaller(dtype, channels):
    light = sky()[..., channels]
    image = (65535 * (light / (1 + light)) ** 0.45 if dtype == "uint16" else light).astype(dtype)
    decoded = round_trip(image)
    assert decoded.dtype == image.dtype and 0 < stops(decoded, image) < 0.025
    assert len(hdrcodec.encode(image, lossy=True)) < 0.6 * len(hdrcodec.encode(image))


def test_radiance_comes_back_as_radiance():
    picture = radiance(sky())
    decoded = round_trip(picture)
    assert decoded.parts[0].rgbe and stops(decoded.to_array(), picture.to_array()) < 0.025


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_the_scale_of_the_light_does_not_matter(scale):
    image = (sky() * scale).astype("f4")
    assert stops(round_trip(image), image) < 0.025


def test_a_higher_quality_is_larger_and_closer():
    image = sky().astype("f2")
    files = [hdrcodec.encode(image, lossy=quality) for quality in (1, 25, 50, 75, 100)]
    errors = [stops(hdrcodec.decode(data), image) for data in files]
    assert files == sorted(files, key=len) and errors == sorted(errors, reverse=True)


@pytest.mark.parametrize("quality", [1, 15, 40, 75, 100])
@pytest.mark.parametrize("kind", ["sun", "noise", "lamp", "radiance", "tiles"])
def test_light_is_kept(kind, quality):
    light = sky(noise=0.6 if kind == "noise" else 0.05)
    if kind in ("noise", "lamp"):
        light = light.clip(0, 6)
    if kind == "lamp":
        light[60:90, 100:135] *= 100 * np.hanning(35)[:, None] + 1
    picture = radiance(light) if kind == "radiance" else Picture.from_array(light.astype("f4"))
    data = hdrcodec.encode(picture, lossy=quality, tile=64 if kind == "tiles" else None)
    before, after = (each.to_array().astype(float) for each in (picture, hdrcodec.decode_picture(data)))
    assert after.sum(axis=(0, 1)) == pytest.approx(before.sum(axis=(0, 1)), rel=0.01)
    before, after = before @ LUMA, after @ LUMA
    y, x = np.unravel_index(before.argmax(), before.shape)
    sources = [np.s_[max(y - r, 0) : y + r + 1, max(x - r, 0) : x + r + 1] for r in (0, 2, 8)]
    if kind != "noise":
        sources += [before >= before.max() / depth for depth in (2, 16)]
    for source in sources:
        assert after[source].sum() == pytest.approx(before[source].sum(), rel=0.01)


@pytest.mark.parametrize("dtype", ["float16", "float32", "float64"])
@pytest.mark.parametrize("quality", [1, 75])
def test_what_is_no_colour_stays_and_so_do_signs_and_black(dtype, quality):
    rng = np.random.default_rng(0)
    image = np.dstack([sky(), np.ones((160, 200))]).astype(dtype)
    image[100:140, 20:90] = 0
    image[..., 3] *= rng.random((160, 200)) > 0.01
    image[:20, :, 2] = rng.normal(0, 1e-3, (20, 200))
    image[30, 150:160, 0] = -3
    image[image[..., 3] == 0] = 0
    image[0, 0, 0], image[50, 50:53, 1], image[-1, -1, 2] = np.nan, np.inf, -np.inf
    words = image.view(f"u{image.itemsize}")
    words[70, 70, 0] = words[0, 0, 0] + 5  # A NaN with a payload.
    decoded = round_trip(image, quality)
    is_special = ~np.isfinite(image)
    assert (np.isfinite(decoded) == ~is_special).all()
    assert decoded[is_special].tobytes() == image[is_special].tobytes()
    assert decoded[..., 3].tobytes() == image[..., 3].tobytes()
    assert ((decoded < 0) == (image < 0)).all()
    assert not decoded[image[..., 3] == 0].any()


def test_every_layer_of_a_render_is_lossy_and_its_data_is_exact():
    light = sky().astype("f4")
    channels = {
        f"{layer}{c}": light[::step, :, i]
        for layer, step in (("", 1), ("diffuse.", -1))
        for i, c in enumerate("RGB")
    }
    data = {
        "A": channels["G"],
        "Z": light[..., 0],
        "normal.X": light[..., 1],
        "id": light[..., 2].astype("u4"),
    }
    picture = Picture([Part(channels | data), Part({"Y": light[:99, :77, 1]}, "glow")])
    decoded = round_trip(picture)
    for name, plane in channels.items():
        assert 0 < stops(decoded.parts[0].channels[name], plane) < 0.03
    assert 0 < stops(decoded.parts[1].channels["Y"], light[:99, :77, 1]) < 0.03
    assert all(decoded.parts[0].channels[name].tobytes() == plane.tobytes() for name, plane in data.items())


@pytest.mark.parametrize("shape", [(1, 1), (1, 5000), (700, 1), (2, 3), (33, 31), (129, 67)])
def test_any_size_agrees_with_the_reference_decoder(shape):
    image = np.resize(sky(), (*shape, 3)).astype("f2")
    data = hdrcodec.encode(image, lossy=60)
    decoded = hdrcodec.decode(data)
    assert stops(decoded, image) < 0.06
    assert decoded.tobytes() == np.dstack(decoder.decode(data)[2]).tobytes()


@pytest.mark.parametrize(
    "options", [{"tile": 48}, {"nbc": False}, {"tonemap": "local"}, {"base": "noise"}, {"effort": 3}]
)
def test_other_options_keep_the_quality_and_regions(options):
    image = sky().astype("f2")
    if "base" in options:
        options = {"base": np.random.default_rng(0).integers(0, 256, image.shape, np.uint8)}
    data = hdrcodec.encode(image, lossy=60, **options)
    decoded = hdrcodec.decode(data)
    assert wavelets(data) and stops(decoded, image) < 0.035
    assert np.array_equal(hdrcodec.decode(data, region=np.s_[70:150, 41:99]), decoded[70:150, 41:99])


def test_the_base_saves_bytes():
    image = sky(noise=0)
    image *= np.exp2(np.random.default_rng(0).normal(0, 0.5, (40, 50, 1)).repeat(4, 0).repeat(4, 1))
    shown, hidden = (
        hdrcodec.info(hdrcodec.encode(image.astype("f2"), lossy=50, base=base))["residual_bytes"]
        for base in (None, np.zeros(image.shape, np.uint8))
    )
    assert shown < 0.9 * hidden


@pytest.mark.parametrize("tile", [None, 96])
def test_a_smooth_sky_has_no_seams_bands_or_rings(tile):
    image = sky(320, 288, noise=0).astype("f4")
    data = hdrcodec.encode(image, lossy=True, tile=tile)
    errors = np.log2(hdrcodec.decode(data) @ LUMA / (image @ LUMA))[:260]
    assert Master(data).head.groups[0].strip_rows < 128 and np.abs(errors).max() < 0.05
    # No line of the sky steps by a quarter of a percent more than it should, which is a third of its slope.
    assert np.abs(np.diff(errors, axis=0).mean(axis=1)).max() < 0.0036
    assert np.abs(np.diff(errors, axis=1).mean(axis=0)).max() < 0.0036


def test_a_flat_picture_stays_exact_where_that_is_smaller():
    image = np.random.default_rng(0).random((4, 5, 3)).repeat(40, 0).repeat(40, 1).astype("f2")
    assert np.array_equal(hdrcodec.decode(hdrcodec.encode(image, lossy=True)), image)


def test_the_bytes_do_not_depend_on_threads_or_instructions(monkeypatch):
    image = sky(300, 250, noise=0.4).clip(0, 9).astype("f2")
    files = [hdrcodec.encode(image, lossy=quality, threads=1) for quality in (5, 80)]
    decoded = [hdrcodec.decode(data).tobytes() for data in files]
    monkeypatch.setenv("HDRCODEC_PORTABLE", "1")
    assert files == [hdrcodec.encode(image, lossy=quality, threads=3) for quality in (5, 80)]
    assert decoded == [hdrcodec.decode(data, threads=3).tobytes() for data in files]


@pytest.mark.parametrize("size", [4000, 9000, 30_000, 70_000])
def test_a_size_is_met_from_below(size):
    assert 0.97 * size <= len(hdrcodec.encode(sky(noise=0.1).astype("f2"), size=size)) <= size


def test_a_size_too_small_names_the_smallest_and_a_large_one_is_exact():
    image = sky().astype("f2")
    with pytest.raises(hdrcodec.OptionError, match="smallest possible size") as refusal:
        hdrcodec.encode(image, size=100)
    smallest = int(re.search(r"is ([\d,]+)", str(refusal.value))[1].replace(",", ""))
    assert 0.97 * smallest <= len(hdrcodec.encode(image, size=smallest)) <= smallest
    assert hdrcodec.decode(hdrcodec.encode(image, size=image.nbytes)).tobytes() == image.tobytes()


def test_the_jpegs_quality_follows_the_masters_unless_it_is_given():
    image = sky().astype("f2")
    asked = {"lossy": 20}, {"lossy": 90}, {"lossy": 20, "quality": 88}, {"size": 20_000, "quality": 88}
    low, high, *given = (hdrcodec.info(hdrcodec.encode(image, **each))["quality"] for each in asked)
    assert low < high < 85 and given == [88, 88]
