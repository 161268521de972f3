"""At each limit of the reader: what `encode` returns decodes, and what would not is refused by `encode`.

test_sizes.py has the limits whose both sides take seconds to build.
"""

import io
import warnings

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pictures import DTYPES, chunks_of, random_bits, same_bits, scene
from PIL import Image

import hdrcodec
from hdrcodec import Part, Picture
from hdrcodec._formats import differences
from hdrcodec._jpeg import markers

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=12)
PIXEL = np.zeros((1, 1), np.float16)


def around(*edges, reach=2):
    return st.sampled_from(edges).flatmap(lambda edge: st.integers(max(edge - reach, 0), edge + reach))


def noise(size):
    return np.random.default_rng(size).bytes(size)


def returns(picture, **options):
    data = hdrcodec.encode(picture, threads=1, **options)
    assert differences(hdrcodec.decode_picture(data, 1), picture) == []
    assert len(hdrcodec.info(data)["parts"]) == len(picture.parts)
    assert hdrcodec.preview(data).startswith(markers.SOI)
    return data


@settings(SEEDED, max_examples=30)
@given(around(1 << 7, 1 << 14, 1 << 16, 1 << 17, 1 << 20, 1 << 21, reach=40), st.sampled_from(range(4)))
@example(200_000, 0)
@example(200_000, 1)
@example(200_000, 2)
@example(200_000, 3)
def test_incompressible_values_and_names_of_any_length(size, place):
    texts = ["", "", "Y"]
    if place < 3:
        texts[place] = noise(size // 2 * 2).decode(errors="surrogateescape")
    key, part, channel = texts
    returns(Picture([Part({channel: PIXEL}, part, metadata={key: noise(size) if place == 3 else b""})]))


def test_a_payload_that_ends_at_or_beside_a_segments_end():
    def payload_size(data):
        return 1 + sum(12 + len(body) for _, body in chunks_of(data))

    def padded(size):
        return Picture([Part({"Y": PIXEL}, metadata={"k": noise(70_000)[:size]})])

    capacity = markers.MAX_BODY - 17
    exact = 65_000 + capacity - payload_size(returns(padded(65_000)))
    sizes = {payload_size(returns(padded(size))) for size in range(exact - 8, exact + 9)}
    assert sizes >= {capacity - 1, capacity, capacity + 1}


@SEEDED
@given(around(128, 1000, 1 << 14), st.integers(1, 40))
def test_many_small_entries(count, parts):
    metadata = dict.fromkeys(map(str, range(count // parts)), b"")
    returns(Picture([Part({"Y": PIXEL}, metadata=metadata)] * parts))


@SEEDED
@given(around(4, 128, 500), st.booleans())
def test_many_channels(count, as_layers):
    returns(Picture([Part({f"{index}.Y" if as_layers else str(index): PIXEL for index in range(count)})]))


@SEEDED
@given(around(128, 2048, 4096, 65_498), st.integers(1, 3), st.booleans(), st.sampled_from(DTYPES))
@example(65_500, 1, False, "float16")
@example(65_500, 1, True, "float64")
def test_sides_at_the_ends_of_strips_tiles_and_jpeg(long, short, is_tall, dtype):
    plane = scene(short, long, dtype, 1)[..., 0]
    returns(Picture([Part({"Y": plane.T if is_tall else plane})]))


@settings(SEEDED, max_examples=20)
@given(
    around(2, 256, 512, 1 << 15, 1 << 16, reach=1), st.sampled_from(["uint32", "float32"]), st.integers(1, 2)
)
@example(1 << 16, "uint32", 2)
@example((1 << 16) + 1, "float32", 2)
def test_palettes_of_any_size_over_the_whole_range(count, dtype, effort):
    """The largest also give a tile's models more than 128 KiB."""
    rng = np.random.default_rng(count)
    values = np.linspace(0, 2**32 - 2**15, count).astype(np.uint32) + rng.integers(
        1 << 15, size=count, dtype="u4"
    )
    ranks = np.arange(3 * count + 400) % count
    plane = values[np.resize(ranks, (-(-len(ranks) // 400), 400))].view(dtype)
    returns(Picture([Part({"Y": plane})]), effort=effort)


@SEEDED
@given(st.sampled_from(DTYPES), st.integers(1, 3))
def test_the_largest_residuals(dtype, effort):
    image = scene(64, 80, dtype)
    image[::5, ::7] = random_bits(image[::5, ::7].shape, dtype)
    returns(Picture.from_array(image), effort=effort)


@SEEDED
@given(st.sampled_from([0, 1, 30, 31]), st.sampled_from([0, 31]), st.sampled_from([1, 100]))
def test_the_ends_of_small_ranges(level_x, level_y, quality):
    returns(Picture([Part({"Y": PIXEL}), Part({"Y": PIXEL}, level=(level_x, level_y))]), quality=quality)


@pytest.mark.parametrize("progressive", [False, True])
def test_the_shortest_base_for_its_size(progressive):
    file = io.BytesIO()
    Image.new("RGB", (2048, 1024), (128,) * 3).save(file, "JPEG", optimize=True, progressive=progressive)
    returns(Picture.from_array(np.zeros((1024, 2048), np.uint8)), base=file.getvalue())


@pytest.mark.parametrize(
    "part",
    [
        Part({"Y": np.zeros((1, 65_501), np.uint8)}),
        Part({"Y": PIXEL}, level=(32, 0)),
        Part({"\udcc3\udca9": PIXEL, "é": PIXEL}),
        Part({name: np.zeros((1, 1), np.uint16) for name in "RGBE"}, rgbe=True),
    ],
    ids=["side", "level", "names that would merge", "rgbe"],
)
def test_what_the_reader_would_refuse_is_not_written(part):
    with pytest.raises((hdrcodec.LimitError, hdrcodec.OptionError)):
        hdrcodec.encode(Picture([Part({"Y": PIXEL}), part]))


def test_a_channel_first_array_returns_with_a_warning():
    image = np.moveaxis(scene(20, 30), 2, 0)
    with pytest.warns(hdrcodec.HdrCodecWarning, match=r"\(3, 20, 30\).*moveaxis") as caught:
        assert same_bits(hdrcodec.decode(hdrcodec.encode(image)), image)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("shape", [(3, 20), (3, 20, 3), (3, 3, 9), (20, 30, 9)])
def test_other_shapes_get_no_warning(shape):
    with warnings.catch_warnings(record=True, action="always") as caught:
        hdrcodec.encode(np.zeros(shape, np.float16))
    assert not caught


@pytest.mark.parametrize("shape", [(16, 8192), (16, 8193), (8193, 16)])
def test_a_gain_map_that_libultrahdr_refuses_gets_a_warning(shape):
    import imagecodecs

    with warnings.catch_warnings(record=True, action="always") as caught:
        data = hdrcodec.encode(scene(*shape), gain_map=True, effort=1)
    try:
        is_refused = imagecodecs.ultrahdr_decode(data) is None
    except imagecodecs.UltrahdrError:
        is_refused = True
    assert is_refused == (max(shape) > 8192) == any("libultrahdr" in str(one.message) for one in caught)
