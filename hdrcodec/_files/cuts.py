"""`--layer` and `--region` of `decode`: which samples they mean, and those as a picture of their own."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from hdrcodec._api.samples import decode_master
from hdrcodec._files.inputs import Coded
from hdrcodec._files.job import FileJob, Settings
from hdrcodec._formats.cutting import described
from hdrcodec._model import structs
from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Part, Picture, Region
from hdrcodec._reader.access import opened
from hdrcodec._reader.layers import layer_channels, outlines
from hdrcodec._reader.master import Master
from hdrcodec._reader.selection import choose_windows
from hdrcodec._system.threads import thread_count


@dataclass(frozen=True)
class Cut:
    """A choice among a master's samples.

    Attributes:
        wholes: Every part's shape and metadata, with placeholder samples.
        windows: By the index of each chosen part, its channels' rows and columns.
        notes: How it differs from what was asked for.
    """

    wholes: list[Part]
    region: Region
    windows: dict[int, dict[str, Region]]
    notes: list[str]

    def out_of(self, picture: Picture) -> tuple[Picture, list[str]]:
        """The cut of the whole picture, and all notes."""
        parts = []
        for index, windows in self.windows.items():
            part = picture.parts[index]
            parts.append(replace(part, channels={n: part.channels[n][span] for n, span in windows.items()}))
        return self.finished(replace(picture, parts=parts))

    def finished(self, picture: Picture) -> tuple[Picture, list[str]]:
        """The cut and all notes, from a picture that holds only the chosen parts and region."""
        parts, notes = [], list(self.notes)
        for part, (index, windows) in zip(picture.parts, self.windows.items(), strict=True):
            whole = self.wholes[index]
            rows, columns = (range(side)[span] for side, span in zip(whole.shape, self.region, strict=True))
            chosen = replace(part, channels={name: part.channels[name] for name in windows})
            chosen, dropped = described(chosen, whole, rows[0], columns[0], (len(rows), len(columns)))
            parts.append(chosen)
            if dropped:
                notes.append(f"metadata that describes only the whole is left out: {', '.join(dropped)}")
        return replace(picture, parts=parts), list(dict.fromkeys(notes))


def decode_cut(data: Coded, job: FileJob) -> tuple[Picture, list[str]]:
    """The chosen layer or region, and notes on it. Only the strips that hold it are read."""
    settings = job.settings
    with opened(data) as file:
        master = Master(file, settings.max_bytes)
        cut = choose_cut(master.head, master.metadata(), settings)
        has_rgbe = any(cut.wholes[index].rgbe for index in cut.windows)
        names = None if has_rgbe else dict.fromkeys(name for each in cut.windows.values() for name in each)
        threads = thread_count(settings.threads)
        picture = decode_master(master, threads, cut.region, names, cut.windows, job.stage("decoding"))
    return cut.finished(picture)


def choose_cut(head: structs.Head, metadata: list[dict[str, bytes]], settings: Settings) -> Cut:
    """Raises OptionError if the flags choose nothing."""
    wholes = outlines(head, metadata)
    if settings.layer is None:
        chosen = {n: list(part.channels) for n, part in enumerate(wholes) if not _is_reduced(wholes, n)}
    else:
        chosen = layer_channels(wholes, settings.layer)
    notes = []
    if any(_is_reduced(wholes, index + 1) for index in chosen if index + 1 < len(wholes)):
        notes.append("its reduced levels are left out")
    region = np.s_[:, :]
    if settings.region:
        region = _region(wholes, chosen, settings.region, notes)
    windows = choose_windows(head.parts, region, None, chosen)
    kept = {n: {name: windows[n][name] for name in names} for n, names in chosen.items() if windows[n]}
    notes += [f"part {n + 1} lies outside the region, and is left out" for n in chosen if n not in kept]
    return Cut(wholes, region, kept, notes)


def _is_reduced(parts: list[Part], index: int) -> bool:
    """Whether a part is a reduced level. TIFF stores levels as smaller pages with the same channels."""
    part, before = parts[index], parts[max(index - 1, 0)]
    is_like = not part.name and list(part.channels) == list(before.channels)
    return part.level != (0, 0) or (is_like and part.shape < before.shape)


def _region(
    parts: list[Part], chosen: dict[int, list[str]], asked: tuple[int, int, int, int], notes: list[str]
) -> Region:
    """Clipped to the picture, and grown to hold whole samples of subsampled channels."""
    x, y, width, height = asked
    sides = [max(parts[index].shape[axis] for index in chosen) for axis in (0, 1)]
    if not any(y < parts[index].shape[0] and x < parts[index].shape[1] for index in chosen):
        raise OptionError(f"--region starts at {x},{y}, outside its {sides[1]} x {sides[0]} pixels")
    spans = []
    for axis, (start, length) in enumerate(((y, height), (x, width))):
        step = math.lcm(
            *(parts[n].shape[axis] // parts[n].channels[c].shape[axis] for n in chosen for c in chosen[n])
        )
        spans.append(slice(start // step * step, min(-(-(start + length) // step) * step, sides[axis])))
    region = spans[0], spans[1]
    if region != np.s_[y : y + height, x : x + width]:
        is_clipped = y + height > sides[0] or x + width > sides[1]
        reason = f"its {sides[1]} x {sides[0]} pixels" if is_clipped else "its subsampled channels"
        notes.append(f"the region is {rectangle(region)}, to fit {reason}")
    return region


def rectangle(region: Region) -> str:
    """As `--region` takes it."""
    rows, columns = region
    return f"{columns.start},{rows.start},{columns.stop - columns.start},{rows.stop - rows.start}"
