"""Runs the command: in this process, which is far quicker, unless a test needs one of its own."""

import contextlib
import logging
import os
import pickle
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import pytest

from hdrcodec._batch import local
from hdrcodec._cli import main

COMMAND = (sys.executable, "-m", "hdrcodec")
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, links, pipes or limits")


def run(*arguments, process=False, prelude="", cwd=".", encoding="utf-8", **options):
    """The finished command, as `subprocess.run` describes it.

    It gets a process of its own, and real workers, with `process`, a `prelude` or any further option of
    `subprocess.run`. `prelude` is Python that runs in that process first, to bring about a mishap.
    """
    arguments = list(map(str, arguments))
    if process or prelude or options:
        program = f"{prelude}\nimport runpy\nrunpy.run_module('hdrcodec', run_name='__main__')"
        command = (sys.executable, "-c", program) if prelude else COMMAND
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        return subprocess.run([*command, *arguments], timeout=300, cwd=cwd, encoding=encoding, **options)
    with _captured("stdout", 1) as output, _captured("stderr", 2) as errors, contextlib.chdir(cwd):
        status = _call(arguments)
    streams = [data.decode(encoding) if encoding else bytes(data) for data in (output, errors)]
    return subprocess.CompletedProcess(arguments, status, *streams)


def _call(arguments):
    """The exit status. Warnings are printed, as in a process, and what the command sets is put back."""
    with (
        warnings.catch_warnings(),
        mock.patch.dict(os.environ),
        mock.patch("hdrcodec._cli.atexit"),
        mock.patch.object(local, "_drain", _drain),
    ):
        warnings.showwarning = lambda *details: sys.stderr.write(warnings.formatwarning(*details[:4]))
        warnings.simplefilter("ignore", DeprecationWarning)
        try:
            return main(arguments)
        except SystemExit as end:
            return end.code
        finally:
            logging.disable(logging.NOTSET)


def _drain(pending, workers):
    """Does a folder's tasks here, with all that a worker would send or receive pickled."""
    for task in pending:
        work, settings, share = workers[0]._settings
        outcome = local.perform(*pickle.loads(pickle.dumps((work, task, settings, share))))
        yield task, pickle.loads(pickle.dumps(outcome))


@contextlib.contextmanager
def _captured(name, descriptor):
    """Collects a standard stream at its descriptor, so that what C libraries print is seen too."""
    data, saved, before = bytearray(), os.dup(descriptor), getattr(sys, name)
    with tempfile.TemporaryFile() as file:
        os.dup2(file.fileno(), descriptor)
        try:
            with open(descriptor, "w", encoding="utf-8", newline="", closefd=False) as stream:
                setattr(sys, name, stream)
                yield data
        finally:
            setattr(sys, name, before)
            os.dup2(saved, descriptor)
            os.close(saved)
        file.seek(0)
        data += file.read()


def succeeds(*arguments, **options):
    process = run(*arguments, **options)
    assert process.returncode == 0, process.stderr
    return process


def fails(*arguments, status=1, **options):
    """The one line that the command fails with. The current folder must be left as it was."""
    before = folder_contents()
    process = run(*arguments, **options)
    assert process.returncode == status, process.stderr
    assert not process.stdout
    (line,) = process.stderr.splitlines()
    assert line.startswith("hdrcodec: ")
    assert "unexpected" not in line
    assert folder_contents() == before
    return line.removeprefix("hdrcodec: ")


def folder_contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def in_process(capsys, line):
    """The exit status, output and errors of a command line."""
    capsys.readouterr()
    return _call(line.split()), *capsys.readouterr()
