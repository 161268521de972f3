"""Every command, flag, exit status and JSON key of release 2e9ed09."""

import json
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from cli import running
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from PIL.TiffImagePlugin import IFDRational
from release.usage import brackets, light, rms, step, stops_apart

import hdrcodec
from hdrcodec import Part, Picture

PROGRAM = shutil.which("hdrcodec", path=sysconfig.get_path("scripts"))
IMAGE = light()
LIMITS = "--threads 1 --max-bytes 1M"
SPELLINGS = pytest.mark.parametrize("shared", ["-f -q", "--force --quiet"])
SUMMARY_KEYS = {"done", "skipped", "ignored", "failed", "source_bytes", "output_bytes", "seconds", "files"}
FILE_KEYS = {"status", "source", "output", "source_bytes", "output_bytes", "max_error", "notes", "reason"}


def run(line, status=0, stdin=None, **environment):
    """A pipe, the environment and the version are tried on the installed program, and the rest in-process."""
    if stdin is None and not environment and line != "--version":
        result = running.run(*line.split(), encoding=None)
    else:
        command, environment = [PROGRAM, *line.split()], os.environ | environment
        result = subprocess.run(command, input=stdin, capture_output=True, env=environment, timeout=120)
    assert result.returncode == status, result.stderr.decode()
    return result


def summary(line, status=0):
    facts = json.loads(run(f"{line} --json", status).stdout)
    assert facts.keys() >= SUMMARY_KEYS and all(file.keys() >= FILE_KEYS for file in facts["files"])
    return facts


def counts(facts):
    return facts["done"], facts["skipped"], facts["ignored"], facts["failed"]


def pixels(path):
    return hdrcodec.read(path).to_array()


def info(path):
    return hdrcodec.info(Path(path).read_bytes())


def layer_of(image):
    return {f"own.{name}": image[..., index] for index, name in enumerate("RGB")}


def write_layer(path, image):
    """The image as the layer `own`, beside a black beauty."""
    beauty = dict.fromkeys("RGB", np.zeros_like(image[..., 0]))
    hdrcodec.write(path, Picture([Part(beauty | layer_of(image) | {"Z": image[..., 0] + 1})]))


def read_layer(path):
    channels = hdrcodec.read(path).parts[0].channels
    return np.dstack([channels[f"own.{name}"] for name in "RGB"])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hdrcodec.write("a.exr", Picture.from_array(IMAGE))
    Path("master.jpg").write_bytes(hdrcodec.encode(hdrcodec.read("a.exr")))
    Image.fromarray(step(10)).save("noisy.png")
    for name in ("old.jpg", "old.png", "old.exr"):
        Path(name).write_bytes(b"to be replaced")
    Path("shots").mkdir()
    shutil.copy("a.exr", "shots")


def test_version_and_module():
    expected = f"hdrcodec {hdrcodec.__version__}"
    assert run("--version").stdout.decode().strip() == expected
    assert (
        subprocess.check_output([sys.executable, "-m", "hdrcodec", "--version"], text=True).strip()
        == expected
    )


@pytest.mark.parametrize(
    "command", ["", "encode", "decode", "info", "verify", "preview", "denoise", "enhance", "tonemap", "merge"]
)
def test_help(command):
    text = run(f"{command} --help").stdout
    assert f"hdrcodec {command}".encode() in text and run(f"{command} -h").stdout == text


def test_default_names():
    assert b"a.jpg" in run("encode a.exr").stdout
    run("decode master.jpg", HDRCODEC_PORTABLE="1")
    run("preview a.jpg")
    assert_array_equal(pixels("master.exr"), IMAGE, strict=True)
    assert Path("a.preview.jpg").read_bytes() == hdrcodec.preview(Path("a.jpg").read_bytes())
    for line, output in {
        "denoise noisy.png": "noisy.denoised.png",
        "enhance noisy.png": "noisy.enhanced.png",
        "tonemap a.exr": "a.tonemapped.jpg",
    }.items():
        run(line)
        assert pixels(output).shape == pixels(line.split()[1]).shape


@SPELLINGS
def test_encode(shared):
    flags = "--verify --quality 60 --effort 3 --no-nbc --gain-map --tonemap hill --hill-a 1.5 --hill-b 3"
    assert not run(f"encode a.exr old.jpg {flags} {LIMITS} {shared}").stdout
    facts = info("old.jpg")
    assert [facts[key] for key in ("quality", "effort", "nbc", "gain_map")] == [60, 3, False, True]
    assert (facts["curve"]["a"], facts["curve"]["b"]) == (1.5, 3)
    assert_array_equal(pixels("old.jpg"), IMAGE)


def test_encode_within_a_bound():
    write_layer("b.exr", IMAGE)
    run("encode b.exr --layer own --tonemap local --effort 1 --max-error 1% --lossy-channels Z")
    facts = info("b.jpg")
    assert "own" in facts["layer"] and (facts["tonemap"], facts["effort"]) == ("local", 1)
    assert {channel["max_error"] for channel in facts["parts"][0]["channels"]} == {0.01}
    assert_allclose(read_layer("b.jpg"), IMAGE, rtol=0.01)
    run("verify b.jpg b.exr")


def test_encode_with_a_base():
    Image.new("RGB", (48, 32), "teal").save("base.jpg")
    run("encode a.exr --base base.jpg --effort 2")
    assert hdrcodec.preview(Path("a.jpg").read_bytes()) == Path("base.jpg").read_bytes()


@pytest.mark.parametrize("format", ["exr", "hdr", "pfm", "tif", "png", "npy"])
def test_decode_through_pipes(format):
    image = np.full((8, 8, 3), 128, np.uint8 if format == "png" else np.float32)
    picture = hdrcodec.read(run(f"decode - - --format {format}", stdin=hdrcodec.encode(image)).stdout)
    assert picture.format == format
    assert_array_equal(picture.to_array(), image)


def test_encode_through_pipes():
    assert_array_equal(hdrcodec.decode(run("encode -", stdin=Path("a.exr").read_bytes()).stdout), IMAGE)


@SPELLINGS
def test_decode_and_preview(shared):
    assert not run(f"decode master.jpg old.exr --format hdr --allow-loss {LIMITS} {shared}").stdout
    assert_allclose(pixels("old.exr"), IMAGE, rtol=0.03)
    assert not run(f"preview master.jpg old.jpg {shared}").stdout
    assert Path("old.jpg").read_bytes() == hdrcodec.preview(Path("master.jpg").read_bytes())


def test_info():
    assert json.loads(run("info master.jpg --json").stdout) == info("master.jpg")
    assert b"float32" in run("info master.jpg").stdout


def test_verify():
    assert not run(f"verify master.jpg -q {LIMITS}").stdout
    assert not run("verify master.jpg a.exr --quiet").stdout
    run("verify master.jpg noisy.png", 1)


def test_folders():
    facts = summary("encode shots vault --max-memory 1G")
    (file,) = facts["files"]
    assert counts(facts) == (1, 0, 0, 0) and (file["status"], file["max_error"]) == ("done", 0)
    assert (Path(file["source"]), Path(file["output"])) == (Path("shots/a.exr"), Path("vault/a.exr.jpg"))
    assert facts["source_bytes"] == file["source_bytes"] == Path("a.exr").stat().st_size
    assert facts["output_bytes"] == file["output_bytes"] == Path("vault/a.exr.jpg").stat().st_size
    assert counts(summary("verify vault shots --strict --max-memory 1G")) == (1, 0, 0, 0)
    assert counts(summary("decode vault back --max-memory 1G --trust-dates")) == (1, 0, 0, 0)
    assert_array_equal(pixels("back/a.exr"), IMAGE)
    Path("shots/notes.txt").write_text("notes")
    assert counts(summary("verify vault shots --strict", 1)) == (1, 0, 1, 0)
    Path("shots/empty.exr").touch()
    facts = summary("encode shots vault --trust-dates", 1)
    assert counts(facts) == (0, 1, 1, 1)
    assert [file["status"] for file in facts["files"]] == ["skipped", "failed", "ignored"]


def test_scheduler():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        for line in ("encode shots vault", "verify vault shots", "decode vault back"):
            assert counts(summary(f"{line} --scheduler {cluster.scheduler_address}")) == (1, 0, 0, 0)
    assert_array_equal(pixels("back/a.exr"), IMAGE)


@pytest.mark.parametrize("flags", ["--method refined -f -q", "--method paper --force --quiet"])
def test_denoise(flags):
    write_layer("b.exr", step(10).astype(np.float32) / 255)
    assert not run(f"denoise b.exr old.exr --layer own --sigma 0.04 --strength 1.2 {LIMITS} {flags}").stdout
    assert rms(255 * read_layer("old.exr"), step()) < 5


@pytest.mark.parametrize("flags", ["rg-cache --detail 1 -f -q", "cache --force --quiet", "he -f -q"])
def test_enhance(flags):
    write_layer("b.exr", IMAGE)
    assert not run(f"enhance b.exr old.png --layer own --denoise {LIMITS} --method {flags}").stdout
    assert pixels("old.png").std() > 40


@pytest.mark.parametrize("flags", ["adaptive --compression 0.3 -f -q", "paper --force --quiet"])
def test_tonemap(flags):
    write_layer("b.exr", IMAGE)
    look = "--layer own --exposure -0.5 --contrast 2 --saturation 0 --denoise 0"
    assert not run(f"tonemap b.exr old.png {look} {LIMITS} --method {flags}").stdout
    result = pixels("old.png")
    assert np.ptp(result, axis=2).max() <= 1 and result[:, :8].mean() < result[:, -8:].mean()


def test_merge():
    for name, image, time in zip("xyz", brackets([1 / 16, 1 / 2, 4]), [1 / 16, 1 / 2, 4], strict=True):
        exif = Image.Exif()
        exif[0x8769] = {0x829A: IFDRational(time)}
        Image.fromarray(image).save(f"{name}.jpg", exif=exif, quality=100, subsampling=0)
        write_layer(f"{name}.exr", (IMAGE * time).clip(0, 1))
    for line in (
        "x.jpg y.jpg z.jpg -f -q",
        f"x.jpg y.jpg z.jpg --ev -3 0 3 --response srgb --force --quiet {LIMITS}",
        "x.exr y.exr z.exr --ev=-3,0,3 --response linear --layer own -f -q",
    ):
        assert not run(f"merge old.exr {line}").stdout
        merged = (
            read_layer("old.exr")
            if "own.R" in hdrcodec.read("old.exr").parts[0].channels
            else pixels("old.exr")
        )
        assert stops_apart(merged, IMAGE) < 0.15


@pytest.mark.parametrize(
    ("line", "status", "named"),
    [
        ("encode missing.exr", 1, "missing.exr"),
        ("encode a.exr old.jpg", 1, "old.jpg"),
        ("decode master.jpg --max-bytes 1K", 1, "master.jpg"),
        ("decode master.jpg b.hdr", 1, "b.hdr"),
        ("encode a.exr --quality 0", 2, "--quality"),
        ("no-such-command", 2, "no-such-command"),
    ],
)
def test_failure(line, status, named):
    before = sorted(Path().iterdir())
    (message,) = run(line, status).stderr.decode().splitlines()
    assert named in message and sorted(Path().iterdir()) == before


def test_traceback():
    assert b"Traceback" in run("decode master.jpg --max-bytes 1K", 1, HDRCODEC_TRACEBACK="1").stderr


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_signal_ends_it():
    with subprocess.Popen([PROGRAM, "encode", "-", "b.jpg"], stdin=subprocess.PIPE) as process:
        process.stdin.write(bytes(1 << 20))  # More than a pipe holds, so the program is reading.
        process.stdin.flush()
        process.terminate()
        process.stdin.close()
        assert process.wait(60) in (-signal.SIGTERM, 128 + signal.SIGTERM)
    assert not Path("b.jpg").exists()
