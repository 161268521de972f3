"""Where output goes, and what it may never replace."""

import os
from pathlib import Path

import pytest
from cli.running import fails, posix_only, succeeds


def test_an_existing_output_is_refused_before_the_source_is_read():
    Path("junk.exr").write_text("not an image")
    assert fails("encode", "junk.exr", "coded.jpg") == "coded.jpg: the file exists; --force replaces it"
    assert fails("decode", "coded.jpg", "scene.exr") == "scene.exr: the file exists; --force replaces it"


def test_force_replaces():
    for name in ("old.jpg", "old.exr"):
        Path(name).write_text("old")
    succeeds("encode", "scene.exr", "old.jpg", "--force")
    succeeds("decode", "old.jpg", "--force")
    succeeds("verify", "coded.jpg", "old.exr")


@posix_only
@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize(
    ("command", "source", "alias"),
    [("encode", "scene.exr", "alias.jpg"), ("decode", "coded.jpg", "alias.exr")],
)
def test_the_source_is_never_replaced(command, source, alias, link):
    link(source, alias)
    for pair in ((source, source), (source, alias), (alias, source)):
        assert "would replace the source" in fails(command, *pair, "--force")


def test_a_wildcard_cannot_overwrite_a_second_master():
    Path("second.exr").write_bytes(Path("scene.exr").read_bytes())
    assert "is a master" in fails("encode", "scene.exr", "second.exr", "--force")
    assert "use .jpg" in fails("encode", "scene.exr", "third.exr")


def test_a_folder_takes_the_default_name():
    Path("archive").mkdir()
    succeeds("encode", "scene.exr", "archive")
    assert Path("archive/scene.jpg").read_bytes() == Path("coded.jpg").read_bytes()


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("encode scene.exr new/er/", "scene.jpg"),
        ("decode coded.jpg new/er/", "coded.exr"),
        ("preview coded.jpg new/er/", "coded.preview.jpg"),
        ("tonemap scene.exr new/er/", "scene.tonemapped.jpg"),
        ("merge new/er/ scene.exr coded.jpg --ev 0 1", "scene.merged.exr"),
    ],
)
def test_a_folder_named_with_a_slash_is_made(line, name):
    succeeds(*line.split())
    assert [path.name for path in Path("new/er").iterdir()] == [name]


def test_a_failure_makes_no_folder():
    assert "would lose" in fails("decode", "coded.jpg", "new/er/", "--format", "png")
    assert "folder does not exist" in fails("encode", "scene.exr", "new/a.jpg")
    assert "coded.jpg is not a folder" in fails("encode", "scene.exr", "coded.jpg/")


@posix_only
def test_pipes_carry_the_file_and_nothing_else():
    source = Path("scene.exr").read_bytes()
    process = succeeds("encode", "/dev/stdin", "/dev/stdout", "--verify", input=source, encoding=None)
    assert process.stdout == Path("coded.jpg").read_bytes()
    assert b"verified" in process.stderr
