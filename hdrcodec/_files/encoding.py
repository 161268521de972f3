"""Encodes one file into another, with the checks that make it safe to delete the source."""

from __future__ import annotations

import os
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from hdrcodec._files import strict, wording
from hdrcodec._files.facts import declared_bounds, holds, how_stored, largest, master_pixels, within
from hdrcodec._files.failure import Failure, blame
from hdrcodec._files.inputs import Image, open_image, outline, read_image, restore, restore_file
from hdrcodec._files.job import FileJob, Result
from hdrcodec._files.outputs import choose_target
from hdrcodec._files.streams import STANDARD_INPUT, watch_input
from hdrcodec._model.encode_options import EncodeOptions, flag_of

if TYPE_CHECKING:
    from hdrcodec._model.picture import Picture


class Encoding(NamedTuple):
    """How to encode files.

    Attributes:
        options: Those of `hdrcodec.encode`, with any `base` as a path. The job gives threads and progress.
        exact: Keep each file's own bytes, not only its samples.
        suggests_frame: Give a hint where `frame="display"` would show another picture.
    """

    options: EncodeOptions
    exact: bool = False
    suggests_frame: bool = False


def encode(encoding: Encoding, job: FileJob) -> Result:
    """Write the JPEG of a file. If it is verified, that happens before it takes its place."""
    start = time.perf_counter()
    options = encoding.options
    base = Path(options.base) if isinstance(options.base, str | os.PathLike) else None
    loss_flag = options.fidelity.option and flag_of(options.fidelity.option)
    job = job._replace(settings=job.settings._replace(base=base, loss_flag=loss_flag))
    target = choose_target(job, ".jpg", "jpg", archive=True)
    _check_suffix(target.path)
    if job.settings.strict and target.path.is_char_device():
        raise Failure(target.path, "is a device, which keeps no archive (--strict)")
    if base:
        target = target._replace(sources=(*target.sources, base))
    from hdrcodec._files.masters import loss_by_replacing
    from hdrcodec._formats import differences
    from hdrcodec._system.memory import release_freed_memory

    watch, is_in_place = watch_input(job.source), _is_in_place(job, target.path)
    with watch:
        data, facts, image, hint = _encode(encoding, job, target.path)
    verifies = job.settings.verify or job.settings.strict or (image.is_master and is_in_place)
    source_size, is_master, is_carried = image.size, image.is_master, facts["stored"] == "carried"
    notes = _source_notes(job.source, image, facts)
    excess = len(data) - source_size
    growth = f"{target.path} is {wording.size(excess)} larger than its source" if excess > 0 else ""

    # Never hold the source, the JPEG and the restored picture at once, unless a pipe leaves no choice.
    can_read_again = job.source is not STANDARD_INPUT and job.source.is_file()
    piped = image if verifies and not can_read_again else None
    del image
    sizes, bounds = _sizes(facts, source_size), declared_bounds(facts)
    if job.settings.strict and (failure := strict.inexact(target.path, bounds)):
        raise failure
    is_kept_exactly = facts["source"] and facts["source"]["exact"]  # The library's warning says why.
    if loss_flag and not within(bounds) and not is_kept_exactly:
        reason = "that fits the size" if options.size else f"{loss_flag} applies to colour channels"
        reason = "it carries its source" if is_carried else reason
        notes.append(f"{target.path} is exact: {reason}")
    if options.quality and facts["quality"] is None:
        notes.append(f"--quality has no effect: {options.base!s} is embedded as it is")
    release_freed_memory()
    with (
        blame(target.path),
        target.open(lambda: loss_by_replacing(target.path, facts, job)) as file,
        blame(job.source),
        watch,
        blame(target.path),
    ):
        if verifies and facts["source"]:
            restore_file(data, job, "verifying")
            if can_read_again and not is_master and not holds(facts, job.source):
                raise Failure(target.path, f"not kept, as it does not restore the bytes of {job.source}")
        restored = restore(data, job, "verifying") if verifies and not is_carried else None
        job.stage("writing")
        file.write(data)
        del data
        if restored and (
            found := differences(restored, (piped or read_image(job.source, job)).picture, bounds=bounds)
        ):
            raise Failure(target.path, f"not kept, as it does not restore {job.source}: {found[0]}")
    if job.settings.strict and not is_in_place:
        watch.check()  # Flushing the output takes time too.
    outcome = ", ".join(filter(None, (sizes, within(bounds), how_stored(facts), "verified" * verifies)))
    summary = f"{job.source} -> {target.path}: {outcome}, {time.perf_counter() - start:.2f} s"
    return Result(
        summary,
        notes=notes,
        written=target.path,
        bound=largest(bounds),
        carried=is_carried,
        hint=hint,
        growth=growth,
    )


def _encode(encoding: Encoding, job: FileJob, target: Path) -> tuple[bytes, dict[str, Any], Image, str]:
    """The steps of `hdrcodec.encode_file`. It gives the JPEG, its outline, what was read and any hint."""
    from hdrcodec._api.encoding import encode_original
    from hdrcodec._api.files import read_original
    from hdrcodec._formats import left_behind

    name = "" if job.source is STANDARD_INPUT else job.source.name
    with open_image(job.source, job) as file:
        original = read_original(file, name, job.settings.max_bytes, job.settings.threads)
        image = Image(original.picture, file.seek(0, os.SEEK_END), is_master=original.file is not file)
        if original.file is None:
            file.seek(0)
            image = image._replace(bound=largest(declared_bounds(outline(file.read()))))
        options = replace(encoding.options, threads=job.settings.threads, progress=job.stage("encoding"))
        data = encode_original(original, options, exact=encoding.exact)
        facts = outline(data)
        if job.settings.strict:
            if facts["source"] and not image.is_master:
                failure = strict.renamed(job.source, facts, target)
            else:
                failure = strict.irreplaceable(
                    job.source, image._replace(left_behind=left_behind(file)), target
                )
            if failure:
                raise failure
    return data, facts, image, _frame_hint(encoding, job.source, original.shown)


def _frame_hint(encoding: Encoding, source: Path, picture: Picture) -> str:
    from hdrcodec._base.subject import display_window
    from hdrcodec._colour.layer import choose_layer

    if not encoding.suggests_frame or encoding.options.base is not None:
        return ""
    if not display_window(picture.parts[choose_layer(picture, encoding.options.layer).part]):
        return ""
    return f"the JPEG of {source} shows its data window; --frame display shows its display window"


def _is_in_place(job: FileJob, target: Path) -> bool:
    return job.source is not STANDARD_INPUT and target.exists() and target.samefile(job.source)


def _check_suffix(path: Path) -> None:
    """A JPEG under a name such as `b.exr` would be taken for a source."""
    from hdrcodec._formats.catalog import FORMATS, SUFFIXES

    if (name := SUFFIXES.get(path.suffix.lower(), "jpg")) != "jpg":
        title = FORMATS[name].title
        raise Failure(path, f"encode writes a JPEG, but this suffix stands for {title}; use .jpg")


def _sizes(facts: dict[str, Any], source_size: int) -> str:
    size = facts["total_bytes"]
    whole = f"{wording.size(source_size)} -> {wording.size(size)} ({size / source_size:.1%})"
    rate = 8 * size / master_pixels(facts)
    return f"{whole}, preview {wording.size(facts['base_bytes'])}, {rate:.2f} bits/pixel"


def _source_notes(source: Path, image: Image, facts: dict[str, Any]) -> list[str]:
    if image.bound.is_lossy:
        return []  # The library's warning says so.
    if image.bound:
        return [f"{source} holds its master only {image.bound}, and encoding it again cannot undo that"]
    if image.is_master:
        return [f"{source} already carries a master, and that is what was encoded"]
    if image.picture.format == "jpg" and not facts["source"]:
        return [f"{source} is a JPEG: its decoded pixels are kept, but not its own bytes or any gain map"]
    return []
