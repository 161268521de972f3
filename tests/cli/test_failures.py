"""Every mishap is one line, with no traceback and no partial output."""

import os
import signal
from pathlib import Path

import pytest
from cli.running import fails, posix_only, run

from hdrcodec._api import encoding

WRITERS = [("encode", "scene.exr", "out.jpg"), ("decode", "coded.jpg", "out.exr")]


@pytest.mark.parametrize("command", ["encode", "decode", "info", "verify"])
def test_unreadable_sources(command):
    Path("empty.dat").touch()
    Path("text.dat").write_text("not an image")
    Path("folder").mkdir()
    assert fails(command, "absent.dat") == "absent.dat: no such file or directory"
    for name in ("empty.dat", "text.dat", "folder"):
        assert fails(command, name).startswith(f"{name}: ")


def test_decoding_a_master_points_to_encode():
    assert "hdrcodec encode" in fails("decode", "scene.exr")


def test_a_bad_original_is_the_file_that_is_named():
    Path("cut.exr").write_bytes(Path("scene.exr").read_bytes()[:5000])
    assert fails("verify", "coded.jpg", "cut.exr").startswith("cut.exr: ")
    assert fails("verify", "coded.jpg", "absent.exr").startswith("absent.exr: ")


@posix_only
@pytest.mark.parametrize("arguments", WRITERS)
def test_a_full_disk_keeps_the_old_output(arguments):
    Path(arguments[2]).write_text("old")
    prelude = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))"
    assert fails(*arguments, "--force", prelude=prelude) == f"{arguments[2]}: file too large"


@posix_only
@pytest.mark.parametrize("arguments", WRITERS)
@pytest.mark.parametrize(("name", "cause"), [("SIGINT", "interrupted"), ("SIGTERM", "terminated")])
def test_a_signal_while_writing(arguments, name, cause):
    prelude = (
        f"import os, signal; signal.signal(signal.{name}, signal.SIG_DFL)\n"
        f"os.fsync = lambda _: signal.raise_signal(signal.{name})"
    )
    assert fails(*arguments, prelude=prelude, status=-signal.Signals[name]) == f"{arguments[1]}: {cause}"


def test_running_out_of_memory(monkeypatch):
    monkeypatch.setattr(encoding, "encode_original", lambda *_, **__: bytearray(1 << 62))
    assert fails("encode", "scene.exr") == "scene.exr: not enough memory"


def test_a_result_that_fails_verification_is_not_kept(monkeypatch):
    encode = encoding.encode_original

    def faulty(original, options, exact):
        original.picture.parts[0].channels["R"][0, 0] = -1
        return encode(original, options, exact=exact)

    monkeypatch.setattr(encoding, "encode_original", faulty)
    line = fails("encode", "scene.exr", "--verify")
    assert line.startswith("scene.jpg: not kept, as it does not restore scene.exr: channel R")


def test_a_bug_is_one_line_unless_a_traceback_is_asked_for():
    prelude = "import hdrcodec; hdrcodec.info = lambda _: 1 / 0"
    (line,) = run("info", "coded.jpg", prelude=prelude).stderr.splitlines()
    assert "coded.jpg: unexpected ZeroDivisionError" in line
    environment = os.environ | {"HDRCODEC_TRACEBACK": "1"}
    assert "Traceback" in run("info", "coded.jpg", prelude=prelude, env=environment).stderr


@posix_only
@pytest.mark.parametrize("arguments", [("info", "coded.jpg"), ("--help",)])
def test_a_broken_pipe(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        assert fails(*arguments, stdout=pipe) == "standard output: broken pipe"
