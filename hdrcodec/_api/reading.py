"""The public `read`."""

from collections.abc import Callable
from contextlib import suppress
from typing import BinaryIO, TypeVar

from hdrcodec import _formats
from hdrcodec._api.decoding import decode_picture
from hdrcodec._formats.catalog import HEAD_SIZE, sniff
from hdrcodec._model.errors import NoMasterError
from hdrcodec._model.limits import DEFAULT_MAX_BYTES
from hdrcodec._model.picture import Picture

_T = TypeVar("_T")


def read(
    source: _formats.Source, *, max_bytes: int = DEFAULT_MAX_BYTES, threads: int | None = None
) -> Picture:
    """Read an image file with all its parts, channels and metadata.

    OpenEXR, Radiance, PFM, TIFF, PNG, DPX, Cineon, NumPy, JPEG and BMP files are recognised by content.
    Samples come as they are stored, with no scaling or colour conversion. A JPEG gives the master
    that it carries, or if it has none its 8-bit picture.

    Args:
        source: A path, the bytes of a file, or a binary file, which is read from its current position.
        max_bytes: A file that declares more bytes of samples is refused before they are allocated.
        threads: For decoding OpenEXR or a master. All cores by default.

    Raises:
        DamagedError: The file is truncated or corrupt.
        UnsupportedError: The file is of another format, or holds something that would not come back.
        LimitError: The picture is past `max_bytes`, or past 65,500 pixels on a side.
        OSError: The path cannot be read.

    Example:
        >>> picture = hdrcodec.read("render.exr")  # doctest: +SKIP
        >>> depth = picture.parts[0].channels["Z"]  # doctest: +SKIP
    """
    with _formats.opened(source) as file:
        master = if_master(file, lambda: decode_picture(file, threads, max_bytes=max_bytes))
        return master or _formats.read(file, max_bytes=max_bytes, threads=threads)


def if_master(file: BinaryIO, read_master: Callable[[], _T]) -> _T | None:
    """Wherever an image file is read, a JPEG with a master stands for that master and not for its preview.

    `read_master` finds the file at its start. For any other file the result is None, and it is left there.
    """
    file.seek(0)
    if sniff(file.read(HEAD_SIZE)) == "jpg":
        file.seek(0)
        with suppress(NoMasterError):
            return read_master()
    file.seek(0)
    return None
