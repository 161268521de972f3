"""A numbered sequence shares one exposure."""

import json
from pathlib import Path

import numpy as np
import PIL.Image
import pytest
from cli.running import run, succeeds

import hdrcodec

# Its mean is middle grey at an exposure of 0.
LIGHT = np.exp2(np.random.default_rng(0).normal(-2.5, 1.7, (48, 64, 1))).repeat(3, axis=2)


def command(*arguments, status=0):
    process = run(*arguments)
    assert process.returncode == status, process.stderr
    return process


def write(name, stops=0, light=LIGHT):
    Path(name).parent.mkdir(exist_ok=True)
    hdrcodec.write(name, hdrcodec.Picture.from_array((light * 2.0**stops).astype(np.float16)), overwrite=True)


def shot(*stops, first=1):
    for number, each in enumerate(stops, first):
        write(f"in/a.{number:04}.exr", each)


def facts(path):
    return hdrcodec.info(Path(path).read_bytes())


def exposures(folder="out"):
    return [facts(path)["options"].get("exposure") for path in sorted(Path(folder).glob("*.jpg"))]


def levels():
    return [np.asarray(PIL.Image.open(path)).mean() for path in sorted(Path("out").glob("*.jpg"))]


def test_a_fade_fades_unless_each_frame_is_fitted():
    shot(4, 2, 0, -2)
    assert "in/a.#.exr: --exposure -4 for 4 frames" in command("encode", "in", "out").stderr.replace(
        "\\", "/"
    )
    assert (np.diff(levels()) < -15).all()
    assert "exposure = -4" in command("info", "out/a.0002.exr.jpg").stdout
    assert "--exposure" not in command("encode", "in", "out", "--exposure", "auto", "--force").stderr
    assert np.ptp(levels()) < 2


def test_a_fade_of_16_bit_frames_keeps_its_levels():
    Path("in").mkdir()
    for number, level in enumerate((200, 50, 10)):
        PIL.Image.fromarray(np.full((8, 8), level * 257, np.uint16)).save(f"in/{number:04}.png")
    command("encode", "in", "out")
    assert levels() == pytest.approx([200, 50, 10], abs=1)


@pytest.mark.parametrize("first", ["black", "dim", "damaged", "flash"])
def test_an_odd_first_frame_does_not_decide(first):
    shot({"black": -99, "dim": -12}.get(first, 9), *[4] * 6)
    if first == "damaged":
        Path("in/a.0001.exr").write_bytes(Path("in/a.0001.exr").read_bytes()[:500])
    command("encode", "in", "out", status=int(first == "damaged"))
    assert set(exposures()) == {"-5" if first == "flash" else "-4"}


def test_later_runs_keep_the_exposure_as_frames_come_and_go():
    shot(4, 3)
    command("encode", "in", "out")
    shot(9, first=3)
    printed = command("encode", "in", "out", "--json")
    assert "as their archives have" in printed.stderr
    assert json.loads(printed.stdout)["other_options"] == 0
    for path in Path("in").iterdir():
        path.unlink()
    shot(-3, first=4)
    command("encode", "in", "out", "--force")
    assert exposures() == ["-4"] * 4


@pytest.mark.parametrize("flag", [("--exposure", "1"), ("--exposure", "auto"), ("--colorspace", "acescg")])
def test_a_later_run_notices_other_flags(flag):
    shot(4, 3)
    command("encode", "in", "out")
    assert (
        f"2 skipped files were made with other options ({flag[0]})"
        in command("encode", "in", "out", *flag).stderr
    )


@pytest.mark.parametrize(
    ("names", "is_sequence"),
    [
        ("a_0001 a_0002", True),
        ("a0010 a0020", True),
        ("0001 0002", True),
        ("a_v2.9 a_v2.10", True),
        ("IMG_0001 IMG_0002", False),
        ("_DSC0001 _DSC0002", False),
        ("trip-DSCF0001 trip-DSCF0002", False),
        ("P1010001 P1010002", False),
        ("a_v001 a_v002", False),
        ("sky_01 sky_02", False),
        ("sky_0120 sky_0733", False),
        ("sky_20240101 sky_20240102", False),
        ("a.0001 b.0002", False),
    ],
)
def test_which_names_make_a_sequence(names, is_sequence):
    for name in names.split():
        write(f"in/{name}.exr", 4)
    command("encode", "in", "out")
    assert exposures() == ["-4" if is_sequence else None] * 2


def test_pictures_of_several_sizes_are_no_sequence():
    write("in/a.0001.exr")
    write("in/a.0002.exr", light=LIGHT[:20])
    command("encode", "in", "out")
    assert exposures() == [None] * 2


def test_a_bad_flag_is_refused_once_for_the_folder():
    shot(0, 0)
    (line,) = command("encode", "in", "out", "--exposure", "0", "--hill-a", "1", status=2).stderr.splitlines()
    assert "choose one" in line
    assert not Path("out").exists()


def test_dask_workers_agree_with_local_ones():
    distributed = pytest.importorskip("distributed")
    shot(4, 2, 0)
    command("encode", "in", "out")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, processes=False, protocol="tcp://", **settings) as cluster:
        succeeds("encode", "in", "far", "--scheduler", cluster.scheduler_address)
    assert exposures("far") == exposures() == ["-4"] * 3


@pytest.mark.parametrize("inputs", [["in"], [f"in/a.{number:04}.exr" for number in (1, 2, 3)]])
def test_archives_that_get_new_previews_still_share_an_exposure(inputs):
    shot(4, 2, 0)
    command("encode", *inputs, "old/")
    first, *rest = sorted(Path("old").iterdir())
    command("encode", first, rest[0], "out/", "--quality", 50)
    assert "as their archives have" in command("encode", *rest, "out/", "--quality", 50).stderr
    assert exposures() == ["-4"] * 3
