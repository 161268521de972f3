"""Joins a JPEG and its gain map both as Ultra HDR and as ISO 21496-1, since viewers read either."""

import re
import struct
from typing import NamedTuple

from hdrcodec._jpeg import markers, multi_picture
from hdrcodec._jpeg.markers import APP0, APP1, APP2, SOI, SOS, Segment
from hdrcodec._model.errors import OptionError

_XMP = b"http://ns.adobe.com/xap/1.0/\0"
_ISO = b"urn:iso:std:iso:ts:21496:-1\0" + bytes(4)  # With the least and the writer's version, both 0.
_NAMESPACE = "http://ns.adobe.com/hdr-gain-map/1.0/"
_CONTAINER = "http://ns.google.com/photos/1.0/container/"
_RDF_END = b"</rdf:RDF>"
_EMPTY_XMP = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b"</rdf:RDF></x:xmpmeta>"
)
_USE_BASE_COLOURS = 0x40
_APP14 = 0xEE
_ADOBE_RGB = re.compile(rb"Adobe.{6}\0", re.DOTALL)  # No colour transform.
_IMAGE_START = re.compile(SOI + b"\xff")
# The factors of Y, Cb and Cr. Some encoders write 4:4:4 and 4:2:2 with every vertical factor doubled.
_SAMPLINGS = [bytes.fromhex(factors) for factors in ("111111", "121212", "211111", "221212", "221111")]
_DENOMINATOR = 1 << 16


class GainMap(NamedTuple):
    """A grey JPEG, and the stops of gain that its levels 0 and 255 stand for.

    Attributes:
        headroom: The stops above white at which a display shows the whole gain.
        offset: Added to both pictures before their ratio is taken.
    """

    jpeg: bytes
    least: float
    most: float
    headroom: float
    offset: float


def has_gain_map(jpeg: markers.Jpeg) -> bool:
    """Whether a JPEG announces one, and an image follows it. Editors keep the first and drop the second."""
    is_announced = any(
        _is_iso(segment) or (_is_xmp(segment) and _NAMESPACE.encode() in bytes(segment.body))
        for segment in jpeg.segments
    )
    return is_announced and _IMAGE_START.search(jpeg.trailer) is not None


def suits_gain_map(picture: list[Segment]) -> bool:
    """Whether it is YCbCr in one of the three samplings that libultrahdr applies a gain map to."""
    components = next(bytes(segment.body[6:]) for segment in picture if segment.marker in markers.FRAMES)
    is_rgb = components[::3] == b"RGB" or any(
        segment.marker == _APP14 and _ADOBE_RGB.match(segment.body) for segment in picture
    )
    return components[1::3] in _SAMPLINGS and not is_rgb


def attach(picture: list[Segment], gain: GainMap) -> bytes:
    """The JPEG, followed by its gain map in place of any other images."""
    second = _gain_map_image(gain)
    directory = (
        f'<rdf:Description rdf:about="" xmlns:hdrgm="{_NAMESPACE}"'
        f' xmlns:Container="{_CONTAINER}" xmlns:Item="{_CONTAINER}item/" hdrgm:Version="1.0">'
        '<Container:Directory><rdf:Seq><rdf:li rdf:parseType="Resource">'
        '<Container:Item Item:Semantic="Primary" Item:Mime="image/jpeg"/></rdf:li>'
        '<rdf:li rdf:parseType="Resource">'
        f'<Container:Item Item:Semantic="GainMap" Item:Mime="image/jpeg" Item:Length="{len(second)}"/>'
        "</rdf:li></rdf:Seq></Container:Directory></rdf:Description>"
    )
    packet = next((bytes(segment.body[len(_XMP) :]) for segment in picture if _is_xmp(segment)), _EMPTY_XMP)
    kept = [s for s in picture if not (_is_xmp(s) or _is_iso(s) or multi_picture.is_index(s))]
    xmp = _xmp_segment(_without_announcement(packet), directory)
    pieces = _with_metadata(kept, xmp + _segment(APP2, _ISO))
    scan = 2 + next(index for index, segment in enumerate(kept) if segment.marker == SOS)
    before, after = b"".join(pieces[:scan]), b"".join(pieces[scan:])
    return b"".join([before, multi_picture.build_index(len(before), len(after), len(second)), after, second])


def _gain_map_image(gain: GainMap) -> bytes:
    description = (
        f'<rdf:Description rdf:about="" xmlns:hdrgm="{_NAMESPACE}" hdrgm:Version="1.0"'
        f' hdrgm:GainMapMin="{gain.least:.6f}" hdrgm:GainMapMax="{gain.most:.6f}" hdrgm:Gamma="1"'
        f' hdrgm:OffsetSDR="{gain.offset:.8f}" hdrgm:OffsetHDR="{gain.offset:.8f}" hdrgm:HDRCapacityMin="0"'
        f' hdrgm:HDRCapacityMax="{gain.headroom:.6f}" hdrgm:BaseRenditionIsHDR="False"/>'
    )
    values = (0, gain.headroom, gain.least, gain.most, 1, gain.offset, gain.offset)
    fractions = b"".join(struct.pack(">iI", round(value * _DENOMINATOR), _DENOMINATOR) for value in values)
    metadata = _xmp_segment(_EMPTY_XMP, description) + _segment(
        APP2, _ISO + bytes([_USE_BASE_COLOURS]) + fractions
    )
    return b"".join(_with_metadata(list(markers.segments(memoryview(gain.jpeg))), metadata))


def _with_metadata(picture: list[Segment], metadata: bytes) -> list[bytes | memoryview]:
    """A file's pieces, with more after its JFIF and Exif segments, which must come first."""
    place = next(index for index, segment in enumerate(picture) if segment.marker not in (APP0, APP1))
    wholes = [segment.whole for segment in picture]
    return [SOI, *wholes[:place], metadata, *wholes[place:]]


def _is_xmp(segment: Segment) -> bool:
    return segment.marker == APP1 and segment.body[: len(_XMP)] == _XMP


def _is_iso(segment: Segment) -> bool:
    return segment.marker == APP2 and segment.body[: len(_ISO) - 4] == _ISO[:-4]


def _without_announcement(packet: bytes) -> bytes:
    """The XMP packet without its properties for an earlier gain map or other images, which are gone."""
    stale = (_NAMESPACE, _CONTAINER)
    if not any(namespace.encode() in packet for namespace in stale):
        return packet
    from xml.dom.minidom import parseString
    from xml.parsers.expat import ExpatError

    try:
        document = parseString(packet.rstrip(b"\0"))
        for element in document.getElementsByTagName("*"):
            if element.namespaceURI in stale and element.parentNode:
                element.parentNode.removeChild(element)
            for attribute in list(element.attributes.values()):
                if attribute.namespaceURI in stale:
                    element.removeAttribute(attribute.name)
        return "".join(node.toxml() for node in document.childNodes).encode()
    except (ExpatError, LookupError, ValueError, RecursionError) as error:
        raise OptionError(f"the base's XMP is too unusual to announce a gain map in ({error})") from error


def _xmp_segment(packet: bytes, description: str) -> bytes:
    start, end, rest = packet.rpartition(_RDF_END)
    body = _XMP + start + description.encode() + end + rest
    if not end or len(body) > markers.MAX_BODY:
        raise OptionError("the base's XMP is too long or too unusual to announce a gain map in")
    return _segment(APP1, body)


def _segment(marker: int, body: bytes) -> bytes:
    return markers.header(marker, len(body)) + body
