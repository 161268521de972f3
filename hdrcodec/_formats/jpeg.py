"""Plain 8-bit JPEG, for the filters. Any HDR master or gain map in the file is not read."""

from __future__ import annotations

from typing import BinaryIO

from PIL.JpegImagePlugin import JpegImageFile

from hdrcodec._formats import exif, kept, pillow
from hdrcodec._jpeg.markers import MAX_BODY
from hdrcodec._model.limits import check_sides
from hdrcodec._model.picture import Part, Picture

_QUALITY = 95
_INFO_KEYS = {"icc": "icc_profile", "xmp": "xmp", "jpg/comment": "comment"}


def read(file: BinaryIO, max_bytes: int) -> Picture:
    """Read the picture as it is stored; the orientation stays in the metadata."""
    with pillow.reading("JPEG"):
        image = JpegImageFile(file)
        channels = pillow.to_channels(image, max_bytes)
    metadata = {key: image.info[name] for key, name in _INFO_KEYS.items() if image.info.get(name)}
    if "exif" in image.info:
        metadata |= exif.to_metadata(image.info["exif"])
    return Picture([Part(channels, metadata=metadata)], "jpg")


def write(file: BinaryIO, picture: Picture) -> None:
    """Write a baseline JPEG with full-size chroma."""
    part = picture.parts[0]
    check_sides(*part.shape)
    options = {name: part.metadata[key] for key, name in _INFO_KEYS.items() if key in part.metadata}
    if exif_data := exif.from_metadata(part.metadata):
        options["exif"] = exif.PREFIX + exif_data
    for key, name in (("exif", "exif"), ("jpg/comment", "comment")):
        kept.require(len(options.get(name, b"")) <= MAX_BODY, key)
    pillow.to_image(part).save(file, "JPEG", quality=_QUALITY, subsampling="4:4:4", **options)
