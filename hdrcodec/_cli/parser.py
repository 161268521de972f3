"""Finds the command that a command line names, and parses the rest for it."""

from __future__ import annotations

import argparse
import importlib
from collections.abc import Sequence
from typing import NoReturn, cast

import hdrcodec
from hdrcodec._cli import commands, flags, terminal
from hdrcodec._cli.job import Command
from hdrcodec._files.failure import UsageError
from hdrcodec._model.limits import DEFAULT_MAX_BYTES

_DESCRIPTION = "Store an HDR image as an ordinary JPEG from which it returns bit for bit."
_EXAMPLES = """\
  hdrcodec encode desk.exr desk.jpg            a JPEG that opens in any viewer
  hdrcodec decode desk.jpg back.exr            every sample identical
  hdrcodec verify desk.jpg desk.exr --strict   succeeds only if desk.exr can be deleted
  hdrcodec archive show/ vault/                a whole tree, with every file and link
  hdrcodec restore vault/ show/                the same tree again
  hdrcodec encode --help                       a command's flags
"""


class _Parser(argparse.ArgumentParser):
    """Prints through `terminal`, and reports a mistake in one line."""

    def __init__(self, name: str, description: str, examples: str) -> None:
        super().__init__(
            prog=name,
            description=description,
            epilog=f"examples:\n{examples}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        self.color = False  # Python 3.14 would add escape sequences.

    def error(self, message: str) -> NoReturn:
        raise UsageError("", f"{message} (see {self.prog} --help)")

    def _print_message(self, message: str, file: object = None) -> None:
        terminal.show(message.splitlines())


def parse(arguments: Sequence[str]) -> tuple[Command, argparse.Namespace]:
    """The command and its options. `--help` and `--version` print and raise `SystemExit`."""
    name, *rest = arguments or ["--help"]
    if name not in commands.NAMES:
        overview = _overview()
        overview.parse_known_args([name])
        overview.error(f"{name!r} is not a command; start with one of {', '.join(commands.NAMES)}")
    command = _load(name)
    parser = _Parser(f"hdrcodec {name}", command.SUMMARY, command.EXAMPLES)
    parser.set_defaults(command=name, output=None, quiet=False, strict=False, takes_folders=False)
    parser.set_defaults(exposed_bits=0)
    parser.set_defaults(more=(), inputs=(), threads=None, max_bytes=DEFAULT_MAX_BYTES, check_flags=None)
    command.add_arguments(parser)
    if parser.get_default("takes_folders"):
        parser.add_argument("more", nargs="*", type=flags.file_name, help=argparse.SUPPRESS)
    rest = flags.bare_flags_closed(parser, rest)
    # Only intermixed parsing allows a flag before an optional file name, but it mishandles "--".
    options = parser.parse_args(rest) if "--" in rest else parser.parse_intermixed_args(rest)
    if check_flags := vars(options).pop("check_flags"):
        check_flags(options)
    return command, options


def _overview() -> _Parser:
    listing = "\n".join(f"  {name:10}{_load(name).SUMMARY}" for name in commands.NAMES)
    parser = _Parser("hdrcodec", f"{_DESCRIPTION}\n\ncommands:\n{listing}", _EXAMPLES)
    parser.usage = "hdrcodec COMMAND FILE ... [flags]"
    parser.add_argument("--version", action="version", version=f"hdrcodec {hdrcodec.__version__}")
    return parser


def _load(name: str) -> Command:
    return cast(Command, importlib.import_module(f"{commands.__name__}.{name}"))
