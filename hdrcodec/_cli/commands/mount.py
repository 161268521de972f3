"""`hdrcodec mount`."""

from __future__ import annotations

from argparse import ArgumentParser
from pathlib import Path

from hdrcodec._cli import flags, terminal
from hdrcodec._cli.job import Job
from hdrcodec._files.failure import UsageError
from hdrcodec._files.job import Result
from hdrcodec._files.streams import STANDARD_INPUT

SUMMARY = "Show a vault or a folder of JPEGs as the original files, read-only."
EXAMPLES = """\
  hdrcodec mount vault/ shots/             any program can now open shots/beauty.1001.exr
  hdrcodec mount vault/ shots/ --exact     the original bytes, for checksums and rsync
  fusermount3 -u shots/                    ends it, as Ctrl-C does

By default OpenEXR files appear uncompressed. They have the original's parts, samples
and metadata, but their bytes, sizes and checksums differ from the original's.
"""

_LEAST_CACHE = 64 << 20  # Two of the largest bands. With less, each read would decode its band again.


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s VAULT DIR [flags]"
    add = parser.add_argument
    add("source", type=flags.file_name, metavar="VAULT", help="a vault, or any folder of hdrcodec's JPEGs")
    add("output", type=flags.file_name, metavar="DIR", help="an empty or new folder to show it in")
    add(
        "--exact",
        action="store_true",
        help="give every file its original bytes, which is slower; "
        "a JPEG that was encoded without --exact cannot be opened",
    )
    add(
        "--cache",
        type=flags.byte_count,
        default=1 << 30,
        metavar="SIZE",
        help=f"memory for decoded data (default: 1G; less than {_LEAST_CACHE >> 20}M counts as that)",
    )
    flags.add_resources(parser)


def run(job: Job) -> Result:
    from hdrcodec._mount.mounting import file_system, mount

    options = job.options
    if job.source is STANDARD_INPUT or options.output == "-":
        raise UsageError("", "mount needs the names of two folders, not -")

    def announce() -> None:
        if not options.quiet:
            terminal.remark(f"{job.source} is mounted on {options.output}; Ctrl-C unmounts it")

    files = file_system(
        job.source,
        terminal.remark,
        cache=max(options.cache, _LEAST_CACHE),
        exact=options.exact,
        threads=options.threads,
        max_bytes=options.max_bytes,
    )
    mount(files, Path(options.output), announce)
    return Result()
