"""The bytes of every segment and chunk."""

import struct
from typing import TypeAlias

import construct as c

from hdrcodec._container.fields import Blob, Count, List, Numbers, Record, Text, When
from hdrcodec._model import structs as s
from hdrcodec._model.limits import MAX_SIDE

VERSION = 1
IDENTIFIER = b"HDRCODEC\0"
INDEX_IDENTIFIER = b"HDRINDEX\0"
MAX_ITEMS = 65535
MAX_ENTRIES = 1 << 20
MAX_HEAD_BYTES = 1 << 22

FEATURE_TAGS = {feature: name.encode() for name, feature in s.Feature.__members__.items()}
_OTHER_TAGS = (b"HEAD", b"META", b"TILE", b"note", b"SRCE", b"LOSS", b"list", b"copy")
HEAD, META, TILE, NOTE, SRCE, LOSS, LIST, COPY = _OTHER_TAGS
CHUNK_TAGS = (*_OTHER_TAGS, *FEATURE_TAGS.values())

Fragment: TypeAlias = bytes | memoryview
"""Consecutive bytes of a file. The writer passes lists of them, so that they are copied only once."""

Side = Count(1, MAX_SIDE)
Flag = Count(0, 1)

SEGMENT_HEADER = struct.Struct(f">BBH{len(IDENTIFIER)}sII")
"""A marker, a length and the specification's `Segment`. A file has many, and `struct` is faster."""

Index = Record(s.Index, identifier=c.Const(INDEX_IDENTIFIER), scans_length=c.Int64ub, sizes=c.GreedyBytes)
ChunkHeader = Record(s.ChunkHeader, tag=c.Bytes(4), length=c.Int32ub, checksum=c.Int32ub)
Deflated = Record(s.Deflated, size=Count(), deflated=c.GreedyBytes)

Channel = Record(
    s.Channel,
    name=Text(),
    type=Count(0, 8),
    width=Side,
    height=Side,
    max_error=c.Float64b,
    share=When([s.NOT_RELATIVE], c.Float64b, "max_error"),
    floor=When([s.NOT_RELATIVE], c.Float64b, "max_error"),
)
Part = Record(
    s.Part,
    name=Text(),
    level_x=Count(0, 31),
    level_y=Count(0, 31),
    rgbe=Count(0, s.TABLED),
    channels=List(Count(1, MAX_ITEMS), Channel),
    mantissas=When([s.TABLED], c.Bytes(256), "rgbe"),
)
Group = Record(
    s.Group,
    part=Count(),
    channels=List(Count(1, s.MAX_GROUP_CHANNELS), Count()),
    tile_width=Count(1, s.MAX_TILE_SIDE),
    tile_height=Count(1, s.MAX_TILE_SIDE),
    strip_rows=Count(8, s.MAX_STRIP_ROWS),
)
Base = Record(
    s.Base, width=Side, height=Side, components=Count(1, 3), orientation=Count(1, 8), checksum=c.Int32ub
)
Head = Record(
    s.Head,
    source_format=Text(),
    base=Base,
    parts=List(Count(1, MAX_ITEMS), Part),
    groups=List(Count(1, MAX_ITEMS), Group),
)
Loss = Record(s.Loss, qualities=List(Count(1, MAX_ITEMS), Blob()))

Entry = Record(s.Entry, part=Count(), key=Text(), value=Blob())
Meta = Record(s.Meta, entries=List(Count(0, MAX_ENTRIES), Entry))

Palette = Record(
    s.Palette,
    key_gaps=Numbers(),
    subsets=List(Count(0, 3), Numbers()),
    knot_shift=Count(0, 32),
    knot_rises=Numbers(),
    block_palettes=Numbers(),
)
Guide = Record(s.Guide, component=Count(0, 2), step=Count(1), nbc_rises=Numbers())
Model = Record(
    s.Model,
    guides=List(Flag, Guide),
    references=Count(0, 2),
    anchors=List(Flag, Count()),
    block_shift=Count(3, 6),
    sets=Count(1, s.MAX_SETS),
    weights=Numbers(),
    scale_weights=Numbers(),
    block_sets=Numbers(),
    context_tables=Numbers(),
    token_weights=Numbers(),
)
FastModel = Record(
    s.FastModel,
    guides=List(Flag, Guide),
    references=Count(0, 2),
    anchors=List(Flag, Count()),
    sets=Count(1, s.MAX_SETS),
    weights=Numbers(),
    scale_weights=Numbers(),
    block_sets=Numbers(),
    context_tables=Numbers(),
    table_shifts=Numbers(),
    token_weights=Numbers(),
)
Changes = Record(s.Changes, pixel_gaps=Numbers(), values=List(Count(1, 3), Numbers()))
Wavelet = Record(
    s.Wavelet,
    components=Count(1, 3),
    guides=List(Count(0, 3), Guide),
    word_shift=Count(0, 31),
    knot_runs=Numbers(),
    knot_rises=Numbers(),
    step=Count(1, 1 << 17),
    bands=Numbers(),
    first_context=Count(0, 31),
    context_shift=Count(0, 4),
    token_weights=Numbers(),
    corrections=Changes,
    black_edges=Numbers(),
    negative_edges=List(Count(1, 3), Numbers()),
    patches=Changes,
)
Plane = Record(
    s.Plane,
    mapping=Count(0, 17),
    constant=When([s.CONSTANT], Count()),
    source=When([s.COPY], Count(0, 2 * s.MAX_GROUP_CHANNELS - 2)),
    from_west=When([s.DEFLATED], Flag),
    palette=When([s.PALETTE, s.FAST_PALETTE], Palette),
    zero_bits=When([s.DIRECT], Count(0, 31)),
    model=When(s.PREDICTED, Model),
    fast_model=When(s.FAST, FastModel),
    wavelet=When([s.WAVELET], Wavelet),
)
Tile = Record(
    s.Tile,
    planes=List(Count(1, 2 * s.MAX_GROUP_CHANNELS), Plane),
    strip_checksums=Numbers(),
    stream_lengths=Numbers(),
)

ListedTile = Record(
    s.ListedTile,
    length=Count(),
    checksum=c.Int32ub,
    fields_length=Count(),
    fields_checksum=c.Int32ub,
    nbc_length=Count(),
    strip_lengths=List(Count(0, 512), Count()),
)
Listing = Record(s.Listing, tiles=List(Count(), ListedTile))
Copy = Record(s.Copy, coded_length=c.Int64ub, coded_checksum=c.Int32ub, tables=Blob(), chunks=Blob())

Source = Record(
    s.Source, name=Text(), size=c.Int64ub, sha256=c.Bytes(32), exact=Flag, kind=Text(), way=Count(0, 2)
)

Note = Record(
    s.Note,
    quality=Count(0, 100),
    effort=Count(0, 255),
    nbc=Flag,
    tonemap=Text(),
    layer=Text(),
    curve=List(Count(0, 3), c.Float64b),
    thumbnail=c.Bytes(16),
    options=c.GreedyBytes,
)
