"""`hdrcodec merge`."""

from __future__ import annotations

import os
import time
from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path

from hdrcodec._cli import flags
from hdrcodec._cli.job import Job
from hdrcodec._files import wording
from hdrcodec._files.failure import Failure, UsageError, blame
from hdrcodec._files.job import Result
from hdrcodec._files.outputs import Target, choose_target

SUMMARY = "Align bracketed exposures and merge them into one HDR image."
EXAMPLES = """\
  hdrcodec merge room.exr dark.jpg mid.jpg bright.jpg       exposures from Exif, or estimated
  hdrcodec merge room.exr a.png b.png c.png --ev -2 0 2     in stops; higher is brighter
  hdrcodec merge room.jpg *.CR3                             raw files, into a JPEG that holds the master
  hdrcodec merge room.hdr *.tif --response linear           from a raw converter's linear output
"""

_MAX_STOPS = 20
_LEAST_SPREAD = 0.3  # Cameras step by a third of a stop.


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s OUT.exr EXPOSURE... [--ev STOPS...] [flags]"
    add = parser.add_argument
    add(
        "output",
        type=flags.file_name,
        metavar="OUT.exr",
        help="an .exr, .hdr, .pfm, .tif or .npy file, or a .jpg archive",
    )
    add(
        "source",
        type=flags.file_name,
        metavar="EXPOSURE",
        help="a picture of the scene, or a camera's raw file",
    )
    add("others", type=flags.file_name, nargs="+", metavar="EXPOSURE", help="the others, in any order")
    add("-f", "--force", action="store_true", help="replace an existing output")
    add(
        "--ev",
        type=_stops,
        nargs="+",
        metavar="STOPS",
        help="each picture's exposure, as -2 0 2 or -2,0,2 (default: from Exif, or else estimated)",
    )
    add("--response", choices=("srgb", "linear"), help="the camera's curve (default: recovered)")
    add("--no-align", dest="align", action="store_false", help="take the pictures as they lie")
    add("--no-deghost", dest="deghost", action="store_false", help="keep what moves from every exposure")
    flags.add_layer_and_resources(parser)


def run(job: Job) -> Result:
    start = time.perf_counter()
    paths = [job.source, *map(Path, job.options.others)]
    stops = [value for group in job.options.ev or () for value in group]
    if stops and len(stops) != len(paths):
        raise UsageError("", f"--ev has {wording.counted(len(stops), 'value')} for {len(paths)} exposures")
    if job.options.threads:
        os.environ["OMP_NUM_THREADS"] = str(job.options.threads)  # For LibRaw, which reads it as it loads.
    from hdrcodec._filtering import archiving, colours, exposures, operations
    from hdrcodec._filtering.writing import write_layer
    from hdrcodec._formats.catalog import FORMATS

    target, is_archive = _target(job, paths)
    output_format = FORMATS["exr"] if is_archive else operations.format_for(target)
    if not colours.holds_light(output_format):
        advice = "merge into an .exr or .jpg, and `hdrcodec tonemap` that"
        raise Failure(target.path, f"{output_format.title} cannot hold a radiance map; {advice}")
    frames = exposures.read(paths, job.file_job, job.options.response)
    job.progress.stage("merging")
    with blame(paths[0]):
        given = {name: getattr(job.options, name) for name in ("response", "align", "deghost", "threads")}
        layer, used, notes = exposures.merge(frames, stops, output_format, **given)
    del frames
    if stops and 0 < max(stops) - min(stops) < _LEAST_SPREAD:
        notes.append("the exposures are nearly equal; --ev takes stops, not shutter times")
    height, width = layer.colour.shape[:2]
    listed = exposures.listed(used)
    if is_archive:
        notes += archiving.write_archive(layer, listed, target, job.file_job)
    else:
        notes += write_layer(layer, target, output_format, job.file_job)
    seconds = time.perf_counter() - start
    summary = f"{len(paths)} exposures ({listed}) -> {target.path}: {width} x {height}, {seconds:.2f} s"
    return Result(summary, notes=notes, written=target.path)


def _target(job: Job, paths: list[Path]) -> tuple[Target, bool]:
    """Where to write, and whether that is an archive. It may replace none of the exposures."""
    from hdrcodec._files.masters import REPLACES_SOURCE
    from hdrcodec._filtering.archiving import check_earlier_merge
    from hdrcodec._formats.catalog import SUFFIXES

    named = Path(job.options.output)
    is_archive = SUFFIXES.get(named.suffix.lower()) == "jpg"
    is_archive &= not (job.options.output.endswith(("/", os.sep)) or os.path.isdir(named))  # noqa: PTH112
    if is_archive:
        check_earlier_merge(named)
    for path in reversed(paths):
        with blame(path):
            if is_archive and named.exists() and named.samefile(path):
                raise Failure(named, REPLACES_SOURCE)
            target = choose_target(job.file_job._replace(source=path), ".merged.exr", archive=is_archive)
    return target._replace(sources=tuple(paths)), is_archive


def _stops(text: str) -> list[float]:
    parse = flags.number(-_MAX_STOPS, _MAX_STOPS)
    try:
        return [parse(word) for word in text.rstrip(",").split(",")]
    except ArgumentTypeError as error:
        hint = "; put --ev after the files, or write --ev=-2,0,2" if Path(text).suffix[1:].isalpha() else ""
        raise ArgumentTypeError(f"{error}{hint}") from error
