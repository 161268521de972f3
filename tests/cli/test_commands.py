"""What each command does when all goes well, and how it takes its arguments."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from cli.running import fails, run, succeeds
from PIL import Image

import hdrcodec
from hdrcodec._cli.commands import NAMES
from hdrcodec._cli.flags import byte_count

LIST_MODULES = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"


def info(path):
    return json.loads(succeeds("info", path, "--json").stdout)


@pytest.mark.parametrize("command", [(), *((name,) for name in NAMES)], ids=str)
def test_help_shows_examples_without_importing_numpy(command):
    process = succeeds(*command, "--help", prelude=LIST_MODULES)
    assert "examples:\n  hdrcodec " in process.stdout
    assert "numpy" not in process.stderr.split()
    assert command or "dataclasses" not in process.stderr.split()


def test_decode_imports_only_what_it_needs():
    modules = succeeds("decode", "coded.jpg", prelude=LIST_MODULES).stderr.split()
    assert "numpy" in modules
    assert not {"tqdm", "tifffile", "hdrcodec._cli.commands.encode"} & set(modules)


def test_version():
    assert succeeds("--version").stdout == f"hdrcodec {hdrcodec.__version__}\n"


def test_encode_prints_one_line_and_writes_beside_the_source():
    process = succeeds("encode", "scene.exr", "--verify")
    assert re.fullmatch(
        r"scene.exr -> scene.jpg: .*kB -> .*kB .*bits/pixel, verified, .* s\n", process.stdout
    )
    assert process.stderr == ""
    with Image.open("scene.jpg") as preview:
        assert (preview.format, preview.size) == ("JPEG", (128, 96))


def test_flags_reach_the_codec_from_anywhere_on_the_line():
    flags = ("--quality", 40, "--effort", 1, "--no-nbc", "--hill-a", 0.7, "--hill-b", 2, "--threads", 1)
    assert succeeds("encode", "-q", "scene.exr", *flags, "out.jpg").stdout == ""
    facts = info("out.jpg")
    assert (facts["quality"], facts["effort"], facts["nbc"]) == (40, 1, False)
    assert (facts["curve"]["a"], facts["curve"]["b"]) == pytest.approx((0.7, 2))


def test_layer_chooses_the_preview():
    planes = {
        name: np.full((8, 8), 0.5, np.float16) for name in ("R", "G", "B", "glow.R", "glow.G", "glow.B")
    }
    hdrcodec.write("layers.exr", hdrcodec.Picture([hdrcodec.Part(planes)]))
    assert "glow" in fails("encode", "layers.exr", "--layer", "absent")
    succeeds("encode", "layers.exr", "--layer", "glow")
    assert info("layers.jpg")["layer"].startswith("glow")


def test_a_name_may_start_with_a_dash():
    Path("scene.exr").rename("-scene.exr")
    succeeds("encode", "--", "-scene.exr")
    assert Path("-scene.jpg").is_file()


def test_growth_is_noted_unless_quiet():
    np.save("dot.npy", np.ones((1, 1), np.float32))
    assert "larger than its source" in succeeds("encode", "dot.npy").stderr
    assert not succeeds("encode", "dot.npy", "--quiet", "--force").stderr


def test_encoding_a_coded_file_keeps_its_master():
    assert "already carries a master" in succeeds("encode", "coded.jpg", "again.jpg", "--quality", 30).stderr
    succeeds("verify", "again.jpg", "scene.exr")


def test_decode_defaults_to_the_original_format():
    assert succeeds("decode", "coded.jpg").stdout.startswith("coded.jpg -> coded.exr: 128 x 96, 3 channels")
    assert hdrcodec.read("coded.exr").to_array().tobytes() == hdrcodec.read("scene.exr").to_array().tobytes()


def test_an_array_comes_back_as_npy():
    image = np.random.default_rng(2).random((5, 7, 6))
    Path("array.jpg").write_bytes(hdrcodec.encode(image))
    succeeds("decode", "array.jpg")
    np.testing.assert_array_equal(np.load("array.npy"), image, strict=True)


def test_decode_converts_only_when_exact_or_allowed():
    succeeds("decode", "coded.jpg", "wide.PFM")
    np.testing.assert_array_equal(hdrcodec.read("wide.PFM").to_array(), hdrcodec.read("scene.exr").to_array())
    assert re.match("narrow.hdr: .*--allow-loss", fails("decode", "coded.jpg", "narrow.hdr"))
    assert "loses precision" in succeeds("decode", "coded.jpg", "narrow.hdr", "--allow-loss").stderr


def test_format_overrides_the_suffix():
    assert fails("decode", "coded.jpg", "out.data").startswith("out.data: the suffix")
    succeeds("decode", "coded.jpg", "out.data", "--format", "tif")
    assert hdrcodec.read("out.data").format == "tif"


def test_info():
    data = Path("coded.jpg").read_bytes()
    assert info("coded.jpg") == json.loads(json.dumps(hdrcodec.info(data)))
    text = succeeds("info", "coded.jpg").stdout
    for expected in ("128 x 96", "quality 85", "a = ", "residual", f"{len(data):,}", "float16"):
        assert expected in text


def test_verify_lists_differences_in_samples_and_metadata():
    assert succeeds("verify", "coded.jpg").stdout == "coded.jpg: intact\n"
    picture = hdrcodec.read("scene.exr")
    picture.parts[0].channels["G"][3, 5] *= 2
    picture.parts[0].metadata["chromaticities"] = np.linspace(0.1, 0.7, 8, dtype="<f4").tobytes()
    hdrcodec.write("other.exr", picture)
    process = run("verify", "coded.jpg", "other.exr")
    assert process.returncode == 1
    assert "channel G: 1 of 12,288 samples differ, first at x=5, y=3" in process.stdout
    assert "chromaticities" in process.stdout
    assert re.fullmatch(r"hdrcodec: coded.jpg: .* differences from other.exr\n", process.stderr)


def test_a_file_is_not_its_own_original():
    assert "not its original" in fails("verify", "coded.jpg", "coded.jpg")


@pytest.mark.parametrize(
    "command", [("encode", "scene.exr"), ("decode", "coded.jpg"), ("verify", "coded.jpg")]
)
def test_max_bytes(command):
    assert re.match(f"{command[1]}: .*--max-bytes", fails(*command, "--max-bytes", "10K"))
    succeeds(*command, "--max-bytes", "20G")


@pytest.mark.parametrize(
    ("text", "count"), [("123", 123), ("20G", 20 << 30), ("1.5k", 1536), ("2 MiB", 2 << 20)]
)
def test_sizes(text, count):
    assert byte_count(text) == count


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["scene.exr"], "not a command"),
        (["encode"], "IN"),
        (["encode", "scene.exr", ""], "not a file name"),
        (["encode", "scene.exr", "a.jpg", "b.jpg"], "b.jpg"),
        (["encode", "scene.exr", "--quality", "101"], "--quality"),
        (["encode", "scene.exr", "--effort", "4"], "--effort"),
        (["encode", "scene.exr", "--hill-a", "nan"], "--hill-a"),
        (["decode", "coded.jpg", "--threads", "0"], "--threads"),
        (["decode", "coded.jpg", "--max-bytes", "lots"], "--max-bytes"),
    ],
)
def test_a_wrong_command_line(arguments, named):
    assert named in fails(*arguments, status=2)


def test_encode_notes_what_it_cannot_honour():
    succeeds("encode", "scene.exr", "lossy.jpg", "--max-error", "1%")
    process = succeeds("encode", "lossy.jpg", "again.jpg", "--base", "coded.jpg", "--quality", "50")
    assert "lossy.jpg holds its master only within 1%" in process.stderr
    assert "--quality has no effect" in process.stderr
