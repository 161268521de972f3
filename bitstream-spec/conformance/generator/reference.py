"""The reference decoder, which is a script in the folder above the corpus."""

import runpy
from pathlib import Path
from types import SimpleNamespace

decoder = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "reference_decoder.py")))
