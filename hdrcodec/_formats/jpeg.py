"""Plain 8-bit JPEG, for the filters. Any HDR master or gain map in the file is not read."""

from __future__ import annotations

from contextlib import suppress
from typing import BinaryIO, NamedTuple

from hdrcodec._formats import exif, pillow
from hdrcodec._formats.interface import Losses, Rules, check_key
from hdrcodec._jpeg.markers import FRAMES, MAX_BODY, segments
from hdrcodec._model.errors import DamagedError
from hdrcodec._model.limits import check_sides
from hdrcodec._model.picture import Part, Picture

_QUALITY = 95
_INFO_KEYS = {"icc": "icc_profile", "xmp": "xmp", "jpg/comment": "comment"}
_MAX_METADATA = 65_500


def read(file: BinaryIO, max_bytes: int) -> Picture:
    """Read the picture as it is stored; the orientation stays in the metadata."""
    from PIL.JpegImagePlugin import JpegImageFile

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
        check_key(len(options.get(name, b"")) <= MAX_BODY, key)
    pillow.to_image(part).save(file, "JPEG", quality=_QUALITY, subsampling="4:4:4", **options)


class Layout(NamedTuple):
    """How a file holds its samples. `sampling` has each component's factors, such as `2x2 1x1 1x1`."""

    process: str
    colours: str
    sampling: str

    def __str__(self) -> str:
        return ", ".join(self)


_PROCESSES = {0xC0: "baseline", 0xC2: "progressive"}
PROVEN = frozenset(
    Layout(process, colours, sampling)
    for process in _PROCESSES.values()
    for colours, sampling in (
        ("grey", "1x1"),
        *(("YCbCr", f"{luma} 1x1 1x1") for luma in ("1x1", "2x1", "2x2")),
    )
)


def stored_layouts(file: BinaryIO) -> list[Layout]:
    """The file's one layout."""
    from PIL.JpegImagePlugin import JpegImageFile

    with pillow.reading("JPEG"):
        image = JpegImageFile(file)
    is_rgb = image.info.get("adobe_transform") == 0 or bytes(each[0] for each in image.layer) == b"RGB"
    colours = "grey" if len(image.layer) == 1 else "RGB" if is_rgb else "YCbCr"
    sampling = " ".join(f"{across}x{down}" for _, across, down, _ in image.layer)
    file.seek(0)
    process = "irregular markers"
    with suppress(DamagedError, StopIteration):
        frame = next(each.marker for each in segments(memoryview(file.read())) if each.marker in FRAMES)
        process = _PROCESSES.get(frame, f"SOF{frame & 15}")
    return [Layout(process, colours, sampling)]


class _Rules(Rules):
    def accepts(self, key: str, value: bytes) -> bool:
        """Only a profile can be spread over several segments."""
        return key == "icc" or len(value) <= _MAX_METADATA

    def check(self, picture: Picture, losses: Losses) -> None:
        losses.lose("detail, as its compression is lossy")


RULES = _Rules()
