import zlib
from pathlib import Path

import numpy as np
import pytest
from pictures import chunks_of, same_bits, scene, with_chunks

import hdrcodec
from hdrcodec._api.salvage import salvage
from hdrcodec._container import carrier
from hdrcodec._formats import differences
from hdrcodec._formats.samples import to_rgbe
from hdrcodec._salvage.recovery import mend

IMAGE = scene(260, 2100)
SMALL = scene(24, 32)


@pytest.fixture(scope="module")
def data():
    return hdrcodec.encode(IMAGE)


def salvaged(data):
    return salvage(memoryview(data), 2, 1 << 30)


def wiped(data, start, length):
    return data[:start] + bytes(length) + data[start + length :]


def lost_share(found, image, error=0.1):
    """Checks that all else is exact, and that what is lost was guessed well."""
    result, lost = found.picture.to_array(), np.zeros(image.shape[:2], bool)
    for damage in found.damage:
        lost[damage.region] = not damage.is_mended
    assert same_bits(result[~lost], image[~lost])
    if lost.any():
        assert np.median(np.abs(result[lost].astype(float) / image[lost] - 1)) < error
    return lost.mean()


def test_any_one_flipped_bit_of_a_payload_is_mended():
    data = hdrcodec.encode(SMALL)
    start = data.index(b"HDRCODEC") - 4
    for position in [*range(start, start + 160), *range(start + 160, len(data), 97)]:
        damaged = bytearray(data)
        damaged[position] ^= 1 << position % 8
        found = salvaged(damaged)
        assert same_bits(found.picture.to_array(), SMALL) and found.has_metadata, position


def test_so_is_one_of_the_base(data):
    for position in data.index(b"\xff\xdb") + 9, data.index(b"\xff\xc0") + 6, data.index(b"HDRCODEC") - 9000:
        damaged = bytearray(data)
        damaged[position] ^= 4
        assert same_bits(salvaged(damaged).picture.to_array(), IMAGE)


def test_a_mended_tile_is_listed(data):
    damaged = bytearray(data)
    damaged[-20_000] ^= 1
    (damage,) = salvaged(damaged).damage
    assert damage.is_mended and damage.region == np.s_[0:260, 1050:2100]


def test_two_flipped_bits_are_not_taken_for_one():
    data = bytearray(range(200))
    checksum = zlib.crc32(data)
    data[3] ^= 1
    assert mend(memoryview(data), checksum) == bytes(range(200))
    data[150] ^= 8
    assert mend(memoryview(data), checksum) is None


def test_a_lost_sector_costs_its_strip(data):
    assert lost_share(salvaged(wiped(data, len(data) - 50_000, 4096)), IMAGE) == pytest.approx(
        1 / 6, abs=0.04
    )


def test_a_lost_sector_of_the_base_costs_its_rows():
    data = hdrcodec.encode(IMAGE, effort=1)  # Its base has restart markers, though it is so small.
    assert 0 < lost_share(salvaged(wiped(data, 0, 4096)), IMAGE, error=np.inf) < 0.4


def test_lost_first_chunks_come_from_their_copy(data):
    start = data.index(b"HEAD")
    found = salvaged(wiped(data, start, data.index(b"TILE", start) - start))
    assert not differences(found.picture, hdrcodec.decode_picture(data))
    assert len(dict(map(tuple, chunks_of(data)))[b"copy"]) < 0.002 * len(data)


def test_a_missing_segment_costs_its_tile_at_most(data):
    gone = carrier.take_apart(data).ours[8]
    assert 0 < lost_share(salvaged(data[: gone.end - len(gone.whole)] + data[gone.end :]), IMAGE) <= 0.5


@pytest.mark.parametrize(("kept", "most_lost"), [(0.9, 0.2), (0.45, 0.7), (0.15, 1)])
def test_a_file_that_is_cut_short_gives_the_strips_that_it_has(data, kept, most_lost):
    assert 0 < lost_share(salvaged(data[: int(kept * len(data))]), IMAGE) <= most_lost


def test_swapped_tiles_go_back_to_their_places(data):
    found = chunks_of(data)
    first = [tag for tag, _ in found].index(b"TILE")
    found[first : first + 2] = found[first + 1], found[first]
    assert lost_share(salvaged(with_chunks(data, found)), IMAGE) == 0


def test_without_a_list_tiles_are_placed_from_both_ends():
    channels = {f"{layer}.Y": scene(30, 40, channels=1, seed=n)[..., 0] for n, layer in enumerate("abcde")}
    data = hdrcodec.encode(hdrcodec.Picture([hdrcodec.Part(channels)]))
    data = with_chunks(data, [chunk for chunk in chunks_of(data) if chunk[0] != b"list"])
    starts = [place for place in range(len(data)) if data.startswith(b"TILE", place)]
    found = salvaged(wiped(data, starts[1], starts[2] + 20 - starts[1]))
    assert [damage.channels for damage in found.damage] == [("b.Y",), ("c.Y",)]
    for name, plane in found.picture.parts[0].channels.items():
        assert same_bits(plane, channels[name]) == (name[0] in "ade")


def test_a_released_file_is_salvaged():
    for path in sorted((Path(__file__).parents[1] / "release").glob("**/*.jpg"))[::6]:
        damaged = bytearray(data := path.read_bytes())
        damaged[data.index(b"TILE") + 13] ^= 2
        assert not differences(salvaged(damaged).picture, hdrcodec.decode_picture(data)), path


def test_radiance_integers_and_alpha_are_filled():
    light = scene(260, 300, "float32")
    rgbe = hdrcodec.Picture([hdrcodec.Part(to_rgbe(list(light.transpose(2, 0, 1)))[0], rgbe=True)])
    rgba = np.dstack([scene(260, 300, "uint16"), np.full((260, 300), 65535, np.uint16)])
    for image, samples in (rgbe, rgbe.to_array()), (rgba, rgba):
        data = hdrcodec.encode(image)
        found = salvaged(data[:-20_000])
        assert 0 < lost_share(found, samples) < 0.7
    assert (found.picture.parts[0].channels["A"] == 65535).all()


def test_ten_bit_samples_are_filled_with_ten_bits():
    samples = np.dstack([scene(60, 70, "uint16") >> 6, np.full((60, 70), 1023, np.uint16)])
    picture = hdrcodec.Picture.from_array(samples)
    picture.parts[0].metadata["dpx/bits"] = b"\x0a"
    data = hdrcodec.encode(picture)
    start = hdrcodec.info(data)["total_bytes"] - hdrcodec.info(data)["residual_bytes"]
    found = salvaged(data[:start])
    assert lost_share(found, samples, error=0.5) == 1
    assert found.picture.to_array().max() == 1023


def test_a_file_without_its_channels_is_refused():
    data = hdrcodec.encode(SMALL)
    with pytest.raises(hdrcodec.DamagedError, match="nothing can be salvaged"):
        salvaged(wiped(data, data.index(b"HEAD"), 40))
