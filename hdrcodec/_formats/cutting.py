"""Updates a part's metadata for a subset of its channels, or for a crop."""

from __future__ import annotations

from dataclasses import replace

from hdrcodec._formats import exif, ifd
from hdrcodec._formats.catalog import TEXTURE_KEY, rules_of
from hdrcodec._formats.interface import Metadata
from hdrcodec._model.picture import Part

_EXIF_WIDTH, _EXIF_HEIGHT = 40962, 40963
_FILE_KEYS = (TEXTURE_KEY, "chunk/layout")


def described(cut: Part, whole: Part, top: int, left: int, size: tuple[int, int]) -> tuple[Part, list[str]]:
    """`cut` with the metadata of `whole` updated for it, and the keys that had to be dropped.

    `top`, `left` and `size` are in the samples of `whole` at full resolution.
    """
    owners = rules_of(cut)
    unwanted = {*_FILE_KEYS, *(key for rules in owners for key in rules.file_keys)}
    metadata = {key: value for key, value in cut.metadata.items() if key not in unwanted}
    stale: list[str] = []
    if cut.channels.keys() != whole.channels.keys():
        for rules in owners:
            rules.keep_channels(metadata, list(cut.channels), list(whole.channels))
            stale += rules.channel_keys
        if len(cut.channels) < 3 <= len(whole.channels) and metadata.get("icc", b"")[16:20] == b"RGB ":
            stale.append("icc")
    if size != whole.shape:
        _resize_exif(metadata, size)
        for rules in owners:
            stale += [*rules.frame_keys, *rules.crop(metadata, whole, (top, left), size)]
    dropped = [key for key in stale if metadata.pop(key, None) is not None]
    return replace(cut, metadata=metadata), dropped


def _resize_exif(metadata: Metadata, size: tuple[int, int]) -> None:
    directory = exif.parse(metadata.get("exif", b""))
    for child in directory.children.get(ifd.EXIF_IFD, ()) if directory else ():
        if directory and _EXIF_WIDTH in child.values:
            for tag, side in zip((_EXIF_HEIGHT, _EXIF_WIDTH), size, strict=True):
                child.values[tag] = ifd.Value.of(ifd.SHORT, [side])
            metadata["exif"] = exif.build(directory)
