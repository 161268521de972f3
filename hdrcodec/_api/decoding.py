"""The public `decode`, `decode_picture` and `restore`."""

import io
from collections.abc import Iterable

from hdrcodec._model import structs
from hdrcodec._model.errors import UnsupportedError, require
from hdrcodec._model.limits import DEFAULT_MAX_BYTES
from hdrcodec._model.picture import Array, Picture, Region
from hdrcodec._reader.access import Data, opened
from hdrcodec._reader.master import Master
from hdrcodec._reader.selection import Destination, checked_names, choose_windows
from hdrcodec._system.threads import Progress, thread_count


def decode(
    data: Data,
    threads: int | None = None,
    *,
    region: Region | None = None,
    channels: Iterable[str] | None = None,
    max_bytes: int = DEFAULT_MAX_BYTES,
) -> Array:
    """Restore the array that `encode` was given: the same shape, dtype and bits.

    A file made from a `Picture` gives its channels as one array; Radiance pixels come as float32 RGB.

    Args:
        data: The JPEG file, as a path, any buffer or a binary file. Only what is needed is read. A file is
            read from its position, which is kept.
        threads: The default is every core.
        region: Slices of rows and columns, as in `numpy.s_[100:200, :]`. Only their strips are read.
        channels: The names of those to return, in order; one gives `(H, W)`. Other layers are not decoded.
        max_bytes: A file that declares more bytes of samples is refused before they are allocated.

    Raises:
        NoMasterError: The JPEG carries no master.
        DamagedError: The file is damaged, or was edited in a way that loses its master.
        UnsupportedError: The data is not a JPEG, or needs a later release.
        LimitError: The picture is past `max_bytes`.
        OptionError: The selection is empty, or one array cannot hold it; use `decode_picture`.
        OSError: The file cannot be read.
    """
    names = checked_names(channels)
    picture = decode_picture(data, threads, region=region, channels=names, max_bytes=max_bytes)
    return chosen_array(picture, names)


def chosen_array(picture: Picture, names: list[str] | None) -> Array:
    """The array that `decode` returns for a picture of the channels `names`."""
    image = picture.to_array()
    if names and picture.parts[0].rgbe:
        image = image[..., ["RGB".index(name) for name in names]]
    if names and len(names) == 1:
        return image.reshape(image.shape[:2])
    return image


def decode_picture(
    data: Data,
    threads: int | None = None,
    *,
    region: Region | None = None,
    channels: Iterable[str] | None = None,
    parts: Iterable[int] | None = None,
    max_bytes: int = DEFAULT_MAX_BYTES,
    progress: Progress | None = None,
) -> Picture:
    """Restore every part, channel and piece of metadata. Arguments and errors are those of `decode`.

    With `region` or `channels` the metadata still describes the whole. A region counts from each part's first
    sample, at full resolution. Radiance channels come all four together.

    Args:
        parts: Indices into `info(data)["parts"]`. The default is all that have one of `channels`.
        progress: Called with the work done and the work in all.
    """
    with opened(data) as file:
        master = Master(file, max_bytes)
        return decode_master(master, thread_count(threads), region, channels, parts, progress)


def restore(
    data: Data,
    threads: int | None = None,
    *,
    max_bytes: int = DEFAULT_MAX_BYTES,
    progress: Progress | None = None,
) -> bytes:
    """The very file that `encode_file` was given, checked against its SHA-256.

    Arguments and errors are those of `decode_picture`.

    Raises:
        UnsupportedError: The JPEG holds only samples: `info(data)["source"]` is None.
    """
    with opened(data) as file:
        return Master(file, max_bytes).restore(thread_count(threads), progress)


def decode_master(
    master: Master,
    threads: int,
    region: Region | None = None,
    channels: Iterable[str] | None = None,
    parts: Iterable[int] | None = None,
    progress: Progress | None = None,
) -> Picture:
    """`decode_picture` on an open file."""
    windows = choose_windows(master.head.parts, region, checked_names(channels), parts)
    wanted = Destination(master.head, windows, master.max_bytes)
    if not master.source or not master.is_carried:
        master.decode(wanted, threads, progress)
        return wanted.picture(master.metadata())

    file = master.restore(threads, progress)
    whole = read_carried(file, master.source.kind, master.head, threads, master.max_bytes).parts
    for found, planes, spans in zip(whole, wanted.planes, windows, strict=True):
        for name, plane in planes.items():
            plane[...] = found.channels[name][spans[name]]
    return wanted.picture([part.metadata for part in whole])


def read_carried(data: bytes, kind: str, head: structs.Head, threads: int, max_bytes: int) -> Picture:
    """The picture in a carried file, which has the parts and channels that the HEAD chunk lists."""
    from hdrcodec._formats import read

    file = io.BytesIO(data)
    if kind:
        from hdrcodec._formats import read_foreign

        foreign = read_foreign(file, max_bytes=max_bytes, threads=threads)
        if not foreign or not foreign.pixels:
            raise UnsupportedError(
                f"it carries a file ({kind}) whose pixels cannot be given; "
                "`hdrcodec decode` to its own format, or hdrcodec.restore, returns that file"
            )
        picture = foreign.pixels
    else:
        picture = read(file, max_bytes=max_bytes, threads=threads)
    found = [{n: (p.shape, p.dtype.name) for n, p in part.channels.items()} for part in picture.parts]
    listed = [{c.name: ((c.height, c.width), c.dtype.name) for c in p.channels} for p in head.parts]
    require(found == listed, "description of the carried file")
    return picture
