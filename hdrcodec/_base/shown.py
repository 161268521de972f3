"""The decoder's view of the base: decoded when first needed, checked, and turned back to the samples."""

import threading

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
        self, picture: list[Segment], fields: structs.Base, note: structs.Note | None, last_row: int
    ) -> None:
        """No row from `last_row` on will be asked for."""
        self._picture, self._fields, self._note, self._last_row = picture, fields, note, last_row
        self._lock, self._top_lock = threading.Lock(), threading.Lock()
        self._whole: Array | None = None
        self._top: Array | None = None
        self._top_rows = 0

    @property
    def shape(self) -> tuple[int, int, int]:
        """Height, width and components, in the samples' orientation."""
        height, width, components = self._fields.height, self._fields.width, self._fields.components
        return (width, height, components) if self._fields.orientation > 4 else (height, width, components)

    def whole(self) -> Array:
        """All the pixels, which match their checksum."""
        with self._lock:
            if self._whole is None:
                pixels = jpeg.decompress(self._picture)
                if jpeg.checksum(pixels) != self._fields.checksum:
                    raise DamagedError(self._explain(pixels))
                self._whole = as_stored(pixels, self._fields.orientation)
            return self._whole

    def down_to(self, row: int) -> Array:
        """At least the rows before `row`.

        A JPEG decodes from the top only. A region needs no more than that, and neither does a thread that
        would otherwise wait for another to decode it all. The samples' checksums vouch for such rows.
        """
        height = self._fields.height
        is_region = self._last_row < 0.9 * height
        is_worthwhile = is_region or (self._lock.locked() and row < 0.4 * height)
        if self._whole is None and self._fields.orientation == 1 and is_worthwhile:
            with self._top_lock:
                if self._top is None:
                    self._top_rows = self._last_row if is_region else row
                    self._top = jpeg.top_rows(self._picture, self._top_rows)
            if self._top is not None and row <= self._top_rows:
                return self._top
        return self.whole()

    def _explain(self, shown: Array) -> str:
        if self._note:
            then = np.frombuffer(self._note.thumbnail, np.uint8).reshape(4, 4).astype(int)
            now = jpeg.thumbnail(shown)
            same, *turned = (np.abs(upright(then, turn) - now).max() for turn in range(1, 9))
            if min(turned) <= 8 and 2 * min(turned) + 4 < same:
                return f"the JPEG was rotated or mirrored after encoding, {EDITED}"
        return f"the JPEG picture was re-saved by an editor or is damaged, {EDITED}"
