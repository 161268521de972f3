"""A second run of a folder says which skipped files its flags would have changed."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from cli.running import succeeds
from cli.trees import identities, write_master
from PIL import Image

import hdrcodec
from hdrcodec._batch.encoding import encode_task
from hdrcodec._batch.task import Task, perform
from hdrcodec._cli import parser
from hdrcodec._cli.commands.encode import encoding_of
from hdrcodec._cli.job import Job, settings_of


@pytest.fixture(autouse=True)
def sources(folder):
    random = np.random.default_rng(0)
    write_master("a.hdr")
    names = ("R", "G", "B", "A", "diffuse.R", "diffuse.G", "diffuse.B")
    channels = {name: random.gamma(2, 0.5, (40, 40)).astype(np.float16) for name in names}
    hdrcodec.write("a.exr", hdrcodec.Picture([hdrcodec.Part(channels=channels)]))
    passes = {name.replace("diffuse", "blank"): 0 * channels[name] for name in names[4:]}
    passes |= {name: channels[name] for name in names[4:]}
    hdrcodec.write("passes.exr", hdrcodec.Picture([hdrcodec.Part(channels=passes)]))
    for name in ("a.png", "own.jpg", "other.jpg"):
        Image.fromarray(random.integers(0, 256, (40, 40, 3), np.uint8)).save(name)
    Path("hdr.jpg").write_bytes(hdrcodec.preview(hdrcodec.encode(hdrcodec.read("a.exr"), gain_map=True)))


def encoded(source, flags):
    _, options = parser.parse(["encode", ".", *flags.split()])
    task = Task(Path(source), 0, Path("out.jpg"), options.base and Path(options.base))
    return perform(
        partial(encode_task, encoding_of(Job(Path(), None, options, None))), task, settings_of(options)
    )


def differing(source, first, second):
    Path("out.jpg").unlink(missing_ok=True)
    assert encoded(source, first).status == "done"
    outcome = encoded(source, second)
    assert outcome.status == "skipped", outcome.reason
    return " ".join(outcome.other_options)


@pytest.mark.parametrize("source", ["a.exr", "a.hdr", "a.png", "passes.exr"])
@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--quality 60 --effort 1 --no-nbc",
        "--max-error 0.3%",
        "--tonemap local --gain-map",
        "--hill-a 1.23456",
        "--hill-b 3",
        "--base own.jpg --quality 50 --no-nbc",
        "--base own.jpg --gain-map",
        "--base hdr.jpg",
        "--base a.png --quality 50",
    ],
)
def test_the_same_command_raises_no_alarm(source, flags):
    assert not differing(source, flags, flags)
    assert encoded(source, f"{flags} --trust-dates").other_options == ()


@pytest.mark.parametrize("trust", ["", "--trust-dates"])
@pytest.mark.parametrize(
    ("source", "first", "second", "expected"),
    [
        ("a.exr", "", "--quality 60 --effort 1", "--effort --quality"),
        ("a.exr", "--no-nbc", "", "--no-nbc"),
        ("a.exr", "--gain-map", "", "--gain-map"),
        ("a.png", "", "--tonemap local", "--tonemap"),
        ("a.exr", "", "--base own.jpg", "--base"),
        ("a.exr", "--base own.jpg", "", "--base"),
        ("a.exr", "--base own.jpg", "--base other.jpg", "--base"),
        ("a.exr", "--base own.jpg", "--base own.jpg --quality 50", ""),
        ("a.exr", "", "--layer diffuse", "--layer"),
        ("a.exr", "", "--layer missing", "--layer"),
        ("a.exr", "--layer diffuse", "", "--layer"),
        ("a.exr", "--layer diffuse", "--layer DIFFUSE", ""),
        ("a.exr", "", "--hill-a 2", "--hill-a"),
        ("a.png", "", "--hill-b 2", "--hill-b"),
        ("a.png", "--hill-b 2", "", "--hill-a --hill-b"),
        ("a.exr", "", "--max-error 1%", "--max-error"),
        ("a.hdr", "", "--max-error 1%", "--max-error"),
        ("a.exr", "--max-error 1%", "--max-error 1% --lossy-channels A", "--lossy-channels"),
        ("a.exr", "--max-error 1% --lossy-channels A", "--max-error 1%", "--lossy-channels"),
        ("a.exr", "--max-error 1% --lossy-channels A", "--max-error 2% --lossy-channels A", "--max-error"),
    ],
)
def test_each_flag_that_would_change_the_file_is_named(source, first, second, expected, trust):
    assert differing(source, first, f"{second} {trust}") == expected


@pytest.mark.parametrize(
    ("source", "first"), [("a.exr", "--hill-a 2"), ("a.exr", "--hill-b 3"), ("passes.exr", "--layer blank")]
)
def test_a_default_that_depends_on_the_samples_is_compared_unless_dates_are_trusted(source, first):
    assert differing(source, first, "") == first.split()[0]
    assert not differing(source, first, "--trust-dates")


def test_one_note_counts_them_and_force_redoes_them():
    for name in ("a.exr", "b.exr", "c.hdr"):
        write_master(f"shots/{name}")
    succeeds("encode", "shots", "out")
    before = identities("out")
    command = ("encode", "shots", "out", "--effort", "1", "--json")
    process = succeeds(*command)
    note = "3 skipped files were made with other options (--effort); --force redoes them"
    assert process.stderr == f"hdrcodec: note: {note}\n"
    facts = json.loads(process.stdout)
    assert (facts["skipped"], facts["other_options"], identities("out")) == (3, 3, before)
    assert [file["other_options"] for file in facts["files"]] == [["--effort"]] * 3
    succeeds(*command, "--force")
    assert "other options" not in succeeds(*command).stderr
