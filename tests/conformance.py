"""The conformance corpus and its tools, for the tests of the specification."""

import contextlib
import functools
import io
import runpy
import sys
from pathlib import Path

SPEC = Path(__file__).resolve().parents[1] / "bitstream-spec"
CORPUS = SPEC / "conformance"
sys.path.append(str(CORPUS))

import run  # noqa: E402

VALID, INVALID = run.load_cases(["valid/*"]), run.load_cases(["invalid/*"])
SCRIPTS = {"hdrcodec": CORPUS / "hdrcodec_decoder.py", "reference": SPEC / "reference_decoder.py"}


@functools.cache
def in_process(name):
    """A decoder's script as the runner sees it, without the cost of starting Python for each file."""
    main = runpy.run_path(SCRIPTS[name])["main"]

    def decode(source, target):
        with contextlib.redirect_stderr(io.StringIO()) as stderr:
            return run.Exit(main([str(source), str(target)]), stderr.getvalue())

    return decode


def decoded(name, data, folder):
    """The canonical bytes that a decoder restores."""
    source, target = folder / "in.jpg", folder / "out.raw"
    source.write_bytes(data)
    assert in_process(name)(source, target) == (0, "")
    return target.read_bytes()
