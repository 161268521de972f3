"""A file that is lossy, or has a floor, never passes for more than it is."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from cli.running import fails, run, succeeds
from pictures import chunks_of, scene

import hdrcodec
from hdrcodec import Picture


def channel(name):
    return hdrcodec.info(name)["parts"][0]["channels"][0]


def write(name, samples):
    hdrcodec.write(name, Picture.from_array(samples), allow_loss=True, overwrite=True)


@pytest.fixture
def lossy():
    write("big.exr", scene(128, 192, channels=4))
    assert ", lossy," in succeeds("encode", "big.exr", "lossy.jpg", "--lossy", 60, "--verify").stdout


@pytest.fixture
def shots(lossy):
    Path("shots").mkdir()
    shutil.copy("big.exr", "shots")


def test_info_says_that_it_is_not_the_master(lossy):
    text = succeeds("info", "lossy.jpg").stdout
    assert "not the master" in text and "R (lossy)" in text and "A (lossy)" not in text
    facts = json.loads(succeeds("info", "lossy.jpg", "--json").stdout)
    found = {each["name"]: (each["lossy"], each["max_error"]) for each in facts["parts"][0]["channels"]}
    assert facts["lossy"] and found == dict.fromkeys("RGB", (60, 1)) | {"A": (None, 0)}
    assert hdrcodec.info("coded.jpg")["lossy"] is False


@pytest.mark.parametrize(
    "line",
    [
        "verify lossy.jpg",
        "verify lossy.jpg big.exr",
        "decode lossy.jpg out.exr",
        "encode big.exr out.jpg --lossy",
    ],
)
def test_strict_fails(lossy, line):
    assert "its samples are lossy" in fails(*line.split(), "--strict")


def test_verify_says_how_close_it_is_and_knows_another_picture(lossy):
    assert "intact, but lossy" in succeeds("verify", "lossy.jpg").stdout
    assert "a lossy copy of big.exr: off by" in succeeds("verify", "lossy.jpg", "big.exr").stdout
    original = hdrcodec.read("big.exr").to_array()
    mirrored, brighter, masked, holed = (original.copy() for _ in range(4))
    mirrored[..., :3] = original[:, ::-1, :3]
    brighter[..., :3] *= 1.1
    masked[3, 4, 3] = 0
    holed[3, 4, 0] = np.nan
    for other, cause in (
        (mirrored, "another"),
        (brighter, "another"),
        (masked, "channel A"),
        (holed, "finite"),
    ):
        write("other.exr", other)
        check = run("verify", "lossy.jpg", "other.exr")
        assert check.returncode == 1 and cause in check.stdout


@pytest.mark.parametrize("flags", ["", "--max-error 1%", "--lossy 90", "--size 40k"])
def test_encoding_it_again_gives_a_note_and_keeps_the_mark(lossy, flags):
    assert "lossy.jpg: it is lossy" in succeeds("encode", "lossy.jpg", "again.jpg", *flags.split()).stderr
    assert 1 <= channel("again.jpg")["lossy"] <= 60


def test_the_library_warns_when_it_encodes_one_again(lossy):
    with pytest.warns(hdrcodec.HdrCodecWarning, match="not the master"):
        assert hdrcodec.info(hdrcodec.encode_file("lossy.jpg"))["lossy"]


def test_it_replaces_nothing_better(lossy):
    shutil.copy("scene.exr", "lossy.exr")
    assert "result is lossy" in fails("decode", "lossy.jpg", "--force")
    shutil.copy("coded.jpg", "scene.jpg")
    assert "more exact" in fails("encode", "scene.exr", "--lossy", "--force")
    assert "in place" in fails("encode", "coded.jpg", "coded.jpg", "--size", "9k", "--force")
    succeeds("encode", "big.exr", "lossy.jpg", "--force")
    assert not hdrcodec.info("lossy.jpg")["lossy"]


def test_salvage_does_not_call_it_exact(lossy):
    data = bytearray(Path("lossy.jpg").read_bytes())
    data[data.index(b"TILE") + 40] ^= 1
    Path("lossy.jpg").write_bytes(data)
    assert "as it was stored, which is lossy" in run("decode", "lossy.jpg", "out.exr", "--salvage").stderr


@pytest.mark.parametrize("flag", ["--lossy", "--size=9k", "--floor=1"])
def test_a_vault_has_no_loss(shots, flag):
    assert "unrecognized" in fails("archive", "shots", "vault", flag, status=2)


def test_resuming_notices_other_options(shots):
    def others(*flags):
        (file,) = json.loads(succeeds("encode", "shots", "out", "--json", *flags).stdout)["files"]
        return file["status"], file["lossy"], file["other_options"]

    assert others("--lossy", 60) == ("done", 60, [])
    assert others("--lossy", 60) == ("skipped", 60, [])
    assert others("--lossy", 40) == ("skipped", 60, ["--lossy"])
    assert others("--size", "20k") == ("skipped", 60, ["--lossy", "--size"])
    for flags in (), ("--max-error", "5%"):
        check = run("encode", "shots", "out", *flags)
        assert check.returncode == 1 and "only as a lossy copy" in check.stderr


def test_resuming_notices_a_retouched_source(shots):
    succeeds("encode", "shots", "out", "--lossy")
    os.utime("shots/big.exr", (0, 0))
    assert "1 already done" in succeeds("encode", "shots", "out", "--lossy").stdout
    retouched = hdrcodec.read("big.exr").to_array()
    retouched[:9, :9, :3] *= 2
    write("shots/big.exr", retouched)
    check = run("encode", "shots", "out", "--lossy")
    assert check.returncode == 1 and "another version" in check.stderr


def test_a_floor_is_declared_checked_and_resumed(shots):
    flags = "--max-error", "2%", "--floor", "0.01"
    assert "within 2% or 0.01" in succeeds("encode", "shots", "out", *flags).stderr
    assert (channel("out/big.exr.jpg")["max_error"], channel("out/big.exr.jpg")["floor"]) == (0.02, 0.01)
    assert [b"NEAR", b""] in chunks_of(Path("out/big.exr.jpg").read_bytes())
    assert "within 2% or 0.01" in succeeds("verify", "out/big.exr.jpg", "big.exr").stdout
    assert "only within 2% or 0.01" in run("encode", "shots", "out", *flags[:2]).stderr
    assert "(--floor)" in succeeds("encode", "shots", "out", *flags[:3], "0.02").stderr
    other = hdrcodec.read("big.exr").to_array()
    other[5, 0, 1] += 0.021
    write("other.exr", other)
    assert (
        "by more than 2% or 0.01, first at x=0, y=5" in run("verify", "out/big.exr.jpg", "other.exr").stdout
    )
    succeeds("encode", "big.exr", "plain.jpg", *flags[:2])
    assert b"NEAR" not in dict(chunks_of(Path("plain.jpg").read_bytes()))
    assert Path("out/big.exr.jpg").stat().st_size < 0.95 * Path("plain.jpg").stat().st_size


@pytest.mark.parametrize("source", ["big.exr", "big.hdr"])
def test_each_generation_keeps_its_bound_against_the_first_original(source):
    write(source, scene(128, 192, "float32"))
    original, last = hdrcodec.read(source).to_array().astype(float), source
    steps = [  # What is asked, and what is then declared.
        ((0.02, 0), (0.02, 0)),
        ((0.05, 0.01), (0.05, 0.01)),
        ((0, 0), (0.05, 0.01)),
        ((0.1, 0), (0.05, 0.01)),
        ((0.1, 0.05), (0.1, 0.05)),
    ]
    for number, (asked, (share, floor)) in enumerate(steps):
        name = f"{number}.jpg"
        succeeds("encode", last, name, "--max-error", asked[0], "--floor", asked[1], "--verify")
        assert (channel(name)["max_error"], channel(name)["floor"]) == (share, floor)
        error = np.abs(hdrcodec.decode(name) - original) / np.maximum(share * original, floor or 1e-30)
        assert 0.5 < error.max() <= 1
        succeeds("verify", name, source)
        last = name


def test_a_bound_makes_radiance_smaller_and_survives_decoding_and_damage():
    write("sky.hdr", scene(128, 192, "float32"))
    succeeds("encode", "sky.hdr", "exact.jpg")
    succeeds("encode", "sky.hdr", "near.jpg", "--max-error", "3%")
    data = bytearray(Path("near.jpg").read_bytes())
    assert len(data) < 0.8 * Path("exact.jpg").stat().st_size
    succeeds("encode", "near.jpg", "again.jpg")
    assert Path("again.jpg").stat().st_size < 1.02 * len(data)
    data[data.index(b"HEAD") + 20] ^= 1
    Path("damaged.jpg").write_bytes(data)
    succeeds("decode", "near.jpg", "near.hdr")
    run("decode", "damaged.jpg", "salvaged.hdr", "--salvage")
    assert Path("salvaged.hdr").read_bytes() == Path("near.hdr").read_bytes()
    assert np.array_equal(
        hdrcodec.decode(hdrcodec.encode_file("near.hdr", max_error=0.03)), hdrcodec.decode("near.jpg")
    )


def test_a_strict_resume_does_not_call_a_lossy_file_the_better_copy(shots):
    succeeds("encode", "shots", "out", "--lossy")
    refused = run("encode", "shots", "out", "--strict")
    assert refused.returncode == 1 and "its samples are lossy; --force redoes it" in refused.stderr
    assert run("encode", "shots", "out", "--strict", "--lossy").returncode != 0
    succeeds("encode", "shots", "out", "--strict", "--force")


def test_a_size_with_room_for_the_master_says_why_it_is_exact(lossy):
    assert "is exact: that fits the size" in succeeds("encode", "big.exr", "all.jpg", "--size", "9M").stderr
