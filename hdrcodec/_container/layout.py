"""The layout of every segment and chunk. bitstream-spec/ gives each field's meaning under the same name."""

import construct as c

from hdrcodec._container.fields import Blob, Count, List, Numbers, Text
from hdrcodec._limits import MAX_SIDE

VERSION = 1
IDENTIFIER = b"HDRCODEC\0"
MAX_TILE_SIDE = 4096
MAX_GROUP_CHANNELS = 4
MAX_STRIP_ROWS = 128
MAX_SETS = 64
MAX_ITEMS = 65535
MAX_ENTRIES = 1 << 20
MAX_HEAD_BYTES = 1 << 22

CONSTANT, PALETTE, DIRECT, RATIO, COPY, DEFLATED = range(6)
PREDICTED = (PALETTE, DIRECT, RATIO)

Side = Count(1, MAX_SIDE)
Flag = Count(0, 1)

Segment = c.Struct("identifier" / c.Const(IDENTIFIER), "index" / c.Int32ub, "count" / c.Int32ub)
ChunkHeader = c.Struct("tag" / c.Bytes(4), "length" / c.Int32ub, "checksum" / c.Int32ub)
Deflated = c.Struct("size" / Count(), "deflated" / c.GreedyBytes)

Channel = c.Struct(
    "name" / Text(),
    "type" / Count(0, 5),
    "width" / Side,
    "height" / Side,
    "max_error" / c.Float64b,
)
Part = c.Struct(
    "name" / Text(),
    "level_x" / Count(0, 31),
    "level_y" / Count(0, 31),
    "rgbe" / Flag,
    "channels" / List(Count(1, MAX_ITEMS), Channel),
)
Group = c.Struct(
    "part" / Count(),
    "channels" / List(Count(1, MAX_GROUP_CHANNELS), Count()),
    "tile_width" / Count(1, MAX_TILE_SIDE),
    "tile_height" / Count(1, MAX_TILE_SIDE),
    "strip_rows" / Count(8, MAX_STRIP_ROWS),
)
Base = c.Struct(
    "width" / Side,
    "height" / Side,
    "components" / Count(1, 3),
    "orientation" / Count(1, 8),
    "checksum" / c.Int32ub,
)
Head = c.Struct(
    "source_format" / Text(),
    "base" / Base,
    "parts" / List(Count(1, MAX_ITEMS), Part),
    "groups" / List(Count(1, MAX_ITEMS), Group),
)

Entry = c.Struct("part" / Count(), "key" / Text(), "value" / Blob())
Meta = c.Struct("entries" / List(Count(0, MAX_ENTRIES), Entry))

Palette = c.Struct(
    "key_gaps" / Numbers(),
    "subsets" / List(Count(0, 3), Numbers()),
    "knot_shift" / Count(0, 32),
    "knot_rises" / Numbers(),
    "block_palettes" / Numbers(),
)
Guide = c.Struct(
    "component" / Count(0, 2),
    "step" / Count(1),
    "nbc_rises" / Numbers(),
)
Model = c.Struct(
    "guides" / List(Flag, Guide),
    "references" / Count(0, 2),
    "anchors" / List(Flag, Count()),
    "block_shift" / Count(3, 6),
    "sets" / Count(1, MAX_SETS),
    "weights" / Numbers(),
    "scale_weights" / Numbers(),
    "block_sets" / Numbers(),
    "context_tables" / Numbers(),
    "token_weights" / Numbers(),
)
Plane = c.Struct(
    "mapping" / Count(0, 5),
    "constant" / c.If(c.this.mapping == CONSTANT, Count()),
    "source" / c.If(c.this.mapping == COPY, Count(0, 2 * MAX_GROUP_CHANNELS - 2)),
    "from_west" / c.If(c.this.mapping == DEFLATED, Flag),
    "palette" / c.If(c.this.mapping == PALETTE, Palette),
    "zero_bits" / c.If(c.this.mapping == DIRECT, Count(0, 31)),
    "model" / c.If(lambda this: this.mapping in PREDICTED, Model),
)
Tile = c.Struct(
    "planes" / List(Count(1, 2 * MAX_GROUP_CHANNELS), Plane),
    "strip_checksums" / Numbers(),
    "stream_lengths" / Numbers(),
)

Note = c.Struct(
    "quality" / Count(0, 100),
    "effort" / Count(0, 255),
    "nbc" / Flag,
    "tonemap" / Text(),
    "layer" / Text(),
    "curve" / List(Count(0, 3), c.Float64b),
    "thumbnail" / c.Bytes(16),
)
