"""`hdrcodec encode`."""

from __future__ import annotations

import os
import time
from argparse import Action, ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hdrcodec._cli import flags
from hdrcodec._cli.job import Job
from hdrcodec._files import strict, wording
from hdrcodec._files.facts import declared_bounds, holds, how_stored, largest, master_pixels, within
from hdrcodec._files.failure import Failure, UsageError, blame
from hdrcodec._files.inputs import Image, open_image, outline, read_image, restore, restore_file
from hdrcodec._files.job import Result
from hdrcodec._files.outputs import choose_target
from hdrcodec._files.streams import STANDARD_INPUT, watch_input
from hdrcodec._model.encode_options import DEFAULTS, OPTIONS, EncodeOptions, Kind, Option, flag_of
from hdrcodec._model.errors import OptionError

if TYPE_CHECKING:
    from hdrcodec._model.picture import Picture

SUMMARY = "Store an image as a JPEG that also holds the exact original."
EXAMPLES = """\
  hdrcodec encode desk.exr                       writes desk.jpg
  hdrcodec encode sky.hdr archive/ --verify      checks the result before it is kept
  hdrcodec encode a.exr --strict && rm a.exr     deletes it only if nothing is lost
  hdrcodec encode desk.exr --exact               the same file returns, byte for byte
  hdrcodec encode shots/ archive/                a whole tree; run it again to resume
  hdrcodec encode *.exr archive/                 several files into a folder
  hdrcodec encode shot.exr --layer diffuse       shows another layer
  hdrcodec encode shot.exr --exposure 0          a fixed curve, with 0.18 as middle grey
  hdrcodec encode old.jpg new.jpg --exposure 1   a new preview, and the same master
  hdrcodec encode desk.exr --base graded.jpg     shows your own grade
  hdrcodec encode desk.exr --gain-map            shows as HDR on HDR displays
  hdrcodec encode desk.exr --max-error 1%        under half the size, and no longer exact
  hdrcodec encode desk.exr --effort 3 --force    smaller, slower, and replaces desk.jpg
"""

_GROUPS = {"preview": "the preview, which viewers show", "master": "the master, which decode restores"}
_PARSERS: dict[Kind, Callable[[str], object]] = {
    Kind.FRACTION: flags.fraction,
    Kind.STOPS: flags.stops,
    Kind.POSITIVE_NUMBER: flags.positive_number,
    Kind.NAMES: flags.names,
    Kind.IMAGE: flags.file_name,
}


class _Frame(Action):
    """Remembers that the flag was given, even at its default."""

    def __call__(self, _: ArgumentParser, options: Namespace, value: object, flag: str | None = None) -> None:
        options.frame, options.has_frame = value, True


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s IN [OUT.jpg] [flags]\n       %(prog)s IN IN... FOLDER [flags]"
    add = parser.add_argument
    add(
        "source",
        type=flags.file_name,
        metavar="IN",
        help="an OpenEXR, Radiance, PFM, TIFF, PNG or .npy file, a folder, or - for standard input",
    )
    flags.add_output(parser, "OUT.jpg", "IN with the suffix .jpg")
    add("--verify", action="store_true", help="decode the result and compare it with IN before keeping it")
    flags.add_strict(parser, "verify, and write nothing unless IN can then be deleted with nothing lost")
    flags.add_resources(parser)

    groups = {name: parser.add_argument_group(title) for name, title in _GROUPS.items()}
    for name, option in OPTIONS.items():
        group = groups[option.shapes]
        if name == "max_error":
            group = group.add_mutually_exclusive_group()
            group.add_argument(
                "--exact", action="store_true", help="keep IN's own bytes, not only its samples"
            )
        group.add_argument(flag_of(name), **_flag_settings(name, option))
    parser.set_defaults(has_frame=False)
    flags.add_folders(parser, writes=True)


def _flag_settings(name: str, option: Option) -> dict[str, Any]:
    """What argparse needs to know of one of the library's options."""
    settings = {"dest": name, "default": DEFAULTS[name], "help": option.help}
    match option.kind:
        case Kind.SWITCH | Kind.TRUTH_VALUE:
            return settings | {"action": "store_false" if DEFAULTS[name] else "store_true"}
        case Kind.CHOICE:
            return settings | {"choices": option.choices, "action": _Frame if name == "frame" else "store"}
        case Kind.WHOLE_NUMBER:
            return settings | {"type": flags.whole_number(*option.limits), "metavar": option.metavar}
    return settings | {"type": _PARSERS.get(option.kind, str), "metavar": option.metavar}


def settled(job: Job) -> Namespace:
    """The flags as the library takes them, checked, and meaning the same to a worker on another machine."""
    from hdrcodec._base.subject import choose_appearance
    from hdrcodec._colour.ocio import locate

    given = vars(job.options).copy()
    if given["exposure"] == "auto":
        given["exposure"] = None
    try:
        if given["view"] is not None or given["ocio"] is not None:
            given["ocio"] = locate(given["ocio"])
        choose_appearance(EncodeOptions.among(given))
    except OptionError as error:
        raise UsageError(job.source, str(error)) from error
    return Namespace(**given)


def run(job: Job) -> Result:
    start = time.perf_counter()
    job = job._replace(options=settled(job))
    target = choose_target(job.file_job, ".jpg", "jpg", archive=True)
    _check_suffix(target.path)
    if job.options.strict and target.path.is_char_device():
        raise Failure(target.path, "is a device, which keeps no archive (--strict)")
    if job.options.base:
        target = target._replace(sources=(*target.sources, Path(job.options.base)))
    from hdrcodec._files.masters import loss_by_replacing
    from hdrcodec._formats import differences
    from hdrcodec._system.memory import release_freed_memory

    watch, is_in_place = watch_input(job.source), _is_in_place(job, target.path)
    with watch:
        data, facts, image, hint = _encode(job, target.path)
    verifies = job.options.verify or job.options.strict or (image.is_master and is_in_place)
    source_size, is_master, is_carried = image.size, image.is_master, facts["stored"] == "carried"
    notes = _source_notes(job.source, image, facts)
    excess = len(data) - source_size
    growth = f"{target.path} is {wording.size(excess)} larger than its source" if excess > 0 else ""

    # Never hold the source, the JPEG and the restored picture at once, unless a pipe leaves no choice.
    can_read_again = job.source is not STANDARD_INPUT and job.source.is_file()
    piped = image if verifies and not can_read_again else None
    del image
    sizes, bounds = _sizes(facts, source_size), declared_bounds(facts)
    if job.options.strict and (failure := strict.inexact(target.path, bounds)):
        raise failure
    is_kept_exactly = facts["source"] and facts["source"]["exact"]  # The library's warning says why.
    if job.options.max_error and not within(bounds) and not is_kept_exactly:
        reason = (
            "it carries its source"
            if is_carried
            else "--max-error applies to colour channels that are not RGBE"
        )
        notes.append(f"{target.path} is exact: {reason}")
    if job.options.quality != DEFAULTS["quality"] and facts["quality"] is None:
        notes.append(f"--quality has no effect: {job.options.base} is embedded as it is")
    release_freed_memory()
    with (
        blame(target.path),
        target.open(lambda: loss_by_replacing(target.path, facts, job.file_job)) as file,
        blame(job.source),
        watch,
        blame(target.path),
    ):
        if verifies and facts["source"]:
            restore_file(data, job.file_job, "verifying")
            if can_read_again and not is_master and not holds(facts, job.source):
                raise Failure(target.path, f"not kept, as it does not restore the bytes of {job.source}")
        restored = restore(data, job.file_job, "verifying") if verifies and not is_carried else None
        job.progress.stage("writing")
        file.write(data)
        del data
        if restored and (
            found := differences(
                restored, (piped or read_image(job.source, job.file_job)).picture, bounds=bounds
            )
        ):
            raise Failure(target.path, f"not kept, as it does not restore {job.source}: {found[0]}")
    if job.options.strict and not is_in_place:
        watch.check()  # Flushing the output takes time too.
    outcome = ", ".join(filter(None, (sizes, within(bounds), how_stored(facts), "verified" * verifies)))
    summary = f"{job.source} -> {target.path}: {outcome}, {time.perf_counter() - start:.2f} s"
    return Result(
        summary,
        notes=notes,
        written=target.path,
        max_error=largest(bounds),
        carried=is_carried,
        hint=hint,
        growth=growth,
    )


def _encode(job: Job, target: Path) -> tuple[bytes, dict[str, Any], Image, str]:
    """The steps of `hdrcodec.encode_file`. It gives the JPEG, its outline, what was read and any hint."""
    from hdrcodec._api.encoding import encode_original
    from hdrcodec._api.files import read_original
    from hdrcodec._formats import left_behind

    name = "" if job.source is STANDARD_INPUT else job.source.name
    with open_image(job.source, job.file_job) as file:
        original = read_original(file, name, job.options.max_bytes, job.options.threads)
        image = Image(original.picture, file.seek(0, os.SEEK_END), is_master=original.file is not file)
        if original.file is None:
            file.seek(0)
            image = image._replace(bound=within(declared_bounds(outline(file.read()))))
        options = EncodeOptions.among(vars(job.options) | {"progress": job.progress.stage("encoding")})
        data = encode_original(original, options, exact=job.options.exact)
        facts = outline(data)
        if job.options.strict:
            if facts["source"] and not image.is_master:
                failure = strict.renamed(job.source, facts, target)
            else:
                failure = strict.irreplaceable(
                    job.source, image._replace(left_behind=left_behind(file)), target
                )
            if failure:
                raise failure
    return data, facts, image, _frame_hint(job, original.shown)


def _frame_hint(job: Job, picture: Picture) -> str:
    from hdrcodec._base.subject import display_window
    from hdrcodec._colour.layer import choose_layer

    if job.options.has_frame or job.options.base:
        return ""
    if not display_window(picture.parts[choose_layer(picture, job.options.layer).part]):
        return ""
    return f"the JPEG of {job.source} shows its data window; --frame display shows its display window"


def _is_in_place(job: Job, target: Path) -> bool:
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
    if image.bound:
        return [f"{source} holds its master only {image.bound}, and encoding it again cannot undo that"]
    if image.is_master:
        return [f"{source} already carries a master, and that is what was encoded"]
    if image.picture.format == "jpg" and not facts["source"]:
        return [f"{source} is a JPEG: its decoded pixels are kept, but not its own bytes or any gain map"]
    return []
