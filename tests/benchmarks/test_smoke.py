"""Each benchmark runs on tiny pictures and prints its tables. No time is asserted."""

import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import OpenEXR
import pytest

ROOT = Path(__file__).resolve().parents[2]


def python(*arguments):
    return subprocess.run([sys.executable, *map(str, arguments)], cwd=ROOT, capture_output=True, text=True)


def benchmark(name, *arguments):
    """The printed table rows, by their first cell."""
    run = python("-m", f"benchmarks.{name}", *arguments)
    assert run.returncode == 0, run.stderr
    rows = [line.strip("|").split("|") for line in run.stdout.splitlines() if line.startswith("|")]
    return {row[0].strip(): [cell.strip() for cell in row[1:]] for row in rows}


def verdicts(rows):
    return [name for name, cells in rows.items() if cells[-1] in ("met", "missed")]


@pytest.fixture(scope="module")
def images(tmp_path_factory):
    root = tmp_path_factory.mktemp("images")
    ramp = np.exp(np.linspace(-3, 3, 48))[:, None]
    scene = (ramp * np.random.default_rng(0).uniform(0.9, 1.1, (32, 48, 3))).astype(np.float32)
    for name in ("half", "layers", "radiance"):
        (root / name).mkdir()
    OpenEXR.File({}, {"RGB": scene.astype(np.float16)}).write(str(root / "half" / "Tree.exr"))
    OpenEXR.File({}, {"RGB": scene, "Z": scene[..., 0].copy()}).write(str(root / "layers" / "render.exr"))
    (root / "radiance" / "sky.hdr").write_bytes(imagecodecs.rgbe_encode(scene, header=True, rle=True))
    return root


@pytest.mark.parametrize(("folder", "count"), [("half", 7), ("radiance", 2)])
def test_compare_judges_the_targets_whose_peers_ran(images, folder, count):
    rows = benchmark("compare", images / folder, "--repeats", 1, "--codecs", "e1", "e2", "e3", "jxl", "piz")
    assert rows["hdrcodec effort 2"][0] == "yes"
    assert "OpenEXR ZIP" not in rows
    assert len(verdicts(rows)) == count


def test_compare_judges_crops_by_their_own_targets(images):
    rows = benchmark("compare", images / "half", "--crops", "--repeats", 1, "--codecs", "e2", "piz")
    assert [rows[name][1] for name in verdicts(rows)] == ["at least 0.7x", "at least 0.5x"]


@pytest.mark.skipif(not shutil.which("jpeg"), reason="JPEG XT is absent")
@pytest.mark.skipif(not importlib.util.find_spec("matplotlib"), reason="matplotlib is absent")
def test_compare_plots_every_peer(images, tmp_path):
    rows = benchmark("compare", images / "half", "--repeats", 1, "--plot", tmp_path / "plot.png")
    assert len(verdicts(rows)) == 8
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_float32_covers_the_three_cases(images):
    rows = benchmark("float32", images, "--side", 32)
    assert {name.split(":")[0] for name in verdicts(rows)} == {
        "stored wide",
        "smooth render",
        "noisy low bits",
    }


def test_whole_files_reports_the_source_size(images):
    rows = benchmark("whole_files", images)
    assert rows["render.exr"][1] == f"{(images / 'layers' / 'render.exr').stat().st_size:,}"
    assert verdicts(rows) == ["layers: total size / ZIP EXR"]


@pytest.mark.skipif(sys.platform == "win32", reason="peak memory is read the POSIX way")
def test_scale_judges_memory_threads_and_startup(images):
    assert len(verdicts(benchmark("scale", images / "half", "--size", "128x64", "--repeats", 1))) == 7


def test_nbc_experiment_has_a_row_per_quality(images):
    rows = benchmark("nbc_experiment", images / "half", "--qualities", 20, 85)
    assert float(rows["20"][0]) < float(rows["85"][0])
    assert float(rows["20"][3]) > 0  # The conditional mean has the least variance of all tables.


def test_partial_judges_bytes_and_time(images):
    rows = benchmark("partial", images / "half", "--size", 128, 96)
    assert len(verdicts(rows)) == 5 and rows["info / 256 kB"][-1] == "met"


def test_base_layers_judges_the_folder_and_its_worst_image(images):
    rows = benchmark("base_layers", images / "half")
    median, tail = (float(cell.rstrip("%")) for cell in rows["Tree.exr"][3:5])
    assert 0 < median < tail < 20
    assert len(verdicts(rows)) == 6


@pytest.mark.skipif(not importlib.util.find_spec("matplotlib"), reason="matplotlib is absent")
def test_bounded_error_plots_every_peer(images, tmp_path):
    rows = benchmark("bounded_error", images / "half", "--plot", tmp_path / "plot.png")
    assert 0.9 < float(rows["hdrcodec, 1%"][-1].rstrip("%")) <= 1
    assert float(rows["OpenEXR DWAA, level 500"][0]) < float(rows["OpenEXR DWAA, level 10"][0])
    assert "Ultra HDR, quality 85" in rows
    assert ("JPEG XT, -Q 90" in rows) == bool(shutil.which("jpeg"))
    assert len(verdicts(rows)) == 2
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_lossy_result_ends_the_run():
    check = "require_lossless('sign', np.zeros(1, 'f2'), -np.zeros(1, 'f2'))"
    run = python("-c", f"import numpy as np; from benchmarks.images import require_lossless; {check}")
    assert (run.returncode, run.stderr) == (1, "sign is not lossless\n")
