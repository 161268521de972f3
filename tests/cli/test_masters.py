"""Not even `--force` puts something else in the place of a master."""

import shutil
from pathlib import Path

import pytest
from cli.running import fails, posix_only, run, succeeds
from cli.trees import write_master

from hdrcodec._container import carrier


@pytest.mark.parametrize(
    "line",
    [
        "preview coded.jpg b.jpg",
        "decode coded.jpg b.jpg --format exr",
        "decode coded.jpg b.jpg --allow-loss",
        "decode coded.jpg b.exr",
        "denoise scene.exr b.exr",
        "enhance coded.jpg b.jpg",
        "tonemap coded.jpg b.jpg",
        "merge b.exr scene.exr coded.jpg --ev 0 1",
    ],
)
def test_no_command_replaces_an_archive_of_any_name(line):
    for name in ("b.jpg", "b.exr"):
        shutil.copy("coded.jpg", name)
    assert "holds a master" in fails(*line.split(), "--force")


def after_the_scan(data):
    picture, ours, _ = carrier.take_apart(memoryview(data))
    padding = b"\xff\xef\xff\xff" + bytes(65533)
    *segments, end = (segment.whole for segment in picture)
    return b"".join([data[:2], padding * 40, *segments, *(segment.whole for segment in ours), end])


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data[: len(data) // 2],
        lambda data: bytes(64) + data[64:],
        lambda data: data[:4] + b"\xff\xff" + data[6:],
        after_the_scan,
        lambda data: bytes(64) + after_the_scan(data)[64:],
    ],
)
def test_a_damaged_or_rearranged_archive_counts(change):
    Path("b.jpg").write_bytes(change(Path("coded.jpg").read_bytes()))
    assert "holds a master" in fails("preview", "coded.jpg", "b.jpg", "--force")


@posix_only
def test_links_and_folder_runs_are_guarded():
    write_master("shots/a.exr")
    succeeds("encode", "shots", "vault")
    Path("back").mkdir()
    Path("back/a.exr").symlink_to("../coded.jpg")
    before = Path("coded.jpg").read_bytes()
    process = run("decode", "vault", "back", "--force")
    assert (process.returncode, "holds a master" in process.stderr) == (1, True)
    assert Path("coded.jpg").read_bytes() == before


@pytest.mark.parametrize(
    "line",
    ["preview coded.jpg scene.exr", "decode coded.jpg scene.exr --format tif", "encode scene.exr b.tx"],
)
def test_a_source_is_not_replaced_by_another_format(line):
    shutil.copy("scene.exr", "b.tx")
    assert "is a master in OpenEXR" in fails(*line.split(), "--force")


def test_like_replaces_like():
    write_master("b.exr")
    succeeds("encode", "b.exr")
    succeeds("encode", "coded.jpg", "b.jpg", "--force")
    succeeds("decode", "b.jpg", "b.exr", "--force")
    succeeds("verify", "coded.jpg", "b.exr")
    succeeds("preview", "b.jpg", "plain.jpg")
    succeeds("preview", "b.jpg", "plain.jpg", "--force")
