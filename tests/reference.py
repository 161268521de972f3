"""The reference decoder, which is a script outside the package, as a module."""

import importlib.util
from pathlib import Path

SPEC = Path(__file__).resolve().parents[1] / "bitstream-spec"
SCRIPT = SPEC / "reference_decoder.py"

_found = importlib.util.spec_from_file_location("reference_decoder", SCRIPT)
decoder = importlib.util.module_from_spec(_found)
_found.loader.exec_module(decoder)
