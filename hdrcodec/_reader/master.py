"""A file that the core has opened and checked up to its tiles."""

import hashlib
from typing import NamedTuple

from hdrcodec._core import calls
from hdrcodec._core import codec as core
from hdrcodec._model import structs
from hdrcodec._model.errors import DamagedError, LimitError, UnsupportedError
from hdrcodec._model.limits import DEFAULT_MAX_BYTES, RAISING_THE_CAP, check_bytes
from hdrcodec._model.picture import Picture
from hdrcodec._reader.access import Access, Buffer
from hdrcodec._reader.places import Places
from hdrcodec._reader.selection import Destination
from hdrcodec._system.threads import Progress

_BYTES_PER_THREAD = 1 << 17  # Fewer bytes of samples do not repay a thread.
_ROOM_PER_THREAD = 8 << 20  # For the chunks of tiles that threads share, and a recipe's drafts.
_MAX_PIXELS_PER_BYTE = 2048  # The core refuses a JPEG that claims more.


class Sizes(NamedTuple):
    """In bytes, but for `tile_count`.

    Attributes:
        source: Of the recipe or the carried file.
        listed: Of all tiles' fields, and of the NBC tables among those, if the file has a list.
    """

    metadata: int
    source: int
    tile_count: int
    tiles: int
    listed: tuple[int, int] | None


class Master:
    """Any number of threads may use it, for as long as its `access` is open.

    Attributes:
        bounds: For each part, how far each channel may be from its source, by name.
        carried_picture: A place to keep the picture in a carried file, which can only be read whole.

    Raises:
        HdrCodecError: The file's structure is unsound, or its picture was resized or turned.
    """

    def __init__(self, access: Access | bytes, max_bytes: int = DEFAULT_MAX_BYTES) -> None:
        self.access = Buffer(memoryview(access)) if isinstance(access, bytes) else access
        self.max_bytes = max_bytes
        try:
            self._file = calls.call(core.open_file, self.access.input, int(min(max(max_bytes, 0), 2**32)))
        except LimitError as error:
            raise LimitError(f"{error}; {RAISING_THE_CAP}") from None
        head, self._entries, note, source, qualities, places, sizes = core.describe_file(self._file)
        source_format, base, parts, groups = head
        self.head = structs.Head(
            source_format,
            structs.Base(*base),
            [
                structs.Part(name, x, y, rgbe, [structs.Channel(*each) for each in channels], mantissas)
                for name, x, y, rgbe, channels, mantissas in parts
            ],
            [structs.Group(*group) for group in groups],
        )
        self.note = structs.Note(*note) if note else None
        self.source = structs.Source(*source) if source else None
        self.bounds = self.head.bounds(structs.Loss(qualities) if qualities else None)
        self.places, self.sizes = Places(*places), Sizes(*sizes)
        self.carried_picture: Picture | None = None

    @property
    def is_carried(self) -> bool:
        """It holds its source file in the place of tiles."""
        return self.source is not None and self.source.is_carried

    def metadata(self) -> list[dict[str, bytes]]:
        """Each part's metadata, in new dictionaries."""
        found: list[dict[str, bytes]] = [{} for _ in self.head.parts]
        for part, key, value in self._entries:
            found[part][key] = value
        return found

    def decode(self, wanted: Destination, threads: int, progress: Progress | None = None) -> None:
        """Fill the destination. A whole decode checks the whole file, even if no tile needs the base."""
        check_bytes(self.head.base.width * self.head.base.height, self.max_bytes)
        threads = min(threads, 1 + wanted.size // _BYTES_PER_THREAD)
        calls.call(
            core.decode_samples,
            *(self._file, self.access.input, wanted.targets(), wanted.is_whole),
            threads=threads,
            room=self._room(threads) if wanted.is_whole or wanted.size >= _ROOM_PER_THREAD else 0,
            progress=progress,
        )

    def restore(self, threads: int, progress: Progress | None = None) -> bytes:
        """The source file, which matches its SHA-256."""
        if not self.source:
            raise UnsupportedError(
                "it holds samples but not its original's bytes, which --exact (exact=) keeps"
            )
        head = self.head
        check_bytes(max(head.sample_bytes, head.base.width * head.base.height), self.max_bytes)
        check_source_size(self.source, self.max_bytes)
        threads = min(threads, 1 + head.sample_bytes // _BYTES_PER_THREAD)
        room = self._room(threads) + (0 if self.is_carried else head.sample_bytes)
        file = calls.call(
            core.restore_source, self._file, self.access.input, threads=threads, room=room, progress=progress
        )
        if progress and self.is_carried:
            progress(1, 1)
        return checked_source(self.source, file)

    def tile(self, index: int) -> bytes:
        """The body of a tile's chunk, which matches its checksum."""
        return calls.call(core.read_tile, self._file, self.access.input, index)

    def _room(self, threads: int) -> int:
        base, jpeg = self.head.base, self.places.picture_size
        pixels = min(base.width * base.height, _MAX_PIXELS_PER_BYTE * jpeg)
        return pixels * base.components + jpeg + min(self.sizes.tiles, threads * _ROOM_PER_THREAD)


def check_source_size(source: structs.Source, max_bytes: int) -> None:
    """The cap is on samples, so a file has room beyond it for headers and for compression that fails."""
    if source.size > min(2 * max_bytes + 2**24, 2**62):
        check_bytes(source.size, min(max_bytes, 2**62))


def checked_source(source: structs.Source, file: bytes) -> bytes:
    """The file, if it is the one that was encoded. hashlib is several times as fast as the core's hash."""
    if len(file) != source.size or hashlib.sha256(file).digest() != source.sha256:
        raise DamagedError("the original file does not return: it fails its SHA-256")
    return file
