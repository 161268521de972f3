"""Which channels are coded together, and the tiles that they are cut into."""

from collections.abc import Iterator

from hdrcodec._model.picture import Part, Picture, type_name
from hdrcodec._model.structs import MAX_GROUP_CHANNELS, MAX_STRIP_ROWS, MAX_TILE_SIDE, Group

_TILE_WIDTH = 2048
_TILE_PIXELS = 1_400_000
_SHORT_STRIP_ROWS = 64
_COLOUR_ORDER = {"g": 0, "green": 0, "y": 0, "r": 1, "red": 1, "b": 2, "blue": 2, "a": 4, "alpha": 4}


def plan_groups(picture: Picture, block_rows: int, tile: int | None = None) -> list[Group]:
    """A group for every few channels of one layer, size and type. Strips hold whole blocks of rows."""
    groups = []
    for index, part in enumerate(picture.parts):
        planes = list(part.channels.values())
        for members in [[0, 1, 2, 3]] if part.rgbe else _related_channels(part):
            shape = planes[members[0]].shape
            tiling = _square_tiling(shape, block_rows, tile) if tile else _tiling(shape, block_rows)
            groups.append(Group(index, members, *tiling))
    return groups


def _related_channels(part: Part) -> Iterator[list[int]]:
    """Green comes first: the base is most accurate in it, and red and blue are both predicted from it."""
    layers: dict[object, list[tuple[int, int]]] = {}
    for index, (name, plane) in enumerate(part.channels.items()):
        layer, _, short = name.rpartition(".")
        rank = _COLOUR_ORDER.get(short.lower(), 3)
        layers.setdefault((layer, plane.shape, type_name(plane.dtype)), []).append((rank, index))
    for members in layers.values():
        ordered = [index for _, index in sorted(members)]
        for start in range(0, len(ordered), MAX_GROUP_CHANNELS):
            yield ordered[start : start + MAX_GROUP_CHANNELS]


def _tiling(shape: tuple[int, ...], block_rows: int) -> tuple[int, int, int]:
    """Tile width, tile height and strip rows. Tiles are equal, and large so that their models cost little."""
    height, width = shape
    # Where a row needs several tiles anyway, narrower ones make a region cheaper.
    tile_width = width if width <= _TILE_WIDTH else _even_share(width, _TILE_WIDTH * 3 // 4)
    # Shearing widens a strip by twice its rows.
    tallest = _TILE_PIXELS // (tile_width + 2 * MAX_STRIP_ROWS)
    across, down = -(-width // tile_width), -(-height // min(tallest, MAX_TILE_SIDE))
    # An odd tile leaves threads partly idle, so tiles may grow taller to make their number even.
    if across * down % 2 and height <= (down - 1) * min(tallest * 4 // 3, MAX_TILE_SIDE):
        down -= 1
    tile_height = -(-height // down)
    strip_rows = -(-_even_share(tile_height, MAX_STRIP_ROWS) // block_rows) * block_rows
    return tile_width, tile_height, strip_rows


def _square_tiling(shape: tuple[int, ...], block_rows: int, side: int) -> tuple[int, int, int]:
    """Tiles of the side that was asked for. With short strips, a crop decodes few rows beyond its own."""
    height, width = (min(side, length) for length in shape)
    longest = min(max(side // 4, _SHORT_STRIP_ROWS), MAX_STRIP_ROWS)
    return width, height, -(-_even_share(height, longest) // block_rows) * block_rows


def _even_share(length: int, longest: int) -> int:
    return -(-length // -(-length // longest))
