"""imageio v3: `plugin=HdrCodecPlugin` reads and writes masters, and `register()` makes it the default."""

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from types import EllipsisType
from typing import IO, Any

import numpy as np
from imageio.config import known_extensions, known_plugins
from imageio.config.plugins import PluginConfig
from imageio.core.request import InitializationError, IOMode, Request
from imageio.core.v3_plugin_api import ImageProperties, PluginV3
from imageio.plugins.pillow import PillowPlugin

import hdrcodec
from hdrcodec._api.samples import chosen_array
from hdrcodec._container.carrier import take_apart
from hdrcodec._jpeg.markers import SOI
from hdrcodec._model.errors import HdrCodecError, OptionError
from hdrcodec._model.orientation import upright
from hdrcodec._model.picture import Array, Part, Picture, Region
from hdrcodec._reader.access import opened
from hdrcodec._reader.master import Master
from hdrcodec._reader.selection import checked_names, choose_windows
from hdrcodec._system.streams import SEEK_ERRORS, Window, can_rewind, random_access, read_fully, write_fully
from hdrcodec.plugins._detection import announces_master, has_master
from hdrcodec.plugins._source import Source
from hdrcodec.plugins._workers import repeat_in_workers

__all__ = ["HdrCodecPlugin", "register"]

_SUFFIXES = (".jpg", ".jpeg", ".jpe", ".jfif")
_NAME, _DETECTOR = "hdrcodec", "hdrcodec-detect"
_PILLOW_OPTIONS = ("mode", "pilmode", "rotate", "exifrotate", "apply_gamma", "writeable_output", "as_gray")
_Index = int | EllipsisType | None


def register() -> None:
    """Name the plugin `hdrcodec`, and let it read each file with a master. A second call changes nothing.

    It also holds in the processes that `multiprocessing` starts afterwards.
    """
    repeat_in_workers(register)
    if _NAME in known_plugins:
        return
    # A plugin is not told whether it was asked for by name, so one entry stands first and takes only files
    # with a master. Sources without a suffix go through the plugins in this dictionary's order.
    others = list(known_plugins)
    known_plugins[_DETECTOR] = PluginConfig(_DETECTOR, _detect.__name__, __name__)
    for name in others:
        known_plugins[name] = known_plugins.pop(name)
    known_plugins[_NAME] = PluginConfig(_NAME, HdrCodecPlugin.__name__, __name__)
    for suffix in _SUFFIXES:
        known_extensions[suffix][0].priority.insert(0, _DETECTOR)


class HdrCodecPlugin(PluginV3):
    """Reads and writes masters. An `index` counts the file's parts; the default is the first."""

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._is_written = False
        if request.mode.io_mode == IOMode.read:
            self._source = _find_jpeg(request.get_file())
        elif request.extension not in (None, *_SUFFIXES):
            raise InitializationError(f"hdrcodec writes JPEG files, not {request.extension}")

    def read(self, *, index: _Index = None, channels: Iterable[str] | None = None, **options: Any) -> Array:
        """One part, or with `index=...` a stack of all.

        Options are those of `hdrcodec.decode` and of imageio's Pillow plugin. `rotate` turns the master
        upright. A `mode` is one of Pillow's, and so gives the 8-bit picture.
        """
        names = checked_names(channels)
        pillow = {name: options.pop(name) for name in _PILLOW_OPTIONS if name in options}
        if _wants_picture(pillow):
            if names or options.get("region") is not None or (index is not ... and self._part(index)):
                raise OptionError("mode= gives the 8-bit picture, which has no channels=, region= or index=")
            with PillowPlugin(Request(self._source.open(), "r")) as plugin:
                shown = plugin.read(index=0, **pillow)
            return shown[None] if index is ... else shown
        if index is ...:
            self.properties(index, channels=names, region=options.get("region"))
            images = list(self.iter(channels=names, **options, **pillow))
            return np.stack(images, dtype=images[0].dtype)
        parts = [self._part(index)]
        picture = hdrcodec.decode_picture(self._source.open(), parts=parts, channels=names, **options)
        image = chosen_array(picture, names)
        orientation = int.from_bytes(picture.parts[0].metadata.get("orientation", b""))
        if (pillow.get("rotate") or pillow.get("exifrotate")) and 1 < orientation <= 8:
            return np.ascontiguousarray(upright(image, orientation))
        return image

    def iter(self, **options: Any) -> Iterator[Array]:
        """Each part in turn, or with a `mode` the one 8-bit picture."""
        indices = range(1) if _wants_picture(options) else self._parts
        return (self.read(index=index, **options) for index in indices)

    def write(self, ndimage: Any, *, is_batch: bool | None = None, **options: Any) -> bytes | None:
        """Write an array, a `Picture`, or a batch of arrays as parts. Options are those of `hdrcodec.encode`.

        Args:
            is_batch: The default takes a list of arrays, or an array of four dimensions, as a batch.
        """
        if self._is_written:
            raise OptionError("a file is written in one call; pass all its images as a list")
        if is_batch is None:
            is_list = isinstance(ndimage, list | tuple) and all(np.ndim(image) > 1 for image in ndimage)
            is_batch = is_list or getattr(ndimage, "ndim", 0) == 4
        if is_batch:
            parts = (Picture.from_array(image).parts[0] for image in ndimage)
            ndimage = Picture([replace(part, name=str(index)) for index, part in enumerate(parts)])
        data = hdrcodec.encode(ndimage, **options)
        write_fully(self.request.get_file(), data)  # Only now is an existing file emptied.
        self._is_written = True
        return data if self.request.filename == "<bytes>" else None

    def properties(
        self, index: _Index = None, *, channels: Iterable[str] | None = None, region: Region | None = None
    ) -> ImageProperties:
        """The shape and type that `read` would return, from the header alone."""
        names = checked_names(channels)
        with self._master() as master:
            if index is not ...:
                return ImageProperties(*_layout(master, self._part(index), names, region))
            (shape, dtype), *others = {_layout(master, part, names, region) for part in self._parts}
        if others:
            raise OptionError("the parts differ in size or type; read each by its index")
        return ImageProperties((len(self._parts), *shape), dtype, n_images=len(self._parts), is_batch=True)

    def metadata(self, index: _Index = None, exclude_applied: bool = True) -> dict[str, Any]:
        """What `hdrcodec.info` gives and, unless `index` is `...`, the part's byte strings as `metadata`."""
        facts = hdrcodec.info(self._source.open())
        if index is not ... and facts["stored"] == "carried":
            picture = hdrcodec.decode_picture(self._source.open(), parts=[self._part(index)])
            facts["metadata"] = picture.parts[0].metadata
        elif index is not ...:
            with self._master() as master:
                facts["metadata"] = master.metadata()[self._part(index)]
        return facts

    @contextmanager
    def _master(self) -> Iterator[Master]:
        with opened(self._source.open()) as file:
            yield Master(file)

    @cached_property
    def _parts(self) -> range:
        with self._master() as master:
            return range(len(master.head.parts))

    def _part(self, index: int | None) -> int:
        if index is not None and not -len(self._parts) <= index < len(self._parts):
            raise IndexError(f"there is no part {index}; the file has {len(self._parts)}")
        return self._parts[index] if index else 0


def _wants_picture(options: dict[str, Any]) -> bool:
    """Whether the options ask for one of Pillow's modes. Its plugin refuses `as_gray` with advice."""
    return any(options.get(name) is not None for name in ("mode", "pilmode", "as_gray"))


def _layout(
    master: Master, index: int, names: list[str] | None, region: Region | None
) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """The shape and type that `read` gives, found by converting a tiny stand-in for the part."""
    part = master.head.parts[index]
    windows = choose_windows(master.head.parts, region, names, [index])[index]
    shapes = {name: tuple(span.stop - span.start for span in spans) for name, spans in windows.items()}
    sizes = list(set(shapes.values()))
    dtypes = {channel.name: channel.dtype for channel in part.channels}
    planes = {name: np.zeros((1, 1 + sizes.index(shapes[name])), dtypes[name]) for name in shapes}
    metadata = master.metadata()[index]
    miniature = chosen_array(Picture([Part(planes, rgbe=bool(part.rgbe), metadata=metadata)]), names)
    return (*sizes[0], *miniature.shape[2:]), miniature.dtype


def _detect(request: Request, **_: object) -> HdrCodecPlugin:
    """The plugin for a file with a master. Any other request is left as it was, for the next plugin."""
    if request.mode.io_mode == IOMode.read and _is_ours(request):
        return HdrCodecPlugin(request)
    raise InitializationError("not a JPEG with an HDR master")


def _is_ours(request: Request) -> bool:
    """A stream is left at the start of our file, or where it was."""
    try:
        file = request.get_file()
    except OSError:  # The next plugin reports it.
        return False
    with suppress(*SEEK_ERRORS):
        if hasattr(file, "peek") and announces_master(file.peek(1)):  # The only look that a pipe allows.
            return True
    if not can_rewind(file):  # It cannot be searched and then handed on.
        return False
    with suppress(*SEEK_ERRORS):
        position = file.tell()
        for start in (position, 0):
            file.seek(start)
            is_jpeg = read_fully(file, len(SOI)) == SOI
            file.seek(start)
            if is_jpeg and has_master(file):
                return True
        file.seek(position)
    return False


def _find_jpeg(file: IO[bytes]) -> Source:
    """From the file's position or, failing that, from its start, where imageio reads other JPEGs from."""
    rest = random_access(file)
    if _start(rest) != SOI:
        with suppress(*SEEK_ERRORS):
            file.seek(0)
            rest = random_access(file)
    if _start(rest) != SOI:
        raise InitializationError("not a JPEG file")
    if isinstance(rest, Window):
        file.seek(rest.origin)
    else:
        file = io.BytesIO(rest)
    source = Source(file)
    if not has_master(file):
        try:
            take_apart(memoryview(source.whole()))
        except HdrCodecError as error:  # imageio tries every plugin on a broken file, and this is not ours.
            raise InitializationError(str(error)) from error
    return source


def _start(rest: Window | bytes) -> bytes:
    return rest.read_range(0, len(SOI)) if isinstance(rest, Window) else rest[: len(SOI)]
