"""Files with an index, a `list` or a `copy` chunk, and files that each break one rule of the `list`."""

import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import hdrcodec
from generator.assembled_cases import PLAIN, grey, one_group
from generator.cases import Cases, Invalid, by_section
from generator.draft import Chunk, Draft, cut, pack, payload, pieces, places, segment
from generator.sources import Valid, light
from hdrcodec._container import layout
from hdrcodec._jpeg.markers import APP9, SOS


def _three_tiles() -> tuple[Draft, list[Chunk], list[Chunk]]:
    """A draft, its chunks before the tiles, and those."""
    draft = one_group([grey(16, 12)], PLAIN, tile_width=4, strip_rows=8)
    return draft, draft.chunks()[:2], draft.chunks()[2:]


def _listing(draft: Draft, tiles: Sequence[Chunk], **changes: Any) -> Chunk:
    listed = []
    for fields, (tag, body) in zip(draft.tiles, tiles, strict=False):
        strips = list(map(len, fields["streams"]))
        length = len(body) - sum(strips)
        chunk = {"length": len(body), "checksum": zlib.crc32(tag + body)}
        hints = {"fields_length": length, "fields_checksum": zlib.crc32(body[:length]), "nbc_length": 0}
        listed.append(chunk | hints | {"strip_lengths": strips} | changes)
    return b"list", pack(layout.Listing, {"tiles": listed})


def _indexed(draft: Draft, shares: Sequence[bytes], sizes: Sequence[int], order: Sequence[int]) -> bytes:
    """With the payload after the scan, and an index in two segments."""
    scan, segments = places(draft.jpeg, SOS)[0], pieces(shares)
    start = layout.INDEX_IDENTIFIER + len(b"".join(draft.jpeg[scan:-1])).to_bytes(8)
    index = [
        segment(APP9, start + b"".join(size.to_bytes(2) for size in half)) for half in (sizes[:2], sizes[2:])
    ]
    after = [segments[number] for number in order]
    return b"".join([*draft.jpeg[:scan], *index, *draft.jpeg[scan:-1], *after, draft.jpeg[-1]])


def valid() -> Iterator[Valid]:
    draft, front, tiles = _three_tiles()
    listing = _listing(draft, tiles)
    for name, about, chunks in [
        ("list", "A list of the tiles.", [*front, listing, *tiles]),
        (
            "list-last",
            "A list after the tiles, with spare bytes.",
            [*front, *tiles, (b"list", listing[1] + b"x")],
        ),
        (
            "list-apart",
            "Listed tiles with a chunk between.",
            [front[0], listing, tiles[0], front[1], *tiles[1:]],
        ),
        (
            "list-hints",
            "A list whose hints are wrong.",
            [*front, _listing(draft, tiles, fields_length=1), *tiles],
        ),
        ("copy-unsound", "Copy chunks that do not parse.", [*front, *tiles, (b"copy", b""), (b"copy", b"x")]),
    ]:
        yield Valid(f"chunks-{name}", about, draft.with_chunks(chunks), draft.channels)
    shares = cut(payload([*front, listing, *tiles]), 60)
    sizes, order = list(map(len, shares)), list(range(len(shares)))
    for name, about, data in [
        ("right", "An index that is right.", _indexed(draft, shares, sizes, order)),
        (
            "sizes",
            "An index with wrong sizes of the right sum.",
            _indexed(draft, shares, [60, 59, 61, *sizes[3:]], order),
        ),
        (
            "order",
            "An index of segments that were since swapped.",
            _indexed(draft, shares, sizes, [0, 2, 1, *order[3:]]),
        ),
    ]:
        yield Valid(f"index-{name}", about, data, draft.channels)
    image = light(150, 240, "float32")
    data = hdrcodec.encode(image, effort=1, threads=1)
    yield Valid("encoded-indexed", "An index, a list and a copy.", data, list(image.transpose(2, 0, 1)))


def invalid() -> Iterator[Invalid]:
    return by_section([("3.5", _broken)])


def _broken() -> Cases:
    draft, front, tiles = _three_tiles()
    listing, misplaced = _listing(draft, tiles), "listed for its place"
    for name, reason, symptom, chunks in [
        ("swapped", "Two tiles are swapped.", misplaced, [listing, tiles[0], tiles[2], tiles[1]]),
        ("replaced", "A tile stands in for another.", misplaced, [listing, tiles[0], tiles[0], tiles[2]]),
        ("short", "The list lacks a tile.", misplaced, [_listing(draft, tiles[:2]), *tiles]),
        ("empty", "The list is empty.", misplaced, [_listing(draft, []), *tiles]),
        ("length", "A listed length is wrong.", misplaced, [_listing(draft, tiles, length=1), *tiles]),
        ("two", "There are two lists.", "repeated", [listing, listing, *tiles]),
        ("cut", "The list ends early.", "list chunk is malformed", [(b"list", listing[1][:-1]), *tiles]),
        (
            "strips",
            "A tile lists 513 strips.",
            "at strip_lengths",
            [_listing(draft, tiles, strip_lengths=[0] * 513), *tiles],
        ),
    ]:
        yield f"list-{name}", reason, symptom, draft.with_chunks([*front, *chunks])
