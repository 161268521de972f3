"""What reaches the screen."""

import os
import select
import subprocess
from pathlib import Path

import numpy as np
from cli.running import COMMAND, fails, posix_only, succeeds

import hdrcodec
from hdrcodec._cli.progress import _Stage

AWKWARD = "a\x1b[31m\n\x07\x9b\u202eb"
ESCAPED = r"a\x1b[31m\n\x07\x9b\u202eb"


def test_names_inside_a_file_are_escaped():
    part = hdrcodec.Part({AWKWARD: np.ones((4, 4), np.float16)}, name=AWKWARD, metadata={AWKWARD: b""})
    Path("names.jpg").write_bytes(hdrcodec.encode(hdrcodec.Picture([part])))
    text = succeeds("info", "names.jpg").stdout
    assert text.count(ESCAPED) >= 3
    assert (text + succeeds("info", "names.jpg", "--json").stdout).replace("\n", "").isprintable()


@posix_only
def test_file_names_are_escaped():
    assert fails("info", AWKWARD).startswith(f"{ESCAPED}: ")
    assert ESCAPED in fails("info", "coded.jpg", f"--{AWKWARD}", status=2)
    Path("scene.exr").rename(AWKWARD)
    assert succeeds("encode", AWKWARD).stdout.startswith(f"{ESCAPED} -> {ESCAPED}.jpg: ")


def test_a_name_that_the_terminal_cannot_encode():
    process = succeeds("encode", "scene.exr", "夕日.jpg", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert r"\u5915\u65e5.jpg" in process.stdout


def test_the_bar_shows_how_far_a_stage_is():
    stage = _Stage("encoding")
    stage.advance(3, 4)
    line = stage.line(60, unicode=False)
    assert line.startswith("encoding  75%|###")
    assert len(line) == 60


@posix_only
def test_long_work_shows_progress_on_a_terminal_and_clears_it():
    screen, terminal = os.openpty()
    command = [*COMMAND, "encode", "/dev/stdin", "out.jpg"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=terminal, stderr=terminal) as process:
        read_until(screen, b"\rreading ")  # The work lasts for as long as the source is held back.
        process.communicate(Path("scene.exr").read_bytes())
    assert process.returncode == 0
    assert b"  \r/dev/stdin -> out.jpg" in read_until(screen, b"bits/pixel")
    os.close(screen)
    os.close(terminal)


def read_until(screen, text):
    shown = b""
    while text not in shown:
        assert select.select([screen], [], [], 60)[0], shown
        assert len(shown) < 100_000
        shown += os.read(screen, 4096)
    return shown
