"""imageio v3: after `register()`, `imread` returns the master, and `plugin="hdrcodec"` writes one."""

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

import hdrcodec
from hdrcodec._api.decoding import chosen_array
from hdrcodec._api.selection import checked_names, choose_windows
from hdrcodec._container.access import opened
from hdrcodec._container.carrier import take_apart
from hdrcodec._container.master import Master, open_master
from hdrcodec._jpeg.markers import SOI
from hdrcodec._model.errors import HdrCodecError, OptionError
from hdrcodec._model.limits import DEFAULT_MAX_BYTES
from hdrcodec._model.picture import Array, Part, Picture, Region
from hdrcodec.plugins._detection import has_master
from hdrcodec.plugins._source import Source

__all__ = ["HdrCodecPlugin", "register"]

_SUFFIXES = (".jpg", ".jpeg", ".jpe", ".jfif")
_NAME, _DETECTOR = "hdrcodec", "hdrcodec-detect"
_Index = int | EllipsisType | None


def register() -> None:
    """Name the plugin `hdrcodec`, and let it read each file with a master. A second call changes nothing."""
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
        """One part, or with `index=...` a stack of all. Options are those of `hdrcodec.decode`."""
        names = checked_names(channels)
        if index is ...:
            self.properties(index, channels=names, region=options.get("region"))
            images = list(self.iter(channels=names, **options))
            return np.stack(images, dtype=images[0].dtype)
        parts = [self._part(index)]
        picture = hdrcodec.decode_picture(self._source.open(), parts=parts, channels=names, **options)
        return chosen_array(picture, names)

    def iter(self, **options: Any) -> Iterator[Array]:
        """Each part in turn."""
        return (self.read(index=index, **options) for index in self._parts)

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
        self.request.get_file().write(data)  # Only now is an existing file emptied.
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
                facts["metadata"] = master.metadata(DEFAULT_MAX_BYTES)[self._part(index)]
        return facts

    @contextmanager
    def _master(self) -> Iterator[Master]:
        with opened(self._source.open()) as file:
            yield open_master(file)

    @cached_property
    def _parts(self) -> range:
        with self._master() as master:
            return range(len(master.head.parts))

    def _part(self, index: int | None) -> int:
        if index is not None and not -len(self._parts) <= index < len(self._parts):
            raise IndexError(f"there is no part {index}; the file has {len(self._parts)}")
        return self._parts[index] if index else 0


def _layout(
    master: Master, index: int, names: list[str] | None, region: Region | None
) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """Lets a miniature of the part become an array, with one width for each size of channel."""
    part = master.head.parts[index]
    windows = choose_windows(master.head.parts, region, names, [index])[index]
    shapes = {name: tuple(span.stop - span.start for span in spans) for name, spans in windows.items()}
    sizes = list(set(shapes.values()))
    dtypes = {channel.name: channel.dtype for channel in part.channels}
    planes = {name: np.zeros((1, 1 + sizes.index(shapes[name])), dtypes[name]) for name in shapes}
    metadata = master.metadata(DEFAULT_MAX_BYTES)[index]
    miniature = chosen_array(Picture([Part(planes, rgbe=bool(part.rgbe), metadata=metadata)]), names)
    return (*sizes[0], *miniature.shape[2:]), miniature.dtype


def _detect(request: Request, **_: object) -> HdrCodecPlugin:
    """The plugin for a file with a master. Any other request is left as it was, for the next plugin."""
    if request.mode.io_mode == IOMode.read:
        with suppress(OSError, AttributeError):  # What cannot seek cannot be looked at and handed on.
            file = request.get_file()
            position = file.tell()
            for start in (position, 0):
                file.seek(start)
                if has_master(file):
                    return HdrCodecPlugin(request)
            file.seek(position)
    raise InitializationError("not a JPEG with an HDR master")


def _find_jpeg(file: IO[bytes]) -> Source:
    """From the file's position or, failing that, from its start, where imageio reads other JPEGs from."""
    start = file.read(2)
    if start != SOI:
        with suppress(OSError, AttributeError):
            file.seek(0)
            start = file.read(2)
    if start == SOI and _can_seek(file):
        file.seek(file.tell() - len(SOI))
    else:
        file = io.BytesIO(start + file.read() if start == SOI else start)
    source = Source(file)
    if not has_master(file):
        try:
            take_apart(memoryview(source.whole()))
        except HdrCodecError as error:  # imageio tries every plugin on a broken file, and this is not ours.
            raise InitializationError(str(error)) from error
    return source


def _can_seek(file: IO[bytes]) -> bool:
    return file.seekable() if hasattr(file, "seekable") else hasattr(file, "seek")
