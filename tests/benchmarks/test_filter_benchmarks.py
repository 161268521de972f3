"""The filters' benchmarks run on a tiny photograph and judge their targets."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image


@pytest.mark.parametrize(("name", "targets"), [("denoise", 16), ("bias", 2), ("enhance", 8)])
def test_every_target_gets_a_verdict(name, targets, tmp_path):
    ramp = np.linspace(5, 120, 48)[:, None] * [1, 0.8, 0.6]
    pixels = ramp + np.random.default_rng(0).uniform(0, 9, (40, 48, 1))
    Image.fromarray(pixels.astype(np.uint8)).save(tmp_path / "kodim05.png")
    command = [sys.executable, "-m", f"benchmarks.{name}", tmp_path]
    run = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert run.stdout.count(" met |") + run.stdout.count(" missed |") == targets
