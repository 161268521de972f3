import numpy as np
import pytest
from scipy import ndimage

import hdrcodec
from hdrcodec._colour import choose_scene, transfer
from hdrcodec.filters import tonemap
from hdrcodec.filters.wavelet import _tonemap

pytestmark = pytest.mark.filterwarnings("error")
methods = pytest.mark.parametrize("method", ["adaptive", "paper"])


def room(side=192):
    """A striped wall, and a striped window eleven stops brighter."""
    y, x = np.mgrid[:side, :side] / side
    window = (abs(x - 0.7) < 0.2) & (abs(y - 0.3) < 0.2)
    light = np.where(window, 20, 0.01) * (1 + 0.3 * np.sin(60 * x)) * 4**y
    return (light[..., None] * [1.2, 1, 0.7]).astype(np.float32)


def with_noise(light, deviation):
    return light + deviation * np.random.default_rng(1).standard_normal(light.shape, np.float32)


def distance(a, b):
    return np.abs(a.astype(float) - b)


@methods
@pytest.mark.parametrize("shape", [(1, 1), (1, 40, 3), (40, 1, 1), (3, 5, 2), (17, 33, 4), (449, 18, 3)])
@pytest.mark.parametrize("dtype", ["u1", ">u2", "u4", "f2", ">f4", "f8"])
def test_every_layout_gives_bytes_of_the_same_shape(shape, dtype, method):
    light = np.random.default_rng(0).uniform(1, 200, shape).astype(dtype)[::-1]
    light.flags.writeable = False
    picture = tonemap(light, method=method)
    assert (picture.shape, picture.dtype) == (shape, np.uint8)
    assert np.atleast_3d(picture)[..., 0].mean() > 40


def test_alpha_is_only_rescaled():
    alpha = np.random.default_rng(0).integers(0, 256, (192, 192))
    picture = tonemap(np.dstack([room(), (alpha / 255).astype(np.float32)]))
    np.testing.assert_array_equal(picture, np.dstack([tonemap(room()), alpha]))


@methods
@pytest.mark.parametrize(("scale", "dtype"), [(1e-33, "f4"), (1e35, "f4"), (1e-250, "f8"), (1e250, "f8")])
def test_absolute_scale_does_not_matter(scale, dtype, method):
    light = with_noise(room(), 0.001)
    assert (
        distance(tonemap(light.astype(dtype) * scale, method=method), tonemap(light, method=method)).max()
        <= 1
    )


@methods
def test_flat_and_black_pictures(method):
    for value in (0, -1, np.nan):
        assert not tonemap(np.full((40, 40, 3), value, np.float32), method=method).any()
    (level,) = np.unique(tonemap(np.full((40, 40, 3), 7.0), method=method))
    assert 100 < level < 170


@methods
def test_undefined_samples_stay_local(method):
    light = room()
    light[150, 20], light[150, 60], light[150, 100] = np.nan, np.inf, -np.inf
    picture = tonemap(light, method=method)
    assert picture[150, 20].max() < 10 and picture[150, 100].max() < 10 and picture[150, 60].min() == 255
    assert np.quantile(distance(picture, tonemap(room(), method=method)), 0.99) <= 4


@methods
@pytest.mark.parametrize("dtype", ["f2", "f4", "f8"])
def test_any_bit_pattern_is_accepted(dtype, method):
    light = np.frombuffer(np.random.default_rng(0).bytes(64 * 64 * 4 * 8), dtype).reshape(64, -1, 4)
    assert tonemap(light, method=method)[..., :3].any()


def test_one_light_in_the_dark_shows():
    light = np.zeros((700, 700), np.float32)
    light[301, 302] = 1e-3
    picture = tonemap(light)
    assert picture[301, 302] > 100 and np.count_nonzero(picture > 10) == 1


def test_a_black_border_does_not_change_the_exposure():
    framed = tonemap(np.pad(room(), ((64, 64), (0, 0), (0, 0))))
    assert not framed[:60].any()
    assert distance(framed[64:-64], tonemap(room())).mean() < 10


def test_threads_and_tiles_leave_no_trace(monkeypatch):
    light = with_noise(room(), 0.002)
    whole = tonemap(light, threads=1)
    monkeypatch.setattr(_tonemap, "_TILE", 52)
    tiled = tonemap(light, threads=1)
    np.testing.assert_array_equal(tonemap(light, threads=3), tiled)
    assert distance(tiled, whole).max() <= 1 and distance(tiled, whole).mean() < 1e-3


def test_shadows_and_highlights_both_show_texture():
    green = tonemap(room())[..., 1]
    for stripes in (green[60, 10:80], green[60, 105:165]):
        assert stripes.min() > 20 and stripes.max() < 252 and np.ptp(stripes) > 12


@pytest.mark.parametrize("side", [200, 1200])
@pytest.mark.parametrize("ratio", [4, 100, 10_000])
def test_an_edge_has_no_halo(side, ratio):
    y, x = np.mgrid[:side, :side] / side
    disc = np.hypot(x - 0.5, y - 0.5) < 0.3
    picture = tonemap(np.where(disc, 1.0, ratio))
    dark, bright = (part - np.median(part) for part in (picture[disc], picture[~disc]))
    assert dark.min() >= -4 and bright.max() <= 4
    assert np.quantile(dark, 0.999) <= 8 and np.quantile(bright, 0.001) >= -8
    assert np.median(picture[disc]) > 15


def test_a_gradient_stays_smooth():
    steps = np.diff(tonemap(np.tile(np.geomspace(1, 4000, 1000), (40, 1))).astype(int))
    assert steps.min() >= 0 and steps.max() <= 2


def test_the_look_does_not_depend_on_resolution():
    large = tonemap(room().repeat(6, 0).repeat(6, 1)).reshape(192, 6, 192, 6, 3).mean(axis=(1, 3))
    assert distance(large, tonemap(room())).mean() < 3


def test_shadow_noise_is_removed_without_blocks():
    light = np.full((256, 256, 3), 0.01, np.float32)
    light[:64] = 1
    noisy = with_noise(light, 0.002)
    kept, removed = (tonemap(noisy, denoise=strength)[96:].astype(float) for strength in (0, 1))
    assert removed.std() < 0.4 * kept.std()
    assert removed.mean() == pytest.approx(kept.mean(), rel=0.2)
    steps = [np.abs(np.diff(removed, axis=1))[:, phase::4].mean() for phase in range(4)]
    assert max(steps) < 1.1 * min(steps)


def test_dark_texture_under_a_clean_sky_is_not_noise():
    light = np.exp(with_noise(np.zeros((256, 256), np.float32), 0.2))
    light[:100] = 8
    light = with_noise(light[::-1], 0.01)
    assert tonemap(light)[:128].std() > 0.9 * tonemap(light, denoise=0)[:128].std()


def night(deviation):
    """A dim grey wall with a red sign and a bright window, and noise as coarse as a camera's."""
    light = np.full((192, 192, 3), 0.01, np.float32)
    light[:48], light[64:96, :48] = [1, 0.8, 0.5], [0.2, 0.02, 0.02]
    noise = ndimage.gaussian_filter(with_noise(np.zeros_like(light), 1), (1, 1, 0))
    return light + deviation * noise / noise.std()


def test_shadows_drowned_in_noise_are_darker_and_not_garish():
    plain, held = (tonemap(night(0.015), denoise=each) for each in (0, 1))
    assert np.ptp(held[112:], axis=2).mean() < 8 < 30 < np.ptp(plain[112:], axis=2).mean()
    assert 10 < held[112:].mean() < 0.8 * plain[112:].mean()
    assert distance(held[:40].mean(axis=(0, 1)), plain[:40].mean(axis=(0, 1))).max() < 3
    red, green, _ = held[70:90, :40].mean(axis=(0, 1))
    assert red > 2 * green
    assert tonemap(night(0.015), exposure=2)[112:].mean() > 1.7 * held[112:].mean()


CANDLE = np.float32([1, 0.35, 0.05])


def candlelit(deviation):
    """Two flames before a striped wall, with noise as coarse as a camera's, and the light without noise."""
    y, x = np.mgrid[:192, :256]
    distances = [np.hypot(x - across, y - 96) for across in (60, 110)]
    wall = (1 + 0.4 * np.sin(x / 3)) * sum((1 + (each / 8) ** 2) ** -1.5 for each in distances)
    light = wall + sum(100 * np.exp(-((each / 3) ** 2)) for each in distances)
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(192, 256, 3)), (0.8, 0.8, 0))
    return (light[..., None] * CANDLE + deviation * noise / noise.std()).clip(0), light


def hue(levels):
    return np.angle(levels @ np.exp(2j * np.pi * np.arange(3) / 3), deg=True)


@pytest.mark.parametrize("deviation", [0.002, 0.01, 0.03])
def test_a_dark_picture_is_exposed_for_its_flames_and_not_its_noise(deviation):
    noisy, light = candlelit(deviation)
    picture = tonemap(noisy)
    levels = picture @ [0.2126, 0.7152, 0.0722]
    drowned = levels[light < 2 * deviation]
    assert drowned.mean() < 18 and drowned.std() < 14
    assert levels[light > 50].min() > 220
    glow = picture[(light > 0.5) & (light < 2)].mean(axis=0)
    assert np.ptp(glow) > 60 and abs(hue(glow) - hue(CANDLE ** (1 / 2.2))) < 12


@pytest.mark.parametrize("colour", [CANDLE, (1, 0.15, 0.02), (0.03, 0.3, 1)])
def test_a_colour_keeps_its_hue_from_shadows_to_highlights(colour):
    picture = tonemap(candlelit(0)[1][..., None] * colour).astype(float)
    hues = hue(picture[np.ptp(picture, axis=2) > 60])
    assert np.quantile(np.abs(hues - hue(np.power(colour, 1 / 2.2))), 0.99) < 11


def test_a_picture_that_is_noisy_throughout_still_shows():
    assert tonemap(night(0.015)[112:]).mean() > 40


def test_the_cast_of_black_does_not_tint_what_is_lifted():
    levels = np.zeros((128, 128, 3))
    levels[:32], levels[32:64] = np.linspace(20, 250, 128).round()[:, None], 16
    wall = tonemap(transfer.srgb((levels + np.array([0, 4, 3])) / 255))[40:56]
    assert wall.mean() > 30 and np.ptp(wall, axis=2).mean() < 3.5


def test_clean_shadows_keep_their_gain_and_colour():
    light = night(0.0002) * np.float32([1.5, 1, 0.5])
    plain, held = (tonemap(light, denoise=each)[112:].mean(axis=(0, 1)) for each in (0, 1))
    assert distance(held, plain).max() < 1 and np.ptp(held) > 15


def test_the_tint_of_the_lowest_eight_bit_levels_fades():
    levels = np.full((128, 128, 3), [1, 3, 2])
    levels[:32] = np.linspace(20, 250, 128).round()[:, None]
    plain, held = (tonemap(transfer.srgb(levels / 255), denoise=each)[64:] for each in (0, 1))
    assert np.ptp(held, axis=2).mean() < 0.3 * np.ptp(plain, axis=2).mean()


def test_a_drawing_has_no_noise():
    y, x = np.mgrid[:400, :400]
    light = np.where(np.hypot(x - 200, y - 200) < 150, 1.0, 100)
    np.testing.assert_array_equal(tonemap(light), tonemap(light, denoise=0))


def test_options_act_in_their_direction():
    usual = tonemap(room())
    assert tonemap(room(), exposure=-1).mean() < usual.mean() < tonemap(room(), exposure=1).mean()
    assert tonemap(room(), compression=0.9).std() < tonemap(room(), compression=0).std()
    assert tonemap(room(), contrast=0)[170].std() < tonemap(room(), contrast=4)[170].std()
    assert not np.ptp(tonemap(room(), saturation=0), axis=2).any()
    assert np.ptp(tonemap(room(), saturation=2), axis=2).mean() > np.ptp(usual, axis=2).mean()


@pytest.mark.parametrize(
    "options",
    [
        {"exposure": np.nan},
        {"compression": 1},
        {"contrast": "high"},
        {"saturation": -1},
        {"denoise": True},
        {"threads": 0},
        {"method": "hill"},
        {"method": "paper", "compression": 0.5},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(hdrcodec.HdrCodecError, match=list(options)[-1]):
        tonemap(room(8), **options)


@pytest.mark.images("half/*.exr", "radiance/*.hdr")
def test_photographs_use_the_range_without_clipping(image_path):
    light = choose_scene(hdrcodec.read(image_path)).linear(slice(None))[::2, ::2]
    levels = tonemap(light) @ [0.2126, 0.7152, 0.0722]
    assert 50 < levels.mean() < 150
    assert np.quantile(levels, 0.005) < 50 and np.quantile(levels, 0.999) > 200
    assert np.mean(levels < 4) < 0.03 and np.mean(levels > 252) < 0.02
