"""A file opened and checked up to its tiles, which are left undecoded."""

from dataclasses import dataclass

from hdrcodec._container import carrier, chunks, layout
from hdrcodec._jpeg import markers
from hdrcodec._model import structs
from hdrcodec._model.errors import EDITED, DamagedError, OptionError, require


@dataclass(frozen=True)
class Master:
    """The parsed HEAD, note and SRCE chunks, and where everything else lies."""

    size: int
    carrier: carrier.Carrier
    chunks: chunks.Chunks
    head: structs.Head
    note: structs.Note | None
    source: structs.Source | None
    source_data: memoryview

    @property
    def is_carried(self) -> bool:
        """It holds its source file in the place of tiles."""
        return self.source is not None and self.source.way != structs.RECIPE

    def metadata(self, max_bytes: int) -> list[dict[str, bytes]]:
        """Each part's metadata."""
        found: list[dict[str, bytes]] = [{} for _ in self.head.parts]
        for entry in chunks.parse_meta(self.chunks, max_bytes).entries:
            require(entry.part < len(found) and entry.key not in found[entry.part], "entries")
            found[entry.part][entry.key] = entry.value
        return found


def as_bytes(data: object) -> memoryview:
    """The bytes of any contiguous buffer."""
    try:
        return memoryview(data).cast("B")  # type: ignore[arg-type]
    except TypeError:
        raise OptionError(f"expected the bytes of a JPEG file, not {type(data).__name__}") from None


def open_master(data: object) -> Master:
    """Parse a file, and refuse it if its structure is unsound or its picture was resized or turned."""
    view = as_bytes(data)
    parts = carrier.take_apart(view)
    found = chunks.split_chunks(carrier.payload_of(parts))
    head = chunks.parse_head(found)
    note = chunks.parse_start(found.note, layout.Note)[0] if found.note else None
    source, rest = chunks.parse_start(found.source, layout.Source) if found.source else (None, view[:0])
    master = Master(len(view), parts, found, head, note, source, rest)
    require(not source or source.way != structs.CARRIED or source.size == len(rest), "size of the source")
    require(not source or master.is_carried or not source.kind, "kind of the source")
    _check_parts(head)
    _check_groups(master)
    _check_frame(parts.picture, head.base)
    return master


def _check_parts(head: structs.Head) -> None:
    for part in head.parts:
        require(len({channel.name for channel in part.channels}) == len(part.channels), "channel names")
        require(all(0 <= channel.max_error < 1 for channel in part.channels), "max_error")
        require(not part.rgbe or [channel.type for channel in part.channels] == [0] * 4, "rgbe")
    members = sorted((group.part, index) for group in head.groups for index in group.channels)
    expected = [
        (number, index) for number, part in enumerate(head.parts) for index in range(len(part.channels))
    ]
    require(members == expected, "groups")


def _check_groups(master: Master) -> None:
    tiles = 0
    for group in master.head.groups:
        shapes = {(channel.height, channel.width) for channel in master.head.channels_of(group)}
        require(len(shapes) == 1, "groups")
        require(not master.head.parts[group.part].rgbe or group.channels == [0, 1, 2, 3], "groups")
        tiles += group.tile_count(*shapes.pop())
    require(len(master.chunks.tiles) == (0 if master.is_carried else tiles), "number of tiles")


def _check_frame(picture: list[markers.Segment], base: structs.Base) -> None:
    frame = markers.frame_of(picture)
    now, then = (frame.width, frame.height), (base.width, base.height)
    if now != then and now == then[::-1]:
        raise DamagedError(f"the JPEG was rotated after encoding, {EDITED}")
    if now != then:
        change = "from {} x {} to {} x {}".format(*then, *now)
        raise DamagedError(f"the JPEG was resized or cropped after encoding ({change}), {EDITED}")
    if markers.unsupported(picture) or frame.components != base.components:
        raise DamagedError(f"the JPEG was converted to another kind after encoding, {EDITED}")
