"""Structs and coded tiles -> payload."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from hdrcodec._container import carrier, chunks, layout, listing, spare
from hdrcodec._container.segments import Piece
from hdrcodec._model import structs
from hdrcodec._model.errors import LimitError
from hdrcodec._model.picture import SAMPLE_TYPES, Picture, narrow_bits


def describe(
    picture: Picture, bounds: Sequence[dict[str, float]], groups: list[structs.Group], base: structs.Base
) -> structs.Head:
    """The `Head` of a picture, or a refusal of what the format's lists cannot hold."""
    counts = [
        ("channels in one part", max(len(part.channels) for part in picture.parts), layout.MAX_ITEMS),
        ("parts, layers or groups of four channels", len(groups), layout.MAX_ITEMS),
        ("metadata entries", sum(len(part.metadata) for part in picture.parts), layout.MAX_ENTRIES),
    ]
    for what, count, limit in counts:
        if count > limit:
            raise LimitError(f"the picture has {count:,} {what}, past the format's limit of {limit:,}")
    parts = []
    for part, errors in zip(picture.parts, bounds, strict=True):
        channels = []
        for name, plane in part.channels.items():
            kind, (height, width) = SAMPLE_TYPES.index(plane.dtype.name), plane.shape
            channels.append(structs.Channel(name, kind, width, height, errors.get(name, 0.0)))
        parts.append(structs.Part(part.name, *part.level, bool(part.rgbe), channels))
    return structs.Head(picture.format, base, parts, groups)


def build_payload(
    picture: Picture,
    head: structs.Head,
    note: structs.Note,
    tiles: Iterable[tuple[structs.Tile, list[bytes]]],
) -> list[Piece]:
    """What the JPEG is to carry, in pieces. Each tile comes with its streams."""
    entries = [
        structs.Entry(index, *entry)
        for index, part in enumerate(picture.parts)
        for entry in part.metadata.items()
    ]
    pieces: list[Piece] = [
        bytes([layout.VERSION]),
        *chunks.build_deflated(chunks.HEAD, layout.Head, head),
        *chunks.build_deflated(chunks.META, layout.Meta, structs.Meta(entries)),
        *chunks.build_chunk(chunks.NOTE, [layout.Note.build(note)]),
    ]
    built = [
        (tile, chunks.build_chunk(chunks.TILE, [layout.Tile.build(tile), *more])) for tile, more in tiles
    ]
    pieces += [*listing.build(built), *(piece for _, chunk in built for piece in chunk)]
    is_fast = any(plane.fast_model for tile, _ in built for plane in tile.planes)
    is_narrow = any(narrow_bits(part, plane) for part in picture.parts for plane in part.channels.values())
    return (
        pieces
        + chunks.build_chunk(chunks.FAST, []) * is_fast
        + chunks.build_chunk(chunks.SIGN, []) * (head.is_signed or is_narrow)
    )


def build_outline(picture: Picture, head: structs.Head, note: structs.Note) -> list[Piece]:
    """The chunks that describe a carried file. It has the metadata's values, so they are not stored again."""
    parts = [
        replace(part, metadata={k: v if k == "npy/layout" else b"" for k, v in part.metadata.items()})
        for part in picture.parts
    ]
    exact = describe(picture, [{}] * len(parts), head.groups, head.base)
    return build_payload(replace(picture, parts=parts), exact, note, ())


def build_file(jpeg: bytes, payload: list[Piece]) -> bytes:
    """The JPEG with the payload, which gains its `copy` chunk."""
    parts = carrier.take_apart(jpeg)
    return b"".join(carrier.assemble(parts, payload + spare.build(payload, parts.picture)))


def plane_size(plane: structs.Plane) -> int:
    """The bytes that a plane's fields take."""
    return len(layout.Plane.build(plane))
