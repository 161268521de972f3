"""Finds the numbered sequences among tasks, and for `encode` gives each one exposure.

That is chosen before any frame is encoded, and travels in the tasks, so workers cannot disagree.
"""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from statistics import median_low, mode
from typing import NamedTuple, TypeVar

from hdrcodec._api.files import read_original
from hdrcodec._base.curves import fit_exposure
from hdrcodec._base.subject import choose_appearance, choose_subject
from hdrcodec._batch import kinds
from hdrcodec._batch.task import Outcome, Reading, Results, Task
from hdrcodec._files import wording
from hdrcodec._files.failure import Failure, blame
from hdrcodec._files.inputs import locate_coded, outline
from hdrcodec._files.job import Settings
from hdrcodec._formats.catalog import READ_SUFFIXES
from hdrcodec._model.encode_options import MAX_STOPS, EncodeOptions

_T = TypeVar("_T")

_NUMBERED = re.compile(r"(.*?)([0-9]+)(\.[A-Za-z]+(?:\.jpg)?)", re.DOTALL)
_STILLS = re.compile(r"(.*[ _.-])?(IMG[_P]?|_MG_|_?DSC[_FN]?|DJI_|GOPR|PICT|SAM_|CRW_|P|v)")
"""Prefixes of numbered files that are not frames: cameras' stills, and versions such as `v003`."""
_MOST_DIGITS = 7  # A longer number is a date.
_LONGEST_STEP = 10
_PROBES = 5


class _Name(NamedTuple):
    """What the frames of a sequence have in common."""

    folder: Path
    prefix: str
    suffix: str

    def __str__(self) -> str:
        return str(self.folder / f"{self.prefix}#{self.suffix}")


class _Sequence(NamedTuple):
    """Its tasks, and the archives that will stay as they are, both in the order of their numbers."""

    name: _Name
    tasks: list[Task]
    archives: list[Path]


def share_exposures(
    tasks: list[Task], measure: Callable[[list[Task]], Results], *, force: bool
) -> tuple[list[Task], list[str]]:
    """The tasks with their exposures, and a line on each sequence that has one.

    `measure` runs `meter` on a few frames. With `force`, their existing archives do not decide the exposure.
    """
    sequences = _find([task for task in tasks if not task.base], force=force)
    kept = {each.name: _kept_exposure(each.archives) for each in sequences}
    probes = [task for each in sequences if kept[each.name] is None for task in _spread(each.tasks)]
    measured: dict[Path, Outcome] = {}
    if probes:
        with closing(measure(probes)) as results:
            measured = {task.source: outcome for task, outcome in results}
    exposures: dict[Path, float] = {}
    lines = []
    for name, frames, _ in sequences:
        exposure, reason = kept[name], ", as their archives have"
        if exposure is None:
            exposure, reason = _choose([measured[task.source] for task in _spread(frames)]), ""
        if exposure is not None:
            exposures |= {task.source: exposure for task in frames}
            lines.append(
                f"{name}: --exposure {exposure:g} for "
                f"{wording.counted(len(frames), 'frame')}{reason}; --exposure auto fits each alone"
            )
    return [task._replace(exposure=exposures.get(task.source)) for task in tasks], lines


def numbered(tasks: list[Task]) -> dict[str, list[Task]]:
    """The frames of each sequence in order, by a name such as `shot.#.exr`."""
    frames: dict[_Name, list[tuple[int, Task]]] = defaultdict(list)
    for task in tasks:
        if parsed := _parse(task.source.parent, task.source.name):
            frames[parsed[0]].append((parsed[1], task))
    return {
        str(name): _in_order(frames[name])
        for name in sorted(frames)
        if _is_run(number for number, _ in frames[name])
    }


def _in_order(frames: list[tuple[int, Task]]) -> list[Task]:
    return [task for _, task in sorted(frames, key=lambda frame: (frame[0], frame[1].source))]


def _parse(folder: Path, name: str) -> tuple[_Name, int] | None:
    """A frame's number follows a dot, or has three digits or more."""
    match = _NUMBERED.fullmatch(name)
    if not match or name.startswith("."):
        return None
    prefix, digits, suffix = match.groups()
    is_number = (len(digits) >= 3 or prefix.endswith(".")) and len(digits) <= _MOST_DIGITS
    if not is_number or _STILLS.fullmatch(prefix):
        return None
    return _Name(folder, prefix, suffix), int(digits)


def _find(tasks: list[Task], *, force: bool) -> list[_Sequence]:
    """An archive whose source is gone is still a frame of its sequence."""
    frames: dict[_Name, list[tuple[int, Task]]] = defaultdict(list)
    outputs = {}
    for task in tasks:
        is_left_alone = not task.is_named and READ_SUFFIXES.get(task.source.suffix.lower()) in ("jpg", "bmp")
        if task.partner and not is_left_alone and (parsed := _parse(task.source.parent, task.source.name)):
            frames[parsed[0]].append((parsed[1], task))
            outputs[task.source.parent] = task.partner.parent
    archives: dict[_Name, list[tuple[int, Path]]] = defaultdict(list)
    dropped = {task.source.suffix if task.is_named else "" for task in tasks}  # From an archive's name.
    for folder, output in outputs.items():
        for path in output.glob("*.jpg") if os.access(output, os.R_OK) else ():
            for parsed in filter(None, (_parse(folder, path.stem + suffix) for suffix in dropped)):
                archives[parsed[0]].append((parsed[1], path))
    sequences = []
    for name in sorted(frames):
        own = _in_order(frames[name])
        redone = {task.partner for task in own} if force else set()
        if _is_run(number for number, _ in (*frames[name], *archives[name])):
            sequences.append(
                _Sequence(name, own, [path for _, path in sorted(archives[name]) if path not in redone])
            )
    return sequences


def _is_run(numbers: Iterable[int]) -> bool:
    steps = [after - before for before, after in pairwise(sorted(set(numbers)))]
    return bool(steps) and median_low(steps) <= _LONGEST_STEP


def _spread(items: list[_T]) -> list[_T]:
    """The first, the last, and a few between."""
    if len(items) <= _PROBES:
        return items
    return [items[index * (len(items) - 1) // (_PROBES - 1)] for index in range(_PROBES)]


def _kept_exposure(archives: list[Path]) -> float | None:
    """The commonest among a few archives. One that cannot be read is left for its own task to report."""
    found = []
    for path in _spread(archives):
        with suppress(Failure), blame(path):
            used = outline(locate_coded(path))["options"] if path.is_file() else {}
            if "exposure" in used and "view" not in used and abs(float(used["exposure"])) <= MAX_STOPS:
                found.append(float(used["exposure"]))
    return mode(found) if found else None


def _choose(probes: list[Outcome]) -> float | None:
    """Expose for the brightest frame, so that a fade stays a fade, but ignore a single flash or slate.

    Pictures that need no tone curve get no exposure, nor do files whose sizes differ from one another.
    """
    readings = [probe.reading for probe in probes if probe.reading]
    if not any(each.is_light for each in readings) or len({each.frame for each in readings}) > 1:
        return None
    if not all(each.is_light for each in readings):
        return 0.0  # The dark frames of a 16-bit fade, which alone would be taken for counts.
    stops = sorted(each.exposure for each in readings if each.exposure is not None) or [0.0]
    exposure = max(stops[0], stops[1] - 1) if len(stops) == _PROBES else stops[0]
    return 0.0 if abs(exposure) <= 1 else exposure  # A shot that was lit for 0 is shown as it was lit.


def meter(options: EncodeOptions, task: Task, settings: Settings) -> Outcome:
    """Measure a frame as it will be encoded with `options`. Its errors are reported when it is encoded."""
    if not task.is_named and kinds.why_no_master_file(task.source):
        return Outcome("ignored", task.source)
    with task.source.open("rb") as file:
        picture = read_original(file, task.source.name, settings.max_bytes, settings.threads).shown
    space = choose_appearance(options).space
    scene = choose_subject(picture, options, space)
    frame = picture.parts[scene.part].metadata.get("exr/displayWindow") or scene.shape
    is_light = not (scene.is_data or scene.display_referred)
    exposure = fit_exposure(choose_subject(picture, replace(options, exposure=0), space))
    return Outcome("ignored", task.source, reading=Reading(frame, is_light, exposure))
