import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_a_sample_meets_the_targets(tmp_path):
    shutil.copy(ROOT / "samples" / "sunset.exr", tmp_path)
    command = [sys.executable, "-m", "benchmarks.merge", tmp_path, "--side", "200", "--cameras", "1"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert run.stdout.count(" met |") == 3
