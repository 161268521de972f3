"""Other programs, other runs and signals, while a command works."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from cli.running import COMMAND, in_process, posix_only
from cli.trees import names_in, write_master

import hdrcodec
from hdrcodec._api import encoding, files
from hdrcodec._batch import local
from hdrcodec._batch.running import locked
from hdrcodec._files import verifying


def then(monkeypatch, module, name, action):
    """Do `action` each time that a function has returned."""
    function = getattr(module, name)

    def followed(*arguments, **keywords):
        result = function(*arguments, **keywords)
        action()
        return result

    monkeypatch.setattr(module, name, followed)


def cut():
    os.truncate("scene.exr", 100)


def rewritten_with_its_size_and_date():
    status = Path("scene.exr").stat()
    with Path("scene.exr").open("r+b") as file:
        file.seek(-8, os.SEEK_END)
        file.write(bytes(8))
    os.utime("scene.exr", ns=(status.st_atime_ns, status.st_mtime_ns))


def replaced():
    write_master("scene.exr")


@posix_only
@pytest.mark.parametrize("change", [cut, rewritten_with_its_size_and_date, replaced])
@pytest.mark.parametrize("step", [(files, "_read"), (encoding, "encode_original")], ids=["read", "coded"])
class TestASourceThatChanges:
    def test_fails_the_command(self, change, step, monkeypatch, capsys):
        then(monkeypatch, *step, change)
        status, _, errors = in_process(capsys, "encode scene.exr")
        assert (status, names_in(".")) == (1, ["coded.jpg", "scene.exr"])
        assert errors.startswith("hdrcodec: scene.exr: the file changed while")

    def test_fails_the_library(self, change, step, monkeypatch):
        then(monkeypatch, *step, change)
        with pytest.raises(hdrcodec.DamagedError, match="changed while"):
            hdrcodec.encode_file("scene.exr")


def test_an_open_file_is_watched_too(monkeypatch):
    then(monkeypatch, files, "_read", cut)
    with Path("scene.exr").open("rb") as file, pytest.raises(hdrcodec.DamagedError, match="changed while"):
        hdrcodec.encode_file(file)


def test_strict_verification_of_one_file_looks_again(monkeypatch, capsys):
    then(monkeypatch, verifying, "compare", replaced)
    status, _, errors = in_process(capsys, "verify coded.jpg scene.exr --strict")
    assert (status, "scene.exr: the file changed" in errors) == (1, True)


@pytest.mark.parametrize(
    ("line", "name", "cause"),
    [
        ("encode s new", "s/deep/b.exr", "arrived"),
        ("encode s new", "s/a.exr", "changed"),
        ("verify v s", "s/b.exr", "arrived"),
        ("verify v s", "s/a.exr", "changed"),
        ("verify v s", "v/a.exr.jpg", "was removed"),
    ],
)
def test_a_strict_run_looks_again(line, name, cause, monkeypatch, capsys):
    for folder, source, copy in (("s", "scene.exr", "a.exr"), ("v", "coded.jpg", "a.exr.jpg")):
        Path(folder).mkdir()
        shutil.copy(source, Path(folder, copy))
    change = Path(name).unlink if cause == "was removed" else lambda: write_master(name)
    then(monkeypatch, local, "perform", change)
    status, output, errors = in_process(capsys, f"{line} --strict --json")
    assert (status, f"{Path(name)}: {cause} during the run" in errors) == (1, True)
    facts = json.loads(output)
    assert (facts["done"], facts["failed"]) == (cause == "arrived", 1)


def test_a_second_run_waits_until_the_first_is_killed():
    write_master("s/a.exr")
    Path("out").mkdir()
    script = f"""if True:
        from pathlib import Path
        from {locked.__module__} import locked
        with locked(Path("out"), print):
            print(flush=True)
            input()"""
    with subprocess.Popen(
        [sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as first:
        first.stdout.readline()
        second = subprocess.Popen([*COMMAND, "encode", "s", "out", "-q"], stderr=subprocess.PIPE, text=True)
        assert "another run is writing to out" in second.stderr.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            second.wait(1)
        assert not names_in("out")
        first.kill()
    second.communicate(timeout=60)
    assert (second.returncode, names_in("out")) == (0, ["a.exr.jpg"])


@posix_only
def test_a_worker_that_gets_two_signals_at_once_leaves_silently():
    """A hangup reaches the whole group, and the parent then stops its workers too."""
    script = """if True:
        import signal, threading
        from hdrcodec._batch import local
        both = {signal.SIGHUP, signal.SIGTERM}
        class Connection:
            def recv(self):
                for number in both:
                    signal.pthread_kill(threading.get_ident(), number)
                try:
                    signal.pthread_sigmask(signal.SIG_UNBLOCK, both)
                finally:
                    signal.raise_signal(signal.SIGHUP)
                    print("tidied up")
            send = None
        signal.signal(signal.SIGHUP, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_BLOCK, both)
        local._serve(Connection(), None, None, None)"""
    process = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    assert (process.returncode, process.stdout, process.stderr) == (128 + signal.SIGHUP, "tidied up\n", "")
