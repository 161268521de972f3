"""What the parts of one file must share, and what they must not.

A value that has to give way stays in its part under another name: `timeCode` as `originalTimeCode`.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence

from hdrcodec._colour import primaries
from hdrcodec._colour.interop import interop_id
from hdrcodec._colour.layer import Model, Role, main_layer
from hdrcodec._colour.tags import tagged_primaries
from hdrcodec._formats.exr.header import Attribute, Attributes, Header, damaged, decode_name, encode_name
from hdrcodec._model.picture import Part

_CHECKED = ("displayWindow", "pixelAspectRatio", "chromaticities")
"""The library opens no file whose parts differ in these."""
_COLOUR = ("chromaticities", "colorInteropID")
_DATA = Attribute(b"string", b"data")
_MULTIPART = {"name", "type", "chunkCount"}
_POINTS = struct.Struct("<8f")
_WINDOW = struct.Struct("<4i")


def check_parts(headers: Sequence[Header]) -> None:
    """Refuse a file whose parts the library could not tell apart, as it would not return as it was."""
    if len(headers) > 1 and not _is_as_read([header.attributes for header in headers]):
        raise damaged("each of its parts needs a name of its own and a chunkCount")


def reconcile(headers: Sequence[Header], parts: Sequence[Part], source_format: str) -> list[str]:
    """Change the parts' headers so that one file can hold them, and return notes on what gave way.

    A multi-part file returns as it was, sound or not. Its parts in a new arrangement or size change only
    where the library would refuse them.
    """
    tables = [header.attributes for header in headers]
    disputed = [name for name in _CHECKED if any(_departs(table, tables[0], name) for table in tables)]
    if source_format == "exr" and _is_as_read(tables):
        return [f"OpenEXR readers will refuse the file, as its parts differ in {name}" for name in disputed]
    is_one_file = all(f"exr/{name}" in part.metadata for part in parts for name in _MULTIPART)
    notes = [*_name(headers), *_share_window(tables, parts), *_share_first(tables, "pixelAspectRatio")]
    if not is_one_file:
        notes += _share_first(tables, "timeCode")
    if not is_one_file or "chromaticities" in disputed:
        notes += _share_colour(tables, parts)
    return notes


def _departs(table: Attributes, first: Attributes, name: str) -> bool:
    return name in table and table[name] != first.get(name)


def _is_as_read(tables: list[Attributes]) -> bool:
    """Whether the headers are as a multi-part file had them. New channels or sizes drop the chunk count."""
    names = {table.get("name") for table in tables}
    return len(names) == len(tables) and all(table.keys() >= _MULTIPART for table in tables)


def _name(headers: Sequence[Header]) -> Iterator[str]:
    """Give each part its type and a name of its own."""
    given = [decode_name(table["name"].value) if "name" in table else None for table, _ in headers]
    taken, seen = set(given), set()
    for index, ((table, storage), own) in enumerate(zip(headers, given, strict=True)):
        if own is None or own in seen:
            name = own or f"part{index}"
            while name in taken:
                name = f"{name}.{index}"
            taken.add(name)
            table["name"] = Attribute(b"string", encode_name(name))
            if own:
                yield f"OpenEXR parts need distinct names, so another {own!r} is called {name!r}"
        seen.add(own)
        table["type"] = Attribute(b"string", storage)


def _share_window(tables: list[Attributes], parts: Sequence[Part]) -> Iterator[str]:
    """Give all parts the display window that encloses each one's, so that no viewer crops any."""
    given = (table["displayWindow"] for table in tables if "displayWindow" in table)
    windows = [
        _WINDOW.unpack(value) for kind, value in given if (kind, len(value)) == (b"box2i", _WINDOW.size)
    ]
    if len(set(windows)) < 2:
        yield from _share_first(tables, "displayWindow")
        return
    lefts, tops, rights, bottoms = zip(*windows, strict=True)
    whole = Attribute(b"box2i", _WINDOW.pack(min(lefts), min(tops), max(rights), max(bottoms)))
    for table, part in zip(tables, parts, strict=True):
        if "exr/displayWindow" in part.metadata and table["displayWindow"] != whole:
            _set_aside(table, "displayWindow")
            yield _note("displayWindow", "all have one that encloses them")
        table["displayWindow"] = whole


def _share_first(tables: list[Attributes], name: str) -> Iterator[str]:
    """Give all parts the first value that any has."""
    if shared := next((table[name] for table in tables if name in table), None):
        for table in tables:
            if table.get(name, shared) != shared:
                _set_aside(table, name)
                yield _note(name, "all have the first")
            table[name] = shared


def _share_colour(tables: list[Attributes], parts: Sequence[Part]) -> Iterator[str]:
    """Give the file the colour space on which its coloured parts agree, or else none."""
    voters = [part for part in parts if _has_colour(part)]
    spaces = [tagged_primaries(part) or primaries.SRGB for part in voters]
    names = {interop_id(part) for part in voters}
    is_linear = all(name.startswith("lin_") for name in names - {""})
    if (
        all(primaries.are_same(space, spaces[0]) for space in spaces)
        and len(names - {""} if is_linear else names) < 2
    ):
        yield from _spread_colour(tables, parts)
        return
    for table in tables:
        for name in (*_COLOUR, "acesImageContainerFlag"):
            if name in table and (table[name] != _DATA or table is tables[0]):
                _set_aside(table, name)
    yield (
        "OpenEXR parts share one colour space and these differ, so the file declares none; "
        "each part's is kept as originalChromaticities or originalColorInteropID"
    )


def _spread_colour(tables: list[Attributes], parts: Sequence[Part]) -> Iterator[str]:
    """Readers take the first part's tags for the whole file. Only a later part can be marked as data."""
    coloured = [table for table, part in zip(tables, parts, strict=True) if _has_colour(part)]
    named = next((part for part in parts if _has_colour(part) and interop_id(part)), None)
    name = named and Attribute(b"string", interop_id(named).encode("latin-1"))
    points = next((table["chromaticities"] for table in coloured + tables if "chromaticities" in table), None)
    if points and named and (meant := tagged_primaries(named)):  # Those beside an ID may be stale.
        is_true = len(points.value) == _POINTS.size and primaries.are_same(
            _POINTS.unpack(points.value), meant
        )
        points = points if is_true else Attribute(b"chromaticities", _POINTS.pack(*meant))
    if coloured and tables[0].get("colorInteropID") == _DATA:
        _set_aside(tables[0], "colorInteropID")
        yield "the first OpenEXR part gives the file's colour space, so it is no longer marked as data"
    for index, (table, part) in enumerate(zip(tables, parts, strict=True)):
        if name and index and not _has_colour(part) and main_layer(part).role >= Role.DATA:
            table["colorInteropID"] = _DATA
        elif name and table.get("colorInteropID") != _DATA:
            table["colorInteropID"] = name
        is_data = index and table.get("colorInteropID") == _DATA
        if points and (not is_data or "chromaticities" in table):
            table["chromaticities"] = points


def _has_colour(part: Part) -> bool:
    """Whether a part declares a colour space, or would look different in another."""
    if interop_id(part) == "data":
        return False
    layer = main_layer(part)
    is_tagged = "chromaticities" in part.metadata or bool(interop_id(part))
    return is_tagged or (layer.model is not Model.GREY and layer.role < Role.DATA)


def _set_aside(table: Attributes, name: str) -> None:
    table[_original(name)] = table.pop(name)


def _original(name: str) -> str:
    return f"original{name[0].upper()}{name[1:]}"


def _note(name: str, outcome: str) -> str:
    return f"OpenEXR parts share one {name}, so {outcome}; a part's own is kept as {_original(name)}"
