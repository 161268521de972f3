"""Runs the real command in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

COMMAND = (sys.executable, "-m", "hdrcodec")
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, links, pipes or limits")


def run(*arguments, prelude="", **options):
    """The finished process. `prelude` is Python that runs in it first, to bring about a mishap."""
    program = f"{prelude}\nimport runpy\nrunpy.run_module('hdrcodec', run_name='__main__')"
    command = (sys.executable, "-c", program) if prelude else COMMAND
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"} | options
    return subprocess.run([*command, *map(str, arguments)], timeout=300, **options)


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
    """The exit status, output and errors of a command line, without the cost of a process."""
    from hdrcodec._cli import main

    capsys.readouterr()
    return main(line.split()), *capsys.readouterr()
