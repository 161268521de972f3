"""A file opened and checked up to its tiles, which are left undecoded."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest

from hdrcodec._container import chunks, layout, listing
from hdrcodec._container.access import Access, Buffer
from hdrcodec._container.archive import Archive
from hdrcodec._container.fields import Viewed
from hdrcodec._container.source import Kept
from hdrcodec._jpeg import markers
from hdrcodec._model import structs
from hdrcodec._model.errors import EDITED, DamagedError, require

_SOURCE_FIELDS = 1 << 12  # Bytes enough for them, unless a name is absurdly long.
_CHECKED_AT_ONCE = 1 << 16
_CONVERTED = f"the JPEG was converted to another kind after encoding, {EDITED}"


@dataclass(frozen=True)
class Master:
    """The parsed HEAD, note and SRCE chunks, and where everything else lies.

    Attributes:
        source_length: That of the recipe or the carried file.
    """

    archive: Archive
    chunks: chunks.Chunks
    head: structs.Head
    note: structs.Note | None
    source: structs.Source | None
    source_length: int

    @property
    def is_carried(self) -> bool:
        """It holds its source file in the place of tiles."""
        return self.source is not None and self.source.way != structs.RECIPE

    def kept(self) -> Kept | None:
        """The source. The fields of a long chunk are checked only now."""
        return Kept(*chunks.parse_start(self.chunks.source, layout.Source)) if self.chunks.source else None

    def metadata(self, max_bytes: int) -> list[dict[str, bytes]]:
        """Each part's metadata."""
        return metadata_in(self.chunks.meta, self.head, max_bytes)

    def picture(self) -> list[markers.Segment]:
        """The base's segments."""
        picture = self.archive.picture()
        _check_frame(picture, self.head.base)
        if markers.unsupported(picture):
            raise DamagedError(_CONVERTED)
        return picture

    def tiles(self) -> list[Callable[[range | None], memoryview]]:
        """For each tile, a function that gives its body with at least some strips set."""
        return [
            partial(listing.read_strips, *pair) for pair in zip_longest(self.chunks.tiles, self.chunks.listed)
        ]


def open_master(file: Access | bytes) -> Master:
    """Parse a file, and refuse it if its structure is unsound or its picture was resized or turned."""
    archive = Archive(Buffer(memoryview(file)) if isinstance(file, bytes) else file)
    found = chunks.split_chunks(archive)
    # A carried file has no tiles, and there each byte of the chunk counts as one.
    tiles = len(found.tiles) or (found.head.length if found.source else 0)
    head = chunks.parse_head(found.head, tiles, found.allows_signed)
    note = chunks.parse_start(found.note, layout.Note)[0] if found.note else None
    source, length = _source_fields(found.source) if found.source else (None, 0)
    master = Master(archive, found, head, note, source, length)
    require(not source or source.way != structs.CARRIED or source.size == length, "size of the source")
    require(not source or master.is_carried or not source.kind, "kind of the source")
    check_head(head)
    require(len(found.tiles) == (0 if master.is_carried else head.tile_count), "number of tiles")
    _check_frame(master.picture() if archive.is_walked else archive.header, head.base)
    return master


def metadata_in(chunk: chunks.Chunk, head: structs.Head, max_bytes: int) -> list[dict[str, bytes]]:
    """Each part's entries of a META chunk."""
    found: list[dict[str, bytes]] = [{} for _ in head.parts]
    for entry in chunks.parse_meta(chunk, max_bytes).entries:
        require(entry.part < len(found) and entry.key not in found[entry.part], "entries")
        found[entry.part][entry.key] = entry.value
    return found


def _source_fields(chunk: chunks.Chunk) -> tuple[structs.Source, int]:
    if chunk.length > _CHECKED_AT_ONCE:
        stream = Viewed(chunk.unchecked(0, _SOURCE_FIELDS))
        with suppress(DamagedError), chunks.parsing(chunk.tag):
            return layout.Source.parse_stream(stream), chunk.length - _SOURCE_FIELDS + len(stream.rest)
    source, rest = chunks.parse_start(chunk, layout.Source)
    return source, len(rest)


def check_head(head: structs.Head) -> None:
    """The rules that span its fields."""
    for part in head.parts:
        require(len({channel.name for channel in part.channels}) == len(part.channels), "channel names")
        require(all(0 <= channel.max_error < 1 for channel in part.channels), "max_error")
        require(not part.rgbe or [channel.type for channel in part.channels] == [0] * 4, "rgbe")
    members = sorted((group.part, index) for group in head.groups for index in group.channels)
    expected = [
        (number, index) for number, part in enumerate(head.parts) for index in range(len(part.channels))
    ]
    require(members == expected, "groups")
    for group in head.groups:
        require(len({(channel.height, channel.width) for channel in head.channels_of(group)}) == 1, "groups")
        require(not head.parts[group.part].rgbe or group.channels == [0, 1, 2, 3], "groups")


def _check_frame(picture: list[markers.Segment], base: structs.Base) -> None:
    frame = markers.frame_of(picture)
    now, then = (frame.width, frame.height), (base.width, base.height)
    if now != then and now == then[::-1]:
        raise DamagedError(f"the JPEG was rotated after encoding, {EDITED}")
    if now != then:
        change = "from {} x {} to {} x {}".format(*then, *now)
        raise DamagedError(f"the JPEG was resized or cropped after encoding ({change}), {EDITED}")
    if frame.components != base.components:
        raise DamagedError(_CONVERTED)
