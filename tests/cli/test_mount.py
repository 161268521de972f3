"""What `hdrcodec mount` says when it cannot mount. tests/mount has the rest."""

import sys
from pathlib import Path

import pytest
from cli.running import fails, succeeds

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the messages are those for Linux")


@pytest.fixture(autouse=True)
def vault(folder):
    Path("vault").mkdir()


def test_the_help_says_that_the_bytes_differ():
    assert "bytes, sizes and checksums differ" in succeeds("mount", "--help").stdout


@pytest.mark.parametrize(
    ("arguments", "line"),
    [
        ("nothing new", "nothing: no such file or directory"),
        ("coded.jpg new", "coded.jpg: not a directory"),
        ("vault coded.jpg", "coded.jpg: not a directory"),
        ("vault vault", "vault: is inside the vault"),
        ("vault vault/new", "vault/new: is inside the vault"),
        ("vault .", ".: is not empty"),
    ],
)
def test_unsuitable_folders(arguments, line):
    assert fails("mount", *arguments.split()).startswith(line)


def test_a_missing_binding(monkeypatch):
    monkeypatch.setitem(sys.modules, "mfusepy", None)
    assert fails("mount", "vault", "new").endswith("pip install 'hdrcodec[mount]'")


def test_a_missing_library(monkeypatch):
    monkeypatch.delitem(sys.modules, "mfusepy", raising=False)
    monkeypatch.setattr("ctypes.util.find_library", lambda _: None)
    assert fails("mount", "vault", "new").endswith("apt install fuse3")


def test_a_missing_program_or_device(monkeypatch):
    monkeypatch.setitem(sys.modules, "mfusepy", object())
    monkeypatch.setattr("shutil.which", lambda _: None)
    assert fails("mount", "vault", "new").endswith("apt install fuse3")
    monkeypatch.setattr("shutil.which", lambda name: name)
    monkeypatch.setattr("hdrcodec._mount.fuse._DEVICE", Path("absent"))
    assert "modprobe fuse" in fails("mount", "vault", "new")
