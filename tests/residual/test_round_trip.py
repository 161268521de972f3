import io

import numpy as np
import pytest
from pictures import DTYPES, FITTED_CODERS, random_bits, same_bits, scene
from PIL import Image

import hdrcodec
from hdrcodec import Part, Picture
from hdrcodec._core import codec as core
from hdrcodec._formats import differences
from hdrcodec._residual import coders, grouping


def restored(image, **options):
    return hdrcodec.decode(hdrcodec.encode(image, **options))


def bits_per_sample(image, **options):
    facts = hdrcodec.info(hdrcodec.encode(image, **options))
    return 8 * (facts["total_bytes"] - facts["base_bytes"]) / image.size


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(
    "shape", [(1, 1), (1, 1, 1), (1, 70, 2), (150, 1, 3), (2, 2, 4), (17, 33, 3), (9, 40, 7)]
)
@pytest.mark.parametrize("effort", [2, 3])
def test_any_bits_come_back(effort, shape, dtype, monkeypatch):
    image = random_bits(shape, dtype)
    assert same_bits(restored(image, effort=effort), image)
    monkeypatch.setattr(coders, "CODERS", FITTED_CODERS)  # Others take planes this small.
    assert same_bits(restored(image, effort=effort), image)


@pytest.mark.parametrize("effort", [1, 2, 3])
@pytest.mark.parametrize("dtype", DTYPES)
def test_scenes_come_back(dtype, effort):
    image = scene(150, 330, dtype)
    assert same_bits(restored(image, effort=effort), image)


def test_every_half_value_comes_back():
    image = np.arange(65536, dtype=np.uint16).view(np.float16).reshape(256, 256)
    assert same_bits(restored(image), image)


@pytest.mark.parametrize("dtype", ["float16", "float32", "float64"])
def test_special_values_in_a_scene_come_back(dtype):
    image = scene(dtype=dtype)
    limits = np.finfo(dtype)
    image[3, :8, 1] = [np.nan, np.inf, -np.inf, -0.0, limits.smallest_subnormal, -1, limits.max, limits.min]
    image.view(f"u{image.itemsize}")[4, :8] = 256**image.itemsize - 2  # A NaN with a payload.
    assert same_bits(restored(image), image)
    assert same_bits(restored(image, nbc=False), image)


@pytest.mark.parametrize("dtype", [">f2", ">f4", ">f8", ">u2", "<f2"])
def test_strides_and_byte_order(dtype):
    image = scene(dtype=dtype)[::-2, 1::3, ::-1].swapaxes(0, 1)
    assert same_bits(restored(image), image)


def test_parts_names_and_metadata_come_back():
    colour = scene()
    first = {
        "R": colour[..., 0],
        "Z": scene(dtype="float32")[..., 1],
        "id\udcff": random_bits((48, 64), "uint32"),
    }
    parts = [
        Part(first, "beauty", metadata={"z": b"\0\xff", "a": b""}),
        Part({"Y": colour[::2, ::2, 0]}, "beauty", (1, 1)),
    ]
    picture = Picture(parts, "exr")
    back = hdrcodec.decode_picture(hdrcodec.encode(picture))
    assert differences(back, picture) == []
    assert list(back.parts[0].metadata) == ["z", "a"]
    assert list(back.parts[0].channels) == list(first)


@pytest.mark.parametrize("effort", [2, 3])
def test_any_rgbe_bytes_come_back(effort):
    pixels = random_bits((40, 50, 4), "uint8").copy()
    pixels[:5] = 0
    picture = Picture([Part(dict(zip("RGBE", np.moveaxis(pixels, 2, 0), strict=True)), rgbe=True)])
    assert differences(hdrcodec.decode_picture(hdrcodec.encode(picture, effort=effort)), picture) == []


@pytest.mark.parametrize("orientation", range(1, 9))
def test_the_base_is_upright(orientation):
    from PIL import ImageOps

    picture = Picture.from_array(scene(dtype="uint8"))
    picture.parts[0].metadata["orientation"] = bytes([orientation])
    data = hdrcodec.encode(picture, quality=98)
    expected = Image.fromarray(picture.to_array())
    expected.getexif()[0x112] = orientation
    difference = np.asarray(Image.open(io.BytesIO(data))).astype(int) - ImageOps.exif_transpose(expected)
    assert np.abs(difference).mean() < 3
    assert same_bits(hdrcodec.decode(data), picture.to_array())


@pytest.mark.parametrize("dtype", ["float16", "float32"])
def test_bytes_do_not_depend_on_threads(dtype, monkeypatch):
    monkeypatch.setattr(grouping, "_TILE_WIDTH", 100)
    image = scene(300, 290, dtype)
    data = hdrcodec.encode(image, threads=1)
    for threads in (2, 5):
        assert hdrcodec.encode(image, threads=threads) == data
        assert same_bits(hdrcodec.decode(data, threads), image)


@pytest.mark.skipif(not core.has_vector_path(), reason="this processor has only the portable path")
@pytest.mark.parametrize("effort", [1, 2, 3])
@pytest.mark.parametrize("dtype", ["float16", "float32", "uint8"])
def test_portable_and_vector_paths_agree(dtype, effort, monkeypatch):
    image = scene(150, 330, dtype)
    image[40:44, 50:90] = random_bits((4, 40, 3), dtype)
    data = hdrcodec.encode(image, effort=effort)
    monkeypatch.setenv("HDRCODEC_PORTABLE", "1")
    assert hdrcodec.encode(image, effort=effort) == data
    assert same_bits(hdrcodec.decode(data), image)


def test_a_constant_channel_costs_a_few_bytes():
    image = scene(256, 256, channels=4)
    image[..., 3] = 1
    assert len(hdrcodec.encode(image)) - len(hdrcodec.encode(image[..., :3])) < 40


def test_a_grey_picture_in_three_channels_costs_what_one_does():
    grey = scene(256, 256, "float32", channels=1)
    assert 3 * bits_per_sample(grey.repeat(3, axis=2)) < 1.02 * bits_per_sample(grey)


def test_a_repeating_pattern_costs_no_more_than_deflate():
    image = np.tile(random_bits((200, 25), "float16"), 16)
    assert same_bits(restored(image), image)
    assert bits_per_sample(image) < 1.5


@pytest.mark.parametrize("effort", [1, 2, 3])
def test_a_noiseless_ramp_costs_next_to_nothing(effort):
    """It needs weights that are still exact once rounded."""
    image = np.tile(np.linspace(0, 4, 1500).astype("float16"), (1000, 1))
    assert bits_per_sample(image, effort=effort) < 0.05


def test_halves_stored_wide_cost_what_halves_do():
    image = scene(400, 400)
    assert bits_per_sample(image.astype(np.float32)) < 1.03 * bits_per_sample(image)


def test_a_retouched_corner_does_not_cost_the_rest_its_sparse_values():
    image = scene(400, 600)
    sparse = (image.view(np.uint16) // 8 * 8).view(np.float16)
    retouched = sparse.copy()
    retouched[:24] = image[:24]
    assert same_bits(restored(retouched), retouched)
    assert bits_per_sample(retouched) < bits_per_sample(sparse) + 0.7


def test_progress_reaches_its_total():
    calls = []
    data = hdrcodec.encode(scene(channels=6), progress=lambda *call: calls.append(call))
    assert calls == [(1, 2), (2, 2)]
    calls.clear()
    hdrcodec.decode_picture(data, progress=lambda *call: calls.append(call))
    assert len(calls) > 1
    assert calls == [(done + 1, len(calls)) for done in range(len(calls))]


@pytest.mark.parametrize(
    ("image", "options"),
    [
        (np.zeros((4, 4), np.int64), {}),
        (np.zeros((0, 4), np.float32), {}),
        (np.zeros(4, np.float32), {}),
        (np.zeros((1, 65501), np.uint8), {}),
        (Picture([]), {}),
        (Picture([Part({"Y": np.zeros((2, 2), np.uint8)}, rgbe=True)]), {}),
        (Picture([Part({"Y": np.zeros((2, 2), np.uint8)}, metadata={"a": "text"})]), {}),
        *(
            (scene(8, 8), options)
            for options in ({"quality": 0}, {"quality": "85"}, {"effort": 4}, {"threads": 0})
        ),
    ],
)
def test_bad_arguments_are_refused(image, options):
    with pytest.raises(hdrcodec.HdrCodecError):
        hdrcodec.encode(image, **options)


@pytest.mark.images("half/*.exr", "radiance/*.hdr", "layers/*.exr")
def test_real_images_come_back(image_path):
    picture = hdrcodec.read(image_path)
    assert differences(hdrcodec.decode_picture(hdrcodec.encode(picture)), picture) == []
