"""What `verify` notices, what `restore` writes and refuses, and who can read a vault."""

import os
import shutil
import stat
from pathlib import Path

import pytest
from cli.running import run, succeeds
from vault.shows import ACL, IS_ROOT, MANIFEST, contents, failures, flip, state, walk, write_small

from hdrcodec import vault
from hdrcodec.vault._contents import sums_lines
from hdrcodec.vault._manifest import Entry, manifest_lines, read_manifest

FIRST, SECOND, THIRD = (f"shot/beauty.{number}.exr" for number in (1001, 1002, 1003))


def rewrite(change):
    """Give the vault a manifest and sums that are sound in their checksums, with other entries."""
    entries = change(read_manifest(Path("vault")).entries)
    Path("vault", MANIFEST).write_bytes(b"".join(manifest_lines(entries)))
    Path("vault/SHA256SUMS").write_bytes(b"".join(sums_lines(read_manifest(Path("vault")).sha256, entries)))


def test_each_missing_extra_swapped_and_altered_file_is_named(show):
    shutil.rmtree("show")
    assert "intact" in succeeds("verify", "vault").stdout
    shutil.move(f"vault/{FIRST}.jpg", f"vault/{SECOND}.jpg")
    flip(f"vault/{THIRD}.jpg")
    flip("vault/cut.edl")
    Path("vault/empty").rename("vault/other")
    Path("vault/shot/stray").touch()
    flip("vault/SHA256SUMS")
    assert failures(vault.verify, "vault") == [
        "vault/SHA256SUMS: does not agree with the manifest, so one of them was altered",
        "vault/cut.edl: was altered: its SHA-256 is not the one recorded",
        "vault/empty: is missing",
        "vault/other: is extra: the manifest does not list it",
        f"vault/{FIRST}.jpg: is missing",
        f"vault/{SECOND}.jpg: was swapped: it holds what belongs in {FIRST}.jpg",
        f"vault/{THIRD}.jpg: was altered: its SHA-256 is not the one recorded",
        "vault/shot/stray: is extra: the manifest does not list it",
    ]
    process = run("verify", "vault")
    assert (process.returncode, process.stderr.splitlines()[-1]) == (1, "hdrcodec: vault: 8 failures")
    assert "intact" not in process.stdout
    assert len(failures(vault.restore, "vault", "back")) == 4
    assert contents("back").keys() == {".", "empty", "latest", "shot", "shot/notes.txt"}


def test_a_jpeg_must_give_the_original_that_is_listed(show):
    rewrite(
        lambda old: [each._replace(sha256="0" * 64) if each.path == FIRST else each for each in old.values()]
    )
    assert failures(vault.verify, "vault") == [f"vault/{FIRST}.jpg: holds another file than {FIRST}"]


def test_every_difference_from_the_source_is_named(show):
    flip(f"show/{FIRST}")
    Path(f"show/{SECOND}").chmod(0o600)
    os.utime(f"show/{THIRD}", ns=(0, 0))
    Path("show/cut.edl").rename("show/new.edl")
    Path("show/latest").unlink()
    Path("show/latest").symlink_to("empty")
    os.utime("show", ns=(0, 0))
    assert failures(vault.verify, "vault", "show") == [
        "show/cut.edl: is in the vault, but not in the source",
        "show/latest: differs from the vault in its target, modification time",
        "show/new.edl: is not in the vault",
        f"show/{FIRST}: differs from the vault in its bytes",
        f"show/{SECOND}: differs from the vault in its mode",
        f"show/{THIRD}: differs from the vault in its modification time",
        "show: differs from the vault in its modification time",
    ]


def test_a_broken_hard_link_and_a_late_arrival_are_differences(show):
    os.link("show/cut.edl", "show/empty/cut.edl")
    vault.archive("show", "vault")

    def arrive(stage, *_):
        if stage.startswith("compare"):
            Path("show/shot/late").touch()

    assert "show/shot/late: changed during the run; verify again" in failures(
        vault.verify, "vault", "show", progress=arrive
    )
    Path("show/empty/cut.edl").unlink()
    shutil.copy2("show/cut.edl", "show/empty/cut.edl")
    assert "show/empty/cut.edl: differs from the vault in its hard links" in failures(
        vault.verify, "vault", "show"
    )


def test_a_folder_with_sums_of_its_own_is_verified_as_before(show):
    succeeds("encode", "show/shot", "coded")
    Path("coded/SHA256SUMS").write_text(f"{'0' * 64}  beauty.1001.exr.jpg\n")
    assert "3 verified, 1 left alone" in succeeds("verify", "coded").stdout
    Path("vault", MANIFEST).unlink()
    assert f"{MANIFEST}: is missing" in run("verify", "vault").stderr


def test_damage_to_any_line_costs_at_most_that_entry(show):
    sound = Path("vault", MANIFEST).read_bytes()
    ends = [index for index, byte in enumerate(sound) if byte == ord("\n")]
    for number, end in enumerate(ends, 1):
        Path("vault", MANIFEST).write_bytes(sound)
        flip(f"vault/{MANIFEST}", end - 25)
        assert f"is damaged at line {number}" in failures(vault.verify, "vault")[0]
        (line,) = failures(vault.restore, "vault", f"back{number}")
        assert "restores what the files hold" in line
        back, original = state(f"back{number}"), state("show")
        assert len([name for name in original if back.get(name) != original[name]]) <= 1
        assert contents(f"back{number}") | {"latest": "shot"} == contents("show")


def test_without_a_manifest_the_sums_still_catch_an_altered_file(show):
    Path("vault", MANIFEST).unlink()
    flip("vault/cut.edl")
    assert failures(vault.restore, "vault", "back")[0].startswith("vault/cut.edl: was altered")


@pytest.mark.parametrize(
    ("paths", "expected"),
    [
        (["shot/beauty.1001-1002.exr"], {"shot", FIRST, SECOND}),
        (["shot/beauty.1001-1003x2#.exr", "cut.edl"], {"shot", FIRST, THIRD, "cut.edl"}),
        (["./shot/beauty.1002,1003.exr", "latest"], {"shot", SECOND, THIRD, "latest"}),
        (["shot/"], {"shot", FIRST, SECOND, THIRD, "shot/notes.txt"}),
    ],
)
def test_paths_and_frame_ranges(show, paths, expected):
    Path("back").mkdir(0o711)
    succeeds("restore", "vault", "back", *paths)
    back, original = state("back"), state("show")
    assert stat.S_IMODE(back.pop(".")[1][0]) == 0o711
    assert back == {name: original[name] for name in expected}


def test_frames_that_are_lacking_are_named_and_a_name_beats_a_range(show):
    request = "shot/beauty.1002-1005.exr"
    assert failures(vault.restore, "vault", "back", request) == [
        f"vault: lacks frames 1004-1005 of {request}"
    ]
    assert contents("back").keys() == {".", "shot", SECOND, THIRD}
    os.link("show/cut.edl", f"show/{request}")
    vault.archive("show", "vault")
    vault.restore("vault", "one", Path(request))
    assert contents("one").keys() == {".", "shot", request}


def test_what_differs_is_replaced_only_on_request_and_never_through_a_link(show):
    Path("outside").mkdir()
    Path("outside/victim").write_text("mine")
    shutil.copy("show/cut.edl", "outside/same")
    Path("outside/same").chmod(0o600)
    Path("back").mkdir()
    Path("back/shot").symlink_to("../outside")
    Path("back/cut.edl").symlink_to("../outside/victim")
    Path("back/latest").write_text("mine")
    before = state("outside")
    lines = failures(vault.restore, "vault", "back")
    assert len(lines) == 3 and all("--force (overwrite=True)" in line for line in lines)
    assert Path("back/latest").read_text() == "mine"
    succeeds("restore", "vault", "back", "--force")
    flip(f"back/{FIRST}")
    Path("back/cut.edl").unlink()
    os.link("outside/same", "back/cut.edl")
    assert len(failures(vault.restore, "vault", "back")) == 1
    assert contents("back")[FIRST] != contents("show")[FIRST]
    assert vault.restore("vault", "back", overwrite=True).written == 1
    assert state("back") == state("show")
    assert state("outside") == before


@pytest.mark.parametrize(
    "path", ["../outside/new", "{outside}/new", "door/new", "door/victim", "shot/../../new"]
)
def test_no_manifest_leads_outside(show, path):
    Path("outside").mkdir()
    Path("outside/victim").write_text("mine")
    before, outside = state("outside"), str(Path("outside").absolute())
    door = Entry("symlink", "door", target=outside, mode=0o777)
    rewrite(lambda old: [*old.values(), door, old["cut.edl"]._replace(path=path.format(outside=outside))])
    assert "is damaged" in failures(vault.restore, "vault", "back", overwrite=True)[0]
    assert state("outside") == before
    assert {each.name for each in Path().iterdir()} == {"back", "outside", "show", "vault"}


def test_nothing_is_restored_into_the_vault_itself():
    write_small("show/vault")
    vault.archive("show", "vault")
    before = state("vault")
    assert failures(vault.restore, "vault", ".") == [
        "vault: is the vault itself, so nothing is restored into it"
    ]
    assert state("vault") == before


def test_a_disk_that_ignores_case_never_gets_one_file_over_another(monkeypatch):
    Path("show").mkdir()
    for name in "A", "a":
        Path("show", name).write_text(name)
    vault.archive("show", "vault")
    vault.restore("vault", "back", "A")
    lexists = os.path.lexists
    monkeypatch.setattr(os.path, "lexists", lambda path: lexists(path) or str(path) == "back/a")
    (line,) = failures(vault.restore, "vault", "back", overwrite=True)
    assert line.startswith("back/a: this disk cannot tell the name from another")


def mode_of(path):
    return stat.S_IMODE(Path(path).stat().st_mode)


@pytest.mark.skipif(not IS_ROOT, reason="only root can make files of another owner")
def test_an_owner_that_cannot_be_set_is_a_note_and_takes_the_set_id_bits(show, monkeypatch):
    os.chown("show/cut.edl", 1234, 5678)
    Path("show/cut.edl").chmod(0o6750)
    vault.archive("show", "vault")
    assert mode_of("vault/cut.edl") == mode_of(f"vault/{MANIFEST}") == 0o600

    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr(os, "chown", refuse)
    (note,) = vault.restore("vault", "back").notes
    assert "1 name could not be set" in note
    assert mode_of("back/cut.edl") == 0o750


@pytest.mark.parametrize("is_later", [False, True])
@pytest.mark.parametrize(
    ("name", "mode", "manifest_mode"),
    [(".", 0o700, 0o600), ("shot", 0o711, 0o600), ("cut.edl", 0o640, 0o640), ("empty", 0o755, 0o644)],
)
def test_a_vault_is_never_more_open_than_its_source(name, mode, manifest_mode, is_later):
    write_small("show")
    Path("vault").mkdir()
    if is_later:
        vault.archive("show", "vault")
    Path("show", name).chmod(mode)
    vault.archive("show", "vault")
    assert mode_of(f"vault/{name}") == mode
    assert mode_of(f"vault/{MANIFEST}") == mode_of("vault/SHA256SUMS") == manifest_mode


def test_an_acl_makes_the_stored_file_and_the_manifest_private(show):
    try:
        os.setxattr("show/cut.edl", "system.posix_acl_access", ACL)
    except OSError:
        pytest.skip("this file system has no ACLs")
    vault.archive("show", "vault")
    assert mode_of("show/cut.edl") == 0o640
    private = {path.name for path in walk("vault") if not mode_of(path) & 0o077}
    assert private == {"cut.edl", MANIFEST, "SHA256SUMS"}
