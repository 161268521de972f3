"""The JPEG's XMP segment: the source's properties that are true of it, and those that attributes give."""

import io
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError, SubElement, iterparse

from hdrcodec._jpeg import markers
from hdrcodec._model import attributes
from hdrcodec._model.picture import Part
from hdrcodec._tagging import sources

_IDENTIFIER = b"http://ns.adobe.com/xap/1.0/\0"
_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_XML = "http://www.w3.org/XML/1998/namespace"
_DC = "http://purl.org/dc/elements/1.1/"
_GPANO = "http://ns.google.com/photos/1.0/panorama/"
_PREFIXES = {_RDF: "rdf", _XML: "xml", _DC: "dc", _GPANO: "GPano", "adobe:ns:meta/": "x"}
_START = (
    '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>'
    f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{_RDF}">'
)
_END = '</rdf:RDF></x:xmpmeta><?xpacket end="w"?>'
_ROOM = markers.MAX_BODY - 2000  # The rest is for the wrapper, and for announcing a gain map.
_LONGEST_SOURCE = 1 << 23
_DEEPEST = 32
_ESCAPES = {ord(letter): f"&#{ord(letter)};" for letter in '"\t\n\r'}
_ESCAPES |= {ord("&"): "&amp;", ord("<"): "&lt;", ord(">"): "&gt;"}

# Patterns for names in the form {namespace}name.
_UNTRUE = re.compile(
    # Gain maps and other images, which are gone, and settings that a raw developer would apply again.
    r"\{http://ns\.adobe\.com/(hdr-gain-map|xmp/note|camera-raw)|\{http://darktable\."
    r"|\{http://ns\.apple\.com/(HDRGainMap|pixeldatainfo)|\{http://ns\.google\.com/photos/dd/"
    r"|\{http://ns\.google\.com/photos/1\.0/(container|camera|image|depthmap|audio)/"
    # How the source stored its samples.
    r"|\{http://ns\.adobe\.com/tiff/1\.0/\}(?!(Make|Model|Artist|Copyright|ImageDescription|DateTime)$)"
    r"|.*\}(Orientation|Thumbnails|Pixel[XY]Dimension|ColorSpace|Gamma|ICCProfile|ColorMode|format"
    r"|ComponentsConfiguration|CompressedBitsPerPixel|NativeDigest|InstanceID|MakerNote)$"
)
_IN_PIXELS = re.compile(
    r".*\}(Regions|RegionInfo|ImageRegion|Subject(Area|Location))$|\{" + re.escape(_GPANO)
)
_LOCATION = re.compile(
    r".*\}((?!Subject).*(gps|latitude|longt?itude|altitude|location|geotag).*"
    r"|city|(province)?state|country(code|name)?|worldregion|coverage|lat|lon|long|alt)$",
    re.IGNORECASE,
)


def body(part: Part, *, is_moved: bool, keep_gps: bool) -> bytes:
    """The segment's body, or nothing without any properties. The longest are dropped to make it fit.

    Args:
        is_moved: The JPEG is turned or framed, so positions in the source's pixels do not hold.
    """
    prefixes = dict(_PREFIXES)
    unwanted = [_UNTRUE, *[_IN_PIXELS] * is_moved, *[_LOCATION] * (not keep_gps)]
    properties = [*_from_attributes(part), *_parse(part.metadata.get("xmp", b""), prefixes)]
    by_name = {each.tag: each for each in properties if _is_wanted(each.tag, unwanted)}
    writer = _Writer(prefixes, unwanted)
    written = [writer.write(element) for element in by_name.values()]
    room, kept = _ROOM, set()
    declared: set[str] = set()
    for index, (text, namespaces) in sorted(enumerate(written), key=lambda entry: len(entry[1][0])):
        size = len("".join([text, *(namespaces - declared)]).encode())
        if text and size <= room:
            room, declared = room - size, declared | namespaces
            kept.add(index)
    if not kept:
        return b""
    content = "".join(written[index][0] for index in sorted(kept))
    description = f'<rdf:Description rdf:about=""{"".join(sorted(declared))}>{content}</rdf:Description>'
    return _IDENTIFIER + (_START + description + _END).encode()


def _is_wanted(name: str, unwanted: list[re.Pattern[str]]) -> bool:
    is_syntax = name.startswith((f"{{{_RDF}}}", f"{{{_XML}}}"))
    return is_syntax or (name.startswith("{") and not any(pattern.match(name) for pattern in unwanted))


def _from_attributes(part: Part) -> Iterator[Element]:
    """Credits, as Exif's text has no declared encoding, and a latitude-longitude map as a photo sphere."""
    texts = sources.texts(part)
    for tag, name in (sources.COPYRIGHT, "rights"), (sources.DESCRIPTION, "description"):
        if tag in texts:
            element = Element(f"{{{_DC}}}{name}")
            choices = SubElement(element, f"{{{_RDF}}}Alt")
            SubElement(choices, f"{{{_RDF}}}li", {f"{{{_XML}}}lang": "x-default"}).text = texts[tag]
            yield element
    if attributes.number(part, "envmap") == 0:
        height, width = part.shape
        panorama = {
            "ProjectionType": "equirectangular",
            "UsePanoramaViewer": "True",
            "FullPanoWidthPixels": width,
            "FullPanoHeightPixels": height,
            "CroppedAreaImageWidthPixels": width,
            "CroppedAreaImageHeightPixels": height,
            "CroppedAreaLeftPixels": 0,
            "CroppedAreaTopPixels": 0,
        }
        yield from (_simple(f"{{{_GPANO}}}{name}", str(value)) for name, value in panorama.items())


def _simple(name: str, text: str) -> Element:
    element = Element(name)
    element.text = text
    return element


def _parse(packet: bytes, prefixes: dict[str, str]) -> list[Element]:
    """A packet's properties; none if it is malformed or could define entities. Its prefixes are added."""
    text = _decoded(packet) if len(packet) <= _LONGEST_SOURCE else ""
    if not text or "<!DOCTYPE" in text:
        return []
    taken, found = set(prefixes.values()), []
    try:
        for event, item in iterparse(io.StringIO(text), ("start-ns", "end")):
            if event == "end":
                found += [item] if item.tag == f"{{{_RDF}}}RDF" else []
            elif item[1] not in prefixes:
                prefix, namespace = item
                while not prefix or prefix in taken:
                    prefix = f"{prefix or 'ns'}{len(taken)}"
                prefixes[namespace] = prefix
                taken.add(prefix)
    except (ParseError, ValueError):
        return []
    properties = [
        element
        for description in (found[-1] if found else ())
        for element in (*(_simple(*pair) for pair in description.attrib.items()), *description)
    ]
    return [each for each in properties if not each.tag.startswith((f"{{{_RDF}}}", f"{{{_XML}}}"))]


def _decoded(packet: bytes) -> str:
    """The text from its first tag to its last, without an XML declaration, whose encoding no longer holds."""
    wide = {b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16", b"<\0": "utf-16-le", b"\0<": "utf-16-be"}
    text = packet.decode(wide[packet[:2]], "replace") if packet[:2] in wide else _lenient_utf8(packet)
    text = sources.printable(text[text.find("<") : text.rfind(">") + 1])
    return text.partition("?>")[2] if text.startswith("<?xml ") else text


def _lenient_utf8(data: bytes) -> str:
    """Bytes that are not UTF-8 are read as Latin-1."""
    return data.decode(errors="surrogateescape").translate({0xDC00 + byte: byte for byte in range(128, 256)})


class _Writer:
    """Writes properties without their unwanted fields, under the prefixes that the source gave them."""

    def __init__(self, prefixes: dict[str, str], unwanted: list[re.Pattern[str]]) -> None:
        self._prefixes, self._unwanted = prefixes, unwanted
        self._declarations: set[str] = set()

    def write(self, element: Element) -> tuple[str, set[str]]:
        """A property's XML, and the namespace declarations that it needs."""
        self._declarations = set()
        return self._element(element, 0), self._declarations

    def _element(self, element: Element, depth: int) -> str:
        if depth > _DEEPEST or not _is_wanted(element.tag, self._unwanted):
            return ""
        fields = "".join(
            f' {self._name(name)}="{value.translate(_ESCAPES)}"'
            for name, value in element.attrib.items()
            if _is_wanted(name, self._unwanted)
        )
        children = "".join(self._element(child, depth + 1) for child in element)
        content = children if len(element) else (element.text or "").translate(_ESCAPES)
        name = self._name(element.tag)
        return f"<{name}{fields}>{content}</{name}>"

    def _name(self, qualified: str) -> str:
        namespace, _, name = qualified[1:].rpartition("}")
        prefix = self._prefixes[namespace]
        if namespace not in (_RDF, _XML):
            self._declarations.add(f' xmlns:{prefix}="{namespace.translate(_ESCAPES)}"')
        return f"{prefix}:{name}"
