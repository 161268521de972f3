"""The JPEG's Exif segment, built anew from the source's tags.

Only the listed tags are copied: they stay true when a picture is turned, tone-mapped and compressed. Any
other tag may describe the source's samples, point into its file or hide a location.
"""

import io
import re
from contextlib import suppress
from datetime import datetime
from fractions import Fraction
from typing import NamedTuple

from hdrcodec._formats import ifd
from hdrcodec._formats.exif import PREFIX
from hdrcodec._formats.ifd import Value
from hdrcodec._jpeg import markers
from hdrcodec._model import attributes, structs
from hdrcodec._model.errors import DamagedError
from hdrcodec._model.picture import Part
from hdrcodec._tagging import sources

BYTE, TEXT, SHORT, LONG, FRACTION, BYTES, SIGNED_FRACTION = 1, 2, 3, 4, 5, 7, 10


class Form(NamedTuple):
    """A field type, and how many values it takes, or 0 for any number."""

    type: int
    length: int


def _forms(field_type: int, count: int, *tags: int) -> dict[int, Form]:
    return dict.fromkeys(tags, Form(field_type, count))


DATES = (306, 36867, 36868)
MAIN = {
    **_forms(TEXT, 0, 270, 271, 272, 305, 306, 315, 33432),  # Description, camera, software, date, credits
    **_forms(SHORT, 1, 18246, 18249),  # Rating
    **_forms(BYTE, 0, *range(40091, 40096)),  # Windows's title, comment, author, keywords and subject
}
PHOTO = {
    **_forms(TEXT, 0, 36867, 36868, 36880, 36881, 36882, 37520, 37521, 37522),  # Times
    **_forms(TEXT, 0, 34852, 42016, 42032, 42033, *range(42035, 42045)),  # Owner, body, lens and credits
    **_forms(FRACTION, 1, 33434, 33437, 37378, 37381, 37382, 37386, 41483, 41493, 41988),  # Exposure, lens
    **_forms(SIGNED_FRACTION, 1, 37377, 37379, 37380, 37888),  # Shutter, brightness, bias, temperature
    **_forms(SHORT, 0, 34855),  # Sensitivity
    **_forms(LONG, 1, *range(34865, 34870)),  # Its kinds
    **_forms(SHORT, 1, 34850, 34864, 37383, 37384, 37385, 41495, 41985, 41986, 41987, 42080),  # Modes
    **_forms(SHORT, 1, *range(41989, 41995), 41996),  # 35 mm focal length, and the camera's settings
    **_forms(FRACTION, 4, 42034),  # The lens's range
    **_forms(BYTES, 1, 41728, 41729),  # File source and scene type
    **_forms(BYTES, 0, 37510),  # Comment
}
GPS = {
    **_forms(TEXT, 0, 1, 3, 8, 9, 10, 12, 14, 16, 18, 19, 21, 23, 25, 29),
    **_forms(FRACTION, 3, 2, 4, 7, 20, 22),
    **_forms(FRACTION, 1, 6, 11, 13, 15, 17, 24, 26, 31),
    **_forms(BYTE, 1, 5),
    **_forms(BYTES, 0, 27, 28),
    **_forms(SHORT, 1, 30),
}

_Tags = dict[int, Value]
_X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT, _CHROMA_POSITION = 282, 283, 296, 531
_SENSITIVITY, _UTC_OFFSET, _MAKER_NOTE, _WIDTH, _HEIGHT = 34855, 36881, 37500, 40962, 40963
_REQUIRED = {
    36864: Value(BYTES, b"0232"),  # The version
    37121: Value(BYTES, b"\1\2\3\0"),  # Y, Cb, Cr
    40960: Value(BYTES, b"0100"),  # Flashpix's version
    40961: Value(SHORT, b"\1\0"),  # sRGB
}
_GPS_VERSION = {0: Value(BYTE, b"\2\3\0\0")}
_DATE = re.compile(r"(\d{4})[:/-](\d\d)[:/-](\d\d)[ T](\d\d):(\d\d):(\d\d)")
# These makers count offsets from the start of their note. The others count from the start of the Exif data.
_MOVABLE_NOTES = (b"Nikon\0\2", b"OLYMPUS\0", b"OM SYSTEM\0", b"Apple iOS\0", b"FUJIFILM", b"PENTAX \0")


def body(part: Part, frame: structs.Base, aspect: float, *, keep_gps: bool) -> bytes:
    """The segment's body, or nothing without any tags. The longest tags are dropped to make it fit."""
    dialect, source, source_photo, source_gps = read_tags(part.metadata.get("exif", b""))
    found = _from_attributes(part) | source | source_photo
    main, photo = _conforming(found, MAIN), _conforming(found, PHOTO)
    gps = _conforming(source_gps or _position(part), GPS) if keep_gps else {}
    if not (main.keys() - {sources.SOFTWARE} or photo or gps):
        return b""
    main |= _resolution(part, source, aspect) | {_CHROMA_POSITION: Value.of(SHORT, [1])}
    photo |= _REQUIRED | {_WIDTH: Value.of(SHORT, [frame.width]), _HEIGHT: Value.of(SHORT, [frame.height])}
    children = {ifd.EXIF_IFD: photo} | ({ifd.GPS_IFD: gps | _GPS_VERSION} if gps else {})
    directory = ifd.Directory(main, {tag: [ifd.Directory(tags, {})] for tag, tags in children.items()})
    if keep_gps and _MAKER_NOTE in source_photo:
        data = _with_maker_note(directory, dialect, source_photo[_MAKER_NOTE].data, part)
        if 0 < len(data) <= markers.MAX_BODY:
            return data
    while len(data := _build(directory, dialect)) > markers.MAX_BODY:
        entries = ((tags, tag) for tags in (main, *children.values()) for tag in tags)
        tags, longest = max(entries, key=lambda entry: len(entry[0][entry[1]].data))
        del tags[longest]
    return data


def lasting(tags: _Tags, gps: _Tags) -> ifd.Directory:
    """A main directory with those of the tags that stay true of any picture that is made from theirs."""
    gps = _conforming(gps, GPS)
    children = {ifd.EXIF_IFD: _conforming(tags, PHOTO), ifd.GPS_IFD: gps and gps | _GPS_VERSION}
    return ifd.Directory(
        _conforming(tags, MAIN), {tag: [ifd.Directory(each, {})] for tag, each in children.items() if each}
    )


def resolutions(part: Part) -> list[bytes]:
    """The source's Exif resolutions across and down, each as a field type and its data, or empty."""
    main = read_tags(part.metadata.get("exif", b""))[1]
    return [main[tag].to_bytes() if tag in main else b"" for tag in (_X_RESOLUTION, _Y_RESOLUTION)]


def read_tags(data: bytes) -> tuple[ifd.Dialect, _Tags, _Tags, _Tags]:
    """The byte order, and the main, photo and GPS tags. Each directory is read as far as it is sound."""
    try:
        reader = ifd.Reader(io.BytesIO(data.removeprefix(PREFIX)))
    except DamagedError:
        return ifd.Dialect(), {}, {}, {}

    def tags_at(offsets: list[int]) -> _Tags:
        tags: _Tags = {}
        with suppress(DamagedError):
            for tag, value in reader.values(offsets[0]) if offsets else ():
                tags[tag] = value
        return tags

    main = tags_at([reader.first])
    photo, gps = (tags_at(ifd.Directory(main, {}).numbers(tag)) for tag in (ifd.EXIF_IFD, ifd.GPS_IFD))
    return ifd.Dialect(reader.dialect.order), main, photo, gps


def _from_attributes(part: Part) -> _Tags:
    tags = {tag: _text(text) for tag, text in sources.texts(part).items()}
    for tag, number in sources.numbers(part).items():
        is_whole = tag == _SENSITIVITY
        tags[tag] = Value.of(SHORT, [min(round(number), 0xFFFF)]) if is_whole else fractions(number)
    behind = attributes.number(part, "utcOffset")  # Seconds by which local time is behind UTC.
    if sources.TAKEN in tags and behind is not None and abs(behind) <= 14 * 3600:
        hours, minutes = divmod(round(abs(behind) / 60), 60)
        tags[_UTC_OFFSET] = _text(f"{'-' if behind >= 30 else '+'}{hours:02}:{minutes:02}")
    return tags


def _position(part: Part) -> _Tags:
    latitude, longitude, altitude = (
        attributes.number(part, n) for n in ("latitude", "longitude", "altitude")
    )
    if latitude is None or longitude is None or abs(latitude) > 90 or abs(longitude) > 360:
        return {}
    longitude = (longitude + 180) % 360 - 180
    tags = {1: _text("NS"[latitude < 0]), 2: _angle(latitude)}
    tags |= {3: _text("EW"[longitude < 0]), 4: _angle(longitude)}
    if altitude is not None and abs(altitude) < 2**31:
        tags |= {5: Value(BYTE, bytes([altitude < 0])), 6: fractions(abs(altitude))}
    return tags


def _angle(degrees: float) -> Value:
    minutes, milliseconds = divmod(round(abs(degrees) * 3_600_000), 60_000)
    return Value.of(FRACTION, [minutes // 60, 1, minutes % 60, 1, milliseconds, 1000])


def fractions(number: float) -> Value:
    """The simplest fraction that a float32 could stand for, so that 1/60 s shows as that."""
    for limit in (10**digits for digits in range(10)):
        fraction = Fraction(number).limit_denominator(limit)
        if abs(fraction - number) <= 2e-7 * number:
            break
    return Value.of(FRACTION, fraction.as_integer_ratio())


def _text(text: str) -> Value:
    return Value(TEXT, text.encode() + b"\0")


def _conforming(tags: _Tags, forms: dict[int, Form]) -> _Tags:
    converted = ((tag, _in_form(tag, value, forms[tag])) for tag, value in tags.items() if tag in forms)
    return {tag: value for tag, value in converted if value}


def _in_form(tag: int, value: Value, form: Form) -> Value | None:
    """The value in the field type that Exif prescribes, if it can be."""
    if not 0 < len(value.data) <= markers.MAX_BODY:
        return None
    if form.type == TEXT:
        text = sources.as_text(value.data) if value.type in (BYTE, TEXT, BYTES, 129) else ""
        text = _date(text) if tag in DATES else text
        return _text(text) if text else None
    numbers, is_fraction = value.numbers(), form.type in (FRACTION, SIGNED_FRACTION)
    if not numbers or value.type == TEXT or is_fraction != (value.type in (FRACTION, SIGNED_FRACTION)):
        return None
    if form.length not in (0, len(numbers) // (1 + is_fraction)):
        return None
    with suppress(OverflowError):
        return Value.of(form.type, numbers)
    return None


def _date(text: str) -> str:
    with suppress(ValueError):
        if found := _DATE.match(text):
            year, month, day, hour, minute, second = map(int, found.groups())
            return datetime(year, month, day, hour, minute, second).isoformat(" ").replace("-", ":")
    return ""


def _resolution(part: Part, source: _Tags, aspect: float) -> _Tags:
    """The source's size in print, or 72 pixels an inch, in the proportion that JFIF states."""
    tags = dict(source)
    for tag in (_X_RESOLUTION, _RESOLUTION_UNIT):
        with suppress(DamagedError):
            tags[tag] = Value.from_bytes(part.metadata.get(f"tif/{tag}", b""))
    directory = ifd.Directory(tags, {})
    terms, unit = directory.numbers(_X_RESOLUTION), directory.numbers(_RESOLUTION_UNIT)
    if len(terms) == 2 and 0 < terms[1] <= terms[0] < terms[1] << 20 and unit in ([2], [3]):
        across = terms[0] / terms[1]
    else:
        across, unit = 72, [2]
    return {
        _X_RESOLUTION: fractions(across),
        _Y_RESOLUTION: fractions(across * aspect),
        _RESOLUTION_UNIT: Value.of(SHORT, unit),
    }


def _with_maker_note(directory: ifd.Directory, dialect: ifd.Dialect, note: bytes, part: Part) -> bytes:
    """The body with a note at its old offset, where the offsets inside it hold. Empty if that is unknown."""
    header = dialect.header(0)
    if note.startswith(_MOVABLE_NOTES):
        offset = len(header)
    else:  # A camera's main directory follows the header. Any other has been rewritten, as a TIFF's is.
        source = part.metadata["exif"].removeprefix(PREFIX)
        offset = source.find(note) if source.startswith(dialect.header(len(header))) else -1
    if offset < len(header) or len(note) <= dialect.offset.size:
        return b""
    photo = directory.children[ifd.EXIF_IFD][0].values
    photo[_MAKER_NOTE] = Value.of(LONG, [offset])
    start = header.ljust(offset, b"\0") + note
    data = _build(directory, dialect, start)
    del photo[_MAKER_NOTE]
    pointer = dialect.offset.pack(offset)
    before, _, after = data.rpartition(dialect.entry.pack(_MAKER_NOTE, LONG, 1, pointer))
    return before + dialect.entry.pack(_MAKER_NOTE, BYTES, len(note), pointer) + after


def _build(directory: ifd.Directory, dialect: ifd.Dialect, start: bytes = b"") -> bytes:
    file = io.BytesIO()
    file.write(start or dialect.header(0))
    ifd.write_chain(file, [directory], dialect)
    return PREFIX + file.getvalue()
