"""The public `decode` and `decode_picture`."""

from hdrcodec._codec.decoder import decode_master
from hdrcodec._codec.master import open_master
from hdrcodec._limits import DEFAULT_MAX_BYTES
from hdrcodec._picture import Array, Picture
from hdrcodec._threads import Progress, thread_count

Bytes = bytes | bytearray | memoryview


def decode(data: Bytes, threads: int | None = None, *, max_bytes: int = DEFAULT_MAX_BYTES) -> Array:
    """Restore the array that `encode` was given: the same shape, dtype and bits.

    A file made from a `Picture` gives its channels as one array; Radiance pixels come as float32 RGB.

    Args:
        data: The bytes of the JPEG file.
        threads: The default is every core.
        max_bytes: A file that declares more bytes of samples is refused before they are allocated.

    Raises:
        NoMasterError: The JPEG carries no master.
        DamagedError: The file is damaged, or was edited in a way that loses its master.
        UnsupportedError: The data is not a JPEG, or needs a later release.
        LimitError: The picture is past `max_bytes`.
        OptionError: One array cannot hold the picture; use `decode_picture`.
    """
    return decode_picture(data, threads, max_bytes=max_bytes).to_array()


def decode_picture(
    data: Bytes,
    threads: int | None = None,
    *,
    max_bytes: int = DEFAULT_MAX_BYTES,
    progress: Progress | None = None,
) -> Picture:
    """Restore every part, channel and piece of metadata. Arguments and errors are those of `decode`.

    Args:
        progress: Called with the work done and the work in all.
    """
    threads = thread_count(threads)
    master = open_master(data)
    windows = [
        {channel.name: (slice(0, channel.height), slice(0, channel.width)) for channel in part.channels}
        for part in master.head.parts
    ]
    return decode_master(master, windows, threads, max_bytes, progress)
