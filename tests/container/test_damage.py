import io
import zlib

import numpy as np
import pytest
from pictures import chunks_of, random_bits, same_bits, scene, with_chunks
from PIL import Image

import hdrcodec
from hdrcodec._container import layout, writing
from hdrcodec._jpeg import markers

IMAGE = scene(40, 48)


@pytest.fixture(scope="module")
def data():
    return hdrcodec.encode(IMAGE)


@pytest.fixture(scope="module")
def several_segments():
    data = hdrcodec.encode(random_bits((200, 200, 3), "float16"))
    return data, [segment.whole for segment in markers.segments(memoryview(data))]


def test_a_flipped_bit_never_gives_wrong_pixels(data):
    refused = 0
    positions = range(0, len(data), 11)
    for position in positions:
        damaged = bytearray(data)
        damaged[position] ^= 1 << position % 8
        try:
            assert same_bits(hdrcodec.decode(damaged, 1), IMAGE)
        except hdrcodec.HdrCodecError:
            refused += 1
    assert refused > 0.95 * len(positions)


def test_every_truncation_is_named(data):
    for length in range(2, len(data), 7):
        with pytest.raises(hdrcodec.DamagedError, match="truncated"):
            hdrcodec.decode(data[:length])


def test_a_missing_or_repeated_segment_is_named(several_segments):
    _, segments = several_segments
    first = next(index for index, segment in enumerate(segments) if segment[4:13] == layout.IDENTIFIER)
    with pytest.raises(hdrcodec.DamagedError, match="missing"):
        hdrcodec.decode(b"".join([markers.SOI, *segments[:first], *segments[first + 1 :]]))
    with pytest.raises(hdrcodec.DamagedError, match="repeated"):
        hdrcodec.decode(b"".join([markers.SOI, *segments[: first + 1], *segments[first:]]))


def test_segments_may_come_in_any_order_and_place(several_segments):
    data, segments = several_segments
    ours = [segment for segment in segments if segment[1] == markers.APP9]
    rest = [segment for segment in segments if segment[1] != markers.APP9]
    moved = b"".join([markers.SOI, *ours[:0:-1], *rest[:-1], ours[0], rest[-1], b"trailing"])
    assert same_bits(hdrcodec.decode(moved), hdrcodec.decode(data))


def carried_into(data, change):
    """What an editor that copies unknown segments writes."""
    saved = io.BytesIO()
    change(Image.open(io.BytesIO(data))).save(saved, "JPEG", quality=90)
    return with_chunks(saved.getvalue(), chunks_of(data))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda image: image, "re-saved"),
        (lambda image: image.resize((16, 12)), "resized"),
        (lambda image: image.rotate(90, expand=True), "was rotated after"),
        (lambda image: image.rotate(180), "rotated or mirrored"),
        (lambda image: image.convert("L"), "converted"),
    ],
)
def test_each_edit_has_its_own_explanation(data, change, cause):
    with pytest.raises(hdrcodec.DamagedError, match=cause):
        hdrcodec.decode(carried_into(data, change))


def test_a_stripped_file_is_told_from_a_plain_one(data):
    stripped = io.BytesIO()
    Image.open(io.BytesIO(data)).save(stripped, "JPEG")
    with pytest.raises(hdrcodec.NoMasterError, match="stripped"):
        hdrcodec.decode(stripped.getvalue())
    with pytest.raises(hdrcodec.NoMasterError, match="plain JPEG"):
        hdrcodec.decode(hdrcodec.preview(data))


def test_unknown_chunks_are_skipped_or_refused_by_their_case(data):
    assert same_bits(hdrcodec.decode(with_chunks(data, [[b"new1", b"x"], *chunks_of(data)])), IMAGE)
    with pytest.raises(hdrcodec.UnsupportedError, match="NEW1"):
        hdrcodec.decode(with_chunks(data, [*chunks_of(data), [b"NEW1", b"x"]]))
    with pytest.raises(hdrcodec.UnsupportedError, match="version 2"):
        hdrcodec.decode(with_chunks(data, chunks_of(data), version=2))


def test_a_small_file_that_declares_a_huge_picture_is_refused():
    data = hdrcodec.encode(np.zeros((8, 8), np.float64))
    head, *others, tile = chunks_of(data)
    fields = layout.Head.parse(zlib.decompress(layout.Deflated.parse(head[1]).deflated, -15))
    vars(fields.parts[0].channels[0]).update({"width": 65500, "height": 65500})
    vars(fields.groups[0]).update({"tile_width": 4096, "tile_height": 4096})
    head[1] = writing.build_deflated(layout.HEAD, layout.Head, fields)[1]
    with pytest.raises(hdrcodec.LimitError, match="--max-bytes"):
        hdrcodec.decode(with_chunks(data, [head, *others, *[tile] * 256]))


def test_the_cap_is_the_callers(data):
    with pytest.raises(hdrcodec.LimitError):
        hdrcodec.decode(data, max_bytes=IMAGE.nbytes - 1)
    assert same_bits(hdrcodec.decode(data, max_bytes=IMAGE.nbytes), IMAGE)


@pytest.mark.parametrize("junk", [b"", b"GIF89a", 7, None, io.StringIO("text")])
def test_other_data_is_refused(junk):
    with pytest.raises(hdrcodec.HdrCodecError):
        hdrcodec.decode(junk)
