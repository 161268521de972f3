"""Valid files that use what hdrcodec's encoder seldom or never writes."""

import io
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from PIL import Image

from generator import draft as bytewise
from generator.assembler import Coding, Group, Part, assemble
from generator.draft import Draft, pack, places, segment, split
from generator.sources import Valid, cjpeg, light, noise, radiance, with_specials
from hdrcodec._container import layout
from hdrcodec._jpeg.markers import APP1, APP9, COM, DAC, DNL, SOS
from hdrcodec._model.picture import Array
from hdrcodec._model.structs import CONSTANT, COPY, DEFLATED, DIRECT, PALETTE, RATIO

DQT = 0xDB
NOTE = {
    "options": b"",
    "quality": 75,
    "effort": 2,
    "nbc": 1,
    "tonemap": "own",
    "layer": "",
    "curve": [],
    "thumbnail": bytes(16),
}
PLAIN = Coding(DEFLATED)


def valid() -> Iterator[Valid]:
    for make in (_bases, _orientations, _segments, _chunks, _heads, _tiles, _palettes, _models, _radiance):
        yield from make()


def grey(height: int, width: int, dtype: str = "uint8") -> Array:
    return light(height, width, dtype, 1)[..., 0]


def one_group(
    channels: list[Array], *codings: Coding, rgbe: int = 0, jpeg: bytes = b"", **tiling: int
) -> Draft:
    """A file of one part and one group. Its base is tiny unless a plane is predicted from it."""
    guided = any(coding.guide is not None for coding in codings)
    jpeg = jpeg or (cjpeg(*channels[0].shape, "-optimize") if guided else cjpeg(8, 8, "-optimize -grayscale"))
    group = Group(list(range(len(channels))), list(codings), **tiling)
    return assemble(jpeg, [Part(channels, "RGBE" if rgbe else (), {"rgbe": rgbe})], [group])


def _case(name: str, about: str, draft: Draft, data: bytes = b"") -> Valid:
    return Valid(name, about, data or draft.data(), draft.channels)


def _on_base(name: str, about: str, jpeg: bytes) -> Valid:
    """The base's checksum tests its pixels, so the master can be trivial."""
    return _case(f"base-{name}", about, one_group([grey(2, 3)], PLAIN, jpeg=jpeg))


def _bases() -> Iterator[Valid]:
    for name, about, options in [
        ("444", "Full-size chroma.", "-sample 1x1"),
        ("422", "Chroma of half the width.", "-sample 2x1"),
        ("440", "Chroma of half the height.", "-sample 1x2"),
        ("420", "Chroma of half the width and height.", "-sample 2x2"),
        ("411", "Chroma of a quarter of the width, which is repeated.", "-sample 4x1"),
        ("410", "Chroma of a quarter of the width and half the height.", "-sample 4x2"),
        ("311", "Chroma of a third of the width.", "-sample 3x1"),
        ("mixed-sampling", "Cb and Cr of different sizes.", "-sample 2x2,2x1,1x2"),
        ("small-luma", "Luma smaller than chroma.", "-sample 1x1,2x2,2x2"),
        ("grey", "One component.", "-grayscale"),
        ("grey-factors", "One component whose sampling factors are not 1.", "-grayscale -sample 2x2"),
        ("grey-progressive", "One progressive component.", "-grayscale -progressive"),
        ("progressive", "Spectral selection and successive approximation.", "-progressive -quality 95"),
        ("restarts", "Restart markers, whose numbers wrap.", "-sample 1x1 -restart 1B"),
        ("progressive-restarts", "A restart interval that changes between scans.", "-progressive -restart 1"),
        ("extended", "SOF1 with 16-bit quantisation tables.", "-quality 4"),
        ("finest", "Quantisation steps of 1.", "-quality 100 -sample 1x1"),
        ("adobe-rgb", "An Adobe segment and identifiers that say RGB, and are ignored.", "-rgb"),
    ]:
        yield _on_base(name, about, cjpeg(21, 37, f"-optimize {options}"))
    yield _on_base("422-narrow", "Chroma too narrow to interpolate.", cjpeg(19, 4, "-sample 2x1 -quality 98"))
    yield _on_base("420-narrow", "Chroma too narrow to interpolate.", cjpeg(19, 4, "-sample 2x2 -quality 98"))
    yield _on_base(
        "422-even", "The narrowest chroma to interpolate.", cjpeg(18, 6, "-sample 2x1 -quality 98")
    )
    yield _on_base("colours", "Enough pairs of Cb and Cr to show a constant that is 1 off.", _colour_sweep())
    yield _on_base("420-even", "Even sides that fill no block.", cjpeg(18, 6, "-sample 2x2 -quality 98"))
    yield _on_base(
        "scans", "Sequential scans of some components each.", cjpeg(21, 37, "-optimize", "2; 0 1;")
    )
    about = "Quantisation table 1 is replaced between the scans of Cb and Cr."
    yield _on_base("table-replaced", about, _with_new_table(cjpeg(21, 37, "-optimize", "0; 1; 2;"), 2))
    about = "Quantisation table 1 is replaced after its components' first scan, to no effect."
    yield _on_base("table-too-late", about, _with_new_table(cjpeg(21, 37, "-progressive"), 1))
    *start, scan, end = split(cjpeg(21, 37, "-optimize -sample 1x1 -restart 5B"))
    zeroed = scan[:11] + bytes(3) + scan[14:]
    yield _on_base("zeroed-scan-header", "A sequential scan whose Se is 0.", b"".join([*start, zeroed, end]))
    padded = scan + b"spare coded bytes\xff\xd2"
    about = "Spare bytes and a restart marker after the last block."
    yield _on_base("spare-data", about, b"".join([*start, padded, end]))
    unused = [*start, segment(DAC, b"\0\x10"), scan, segment(DNL, (21).to_bytes(2)), end]
    yield _on_base("unused-segments", "DAC and DNL segments, which are ignored.", b"".join(unused))


def _colour_sweep() -> bytes:
    y, x = np.mgrid[:128, :128]
    pixels = np.dstack([np.full_like(x, 128), 2 * x + y // 64, 2 * y + x // 64]).astype(np.uint8)
    file = io.BytesIO()
    image = Image.frombytes("YCbCr", (128, 128), pixels.tobytes())
    image.save(file, "JPEG", quality=100, subsampling="4:4:4", optimize=True)
    return file.getvalue()


def _with_new_table(jpeg: bytes, scan: int) -> bytes:
    segments = split(jpeg)
    segments.insert(places(segments, SOS)[scan], segment(DQT, bytes([1] + [5] * 64)))
    return b"".join(segments)


def _orientations() -> Iterator[Valid]:
    for orientation in range(1, 9):
        jpeg = cjpeg(*((13, 10) if orientation > 4 else (10, 13)), "-optimize")
        group = Group([0], [Coding(PALETTE, guide=orientation % 3, knot_shift=2)], tile_width=8)
        draft = assemble(jpeg, [Part([grey(10, 13)])], [group], orientation)
        yield _case(f"orientation-{orientation}", "Two tiles predicted from the turned base.", draft)
    exif = Image.Exif()
    exif[0x112] = 3
    draft = one_group([grey(10, 13)], Coding(PALETTE, guide=1))
    draft.jpeg.insert(2, segment(APP1, exif.tobytes()))
    yield _case("orientation-exif", "An Exif orientation, which is ignored.", draft)


def _segments() -> Iterator[Valid]:
    draft = one_group([grey(5, 7)], PLAIN, jpeg=cjpeg(16, 24, "-progressive"))
    payload = bytewise.payload(draft.chunks())
    ours = bytewise.pieces([payload[:1], payload[1:7], b"", payload[7:40], payload[40:]])
    jpeg, between = draft.jpeg, places(draft.jpeg, SOS)[1] + 1
    moved = [
        jpeg[0],
        ours[3],
        *jpeg[1:between],
        ours[4],
        ours[0],
        *jpeg[between:-1],
        ours[2],
        ours[1],
        jpeg[-1],
    ]
    yield _case(
        "segments-moved", "Pieces out of order, all over the file; one is empty.", draft, b"".join(moved)
    )

    decoy = bytewise.piece(0, 1, b"\1")
    foreign = [
        segment(APP9, b"HDRCODEC2" + bytes(12)),
        segment(APP9, b"HDRCODEC"),
        segment(0xEA, decoy[4:]),
        segment(COM, b"\xff\xd8" + decoy + b"\xff\xd9"),
    ]
    data = draft.with_segments([*foreign, *ours]) + b"\xff\xd8" + decoy + b"\xff\xd9"
    yield _case("segments-foreign", "Look-alikes in other segments and after EOI.", draft, data)

    draft = replace(draft, entries=[{"part": 0, "key": "padding", "value": bytes(66000)}])
    head, _, tile = draft.chunks()
    stored = bytewise.deflated_body(pack(layout.Meta, {"entries": draft.entries}), level=0)
    data = draft.with_chunks([head, (b"META", stored), tile])
    yield _case("segments-full", "A segment of the largest size, and stored deflate blocks.", draft, data)

    draft = one_group([grey(5, 7)], PLAIN, jpeg=cjpeg(16, 24, "-optimize -sample 1x1 -restart 2B"))
    first, *rest = split(draft.data())
    rest[-2] = rest[-2].replace(b"\xff\xd1", b"\xff\xff\xd1")
    data = first + b"".join(b"\xff" * (1 + index % 3) + found for index, found in enumerate(rest))
    yield _case("segments-fill", "Fill bytes before markers, among them a restart and EOI.", draft, data)


def _chunks() -> Iterator[Valid]:
    draft = one_group([grey(5, 7)], PLAIN, tile_width=4)
    head, meta, first, second = draft.chunks()
    note = (b"note", pack(layout.Note, NOTE) + b"a later field")
    data = draft.with_chunks([first, note, meta, second, head])
    yield _case("chunks-reordered", "HEAD comes last, and the note has bytes to ignore.", draft, data)
    data = draft.with_chunks(
        [(b"head", b"?"), head, meta, first, (b"z\0\xffA", b""), second, (b"head", b"!")]
    )
    yield _case("chunks-unknown", "Chunks to skip: repeated, empty, and with an odd tag.", draft, data)

    draft = one_group([grey(5, 7)], Coding(PALETTE))
    draft.head["base"]["width"] = bytewise.count(8, 5)
    model = draft.tiles[0]["planes"][0]["model"]
    model["sets"] = bytewise.count(model["sets"], 2)
    for planes, name in enumerate(["weights", "scale_weights", "block_sets"], 2):
        plain = bytewise.byte_planes(model[name], planes)
        model[name] = bytewise.numbers(len(model[name]), planes, bytewise.deflate(plain, level=0))
    yield _case("fields-padded", "Counts and numbers with more bytes than they need.", draft)


def _heads() -> Iterator[Valid]:
    jpeg = cjpeg(8, 8, "-optimize -grayscale")
    parts = [
        Part(
            [grey(4, 6), grey(2, 3, "float32"), noise(4, 6, "uint16")],
            ["", "größe", "\udcff\0"],
            {"name": "é"},
        ),
        Part([grey(1, 1, "float64")], fields={"name": "é", "level_x": 31, "level_y": 31}),
    ]
    groups = [Group([1], [PLAIN]), Group([0], [PLAIN, PLAIN], part=1), Group([2, 0], [PLAIN, PLAIN])]
    draft = assemble(jpeg, parts, groups)
    draft.head["source_format"] = "unheard-of"
    draft.entries = [
        {"part": part, "key": key, "value": value}
        for part, key, value in [(1, "b", b"\0\xff"), (0, "b", b""), (0, "\udcfe", b"1"), (0, "\udcfd", b"2")]
    ]
    yield _case("head-scattered", "Groups out of order and of mixed types; odd names and keys.", draft)
    parts = [Part([np.full((1, 65500), 7, np.uint8), np.full((65500, 1), 9, np.uint8)])]
    draft = assemble(jpeg, parts, [Group([index], [Coding(CONSTANT)]) for index in range(2)])
    yield _case("head-longest", "Channels and tiles with the longest sides.", draft)


def _tiles() -> Iterator[Valid]:
    colour = list(np.moveaxis(light(29, 23, "float16", 2), 2, 0))
    codings = (
        Coding(PALETTE, guide=0, subsets=[(0, 1)]),
        Coding(PALETTE, guide=2, references=1, block_shift=4),
    )
    draft = one_group(colour, *codings, tile_width=11, tile_height=20, strip_rows=9)
    yield _case("tiles-ragged", "Six tiles, down to one column, with strips of nine rows.", draft)
    draft = one_group([grey(2, 2, "uint32")], Coding(DIRECT), tile_width=1, tile_height=1, strip_rows=8)
    yield _case("tiles-smallest", "Tiles of one sample.", draft)
    draft = one_group([grey(130, 68)], Coding(PALETTE, block_shift=6, knot_shift=1))
    yield _case("tiles-tall", "A strip of 128 rows, whose waves use states twice.", draft)

    pattern, wide = noise(11, 9, "uint16"), noise(11, 9, "uint32")
    codings = Coding(DEFLATED, from_west=1), Coding(COPY), PLAIN, Coding(COPY, source=1)
    draft = one_group([pattern, pattern.view(np.float16), wide, pattern], *codings, strip_rows=8)
    yield _case("planes-copies", "Deflated planes, a copy into another type, and a copy of a copy.", draft)
    draft = one_group(
        [np.full((3, 2), 256**size - 1, f"u{size}") for size in (1, 2, 4)], *[Coding(CONSTANT)] * 3
    )
    yield _case("planes-constant", "The largest constant of each size, and no streams.", draft)

    doubles = [with_specials(plane) for plane in np.moveaxis(light(11, 9, "float64"), 2, 0)]
    doubles[1] = np.ones((11, 9))
    uppers = Coding(DIRECT), Coding(CONSTANT), Coding(PALETTE, references=1), Coding(COPY, source=2)
    lowers = (
        Coding(DEFLATED, from_west=1),
        Coding(CONSTANT),
        Coding(DIRECT, references=2),
        Coding(COPY, source=6),
    )
    draft = one_group([*doubles, doubles[2]], *uppers, *lowers, strip_rows=8)
    yield _case(
        "planes-eight", "Four float64 channels; references pass over planes that are not predicted.", draft
    )


def _palettes() -> Iterator[Valid]:
    halves = with_specials(np.round(grey(20, 30, "float16") - np.float16(0.5), 1))
    subsets = [(0.2, 0.7), (0.5, 0.5), (0, 1)]
    coding = Coding(PALETTE, subsets=subsets, knot_shift=10, last_level=3000, anchor=True)
    yield _case(
        "palette-subsets", "Three further palettes, and keys of both signs.", one_group([halves], coding)
    )
    channels = [grey(12, 14), grey(12, 14, "uint16"), noise(12, 14, "uint32"), noise(12, 14, "float32")]
    codings = [
        Coding(PALETTE, knot_shift=0, last_level=2**20 - 1, spare_keys=[255]),
        Coding(PALETTE, knot_shift=12, last_level=200),
        Coding(PALETTE, knot_shift=32, last_level=900_000),
        Coding(PALETTE, knot_shift=4),
    ]
    yield _case("palette-knots", "Knots at the least and greatest spacing.", one_group(channels, *codings))
    coding = Coding(PALETTE, spare_keys=range(65536), knot_shift=0, subsets=[(0, 1)])
    yield _case(
        "palette-largest", "65536 keys, and codes past them.", one_group([noise(9, 9, "float16")], coding)
    )
    channels = [np.full((9, 9), 2**32 - 1, np.uint32), np.zeros((9, 9), np.float32)]
    codings = [Coding(PALETTE, tables=0, sets=1), Coding(DIRECT, tables=0, references=1)]
    yield _case("palette-single", "One key, and streams of states alone.", one_group(channels, *codings))


def _models() -> Iterator[Valid]:
    colour = light(20, 26, "float16").astype(np.float32) - np.float32(0.5)
    channels = [(plane.view(np.uint32) >> 13 << 13).view(np.float32) for plane in np.moveaxis(colour, 2, 0)]
    channels[2][noise(20, 26, "uint8") < 60] = 0.25
    codings = [
        Coding(DIRECT, zero_bits=13, guide=index, references=index, block_shift=3 + index, anchor=index == 2)
        for index in range(3)
    ]
    yield _case("model-taps", "Every source of taps, and an anchor.", one_group(channels, *codings))
    channels = [noise(32, 40, "uint32", seed) % limit for seed, limit in enumerate([3, 90])]
    codings = [
        Coding(DIRECT, scale_limit=3, sets=8, tables=7),
        Coding(DIRECT, guide=1, step=1, anchor=True, tables=7, scale_limit=24),
    ]
    about = "Tiny scales, and gaps to the anchor that equal their thresholds."
    yield _case("model-thresholds", about, one_group(channels, *codings))
    coding = Coding(PALETTE, spare_keys=range(20), last_level=22, scale_limit=2, sets=16, tables=40)
    about = "Scales so small that their lowest bit decides the class."
    yield _case("model-low-bit", about, one_group([noise(24, 32, "uint8") % 3 + 8], coding))
    signs = noise(12, 14, "uint32") >> 31 << 31
    draft = one_group([signs, signs.view(np.float32)], *[Coding(DIRECT, zero_bits=31, anchor=True)] * 2)
    yield _case("model-zero-bits", "Words of which only the top bit is coded.", draft)
    draft = one_group([grey(32, 60)], Coding(PALETTE, sets=64, tables=512, knot_shift=3, anchor=True))
    yield _case("model-largest", "64 weight sets and 512 token tables.", draft)
    channels = [noise(14, 18, dtype, seed) for seed, dtype in enumerate(["uint32", "float32", "uint16"])]
    channels[0][::3] = 2**31 - 1
    codings = [
        Coding(mapping, guide=index, references=index, wild=True, anchor=index > 0)
        for index, mapping in enumerate([DIRECT, DIRECT, PALETTE])
    ]
    yield _case(
        "model-wild", "Noise under 32-bit weights, so that everything wraps.", one_group(channels, *codings)
    )


def _radiance() -> Iterator[Valid]:
    pixels = [noise(12, 14, "uint8", seed) for seed in range(4)]
    peak = Coding(PALETTE, guide=1)
    ratios = Coding(RATIO, references=1, guide=0), Coding(RATIO, references=2)
    yield _case(
        "rgbe-ratios", "Ratio planes, with black pixels.", one_group(radiance(12, 14), peak, *ratios, rgbe=1)
    )
    wide = Coding(RATIO, gain=2**22 + 1)
    draft = one_group(pixels, PLAIN, wide, replace(wide, wild=True), rgbe=1)
    yield _case("rgbe-wide", "Differences far past 255, which count modulo 256.", draft)
    draft = one_group(pixels, peak, Coding(PALETTE, references=1), Coding(DIRECT, references=2), rgbe=1)
    yield _case("rgbe-other-mappings", "Difference planes as a palette and as direct codes.", draft)
