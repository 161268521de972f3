"""Byte ranges of an uncompressed OpenEXR file, and the tiles that they take."""

import io
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from mount.exr_kinds import KINDS, channels, exr, samples, tables_of, uncompressed, written
from mount.reading import coded, damaged, frame, refused

from hdrcodec import Part, Picture
from hdrcodec._formats.exr.header import Source, read_headers
from hdrcodec._formats.exr.layout import Layout
from hdrcodec._mount import exr as mounted_exr
from hdrcodec._reader.master import Master


@pytest.mark.parametrize("band_bytes", [3000, 1 << 25])
@pytest.mark.parametrize("kind", KINDS)
def test_every_range_is_that_of_a_written_file(kind, band_bytes, vault, show, monkeypatch):
    monkeypatch.setattr(mounted_exr, "_MOST_BAND_BYTES", band_bytes)
    original = exr(kind)
    (vault / "a.exr.jpg").write_bytes(coded(original))
    files, expected, rng = show(), uncompressed(original), random.Random(0)
    with files.opened("a.exr") as read:
        for offset in rng.choices(sum(tables_of(expected), [0, len(expected)]), k=40):
            start, size = max(offset + rng.randint(-30, 30), 0), rng.choice([1, 50, 4096, 300_000])
            assert read(start, size) == expected[start : start + size]
    assert files.read("a.exr") == expected
    assert samples(expected) == samples(original) != []
    assert not files.log


@pytest.mark.parametrize("kind", ["scanline", "rip", "parts"])
def test_exact_gives_the_original(kind, vault, show):
    (vault / "a.exr.jpg").write_bytes(coded(exr(kind), exact=True))
    assert show(exact=True).read("a.exr") == exr(kind)
    assert show().read("a.exr") == uncompressed(exr(kind))


def test_a_header_decodes_nothing_and_a_part_only_itself(vault, show, decodes):
    original = written(Picture([Part(channels(150, 40, n), f"layer{n}") for n in range(21)], "exr"))
    (vault / "a.exr.jpg").write_bytes(coded(original))
    files, expected = show(), uncompressed(original)
    decodes.clear()
    starts = [table[0] for table in tables_of(expected)]
    with files.opened("a.exr") as read:
        assert read(0, starts[0]) == expected[: starts[0]]
        files.settle()
        assert decodes == []
        assert read(starts[7], starts[8] - starts[7]) == expected[starts[7] : starts[8]]
    files.settle()
    assert {parts for _, *parts in decodes for parts in parts} == {7}


def test_a_scan_line_decodes_only_its_row_of_tiles(vault, show, decodes):
    (vault / "a.exr.jpg").write_bytes(data := coded(frame(height=600)))
    assert Master(data).sizes.tile_count > 4
    files, (table,) = show(), tables_of(uncompressed(frame(height=600)))
    decodes.clear()
    with files.opened("a.exr") as read:
        read(table[400], 100), read(table[401], 100)
    files.settle()
    assert len(decodes) == 1


def test_a_band_leaves_the_cache_once_the_kernel_has_all_of_it(vault, show):
    (vault / "a.exr.jpg").write_bytes(coded(frame(height=600)))
    files, expected = show(), uncompressed(frame(height=600))
    cache = files.system._resources.cache
    with files.opened("a.exr") as read:
        assert read(0, len(expected) - 1) == expected[:-1]
        files.settle()
        assert 0 < cache.used < len(expected) / 4
        assert read(len(expected) - 1, 1) == expected[-1:] and not cache.used
    assert files.read("a.exr") == expected


def test_parallel_readers_share_each_decode(vault, show, decodes, monkeypatch):
    monkeypatch.setattr("hdrcodec._mount.cache.Cache.drop", lambda *_: None)  # No kernel stands between here.
    (vault / "a.exr.jpg").write_bytes(data := coded(frame(height=600)))
    files, expected = show(), uncompressed(frame(height=600))
    decodes.clear()
    with ThreadPoolExecutor(8) as pool:
        assert all(found == expected for found in pool.map(files.read, ["a.exr"] * 16))
    assert len(decodes) == Master(data).sizes.tile_count


@pytest.mark.parametrize("kind", ["scanline", "bottom_up", "chroma", "mip_up"])
def test_a_damaged_tile_fails_only_the_chunks_that_hold_it(kind, vault, show):
    data, expected = coded(exr(kind)), uncompressed(exr(kind))
    (vault / "a.exr.jpg").write_bytes(damaged(data, 1))
    head, layout = Master(data).head, Layout.from_header(read_headers(Source(io.BytesIO(expected)))[0][0])
    channel = head.channels_of(head.groups[0])[0]
    lost = np.zeros((channel.height, channel.width), bool)
    lost[list(head.groups[0].tiles(*lost.shape))[1]] = True
    height, width = layout.chunk_shape
    is_lost = [
        lost[top : top + height, left : left + width].any()
        for top in range(0, channel.height, height)
        for left in range(0, channel.width, width)
    ]
    assert any(is_lost) and not all(is_lost)
    files, (table,) = show(), tables_of(expected)
    ends = dict(zip(sorted(table), [*sorted(table)[1:], len(expected)], strict=True))
    with files.opened("a.exr") as read:
        for index, start in enumerate(table):
            if index < len(is_lost) and is_lost[index]:
                with refused("EIO"):
                    read(ends[start] - 1, 1)
            else:
                assert read(start, ends[start] - start) == expected[start : ends[start]]
    (line,) = files.log
    assert line.startswith(f"{vault / 'a.exr.jpg'}: ") and "damaged" in line and "the tile " in line


def test_damage_fails_an_exact_file_as_a_whole(vault, show):
    (vault / "a.exr.jpg").write_bytes(damaged(coded(frame(), exact=True), 1))
    files = show(exact=True)
    with files.opened("a.exr") as read:
        for offset in (0, 4096):
            with refused("EIO"):
                read(offset, 10)
    assert len(files.log) == 1
