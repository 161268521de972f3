"""Lossy files, and files that each break one rule of the LOSS chunk or of wavelet.md.

No samples go into a wavelet plane unchanged, so the expected ones are those that the reference decoder gives.
"""

import hashlib
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

import hdrcodec
from generator.assembled_cases import PLAIN, grey, one_group
from generator.assembler import Coding, Group, Part, assemble, decoded_base
from generator.cases import Cases, Invalid, by_section, edited, longer, shorter
from generator.draft import Draft, Fields, pack
from generator.reference import decoder
from generator.sources import Valid, cjpeg, light, radiance, with_specials
from generator.streams import FLOOR, finish
from hdrcodec._container import layout
from hdrcodec._model import structs
from hdrcodec._model.orientation import as_stored
from hdrcodec._model.structs import CONSTANT, JOINED, WAVELET

PLANE = "tiles.0.planes.0.wavelet"


class _Dice:
    """Stands in for a stream: it draws each coefficient from its table, and keeps the steps that write it."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self.steps = rng, list[tuple[int, ...]]()

    def run(self, columns: range, tables: list[list[int]]) -> list[int]:
        found, highs = [], []
        for x, ends in zip(columns, tables, strict=True):
            token = int(np.searchsorted(ends, self._rng.integers(2048), "right"))
            lead, low_bits, high_bits = decoder.token_parts(token)
            raw_bits, start = low_bits + (token > 0), ends[token - 1] if token else 0
            raw, high = (int(self._rng.integers(2**bits)) for bits in (raw_bits, high_bits))
            self.steps.append((x % 32, start, ends[token] - start, 11, raw, raw_bits))
            highs.append((x % 32, high, 1, high_bits))
            found.append((-1) ** raw * (lead + 16 * high + raw // 2))
        self.steps += highs
        return found

    def finish(self) -> None:
        pass


def _gaps(rng: np.random.Generator, pixels: int, share: float) -> list[int]:
    chosen = np.flatnonzero(rng.random(pixels) < share)
    return [*np.diff(chosen, prepend=-1) - 1]


def _changes(rng: np.random.Generator, pixels: int, components: int, most: int) -> Fields:
    gaps = _gaps(rng, pixels, 0.03)
    return {"pixel_gaps": gaps, "values": list(rng.integers(-most, most, (components, len(gaps))))}


def _settings(rng: np.random.Generator, components: int, is_wild: bool) -> Any:
    """Tame settings keep most levels on the curve. Wild ones span their ranges, so that sums wrap."""
    tame = [(20, 200), (-8, 8), (0, 12), *[(-40, 40)] * 5, (0, 200), *[(0, 12)] * 8]
    low, high = np.transpose(decoder.SETTING_RANGES if is_wild else tame)[..., None, None]
    settings = rng.integers(low, high, (17, components, 16), endpoint=True)
    settings[0] *= rng.random((components, 16)) > 0.15
    if not is_wild:  # The guide carries the low band to the middle of the curve.
        settings[2, :, 0], settings[3:6, :, 0] = 0, 97 * np.eye(3, components)
    return np.diff(settings.reshape(17, -1), prepend=0).ravel()


def _fields(
    rng: np.random.Generator, kind: Any, components: int, pixels: int, guides: int, is_wild: bool
) -> Fields:
    """A random `Wavelet`, whose guides choose among so many components of the base."""
    bits = 31 if kind is None else kind.bits - kind.is_float
    shift, runs = max(bits - 18, 0), rng.integers(1, 400, 12)
    runs[-1] += (16383 - runs.sum()) * is_wild
    ends = np.sort(rng.integers(0, 2 ** (bits - shift), 12))
    if kind is None and not is_wild:  # Radiance colours that are within a few stops of each other.
        ends = (120 << 10) + ends // 32
    if is_wild:
        ends[-1] = 2 ** (bits - shift) - 1
    falls = rng.uniform(0.9, 1, (5, 1)) if is_wild else rng.uniform(0.6, 0.85, (5, 1))
    weights = (rng.integers(0, 4096, (5, 29)) * falls ** np.arange(29)).astype(int)
    weights[:, 0] |= 1
    if not is_wild:
        weights[:, 16:] = 0
    guide = {"step": 2**31 + 5 if is_wild else 3, "nbc_rises": rng.integers(0, 7, 256)}
    has_sign = kind is not None and kind.is_float
    return {
        "components": components,
        "guides": [{"component": (i + 1) % guides, **guide} for i in range(components if guides else 0)],
        "word_shift": shift,
        "knot_runs": runs,
        "knot_rises": np.diff(ends, prepend=0),
        "step": 131072 if is_wild else 1500,
        "bands": _settings(rng, components, is_wild),
        "first_context": 22 if is_wild else 12,
        "context_shift": int(rng.integers(3)),
        "token_weights": np.diff(weights, prepend=0).ravel(),
        "corrections": _changes(rng, pixels, components, 2**31 if is_wild else 900),
        "black_edges": _gaps(rng, pixels, 0.06) if is_wild or pixels < 20 else [3, 1, pixels // 2, 2],
        "negative_edges": [_gaps(rng, pixels, 0.05 * has_sign) for _ in range(components)],
        "patches": _changes(rng, pixels, components, 2**31),
    }


def lossy(
    shape: tuple[int, int],
    dtypes: Sequence[str],
    layers: dict[int, int],
    *,
    rgbe: bool = False,
    base: str | None = None,
    orientation: int = 1,
    is_wild: bool = False,
    last_state: int = FLOOR,
    **tiling: int,
) -> Draft:
    """One group, with so many components from each plane in `layers` on. Its other planes are zeros.

    Args:
        base: The options of the JPEG that guides it, if one does.
    """
    channels, rng = [np.zeros(shape, dtype) for dtype in dtypes], np.random.default_rng(len(dtypes))
    jpeg = cjpeg(8, 8, "-optimize -grayscale")
    if base is not None:
        jpeg = cjpeg(*shape[:: -1 if orientation > 4 else 1], f"-optimize {base}")
    whole = SimpleNamespace(rgbe=rgbe, mantissas=b"", dtypes=[channel.dtype for channel in channels])
    kinds, shown = decoder.kinds_of(whole), as_stored(decoded_base(jpeg), orientation)
    group = Group(list(range(len(dtypes))), [Coding(CONSTANT)] * len(kinds), **tiling)
    draft = assemble(
        jpeg, [Part(channels, "RGBE" if rgbe else (), {"rgbe": int(rgbe)})], [group], orientation
    )
    windows = structs.Group(0, [], group.tile_width, group.tile_height, group.strip_rows).tiles(*shape)
    for tile, (rows, columns) in zip(draft.tiles, windows, strict=True):
        height, width = channels[0][rows, columns].shape
        guides, parsed = 0 if base is None else shown.shape[2], {}
        for at, components in layers.items():
            fields = _fields(rng, None if rgbe else kinds[at], components, height * width, guides, is_wild)
            planes = [{"mapping": WAVELET, "wavelet": fields}, *({"mapping": JOINED} for _ in range(2))]
            tile["planes"][at : at + components] = planes[:components]
            parsed[at] = decoder.Wavelet(decoder.Reader(pack(layout.Wavelet, fields)))
        tile["streams"], tile["strip_checksums"] = [], []
        for strip in decoder.cut(range(height), group.strip_rows):
            area, size = (
                np.s_[rows.start + strip.start : rows.start + strip.stop, columns],
                (len(strip), width),
            )
            words = [np.zeros(size, np.uint64) for _ in kinds]
            for at, wavelet in parsed.items():
                dice = _Dice(rng)
                found = decoder.decode_wavelet(wavelet, kinds[at], rgbe, dice, shown[area], size, strip.start)
                words[at : at + len(found)] = found
                tile["streams"].append(finish(dice.steps, last_state))
            samples = decoder.samples_of(whole, words)
            tile["strip_checksums"].append(zlib.crc32(b"".join(each.tobytes() for each in samples)))
            for channel, restored in zip(channels, samples, strict=True):
                channel[area] = restored
    marks = bytes(50 * any(0 <= i - at < n for at, n in layers.items()) for i in range(len(dtypes)))
    return marked(replace(draft, channels=channels), marks)


def marked(draft: Draft, *qualities: bytes, more: bytes = b"") -> Draft:
    others = [chunk for chunk in draft.additions if chunk[0] != b"LOSS"]
    return replace(draft, additions=[*others, (b"LOSS", pack(layout.Loss, {"qualities": qualities}) + more)])


def valid() -> Iterator[Valid]:
    half, small = ["float16"] * 3, {"tile_width": 19, "tile_height": 21, "strip_rows": 8}
    for name, about, draft in (
        (
            "mark-only",
            "A lossy channel with a deflated plane.",
            marked(one_group([grey(2, 3)], PLAIN), b"\x64"),
        ),
        ("grey", "One component of uint16, and no guide.", lossy((33, 37), ["uint16"], {0: 1})),
        (
            "colour",
            "Three guided components, wide enough for all states.",
            lossy((40, 75), half, {0: 3}, base=""),
        ),
        (
            "grey-base",
            "Three components from one.",
            lossy((12, 17), ["uint8"] * 3, {0: 3}, base="-grayscale"),
        ),
        (
            "tiles",
            "Tiles and strips on a turned base.",
            lossy((26, 22), half, {0: 3}, base="", orientation=6, **small),
        ),
        (
            "two-layers",
            "Two wavelet planes in a tile.",
            lossy((9, 14), ["float32", *half], {0: 1, 1: 3}, base=""),
        ),
        (
            "float64",
            "The upper words of float64.",
            lossy((10, 11), ["float64", "uint32"], {0: 1, 1: 1}, base=""),
        ),
        ("radiance", "Radiance pixels.", lossy((20, 21), ["uint8"] * 4, {0: 3}, rgbe=True, base="")),
        ("row", "One row, so most bands are empty.", lossy((1, 41), half, {0: 3}, base="")),
        ("column", "One column.", lossy((41, 1), half, {0: 3}, base="")),
        ("pixel", "One pixel.", lossy((1, 1), half, {0: 3}, base="")),
        (
            "wrapping",
            "Every token, and sums that wrap.",
            lossy((18, 67), ["float32"] * 3, {0: 3}, base="", is_wild=True),
        ),
        (
            "radiance-ends",
            "Radiance words of any size.",
            lossy((16, 19), ["uint8"] * 4, {0: 3}, rgbe=True, is_wild=True),
        ),
    ):
        yield Valid(f"lossy-{name}", about, draft.data(), draft.channels)
    specials = light(72, 80, "float16", 4)
    specials[..., 0] = with_specials(specials[..., 0])
    specials[5, :9, 2] *= -1
    rgbe = hdrcodec.Picture([hdrcodec.Part(dict(zip("RGBE", radiance(64, 72), strict=True)), rgbe=True)])
    for name, about, image in (
        ("half", "with alpha, NaN and negatives", specials),
        ("radiance", "Radiance", rgbe),
    ):
        data = hdrcodec.encode(image, lossy=40)
        yield Valid(f"encoded-lossy-{name}", f"A lossy file, {about}.", data, decoder.decode(data)[2])


def invalid() -> Iterator[Invalid]:
    return by_section(
        [("3.7", _mark), ("5.1", _mapping), ("W1", _planes), ("W1", _lists), ("W2", _stream), ("W6", _curve)]
    )


def _colour(dtype: str = "float16", **options: Any) -> Draft:
    return lossy((6, 9), [dtype] * 3, {0: 3}, **options)


def _mark() -> Cases:
    plain = one_group([grey(2, 3)], PLAIN)
    yield (
        "lossy-chunks-two",
        "there are two LOSS chunks",
        "repeated",
        edited(marked(plain, b"\1"), "additions", lambda old: 2 * old),
    )
    for name, reason, draft in (
        ("no-channel", "no channel is lossy", marked(plain, b"\0")),
        ("quality-101", "a quality is 101", marked(plain, b"\x65")),
        ("parts", "qualities lists two parts of one", marked(plain, b"\1", b"\1")),
        ("channels", "qualities lists two channels of one", marked(plain, b"\1\1")),
        ("spare-byte", "a byte follows qualities", marked(plain, b"\1", more=b"\0")),
    ):
        yield f"lossy-mark-{name}", reason, "qualities", draft
    source = {"name": "", "size": 0, "sha256": hashlib.sha256().digest(), "exact": 0, "kind": "", "way": 1}
    carried = marked(replace(plain, tiles=[], additions=[(b"SRCE", pack(layout.Source, source))]), b"\1")
    yield "lossy-source", "a lossy file has a source", "SRCE chunk", carried


def _mapping() -> Cases:
    yield "lossy-mapping-15", "mapping is 15", "mapping", edited(_colour(), "tiles.0.planes.1.mapping", 15)
    yield "lossy-mapping-18", "mapping is 18", "mapping", edited(_colour(), "tiles.0.planes.1.mapping", 18)


def _planes() -> Cases:
    colour, single = _colour(), lossy((6, 9), ["float16"] * 2, {0: 1})
    yield "lossy-no-chunk", "a wavelet plane has no LOSS chunk", "mapping", edited(colour, "additions", [])
    yield "lossy-unmarked", "a joined plane's channel is not lossy", "mapping", marked(colour, b"\1\1\0")
    alone = marked(edited(single, "tiles.0.planes.1", {"mapping": JOINED}), b"\1\1")
    yield "lossy-joined-alone", "a joined plane follows one component", "mapping", alone
    apart = edited(colour, "tiles.0.planes.2", {"mapping": CONSTANT, "constant": 0})
    yield "lossy-not-joined", "a component is a constant plane", "components", apart
    yield "lossy-two-components", "components is 2", "components", _pair()
    mixed = edited(_colour("uint16"), "head.parts.0.channels.2.type", 3)
    yield "lossy-mixed-types", "the components differ in type", "components", mixed
    signed = edited(lossy((6, 9), ["uint16"], {0: 1}), "head.parts.0.channels.0.type", 7)
    yield (
        "lossy-signed",
        "a component is int16",
        "mapping",
        edited(signed, "additions", lambda old: [*old, (b"SIGN", b"")]),
    )
    low = marked(lossy((6, 9), ["float64"], {1: 1}), b"\1")
    yield "lossy-low-words", "a wavelet plane holds a float64's lower words", "mapping", low
    peak = edited(
        lossy((6, 9), ["uint8"] * 4, {0: 3}, rgbe=True), "tiles.0.planes.0", single.tiles[0]["planes"][0]
    )
    peak.tiles[0]["planes"][1:] = [{"mapping": CONSTANT, "constant": 0}] * 2
    yield "lossy-radiance-grey", "Radiance pixels have one component", "components", peak
    yield "lossy-step-0", "step is 0", "step", edited(colour, f"{PLANE}.step", 0)


def _pair() -> Draft:
    """A file of two components, with all that goes by components cut to fit."""
    draft = edited(
        lossy((6, 9), ["float16"] * 3, {0: 3}), "tiles.0.planes.2", {"mapping": CONSTANT, "constant": 0}
    )
    for path in "corrections.values", "negative_edges", "patches.values":
        draft = edited(draft, f"{PLANE}.{path}", shorter)
    draft = edited(draft, f"{PLANE}.bands", lambda old: old.reshape(17, 48)[:, :32].ravel())
    return edited(draft, f"{PLANE}.components", 2)


def _lists() -> Cases:
    colour, guided = _colour(), _colour(base="-grayscale")

    def setting(k: int, value: int) -> Any:
        """Give the last band of the last component a value."""
        return lambda old: (
            old + (np.arange(len(old)) == 48 * k + 47) * (value - old[48 * k : 48 * k + 48].sum())
        )

    far = {"pixel_gaps": [54], "values": [[0]] * 3}
    for name, reason, symptom, draft, path, value in (
        ("guides-two", "there are two guides", "guides", guided, "guides", shorter),
        ("guide-component", "a guide's component does not exist", "guides", guided, "guides.2.component", 1),
        (
            "guide-size",
            "the base has another size",
            "guides",
            colour,
            "guides",
            guided.tiles[0]["planes"][0]["wavelet"]["guides"],
        ),
        ("bands-long", "bands is too long", "bands", colour, "bands", longer),
        ("threshold", "a threshold is 4096", "bands", colour, "bands", setting(2, 4096)),
        ("guide-weight", "a guide weight is -4096", "bands", colour, "bands", setting(3, -4096)),
        ("offset", "an offset is 9", "bands", colour, "bands", setting(1, 9)),
        ("scale-weight", "a scale weight is 64", "bands", colour, "bands", setting(16, 64)),
        ("first-context", "first_context is 32", "first_context", colour, "first_context", 32),
        ("context-shift", "context_shift is 5", "context_shift", colour, "context_shift", 5),
        (
            "tables-33",
            "there are 33 tables",
            "token_weights",
            colour,
            "token_weights",
            lambda old: [*old, *[1] * 29 * 28],
        ),
        ("tokens-long", "token_weights is too long", "token_weights", colour, "token_weights", longer),
        (
            "tokens-zero",
            "a table has no weight",
            "token_weights",
            colour,
            "token_weights",
            lambda old: [*old, *[0] * 29],
        ),
        ("values-arrays", "corrections has two arrays", "values", colour, "corrections.values", shorter),
        ("values-long", "a patch has no pixel", "values", colour, "patches.values.1", longer),
        ("correction-outside", "a correction is outside the tile", "pixel_gaps", colour, "corrections", far),
        ("patch-outside", "a patch is outside the tile", "pixel_gaps", colour, "patches", far),
        (
            "black-outside",
            "an edge is outside the tile",
            "black_edges",
            colour,
            "black_edges",
            lambda old: [*old, 54],
        ),
        (
            "negatives-arrays",
            "negative_edges has two arrays",
            "negative_edges",
            colour,
            "negative_edges",
            shorter,
        ),
        (
            "negative-integer",
            "uint16 has negative edges",
            "negative_edges",
            _colour("uint16"),
            "negative_edges.0",
            [53],
        ),
    ):
        yield f"lossy-{name}", reason, symptom, edited(draft, f"{PLANE}.{path}", value)


def _stream() -> Cases:
    colour = _colour()
    for name, reason, change in (
        ("short", "a stream lacks a refill", lambda old: old[:-2]),
        ("long", "a stream has a spare refill", lambda old: old + b"\0\0"),
        ("no-states", "a stream is shorter than its states", lambda old: old[:127]),
        ("low-state", "a state starts below 2^16", lambda old: old[:124] + bytes(4) + old[128:]),
    ):
        yield f"lossy-stream-{name}", reason, "stream", edited(colour, "tiles.0.streams.0", change)
    yield "lossy-stream-last-state", "the states do not end at 2^16", "stream", _colour(last_state=FLOOR + 1)


def _curve() -> Cases:
    colour = _colour(is_wild=True)  # Its curve ends at the last level and the last word.
    yield (
        "lossy-rises-long",
        "knot_rises is too long",
        "knot_rises",
        edited(colour, f"{PLANE}.knot_rises", longer),
    )
    for name, reason, symptom, run, rise in (
        ("run-0", "a run is 0", "knot_runs", 0, 0),
        ("level-16384", "the curve reaches level 16384", "knot_runs", 1, 0),
    ):
        more = edited(colour, f"{PLANE}.knot_runs", lambda old, run=run: [*old, run])
        yield (
            f"lossy-{name}",
            reason,
            symptom,
            edited(more, f"{PLANE}.knot_rises", lambda old, rise=rise: [*old, rise]),
        )
    signed = edited(colour, f"{PLANE}.knot_rises", lambda old: [*old[:-1], old[-1] + 1])
    yield "lossy-curve-sign", "the curve reaches a float's sign bit", "knot_rises", signed
