"""What the command says about a picture."""

import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
from cli.running import in_process, succeeds
from cli.trees import write_master


@pytest.mark.parametrize("source", ["shots/first.npy", "shots"])
def test_a_warning_is_a_note_that_names_the_file(source):
    write_master("shots/a.exr")
    np.save("shots/first.npy", np.ones((3, 40, 50), np.float16))
    process = succeeds("encode", source, "out/", "--verify", env=os.environ | {"PYTHONWARNINGS": "error"})
    lines = process.stderr.splitlines()
    assert all(line.startswith("hdrcodec: note: ") for line in lines)
    (line,) = (line for line in lines if "channel" in line)
    assert line.startswith(f"hdrcodec: note: {Path('shots/first.npy')}: ")


@pytest.mark.parametrize(
    ("source", "output", "count"),
    [("a.hdr", "b.hdr", 3), ("a.hdr", "b.exr", 3), ("levels.tif", "b.tif", 4), ("levels.tif", "b.pfm", 3)],
)
def test_decode_counts_the_channels_that_it_wrote(source, output, count):
    write_master("a.hdr")
    with tifffile.TiffWriter("levels.tif") as tiff:
        for side in (32, 16, 8):
            tiff.write(np.ones((side, side, 4), np.float32), photometric="rgb")
    succeeds("encode", source, "a.jpg")
    assert f", {count} channels, " in succeeds("decode", "a.jpg", output, "--allow-loss").stdout


def test_one_note_sums_up_the_larger_files_unless_quiet(capsys):
    Path("dots").mkdir()
    for number in range(3):
        np.save(f"dots/{number}.npy", np.ones((1, 1), np.float32))
    (line,) = in_process(capsys, "encode dots out")[2].splitlines()
    assert "3 JPEGs are larger than their sources, by " in line
    assert in_process(capsys, "encode dots quiet -q") == (0, "", "")
