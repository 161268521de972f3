import errno
import os
import stat
import sys
from types import SimpleNamespace

import pytest

from hdrcodec._system import atomic as _atomic
from hdrcodec._system.atomic import atomic_output

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes, links and pipes")


def save(path, *, overwrite):
    with atomic_output(path, overwrite=overwrite) as file:
        file.write(b"new")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def fail_with(code):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    return fail


def test_an_existing_file_is_replaced_only_on_request(tmp_path):
    (tmp_path / "a").write_bytes(b"old")
    with pytest.raises(FileExistsError, match="--force"):
        save(tmp_path / "a", overwrite=False)
    assert contents(tmp_path) == {"a": b"old"}
    save(tmp_path / "a", overwrite=True)
    assert contents(tmp_path) == {"a": b"new"}


@pytest.mark.parametrize("has_links", [True, False])
def test_a_file_that_appears_meanwhile_is_kept(tmp_path, monkeypatch, has_links):
    if not has_links:
        monkeypatch.setattr(os, "link", fail_with(errno.EPERM))
    with pytest.raises(FileExistsError), atomic_output(tmp_path / "a", overwrite=False):
        (tmp_path / "a").write_bytes(b"other")
    save(tmp_path / "b", overwrite=False)
    assert contents(tmp_path) == {"a": b"other", "b": b"new"}


def test_ctrl_c_leaves_the_old_file(tmp_path):
    (tmp_path / "a").write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt), atomic_output(tmp_path / "a", overwrite=True) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {"a": b"old"}


def test_a_full_disk_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(_atomic, "_sync", fail_with(errno.ENOSPC))
    with pytest.raises(OSError) as caught:
        save(tmp_path / "a", overwrite=False)
    assert (caught.value.errno, caught.value.filename) == (errno.ENOSPC, str(tmp_path / "a"))
    assert contents(tmp_path) == {}


def test_a_missing_folder_is_reported_under_the_final_name(tmp_path):
    with pytest.raises(FileNotFoundError) as caught:
        save(tmp_path / "missing" / "a", overwrite=False)
    assert caught.value.filename == str(tmp_path / "missing" / "a")


@posix_only
def test_permissions_and_links(tmp_path):
    (tmp_path / "plain").touch()
    save(tmp_path / "new", overwrite=False)
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "plain").stat().st_mode
    (tmp_path / "plain").chmod(0o600)
    (tmp_path / "link").symlink_to("plain")
    save(tmp_path / "link", overwrite=True)
    assert (tmp_path / "plain").read_bytes() == b"new"
    assert stat.S_IMODE((tmp_path / "plain").stat().st_mode) == 0o600


@posix_only
def test_a_pipe_is_written_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with os.fdopen(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        save(tmp_path / "pipe", overwrite=True)
        assert reader.read() == b"new"


@pytest.fixture
def macos(monkeypatch):
    """Records each flush. The full one fails with `error`, if that is set."""
    system = SimpleNamespace(flushes=[], error=None)

    def record(kind, descriptor):
        system.flushes.append((kind, "folder" if stat.S_ISDIR(os.fstat(descriptor).st_mode) else "file"))

    def control(descriptor, command):
        assert command == 51
        if system.error:
            fail_with(system.error)()
        record("full", descriptor)

    monkeypatch.setattr(_atomic, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(sys.modules, "fcntl", SimpleNamespace(fcntl=control, F_FULLFSYNC=51))
    monkeypatch.setattr(os, "fsync", lambda descriptor: record("plain", descriptor))
    return system


@posix_only
@pytest.mark.parametrize(
    ("error", "kind"), [(None, "full"), (errno.ENOTSUP, "plain"), (errno.ENOTTY, "plain")]
)
def test_macos_flushes_the_drive_where_the_file_system_can(tmp_path, macos, error, kind):
    macos.error = error
    save(tmp_path / "a", overwrite=False)
    assert macos.flushes == [(kind, "file"), (kind, "folder")]
    assert contents(tmp_path) == {"a": b"new"}


@pytest.mark.parametrize("error", [errno.EIO, errno.ENOSPC])
def test_a_failed_flush_on_macos_is_not_taken_for_a_refusal(tmp_path, macos, error):
    macos.error = error
    with pytest.raises(OSError, match=os.strerror(error)):
        save(tmp_path / "a", overwrite=False)
    assert contents(tmp_path) == {}
