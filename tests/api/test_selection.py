from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pictures import chunks_of, random_bits, same_bits, scene, with_chunks

import hdrcodec
from hdrcodec import Part, Picture
from hdrcodec._container import layout
from hdrcodec._residual import grouping

IMAGE = scene(500, 300, channels=4)


@pytest.fixture(scope="module", params=[2, 3], ids="effort {}".format)
def data(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(grouping, "_TILE_WIDTH", 134)
        return hdrcodec.encode(IMAGE, effort=request.param)


@pytest.mark.parametrize(
    "region", [np.s_[:1, :1], np.s_[120:130, 95:205], np.s_[-3:, :], np.s_[200:9999, -101:]]
)
def test_a_region_is_that_slice_of_the_whole(data, region):
    assert same_bits(hdrcodec.decode(data, region=region), IMAGE[region])


def test_a_region_decodes_only_its_strips(data):
    """Every strip but the second of the first tile is given a wrong checksum."""
    found = [chunk for chunk in chunks_of(data) if chunk[0] != layout.LIST]
    for number, chunk in enumerate(chunk for chunk in found if chunk[0] == layout.TILE):
        tile = layout.Tile.parse(chunk[1])
        streams = chunk[1][-int(tile.stream_lengths.sum()) :]
        tile.strip_checksums = tile.strip_checksums ^ [
            (number, strip) != (0, 1) for strip in range(len(tile.strip_checksums))
        ]
        chunk[1] = layout.Tile.build(tile) + streams
    spoiled = with_chunks(data, found)
    assert same_bits(hdrcodec.decode(spoiled, region=np.s_[130:140, 10:20]), IMAGE[130:140, 10:20])
    for region in (np.s_[120:140, 10:20], np.s_[130:260, 10:20], np.s_[130:140, 10:101]):
        with pytest.raises(hdrcodec.DamagedError):
            hdrcodec.decode(spoiled, region=region)


def test_channels_come_in_the_order_asked(data):
    assert same_bits(hdrcodec.decode(data, channels=["A", "R"]), IMAGE[..., [3, 0]])
    assert same_bits(hdrcodec.decode(data, channels="G", region=np.s_[5:9, :]), IMAGE[5:9, :, 1])


def test_parts_and_subsampled_channels():
    luma, chroma = IMAGE[..., 0], IMAGE[::2, ::2, 1]
    data = hdrcodec.encode(
        Picture([Part({"Y": luma, "RY": chroma, "BY": chroma}), Part({"Z": luma}, "depth")])
    )
    (part,) = hdrcodec.decode_picture(data, parts=[0], region=np.s_[11:21, 0:8]).parts
    assert same_bits(part.channels["RY"], chroma[5:11, :4])
    assert same_bits(hdrcodec.decode(data, channels=["Z"]), luma)


def test_radiance_channels_are_values():
    pixels = random_bits((4, 20, 30), "uint8")
    data = hdrcodec.encode(Picture([Part(dict(zip("RGBE", pixels, strict=True)), rgbe=True)]))
    assert same_bits(hdrcodec.decode(data, channels=["B"]), hdrcodec.decode(data)[..., 2])


@pytest.mark.parametrize(
    "options",
    [
        {"region": (1, 2)},
        {"region": np.s_[::2, :]},
        {"region": np.s_[600:, :]},
        {"channels": ["Z"]},
        {"channels": []},
    ],
)
def test_a_bad_selection_is_refused(data, options):
    with pytest.raises(hdrcodec.OptionError):
        hdrcodec.decode(data, **options)


def test_many_threads_may_call_at_once():
    images = [scene(150, 200, seed=seed) for seed in range(8)]
    with ThreadPoolExecutor(8) as pool:
        files = list(pool.map(hdrcodec.encode, images))
        assert all(map(same_bits, pool.map(hdrcodec.decode, files), images))
    assert files == [hdrcodec.encode(image, threads=1) for image in images]
