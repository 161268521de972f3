"""Exif's eight orientations."""

from hdrcodec._model.picture import Array


def upright(stored: Array, orientation: int) -> Array:
    """A view of samples as they are to be shown, by Exif's orientations."""
    turned = stored.swapaxes(0, 1) if orientation > 4 else stored
    return _mirror(turned, orientation)


def as_stored(shown: Array, orientation: int) -> Array:
    """The inverse of `upright`."""
    mirrored = _mirror(shown, orientation)
    return mirrored.swapaxes(0, 1) if orientation > 4 else mirrored


def _mirror(pixels: Array, orientation: int) -> Array:
    return pixels[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]
