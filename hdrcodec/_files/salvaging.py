"""`decode --salvage`: what is left of a damaged file, and the report on what is not."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from hdrcodec._api.salvage import Damage, Salvaged, salvage
from hdrcodec._container import layout
from hdrcodec._files.cuts import Cut, choose_cut, rectangle
from hdrcodec._files.facts import declared_bounds, is_cut, largest, only
from hdrcodec._files.inputs import SALVAGEABLE, Coded
from hdrcodec._files.job import FileJob
from hdrcodec._model.errors import DamagedError
from hdrcodec._model.picture import Picture
from hdrcodec._salvage.recovery import recover
from hdrcodec._system.threads import thread_count


class Rescued(NamedTuple):
    """What was salvaged, within any layer and region that were asked for.

    Attributes:
        facts: Those of `hdrcodec.info` that name an output.
        original: The original file, if it matches its hash.
        notes: A line for each loss.
        verdict: A summary of the losses, in a few words.
    """

    picture: Picture
    facts: dict[str, Any]
    original: bytes | None
    notes: list[str]
    verdict: str


def rescue(data: Coded, job: FileJob) -> Rescued | None:
    """Salvage a damaged JPEG. The result is None if nothing is left of it."""
    settings, threads = job.settings, thread_count(job.settings.threads)
    file = memoryview(data.read_bytes() if isinstance(data, Path) else data)
    try:
        found = salvage(file, threads, settings.max_bytes, job.stage("salvaging"))
    except SALVAGEABLE:
        return None
    if is_cut(settings) and not found.picture.parts:
        return None
    picture, damage, original, notes = found.picture, found.damage, None, list[str]()
    if is_cut(settings):
        cut = choose_cut(found.head, [part.metadata for part in picture.parts], settings)
        picture, notes = cut.out_of(picture)
        damage = [each for each in damage if _touches(each, cut)]
    elif found.kept:
        with suppress(DamagedError):
            original = found.kept.file(found.picture, threads, settings.max_bytes)
    notes += [line for each in damage for line in _lines(each, found.picture)]
    if not found.has_metadata:
        notes.append("its metadata is lost")
    if original is None and not is_cut(settings):
        notes += _lost_original(found, file)
    facts = _facts(found, has_original=original is not None)
    if not all(each.is_mended for each in damage):
        verdict = "some samples are lost"
    elif bound := largest(declared_bounds(facts)):
        verdict = f"every sample is as it was stored, which is {only(bound)}"
    else:
        verdict = "every sample is exact"
    return Rescued(picture, facts, original, [f"{job.source}: {note}" for note in notes], verdict)


def _touches(damage: Damage, cut: Cut) -> bool:
    windows = cut.windows.get(damage.part, {})
    return any(
        all(a.start < b.stop and b.start < a.stop for a, b in zip(damage.region, windows[name], strict=True))
        for name in damage.channels
        if name in windows
    )


def _lines(damage: Damage, picture: Picture) -> Iterator[str]:
    part = picture.parts[damage.part]
    number = sum(each.level == (0, 0) for each in picture.parts[: damage.part + 1])
    details = ", ".join(filter(None, (part.name, "level {},{}".format(*part.level) * any(part.level))))
    place = f"{rectangle(damage.region)} of part {number}" + (f" ({details})" if details else "")
    fates = {
        "filled from the preview": damage.guessed,
        "left flat": tuple(name for name in damage.channels if name not in damage.guessed),
    }
    for fate, names in ({"mended exactly": damage.channels} if damage.is_mended else fates).items():
        if names:
            yield f"{place}, {' '.join(names)}: {fate}"


def _lost_original(found: Salvaged, file: memoryview) -> list[str]:
    remains = recover(file)
    if found.kept or any(each.tag == layout.SRCE for each in remains.found):
        return ["the original's own bytes are lost"]
    has_gap = not remains.has_end or any(not each.tag for each in remains.found)
    return ["if it held the original's own bytes, they are lost"] if has_gap else []


def _facts(found: Salvaged, *, has_original: bool) -> dict[str, Any]:
    keys = [key for part in found.picture.parts[:1] for key in part.metadata]
    channels = (
        [{"name": name, **bound.facts()} for name, bound in part.items()]
        for part in found.head.bounds(found.loss)
    )
    parts = [{"metadata": keys, "channels": each} for each in channels]
    source = asdict(found.kept.fields) if found.kept and has_original else None
    return {"source_format": found.head.source_format, "source": source, "parts": parts}
