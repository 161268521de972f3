"""The source's metadata as the tags that photo libraries read: JFIF's pixel aspect, Exif and XMP."""

from dataclasses import replace

from hdrcodec._base.layer import BaseLayer
from hdrcodec._jpeg import markers
from hdrcodec._model.picture import Part, Picture
from hdrcodec._tagging.aspect import pixel_aspect, with_aspect
from hdrcodec._tagging.sources import has_tags

_JFIF_END = 20


def tagged(base: BaseLayer, picture: Picture, index: int, *, keep_gps: bool) -> BaseLayer:
    """The base with the tags of the part that it shows, unless it is the user's own JPEG.

    What is malformed, too long for a segment or untrue of the JPEG is left out.
    """
    if not base.note.quality:
        return base
    part, fields = _with_file_attributes(picture, index), base.fields
    aspect = pixel_aspect(part) ** (-1 if fields.orientation > 4 else 1)
    jpeg = with_aspect(base.jpeg, aspect)
    if has_tags(part):
        from hdrcodec._tagging import exif, xmp

        is_moved = fields.orientation != 1 or (fields.height, fields.width) != part.shape
        bodies = (
            exif.body(part, fields, aspect, keep_gps=keep_gps),
            xmp.body(part, is_moved=is_moved, keep_gps=keep_gps),
        )
        segments = (markers.header(markers.APP1, len(body)) + body for body in bodies if body)
        jpeg = b"".join([jpeg[:_JFIF_END], *segments, memoryview(jpeg)[_JFIF_END:]])
    return replace(base, jpeg=jpeg)


def _with_file_attributes(picture: Picture, index: int) -> Part:
    """OpenEXR's writers often put the date and credits in the first part alone."""
    part, first = picture.parts[index], picture.parts[0].metadata
    shared = {key: value for key, value in first.items() if key.startswith("exr/") and key != "exr/envmap"}
    return replace(part, metadata=shared | part.metadata)
