"""Pillow: after `register()`, `Image.open` offers the master of our files, and `save` looks after it."""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeGuard, TypeVar, cast

from PIL import Image
from PIL.ImageFile import ImageFile
from PIL.JpegImagePlugin import JpegImageFile, jpeg_factory
from PIL.MpoImagePlugin import MpoImageFile

import hdrcodec
from hdrcodec._container.layout import IDENTIFIER, INDEX_IDENTIFIER
from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Array, Picture, bands
from hdrcodec._system.atomic import atomic_output
from hdrcodec._system.streams import can_rewind, read_fully, write_fully
from hdrcodec.plugins._detection import has_master
from hdrcodec.plugins._source import Source
from hdrcodec.plugins._workers import repeat_in_workers

__all__ = ["HdrImage", "MasterLossWarning", "register"]

_Kind = TypeVar("_Kind", bound=Image.Image)


def register() -> None:
    """Make `Image.open` return an `HdrImage` for a JPEG with a master. A second call changes nothing.

    It also holds in the processes that `multiprocessing` starts afterwards.
    """
    repeat_in_workers(register)
    # The 16 bytes that `accept` sees are those of any JPEG, so we look at what the JPEG opener found.
    opener, accept = Image.OPEN["JPEG"]
    if not isinstance(opener, _Opener):
        Image.register_open("JPEG", _Opener(opener), accept)


class MasterLossWarning(UserWarning):
    """A picture that came with a master was saved without it."""


class _Derived(Image.Image):
    """A picture made from one that had a master."""

    def save(self, fp: Any, format: str | None = None, *, drop_master: bool = False, **params: Any) -> None:
        """Save as Pillow does, with the master if it still belongs to what is written.

        Args:
            drop_master: Write the 8-bit picture alone, with no warning and over any file.

        Warns:
            MasterLossWarning: The picture was edited, or options or another format were asked for.

        Raises:
            OptionError: The same, and the path holds a file with a master. That file is not touched.
        """
        target_format = _format_of(fp, format)
        if not drop_master:
            reason = self._obstacle(target_format, params)
            if not reason:
                return _write(fp, cast(HdrImage, self)._source.whole())
            if _holds_master(fp):
                raise OptionError(
                    f"{reason}, so saving over {os.fsdecode(fp)} would destroy its HDR master; "
                    "choose another name, or pass drop_master=True"
                )
            message = f"{reason}, so it is saved without its HDR master; drop_master=True accepts that"
            warnings.warn(message, MasterLossWarning, stacklevel=2)
        if target_format in ("ICO", "ICNS"):  # Their writers save resized copies, which would warn again.
            return self._plain().save(fp, format, **params)
        return super().save(fp, format, **params)

    def _obstacle(self, format: str | None, params: dict[str, Any]) -> str:
        """Why the master cannot be saved too, or nothing if it can."""
        return "the picture was edited"

    # Pillow's methods make their results in one of these two.
    def _new(self, im: Any) -> Image.Image:
        return _recast(super()._new(im), _Derived)

    def transform(self, *arguments: Any, **options: Any) -> Image.Image:
        return _recast(super().transform(*arguments, **options), _Derived)

    # Notebooks and `show` save the picture only to display it.
    def _repr_image(self, image_format: str, **options: Any) -> bytes | None:
        return self._plain()._repr_image(image_format, **options)

    def show(self, title: str | None = None) -> None:
        self._plain().show(title)

    def _plain(self) -> Image.Image:
        self.load()
        return super()._new(self.im)


class HdrImage(_Derived):
    """The 8-bit picture of a file with a master. That is read on demand, even once the file is closed."""

    _source: Source

    def hdr(self, **options: Any) -> Array:
        """The file's master, whatever was done to the picture. Options are those of `hdrcodec.decode`."""
        return hdrcodec.decode(self._source.open(), **options)

    def hdr_picture(self, **options: Any) -> Picture:
        """The same with all its parts and metadata. Options are those of `hdrcodec.decode_picture`."""
        return hdrcodec.decode_picture(self._source.open(), **options)

    def copy(self) -> HdrImage:
        """A copy that has the master too."""
        image = _recast(super().copy(), HdrImage)
        image._source = self._source
        return image

    __copy__ = copy

    def __getstate__(self) -> list[Any]:
        return [super().__getstate__(), self._source.whole()]

    def __setstate__(self, state: list[Any]) -> None:
        super().__setstate__(state[0])
        self._source = Source(io.BytesIO(state[1]))

    def _obstacle(self, format: str | None, params: dict[str, Any]) -> str:
        if format not in ("JPEG", "MPO"):
            return "the picture is not written as a JPEG"
        options = {**getattr(self, "encoderinfo", {}), **params}
        if changes := [name for name, value in options.items() if not _is_keep(value)]:
            return f"the picture is compressed again for {changes[0]}="
        # Drawing and pixel access leave no trace but the pixels.
        with jpeg_factory(self._source.open()) as original:
            return "" if _look_alike(self, original) else super()._obstacle(format, params)


class _JpegFile(HdrImage, JpegImageFile):
    pass


class _MpoFile(HdrImage, MpoImageFile):
    pass


@dataclass(frozen=True)
class _Opener:
    """Pillow's JPEG opener, whose result changes only if it has a master."""

    open_jpeg: Callable[[IO[bytes], str | bytes], ImageFile]

    def __call__(self, file: IO[bytes], filename: str | bytes = "") -> ImageFile:
        if not can_rewind(file):  # Pillow gets by on its buffer, but we look at the file's end.
            file = io.BytesIO(read_fully(file))
        image = self.open_jpeg(file, filename)
        if not isinstance(image, JpegImageFile):
            return image
        position = file.tell()
        file.seek(0)
        source = Source(file) if has_master(file) else None
        file.seek(position)
        if not source:
            return image
        # Else the master would be in memory twice, and a program that copies segments would carry it along.
        image.applist = [segment for segment in image.applist if not _is_ours(segment)]
        image.app = dict(image.applist)
        ours = _recast(image, _MpoFile) if isinstance(image, MpoImageFile) else _recast(image, _JpegFile)
        ours._source = source
        return ours


def _is_ours(segment: tuple[str, bytes]) -> bool:
    return segment[0] == "APP9" and segment[1].startswith((IDENTIFIER, INDEX_IDENTIFIER))


def _recast(image: Image.Image, kind: type[_Kind]) -> _Kind:
    """Change an image's class in place, as Pillow does when a JPEG turns out to be an MPO."""
    image.__class__ = kind
    return cast(_Kind, image)


def _is_keep(value: object) -> bool:
    return isinstance(value, str) and value == "keep"


def _look_alike(first: Image.Image, second: Image.Image) -> bool:
    if (first.size, first.mode, first.info) != (second.size, second.mode, second.info):
        return False
    boxes = ((0, rows.start, first.width, rows.stop) for rows in bands(first.height, first.width))
    return all(first.crop(box).tobytes() == second.crop(box).tobytes() for box in boxes)


def _is_path(target: object) -> TypeGuard[str | bytes | os.PathLike[str]]:
    return isinstance(target, str | bytes | os.PathLike)


def _format_of(target: Any, format: str | None) -> str | None:
    if format:
        return format.upper()
    name = target if _is_path(target) else getattr(target, "name", None)
    suffix = Path(os.fsdecode(name)).suffix.lower() if _is_path(name) else ""
    return Image.EXTENSION.get(suffix) or Image.registered_extensions().get(suffix)


def _holds_master(target: Any) -> bool:
    if not _is_path(target) or not (path := Path(os.fsdecode(target))).is_file():
        return False
    with path.open("rb") as file:
        return has_master(file)


def _write(target: Any, data: bytes) -> None:
    if _is_path(target):
        with atomic_output(os.fsdecode(target), overwrite=True) as file:
            file.write(data)
    else:
        write_fully(target.buffer if isinstance(target, io.TextIOWrapper) else target, data)
        if hasattr(target, "flush"):
            target.flush()
