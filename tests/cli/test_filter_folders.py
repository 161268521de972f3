"""`denoise`, `enhance` and `tonemap` on folders, and the steadiness of tone-mapped sequences."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from cli.running import fails, run, succeeds
from PIL import Image

import hdrcodec
from hdrcodec._batch import filtering
from hdrcodec.filters.wavelet._steady import steadied

MARKS = {"denoise": "denoised", "enhance": "enhanced", "tonemap": "tonemapped"}


@pytest.fixture
def shots(folder):
    Path("shots/day").mkdir(parents=True)
    shutil.copy("scene.exr", "shots/a.exr")
    Image.fromarray(np.random.default_rng(0).integers(60, 90, (40, 48, 3), np.uint8)).save("shots/day/b.png")
    Path("shots/a.txt").write_text("notes")


def files(top):
    return {path.relative_to(top).as_posix(): path.read_bytes() for path in Path(top).rglob("*.*")}


def counts(*arguments):
    facts = json.loads(run(*arguments, "--json").stdout)
    return facts["done"], facts["skipped"], facts["failed"]


@pytest.mark.parametrize("command", MARKS)
def test_a_folder_gives_what_its_files_give_alone(shots, command):
    assert "left alone: 1 .txt" in succeeds(command, "shots", "out").stderr
    succeeds(command, "shots/a.exr", "alone/")
    succeeds(command, "shots/day/b.png", "alone/day/")
    assert len(files("out")) == 2 and files("out") == files("alone")
    assert counts(command, "shots", "out") == (0, 2, 0)


def test_workers_and_a_cluster_give_the_same_files(shots):
    distributed = pytest.importorskip("distributed")
    write_frames([room(), room(stops=-1)], "shots")
    succeeds("tonemap", "shots", "local", process=True)
    settings = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp", **settings) as cluster:
        succeeds("tonemap", "shots", "remote", "--scheduler", cluster.scheduler_address, process=True)
    assert len(files("local")) == 4 and files("local") == files("remote")


def test_several_inputs_and_a_format(shots):
    succeeds("denoise", "shots/a.exr", "shots/day/b.png", "out/", "--format", "tif")
    assert set(files("out")) == {"a.denoised.tif", "b.denoised.tif"}
    assert "--format tif" in fails("denoise", "scene.exr", "b.png", "--format", "tif", status=2)


@pytest.mark.parametrize("output", [(), ("shots/out",)])
def test_outputs_among_the_sources_are_not_filtered_again(shots, output):
    assert counts("enhance", "shots", *output) == (2, 0, 0)
    assert counts("enhance", "shots", *output) == (0, 2, 0)


def test_sources_of_one_stem_get_an_output_each(shots):
    shutil.copy("coded.jpg", "shots/a.jpg")
    shutil.copy("coded.jpg", "shots/a.exr.jpg")
    assert counts("tonemap", "shots", "out") == (4, 0, 0)
    assert {f"a.{name}.tonemapped.jpg" for name in ("exr", "jpg", "exr.jpg")} < set(files("out"))


def test_a_bad_file_stops_no_other(shots):
    Path("shots/bad.exr").write_text("junk")
    assert counts("denoise", "shots", "out") == (2, 0, 1)


@pytest.mark.parametrize("has_receipts", [True, False])
def test_resuming_keeps_what_it_did_not_write(shots, monkeypatch, has_receipts):
    if not has_receipts:
        monkeypatch.setattr(filtering, "_write_receipt", lambda *_: None)
    succeeds("enhance", "shots", "out")
    whole, output = files("out"), Path("out/day/b.enhanced.png")
    os.truncate(output, 100)
    assert counts("enhance", "shots", "out") == (1, 1, 0) and files("out") == whole
    Image.open(output).rotate(180).save(output)
    retouched = output.read_bytes()
    process = run("enhance", "shots", "out")
    assert process.returncode == 1 and "--force replaces it" in process.stderr
    assert output.read_bytes() == retouched
    assert counts("enhance", "shots", "out", "--force") == (2, 0, 0) and files("out") == whole
    Image.open("shots/day/b.png").rotate(180).save("shots/day/b.png")
    assert counts("enhance", "shots", "out") == (0, 1, 1)


def test_resuming_filters_nothing_twice_and_notices_other_options(shots, monkeypatch):
    try:
        os.setxattr("scene.exr", "user.test", b"")
    except (AttributeError, OSError):
        pytest.skip("needs extended attributes")
    succeeds("denoise", "shots", "out")
    monkeypatch.delattr(filtering, "filter_file")
    assert "other options" not in succeeds("denoise", "shots", "out").stderr
    assert "other options (--strength)" in succeeds("denoise", "shots", "out", "--strength", "2").stderr


def test_not_even_force_replaces_an_archive(shots):
    Path("out").mkdir()
    shutil.copy("coded.jpg", "out/a.tonemapped.jpg")
    assert "holds a master" in run("tonemap", "shots", "out", "--force").stderr
    assert files("out")["a.tonemapped.jpg"] == Path("coded.jpg").read_bytes()


def room(stops=0.0, window=0, seed=0):
    """A textured wall, with a window of this width at its right that is 7 stops brighter."""
    y, x = np.mgrid[:64, :128]
    light = np.exp2(y / 16 - 5 + np.sin(x / 3) / 2 + stops)[..., None] * [1.0, 0.8, 0.6]
    light[8:40, 128 - window :] *= 128
    return light * np.random.default_rng(seed).normal(1, 0.02, light.shape)


def write_frames(frames, folder="shot"):
    Path(folder).mkdir(exist_ok=True)
    for number, light in enumerate(frames, 98):
        picture = hdrcodec.Picture.from_array(light.astype(np.float16))
        hdrcodec.write(f"{folder}/f.{number}.exr", picture, overwrite=True)


def wall_levels(frames, *flags):
    """The mean level of each tone-mapped frame's left third."""
    write_frames(frames)
    succeeds("tonemap", "shot", "out", "--format", "png", "--force", *flags)
    paths = (f"out/f.{98 + index}.tonemapped.png" for index in range(len(frames)))
    return np.array([np.asarray(Image.open(path))[:, :40].mean() for path in paths])


@pytest.mark.parametrize("method", ["adaptive", "paper"])
def test_what_comes_and_goes_does_not_make_the_rest_flicker(method):
    frames = [room(window=width, seed=seed) for seed, width in enumerate([0, 30, 0, 4, 40, 0, 20, 0])]
    assert np.ptp(wall_levels(frames, "--method", method, "--no-steady")) > 15
    assert np.ptp(wall_levels(frames, "--method", method)) < 2


def test_a_dark_noisy_sequence_stays_steady_and_dark():
    widths = [8, 30, 8, 4, 40, 8, 20, 8]
    noise = np.random.default_rng(0).normal(0, 0.5, (len(widths), *room().shape))
    frames = [(room(window=width) + each).clip(0) for width, each in zip(widths, noise, strict=True)]
    levels = wall_levels(frames)
    assert levels.max() < 35 and np.ptp(levels) < 3 < np.ptp(wall_levels(frames, "--no-steady"))


def test_a_change_of_light_shows():
    stops = [0, 0, 0, 2, 0, 0, -1, -1, -1, -2, -3]
    levels = wall_levels([*(room(each) for each in stops), room() * 0])
    assert np.ptp(levels[[0, 1, 2, 4, 5]]) < 1 and np.ptp(levels[6:9]) < 1
    assert levels[3] > levels[0] + 30 and (np.diff(levels[[5, 8, 9, 10, 11]]) < -12).all()
    assert abs(levels[0] - wall_levels([room()], "--no-steady")[0]) < 3


def test_a_resumed_sequence_is_the_same():
    write_frames([room(-index / 2, window=8 * index) for index in range(4)])
    assert "f.#.exr: 4 frames kept steady" in succeeds("tonemap", "shot", "out").stderr
    whole = files("out")
    Path("out/f.100.tonemapped.jpg").unlink()
    assert counts("tonemap", "shot", "out") == (1, 3, 0) and files("out") == whole


def test_numbered_pictures_of_different_sizes_are_no_sequence():
    write_frames([room(), room(-3)[:50]])
    assert "steady" not in succeeds("tonemap", "shot", "out").stderr


def test_exposure_follows_nightfall_slowly_and_only_in_part():
    stops = np.interp(np.arange(600), [100, 500], [0, -12])
    measured = [{"knee": each * np.log(2), "middle": 2.0} for each in stops[::8]]
    knees = np.array([each["knee"] for each in steadied(range(0, 600, 8), measured, 600)]) / np.log(2)
    shown = stops - knees
    assert np.abs(np.diff(knees)).max() < 0.05
    assert abs(shown[0]) < 0.01 and -3.1 < shown[-1] < -2.5 and np.diff(shown).max() < 0.02
