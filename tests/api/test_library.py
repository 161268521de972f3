"""What docs/library.md promises of every function: its cost, its silence and its safety among threads."""

import io
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from pictures import same_bits, scene

import hdrcodec
from hdrcodec import Part, Picture
from hdrcodec._reader.master import Master

IMAGE = scene(600, 64)


@pytest.fixture(scope="module")
def render():
    planes = {name: IMAGE[..., index] for index, name in enumerate("RGB")}
    layers = {
        f"{layer}.{name}": plane[::-1] for layer in ("diffuse", "gloss") for name, plane in planes.items()
    }
    return hdrcodec.encode(Picture([Part({**planes, **layers})]), effort=1)


def with_damaged_base(data, share):
    """The file with some of its JPEG's coded data overwritten, that far into it."""
    first, size = Master(data).places.picture[-1]
    start = first + int(share * size)
    return data[:start] + bytes(40) + data[start + 40 :]


def test_a_layer_that_the_base_does_not_show_does_not_need_it(render):
    damaged = with_damaged_base(render, 0.1)
    assert same_bits(hdrcodec.decode(damaged, channels="gloss.G"), IMAGE[::-1, :, 1])
    for selection in {}, {"channels": "G"}:
        with pytest.raises(hdrcodec.DamagedError, match="JPEG picture"):
            hdrcodec.decode(damaged, **selection)


@pytest.mark.parametrize("rows", [np.s_[:8], np.s_[300:308]])
def test_a_region_needs_only_its_rows_of_the_base(render, rows):
    damaged = with_damaged_base(render, 0.9)
    assert same_bits(hdrcodec.decode(damaged, channels=list("RGB"), region=np.s_[rows, :]), IMAGE[rows])
    with pytest.raises(hdrcodec.DamagedError, match="JPEG picture"):
        hdrcodec.decode(damaged, channels=list("RGB"), region=np.s_[540:, :])


def test_the_header_and_the_preview_need_no_decoding(render):
    damaged = with_damaged_base(render, 0.1)
    assert hdrcodec.info(damaged)["height"] == 600 and hdrcodec.preview(damaged)


@pytest.mark.parametrize("format", ["exr", "hdr", "pfm", "tif", "png", "npy", "jpg", "bmp"])
def test_threads_read_and_write_at_once_and_leave_the_process_as_it_was(format):
    def round_trip(seed):
        image = scene(40, 50, "uint8" if format in ("png", "jpg", "bmp") else "float32", seed=seed % 4)
        file = io.BytesIO()
        hdrcodec.write(file, Picture.from_array(image), format=format, allow_loss=True)
        return [hdrcodec.read(file.getvalue()).to_array().tobytes() for _ in range(5)]

    expected = list(map(round_trip, range(4)))
    before, interval = (list(warnings.filters), sys.stdout), sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(8) as pool:
            assert list(pool.map(round_trip, range(32))) == expected * 8
    finally:
        sys.setswitchinterval(interval)
    assert (warnings.filters, sys.stdout) == before


def test_threads_share_one_file(render):
    regions = [np.s_[top : top + 70, 9:] for top in range(0, 600, 50)]
    with ThreadPoolExecutor(6) as pool:
        found = pool.map(lambda region: hdrcodec.decode(render, 2, region=region)[..., :3], regions)
        assert all(map(same_bits, found, (IMAGE[region] for region in regions)))


SILENT = """
import numpy as np, hdrcodec
from pictures import DTYPES, random_bits, scene

for dtype in DTYPES:  # Random bits hold NaNs, infinities and subnormals, which NumPy likes to warn about.
    for options in ({}, {"max_error": 0.01}, {"gain_map": True, "nbc": False}, {"tonemap": "local"}):
        data = hdrcodec.encode(random_bits((24, 24, 3), dtype), **options)
        hdrcodec.decode(data), hdrcodec.info(data), hdrcodec.preview(data)
data = hdrcodec.encode(scene(32, 32), quality=100)
scan, refused = data.rindex(b"\\xff\\xda"), 0
for position in [*range(0, len(data), 97), *range(scan, len(data), 7)]:  # libjpeg would warn about the scan.
    try:
        hdrcodec.decode(data[:position] + data[position + 3 :])
    except hdrcodec.HdrCodecError:
        refused += 1
assert refused > 100
"""


def test_nothing_is_printed():
    command = [sys.executable, "-c", SILENT]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert (done.stdout, done.stderr, done.returncode) == ("", "", 0)


def test_the_package_is_marked_as_typed():
    assert files("hdrcodec").joinpath("py.typed").is_file()


def test_reading_one_of_our_files_gives_its_master():
    image = np.random.default_rng(0).random((20, 30, 3), np.float32)
    data = hdrcodec.encode(image)
    assert np.array_equal(hdrcodec.read(data).to_array(), image)
    assert hdrcodec.read(hdrcodec.preview(data)).to_array().dtype == np.uint8
