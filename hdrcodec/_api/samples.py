"""The samples of an open file, as a picture or as one array."""

import io
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from hdrcodec._model import structs
from hdrcodec._model.errors import HdrCodecWarning, OptionError, UnsupportedError, require
from hdrcodec._model.limits import check_bytes
from hdrcodec._model.picture import Array, Picture, Region
from hdrcodec._reader.master import Master
from hdrcodec._reader.selection import Destination, checked_names, choose_windows
from hdrcodec._system.threads import Progress


@dataclass(frozen=True, kw_only=True, eq=False)
class Request:
    """The keywords of `decode` that say which array is wanted."""

    region: Region | None
    channels: Iterable[str] | None
    layer: str | None
    part: int | str | None
    dtype: DTypeLike | None
    out: Array | None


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
    return _fill(master, Destination(master.head, windows, master.max_bytes), threads, progress)


def decode_array(master: Master, threads: int, request: Request) -> Array:
    """`decode` on an open file."""
    head, out = master.head, request.out
    names, parts = _chosen(master, request)
    windows = choose_windows(head.parts, request.region, names, parts)
    found = [index for index, each in enumerate(windows) if each]
    if len(found) > 1:
        raise OptionError(
            f"the picture has {len(found)} parts or levels, and an array holds one; choose it with part="
        )
    if out is None and request.dtype is None:
        return chosen_array(_fill(master, Destination(head, windows, master.max_bytes), threads), names)

    part, spans = head.parts[found[0]], windows[found[0]]
    stored = {channel.name: channel.dtype for channel in part.channels if channel.name in spans}
    given = dict.fromkeys(names or "RGB", np.dtype("float32")) if part.rgbe else {n: stored[n] for n in spans}
    dtype = _checked_type(request, given.values())
    shapes = {(rows.stop - rows.start, columns.stop - columns.start) for rows, columns in spans.values()}
    if len(shapes) > 1:
        raise OptionError("the channels differ in size, and an array holds one kind")
    shape = (*shapes.pop(), len(given))
    if out is None:
        check_bytes(shape[0] * shape[1] * shape[2] * dtype.itemsize, master.max_bytes)
        has_axis = not names and master.metadata()[found[0]].get("npy/layout", b"").endswith(b"3")
        out = np.empty(shape if len(given) > 1 or has_axis else shape[:2], dtype)
    pixels = _checked_out(out, shape)
    if not part.rgbe and all(kind == dtype for kind in given.values()):
        planes = [{name: pixels[..., i] for i, name in enumerate(each)} for each in windows]
        _fill(master, Destination(head, windows, master.max_bytes, planes), threads)
    else:
        _convert(_fill(master, Destination(head, windows, master.max_bytes), threads), names, pixels)
    return out


def chosen_array(picture: Picture, names: list[str] | None) -> Array:
    """The array that `decode` returns for a picture of the channels `names`."""
    image = picture.to_array()
    if names and picture.parts[0].rgbe and names != list("RGB"):
        image = image[..., ["RGB".index(name) for name in names]]
    if names and len(names) == 1:
        return image.reshape(image.shape[:2])
    return image


def _chosen(master: Master, request: Request) -> tuple[list[str] | None, list[int] | None]:
    """The `channels` and `parts` that stand for the request's layer and part."""
    names = checked_names(request.channels)
    if request.layer is None and request.part is None:
        return names, None
    from hdrcodec._reader import layers  # It imports the rules of colour, which most calls do not need.

    parts = None if request.part is None else [layers.part_index(master.head, request.part)]
    if request.layer is None:
        return names, parts
    if not isinstance(request.layer, str):
        raise OptionError(f"layer must be a name, not {request.layer!r}")
    outlines = layers.outlines(master.head, master.metadata())
    if parts:
        outlines = [outlines[parts[0]]]
        outlines[0].level = (0, 0)  # A reduced level has the same layers.
    (index, members), *others = layers.layer_channels(outlines, request.layer).items()
    if others:
        raise OptionError(f"{len(others) + 1} parts have the layer {request.layer!r}; choose one with part=")
    members = list("RGB") if outlines[index].rgbe else layers.in_customary_order(members)
    known = {name.rpartition(".")[2]: name for name in reversed(members)} | {name: name for name in members}
    if unknown := [name for name in names or () if name not in known]:
        listed = ", ".join(map(repr, members))
        raise OptionError(f"the layer {request.layer!r} has no channel {unknown[0]!r}; it has {listed}")
    return checked_names([known[name] for name in names]) if names else members, parts or [index]


def _checked_type(request: Request, given: Iterable[np.dtype[Any]]) -> np.dtype[Any]:
    out = request.out
    if out is not None and not (isinstance(out, np.ndarray) and out.flags.writeable):
        raise OptionError("out must be a NumPy array that can be written to")
    try:
        dtype = np.dtype(out.dtype if out is not None and request.dtype is None else request.dtype)
    except (TypeError, ValueError):
        raise OptionError(f"dtype must be a NumPy type, not {request.dtype!r}") from None
    if out is not None and out.dtype != dtype:
        raise OptionError(f"out holds {out.dtype}, but dtype is {dtype}")
    for kind in given:
        if dtype.kind != "f" and not (dtype.kind in "iu" and np.can_cast(kind, dtype)):
            raise OptionError(f"{dtype} cannot hold samples of {kind}, and they are never scaled")
    return dtype


def _checked_out(out: Array, shape: tuple[int, int, int]) -> Array:
    """The array with an axis for its channels."""
    pixels = out[..., None] if out.ndim == 2 else out
    if pixels.shape != shape:
        raise OptionError(f"out must have the shape {shape if shape[2] > 1 else shape[:2]}, not {out.shape}")
    return pixels


def _convert(picture: Picture, names: list[str] | None, pixels: Array) -> None:
    planes = list(picture.parts[0].channels.values())
    if picture.parts[0].rgbe or len({plane.dtype for plane in planes}) == 1:
        pairs = [(pixels, chosen_array(picture, names).reshape(pixels.shape))]
    else:
        pairs = [(pixels[..., index], plane) for index, plane in enumerate(planes)]
    overflows: list[object] = []
    with np.errstate(all="ignore", over="call", call=lambda *cause: overflows.append(cause)):
        for target, samples in pairs:
            np.copyto(target, samples, casting="unsafe")
    if overflows:
        caution = f"some values are too large for {pixels.dtype}, and became infinite"
        warnings.warn(caution, HdrCodecWarning, stacklevel=4)


def _fill(master: Master, wanted: Destination, threads: int, progress: Progress | None = None) -> Picture:
    if not master.source or not master.is_carried:
        master.decode(wanted, threads, progress)
        return wanted.picture(master.metadata())
    if not master.carried_picture:
        file = master.restore(threads)
        master.carried_picture = read_carried(
            file, master.source.kind, master.head, threads, master.max_bytes
        )
    whole = master.carried_picture.parts
    for found, planes, spans in zip(whole, wanted.planes, wanted.windows, strict=True):
        for name, plane in planes.items():
            plane[...] = found.channels[name][spans[name]]
    if progress:
        progress(1, 1)
    return wanted.picture([dict(part.metadata) for part in whole])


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
