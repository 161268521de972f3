"""The public `encode_file`."""

import io
import os
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

from hdrcodec import _formats
from hdrcodec._api.bounds import channel_bounds
from hdrcodec._api.decoding import decode_picture, restore
from hdrcodec._api.encoding import Settings, encode, encode_original
from hdrcodec._api.originals import Original
from hdrcodec._container.master import open_master
from hdrcodec._formats.catalog import FORMATS, HEAD_SIZE, sniff
from hdrcodec._model.errors import HdrCodecWarning, NoMasterError, OptionError, UnsupportedError
from hdrcodec._model.limits import DEFAULT_MAX_BYTES
from hdrcodec._model.options import switch
from hdrcodec._system.changes import Watch


def encode_file(
    source: _formats.Source, *, exact: bool = False, max_bytes: int = DEFAULT_MAX_BYTES, **options: Any
) -> bytes:
    """Encode an image file as a JPEG file, as the command does.

    The file is carried whole if that is smaller than coding its samples, or if they cannot be coded.
    One whose layout has not been checked against an independent reader is always kept as with `exact`.

    Args:
        source: A path, the bytes of a file, or a binary file. Only a path gives it a name.
        exact: Keep the file's own bytes, which `restore` returns. It excludes `max_error`.
        max_bytes: A file that declares more bytes of samples is refused before they are allocated.
        **options: Those of `encode`.

    Raises:
        HdrCodecError: As `read` and `encode` do.
        DamagedError: Also if the file changes while it is encoded.
        OSError: The path cannot be read.

    Warns:
        HdrCodecWarning: `max_error` is not used, because of the file's layout.
    """
    name = Path(source).name if isinstance(source, str | os.PathLike) else ""
    with Watch(source), _formats.opened(source) as file:
        return encode_read(read_original(file, name, max_bytes, options.get("threads")), exact, options)


def read_original(file: BinaryIO, name: str, max_bytes: int, threads: int | None) -> Original:
    """Read a seekable file. One of our JPEGs stands for what it holds."""
    file.seek(0)
    if sniff(file.read(HEAD_SIZE)) == "jpg":
        file.seek(0)
        with suppress(NoMasterError):
            data = file.read()
            master = open_master(data)
            if fields := master.source:
                inner = io.BytesIO(restore(data, threads, max_bytes=max_bytes))
                original = _read(inner, fields.name, max_bytes, threads)
                return replace(original, exact=bool(fields.exact), carried=master.is_carried)
            picture = decode_picture(data, threads, max_bytes=max_bytes)
            bounds = tuple({c.name: c.max_error for c in part.channels} for part in master.head.parts)
            return Original(None, name, picture, picture, bounds=bounds)
    return _read(file, name, max_bytes, threads)


def _read(file: BinaryIO, name: str, max_bytes: int, threads: int | None) -> Original:
    file.seek(0)
    try:
        picture = _formats.read(file, max_bytes=max_bytes, threads=threads)
    except UnsupportedError:
        from hdrcodec._formats import read_foreign

        file.seek(0)
        if not (foreign := read_foreign(file, max_bytes=max_bytes, threads=threads)):
            raise
        described = replace(foreign.pixels or foreign.shown, format=foreign.format)
        return Original(file, name, described, foreign.shown, foreign.kind)
    return Original(file, name, picture, picture, unproven=FORMATS[picture.format].unproven(file))


def encode_read(original: Original, exact: bool, options: dict[str, Any]) -> bytes:
    """The rest of `encode_file`. An archive stays exact or carried, unless it gains a bound."""
    settings = Settings(**{**(encode.__kwdefaults__ or {}), **options})
    if switch("exact", exact) and settings.max_error:
        raise OptionError("--exact (exact=) keeps every byte, so it excludes --max-error (max_error=)")
    if exact and original.file is None:
        raise OptionError("it holds a master but not its original's bytes, which --exact (exact=) needs")
    if original.unproven:
        if settings.max_error:
            channel_bounds(original.picture, settings.max_error, settings.lossy_channels)  # It checks them.
            caution = f"the file is kept exactly and the error bound is not used: {original.unproven}"
            warnings.warn(caution, HdrCodecWarning, stacklevel=3)
        exact, settings = True, settings._replace(max_error=0.0, lossy_channels=())
    exact = bool(exact) or (original.exact and not settings.max_error)
    carried = original.carried and not settings.max_error
    return encode_original(replace(original, exact=exact, carried=carried), settings)
