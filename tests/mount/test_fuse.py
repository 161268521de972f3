"""Real mounts, made by the command and read through the kernel."""

import mmap
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import OpenEXR
import pytest
from cli.running import COMMAND, run
from mount.exr_kinds import KINDS, channels, exr, samples, tables_of, uncompressed, written
from mount.reading import coded, damaged, frame, make_show, refused, replace

import hdrcodec.vault
from hdrcodec import Part, Picture
from hdrcodec._reader.master import Master

pytestmark = pytest.mark.skipif(not Path("/dev/fuse").exists(), reason="there is no /dev/fuse")

# Logs the master's parts for each decode.
WATCHED = """
import os, runpy
from hdrcodec._reader.master import Master
decode = Master.decode
def logged(master, wanted, *rest):
    os.write(1, b"%d\\n" % next(part for part, windows in enumerate(wanted.windows) if windows))
    decode(master, wanted, *rest)
Master.decode = logged
runpy.run_module("hdrcodec", run_name="__main__")
"""


def is_mounted(folder):
    return f" {folder} " in Path("/proc/mounts").read_text()


def eventually(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def mounted(vault, *flags, command=COMMAND):
    """Gives the folder and the process. Afterwards that has its `log`, and its `output`."""
    folder = vault.with_name("mounted")
    arguments = "mount", vault.name, folder.name, *flags  # Relative, as users type them.
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, *arguments], cwd=vault.parent, **pipes) as process:
        try:
            assert "is mounted on" in process.stderr.readline()
            yield folder, process
        finally:
            process.terminate()
            try:
                process.output, process.log = process.communicate(timeout=30)
            finally:
                subprocess.run(["fusermount3", "-uzq", folder], capture_output=True)


@pytest.fixture(scope="module")
def kinds(tmp_path_factory):
    """A mount of each kind of file, and the folder of their originals."""
    vault, originals = tmp_path_factory.mktemp("kinds") / "vault", tmp_path_factory.mktemp("originals")
    vault.mkdir()
    for kind in KINDS:
        (originals / f"{kind}.exr").write_bytes(exr(kind))
        (vault / f"{kind}.exr.jpg").write_bytes(coded(exr(kind)))
    with mounted(vault) as (folder, process):
        yield folder, originals
    assert not process.log


def output_of(*command):
    try:
        return subprocess.run(command, check=True, capture_output=True).stdout
    except FileNotFoundError:
        pytest.skip(f"{command[0]} is absent")


def test_parallel_readers_and_maps_get_the_same_bytes(kinds):
    folder, originals = kinds

    def mapped(path):
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as view:
            return view[:]

    paths = sorted(folder.iterdir())
    expected = [uncompressed((originals / path.name).read_bytes()) for path in paths]
    with ThreadPoolExecutor(6) as pool:
        maps, reads = pool.map(mapped, paths), pool.map(Path.read_bytes, paths)
        assert list(maps) == list(reads) == expected and len(paths) == len(KINDS)


def test_other_programs_read_them_as_the_originals(kinds):
    def described(path):
        lines = output_of("exrinfo", "-v", path).splitlines()[1:]
        return [line for line in lines if b"compression" not in line and b"chunkCount" not in line]

    def pixels(path):
        return output_of("ffmpeg", "-v", "error", "-i", path, "-f", "rawvideo", "-")

    comparisons = []
    for kind in KINDS:
        ours, theirs = (folder / f"{kind}.exr" for folder in kinds)
        assert described(ours) == described(theirs) != []
        assert OpenEXR.File(str(ours), header_only=True).header()["compression"] == OpenEXR.NO_COMPRESSION
        assert samples(ours.read_bytes()) == samples(theirs.read_bytes())
        if kind in ("scanline", "tiled"):
            assert pixels(ours) == pixels(theirs) != b""
        if kind not in ("chroma", "uneven", "rip"):  # oiiotool refuses the originals of these.
            comparisons += [ours, theirs, "--diff"]
    output_of("oiiotool", "-a", "--fail", "0", *comparisons)


def test_it_is_read_only_and_private(kinds):
    folder, _ = kinds
    for change in (folder / "new").touch, (folder / "tiled.exr").unlink:
        with refused("EROFS"):
            change()
    (line,) = (line for line in Path("/proc/mounts").read_text().splitlines() if f" {folder} " in line)
    options = set(line.split()[3].split(","))
    assert options >= {"ro", "nosuid", "nodev"} and "allow_other" not in options


def test_rsync_finds_an_exact_vault_the_same_as_its_source(tmp_path):
    hdrcodec.vault.archive(make_show(tmp_path / "show"), tmp_path / "vault")
    with mounted(tmp_path / "vault", "--exact") as (folder, process):
        assert output_of("rsync", "-naHc", "--delete", "-i", f"{folder}/", tmp_path / "show") == b""
        (tmp_path / "show" / "notes.txt").write_text("NOTES")
        assert b"notes.txt" in output_of("rsync", "-naHc", "-i", f"{folder}/", tmp_path / "show")
    assert not process.log


def test_the_kernel_reading_ahead_decodes_no_other_part(vault):
    original = written(Picture([Part(channels(150, 90, n), f"layer{n}") for n in range(21)], "exr"))
    (vault / "a.exr.jpg").write_bytes(coded(original))
    expected = uncompressed(original)
    start, stop = (table[0] for table in tables_of(expected)[7:9])
    with mounted(vault, command=[sys.executable, "-c", WATCHED]) as (folder, process):
        assert len(OpenEXR.File(str(folder / "a.exr"), header_only=True).parts) == 21
        with (folder / "a.exr").open("rb", buffering=0) as file:
            file.seek(start)
            for offset in range(start, stop - 262_144, 1000):
                assert file.read(1000) == expected[offset : offset + 1000]
    assert set(process.output.split()) == {"7"}


def test_damage_replacement_and_exact(vault):
    data, expected = coded(frame(height=600)), uncompressed(frame(height=600))
    (vault / "bad.exr.jpg").write_bytes(damaged(data, Master(data).sizes.tile_count - 1))
    (vault / "a.exr.jpg").write_bytes(data)
    with mounted(vault) as (folder, process):
        with (folder / "bad.exr").open("rb", buffering=0) as file:
            found = bytearray()
            with refused("EIO"):
                while block := file.read(4096):
                    found += block
        assert expected.startswith(found) and len(found) > tables_of(expected)[0][500]

        with (folder / "a.exr").open("rb", buffering=0) as file:
            start = file.read(100)
            replace(vault / "a.exr.jpg", coded(frame(1, 700)))
            assert (folder / "a.exr").read_bytes() == expected == start + file.read()

        def is_new():
            found = (folder / "a.exr").read_bytes()
            assert found in (expected, uncompressed(frame(1, 700)))
            return found != expected

        eventually(is_new)  # The kernel reports a close a little later.
    (line,) = process.log.splitlines()
    assert "bad.exr.jpg" in line and "damaged" in line

    (vault / "kept.exr.jpg").write_bytes(coded(frame(), exact=True))
    with mounted(vault, "--exact", "--cache", "100M") as (folder, process):
        assert (folder / "kept.exr").read_bytes() == frame()
        with refused("ENODATA"):
            (folder / "a.exr").read_bytes()
    assert "a.exr.jpg: it was encoded without --exact" in process.log


@pytest.mark.parametrize("end", ["SIGINT", "SIGTERM", "SIGHUP", "fusermount3"])
def test_no_ending_leaves_a_mount(end, vault):
    (vault / "a.txt").write_text("text")
    with mounted(vault) as (folder, process):
        assert is_mounted(folder)
        if end == "fusermount3":
            subprocess.run([end, "-u", folder], check=True)
            process.wait(30)
        else:
            with suppress(OSError), (folder / "a.txt").open():  # It is in use, and closing it will fail.
                process.send_signal(getattr(signal, end))
                process.wait(30)
        assert (process.poll(), is_mounted(folder), folder.exists()) == (0, False, False)
    assert not process.log


def test_a_killed_mount_is_named(vault):
    with mounted(vault) as (folder, process):
        process.kill()
        process.wait()
        assert run("mount", vault, folder).stderr.endswith("fusermount3 -u unmounts it\n")
