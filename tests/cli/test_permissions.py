"""An output is never more open than its source."""

import os
import shutil
import stat
from pathlib import Path

import pytest
from cli.running import in_process, posix_only
from cli.trees import write_master

import hdrcodec

pytestmark = posix_only


@pytest.fixture(autouse=True)
def usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


def modes(top):
    return [stat.S_IMODE(path.stat().st_mode) for path in (Path(top), *sorted(Path(top).rglob("*")))]


def test_a_tree_keeps_its_modes_in_both_directions(capsys):
    write_master("s/a/b/c.exr")
    for name, mode in {"s": 0o750, "s/a": 0o700, "s/a/b/c.exr": 0o640}.items():
        Path(name).chmod(mode)
    for line in ("encode s v", "decode v back", "preview v web"):
        assert in_process(capsys, line)[0] == 0
        assert modes(line.split()[-1]) == [0o750, 0o700, 0o755, 0o640]


def test_files_of_a_private_folder_stay_private_in_an_open_one(capsys):
    write_master("s/a/b.exr")
    Path("s").chmod(0o700)
    Path("v").mkdir()
    assert in_process(capsys, "encode s v")[0] == 0
    assert modes("v") == [0o755, 0o755, 0o600]


@pytest.mark.parametrize(
    "line",
    [
        "encode s/a.exr new/",
        "decode s/b.jpg new/",
        "preview s/b.jpg new/",
        "tonemap s/a.exr new/",
        "merge new/ dark.exr s/a.exr --ev 0 1",
    ],
)
def test_a_file_and_its_folder_are_private_from_the_start(line, capsys, monkeypatch):
    Path("s").mkdir(0o700)
    for source, copy in (("scene.exr", "s/a.exr"), ("coded.jpg", "s/b.jpg")):
        Path(shutil.copy(source, copy)).chmod(0o600)
    hdrcodec.write("dark.exr", hdrcodec.Picture.from_array(hdrcodec.read("scene.exr").to_array() / 2))
    monkeypatch.setattr(Path, "chmod", lambda *_: pytest.fail("a mode was set after creation"))
    assert in_process(capsys, line)[0] == 0
    assert modes("new") == [0o700, 0o600]


@pytest.mark.parametrize(("source", "old", "new"), [(0o600, 0o644, 0o600), (0o666, 0o660, 0o660)])
def test_a_replaced_file_keeps_what_its_source_allows(source, old, new, capsys):
    Path("scene.exr").chmod(source)
    Path("coded.jpg").chmod(old)
    assert in_process(capsys, "encode scene.exr coded.jpg --force")[0] == 0
    assert modes("coded.jpg") == [new]


def test_another_group_gains_nothing(capsys):
    Path("scene.exr").chmod(0o640)
    try:
        os.chown("scene.exr", -1, os.getegid() + 1)
    except OSError:
        pytest.skip("needs the right to give a file to another group")
    assert in_process(capsys, "encode scene.exr")[0] == 0
    assert modes("scene.jpg") == [0o600]
