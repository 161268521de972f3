"""The decoder's view of the base: decoded when first needed, checked, and turned back to the samples."""

import threading
from collections.abc import Callable

import numpy as np

from hdrcodec._base import jpeg
from hdrcodec._jpeg.markers import Segment
from hdrcodec._model import structs
from hdrcodec._model.errors import EDITED, DamagedError
from hdrcodec._model.orientation import as_stored, upright
from hdrcodec._model.picture import Array


class Shown:
    """The decoded base, for any number of threads."""

    def __init__(
        self,
        picture: Callable[[], list[Segment]],
        fields: structs.Base,
        note: structs.Note | None,
        threads: int,
    ) -> None:
        self._picture, self._fields, self._note, self._threads = picture, fields, note, threads
        self._lock = threading.Lock()
        self._decoded: dict[range, Array] = {}

    @property
    def shape(self) -> tuple[int, int, int]:
        """Height, width and components, in the samples' orientation."""
        height, width, components = self._fields.height, self._fields.width, self._fields.components
        return (width, height, components) if self._fields.orientation > 4 else (height, width, components)

    def pixels(self, rows: range | None = None) -> Array:
        """All the pixels, which match their checksum, or an array in which at least `rows` are set.

        For a part, the samples' checksums vouch.
        """
        whole = range(self._fields.height)
        rows = rows if rows and self._fields.orientation == 1 else whole
        with self._lock:
            if rows not in self._decoded:
                pixels, checksum = jpeg.decompress(self._picture(), self._threads, rows)
                if rows == whole and checksum != self._fields.checksum:
                    raise DamagedError(self._explain(pixels))
                self._decoded[rows] = as_stored(pixels, self._fields.orientation)
            return self._decoded[rows]

    def _explain(self, shown: Array) -> str:
        if self._note:
            then = np.frombuffer(self._note.thumbnail, np.uint8).reshape(4, 4).astype(int)
            now = jpeg.thumbnail(shown)
            same, *turned = (np.abs(upright(then, turn) - now).max() for turn in range(1, 9))
            if min(turned) <= 8 and 2 * min(turned) + 4 < same:
                return f"the JPEG was rotated or mirrored after encoding, {EDITED}"
        return f"the JPEG picture was re-saved by an editor or is damaged, {EDITED}"
