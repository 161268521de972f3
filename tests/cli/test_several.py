"""Several inputs, and `info` and `preview` on folders."""

import json
import shutil
from functools import partial
from pathlib import Path

import pytest
from cli.running import folder_contents, in_process

import hdrcodec
from hdrcodec._formats import differences


@pytest.fixture
def command(capsys):
    Path("sub").mkdir()
    shutil.copy("coded.jpg", "sub/other.jpg")
    return partial(in_process, capsys)


def test_several_inputs_go_into_a_folder_and_resume(command):
    frames = [shutil.copy("scene.exr", f"shot.{number:04}.exr") for number in (1, 2, 3)]
    status, output, error = command(f"encode {frames[0]} --threads 1 {frames[1]} out/")
    assert status == 0 and "2 encoded" in output and "--exposure" in error
    status, output, error = command(f"encode {' '.join(frames)} out --threads 1")
    assert status == 0 and "1 encoded, 2 already done" in output and "as their archives have" in error
    assert command("decode out/shot.0001.jpg sub/other.jpg back/ --threads 1")[0] == 0
    for name in "shot.0001.exr", "other.exr":
        assert not differences(hdrcodec.read(f"back/{name}"), hdrcodec.read("scene.exr"))


def test_a_named_input_is_never_left_alone(command):
    status, output, error = command("verify coded.jpg scene.exr sub/other.jpg gone.jpg --threads 1")
    assert status == 1 and "2 verified, 2 failed" in output and "scene.exr: not a JPEG" in error


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("encode scene.exr coded.jpg third.exr", "third.exr: is not a folder"),
        ("encode scene.exr sub/scene.hdr out/", "from both scene.exr and"),
        ("decode coded.jpg ./coded.jpg out/", "from both"),
        ("encode scene.exr coded.jpg . --force", "would replace the input"),
        ("preview coded.jpg - out/", "standard input"),
        ("decode coded.jpg sub out/", "sub: is a folder"),
    ],
)
def test_refusals_write_nothing(command, line, cause):
    before = folder_contents()
    status, _, error = command(line)
    assert status == 2 and cause in error and folder_contents() == before


def test_info_on_folders_and_several_files(command):
    status, output, _ = command("info . --json")
    found = {each["source"]: each.get("info") for each in json.loads(output)["files"]}
    facts = hdrcodec.info("coded.jpg")
    assert status == 0 and found == {"coded.jpg": facts, str(Path("sub/other.jpg")): facts, "scene.exr": None}
    alone = command("info coded.jpg")[1]
    assert command("info coded.jpg coded.jpg")[1].startswith(alone)


def test_preview_on_a_folder(command):
    assert "2 taken out" in command("preview .")[1]
    assert Path("sub/other.preview.jpg").read_bytes() == hdrcodec.preview("coded.jpg")
    Path("coded.preview.jpg").write_bytes(b"mine")
    status, output, _ = command("preview .")
    assert status == 1 and "1 already done" in output and Path("coded.preview.jpg").read_bytes() == b"mine"
