"""The base of a damaged file, as far as it decodes."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from hdrcodec._base import jpeg
from hdrcodec._base.curves import Fixed, Hill
from hdrcodec._colour import transfer
from hdrcodec._jpeg import markers
from hdrcodec._model import recorded, structs
from hdrcodec._model.encode_options import MAX_STOPS
from hdrcodec._model.errors import HdrCodecError
from hdrcodec._model.orientation import as_stored
from hdrcodec._model.picture import Array


class Remnant:
    """The best guess at the decoded base. Where it is wrong, the samples' checksums say so.

    Attributes:
        pixels: Turned to lie over the samples.
        is_found: Some JPEG of the right size could be decoded. Otherwise it is black.
    """

    def __init__(self, jpegs: Iterable[bytes], fields: structs.Base, note: structs.Note | None) -> None:
        shape, guesses = (fields.height, fields.width, fields.components), list[Array]()
        for data in jpegs:
            if (exact := _exact(data, fields)) is not None:
                guesses = [exact]
                break
            with suppress(RuntimeError, ValueError):
                guesses.insert(0, _recovered(data, shape))
        if note:
            then = np.frombuffer(note.thumbnail, np.uint8).reshape(4, 4).astype(int)
            guesses.sort(key=lambda pixels: int(np.abs(jpeg.thumbnail(pixels) - then).sum()))
        self.is_found = bool(guesses)
        self.pixels = as_stored(guesses[0] if guesses else np.zeros(shape, np.uint8), fields.orientation)


def light_shown(note: structs.Note | None) -> Array:
    """The light that each level stands for by the tone curve, or failing that on a display."""
    if note and len(note.curve) == 3 and all(0 < value < np.inf for value in note.curve):
        with np.errstate(all="ignore"):
            return np.nan_to_num(Hill(*note.curve).light(np.minimum(np.arange(256.0), 254.75)))
    if note and note.tonemap == "fixed":
        with suppress(KeyError, ValueError):
            if abs(stops := float(recorded.unpack(note.options)["exposure"])) <= MAX_STOPS:
                return Fixed(2**stops).light(np.minimum(np.arange(256.0), 254.75))
    return transfer.srgb(np.arange(256) / 255)


def _exact(data: bytes, fields: structs.Base) -> Array | None:
    with suppress(HdrCodecError):
        picture = markers.parse(data).segments
        frame = markers.frame_of(picture)
        is_same = (frame.height, frame.width, frame.components) == (
            fields.height,
            fields.width,
            fields.components,
        )
        if is_same and not markers.unsupported(picture):
            pixels, checksum = jpeg.decompress(picture)
            return pixels if checksum == fields.checksum else None
    return None


def _recovered(data: bytes, shape: tuple[int, int, int]) -> Array:
    """libjpeg-turbo goes on past damage, and finds its place again at a restart marker."""
    from imagecodecs import jpeg8_decode

    pixels = np.zeros(shape, np.uint8)
    spaces = {"colorspace": "YCbCr", "outcolorspace": "RGB"} if shape[2] == 3 else {}
    jpeg8_decode(data, out=pixels if spaces else pixels[..., 0], **spaces)  # type: ignore[arg-type]
    return pixels
