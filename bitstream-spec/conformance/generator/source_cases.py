"""Files that hold their source, and files that each break one rule of that."""

import hashlib
import io
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from generator.assembled_cases import PLAIN, grey, one_group
from generator.cases import Cases, Invalid, by_section
from generator.draft import Draft, deflate, pack
from generator.sources import Valid
from hdrcodec._container import layout
from hdrcodec._model.structs import CARRIED, CARRIED_DEFLATED, RECIPE


def with_source(draft: Draft, source: bytes, way: int, rest: bytes, **changes: Any) -> Draft:
    """A copy with an SRCE chunk for `source`, whose fields `rest` follows."""
    digest = hashlib.sha256(source).digest()
    fields = {"name": "a.npy", "size": len(source), "sha256": digest, "exact": 1, "kind": "", "way": way}
    chunk = b"SRCE", pack(layout.Source, fields | changes) + rest
    return replace(draft, additions=[*draft.additions, chunk])


def _ingredients() -> tuple[Draft, Draft, bytes]:
    """A coded file, the same without its tiles, and a source with its samples."""
    file = io.BytesIO()
    np.save(file, grey(5, 7))
    coded = one_group([grey(5, 7)], PLAIN)
    return coded, replace(coded, tiles=[]), file.getvalue()


def valid() -> Iterator[Valid]:
    _, bare, file = _ingredients()
    for name, about, draft in [
        ("carried", "A source as it is.", with_source(bare, file, CARRIED, file, exact=0, name="")),
        ("deflated", "A deflated source.", with_source(bare, file, CARRIED_DEFLATED, deflate(file))),
        ("kind", "A source of an unknown kind.", with_source(bare, file, CARRIED, file, kind="hologram")),
        ("name", "A name that is no safe path.", with_source(bare, file, CARRIED, file, name="../a.b/\0")),
    ]:
        yield Valid(f"source-{name}", about, draft.data(), [np.frombuffer(file, np.uint8)])


def invalid() -> Iterator[Invalid]:
    return by_section([("3.4", _broken)])


def _broken() -> Cases:
    coded, bare, file = _ingredients()
    once, packed = with_source(bare, file, CARRIED, file), deflate(file)
    for name, reason, symptom, draft in [
        ("two", "There are two SRCE chunks.", "SRCE chunks", with_source(once, file, CARRIED, file)),
        ("way", "`way` is 3.", "at way", with_source(bare, file, 3, file)),
        ("exact", "`exact` is 2.", "at exact", with_source(bare, file, CARRIED, file, exact=2)),
        ("short", "The source is short.", "size of the source", with_source(bare, file, CARRIED, file[:-1])),
        ("hash", "The source fails its hash.", "SHA-256", with_source(bare, file, CARRIED, file[::-1])),
        ("tiles", "A carried source has tiles.", "number of tiles", with_source(coded, file, CARRIED, file)),
        ("no-tiles", "A recipe has no tiles.", "number of tiles", with_source(bare, file, RECIPE, b"")),
        ("recipe-kind", "A recipe has a kind.", "kind of", with_source(coded, file, RECIPE, b"", kind="a")),
        (
            "inflates-long",
            "The source inflates past its size.",
            "SRCE chunk is malformed",
            with_source(bare, file[:-1], CARRIED_DEFLATED, packed),
        ),
        (
            "deflate-trailing",
            "A byte follows the deflated source.",
            "SRCE chunk is malformed",
            with_source(bare, file, CARRIED_DEFLATED, packed + b"\0"),
        ),
    ]:
        yield f"source-{name}", reason, symptom, draft
