"""`hdrcodec encode`."""

from __future__ import annotations

from argparse import Action, ArgumentParser, Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from hdrcodec._cli import flags
from hdrcodec._cli.job import Job
from hdrcodec._files.failure import UsageError
from hdrcodec._files.job import Result
from hdrcodec._model.errors import OptionError

if TYPE_CHECKING:
    from hdrcodec._files.encoding import Encoding
    from hdrcodec._model.encode_options import Option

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
  hdrcodec encode desk.exr --lossy               far smaller, in place of DWAA
  hdrcodec encode desk.exr --size 300k           lossy, and just under 300 kB
  hdrcodec encode desk.exr --effort 3 --force    smaller, slower, and replaces desk.jpg
"""

_GROUPS = {"preview": "the preview, which viewers show", "master": "the master, which decode restores"}


class _Frame(Action):
    """Remembers that the flag was given, even at its default."""

    def __call__(self, _: ArgumentParser, options: Namespace, value: object, flag: str | None = None) -> None:
        options.frame, options.has_frame = value, True


def add_arguments(parser: ArgumentParser) -> None:
    # Imported here, as its dataclasses would slow `hdrcodec --help` by a fifth.
    from hdrcodec._model.encode_options import OPTIONS, flag_of

    parser.usage = "%(prog)s IN [OUT.jpg] [flags]\n       %(prog)s IN IN... FOLDER [flags]"
    add = parser.add_argument
    add(
        "source",
        type=flags.file_name,
        metavar="IN",
        help="an OpenEXR, Radiance, PFM, TIFF, PNG, DPX, Cineon or .npy file, a folder, "
        "or - for standard input",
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
    from hdrcodec._model.encode_options import DEFAULTS, Kind

    parsers: dict[Kind, Callable[[str], object]] = {
        Kind.FRACTION: flags.fraction,
        Kind.AMOUNT: flags.number(*option.limits),
        Kind.BYTE_COUNT: flags.file_size,
        Kind.STOPS: flags.stops,
        Kind.POSITIVE_NUMBER: flags.positive_number,
        Kind.NAMES: flags.names,
        Kind.IMAGE: flags.file_name,
    }
    settings = {"dest": name, "default": DEFAULTS[name], "help": option.help}
    match option.kind:
        case Kind.SWITCH | Kind.TRUTH_VALUE:
            return settings | {"action": "store_false" if DEFAULTS[name] else "store_true"}
        case Kind.CHOICE:
            return settings | {"choices": option.choices, "action": _Frame if name == "frame" else "store"}
        case Kind.LEVEL:
            return settings | flags.optional_number(*option.limits) | {"metavar": option.metavar}
        case Kind.WHOLE_NUMBER:
            return settings | {"type": flags.whole_number(*option.limits), "metavar": option.metavar}
    return settings | {"type": parsers.get(option.kind, str), "metavar": option.metavar}


def encoding_of(job: Job) -> Encoding:
    """The flags as the library takes them, checked, and meaning the same to a worker on another machine."""
    from hdrcodec._base.subject import choose_appearance
    from hdrcodec._colour.ocio import locate
    from hdrcodec._files.encoding import Encoding
    from hdrcodec._model.encode_options import EncodeOptions

    given = vars(job.options).copy()
    if given["exposure"] == "auto":
        given["exposure"] = None
    try:
        if given["view"] is not None or given["ocio"] is not None:
            given["ocio"] = locate(given["ocio"])
        options = EncodeOptions.among(given)
        choose_appearance(options)
        options.check_exact(job.options.exact)
    except OptionError as error:
        raise UsageError(job.source, str(error)) from error
    return Encoding(options, exact=job.options.exact, suggests_frame=not job.options.has_frame)


def run(job: Job) -> Result:
    from hdrcodec._files.encoding import encode

    return encode(encoding_of(job), job.file_job)
