"""Files with a NEAR chunk, and files that each break one rule of what it allows."""

import math
import zlib
from collections.abc import Iterator
from dataclasses import replace

from generator.assembled_cases import PLAIN, grey, one_group
from generator.assembler import Coding
from generator.cases import Cases, Invalid, by_section, edited
from generator.draft import Draft
from generator.prediction import wrap
from generator.sources import Valid, canonical, noise, radiance
from hdrcodec._model.structs import RATIO

NEAR = (b"NEAR", b"")


def _bounded(share: float = 0.02, floor: float = 0.001) -> Draft:
    """The first of two channels has the bound."""
    draft = replace(one_group([grey(2, 3), grey(2, 3)[::-1]], PLAIN, PLAIN), additions=[NEAR])
    fields = {"max_error": 1.0, "share": share, "floor": floor}
    return edited(draft, "head.parts.0.channels.0", lambda old: old | fields)


def _tabled() -> Draft:
    """The planes are those of plain pixels, and the checksum is of what the table makes of those."""
    draft = one_group(radiance(6, 7), PLAIN, Coding(RATIO), Coding(RATIO, references=1), rgbe=1)
    table = noise(1, 256, "uint8")[0]
    channels = [*(table[each] for each in draft.channels[:3]), draft.channels[3]]
    draft = edited(draft, "head.parts.0", lambda old: old | {"rgbe": 2, "mantissas": table.tobytes()})
    draft = edited(draft, "tiles.0.strip_checksums", [wrap(zlib.crc32(canonical(channels)))])
    return replace(draft, channels=channels, additions=[NEAR])


def valid() -> Iterator[Valid]:
    unused = replace(one_group([grey(2, 3)], PLAIN), additions=[NEAR])
    for name, about, draft in (
        ("floor", "A bound with a floor, beside an exact channel.", _bounded()),
        ("mantissas", "Radiance mantissas through a table in no order, with repeats.", _tabled()),
        ("chunk-unused", "A NEAR chunk, and nothing that needs it.", unused),
    ):
        yield Valid(f"near-{name}", about, draft.data(), draft.channels)


def invalid() -> Iterator[Invalid]:
    return by_section([("3", _chunk), ("3.1", _bounds), ("3.1", _mantissas)])


def _chunk() -> Cases:
    yield (
        "near-chunks-two",
        "there are two NEAR chunks",
        "repeated",
        edited(_bounded(), "additions", [NEAR] * 2),
    )
    filled = edited(_bounded(), "additions", [(b"NEAR", b"\0")])
    yield "near-chunk-not-empty", "NEAR holds a byte", "NEAR chunk", filled


def _bounds() -> Cases:
    bare = edited(_bounded(), "additions", [])
    yield "near-floor-no-chunk", "a channel with a floor has no NEAR chunk", "bad max_error", bare
    for name, value in ("negative", -0.5), ("1", 1.0), ("nan", math.nan):
        yield f"near-share-{name}", f"share is {name}", "bad share", _bounded(share=value)
    for name, value in ("negative", -0.5), ("0", 0.0), ("infinite", math.inf), ("nan", math.nan):
        yield f"near-floor-{name}", f"floor is {name}", "bad floor", _bounded(floor=value)


def _mantissas() -> Cases:
    bare = edited(_tabled(), "additions", [])
    yield "near-mantissas-no-chunk", "a part with mantissas has no NEAR chunk", "at rgbe", bare
    yield "near-rgbe-3", "rgbe is 3", "at rgbe", edited(_tabled(), "head.parts.0.rgbe", 3)
    yield (
        "near-mantissas-absent",
        "rgbe is 2, and there are no mantissas",
        "at mantissas",
        edited(_tabled(), "head.parts.0.mantissas", None),
    )
