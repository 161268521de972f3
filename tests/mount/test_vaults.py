"""A vault: what its manifest shows, who may see it, and stored files that are not as listed."""

import io
import os
import shutil
import stat
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from mount.exr_kinds import exr, uncompressed
from mount.reading import Files, frame, make_show, refused

import hdrcodec.vault
from hdrcodec._files.vaults import JOURNAL, MANIFEST
from hdrcodec._formats.exr.header import Source, read_headers
from hdrcodec._formats.exr.layout import Layout
from hdrcodec.vault._manifest import read_manifest


@pytest.fixture(scope="module")
def archived(tmp_path_factory):
    top = tmp_path_factory.mktemp("archived")
    hdrcodec.vault.archive(make_show(top / "show"), top / "vault")
    return top


@pytest.fixture
def vault(archived, tmp_path):
    return shutil.copytree(archived / "vault", tmp_path / "vault")


def paths_of(files, folder=""):
    for path in (f"{folder}/{name}".lstrip("/") for name in files.names(folder)):
        yield path
        if stat.S_ISDIR(files.system.stat(path).mode):
            yield from paths_of(files, path)


@pytest.mark.parametrize("exact", [False, True])
def test_the_tree_is_the_original_and_listing_it_opens_nothing(exact, archived, show, monkeypatch):
    files, source = show(exact=exact), archived / "show"
    with monkeypatch.context() as patch:
        patch.setattr("hdrcodec._mount.contents.StoredFile.__init__", None)
        nodes = {path: files.system.stat(path) for path in paths_of(files)}
    assert sorted(nodes) == sorted(str(path.relative_to(source)) for path in source.rglob("*"))
    for path, node in nodes.items():
        status = (source / path).lstat()
        assert (node.mode, node.modified, node.owner) == (status.st_mode, status.st_mtime_ns, status.st_uid)
        if stat.S_ISLNK(node.mode):
            assert node.target == str((source / path).readlink())
        elif stat.S_ISREG(node.mode):
            data = (source / path).read_bytes()
            is_coded = path.endswith(".exr") and path != "cut.exr"
            assert files.read(path) == (uncompressed(data) if is_coded and not exact else data)
            assert node.links == status.st_nlink
    assert nodes["notes.txt"].inode == nodes["shot/same.txt"].inode
    assert len({node.inode for node in nodes.values()}) == len(nodes) - 1
    assert not files.log


def test_the_manifests_size_follows_the_specifications_rule(vault):
    source = Source(io.BytesIO(exr("parts")))
    layouts = [Layout.from_header(header) for header in read_headers(source)[0]]
    size = source.file.tell() + hdrcodec.read(io.BytesIO(exr("parts"))).nbytes
    for layout in layouts:
        size += 262_144 + (layout.chunk_count * (28 + 4) if layout.tiling else layout.height * (16 + 4))
    assert read_manifest(vault).entries["shot/parts.exr"].uncompressed_size == size


@pytest.mark.parametrize("exact", [False, True])
def test_a_swapped_altered_or_missing_file_is_an_error(exact, vault, show):
    shutil.copy(vault / "shot/a.1001.exr.jpg", vault / "shot/a.1002.exr.jpg")
    (vault / "notes.txt").write_text("NOTES")
    (vault / "cut.exr").unlink()
    files = show(exact=exact)
    for path in ("shot/a.1002.exr", "notes.txt", "cut.exr") * 2:
        with refused("EIO"):
            files.read(path)
    assert ["not the file that the manifest lists" in line for line in files.log] == [True, True, False]
    assert files.log[2] == f"{vault / 'cut.exr'}: no such file or directory"


def test_a_later_run_appears(archived, vault, show, tmp_path):
    files = show()
    (tmp_path / "show").mkdir()
    (tmp_path / "show" / "later.txt").write_text("later")
    hdrcodec.vault.archive(tmp_path / "show", vault)
    assert files.read("later.txt") == b"later"


def test_a_damaged_or_unfinished_manifest_is_reported_and_the_rest_is_shown(vault, show):
    (vault / MANIFEST).write_bytes((vault / MANIFEST).read_bytes().replace(b"cut.exr", b"cud.exr"))
    (vault / JOURNAL).touch()
    files = show()
    assert "cut.exr" not in files.names() and files.read("notes.txt") == b"notes"
    assert "is damaged at line" in files.log[0] and "unfinished" in files.log[1]
    (vault / MANIFEST).write_bytes(b"")
    assert files.read("shot/a.1001.exr") == uncompressed(frame(1))
    assert "shown as a plain folder" in files.log[2]


@contextmanager
def without_privilege():
    """Root may read anything, so it acts as another user for a while."""
    user = os.geteuid()
    os.seteuid(user or 65534)
    try:
        yield
    finally:
        os.seteuid(user)


@pytest.mark.parametrize("has_manifest", [True, False])
def test_what_the_vault_denies_is_denied_even_from_the_cache(has_manifest, archived):
    with tempfile.TemporaryDirectory() as top:  # Unlike pytest's folder, others can reach this one.
        vault = shutil.copytree(archived / "vault", Path(top, "vault"))
        for path in (Path(top), vault, *vault.rglob("*")):
            path.chmod(0o755)
        if not has_manifest:
            (vault / MANIFEST).unlink()
        files = Files(vault)
        with files.opened("shot/a.1001.exr") as read:
            read(), files.read("notes.txt")
            for name in ("shot/a.1001.exr.jpg", "notes.txt"):
                (vault / name).chmod(0)
            with without_privilege():
                assert files.read("cut.exr")
                for path in ("shot/a.1001.exr", "notes.txt"):
                    with refused("EACCES" if has_manifest or path == "notes.txt" else "ESTALE"):
                        files.read(path)
        (vault / "shot").chmod(0)
        with without_privilege():
            with refused("EACCES"):
                files.names("shot")
            for name in ("a.1002.exr", "latest", "same.txt", "absent"):
                with refused("EACCES"):
                    files.system.stat(f"shot/{name}")
        files.system.close()
