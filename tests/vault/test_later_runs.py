"""Archiving again: after a change to the source, damage to the vault, a kill or a full disk."""

import errno
import itertools
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from cli.running import run, succeeds
from cli.trees import write_master
from vault.shows import JOURNAL, MANIFEST, assert_returns, contents, failures, flip, state, write_small

from hdrcodec import vault
from hdrcodec.vault import _work

FRAME = "shot/beauty.1002.exr"


def test_a_repeat_reads_no_file_and_adds_only_what_is_new(show, monkeypatch):
    before = contents("vault")
    with monkeypatch.context() as patch:
        patch.setattr(_work, "hash_of", None)
        assert vault.archive("show", "vault").written == 0
    assert contents("vault") == before
    write_master("show/shot/Beauty.1001.exr")
    Path(f"show/{FRAME}.jpg").write_text("takes a name that is in use")
    os.link("show/cut.edl", "show/a.edl")
    Path("show/shot/notes.txt").chmod(0o600)
    os.utime(f"show/{FRAME}", ns=(1, 1))
    assert vault.archive("show", "vault").written == 2
    assert_returns("show")


def change_bytes():
    flip("show/cut.edl")
    write_master(f"show/{FRAME}", 7)
    return 2


def change_kinds():
    Path("show/latest").unlink()
    Path("show/latest").symlink_to("empty")
    Path("show/cut.edl").unlink()
    write_master("show/cut.edl/inside.exr")
    Path(f"show/{FRAME}").write_text("no longer a picture")
    return 3


@pytest.mark.parametrize("change", [change_bytes, change_kinds])
def test_what_has_changed_is_replaced_only_on_request(show, change):
    before = contents("show")
    count = change()
    lines = failures(vault.archive, "show", "vault", prune=True)
    assert len(lines) == count and all("--force (overwrite=True)" in line for line in lines)
    vault.verify("vault")
    vault.restore("vault", "back")
    assert contents("back") == before
    assert succeeds("archive", "show", "vault", "--force").stderr.count("replaces the earlier") == count
    assert_returns("show")


def test_what_is_gone_is_dropped_only_on_request(show):
    before = contents("show")
    shutil.rmtree("show/shot")
    report = vault.archive("show", "vault", overwrite=True)
    assert len(report.notes) == 5 and all("is kept in the vault" in line for line in report.notes)
    Path("show/shot").write_text("a file in the folder's place")
    assert "no longer a folder" in failures(vault.archive, "show", "vault", overwrite=True)[0]
    vault.restore("vault", "back")
    assert contents("back") == before
    assert succeeds("archive", "show", "vault", "--prune", "--force").stderr.count("is dropped") == 4
    assert_returns("show")


def test_a_folder_that_cannot_be_listed_is_not_taken_for_gone(show, monkeypatch):
    listdir = os.listdir

    def refusing(path):
        if str(path).endswith("show/shot"):
            raise PermissionError(13, "Permission denied")
        return listdir(path)

    with monkeypatch.context() as patch:
        patch.setattr(os, "listdir", refusing)
        lines = failures(vault.archive, "show", "vault", prune=True, overwrite=True)
    assert lines == ["show/shot: permission denied"]
    assert_returns("show")


@pytest.mark.parametrize("change", ["split", "rewrite", "remove"])
def test_the_other_name_of_a_hard_link_survives(change):
    write_master("show/a/first.exr")
    os.link("show/a/first.exr", "show/second.exr")
    vault.archive("show", "vault")
    shutil.rmtree("show/a")
    if change != "remove":
        write_master("show/a/first.exr", seed=int(change == "rewrite"))
    vault.archive("show", "vault", overwrite=change == "rewrite", prune=change == "remove")
    assert_returns("show")


def test_missing_and_altered_stored_files_are_stored_again(show):
    shutil.copy("vault/shot/beauty.1001.exr.jpg", f"vault/{FRAME}.jpg")
    Path("vault/cut.edl").write_text("THE CUT")
    Path("vault/shot/notes.txt").unlink()
    Path("vault/empty").rmdir()
    assert vault.archive("show", "vault").written == 3
    assert_returns("show")
    for top in "show", "vault":
        Path(top, "cut.edl").unlink()
    assert failures(vault.archive, "show", "vault")[0].startswith("vault/cut.edl: is missing")


def test_a_rebuilt_manifest_keeps_files_whose_source_is_gone(show):
    before = contents("show")
    Path(f"show/{FRAME}").unlink()
    Path("vault", MANIFEST).write_text("junk")
    assert "is rebuilt" in vault.archive("show", "vault").notes[0]
    vault.restore("vault", "back")
    assert contents("back") == before


class Killed(BaseException):
    pass


def interrupt(patch, step, error):
    """From this step on, nothing reaches the disk any more. Not even the tidying up does."""
    steps = itertools.count()

    def guarded(function):
        def call(*arguments, **options):
            if next(steps) >= step:
                raise error
            return function(*arguments, **options)

        return call

    for name in "fsync", "replace", "mkdir", "utime", *("unlink", "rmdir") * isinstance(error, Killed):
        patch.setattr(os, name, guarded((lambda _: None) if name == "fsync" else getattr(os, name)))


@pytest.mark.parametrize("error", [Killed(), OSError(errno.ENOSPC, "No space left on device")], ids=repr)
@pytest.mark.parametrize("is_update", [False, True])
def test_an_interruption_at_any_step_shows_and_a_second_run_finishes(monkeypatch, error, is_update):
    write_master("show/d/a.exr", side=8)
    for name in "d/a.exr.jpg", "gone", "changed.exr":
        Path("show", name).write_text(name)
    Path("start").mkdir()
    if is_update:
        vault.archive("show", "start")
        Path("show/gone").rename("show/d/A.exr.jpg")
        write_master("show/changed.exr", side=8)
    options = {"overwrite": is_update, "prune": is_update, "threads": 1}
    for step in itertools.count():
        shutil.copytree("start", name := f"vault{step}")
        try:
            with monkeypatch.context() as patch:
                interrupt(patch, step, error)
                vault.archive("show", name, **options)
            break
        except (Killed, OSError, vault.VaultError):
            pass
        if Path(name, JOURNAL).exists():
            assert any("is unfinished" in line for line in failures(vault.verify, name))
            vault.archive("show", name, **options)
        assert_returns("show", name)
        assert not list(Path(name).rglob("*.tmp"))
    assert step > 8
    assert_returns("show", name)


def test_a_real_kill_keeps_what_was_finished():
    write_small("show")
    prelude = (
        "import os\nfrom hdrcodec.vault import _archiving\n"
        "_archiving.copy_task = None\n"
        "do = _archiving._Writer._do\n"
        "_archiving._Writer._do = lambda *given: do(*given) if given[1] else os.kill(os.getpid(), 9)"
    )
    assert run("archive", "show", "vault", "--threads", 1, prelude=prelude).returncode == -signal.SIGKILL
    with Path("vault", JOURNAL).open("ab") as journal:
        journal.write(b'{"kind":"fi')
    assert "is unfinished" in run("verify", "vault").stderr
    assert "is unfinished" in failures(vault.restore, "vault", "partial")[0]
    assert state("partial")[FRAME] == state("show")[FRAME]
    assert vault.archive("show", "vault").written == 2
    assert_returns("show")


def test_a_real_full_disk():
    write_small("show")
    Path("show/big").write_bytes(bytes(300_000))
    Path("disk").mkdir()
    if subprocess.run("mount -t tmpfs -o size=200k tmpfs disk", shell=True, capture_output=True).returncode:
        pytest.skip("no tmpfs can be mounted")
    try:
        process = run("archive", "show", "disk/vault")
        assert process.returncode == 1
        assert process.stderr == (
            "hdrcodec: disk/vault: no space left on device; make room and archive again to finish it\n"
        )
        assert run("verify", "disk/vault").returncode == 1
        subprocess.run(["mount", "-o", "remount,size=2m", "disk"], check=True)
        assert vault.archive("show", "disk/vault").written == 3
        assert_returns("show", "disk/vault")
    finally:
        subprocess.run(["umount", "disk"], check=True)
