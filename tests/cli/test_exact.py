"""`--exact`, and files that are carried whole."""

import hashlib
import json
from pathlib import Path

import numpy as np
import OpenEXR
import pytest
import tifffile
from cli.running import fails, run, succeeds
from cli.trees import names_in
from formats.test_foreign import FILES
from PIL import Image

import hdrcodec
from hdrcodec._api.encoding import encode_original
from hdrcodec._api.files import read_original
from hdrcodec._model.encode_options import EncodeOptions


def test_a_file_returns_byte_for_byte():
    original = Path("scene.exr").read_bytes() + b"a second file"
    Path("a.SXR").write_bytes(original)
    succeeds("encode", "a.SXR", "b.jpg", "--exact", "--strict")
    assert hashlib.sha256(original).hexdigest() in succeeds("info", "b.jpg").stdout
    assert "SHA-256" in succeeds("verify", "b.jpg").stdout
    assert "same bytes" in succeeds("verify", "b.jpg", "a.SXR", "--strict").stdout
    assert "other bytes" in fails("verify", "b.jpg", "scene.exr")
    succeeds("decode", "b.jpg")
    assert Path("b.SXR").read_bytes() == original
    succeeds("decode", "b.jpg", "b.tif")
    assert np.array_equal(tifffile.imread("b.tif"), hdrcodec.read("scene.exr").to_array())


@pytest.mark.parametrize("flags", [(), ("--exact",)])
def test_samples_are_written_uncompressed(flags):
    succeeds("encode", "scene.exr", "a.jpg", *flags)
    assert "byte for byte" not in succeeds("decode", "a.jpg", "--samples").stdout
    found, expected = (OpenEXR.File(name, separate_channels=True) for name in ("a.exr", "scene.exr"))
    assert found.header()["compression"] == OpenEXR.NO_COMPRESSION != expected.header()["compression"]
    for name, channel in expected.channels().items():
        assert found.channels()[name].pixels.tobytes() == channel.pixels.tobytes()
    metadata = hdrcodec.read("scene.exr").parts[0].metadata | {"exr/compression": b"compression\0\0"}
    assert hdrcodec.read("a.exr").parts[0].metadata == metadata
    assert "--samples" in fails("decode", "a.jpg", "b.exr", "--samples", "--strict", status=2)


def test_samples_of_a_tiff():
    image = hdrcodec.read("scene.exr").to_array().astype(np.float32)
    tifffile.imwrite("a.tif", image, compression="zlib", photometric="rgb")
    succeeds("encode", "a.tif", "b.jpg", "--exact")
    succeeds("decode", "b.jpg", "--samples")
    with tifffile.TiffFile("b.tif") as file:
        assert file.pages[0].compression == 1 and file.asarray().tobytes() == image.tobytes()


def test_samples_replace_an_original_only_by_name():
    Path("shots").mkdir()
    original = Path("scene.exr").read_bytes()
    Path("shots/a.exr").write_bytes(original)
    succeeds("encode", "shots", "archive", "--exact")
    for source in ("archive", "archive/a.exr.jpg"):
        result = run("decode", source, "shots/", "--samples", "--force")
        assert result.returncode == 1 and "better copy" in result.stderr
    assert run("decode", "archive", "shots", "--samples", "--trust-dates").returncode == 1
    assert Path("shots/a.exr").read_bytes() == original
    succeeds("decode", "archive/a.exr.jpg", "shots/a.exr", "--samples", "--force")
    assert Path("shots/a.exr").read_bytes() != original


def test_a_folder_of_samples_resumes_and_does_not_pass_for_the_originals():
    Path("archive").mkdir()
    succeeds("encode", "scene.exr", "archive/a.exr.jpg", "--exact")
    succeeds("decode", "archive", "work", "--samples")
    written = Path("work/a.exr").stat()
    succeeds("decode", "archive", "work", "--samples")
    assert Path("work/a.exr").stat().st_ino == written.st_ino
    assert run("decode", "archive", "work", "--trust-dates").returncode == 1
    succeeds("decode", "archive", "work", "--force")
    assert Path("work/a.exr").read_bytes() == Path("scene.exr").read_bytes()


def test_a_bound_is_refused():
    assert "not allowed with" in fails("encode", "scene.exr", "--exact", "--max-error", "1%", status=2)


def test_pipes():
    original = Path("scene.exr").read_bytes()
    data = succeeds("encode", "-", "--exact", "--verify", input=original, encoding=None).stdout
    assert succeeds("decode", "-", input=data, encoding=None).stdout == original


@pytest.mark.parametrize(
    "name", ["../../out.exr", "/tmp/out.exr", "a.x/../../out", "a.\\..\\b", "..", "a.\0"]
)
def test_a_stored_name_leads_nowhere_else(name):
    Path("vault").mkdir()
    with Path("scene.exr").open("rb") as file:
        Path("vault/a.jpg").write_bytes(
            encode_original(read_original(file, name, 1 << 30, 1), EncodeOptions(), exact=True)
        )
    succeeds("decode", "vault", "deep/back", "--threads", "1")
    assert names_in("deep") == ["back/a.exr"]


def test_a_folder_has_no_leftovers_and_resumes():
    Path("shots").mkdir()
    for name in "a.exr", "bare", "b.0001":
        Path("shots", name).write_bytes(Path("scene.exr").read_bytes())
    tifffile.imwrite("shots/ink.tif", np.indices((16, 16, 4), "u1").sum(0, "u1"), photometric="separated")
    assert "carried whole" in succeeds("encode", "shots", "vault", "--exact", "--strict").stdout
    summary = json.loads(succeeds("encode", "shots", "vault", "--exact", "--json").stdout)
    assert (summary["skipped"], summary["other_options"], summary["files"][-1]["carried"]) == (4, 0, True)
    succeeds("verify", "vault", "shots", "--strict")
    succeeds("decode", "vault", "back", "--strict")
    assert names_in("back") == names_in("shots")
    assert all(path.read_bytes() == Path("back", path.name).read_bytes() for path in Path("shots").iterdir())


@pytest.mark.parametrize("resume", [(), ("--trust-dates",)])
def test_samples_alone_do_not_pass_for_an_exact_archive(resume):
    Path("shots").mkdir()
    Path("scene.exr").rename("shots/a.exr")
    succeeds("encode", "shots", "vault")
    process = run("encode", "shots", "vault", "--exact", *resume)
    assert (process.returncode, "not its bytes" in process.stderr) == (1, True)


def test_a_file_that_is_carried_by_choice_still_matches_by_samples():
    image = np.random.default_rng(0).gamma(9, 0.1, (96, 96, 3)).astype(np.float16)
    header = {"compression": OpenEXR.B44_COMPRESSION, "type": OpenEXR.scanlineimage}
    OpenEXR.File(header, {"RGB": image}).write("a.exr")
    assert "carried whole" in succeeds("encode", "a.exr").stdout
    hdrcodec.write("b.exr", hdrcodec.read("a.exr"))
    assert Path("b.exr").read_bytes() != Path("a.exr").read_bytes()
    assert "same samples" in succeeds("verify", "a.jpg", "b.exr").stdout


def test_a_raw_file_returns_without_a_name_and_over_itself():
    original = FILES["float DNG"]()
    Path("a.jpg").write_bytes(hdrcodec.encode_file(original))
    Path("b.dng.jpg").write_bytes(hdrcodec.encode_file(original))
    succeeds("decode", "a.jpg")
    succeeds("decode", "a.jpg", "--force")
    succeeds("decode", ".", "--force", "--threads", "1")
    assert Path("a.dng").read_bytes() == Path("b.dng").read_bytes() == original


@pytest.mark.parametrize("name", ["a.dng", "a.0001"])
def test_two_originals_never_take_one_name(name):
    Path("vault").mkdir()
    originals = {"a.jpg": FILES["float DNG"](), f"{name}.jpg": FILES["float DNG"]() + b"other"}
    for archive, original in originals.items():
        Path(name).write_bytes(original)
        Path("vault", archive).write_bytes(hdrcodec.encode_file(name))
    succeeds("decode", "vault", "back", "--force", "--threads", "1")
    assert {path.read_bytes() for path in Path("back").iterdir()} == set(originals.values())


def test_a_raw_file_that_lost_its_content_fails_its_folder():
    Path("shots").mkdir()
    Path("shots/a.dng").touch()
    Image.new("RGB", (8, 8)).save("shots/b.dng.jpg")
    assert "a.dng:" in run("encode", "shots", "vault", "--threads", "1").stderr
    assert "b.dng.jpg:" in run("verify", "shots", "--threads", "1").stderr


@pytest.mark.parametrize("kind", FILES)
def test_every_kind_returns_and_costs_little_beyond_its_preview(kind):
    original = FILES[kind]()
    data = hdrcodec.encode_file(original)
    assert hdrcodec.restore(data) == original
    assert len(data) - hdrcodec.info(data)["base_bytes"] < len(original) + 400
