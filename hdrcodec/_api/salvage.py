"""Saves what can be saved of a damaged file."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from hdrcodec._api.samples import read_carried
from hdrcodec._container import layout, parsing
from hdrcodec._container.fields import inflate
from hdrcodec._model import structs
from hdrcodec._model.errors import DamagedError, HdrCodecError, UnsupportedError, require
from hdrcodec._model.limits import check_bytes
from hdrcodec._model.picture import Array, Picture, Region
from hdrcodec._reader.master import check_source_size, checked_source
from hdrcodec._reader.selection import Destination, choose_windows
from hdrcodec._recipes import rebuild
from hdrcodec._salvage import filling
from hdrcodec._salvage.recovery import Remains, State, recover
from hdrcodec._salvage.remnant import Remnant, light_shown
from hdrcodec._salvage.strips import salvage_tiles
from hdrcodec._system.threads import Progress

_SPARE_TILES = 1 << 12  # A file that was cut short lists more tiles than it holds.
_LONGEST_TILE, _LONGEST_MODELS = 1 << 30, 1 << 22


@dataclass(frozen=True)
class Damage:
    """A rectangle of some channels of one part.

    Attributes:
        is_mended: A flipped bit was found and set right, so its samples are exact.
        guessed: Those of `channels` that were filled from the base. The others are flat.
    """

    part: int
    channels: tuple[str, ...]
    region: Region
    is_mended: bool = False
    guessed: tuple[str, ...] = ()


@dataclass(frozen=True)
class Kept:
    """The SRCE chunk's fields, and the recipe or the carried file after them."""

    fields: structs.Source
    data: memoryview

    def file(self, picture: Picture, threads: int, max_bytes: int) -> bytes:
        """The original file, which matches its hash. Only a recipe needs the `picture`."""
        check_source_size(self.fields, max_bytes)
        data = bytes(self.data)
        if self.fields.way == structs.RECIPE:
            data = rebuild(data, picture, self.fields.size, threads)
        elif self.fields.way == structs.CARRIED_DEFLATED:
            with parsing.errors_of(layout.SRCE):
                data = inflate(data, self.fields.size)
        return checked_source(self.fields, data)


@dataclass
class Salvaged:
    """The whole picture, which is exact outside the `damage`.

    Attributes:
        kept: The original file, if the archive has one and it is in reach. If that is a carried file whose
            pixels cannot be given, the picture has no parts.
    """

    head: structs.Head
    picture: Picture
    damage: list[Damage] = field(default_factory=list)
    has_metadata: bool = True
    kept: Kept | None = None
    loss: structs.Loss | None = None


def salvage(file: memoryview, threads: int, max_bytes: int, progress: Progress | None = None) -> Salvaged:
    """Like `decode_picture`, for a file that it refuses.

    Raises:
        DamagedError: Not even the list of the channels is left.
    """
    remains = recover(file, min(2 * max_bytes + _LONGEST_MODELS, _LONGEST_TILE))
    if not (chunk := remains.sound(layout.HEAD)):
        raise DamagedError("nothing can be salvaged: the list of its channels is lost")
    head = parsing.parse_head(chunk, max(len(remains.found), len(chunk)))
    require(head.tile_count <= len(file) + _SPARE_TILES, "number of tiles")
    check_bytes(head.base.width * head.base.height, max_bytes)
    whole = Destination(head, choose_windows(head.parts, None, None, None), max_bytes)
    note, metadata, kept = _note(remains), _metadata(remains, head, max_bytes), _kept(remains)
    picture = whole.picture(metadata or [{} for _ in head.parts])
    if kept and kept.fields.is_carried:
        try:
            carried = kept.file(picture, threads, max_bytes)
            return Salvaged(
                head, read_carried(carried, kept.fields.kind, head, threads, max_bytes), kept=kept
            )
        except UnsupportedError:
            return Salvaged(head, Picture([], head.source_format), kept=kept)
        except DamagedError:
            kept = None

    shown = Remnant(remains.jpegs(), head.base, note)
    tiles = remains.tiles(head.tile_count)
    bodies = [tile.body if tile else file[:0] for tile in tiles]
    guides = _guides(head, note, shown)
    damage = []
    for tile, (group, window, lost) in zip(
        tiles, salvage_tiles(head, bodies, shown.pixels, picture, threads, progress), strict=True
    ):
        names = tuple(head.parts[group.part].channels[index].name for index in sorted(group.channels))
        guessed = tuple(name for name in names if (group.part, name) in guides)
        damage += [Damage(group.part, names, region, guessed=guessed) for region in lost]
        if tile and tile.state == State.MENDED and not lost:
            damage.append(Damage(group.part, names, window, is_mended=True))
    _fill(picture, [each for each in damage if not each.is_mended], guides, light_shown(note))
    return Salvaged(head, picture, damage, metadata is not None, kept, _loss(remains, head))


def _note(remains: Remains) -> structs.Note | None:
    with suppress(HdrCodecError):
        if chunk := remains.sound(layout.NOTE):
            note: structs.Note = parsing.parse_start(layout.NOTE, chunk, layout.Note)[0]
            return note
    return None


def _loss(remains: Remains, head: structs.Head) -> structs.Loss | None:
    """If the chunk is there but cannot be read, any channel may be lossy."""
    with suppress(DamagedError):
        if chunk := remains.sound(layout.LOSS):
            loss: structs.Loss = parsing.parse_start(layout.LOSS, chunk, layout.Loss)[0]
            require(
                list(map(len, loss.qualities)) == [len(part.channels) for part in head.parts], "qualities"
            )
            return loss
    if any(each.tag == layout.LOSS for each in remains.found):
        return structs.Loss([b"\1" * len(part.channels) for part in head.parts])
    return None


def _metadata(remains: Remains, head: structs.Head, max_bytes: int) -> list[dict[str, bytes]] | None:
    with suppress(DamagedError):
        if chunk := remains.sound(layout.META):
            return parsing.parse_metadata(chunk, head, max_bytes)
    return None


def _kept(remains: Remains) -> Kept | None:
    with suppress(DamagedError):
        if chunk := remains.sound(layout.SRCE):
            return Kept(*parsing.parse_start(layout.SRCE, chunk, layout.Source))
    return None


def _guides(head: structs.Head, note: structs.Note | None, shown: Remnant) -> dict[tuple[int, str], Array]:
    """The levels over each channel that the base shows. The note's `layer` is a part's name and theirs."""
    title, pixels = note.layer if note else "R, G, B", shown.pixels
    for index, part in enumerate(head.parts if shown.is_found else ()):
        names = title.removeprefix(f"{part.name}, " if part.name else "").split(", ")
        over = {c.name for c in part.channels if (c.height, c.width) == pixels.shape[:2]}
        if title.startswith(part.name) and over.intersection(names):
            components = [min(n if len(names) > 1 else 1, pixels.shape[2] - 1) for n in range(len(names))]
            return {(index, n): pixels[..., c] for n, c in zip(names, components, strict=True) if n in over}
    return {}


def _fill(picture: Picture, damage: list[Damage], guides: dict[tuple[int, str], Array], light: Array) -> None:
    for index, names in dict.fromkeys((each.part, each.channels) for each in damage):
        part = picture.parts[index]
        lost = np.zeros(part.channels[names[0]].shape, bool)
        for each in damage:
            if (each.part, each.channels) == (index, names):
                lost[each.region] = True
        filling.fill_group(part, names, lost, [guides.get((index, name)) for name in names], light)
