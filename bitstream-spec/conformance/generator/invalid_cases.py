"""Files that each break one rule.

Every checksum that is not the point of a case is right. Where the rule allows it, the file is otherwise
consistent, so that a decoder which skips the check restores the samples and is caught accepting it.
"""

import contextlib
import copy
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from generator import draft as bytewise
from generator.assembled_cases import DQT, NOTE, PLAIN, grey, one_group
from generator.assembler import Coding, Group, Part, assemble, decoded_base
from generator.cases import Cases, Invalid, by_section, edited, longer, shorter
from generator.draft import Draft, count, deflate, deflated_body, numbers, pack, piece, places, segment, split
from generator.sources import cjpeg, noise, radiance
from generator.streams import FLOOR
from hdrcodec import HdrCodecError
from hdrcodec._container import layout
from hdrcodec._jpeg.markers import BASELINE, DHT, SOS
from hdrcodec._model.structs import CONSTANT, COPY, DIRECT, PALETTE, RATIO


def invalid() -> Iterator[Invalid]:
    sections: list[tuple[str, Callable[[], Cases]]] = [
        ("1", _types),
        ("2", _segments),
        ("3", _chunks),
        ("3.1", _head),
        ("3.1", _groups),
        ("3.2", _meta),
        ("3.3", _note),
        ("4", _frames),
        ("4", _scans),
        ("5.1", _tile),
        ("5.2", _palette),
        ("5.3", _mappings),
        ("5.4", _model),
        ("5.4", _guide),
        ("5.5", _tables),
        ("6.4", _stream),
    ]
    return by_section(sections)


def _plain() -> Draft:
    return one_group([grey(3, 5)], PLAIN)


def _predicted(dtype: str = "uint8", mapping: int = PALETTE, **coding: Any) -> Draft:
    return one_group([grey(9, 5, dtype)], Coding(mapping, **coding))


def _flat(height: int, width: int, **tiling: int) -> Draft:
    return one_group([np.zeros((height, width), np.uint8)], Coding(CONSTANT), **tiling)


def _with_body(draft: Draft, tag: bytes, change: Callable[[bytes], bytes]) -> bytes:
    return draft.with_chunks([(each, change(body) if each == tag else body) for each, body in draft.chunks()])


PLANE, MODEL, CHANNEL = "tiles.0.planes.0", "tiles.0.planes.0.model", "head.parts.0.channels.0"


def _types() -> Cases:
    draft = _plain()
    yield (
        "count-six-bytes",
        "a count has six bytes",
        "at width",
        edited(draft, "head.base.width", count(8, 6)),
    )
    wide = one_group([np.zeros((2, 2), np.uint32)], Coding(CONSTANT))
    yield "count-too-large", "a count is 2^32", "at constant", edited(wide, f"{PLANE}.constant", 2**32)
    yield (
        "blob-past-end",
        "a text is longer than its chunk",
        "at source_format",
        edited(draft, "head.source_format", count(99)),
    )
    checksums = draft.tiles[0]["strip_checksums"]
    plain = bytewise.byte_planes(checksums, 4)
    unfinished = zlib.compressobj(wbits=-15)
    for name, reason, encoded in [
        ("numbers-five-planes", "numbers have five byte planes", numbers(1, 5, deflate(plain + b"\0"))),
        ("numbers-too-many", "numbers have 1048577 elements", numbers(2**20 + 1, 0, deflate(b""))),
        ("deflate-short", "a deflate stream gives too few bytes", numbers(1, 4, deflate(plain[:3]))),
        ("deflate-long", "a deflate stream gives too many bytes", numbers(1, 4, deflate(plain + b"\0"))),
        ("deflate-trailing", "a byte follows a deflate stream", numbers(1, 4, deflate(plain) + b"\0")),
        ("deflate-zlib", "a deflate stream has a zlib header", numbers(1, 4, zlib.compress(plain))),
        ("deflate-corrupt", "a deflate block is of type 3", numbers(1, 4, b"\7" + deflate(plain)[1:])),
        (
            "deflate-unfinished",
            "a deflate stream has no final block",
            numbers(1, 4, unfinished.compress(plain) + unfinished.flush(zlib.Z_SYNC_FLUSH)),
        ),
    ]:
        yield name, reason, "at strip_checksums", edited(draft, "tiles.0.strip_checksums", encoded)
    absent = edited(wide, "tiles.0.stream_lengths", numbers(0, 0, b""))
    yield "deflate-absent", "empty numbers have no deflate stream", "at stream_lengths", absent


def _segments() -> Cases:
    draft = _plain()
    data, whole = draft.data(), bytewise.payload(draft.chunks())
    yield "file-empty", "the file is empty", "empty", b""
    yield "file-no-soi", "the file does not start with SOI", "not a JPEG", b"\0" + data
    yield "file-no-eoi", "the file has no EOI", "truncated", data[:-2]
    yield "file-cut", "the file ends inside a segment", "truncated", data[: data.index(b"TILE")]
    yield (
        "file-stray-byte",
        "a byte between segments is no marker",
        "structure",
        draft.with_segments([piece(0, 1, whole), b"\0"]),
    )
    for name, reason, symptom, foreign in [
        ("soi", "SOI occurs twice", "structure", b"\xff\xd8"),
        ("restart", "a restart marker stands before the first scan", "structure", b"\xff\xd0"),
        ("reserved", "there is a segment with the reserved marker 02", "structure", segment(0x02, b"")),
        ("hierarchical", "there is an EXP segment", "JPEG picture is damaged", segment(0xDF, b"\x11")),
        ("length-0", "a segment's length is 0", "structure", b"\xff\xfe\0\0"),
    ]:
        yield f"marker-{name}", reason, symptom, draft.with_segments([piece(0, 1, whole), foreign])
    yield "segments-none", "there is no payload segment", "plain JPEG", draft.with_segments([])
    yield (
        "segments-after-eoi",
        "the only payload segment follows EOI",
        "plain JPEG",
        draft.with_segments([]) + piece(0, 1, whole),
    )
    stub = segment(0xE9, layout.IDENTIFIER + bytes(7))
    for name, reason, symptom, found in [
        ("short", "a payload segment ends inside its header", "is damaged", [piece(0, 1, whole), stub]),
        ("missing", "an index below the count does not occur", "missing", [piece(0, 2, whole)]),
        ("repeated", "an index occurs twice", "repeated", [piece(0, 1, whole)] * 2),
        ("index", "an index is not below the count", "misnumbered", [piece(0, 2, whole), piece(2, 2, b"")]),
        (
            "counts-differ",
            "two segments differ in count",
            "misnumbered",
            [piece(0, 2, whole), piece(1, 3, b"")],
        ),
        ("count-zero", "the count of segments is 0", "misnumbered", [piece(0, 0, whole)]),
        (
            "count-huge",
            "all but one of 2^32 - 1 segments are missing",
            "missing",
            [piece(0, 2**32 - 1, whole)],
        ),
    ]:
        yield f"segments-{name}", reason, symptom, draft.with_segments(found)


def _chunks() -> Cases:
    draft = _plain()
    head, meta, tile = chunks = draft.chunks()
    note, whole = (b"note", pack(layout.Note, NOTE)), bytewise.payload(chunks)
    yield "payload-empty", "the payload is empty", "empty", draft.with_segments([piece(0, 1, b"")])
    for version in (0, 2):
        data = draft.with_payload(bytewise.payload(chunks, version))
        yield f"version-{version}", f"the version is {version}", f"version {version}", data
    yield (
        "chunk-header-cut",
        "a byte follows the last chunk",
        "past its end",
        draft.with_payload(whole + b"\0"),
    )
    overlong = b"skip" + (1).to_bytes(4) + zlib.crc32(b"skip").to_bytes(4)
    yield (
        "chunk-past-end",
        "a chunk is longer than the payload",
        "past its end",
        draft.with_payload(whole + overlong),
    )
    for tag in ("HEAD", "META", "TILE", "note", "skip"):
        broken = bytearray(bytewise.payload([*chunks, note, (b"skip", b"me")]))
        broken[broken.index(tag.encode()) + 8] ^= 1
        reason = f"the checksum of a {tag} chunk is wrong"
        yield f"checksum-{tag.lower()}", reason, f"{tag} chunk fails", draft.with_payload(bytes(broken))
    for name, reason, symptom, found in [
        ("no-head", "there is no HEAD", "missing or repeated", [meta, tile]),
        ("no-meta", "there is no META", "missing or repeated", [head, tile]),
        ("two-heads", "there are two HEAD chunks", "missing or repeated", [*chunks, head]),
        ("two-metas", "there are two META chunks", "missing or repeated", [*chunks, meta]),
        ("two-notes", "there are two note chunks", "missing or repeated", [*chunks, note, note]),
        ("upper-case", "an unknown tag starts in upper case", "newer feature", [*chunks, (b"Next", b"")]),
        ("no-letter", "an unknown tag starts with {", "newer feature", [*chunks, (b"{abc", b"")]),
        (
            "not-ascii",
            "an unknown tag starts with the byte E9",
            "newer feature",
            [*chunks, (b"\xe9abc", b"")],
        ),
    ]:
        yield f"chunks-{name}", reason, symptom, draft.with_chunks(found)
    for tag, plain in ((b"HEAD", pack(layout.Head, draft.head)), (b"META", b"\0")):
        for name, reason, body in [
            ("size", "inflates to less than its size", count(len(plain) + 1) + deflate(plain)),
            ("spare-byte", "has a byte after its struct", deflated_body(plain + b"\0")),
            ("cut", "ends inside its struct", deflated_body(plain[:-1])),
        ]:
            data = draft.with_chunks([(each, body if each == tag else old) for each, old in chunks])
            yield (
                f"{tag.decode().lower()}-{name}",
                f"{tag.decode()} {reason}",
                f"{tag.decode()} chunk is malformed",
                data,
            )
    spare = 2**22 + 1 - len(pack(layout.Head, draft.head)) - 3
    yield (
        "head-too-large",
        "HEAD inflates to 4194305 bytes",
        "at size",
        edited(draft, "head.source_format", "x" * spare),
    )


def _head() -> Cases:
    draft = _plain()
    for name, path, value, symptom in [
        ("base-width", "head.base.width", 7, "resized"),
        ("base-height", "head.base.height", 7, "resized"),
        ("base-components", "head.base.components", 3, "another kind"),
        ("base-checksum", "head.base.checksum", lambda checksum: checksum ^ 1, "re-saved"),
    ]:
        yield (
            name,
            f"Base.{path.rpartition('.')[2]} is not that of the JPEG",
            symptom,
            edited(draft, path, value),
        )
    for path, values in [
        ("head.base.orientation", (0, 9)),
        ("head.parts.0.level_x", (32,)),
        ("head.parts.0.level_y", (32,)),
        (f"{CHANNEL}.type", (6,)),
    ]:
        field = path.rpartition(".")[2]
        for value in values:
            yield (
                f"{field.replace('_', '-')}-{value}",
                f"{field} is {value}",
                f"at {field}",
                edited(draft, path, value),
            )
    for field, shape in (("width", (1, 65501)), ("height", (65501, 1))):
        empty = replace(edited(draft, f"{CHANNEL}.{field}", 0), tiles=[])
        yield f"channel-{field}-0", f"a channel's {field} is 0", f"at {field}", empty
        yield f"channel-{field}-65501", f"a channel's {field} is 65501", f"at {field}", _flat(*shape)
    for name, value in (("negative", -0.5), ("1", 1.0), ("nan", float("nan"))):
        yield (
            f"max-error-{name}",
            f"max_error is {name}",
            "bad max_error",
            edited(draft, f"{CHANNEL}.max_error", value),
        )
    nothing = replace(draft, head={**draft.head, "parts": [], "groups": []}, tiles=[])
    yield "parts-none", "there is no part", "at parts", nothing
    empty = edited(draft, "head.parts", lambda parts: [*parts, {**parts[0], "channels": []}])
    yield "part-no-channels", "a part has no channels", "at channels", empty
    pair = one_group([grey(3, 5)] * 2, PLAIN, PLAIN)
    yield (
        "channel-names",
        "two channels have one name",
        "bad channel names",
        edited(pair, f"{CHANNEL}.name", "1"),
    )
    rgbe = one_group(radiance(3, 5), PLAIN, PLAIN, PLAIN, rgbe=1)
    yield "rgbe-2", "rgbe is 2", "at rgbe", edited(rgbe, "head.parts.0.rgbe", 2)
    yield "rgbe-type", "an rgbe part has a uint16 channel", "bad rgbe", edited(rgbe, f"{CHANNEL}.type", 1)
    three = edited(edited(rgbe, "head.parts.0.channels", shorter), "head.groups.0.channels", shorter)
    yield "rgbe-three-channels", "an rgbe part has three channels", "bad rgbe", three
    swapped = edited(rgbe, "head.groups.0.channels", [1, 0, 2, 3])
    yield "rgbe-order", "an rgbe group lists green first", "bad groups", swapped


def _groups() -> Cases:
    draft, pair = _plain(), one_group([grey(3, 5)] * 2, PLAIN, PLAIN)
    group = "head.groups.0"
    yield "groups-none", "there is no group", "at groups", replace(edited(draft, "head.groups", []), tiles=[])
    empty = edited(draft, "head.groups", lambda groups: [*groups, {**groups[0], "channels": []}])
    yield "group-empty", "a group has no channels", "at channels", empty
    yield "group-five", "a group has five channels", "at channels", one_group([grey(3, 5)] * 5, *[PLAIN] * 5)
    yield "group-part", "a group's part does not exist", "bad groups", edited(draft, f"{group}.part", 1)
    yield (
        "group-channel",
        "a group's channel does not exist",
        "bad groups",
        edited(draft, f"{group}.channels", [1]),
    )
    twice = edited(edited(pair, f"{group}.channels", [0, 0]), "head.parts.0.channels", shorter)
    yield "group-repeats", "a group lists a channel twice", "bad groups", twice
    twice = replace(edited(draft, "head.groups", lambda groups: groups * 2), tiles=draft.tiles * 2)
    yield "groups-overlap", "a channel is in two groups", "bad groups", twice
    yield (
        "groups-incomplete",
        "a channel is in no group",
        "bad groups",
        edited(draft, "head.parts", pair.head["parts"]),
    )
    uneven = edited(pair, "head.parts.0.channels.1.width", 4)
    yield "group-sizes", "a group's channels differ in width", "bad groups", uneven
    for field in ("tile_width", "tile_height"):
        for value in (0, 4097):
            name = f"{field.replace('_', '-')}-{value}"
            yield name, f"{field} is {value}", f"at {field}", edited(draft, f"{group}.{field}", value)
    for rows in (7, 129):
        yield (
            f"strip-rows-{rows}",
            f"strip_rows is {rows}",
            "at strip_rows",
            edited(draft, f"{group}.strip_rows", rows),
        )
    yield (
        "tiles-too-few",
        "a TILE is missing",
        "number of tiles",
        edited(_flat(2, 2, tile_width=1), "tiles", shorter),
    )
    yield (
        "tiles-too-many",
        "there is a TILE too many",
        "number of tiles",
        replace(draft, tiles=draft.tiles * 2),
    )


def _meta() -> Cases:
    draft, entry = _plain(), {"part": 0, "key": "a", "value": b""}
    yield (
        "entry-part",
        "an entry's part does not exist",
        "bad entries",
        replace(draft, entries=[{**entry, "part": 1}]),
    )
    yield (
        "entry-repeated",
        "a key repeats within a part",
        "bad entries",
        replace(draft, entries=[entry, entry]),
    )
    data = _with_body(draft, b"META", lambda _: deflated_body(count(2**20 + 1)))
    yield "entries-too-many", "META declares 1048577 entries", "at entries", data


def _note() -> Cases:
    draft = _plain()
    for field, value, reason in [
        ("quality", 101, "the note's quality is 101"),
        ("effort", 256, "the note's effort is 256"),
        ("nbc", 2, "the note's nbc is 2"),
        ("curve", [1.0] * 4, "the note's curve has four numbers"),
        ("thumbnail", bytes(15), "the note ends inside its thumbnail"),
    ]:
        note = (b"note", pack(layout.Note, {**NOTE, field: value}))
        yield f"note-{field}", reason, "note chunk is malformed", draft.with_chunks([*draft.chunks(), note])


def _on(jpeg: list[bytes], components: int = 3) -> Draft:
    """A master on a 16 x 16 base that is not allowed, with the checksum of what libjpeg makes of that."""
    draft = replace(one_group([grey(3, 5)], PLAIN, jpeg=cjpeg(16, 16)), jpeg=jpeg)
    draft.head["base"]["components"] = components
    with contextlib.suppress(HdrCodecError, ValueError):
        draft.head["base"]["checksum"] = zlib.crc32(decoded_base(b"".join(jpeg)).tobytes())
    return draft


def _without(jpeg: list[bytes], *indices: int) -> list[bytes]:
    return [found for index, found in enumerate(jpeg) if index not in indices]


def _frames() -> Cases:
    jpeg = split(cjpeg(16, 16, "-optimize -sample 1x1", "0; 1; 2;"))
    (at,), last_scan = places(jpeg, BASELINE), places(jpeg, SOS)[-1]
    body = jpeg[at][4:]

    def framed(frame: bytes, marker: int = BASELINE) -> list[bytes]:
        return [*jpeg[:at], segment(marker, frame), *jpeg[at + 1 :]]

    yield "frame-none", "there is no frame header", "frame header", _on(_without(jpeg, at))
    yield "frame-twice", "there are two frame headers", "frame header", _on([*jpeg[: at + 1], *jpeg[at:]])
    yield "frame-arithmetic", "the frame is SOF9", "another kind", _on(split(cjpeg(16, 16, "-arithmetic")))
    yield "frame-lossless", "the frame is SOF3", "another kind", _on(framed(body, 0xC3))
    yield (
        "frame-12-bit",
        "the frame has 12-bit samples",
        "another kind",
        _on(framed(b"\x0c" + body[1:], 0xC1)),
    )
    two = _without(framed(body[:5] + b"\2" + body[6:12]), last_scan)
    yield "frame-two-components", "the frame has two components", "another kind", _on(two, 2)
    four = framed(body[:5] + b"\4" + body[6:] + b"\4\x11\1")
    four.insert(-1, jpeg[last_scan][:5] + b"\4" + jpeg[last_scan][6:])
    yield "frame-four-components", "the frame has four components", "at components", _on(four, 4)
    uneven = framed(body[:7] + b"\x31" + body[8:10] + b"\x21" + body[11:])
    yield "frame-sampling", "a sampling factor of 2 does not divide 3", "sampling", _on(uneven)


def _scans() -> Cases:
    standard = split(cjpeg(16, 16))  # Its Huffman tables are those that libjpeg falls back on.
    huffman = places(standard, DHT)
    yield "huffman-none", "no Huffman table is defined", "another kind", _on(_without(standard, *huffman))
    yield (
        "huffman-missing",
        "one Huffman table is not defined",
        "another kind",
        _on(_without(standard, huffman[-1])),
    )
    lacking = _without(standard, places(standard, DQT)[-1])
    yield "quantisation-missing", "one quantisation table is not defined", "Quantization table", _on(lacking)
    yield "scans-none", "there is no scan", "another kind", _on(_without(standard, *places(standard, SOS)))
    apart = split(cjpeg(16, 16, "-optimize", "0; 1; 2;"))
    yield (
        "scans-component",
        "a component has no scan",
        "another kind",
        _on(_without(apart, places(apart, SOS)[-1])),
    )
    chroma = "0 1 2: 0 0 0 0; 1: 1 63 0 0; 2: 1 63 0 0;"
    bits = split(cjpeg(16, 16, "", f"{chroma} 0: 1 63 0 2; 0: 1 63 2 1; 0: 1 63 1 0;"))
    for name, place in (("last", -1), ("middle", -2)):
        lacking = _without(bits, places(bits, SOS)[place])
        yield (
            f"scans-{name}-bit",
            f"no scan gives the {name} bit of luma's AC coefficients",
            "another kind",
            _on(lacking),
        )
    bands = split(cjpeg(16, 16, "", f"{chroma} 0: 1 1 0 0; 0: 2 62 0 0; 0: 63 63 0 0;"))
    first, _, last = places(bands, SOS)[-3:]
    bands[last - 1 : last + 1] = bands[first - 1 : first + 1]
    yield "scans-band", "one coefficient has two scans and another has none", "another kind", _on(bands)
    other = edited(
        one_group([grey(16, 16)], Coding(PALETTE, guide=0)), "jpeg", split(cjpeg(16, 16, "-quality 50"))
    )
    yield "base-replaced", "the JPEG is not the one that the master was predicted from", "re-saved", other


def _tile() -> Cases:
    draft, flat = _plain(), _flat(9, 2, strip_rows=8)
    yield (
        "tile-cut",
        "a TILE ends inside its fields",
        "at stream_lengths",
        _with_body(flat, b"TILE", shorter),
    )
    yield "planes-none", "a tile has no planes", "at planes", edited(flat, "tiles.0.planes", [])
    yield (
        "planes-too-many",
        "a tile has a plane too many",
        "bad planes",
        edited(flat, "tiles.0.planes", lambda old: old * 2),
    )
    double = one_group([np.ones((2, 2))], Coding(CONSTANT), Coding(CONSTANT))
    yield (
        "planes-too-few",
        "a float64 channel has one plane",
        "bad planes",
        edited(double, "tiles.0.planes", shorter),
    )
    for name, reason, symptom, change in [
        ("too-few", "a strip has no checksum", "bad strip_checksums", shorter),
        ("too-many", "there is a strip checksum too many", "bad strip_checksums", longer),
        (
            "wrong",
            "the last strip's checksum is wrong",
            "fail their checksum",
            lambda old: [old[0], old[1] ^ 1],
        ),
    ]:
        yield f"strip-checksums-{name}", reason, symptom, edited(flat, "tiles.0.strip_checksums", change)
    size = len(draft.tiles[0]["streams"][0])
    for name, reason, lengths in [
        ("too-few", "a stream has no length", []),
        ("too-many", "there is a stream length too many", [size, 0]),
        ("past-end", "a stream is longer than its chunk", [size + 1]),
        ("negative", "a stream has 2^32 - 1 bytes", [-1]),
    ]:
        yield (
            f"stream-lengths-{name}",
            reason,
            "bad stream_lengths",
            edited(draft, "tiles.0.stream_lengths", lengths),
        )
    spare = _with_body(draft, b"TILE", lambda body: body + b"\0")
    yield "tile-spare-byte", "a byte follows a tile's streams", "bad stream_lengths", spare
    yield "mapping-6", "mapping is 6", "at mapping", edited(draft, PLANE, {"mapping": 6})
    yield (
        "constant-too-large",
        "a uint8 constant is 256",
        "bad constant",
        edited(flat, f"{PLANE}.constant", 256),
    )
    west = one_group([grey(3, 5)], replace(PLAIN, from_west=2))
    yield "from-west-2", "from_west is 2", "at from_west", west
    for name, change in (("few", shorter), ("many", lambda plain: plain + b"\0")):
        wrong = edited(draft, "tiles.0.streams.0", deflate(change(draft.channels[0].tobytes())))
        yield f"deflated-plane-too-{name}", f"a deflated plane gives too {name} bytes", "bad stream", wrong
    wrong = edited(draft, "tiles.0.streams.0", lambda stream: stream + b"\0")
    yield "deflated-plane-trailing", "a byte follows a plane's deflate stream", "bad stream", wrong
    same = [grey(3, 5)] * 2
    yield (
        "source-itself",
        "a plane copies itself",
        "bad source",
        one_group(same, PLAIN, Coding(COPY, source=1)),
    )
    yield (
        "source-later",
        "a plane copies a later one",
        "bad source",
        one_group(same, Coding(COPY, source=1), PLAIN),
    )
    yield "source-7", "source is 7", "at source", one_group(same, PLAIN, Coding(COPY, source=7))
    wider = one_group([same[0], same[0].astype(np.uint16)], PLAIN, Coding(COPY))
    yield "source-size", "a plane copies one with smaller words", "bad source", wider


def _palette() -> Cases:
    palette = f"{PLANE}.palette"
    draft, knotted = _predicted(), _predicted(knot_shift=6, last_level=500)
    yield "keys-none", "a palette has no keys", "bad key_gaps", edited(draft, f"{palette}.key_gaps", [])
    yield "key-too-large", "a uint8 plane has the key 256", "bad key_gaps", _predicted(spare_keys=[256])
    past = edited(_predicted("uint32", spare_keys=[2**32 - 1]), f"{palette}.key_gaps", longer)
    yield "key-past-32-bits", "a uint32 plane has the key 2^32", "bad key_gaps", past
    many = one_group([noise(3, 5, "uint16").astype(np.uint32)], Coding(PALETTE, spare_keys=range(65537)))
    yield "keys-too-many", "a palette has 65537 keys", "bad key_gaps", many
    yield "subsets-four", "there are four subsets", "at subsets", _predicted(subsets=[(0, 1)] * 4)
    shared = _predicted(subsets=[(0, 1)])
    keys = len(shared.tiles[0]["planes"][0]["palette"]["key_gaps"])
    for name, reason, gaps in (
        ("empty", "a subset is empty", []),
        ("index", "a subset's index has no key", [keys]),
    ):
        wrong = copy.deepcopy(shared)
        wrong.tiles[0]["planes"][0]["palette"]["subsets"].append(gaps)
        yield f"subset-{name}", reason, "bad subsets", wrong
    yield "knot-shift-5", "knot_shift is 5 without knots", "bad knot_shift", _predicted(knot_shift=5)
    yield "knot-shift-33", "knot_shift is 33", "at knot_shift", _predicted(knot_shift=33, last_level=500)
    for name, reason, change in [
        ("too-few", "a cell has no rise", shorter),
        ("too-many", "there is a rise too many", longer),
    ]:
        yield f"knot-rises-{name}", reason, "bad knot_rises", edited(knotted, f"{palette}.knot_rises", change)
    level = _predicted(last_level=500)
    negative = edited(level, f"{palette}.knot_rises", lambda rises: [*rises[:-1], -1])
    yield "knot-rises-negative", "a rise is negative", "bad knot_rises", negative
    yield "level-too-large", "the last level is 2^20", "bad knot_rises", _predicted(last_level=2**20)
    for name, reason, change in _block_faults("palette"):
        wrong = edited(shared, f"{palette}.block_palettes", change)
        yield f"block-palettes-{name}", reason, "bad block_palettes", wrong
    needless = edited(draft, f"{palette}.block_palettes", [0] * 6)
    yield (
        "block-palettes-needless",
        "blocks have palettes, but there is no subset",
        "bad block_palettes",
        needless,
    )


def _block_faults(what: str) -> list[tuple[str, str, Callable[[list[int]], list[int]]]]:
    """For a plane with two choices, whose last block holds no sample."""
    return [
        ("too-few", f"a block has no {what}", shorter),
        ("too-many", f"a {what} is given for a block too many", longer),
        ("unknown", f"a block's {what} does not exist", lambda choices: [*choices[:-1], 2]),
        ("negative", f"a block's {what} is -1", lambda choices: [*choices[:-1], -1]),
    ]


def _mappings() -> Cases:
    yield "direct-16-bit", "a direct plane has 16-bit words", "bad mapping", _predicted("uint16", DIRECT)
    zeros = one_group([np.zeros((3, 5), np.uint32)], Coding(DIRECT, zero_bits=32))
    yield "zero-bits-32", "zero_bits is 32", "at zero_bits", zeros
    yield "ratio-not-rgbe", "an ordinary part has a ratio plane", "bad mapping", _predicted("uint32", RATIO)
    peak = one_group(radiance(3, 5), Coding(RATIO), PLAIN, PLAIN, rgbe=1)
    yield "ratio-peak", "the peak is a ratio plane", "bad mapping", peak


def _model() -> Cases:
    draft, same = _predicted(), [grey(3, 5)] * 4
    lone = one_group(same[:2], PLAIN, Coding(PALETTE, references=1))
    yield "references-first", "the only earlier plane is not predicted", "bad references", lone
    short = one_group(same[:2], Coding(PALETTE), Coding(PALETTE, references=2))
    yield "references-second", "the second reference does not exist", "bad references", short
    yield (
        "references-3",
        "references is 3",
        "at references",
        one_group(same, *(Coding(PALETTE, references=n) for n in range(4))),
    )
    twice = edited(_predicted(anchor=True), f"{MODEL}.anchors", lambda anchors: anchors * 2)
    yield "anchors-two", "there are two anchors", "at anchors", twice
    single = one_group([np.ones((3, 5), np.uint8)], Coding(PALETTE, tables=0))
    yield (
        "anchor-unknown",
        "the anchor is no code of the palette",
        "bad anchors",
        edited(single, f"{MODEL}.anchors", [1]),
    )
    ratio = one_group(radiance(3, 5), PLAIN, PLAIN, Coding(RATIO, tables=1), rgbe=1)
    yield (
        "anchor-ratio",
        "a ratio plane has an anchor",
        "bad anchors",
        edited(ratio, "tiles.0.planes.2.model.anchors", [0]),
    )
    for shift in (2, 7):
        yield (
            f"block-shift-{shift}",
            f"block_shift is {shift}",
            "at block_shift",
            _predicted(block_shift=shift),
        )
    yield "sets-0", "sets is 0", "at sets", edited(draft, f"{MODEL}.sets", 0)
    yield "sets-65", "sets is 65", "at sets", _predicted(sets=65)
    for field in ("weights", "scale_weights"):
        for name, change in (("few", shorter), ("many", longer)):
            wrong = edited(draft, f"{MODEL}.{field}", change)
            yield (
                f"{field.replace('_', '-')}-too-{name}",
                f"{field} has too {name} elements",
                f"bad {field}",
                wrong,
            )
    for name, reason, change in _block_faults("set"):
        yield f"block-sets-{name}", reason, "bad block_sets", edited(draft, f"{MODEL}.block_sets", change)


def _guide() -> Cases:
    draft, guide = _predicted(guide=0), f"{MODEL}.guides.0"
    yield (
        "guides-two",
        "there are two guides",
        "at guides",
        edited(draft, f"{MODEL}.guides", lambda guides: guides * 2),
    )
    yield (
        "guide-component-3",
        "a guide's component is 3",
        "at component",
        edited(draft, f"{guide}.component", 3),
    )
    on_grey = one_group([grey(9, 5)], Coding(PALETTE, guide=0), jpeg=cjpeg(9, 5, "-optimize -grayscale"))
    yield (
        "guide-grey",
        "a guide uses component 1 of a grey base",
        "bad guides",
        edited(on_grey, f"{guide}.component", 1),
    )
    for name, shape in (("width", (9, 6)), ("height", (10, 5))):
        larger = one_group([grey(9, 5)], Coding(PALETTE, guide=0), jpeg=cjpeg(*shape, "-optimize"))
        yield f"guide-{name}", f"a guided group differs from the base in {name}", "bad guides", larger
    unturned = assemble(
        cjpeg(9, 5, "-optimize"), [Part([grey(5, 5)])], [Group([0], [Coding(PALETTE, guide=0)])], 5
    )
    yield "guide-turned", "a guided group differs in size from the turned base", "bad guides", unturned
    yield "guide-step-0", "a guide's step is 0", "at step", edited(draft, f"{guide}.step", 0)
    for size, change in ((255, shorter), (257, longer)):
        yield (
            f"nbc-rises-{size}",
            f"nbc_rises has {size} elements",
            "bad nbc_rises",
            edited(draft, f"{guide}.nbc_rises", change),
        )


def _tables() -> Cases:
    draft = _predicted(tables=1)
    table = draft.tiles[0]["planes"][0]["model"]["token_weights"]
    for name, reason, weights in [
        ("none", "there is no token table", []),
        ("ragged", "token_weights has 126 elements", [*table, 1]),
        ("513", "there are 513 token tables", table * 513),
        ("negative", "a token weight is -1", [*table, -1, 2] + [0] * 123),
        ("4096", "a token weight is 4096", [*table, 4095, 1, -4095] + [0] * 122),
        ("all-zero", "a table has no positive weight", table + [0] * 125),
    ]:
        yield (
            f"token-weights-{name}",
            reason,
            "bad token_weights",
            edited(draft, f"{MODEL}.token_weights", weights),
        )
    for name, reason, steps in [
        ("511", "context_tables has 511 elements", [0] * 511),
        ("513", "context_tables has 513 elements", [0] * 513),
        ("unknown", "the last context's table does not exist", [0] * 511 + [1]),
        ("negative", "the last context's table is -1", [0] * 511 + [-1]),
    ]:
        yield (
            f"context-tables-{name}",
            reason,
            "bad context_tables",
            edited(draft, f"{MODEL}.context_tables", steps),
        )


def _stream() -> Cases:
    draft = one_group([noise(9, 5, "uint32")], Coding(DIRECT))
    for name, reason, change in [
        ("empty", "a stream is empty", lambda _: b""),
        ("states-cut", "a stream ends inside its states", lambda stream: stream[:126]),
        ("word-missing", "a stream lacks its last word", lambda stream: stream[:-2]),
        ("spare-word", "a word is left over", lambda stream: stream + bytes(2)),
        ("spare-byte", "a byte is left over", lambda stream: stream + bytes(1)),
        (
            "idle-state",
            "a state that no row uses is not 2^16",
            lambda stream: stream[:124] + b"\1" + stream[125:],
        ),
    ]:
        yield f"stream-{name}", reason, "bad stream", edited(draft, "tiles.0.streams.0", change)
    yield "stream-last-state", "the states end at 2^16 + 1", "bad stream", _predicted(last_state=FLOOR + 1)
    # The only token leaves the state as it is, and one word then lifts it from 1 to 2^16.
    idle = one_group([np.ones((1, 1), np.uint8)], Coding(PALETTE, tables=0))
    low = edited(idle, "tiles.0.streams.0", lambda stream: (1).to_bytes(4, "little") + stream[4:] + bytes(2))
    yield "stream-first-state", "a state starts below 2^16", "bad stream", low
