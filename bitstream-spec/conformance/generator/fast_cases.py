"""Files with fast planes, and files that each break one rule of those."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from generator.assembled_cases import PLAIN, grey, one_group
from generator.assembler import Coding
from generator.cases import Cases, Invalid, by_section, edited, longer, shorter
from generator.draft import Draft
from generator.sources import Valid, cjpeg, light, noise, radiance, with_specials
from hdrcodec._model.structs import CONSTANT, DIRECT, FAST_PALETTE, FAST_RATIO, PALETTE, RATIO

PLANE, MODEL = "tiles.0.planes.0", "tiles.0.planes.0.fast_model"


def _fast(**coding: Any) -> Coding:
    return Coding(FAST_PALETTE, **coding)


def _case(name: str, about: str, draft: Draft) -> Valid:
    return Valid(f"fast-{name}", about, draft.data(), draft.channels)


def valid() -> Iterator[Valid]:
    for make in _shapes, _palettes, _models, _radiance:
        yield from make()


def _shapes() -> Iterator[Valid]:
    codings = [_fast(guide=index, references=index, knot_shift=2) for index in range(3)]
    for name, about, height, width, tiling in [
        ("taps", "Half RGB, with every tap.", 20, 37, {}),
        ("one-row", "A single row.", 1, 70, {}),
        ("one-column", "A single column, so that every other wave is empty.", 40, 1, {}),
        ("one-pixel", "A single pixel.", 1, 1, {}),
        ("tall", "A strip of 128 rows, and a shorter one.", 147, 3, {}),
        (
            "strips",
            "Ragged tiles of several strips.",
            45,
            11,
            {"strip_rows": 17, "tile_width": 7, "tile_height": 40},
        ),
    ]:
        channels = list(np.moveaxis(light(height, width, "float16"), 2, 0))
        yield _case(name, about, one_group(channels, *codings, **tiling))
    draft = one_group([grey(20, 24)], _fast(guide=1), jpeg=cjpeg(20, 24, "-sample 1x1 -restart 2B"))
    yield _case("restarts", "A guide from a base with restart markers.", draft)
    unused = replace(one_group([grey(2, 3)], PLAIN), additions=[(b"FAST", b"")])
    yield _case("chunk-unused", "A FAST chunk, and no fast plane.", unused)


def _palettes() -> Iterator[Valid]:
    channels = [grey(12, 14, dtype) for dtype in ("uint8", "uint16", "uint32")]
    channels.append(with_specials(grey(12, 14, "float32")))
    codings = [_fast(references=min(index, 2), knot_shift=4 - index) for index in range(4)]
    yield _case("types", "Words of each size, and unusual floats.", one_group(channels, *codings))
    holes = np.where(noise(20, 40, "uint8") < 70, 90, grey(20, 40))
    yield _case(
        "anchor", "A common value as the anchor.", one_group([holes], _fast(anchor=True, knot_shift=3))
    )
    patch = grey(34, 70) // 2 * 2
    patch[:12, :12] = 91
    coding = _fast(palettes=4, anchor=True, knot_shift=4, last_level=3000)
    draft = one_group([patch, patch], coding, replace(coding, anchor=False, references=1), strip_rows=20)
    yield _case("subsets", "Knots, and a palette per block, which may lack the anchor.", draft)
    channels = [grey(14, 18, "uint16") // 16 + 9 * index for index in range(4)]
    codings = [_fast(spare_keys=range(keys), references=keys > 4097) for keys in (4097, 8193, 32768, 65536)]
    channels = [np.minimum(channel, 4096) for channel in channels]
    channels[3][::5, ::3] = 65535
    yield _case(
        "many-keys", "Over 4096 keys, so that positions have fewer bits.", one_group(channels, *codings)
    )
    draft = one_group([noise(14, 18, "uint16") % 4096], _fast(spare_keys=range(4096), knot_shift=4))
    yield _case("4096-keys", "The most keys whose positions have four bits.", draft)
    flat = np.full((5, 6), 7, np.uint8)
    yield _case("single-key", "One key, one set and one table.", one_group([flat], _fast(sets=1, tables=1)))


def _models() -> Iterator[Valid]:
    yield _case(
        "largest", "64 weight sets and 64 tables.", one_group([grey(33, 70)], _fast(sets=64, tables=64))
    )
    codings = [_fast(tables=16, scale_limit=limit, knot_shift=4) for limit in (10, 40, 160)]
    channels = [noise(18, 20, "uint8", seed) % 3 for seed in range(3)]
    yield _case(
        "quiet", "Small scales, where the fraction chooses the context.", one_group(channels, *codings)
    )
    channels = [noise(18, 20, "uint16", seed) for seed in range(3)]
    wild = _fast(wild=True, tables=10, knot_shift=12, last_level=65000)
    codings = [replace(wild, guide=index, references=index, anchor=index == 1) for index in range(3)]
    codings[2] = replace(codings[2], spare_keys=range(65536), knot_shift=0, last_level=0)
    yield _case(
        "wild", "Noise under the largest weights, so that all saturates.", one_group(channels, *codings)
    )
    channels = [grey(12, 14, dtype) for dtype in ("float16", "float32", "uint8", "uint16")]
    codings = [_fast(guide=0), Coding(DIRECT), _fast(references=1), Coding(PALETTE, references=1)]
    draft = one_group(channels, *codings, strip_rows=8)
    yield _case("mixed", "Fast and predicted planes, whose references pass each other over.", draft)


def _radiance() -> Iterator[Valid]:
    ratios = Coding(FAST_RATIO, references=1, guide=0), Coding(FAST_RATIO, references=2)
    draft = one_group(radiance(20, 24), _fast(guide=1), *ratios, rgbe=1, strip_rows=16)
    yield _case("rgbe-ratios", "Fast ratio planes, with black pixels.", draft)
    pixels = [noise(12, 14, "uint8", seed) for seed in range(4)]
    wild = Coding(FAST_RATIO, wild=True)
    draft = one_group(pixels, PLAIN, wild, replace(wild, references=1), rgbe=1)
    yield _case("rgbe-wild", "Noise as fast ratios, under a deflated peak.", draft)
    draft = one_group(pixels, Coding(PALETTE), _fast(), ratios[0], rgbe=1)
    yield _case("rgbe-palette-first", "A fast palette of differences, then fast ratios.", draft)
    draft = one_group(pixels, _fast(), ratios[0], Coding(RATIO), rgbe=1)
    yield _case("rgbe-both-ratios", "A fast ratio plane, then a ratio plane.", draft)
    draft = one_group(pixels, PLAIN, Coding(FAST_RATIO), _fast(), rgbe=1)
    yield _case("rgbe-palette-last", "Fast ratios, then a fast palette of differences.", draft)


def invalid() -> Iterator[Invalid]:
    sections = [
        ("3", _chunk),
        ("5.1", _unannounced),
        ("10.1", _mappings),
        ("10.2", _model),
        ("10.3", _tables),
        ("10.6", _stream),
    ]
    return (case._replace(name=f"fast-{case.name}") for case in by_section(sections))


def _small(**coding: Any) -> Draft:
    return one_group([grey(9, 5)], _fast(**coding))


def _ratios() -> Draft:
    return one_group(radiance(4, 5), PLAIN, Coding(FAST_RATIO), PLAIN, rgbe=1)


def _chunk() -> Cases:
    yield (
        "chunks-two",
        "there are two FAST chunks",
        "repeated",
        edited(_small(), "additions", lambda old: old * 2),
    )
    yield (
        "chunk-not-empty",
        "FAST holds a byte",
        "FAST chunk",
        edited(_small(), "additions", [(b"FAST", b"\0")]),
    )


def _unannounced() -> Cases:
    for name, draft in ("palette", _small()), ("ratio", _ratios()):
        yield (
            f"{name}-no-chunk",
            f"a fast {name} plane has no FAST chunk",
            "at mapping",
            edited(draft, "additions", []),
        )
    yield "mapping-8", "mapping is 8", "at mapping", edited(_small(), f"{PLANE}.mapping", 8)


def _mappings() -> Cases:
    draft = one_group([np.zeros((3, 3), np.uint32)], Coding(FAST_RATIO))
    yield "ratio-not-rgbe", "a fast ratio plane is no difference plane", "bad mapping", draft
    draft = one_group([np.zeros((3, 3), np.uint16)], _fast(spare_keys=range(4097)))
    yield (
        "level-shifted",
        "a level is 2^16 without knots",
        "bad knot_shift",
        edited(draft, f"{PLANE}.palette.knot_shift", 4),
    )
    draft = one_group([np.zeros((3, 3), np.uint16)], _fast(spare_keys=[1]))
    yield (
        "level-knots",
        "a level is 2^16 with knots",
        "bad knot_rises",
        edited(draft, f"{PLANE}.palette.knot_rises", [65536, 0]),
    )


def _model() -> Cases:
    def last(value: int) -> Any:
        return lambda old: [*old[:-1], value]

    # With one key, no weight or table changes the samples.
    draft = one_group([np.zeros((9, 5), np.uint8)], _fast(tables=1))
    for field in "weights", "scale_weights", "block_sets", "context_tables", "table_shifts", "token_weights":
        for name, change in ("too-few", shorter), ("too-many", longer):
            reason = f"{field} has an element {name.replace('-', ' ')}"
            yield (
                f"{field.replace('_', '-')}-{name}",
                reason,
                f"bad {field}",
                edited(draft, f"{MODEL}.{field}", change),
            )
    for name, reason, field, value in [
        ("weight-1001", "a weight sums to 1001", "weights", [0] * 14 + [1000, 1]),
        ("weight-minus-1001", "a weight sums to -1001", "weights", [0] * 14 + [-1000, -1]),
        ("scale-weight-65536", "a scale weight is 65536", "scale_weights", last(65536)),
        ("scale-weight-negative", "a scale weight is -1", "scale_weights", last(-1)),
        ("block-set-unknown", "a block's set does not exist", "block_sets", last(2)),
        ("block-set-negative", "a block's set is -1", "block_sets", last(-1)),
        ("context-table-unknown", "the last context's table does not exist", "context_tables", last(1)),
        ("context-table-negative", "the last context's table is -1", "context_tables", last(-1)),
        ("references-first", "the first plane has a reference", "references", 1),
        ("tables-none", "there is no token table", "token_weights", []),
    ]:
        yield name, reason, f"bad {field}", edited(draft, f"{MODEL}.{field}", value)
    for sets in 0, 65:
        yield f"sets-{sets}", f"sets is {sets}", "at sets", edited(draft, f"{MODEL}.sets", sets)
    spare = edited(draft, f"{MODEL}.token_weights", lambda old: old * 2)
    for name, shift in ("10", 10), ("negative", -1):
        yield (
            f"table-shift-{name}",
            f"an unused table's shift is {shift}",
            "bad table_shifts",
            edited(spare, f"{MODEL}.table_shifts", [0, shift]),
        )
    many = edited(
        edited(draft, f"{MODEL}.token_weights", lambda old: old * 65), f"{MODEL}.table_shifts", [0] * 65
    )
    yield "tables-65", "there are 65 token tables", "bad token_weights", many
    yield "anchor-unknown", "the anchor is no key", "bad anchors", edited(draft, f"{MODEL}.anchors", [1])
    yield (
        "anchor-ratio",
        "a fast ratio plane has an anchor",
        "bad anchors",
        edited(_ratios(), "tiles.0.planes.1.fast_model.anchors", [0]),
    )
    pair = [grey(9, 5)] * 2
    for name, first in ("constant", Coding(CONSTANT)), ("predicted", Coding(PALETTE)):
        mixed = one_group([pair[0] * 0, pair[1]], first, _fast(sets=1))
        mixed = edited(
            mixed,
            "tiles.0.planes.1.fast_model",
            lambda old: {**old, "references": 1, "weights": old["weights"] + [0] * 9},
        )
        yield f"references-{name}", f"a fast plane's reference is a {name} plane", "bad references", mixed
    mixed = one_group(pair, _fast(), Coding(PALETTE, sets=1))
    mixed = edited(
        mixed,
        "tiles.0.planes.1.model",
        lambda old: {**old, "references": 1, "weights": old["weights"] + [0] * 8},
    )
    yield "references-fast", "a predicted plane's reference is a fast plane", "bad references", mixed
    for name, reason, change in [
        ("too-few", "a block has no palette", shorter),
        ("too-many", "block_palettes has an element too many", longer),
        ("unknown", "a block's palette does not exist", last(2)),
    ]:
        yield (
            f"block-palettes-{name}",
            reason,
            "bad block_palettes",
            edited(_small(palettes=2), f"{PLANE}.palette.block_palettes", change),
        )
    grey_base = edited(
        one_group([grey(8, 8)], _fast(guide=0), jpeg=cjpeg(8, 8, "-grayscale")),
        f"{MODEL}.guides.0.component",
        1,
    )
    yield "guide-grey", "a guide's component does not exist", "bad guides", grey_base
    yield "guide-size", "the base does not have a guided group's size", "bad guides", _guided_by_larger_base()


def _guided_by_larger_base() -> Draft:
    return one_group([grey(8, 8)], _fast(guide=0), jpeg=cjpeg(9, 8))


def _tables() -> Cases:
    draft = edited(_small(tables=1), f"{MODEL}.table_shifts", longer)
    for name, reason, weights in [
        ("4096", "a token's weight is 4096", [4096] + [0] * 44),
        ("negative", "a token's weight is -1", [1, -1] + [0] * 43),
        ("all-zero", "no token has a weight", [0] * 45),
        ("anchor", "the anchor's token has a weight, and there is no anchor", [1] * 45),
    ]:
        rises = (
            draft.tiles[0]["planes"][0]["fast_model"]["token_weights"] + np.diff(weights, prepend=0).tolist()
        )
        yield (
            f"token-weights-{name}",
            f"in an unused table, {reason}",
            "bad token_weights",
            edited(draft, f"{MODEL}.token_weights", rises),
        )


def _stream() -> Cases:
    def with_spare_bit(stream: bytes) -> bytes:
        number = 2 * int.from_bytes(stream)
        return number.to_bytes(-(-number.bit_length() // 8))

    for name, reason, change in [
        ("empty", "a fast stream is empty", lambda _: b""),
        ("zero-first", "a fast stream starts with 0", lambda stream: b"\0" + stream),
        ("states-cut", "a fast stream ends inside its states", lambda stream: stream[:8]),
        ("short", "a fast stream lacks its last byte", shorter),
        ("spare-byte", "a byte is left over", lambda stream: stream + b"\0"),
        ("spare-bit", "a bit is left over", with_spare_bit),
    ]:
        yield f"stream-{name}", reason, "bad stream", edited(_small(), "tiles.0.streams.0", change)
    yield "stream-last-state", "the states end at 1", "bad stream", _small(last_state=1)
