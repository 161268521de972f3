"""The public `decode`, `decode_picture` and `restore`."""

from collections.abc import Iterable

from hdrcodec._api.carried import read_carried, source_file
from hdrcodec._api.selection import Selection, checked_names, choose_windows
from hdrcodec._base.shown import Shown
from hdrcodec._container.access import Data, opened
from hdrcodec._container.master import Master, open_master
from hdrcodec._model.errors import UnsupportedError
from hdrcodec._model.limits import DEFAULT_MAX_BYTES, check_bytes
from hdrcodec._model.picture import Array, Picture, Region
from hdrcodec._residual.decoder import Destination, decode_tiles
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
        return _decode(
            open_master(file), (region, channels, parts), thread_count(threads), max_bytes, progress
        )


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
        return _restore(open_master(file), thread_count(threads), max_bytes, progress)


def _restore(master: Master, threads: int, max_bytes: int, progress: Progress | None) -> bytes:
    if not (kept := master.kept()):
        raise UnsupportedError("it holds samples but not its original's bytes, which --exact (exact=) keeps")
    if not master.is_carried:
        picture = _decode(master, (None, None, None), threads, max_bytes, progress)
        return source_file(kept, picture, threads, max_bytes)
    check_bytes(max(master.head.sample_bytes, master.head.base.width * master.head.base.height), max_bytes)
    master.metadata(max_bytes)
    Shown(master.picture, master.head.base, master.note, threads).pixels()
    file = source_file(kept, None, threads, max_bytes)
    if progress:
        progress(1, 1)
    return file


def _decode(
    master: Master, selection: Selection, threads: int, max_bytes: int, progress: Progress | None
) -> Picture:
    # The container: what the file holds, and which of that is wanted.
    head, (region, channels, parts) = master.head, selection
    windows = choose_windows(head.parts, region, checked_names(channels), parts)
    wanted = Destination(head, windows, max_bytes)
    check_bytes(head.base.width * head.base.height, max_bytes)
    metadata = master.metadata(max_bytes)

    # The base, which is decoded when the first NBC table needs it.
    shown = Shown(master.picture, head.base, master.note, threads)

    # The residual: each tile predicts its samples through those tables, and corrects them.
    kept = master.kept() if master.is_carried or wanted.is_whole else None  # A whole decode checks all.
    if not kept or not kept.is_carried:
        decode_tiles(head, master.tiles(), master.chunks.allows_fast, shown, wanted, threads, progress)
    else:
        if wanted.is_whole:
            shown.pixels()
        whole = read_carried(kept, head, threads, max_bytes).parts
        metadata = [part.metadata for part in whole]
        for found, planes, spans in zip(whole, wanted.planes, windows, strict=True):
            for name, plane in planes.items():
                plane[...] = found.channels[name][spans[name]]
        if progress:
            progress(1, 1)
    return wanted.picture(metadata)
