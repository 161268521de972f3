"""What reading a foreign file gives."""

from __future__ import annotations

from dataclasses import dataclass

from hdrcodec._model.picture import Picture


@dataclass(frozen=True)
class Foreign:
    """A sound file that no `Picture` could restore.

    Attributes:
        kind: Its name in messages, as "deep OpenEXR".
        format: Its usual suffix: `exr`, `tif`, `dng`, `png` or `npy`.
        shown: Ordinary channels to make the preview from.
        pixels: The file's own samples, or None if a flat picture would misrepresent them.
    """

    kind: str
    format: str
    shown: Picture
    pixels: Picture | None
