"""Each benchmark runs on tiny pictures and prints its tables. No time is asserted."""

import importlib.util
import json
import shutil
import subprocess
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import OpenEXR
import pytest
from PIL import Image

ROOT = Path(__file__).resolve().parents[2]


def python(*arguments):
    return subprocess.run([sys.executable, *map(str, arguments)], cwd=ROOT, capture_output=True, text=True)


def benchmark(name, *arguments):
    """The printed table rows, by their first cell."""
    run = python("-m", f"benchmarks.{name}", *arguments)
    assert run.returncode == 0, run.stderr
    rows = [line.strip("|").split("|") for line in run.stdout.splitlines() if line.startswith("|")]
    return {row[0].strip(): [cell.strip() for cell in row[1:]] for row in rows}


def ratios(rows):
    """The rows that hold one ratio, such as 0.950x."""
    return {name: float(row[0][:-1]) for name, row in rows.items() if len(row) == 1 and row[0].endswith("x")}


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


@pytest.mark.parametrize("arguments", [["half"], ["half", "--crops"], ["radiance"]])
def test_compare_divides_by_the_peers_that_ran(images, arguments):
    folder, *flags = arguments
    rows = benchmark("compare", images / folder, *flags, "--repeats", 1, "--codecs", "e1", "e2", "jxl", "piz")
    assert rows["hdrcodec effort 2"][0] == "yes"
    assert "OpenEXR ZIP" not in rows
    expected = float(rows["hdrcodec effort 2"][1]) / float(rows["OpenEXR PIZ"][1])
    assert float(rows["hdrcodec effort 2 / OpenEXR PIZ"][0][:-1]) == pytest.approx(expected, abs=0.005)


@pytest.mark.skipif(not shutil.which("jpeg"), reason="JPEG XT is absent")
@pytest.mark.skipif(not importlib.util.find_spec("matplotlib"), reason="matplotlib is absent")
def test_compare_plots_every_peer(images, tmp_path):
    rows = benchmark("compare", images / "half", "--repeats", 1, "--plot", tmp_path / "plot.png")
    assert sum(name.startswith("hdrcodec effort 2 / ") for name in rows) == 6
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="FFmpeg is absent")
def test_film_compares_with_ffv1(images):
    rows = benchmark("film", images / "half", "--repeats", 1)
    theirs, own = (int(cell.replace(",", "")) for cell in rows["Tree.exr"][:2])
    assert ratios(rows)["size / FFV1"] == pytest.approx(own / theirs, abs=0.001)


def test_float32_covers_the_three_cases(images):
    rows = benchmark("float32", images, "--side", 32)
    assert {name.split(":")[0] for name in ratios(rows)} == {
        "stored wide",
        "smooth render",
        "noisy low bits",
    }


def test_whole_files_reports_the_source_size(images):
    rows = benchmark("whole_files", images)
    assert rows["render.exr"][1] == f"{(images / 'layers' / 'render.exr').stat().st_size:,}"
    assert list(ratios(rows)) == ["layers: total size / ZIP EXR"]


def test_layers_compares_each_render_with_zstd_and_zip(images):
    kinds = ("size / ZSTD", "decoding speed / ZSTD", "encoding speed / ZIP")
    rows = benchmark("layers", images / "layers", "--repeats", 1)
    assert list(ratios(rows)) == [f"render.exr: {kind}" for kind in kinds]


@pytest.mark.skipif(sys.platform == "win32", reason="peak memory is read the POSIX way")
def test_scale_reports_memory_threads_and_startup(images):
    assert len(ratios(benchmark("scale", images / "half", "--size", "128x64", "--repeats", 1))) == 7


def test_nbc_experiment_has_a_row_per_quality(images):
    rows = benchmark("nbc_experiment", images / "half", "--qualities", 20, 85)
    assert float(rows["20"][0]) < float(rows["85"][0])
    assert float(rows["20"][3]) > 0  # The conditional mean has the least variance of all tables.


def test_partial_reports_bytes_and_time(images):
    rows = benchmark("partial", images / "half", "--size", 128, 96)
    assert float(rows["`info`"][0].removesuffix(" kB")) > 0
    assert rows["Another"][0].endswith("x the layer")


@pytest.mark.skipif(not Path("/dev/fuse").exists(), reason="there is no /dev/fuse")
def test_mount_reports_frames_memory_and_listing(images):
    rows = benchmark(
        "mount", images / "half", "--size", 128, 96, "--frames", 3, "--listed", 5, "--repeats", 1
    )
    assert float(rows["3 in order, 1 thread"][0].removesuffix("x")) > 0
    assert rows["One reader"][0].endswith(" MiB") and "`ls -lR`" in rows


def test_base_layers_reports_each_image_and_the_folder(images):
    rows = benchmark("base_layers", images / "half")
    median, tail = (float(cell.rstrip("%")) for cell in rows["Tree.exr"][3:5])
    assert 0 < median < tail < 20
    assert rows["All"] == rows["Tree.exr"]


@pytest.mark.skipif(not importlib.util.find_spec("matplotlib"), reason="matplotlib is absent")
def test_bounded_error_plots_every_peer(images, tmp_path):
    rows = benchmark("bounded_error", images / "half", "--plot", tmp_path / "plot.png")
    assert 0.9 < float(rows["hdrcodec, 1%"][-1].rstrip("%")) <= 1
    assert float(rows["OpenEXR DWAA, level 500"][0]) < float(rows["OpenEXR DWAA, level 10"][0])
    assert "Ultra HDR, quality 85" in rows
    assert ("JPEG XT, -Q 90" in rows) == bool(shutil.which("jpeg"))
    assert len(ratios(rows)) == 2
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.skipif(not importlib.util.find_spec("matplotlib"), reason="matplotlib is absent")
def test_lossy_plots_every_peer_and_keeps_their_points(images, tmp_path):
    cache, plot, crops = (tmp_path / name for name in ("points.json", "plot.png", "crops.png"))
    rows = benchmark("lossy", images / "half", "--cache", cache, "--plot", plot, "--crops", crops)
    assert {"OpenEXR DWAB", "OpenEXR LJ2K", "JPEG XL effort 5", "Ultra HDR"} <= rows.keys()
    assert len(ratios(rows)) == 4
    assert plot.read_bytes().startswith(b"\x89PNG") and crops.read_bytes().startswith(b"\x89PNG")
    sizes = [point[0] for key, point in json.loads(cache.read_text()).items() if "LJ2K, x1," in key]
    assert sizes == sorted(set(sizes))  # The quality reaches the library.


def test_the_lossy_measures_give_known_values():
    check = """if True:
        import numpy as np
        from benchmarks.lossy.measures import Judge, pu21
        grey = np.ones((8, 8, 3))
        point = Judge(grey).measure(8, grey * 1.25)
        print(pu21(np.float64(100)), point.bpp, point.score, point.light)
    """
    found = list(map(float, python("-c", check).stdout.split()))
    assert found == pytest.approx([256.4, 1, -10 * np.log10(0.75 * np.log2(6 / 5) ** 2), 1.25], rel=1e-3)


@pytest.mark.parametrize(
    ("name", "row"),
    [("denoise", "JPEG 75, 4:2:0"), ("bias", "Gamma 3, sigma 8"), ("enhance", "No enhancement")],
)
def test_a_filter_is_scored_on_a_photograph(name, row, tmp_path):
    ramp = np.linspace(5, 120, 48)[:, None] * [1, 0.8, 0.6]
    pixels = ramp + np.random.default_rng(0).uniform(0, 9, (40, 48, 1))
    Image.fromarray(pixels.astype(np.uint8)).save(tmp_path / "kodim05.png")
    assert float(benchmark(name, tmp_path)[row][1]) > 0


def test_merge_aligns_a_sample_about_as_well_as_the_true_motion(tmp_path):
    shutil.copy(ROOT / "samples" / "sunset.exr", tmp_path)
    found = ratios(benchmark("merge", tmp_path, "--side", 200, "--cameras", 1))
    assert found["squared error, worst: default / true motion"] <= 1.41
    assert found["squared error on a tripod, worst: default / plain"] <= 1.1
    assert found["tripod brackets: changed by alignment / all"] == 0


def test_merge_speed_runs_beside_opencv_and_on_raw_files(tmp_path):
    pytest.importorskip("rawpy")
    shutil.copy(ROOT / "samples" / "sunset.exr", tmp_path)
    rows = benchmark("merge_speed", tmp_path, "--megapixels", 0.03, "--frames", 2)
    assert len(ratios(rows)) == 1 and 0 < float(rows["DNG to .jpg"][1]) < 2


def test_renders_shows_the_gain_on_a_noisy_wall(tmp_path):
    layers = np.full((48, 48, 10), 0.3, np.float32)
    layers[..., :3] *= np.random.default_rng(0).gamma(8, 1 / 8, (48, 48, 1))
    np.savez(tmp_path / "wall.npz", box16=layers, box=layers[..., 3:6])
    cells = benchmark("renders", tmp_path)["wall"][4:6]
    blind, guided = (min(map(float, cell.split("/"))) for cell in cells)
    assert blind >= 4 and guided >= 6


def test_a_lossy_result_ends_the_run():
    check = "require_lossless('sign', np.zeros(1, 'f2'), -np.zeros(1, 'f2'))"
    run = python("-c", f"import numpy as np; from benchmarks.images import require_lossless; {check}")
    assert (run.returncode, run.stderr) == (1, "sign is not lossless\n")


def test_exact_compares_with_plain_encoding(images):
    row = benchmark("exact", images / "layers", "--repeats", 1)["render.exr"]
    assert len(row) == 7 and all(cell.endswith("x") for cell in row[-2:])


@pytest.mark.skipif(sys.platform == "win32", reason="peak memory is read through resource")
def test_vault_runs_each_command():
    rows = benchmark("vault", "--entries", 10)
    assert {"archive", "archive again", "verify", "restore"} <= rows.keys()
    assert len(ratios(rows)) == 4


@pytest.mark.skipif(not (ROOT / "node_modules/three").exists(), reason="needs `npm install`")
@pytest.mark.skipif(not shutil.which("chromedriver"), reason="needs Chromium and its driver")
def test_loader_times_each_file_and_weighs_its_light(images):
    rows = benchmark("loader", images / "radiance", "--repeats", 1, "--first-loads", 0)
    assert rows["hdrcodec"][1:] == ["100.0% to 100.0%"] * 2
    assert {"OpenEXR DWAA", "Ultra HDR", "hdrcodec --lossy, time"} <= rows.keys()
