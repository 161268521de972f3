"""The public `decode`, `decode_picture` and `restore`."""

from collections.abc import Iterable

from numpy.typing import DTypeLike

from hdrcodec._api.samples import Request, decode_array, decode_master
from hdrcodec._model.limits import DEFAULT_MAX_BYTES
from hdrcodec._model.picture import Array, Picture, Region
from hdrcodec._reader.access import Data, opened
from hdrcodec._reader.master import Master
from hdrcodec._system.threads import Progress, thread_count


def decode(
    data: Data,
    threads: int | None = None,
    *,
    region: Region | None = None,
    channels: Iterable[str] | None = None,
    layer: str | None = None,
    part: int | str | None = None,
    dtype: DTypeLike | None = None,
    out: Array | None = None,
    max_bytes: int = DEFAULT_MAX_BYTES,
) -> Array:
    """Restore the array that `encode` was given: the same shape, dtype and bits.

    A file made from a `Picture` gives its channels as one array; Radiance pixels come as float32 RGB.

    Args:
        data: The JPEG file, as a path, any buffer or a binary file. Only what is needed is read. A file is
            read from its position, which is kept.
        threads: The default is every core, up to 16.
        region: Slices of rows and columns, as in `numpy.s_[100:200, :]`. Only their strips are read.
        channels: The names of those to return, in order; one gives `(H, W)`. Other layers are not decoded.
        layer: A layer's name, as for `--layer`. Its channels come in the order R, G, B, A or X, Y, Z.
            With it, `channels` may leave out the layer's prefix.
        part: The part's name, or its index in `info(data)["parts"]`.
        dtype: The type to give the values in, without scaling: any float, or an integer that holds them.
            Channels of different types can then share the array.
        out: An array of the result's shape, with any strides, to fill and return. Its type serves as `dtype`.
            After an error its contents are undefined.
        max_bytes: A file that declares more bytes of samples is refused before they are allocated.

    Warns:
        HdrCodecWarning: Finite values are too large for `dtype`, and became infinite.

    Raises:
        NoMasterError: The JPEG carries no master.
        DamagedError: The file is damaged, or was edited in a way that loses its master.
        UnsupportedError: The data is not a JPEG, or needs a later release.
        LimitError: The picture is past `max_bytes`.
        OptionError: The selection is empty, or one array cannot hold it; use `decode_picture`.
        OSError: The file cannot be read.
    """
    with opened(data) as file:
        wanted = Request(region=region, channels=channels, layer=layer, part=part, dtype=dtype, out=out)
        return decode_array(Master(file, max_bytes), thread_count(threads), wanted)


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
