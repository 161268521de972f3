"""`hdrcodec view`."""

from __future__ import annotations

import signal
import threading
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError, Namespace
from contextlib import suppress
from pathlib import Path

from hdrcodec._cli import flags, terminal
from hdrcodec._cli.job import Job
from hdrcodec._files.failure import Failure, UsageError, blame
from hdrcodec._files.job import Result
from hdrcodec._files.streams import STANDARD_INPUT
from hdrcodec._system.atomic import atomic_output

SUMMARY = "Look at the master in a browser: layers, exact values, playback and comparison."
EXAMPLES = """\
  hdrcodec view desk.jpg
  hdrcodec view archive/                     every JPEG in a tree or a vault
  hdrcodec view exact/ lossy/                both, to wipe between them
  hdrcodec view archive/ --no-browser --port 8000
  hdrcodec view --export site/               the page as static files
"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE.jpg|FOLDER... [flags]\n       %(prog)s --export FOLDER [--force]"
    add = parser.add_argument
    add("source", nargs="?", type=flags.file_name, metavar="FILE.jpg|FOLDER", help="what to show")
    add("others", nargs="*", type=flags.file_name, help=SUPPRESS)
    add("--port", type=_port, default=0, metavar="N", help="the port on 127.0.0.1 (default: a free one)")
    add("--no-browser", action="store_true", help="only print the address")
    add(
        "--export", type=flags.file_name, metavar="FOLDER", help="write the page there, to open files by hand"
    )
    add("-f", "--force", action="store_true", help="let --export replace files")
    parser.set_defaults(check_flags=_check_flags)


def run(job: Job) -> Result:
    if job.source is STANDARD_INPUT:
        raise UsageError("", "view needs the name of a file or folder, not -")
    return _export(job.source, force=job.options.force) if job.options.export else _serve(job)


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) < 1 << 16):
        raise ArgumentTypeError("expected a number from 0 to 65535")
    return int(text)


def _check_flags(options: Namespace) -> None:
    if bool(options.source) == bool(options.export):
        raise UsageError("", "name a file or folder, or else give --export (see hdrcodec view --help)")
    options.source = options.source or options.export


def _export(folder: Path, *, force: bool) -> Result:
    from hdrcodec._viewer import assets

    files = {folder / name: body for name, body in assets.static_files().items()}
    if not force and (taken := next(filter(Path.exists, files), None)):
        raise Failure(taken, "already exists; --force replaces it")
    folder.mkdir(parents=True, exist_ok=True)
    for path, body in files.items():
        with blame(path), atomic_output(path, overwrite=force) as file:
            file.write(body)
    return Result(f"{folder / 'index.html'}: open it in a browser, or put it on any web server")


def _serve(job: Job) -> Result:
    import webbrowser

    from hdrcodec._viewer.server import Server
    from hdrcodec._viewer.shelf import Shelf, Source

    paths, sources = [job.source, *map(Path, job.options.others)], []
    for path in paths:
        with blame(path):
            sources.append(Source(path))
    with blame(f"port {job.options.port}" if job.options.port else job.source):
        server = Server(Shelf(*sources), job.options.port)
    with server, suppress(KeyboardInterrupt):
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, signal.default_int_handler)  # Here Ctrl-C is the proper end.
        terminal.show([server.url])
        rest = f" and {len(paths) - 3:,} more" if paths[3:] else ""
        terminal.remark(f"showing {', '.join(map(str, paths[:3]))}{rest}; Ctrl-C stops")
        if not job.options.no_browser:  # In a thread, as some browsers do not return.
            threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
        server.serve_forever()
    return Result()
