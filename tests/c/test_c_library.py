"""The C library as its users meet it. `.ci/c-library native` makes the build, and then runs these."""

import io
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from conformance import CORPUS, VALID
from pictures import random_bits, scene
from PIL import Image

import hdrcodec
from hdrcodec import Part, Picture

ROOT = Path(__file__).parents[2]
BUILD = os.environ.get("HDRCODEC_SANITIZED_BUILD")
FLAGS = "-Wall -Wextra -Wpedantic -Werror -fsanitize=address,undefined"
FILES = [CORPUS / case["file"] for case in VALID]
TWO_SIZES = Picture(
    [
        Part({"Y": scene(6, 8)[..., 0], "id": np.ones((3, 4), "u4")}, "one"),
        Part({"Z": np.ones((2, 2), "f4")}, "two", metadata={"note": b"words"}),
    ]
)

pytestmark = pytest.mark.skipif(not BUILD, reason="is run by .ci/c-library")


def run(*command, given=b""):
    ended = subprocess.run(command, input=given, capture_output=True)
    assert ended.returncode == 0, ended.stderr.decode()
    return ended.stdout


def named(*starts):
    return [path for path in FILES if path.name.startswith(starts)]


def saved(folder, data, name="in.jpg"):
    (folder / name).write_bytes(data)
    return folder / name


def written(array, name):
    file = io.BytesIO()
    hdrcodec.write(file, Picture.from_array(array), format=name, allow_loss=True)
    return file.getvalue()


@pytest.fixture(scope="module")
def user(tmp_path_factory):
    """The folder of the programs in user/, built against an installed copy."""
    prefix, folder = tmp_path_factory.mktemp("prefix"), tmp_path_factory.mktemp("user")
    run("cmake", "--install", BUILD, "--prefix", prefix)
    options = ["-DCMAKE_C_COMPILER=clang", f"-DCMAKE_C_FLAGS={FLAGS}", f"-DCMAKE_PREFIX_PATH={prefix}"]
    options += ["-DCMAKE_CXX_COMPILER=clang++", f"-DCMAKE_CXX_FLAGS={FLAGS}"]
    run("cmake", "-S", Path(__file__).with_name("user"), "-B", folder, *options)
    run("cmake", "--build", folder)
    return folder


def test_regions_with_strides_agree_with_the_whole(user):
    run(user / "calls", "regions", *(path for path in FILES if path.stat().st_size < 8000))


def test_threads_share_a_file(user):
    run(user / "calls", "threads", *named("orientation-", "tiles-"))


def test_a_file_is_read_through_a_callback(user, tmp_path):
    run(user / "calls", "callback", saved(tmp_path, hdrcodec.encode(scene(800, 200))))


def test_the_memory_limit_holds(user):
    small = [path for path in named("recipe-", "source-", "head-", "tiles-") if path.stat().st_size < 4000]
    run(user / "calls", "limits", *small)


def test_bad_arguments_are_refused(user, tmp_path):
    run(user / "calls", "arguments", saved(tmp_path, hdrcodec.encode(TWO_SIZES)))


def test_a_program_in_cpp_gets_the_description(user):
    lines = run(user / "describe", given=hdrcodec.encode(TWO_SIZES)).decode().splitlines()
    assert lines == ["8x6", "one Y 3 8x6", "one id 2 4x3", "two Z 4 2x2", "1 note=words"]


def test_a_plain_jpeg_has_its_own_result(user):
    file = io.BytesIO()
    Image.new("L", (8, 8)).save(file, "JPEG")
    assert run(user / "describe", given=file.getvalue()) == b"result 5\n"


def test_an_exact_original_returns(user, tmp_path):
    kinds = {"exr": "float16", "tif": "float32", "png": "uint16", "hdr": "float32", "pfm": "float32"}
    sources = [written(scene(48, 64, dtype), name) for name, dtype in kinds.items()]
    files = [hdrcodec.encode_file(source, exact=True) for source in sources]
    paths = [saved(tmp_path, data, f"{index}.jpg") for index, data in enumerate(files)]
    assert run(user / "calls", "restore", *paths) == b"".join(sources)


@pytest.mark.parametrize(
    "picture",
    [
        Picture.from_array(random_bits((32, 33, 3), "float16")),
        Picture.from_array(scene(9, 12, "float32", 4)),
        Picture.from_array(scene(9, 12, "uint16", 1)),
        Picture.from_array(scene(9, 12, "uint8", 1).astype("int16") - 100),
        hdrcodec.read(written(scene(9, 12, "float32"), "hdr")),
    ],
)
def test_the_example_writes_pythons_values(picture, tmp_path):
    data = hdrcodec.encode(picture)
    run(Path(BUILD, "to_pfm"), saved(tmp_path, data), tmp_path / "out.pfm")
    expected = np.atleast_3d(hdrcodec.decode(data))[..., :3].astype("float32")
    found = np.atleast_3d(hdrcodec.read(tmp_path / "out.pfm").to_array())
    assert np.array_equal(found, expected, equal_nan=True)


def test_the_example_refuses_a_damaged_file_in_one_line(tmp_path):
    source = saved(tmp_path, hdrcodec.encode(TWO_SIZES)[:-9])
    ended = subprocess.run([Path(BUILD, "to_pfm"), source, tmp_path / "out"], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (1, f"{source}: the file is truncated\n")
    assert not (tmp_path / "out").exists()


def test_only_the_headers_functions_are_exported():
    header = (ROOT / "hdrcodec" / "_core" / "lib" / "hdrcodec.h").read_text()
    symbols = run("nm", "-D", "--defined-only", "-j", Path(BUILD, "libhdrcodec.so")).decode().split()
    assert {name for name in symbols if name[0] != "_"} == set(re.findall(r"(hdrcodec_\w+)\(", header))


def test_inner_symbols_have_a_prefix_and_no_variable_is_global():
    listing = run("nm", "--defined-only", "-f", "sysv", *Path(BUILD).glob("CMakeFiles/hdrcodec.dir/**/*.o"))
    rows = [[cell.strip() for cell in line.split("|")] for line in listing.decode().splitlines()]
    ours = [(row[0], row[2], row[6]) for row in rows if len(row) == 7 and row[0][0] not in "_."]
    assert {name[:3] for name, kind, _ in ours if kind.isupper()} == {"hdr"}
    assert [name for name, _, section in ours if re.match(r"\.t?(bss|data)(?!\.rel\.ro)", section)] == []
