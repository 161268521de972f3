"""Animated PNG, and PNG whose palette repeats a colour."""

from __future__ import annotations

import io
from typing import BinaryIO

import numpy as np
from PIL.PngImagePlugin import PngImageFile

from hdrcodec._formats import pillow, raster
from hdrcodec._formats.interface import Foreign
from hdrcodec._formats.png import ancillary, chunks, rows
from hdrcodec._model.errors import DamagedError, UnsupportedError
from hdrcodec._model.picture import Part, Picture, split_channels


def read_foreign(file: BinaryIO, max_bytes: int, _threads: int) -> Foreign | None:
    """Show the picture that a viewer without animation does."""
    try:
        found = chunks.scan(file)
    except UnsupportedError:
        return None
    header = rows.Header.parse(chunks.read(file, found[0]))
    raster.check_shape((header.height, header.width, 4), header.dtype.itemsize, max_bytes)
    still = [chunk for chunk in found[1:] if chunk.kind not in (b"acTL", b"fcTL", b"fdAT")]
    metadata = ancillary.to_metadata(file, still)
    data = (block for chunk in still if chunk.kind == b"IDAT" for block in chunks.stream(file, chunk))
    image = rows.decode(header, data)
    if (table := rows.colour_table(header, metadata)) is not None:
        if image.max() >= len(table):
            raise DamagedError("a PNG pixel points past the end of the palette")
        image = np.take(table, image[..., 0], axis=0)
    picture = Picture([Part(split_channels(image), metadata=metadata)], "png")
    if len(still) == len(found) - 1:
        return Foreign("palette PNG", "png", picture, picture)
    for chunk in found:
        chunks.read(file, chunk)  # For its checksum.
    file.seek(0)
    with pillow.reading("PNG"), PngImageFile(io.BytesIO(file.read())) as animation:
        try:
            for frame in range(animation.n_frames):
                animation.seek(frame)
                animation.load()
        except EOFError as error:
            raise DamagedError("the animated PNG has fewer frames than it declares") from error
    return Foreign("animated PNG", "png", picture, None)
