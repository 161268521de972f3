"""The benchmark of renders runs on a tiny scene and judges its targets."""

import subprocess
import sys
from pathlib import Path

import numpy as np


def test_a_noisy_wall_meets_both_targets(tmp_path):
    layers = np.full((48, 48, 10), 0.3, np.float32)
    layers[..., :3] *= np.random.default_rng(0).gamma(8, 1 / 8, (48, 48, 1))
    np.savez(tmp_path / "wall.npz", box16=layers, box=layers[..., 3:6])
    command = [sys.executable, "-m", "benchmarks.renders", tmp_path]
    run = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert run.stdout.count(" met |") == 2
