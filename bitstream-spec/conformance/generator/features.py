"""Finds which features of the specification a valid file uses, from its bytes alone.

A feature's name starts with its section. Every feature is asked about wherever it could occur, so those that
are asked about and never found are the gaps in the corpus.
"""

import io
import re
import zlib
from collections.abc import Iterable
from dataclasses import asdict
from types import SimpleNamespace
from typing import Any

import numpy as np
from PIL import Image

from generator import draft, fast, recipe_features, sparse, streams, wavelet_features
from generator.assembler import decoded_base, strips_of
from generator.prediction import Predictor
from generator.reference import decoder
from hdrcodec._container import fields, layout, parsing
from hdrcodec._jpeg import markers
from hdrcodec._jpeg.markers import APP9, SOS, Segment
from hdrcodec._model import recorded
from hdrcodec._model.orientation import as_stored
from hdrcodec._model.picture import SAMPLE_TYPES, Array
from hdrcodec._model.structs import (
    CONSTANT,
    COPY,
    DEFLATED,
    DIRECT,
    FAST,
    JOINED,
    MAX_SETS,
    PALETTE,
    PREDICTED,
    SPARSE,
    WAVELET,
)
from hdrcodec._reader.master import Master
from hdrcodec._residual import words
from hdrcodec._residual.words import WordType

DQT, DRI, APP14 = 0xDB, 0xDD, 0xEE
MAPPINGS = (
    "constant",
    "palette",
    "direct",
    "ratio",
    "copy",
    "deflated",
    "fast palette",
    "fast ratio",
    "sparse",
)
MAPPING_NAMES = dict(enumerate(MAPPINGS)) | {WAVELET: "wavelet", JOINED: "joined"}
_NUMBERS = (fields.Count(), fields.Count(), fields.Blob())


class Survey(dict[str, bool]):
    """Whether each feature was found."""

    def notice(self, feature: str, found: object) -> None:
        self[feature] = bool(found) or self.get(feature, False)

    def which(self, pattern: str, value: object, choices: Iterable[object]) -> None:
        for choice in choices:
            self.notice(pattern.format(choice), value == choice)

    def present(self) -> list[str]:
        return sorted(feature for feature, found in self.items() if found)


def survey(data: bytes) -> Survey:
    found, master = Survey(), Master(data)
    segments = list(markers.segments(memoryview(data)))
    _segments(found, data, segments)
    _scans(found, segments)
    _sampling(found, segments)
    chunks = list(parsing.chunks_in(data))
    _chunks(found, master, chunks)
    _head(found, master)
    turned = as_stored(decoded_base(data), master.head.base.orientation)
    found.which("3.4 way {}", master.source and master.source.way, (0, 1, 2))
    if master.source and not master.is_carried:
        recipe_features.survey(found, master, dict(chunks)[layout.SRCE])
    found.notice("3.4 kind", master.source and master.source.kind)
    tiles = (body for tag, body in chunks if tag == layout.TILE)
    for group in () if master.is_carried else master.head.groups:
        channel = master.head.channels_of(group)[0]
        for window in group.tiles(channel.height, channel.width):
            _tile(found, master, group, window, next(tiles), turned[window])
    return found


def _segments(found: Survey, data: bytes, segments: list[Segment]) -> None:
    ours = [each for each in segments if each.marker == APP9 and each.body[:9] == layout.IDENTIFIER]
    index = [each for each in segments if each.body[:9] == layout.INDEX_IDENTIFIER]
    others = [each for each in segments if each.marker >= markers.APP0 and each not in ours + index]
    found.notice("2.1 index", index)
    frame = next(each for each in segments if each.marker in markers.FRAMES)
    scans = [each for each in segments if each.marker == SOS]
    indices = [int.from_bytes(each.body[9:13]) for each in ours]
    found.notice("2 several payload segments", len(ours) > 1)
    found.notice("2 segments out of order", indices != sorted(indices))
    found.notice("2 segment before the frame", ours[0].end < frame.end)
    found.notice("2 segment between scans", any(scans[0].end < each.end < scans[-1].end for each in ours))
    found.notice("2 segment after the last scan", ours[-1].end > scans[-1].end)
    found.notice("2 empty piece", any(len(each.body) == 17 for each in ours))
    found.notice("2 segment of the largest size", any(len(each.body) == markers.MAX_BODY for each in ours))
    found.notice("2 foreign APP9 segment", any(each.marker == APP9 for each in others))
    found.notice("2 EOI inside a segment", any(b"\xff\xd9" in bytes(each.body) for each in others))
    found.notice("2 the writers' comment", any(each.body[:9] == b"hdrcodec:" for each in others))
    found.notice("2 Multi-Picture segment", any(each.body[:4] == b"MPF\0" for each in others))
    found.notice("2 DAC segment", any(each.marker == markers.DAC for each in segments))
    found.notice("2 DNL segment", any(each.marker == markers.DNL for each in segments))
    found.notice("2 bytes after EOI", segments[-1].end < len(data))
    found.notice("2 fill bytes", sum(len(each.whole) for each in segments) + 2 < segments[-1].end)
    found.notice(
        "2 fill bytes in a scan", any(re.search(rb"\xff\xff[\xd0-\xd7]", each.whole) for each in scans)
    )
    adobe = [each.body for each in others if each.marker == APP14 and each.body[:5] == b"Adobe"]
    found.notice("4.3 Adobe segment that says RGB", any(body[11] == 0 for body in adobe))
    found.notice("4.4 Exif orientation", Image.open(io.BytesIO(data)).getexif().get(0x112, 1) != 1)


def _scans(found: Survey, segments: list[Segment]) -> None:
    frame = markers.frame_of(segments)
    found.which("4 SOF{}", frame.marker - markers.BASELINE, range(3))
    found.which("4.3 {}-component base", frame.components, (1, 3))
    progressive = frame.marker == markers.PROGRESSIVE
    scans = [each for each in segments if each.marker == SOS]
    found.notice("4 several sequential scans", not progressive and len(scans) > 1)
    found.notice("4 successive approximation", any(each.body[-1] for each in scans))
    found.notice("4 sequential scan whose Se is not 63", not progressive and scans[0].body[-2] != 63)
    found.notice("4 restart marker after the last block", re.search(rb"\xff[\xd0-\xd7]\Z", scans[-1].whole))
    restarts = any(re.search(rb"\xff[\xd0-\xd7]", each.whole) for each in scans)
    found.notice("4 restarts in a sequential scan", restarts and not progressive)
    found.notice("4 restarts in a progressive scan", restarts and progressive)
    found.notice(
        "4 restart interval changes", len({bytes(each.body) for each in segments if each.marker == DRI}) > 1
    )
    tables = [each for each in segments if each.marker == DQT]
    found.notice("4 16-bit quantisation table", any(each.body[0] >> 4 for each in tables))
    late = tables[-1].end > scans[0].end
    found.notice("4 quantisation table replaced before a component's first scan", late and not progressive)
    found.notice(
        "4 quantisation table replaced after a component's first scan", late and scans[0].body[0] == 3
    )


def _sampling(found: Survey, segments: list[Segment]) -> None:
    body = next(each.body for each in segments if each.marker in markers.FRAMES)
    factors = [divmod(byte, 16) for byte in body[7::3]]
    most_across, most_down = map(max, zip(*factors, strict=True))
    found.notice("4.2 one component with factors above 1", len(factors) == 1 and factors != [(1, 1)])
    found.notice("4.2 luma is upsampled", factors[0] != (most_across, most_down))
    found.notice("4.2 Cb and Cr differ in size", len(set(factors[1:])) > 1)
    for across, down in factors:
        ratio = f"{most_across // across} x {most_down // down}"
        width = -(-int.from_bytes(body[3:5]) * across // most_across)
        is_narrow = width <= 2
        found.which("4.2 upsampling {} with w = 3", ratio if width == 3 else None, ["2 x 1", "2 x 2"])
        found.which(
            "4.2 upsampling {}",
            None if is_narrow else ratio,
            ["2 x 1", "1 x 2", "2 x 2", "3 x 1", "4 x 1", "4 x 2"],
        )
        found.which("4.2 upsampling {} with w <= 2", ratio if is_narrow else None, ["2 x 1", "2 x 2"])
    found.notice("4.2 no upsampling of three components", len(factors) == 3 and len(set(factors)) == 1)


def _chunks(found: Survey, master: Master, chunks: list[tuple[bytes, memoryview]]) -> None:
    tags = [tag for tag, _ in chunks]
    found.notice("3 TILE before HEAD", b"TILE" in tags[: tags.index(b"HEAD")])
    found.notice("3 unknown chunk", set(tags) - set(layout.CHUNK_TAGS))
    found.notice("3.5 list chunk", b"list" in tags)
    found.notice("3.6 copy chunk", b"copy" in tags)
    found.notice("3 FAST chunk", b"FAST" in tags)
    found.notice("3 SIGN chunk", b"SIGN" in tags)
    found.notice("3 FILM chunk", b"FILM" in tags)
    found.notice("3 NEAR chunk", b"NEAR" in tags)
    found.notice("3 RUNS chunk", b"RUNS" in tags)
    found.notice("3.7 LOSS chunk", b"LOSS" in tags)
    found.notice("3.3 note", master.note)
    found.notice("3.3 no note", not master.note)
    if master.note:
        options = recorded.unpack(master.note.options)
        found.notice("3.3 options", options)
        found.notice("3.3 bytes after the note's fields", master.note.options.rpartition(b"\0")[2])
    for tag, struct in ((layout.HEAD, layout.Head), (layout.META, layout.Meta)):
        deflated = layout.Deflated.parse(dict(chunks)[tag]).deflated
        _deflate(found, deflated)
        _encodings(found, struct, zlib.decompress(deflated, wbits=-15))
    metadata = master.metadata()
    found.notice("3.2 no metadata", not any(metadata))
    found.notice("3.2 one key in two parts", len(set().union(*metadata)) < sum(map(len, metadata)))


def _deflate(found: Survey, deflated: bytes) -> None:
    kinds = ("stored", "fixed", "dynamic")
    found.which("1 {} deflate block", kinds[deflated[0] >> 1 & 3], kinds)
    found.notice("1 several deflate blocks", not deflated[0] & 1)


def _encodings(found: Survey, struct: Any, data: bytes) -> None:
    stream = io.BytesIO(data)
    for _, kind, value in draft.leaves(struct, struct.parse(data)):
        start = stream.tell()
        if isinstance(kind, fields.Numbers):
            length, planes, deflated = [part.parse_stream(stream) for part in _NUMBERS]
            found.which("1 numbers of {} byte planes", planes if length else None, range(5))
            found.notice("1 empty numbers", not length)
            top = draft.byte_planes(value, planes)[length * (planes - 1) :]
            found.notice("1 numbers with a needless plane", top and not any(top))
            _deflate(found, deflated)
            continue
        kind.parse_stream(stream)
        if isinstance(kind, fields.Count):
            found.which("1 count of {} bytes", stream.tell() - start, range(1, 6))
            found.notice("1 count with needless bytes", stream.tell() - start > len(draft.count(value)))
        elif isinstance(kind, fields.Text):
            found.notice("1 text that is not UTF-8", re.search("[\udc80-\udcff]", value))


def _head(found: Survey, master: Master) -> None:
    head = master.head
    found.notice("3.1 several parts", len(head.parts) > 1)
    found.notice("3.1 reduced level", any(part.level_x or part.level_y for part in head.parts))
    found.notice("3.1 mantissas", any(part.mantissas for part in head.parts))
    found.notice("3.1 rgbe part", any(part.rgbe for part in head.parts))
    found.notice(
        "3.1 groups not in the order of parts",
        [g.part for g in head.groups] != sorted(g.part for g in head.groups),
    )
    for part in head.parts:
        found.notice("3.1 channels of different sizes", len({(c.width, c.height) for c in part.channels}) > 1)
        for channel in part.channels:
            found.which("3.1 {} channel", SAMPLE_TYPES[channel.type], SAMPLE_TYPES)
            found.notice("3.1 max_error", channel.max_error)
            found.notice("3.1 floor", channel.floor)
            found.notice("3.1 width 65500", channel.width == 65500)
            found.notice("3.1 height 65500", channel.height == 65500)
    for group in head.groups:
        channels = master.head.channels_of(group)
        across, down = channels[0].width / group.tile_width, channels[0].height / group.tile_height
        found.which("3.1 {}-channel group", len(channels), range(1, 5))
        found.notice("3.1 group of mixed types", len({channel.type for channel in channels}) > 1)
        found.notice("3.1 coding order is not the channels' order", group.channels != sorted(group.channels))
        found.notice(
            "3.1 tiles across and down, the last smaller", min(across, down) > 1 and across % 1 and down % 1
        )
        found.notice("3.1 tile larger than its group", max(across, down) < 1)
        found.notice("3.1 tiles of one sample", group.tile_width == group.tile_height == 1)


def _tile(
    found: Survey, master: Master, group: Any, window: tuple[slice, slice], body: memoryview, shown: Array
) -> None:
    tile, rest = parsing.parse_start(layout.TILE, body, layout.Tile)
    _encodings(found, layout.Tile, bytes(body))
    dtypes, rgbe = [each.dtype for each in master.head.channels_of(group)], master.head.parts[group.part].rgbe
    kinds = words.word_types(dtypes, rgbe)
    found.notice("5.1 eight planes", len(kinds) == 8)
    found.notice("5.1 tile with no streams", not rest)
    predictors = {}
    for index, (plane, kind) in enumerate(zip(tile.planes, kinds, strict=True)):
        _plane(found, tile.planes, index, kinds)
        if plane.mapping in PREDICTED:
            predictors[index] = Predictor(asdict(plane), kind, found.notice)
            _model(found, plane.model)
            if plane.model.guides:
                found.which("4.4 guide under orientation {}", master.head.base.orientation, range(1, 9))
                found.notice("5.4 guide of a tile off the origin", window[0].start and window[1].start)
    data, lengths = io.BytesIO(rest), iter(tile.stream_lengths)
    strips = strips_of(tuple(side.stop - side.start for side in window), group.strip_rows, shown, None)
    if predictors:
        found.which(
            "3.1 several strips of {} rows", group.strip_rows if len(strips) > 1 else None, (8, 9, 128)
        )
    fast_tile = fast.Tile(strips, shown)
    for strip, checksum in zip(strips, tile.strip_checksums.view(np.uint32), strict=True):
        rasters: list[Array] = []
        for index, (plane, kind) in enumerate(zip(tile.planes, kinds, strict=True)):
            if plane.mapping == CONSTANT:
                rasters.append(np.full((strip.rows, strip.width), plane.constant, kind.dtype))
            elif plane.mapping == COPY:
                rasters.append(rasters[plane.source])
            elif plane.mapping == DEFLATED:
                inflated = zlib.decompress(data.read(next(lengths)), wbits=-15)
                stored = np.frombuffer(inflated, f"<u{kind.size}").reshape(strip.rows, strip.width)
                rasters.append(stored.cumsum(axis=1, dtype=kind.dtype) if plane.from_west else stored)
                found.notice(
                    "5.1 from_west wraps",
                    plane.from_west and (rasters[-1][:, 1:] < rasters[-1][:, :-1]).any(),
                )
            elif plane.mapping == SPARSE:
                stream, size = data.read(next(lengths)), (strip.rows, strip.width)
                rasters.append(sparse.survey(found, stream, 8 * kind.size, size, rasters).astype(kind.dtype))
            elif plane.mapping == WAVELET:
                stream, size = data.read(next(lengths)), (strip.rows, strip.width)
                under = shown[strip.top : strip.top + strip.rows]
                rasters += wavelet_features.survey(found, plane.wavelet, kind, stream, under, size, strip.top)
            elif plane.mapping == JOINED:
                rasters[index] = rasters[index].astype(kind.dtype)
            elif plane.mapping in FAST:
                peak = rasters[0] if rasters else np.zeros((strip.rows, strip.width), int)
                coded = fast_tile.open(fast.parsed(plane, kind), strip, peak)
                rasters.append(fast.survey(found, coded, data.read(next(lengths))).astype(kind.dtype))
                found.notice("10 fast and predicted planes in a tile", predictors)
                found.notice("10 several strips", strip.top)
            else:
                peaks = rasters[0].tolist() if rgbe and rasters else None
                reader = streams.Reader(data.read(next(lengths)))
                strip.earlier.append(predictors[index].run(strip._replace(peaks=peaks), reader.wave))
                rasters.append(np.array(strip.earlier[-1].words, kind.dtype))
        if rgbe:
            found.notice("5.3 peak mantissa of 0", not (rasters[0] % 256).all())
            found.notice("5.1 difference past 255", np.abs(rasters[1].view(np.int32)).max() > 255)
        wide = [raster.astype(np.uint64) for raster in rasters]
        mantissas = master.head.parts[group.part].mantissas
        channels = decoder.samples_of(SimpleNamespace(rgbe=rgbe, mantissas=mantissas, dtypes=dtypes), wide)
        assert words.checksum(channels) == checksum, "the survey misread a strip"


def _plane(found: Survey, planes: list[Any], index: int, kinds: list[WordType]) -> None:
    plane, kind, mapping = planes[index], kinds[index], MAPPING_NAMES[planes[index].mapping]
    found.which("5.1 {} plane", mapping, MAPPING_NAMES.values())
    found.which("5.1 {} difference plane", mapping if kind.meaning == "difference" else None, MAPPINGS[1:4])
    for each in ("constant", "palette", "deflated"):
        found.which(f"5.1 {each} plane of {{}}-byte words", kind.size if mapping == each else None, (1, 2, 4))
    found.which("5.1 from_west {}", plane.from_west if plane.mapping == DEFLATED else None, (0, 1))
    found.which("5.3 zero_bits {}", plane.zero_bits if plane.mapping == DIRECT else None, (0, 13, 31))
    if plane.mapping == COPY:
        found.notice("5.1 copy of a copy", planes[plane.source].mapping == COPY)
        found.notice("5.1 copy between float and integer", kinds[plane.source].meaning != kind.meaning)
    if plane.mapping == PALETTE:
        palette, has_knots = plane.palette, len(plane.palette.knot_rises)
        found.which("5.2 {} keys", len(palette.key_gaps), (1, 65536))
        found.notice("5.2 gap of 2^31 or more", palette.key_gaps.min() < 0)
        found.which("5.2 {} subsets", len(palette.subsets), (0, 1, 3))
        found.which("5.2 knot_shift {} with knots", palette.knot_shift if has_knots else None, (0, 32))
        found.which("5.2 knot_shift {} without knots", None if has_knots else palette.knot_shift, (0, 4))
    if plane.model:
        found.notice("5.4 anchor in a palette plane", plane.model.anchors and plane.mapping == PALETTE)
        found.notice("5.4 anchor in a direct plane", plane.model.anchors and plane.mapping == DIRECT)
        found.notice(
            "5.4 reference past a plane that is not predicted",
            plane.model.references and not planes[index - 1].model,
        )


def _model(found: Survey, model: Any) -> None:
    for guided, name in enumerate(("no guide", "a guide")):
        found.which(
            f"6.2 {name} and {{}} references",
            model.references if len(model.guides) == guided else None,
            range(3),
        )
    for guide in model.guides:
        found.which("5.4 guide from component {}", guide.component, range(3))
        found.which("5.4 step {}", guide.step, (1, 2**32 - 1))
    found.which("5.4 block_shift {}", model.block_shift, range(3, 7))
    found.which("5.4 {} weight sets", model.sets, (1, MAX_SETS))
    weights = model.token_weights.reshape(-1, 125).cumsum(axis=1)
    found.which("5.5 {} token tables", len(weights), (1, 512))
    found.notice("5.5 token weight 0", weights.min() == 0)
    found.notice("5.5 token weight 4095", weights.max() == 4095)
