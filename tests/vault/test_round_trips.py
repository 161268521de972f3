"""Everything comes back, and the vault is an ordinary folder."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import unicodedata
from pathlib import Path

import numpy as np
import OpenEXR
import pytest
from cli.running import fails, run, succeeds
from PIL import Image
from vault.shows import (
    JOURNAL,
    MANIFEST,
    assert_returns,
    contents,
    failures,
    state,
    walk,
    write_awkward_names,
    write_odd,
    write_small,
)

import hdrcodec
from hdrcodec import vault

IMAGES = Path(__file__).resolve().parents[3] / "shared" / "images"
needs_rsync = pytest.mark.skipif(not shutil.which("rsync"), reason="rsync is absent")


def rsync_differences(source, target):
    command = ["rsync", "-naHXc", "--delete", "-i", f"{source}/", f"{target}/"]
    return subprocess.run(command, capture_output=True, check=True).stdout


def test_every_oddity_returns_from_a_vault_that_any_disk_can_hold():
    write_odd("show")
    before = state("show")
    succeeds("archive", "show", "vault")
    assert state("show") == before
    paths = [str(path) for path in walk("vault")]
    assert len({unicodedata.normalize("NFC", path).casefold() for path in paths}) == len(paths)
    assert not [path for path in paths if re.search(r'[\0-\x1f\\:*?"<>|\udc80-\udcff]|[. ]$|/NUL', path)]
    assert not [path for path in walk("vault") if path.is_symlink()]
    subprocess.run(["sha256sum", "--check", "--strict", "--quiet", "SHA256SUMS"], cwd="vault", check=True)
    shutil.copytree("vault", "copy", copy_function=shutil.copyfile)  # It loses the files' modes and dates.
    assert_returns("show", "copy")
    assert vault.archive("show", "copy").written == vault.restore("copy", "copy.back").written == 0
    assert state("copy.back") == before


@needs_rsync
def test_rsync_finds_no_difference_after_real_workers():
    write_odd("show")
    if IMAGES.is_dir():
        shutil.copytree(IMAGES, "show/images")
    for line in ("archive", "show", "vault"), ("restore", "vault", "back"):
        succeeds(*line, process=True)
    assert rsync_differences("show", "back") == b""
    Path("back/dir/held.exr").unlink()
    assert rsync_differences("show", "back")


@pytest.mark.parametrize("lost", [[MANIFEST], [MANIFEST, "SHA256SUMS"]], ids=str)
def test_without_a_manifest_every_file_returns_under_its_name(lost):
    write_awkward_names("show")
    Path("show/-").chmod(0o750)
    vault.archive("show", "vault")
    for name in lost:
        Path("vault", name).unlink()
    process = run("restore", "vault", "back")
    assert process.returncode == 1
    assert "is missing, so this restores what the files hold" in process.stderr
    assert contents("back") == contents("show")
    assert state("back")["-"] == state("show")["-"]

    assert vault.archive("show", "vault", overwrite=len(lost) == 2).written == 0
    assert_returns("show")


def test_the_vault_has_the_shape_of_its_source_and_a_summary():
    write_small("show")
    Path("show/cut.exr").write_bytes(Path("show/shot/beauty.1001.exr").read_bytes()[:-9])
    process = succeeds("archive", "show", "vault")
    frames = {f"shot/beauty.{number}.exr.jpg" for number in (1001, 1002, 1003)}
    plain = {"cut.edl", "cut.exr", "shot/notes.txt"}
    assert contents("vault").keys() == {".", "empty", "shot", MANIFEST, "SHA256SUMS", *frames, *plain}
    assert all(contents("vault")[name] == contents("show")[name] for name in plain)
    original = Path("show/shot/beauty.1002.exr").read_bytes()
    assert hdrcodec.restore("vault/shot/beauty.1002.exr.jpg") == original
    assert process.stderr.startswith("hdrcodec: note: show/cut.exr is stored as it is, not coded: ")
    first, *others = process.stdout.splitlines()
    assert re.match(r"show -> vault: 6 files, 2 folders, 1 link, .* kB -> .* kB \(.*%\), 6 written, ", first)
    assert others[-2:] == ["  2 uncoded: not a picture that is coded", "  1 uncoded: unreadable as a picture"]
    facts = json.loads(succeeds("verify", "vault", "--json").stdout)
    assert facts["source_bytes"] == sum(path.stat().st_size for path in walk("show") if path.is_file())
    assert facts["stored_bytes"] == sum(Path("vault", name).stat().st_size for name in frames | plain)
    assert succeeds("archive", "show", "vault", "-q").stdout == ""


def write_frame(number, width, gain):
    window = (np.array([2, 2], np.int32), np.array([width + 1, 129], np.int32))
    display = (np.array([0, 0], np.int32), np.array([63, 47], np.int32))
    image = gain * np.random.default_rng(number).normal(1, 0.01, (128, width, 3))
    header = {"dataWindow": window, "displayWindow": display, "compression": OpenEXR.NO_COMPRESSION}
    OpenEXR.File(header, {"RGB": image.astype(np.float16)}).write(f"show/fx.{number}.exr")


def test_a_sequence_has_one_size_and_one_exposure_even_across_runs():
    Path("show").mkdir()
    write_frame(1, 140, 30)
    write_frame(2, 180, 3)
    vault.archive("show", "vault")
    write_frame(3, 150, 3000)
    vault.archive("show", "vault")
    jpegs = sorted(Path("vault").glob("*.jpg"))
    for path in jpegs:
        with Image.open(path) as preview:
            assert preview.size == (64, 48)
    (exposure,) = {hdrcodec.info(path)["options"]["exposure"] for path in jpegs}
    assert len(jpegs) == 3 and float(exposure) < -2
    frames = [
        each for each in map(json.loads, Path("vault", MANIFEST).read_bytes().splitlines()) if "size" in each
    ]
    # The originals are uncompressed too, but lack the room that the specification gives each part.
    assert [each["uncompressed_size"] - each["size"] for each in frames] == [262_144] * 3


def test_a_picture_over_the_limit_is_copied(show):
    report = vault.archive("show", "limited", max_bytes=100)
    assert report.uncoded["unreadable as a picture"] == len(report.notes) == 3
    assert_returns("show", "limited")


def test_what_cannot_be_kept_is_named_and_the_vault_says_so(monkeypatch):
    write_small("show")
    os.mkfifo("show/pipe.exr")
    with socket.socket(socket.AF_UNIX) as server:
        server.bind("show/socket")
    real_open = Path.open

    def refusing(path, *arguments, **options):
        if path.name in ("cut.edl", "beauty.1002.exr"):
            raise PermissionError(13, "Permission denied")
        return real_open(path, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", refusing)
        assert failures(vault.archive, "show", "vault") == [
            "show/cut.edl: permission denied",
            "show/pipe.exr: is a named pipe, which cannot be archived",
            "show/shot/beauty.1002.exr: permission denied",
            "show/socket: is a socket, which cannot be archived",
        ]
    assert not Path("vault", JOURNAL).exists()
    assert len(failures(vault.verify, "vault")) == len(failures(vault.restore, "vault", "back")) == 4
    assert Path("back/shot/beauty.1003.exr").exists()
    for name in "pipe.exr", "socket":
        Path("show", name).unlink()
    assert vault.archive("show", "vault").written == 2
    assert_returns("show")


def test_a_file_that_changes_while_it_is_stored_fails():
    write_small("show")

    def meddle(stage, done, total):
        if stage.startswith("copy") and not done:
            Path("show/cut.edl").write_text("recut")

    (line,) = failures(vault.archive, "show", "vault", progress=meddle)
    assert line.startswith("show/cut.edl: changed during the run")
    assert not Path("vault/cut.edl").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("archive show show/inside", "must lie apart"),
        ("archive vault/shot vault", "must lie apart"),
        ("archive show/cut.edl new", "is not a folder"),
        ("archive absent new", "no such file"),
        ("archive vault show", "is not empty, and not a vault"),
        ("restore vault vault/back", "lies inside"),
        ("restore absent back", "no such file"),
        ("restore vault back shot/absent", "holds no 'shot/absent'"),
        ("restore vault back ../show", "holds no"),
        ("verify vault .", "would delete the copies too"),
        ("verify vault absent", "no such file"),
    ],
)
def test_mistakes_get_one_line_and_change_nothing(show, line, cause):
    assert cause in fails(*line.split())


@pytest.mark.parametrize(
    "line",
    [
        "encode show/shot/beauty.1001.exr vault/shot/beauty.1002.exr.jpg --force",
        "encode show/shot/beauty.1001.exr link/new.jpg",
        "encode show/shot/beauty.1001.exr show/shot/beauty.1002.exr vault/new/",
        "encode show vault --exact --force",
        "encode show vault/new",
        "decode vault",
        "decode vault/shot/beauty.1002.exr.jpg",
        "preview vault/shot",
        "tonemap show/shot vault/shot",
        "archive show vault/shot/new",
        "restore copy vault --force",
    ],
)
def test_no_other_command_writes_to_a_vault(show, line):
    Path("link").symlink_to("vault/shot")
    shutil.copytree("vault", "copy")
    assert "would alter the vault" in fails(*line.split())
    vault.verify("vault", "show")


@pytest.mark.parametrize("line", ["archive vault show --force", "archive other show --force --prune"])
def test_swapped_or_mistyped_names_do_not_empty_a_folder(show, line):
    Path("other").mkdir()
    assert "is not empty, and not a vault" in fails(*line.split())
    vault.verify("vault", "show")


def test_an_empty_source_prunes_nothing(show):
    Path("unmounted").mkdir()
    assert "would delete all" in fails("archive", "unmounted", "vault", "--prune")
    vault.verify("vault", "show")


@pytest.mark.parametrize("line", ["verify vault/shot", "verify .", "decode vault out"])
def test_a_vault_that_is_taken_as_a_plain_folder_gets_a_note(show, line):
    assert "vault is a vault, and" in run(*line.split(), "--threads", "1").stderr


def test_the_library_raises_its_own_errors_and_the_systems(show):
    with pytest.raises(FileNotFoundError):
        vault.archive("absent", "new")
    for options in {"effort": 9}, {"threads": -1}, {"overwrite": "no"}, {"prune": "no"}:
        with pytest.raises(hdrcodec.OptionError):
            vault.archive("show", "new", **options)
    with pytest.raises(hdrcodec.HdrCodecError, match="not a vault"):
        vault.verify("show")
    assert not Path("new").exists()


def test_a_script_needs_no_main_guard_and_prints_nothing():
    write_small("show")
    Path("script.py").write_text("import hdrcodec\nprint(hdrcodec.vault.archive('show', 'vault').files)")
    process = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert (process.stdout, process.stderr) == ("5\n", "")


def test_on_a_cluster():
    distributed = pytest.importorskip("distributed")
    write_small("show")
    Path("show/bad.exr").write_text("junk")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0, "protocol": "tcp://"}
    with distributed.LocalCluster(n_workers=1, processes=False, silence_logs=50, **settings) as cluster:
        for line in ("archive", "show", "vault"), ("verify", "vault", "show"), ("restore", "vault", "back"):
            succeeds(*line, "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks >= 3 * 6
    assert state("back") == state("show")
    assert len(list(Path("vault/shot").glob("*.jpg"))) == 3
    assert os.fsencode(Path.cwd()) not in Path("vault", MANIFEST).read_bytes()
