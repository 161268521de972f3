"""The flags that commands share, and the parsers of their values."""

from __future__ import annotations

import math
import re
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from typing import Any

from hdrcodec._files.facts import FORMAT_NAMES
from hdrcodec._model.limits import DEFAULT_MAX_BYTES

_FILTER_COPIES = 16  # Filters work in float32, whatever the samples' type.


def add_resources(parser: ArgumentParser) -> None:
    """`--threads`, `--max-bytes` and `--quiet`, for commands that work on samples."""
    parser.add_argument(
        "--threads", type=whole_number(1, 1024), metavar="N", help="threads to work with (default: all cores)"
    )
    parser.add_argument(
        "--max-bytes",
        type=byte_count,
        default=DEFAULT_MAX_BYTES,
        metavar="SIZE",
        help=f"refuse a picture whose samples take more than this (default: {DEFAULT_MAX_BYTES >> 30}G)",
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="print only warnings and errors")


def add_folders(parser: ArgumentParser, *, writes: bool) -> None:
    """Let the source be a folder, and add the flags for that."""
    parser.set_defaults(takes_folders=True)
    title = "for a folder or several inputs, on all cores"
    add = add_workers(parser, title, "print the summary as JSON, with every file's outcome")
    if writes:
        add(
            "--trust-dates", action="store_true", help="skip an output that has its source's date, uncompared"
        )


def add_workers(parser: ArgumentParser, title: str, json_help: str) -> Callable[..., object]:
    """A group with the flags of a batch. The result adds more to it."""
    add = parser.add_argument_group(title).add_argument
    add("--json", action="store_true", help=json_help)
    add(
        "--max-memory",
        type=byte_count,
        metavar="SIZE",
        help="work on fewer files at once to stay within this (default: half the memory)",
    )
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, whose workers see the same paths")
    return add


def add_strict(parser: ArgumentParser, meaning: str) -> None:
    """`--strict`, for one file or a folder."""
    parser.add_argument("--strict", action="store_true", help=meaning)


def add_output(
    parser: ArgumentParser, metavar: str, default: str, kinds: str = "a file, folder or -"
) -> None:
    """The optional output name, and `--force`."""
    parser.add_argument(
        "output", nargs="?", type=file_name, metavar=metavar, help=f"{kinds} (default: {default})"
    )
    parser.add_argument("-f", "--force", action="store_true", help="replace an existing output")


def file_name(text: str) -> str:
    """A path, or `-`. An empty one, as from an unset shell variable, would stand for the current folder."""
    if not text:
        raise ArgumentTypeError(f"{text!r} is not a file name")
    return text


def folder_name(text: str) -> str:
    """A path that is not `-`."""
    if text == "-":
        raise ArgumentTypeError("a folder is needed, not standard input or output")
    return file_name(text)


def whole_number(lowest: int, highest: int) -> Callable[[str], int]:
    """A parser of integers in a closed range."""

    def parse(text: str) -> int:
        if not re.fullmatch(r"[0-9]{1,9}", text) or not lowest <= int(text) <= highest:
            raise ArgumentTypeError(f"expected a whole number from {lowest} to {highest}, not {text!r}")
        return int(text)

    return parse


def optional_number(lowest: int, highest: int) -> dict[str, Any]:
    """The settings of a flag that takes a whole number, or is True without one. See `bare_flags_closed`."""
    parse = whole_number(lowest, highest)
    return {"nargs": "?", "const": True, "type": lambda text: parse(text) if text else True}


def bare_flags_closed(parser: ArgumentParser, arguments: list[str]) -> list[str]:
    """Add `=` to each flag whose optional number is left out, or it would take the next file name."""
    names = {name for action in parser._actions if action.nargs == "?" for name in action.option_strings}
    end = arguments.index("--") if "--" in arguments else len(arguments)
    closed = list(arguments)
    for index in range(end - 1):
        if arguments[index] in names and not re.fullmatch(r"[+-]?[0-9.]*[0-9]%?", arguments[index + 1]):
            closed[index] += "="
    return closed


def positive_number(text: str) -> float:
    """A finite number above zero."""
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise ArgumentTypeError(f"expected a number above 0, not {text!r}")
    return number


def stops(text: str) -> float | str:
    """An exposure value, or `auto`."""
    if text != "auto" and not re.fullmatch(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)", text):
        raise ArgumentTypeError(f"expected stops such as 0, 2 or -1.5, or auto, not {text!r}")
    return text if text == "auto" else float(text)


def fraction(text: str) -> float:
    """A share of up to a half, as `1%` or `0.01`."""
    try:
        number = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        number = math.nan
    if not 0 <= number <= 0.5:
        raise ArgumentTypeError(f"expected a share from 0 to 50%, such as 1% or 0.01, not {text!r}")
    return number


def rectangle(text: str) -> tuple[int, int, int, int]:
    """A left column, a top row, a width and a height."""
    if re.fullmatch(r"[0-9]{1,9}(, ?[0-9]{1,9}){3}", text):
        x, y, width, height = map(int, text.split(","))
        if width and height:
            return x, y, width, height
    raise ArgumentTypeError(f"expected X,Y,W,H with a size above 0, such as 100,50,64,64, not {text!r}")


def names(text: str) -> list[str]:
    """Names with commas between them."""
    return text.split(",")


def byte_count(text: str, kilo: int = 1024) -> int:
    """A size such as `1000000`, `1.5G` or `512MiB`. Units are powers of `kilo`, or with an `i` of 1024."""
    match = re.fullmatch(r"([0-9]{1,20}(?:\.[0-9]+)?) ?(?:([KMGT])(I)?)?B?", text.upper())
    unit = (1024 if match[3] else kilo) ** " KMGT".index(match[2] or " ") if match else 0
    count = int(round(float(match[1]) * unit, 3)) if match else 0
    if not count:
        examples = "500M or 20G" if kilo == 1024 else "300k or 1.5M"
        raise ArgumentTypeError(f"expected a size such as {examples}, not {text!r}")
    return count


def file_size(text: str) -> int:
    """A file's size in the units that the command prints, where `300k` is 300,000 bytes."""
    return byte_count(text, 1000)


def add_filter(parser: ArgumentParser, default_output: str) -> None:
    """IN, OUT and the flags that every filter has."""
    parser.usage = "%(prog)s IN [OUT] [flags]\n       %(prog)s IN IN... FOLDER [flags]"
    parser.add_argument(
        "source", type=file_name, metavar="IN", help="any image that encode reads, a JPEG, a BMP or a folder"
    )
    add_output(parser, "OUT", default_output, "a file or folder")
    parser.add_argument(
        "--format", choices=(*FORMAT_NAMES, "jpg", "bmp"), help="the format to write, where OUT does not say"
    )
    add_layer_and_resources(parser)
    add_folders(parser, writes=True)
    parser.set_defaults(sample_copies=_FILTER_COPIES)


def values_of(options: object, *names: str) -> dict[str, Any]:
    """The values of these options, by their flags."""
    return {f"--{name.replace('_', '-')}": getattr(options, name) for name in names}


def add_layer_and_resources(parser: ArgumentParser) -> None:
    """`--layer` and the resources."""
    parser.add_argument("--layer", metavar="NAME", help="the layer or part to use (default: the beauty)")
    add_resources(parser)
    # Before Python 3.14, argparse takes the likes of -1/3 and -2,0,2 for unknown
    parser._negative_number_matcher = re.compile(r"-\.?\d")


def number(lowest: float, highest: float) -> Callable[[str], float]:
    """A parser of decimals and fractions in a closed range."""

    def parse(text: str) -> float:
        top, slash, bottom = text.partition("/")
        try:
            value = float(top) / float(bottom if slash else 1)
        except (ValueError, ZeroDivisionError):
            value = math.nan
        if not lowest <= value <= highest:
            raise ArgumentTypeError(f"expected a number from {lowest:g} to {highest:g}, not {text!r}")
        return value

    return parse
