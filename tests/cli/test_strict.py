"""`--strict` succeeds only if what it was given can be deleted."""

import json
import shutil
from pathlib import Path

import numpy as np
import OpenEXR
import pytest
import tifffile
from cli.running import fails, posix_only, run, succeeds
from cli.trees import names_in, write_master
from PIL import Image

SAMPLES = np.random.default_rng(0).integers(0, 65536, (40, 48, 3), np.uint16)


def appended(path):
    write_master(path)
    path.write_bytes(path.read_bytes() + b"a second file")


def misnamed(path):
    tifffile.imwrite(path, SAMPLES)


def tiled(path):
    tifffile.imwrite(path, SAMPLES, tile=(16, 16))


def tiled_and_appended(path):
    tiled(path)
    path.write_bytes(path.read_bytes() + b"a second file")


def eight_bit(path):
    Image.fromarray(SAMPLES.astype(np.uint8)).save(path)


@pytest.mark.parametrize(
    ("name", "write", "cause"),
    [
        ("a.tif", tiled_and_appended, "without the 13 bytes after"),
        ("a.tex", misnamed, "another name, ending in .tif"),
        ("a.tiff", misnamed, "name the archive a.tiff.jpg"),
        ("a.exr", appended, "without the 13 bytes after"),
        ("a.tif", appended, "without the 13 bytes after"),
        ("a.jpeg", eight_bit, "own bytes"),
        ("a.bmp", eight_bit, "own bytes"),
    ],
)
def test_an_original_that_would_not_return_whole_fails(name, write, cause):
    write(Path(name))
    assert cause in fails("encode", name, "new/", "--strict")
    succeeds("encode", name)
    succeeds("verify", "a.jpg", name)
    assert cause in fails("verify", "a.jpg", name, "--strict")


def test_whole_originals_pass_every_command():
    for suffix in ("exr", "hdr", "pfm", "tif", "png", "npy", "TIFF"):
        write_master(f"shots/a.{suffix}")
    appended(Path("shots/kept.png"))
    tiled(Path("shots/tiled.tif"))
    tifffile.imwrite("shots/pages.tif", np.stack([SAMPLES] * 3), bigtiff=True)
    Path("shots/padded.tif").write_bytes(Path("shots/a.tif").read_bytes() + bytes(100))
    tiles = OpenEXR.TileDescription()
    tiles.xSize = tiles.ySize = 16
    headers = {
        "tiles": {"type": OpenEXR.tiledimage, "tiles": tiles},
        "lines": {"type": OpenEXR.scanlineimage},
    }
    parts = [OpenEXR.Part(header, {"RGB": SAMPLES.astype("f4")}, name) for name, header in headers.items()]
    OpenEXR.File(parts).write("shots/parts.exr")
    OpenEXR.File(parts[:1]).write("shots/tiled.exr")
    succeeds("encode", "shots", "vault", "--strict")
    succeeds("verify", "vault", "shots", "--strict")
    succeeds("decode", "vault", "back", "--strict")
    assert names_in("back") == names_in("shots")


def test_one_exact_file_passes():
    assert "verified" in succeeds("encode", "scene.exr", "--strict").stdout
    succeeds("verify", "scene.jpg", "scene.exr", "--strict")
    succeeds("verify", "scene.jpg", "--strict")
    succeeds("decode", "scene.jpg", "back.exr", "--strict")


def test_a_lossy_file_fails():
    assert "only within 1%" in fails("encode", "scene.exr", "--max-error", "1%", "--strict")
    succeeds("encode", "scene.exr", "--max-error", "1%")
    succeeds("verify", "scene.jpg", "scene.exr")
    assert "only within 1%" in fails("verify", "scene.jpg", "scene.exr", "--strict")
    assert "only within 1%" in fails("verify", "scene.jpg", "--strict")
    assert "only within 1%" in fails("decode", "scene.jpg", "back.exr", "--strict")


def test_decode_drops_nothing():
    assert "loses precision" in fails("decode", "coded.jpg", "a.hdr", "--allow-loss", "--strict")
    assert "metadata" in fails("decode", "coded.jpg", "a.pfm", "--strict")


def test_decode_reads_back_what_it_wrote():
    prelude = (
        "from hdrcodec._formats.exr import writer as exr; import hdrcodec, numpy; write = exr.write\n"
        "blank = hdrcodec.Picture.from_array(numpy.zeros((96, 128, 3), 'f2'))\n"
        "exr.write = lambda file, picture, **options: write(file, blank)"
    )
    assert "samples differ" in fails("decode", "coded.jpg", "new/", "--strict", prelude=prelude)


def test_a_piped_original_is_checked_too():
    appended(Path("a.exr"))
    process = run("encode", "-", "a.jpg", "--strict", input=Path("a.exr").read_bytes(), encoding=None)
    assert (process.returncode, b"13 bytes" in process.stderr) == (1, True)
    succeeds("encode", "-", "a.jpg", "--strict", input=Path("scene.exr").read_bytes(), encoding=None)


@pytest.mark.parametrize("resume", [(), ("--trust-dates",)])
def test_a_folder_fails_file_by_file_even_if_finished_before(resume):
    def statuses(*arguments):
        process = run(*arguments, "--strict", "--json")
        assert process.returncode == 1
        return [file["status"] for file in json.loads(process.stdout)["files"]]

    write_master("shots/a.exr")
    tiled_and_appended(Path("shots/b.tif"))
    assert statuses("encode", "shots", "vault") == ["done", "failed"]
    assert names_in("vault") == ["a.exr.jpg"]
    succeeds("encode", "shots", "vault")
    assert statuses("encode", "shots", "vault", *resume) == ["skipped", "failed"]
    assert statuses("verify", "vault", "shots") == ["done", "failed"]
    succeeds("encode", "shots", "lossy", "--max-error", "1%")
    succeeds("decode", "lossy", "back")
    assert statuses("decode", "lossy", "back", *resume)[0] == "failed"


@posix_only
@pytest.mark.parametrize("archive", ["shots", "shots/vault", "link", "link/vault", "links"])
def test_an_archive_inside_the_source_folder_fails(archive):
    write_master("shots/a.exr")
    Path("link").symlink_to("shots")
    Path("links").mkdir()
    Path("links/a.exr.jpg").symlink_to("../shots/a.exr.jpg")
    assert "would delete the copies" in fails("encode", "shots", archive, "--strict")
    succeeds("encode", "shots", archive, "--force")
    succeeds("verify", archive, "shots")
    process = run("verify", archive, "shots", "--strict")
    assert process.returncode == 1
    assert "would delete the copies" in process.stderr


def test_the_source_folder_may_lie_inside_the_archive():
    write_master("vault/shots/a.exr")
    succeeds("encode", "vault/shots", "vault", "--strict")
    shutil.rmtree("vault/shots")
    succeeds("verify", "vault", "--strict")


def test_an_archive_that_lacks_a_tag_of_its_tiff_stands_for_it_only_without_strict():
    """The first release did not record that ExtraSamples was absent."""
    import cv2

    import hdrcodec

    cv2.imwrite("plain.tif", np.dstack([SAMPLES, SAMPLES[..., 0]]))
    picture = hdrcodec.read("plain.tif")
    picture.parts[0].metadata["tif/layout"] = b""
    Path("plain.jpg").write_bytes(hdrcodec.encode(picture))
    succeeds("verify", "plain.jpg", "plain.tif")
    assert "does not record its ExtraSamples" in fails("verify", "plain.jpg", "plain.tif", "--strict")
