"""Runs one Python target under atheris: `python -m fuzz.driver TARGET FINDINGS [libFuzzer's arguments]`.

An exception does not end the run. The first case to raise it from each line is kept, with its traceback.
"""

import random
import sys
import time
import traceback
import warnings
from pathlib import Path

import atheris

MAX_SECONDS = 2.0
"""The processor time that one case may take, unless it imports a module, which is then instrumented."""


def main(target: str, findings: str, *arguments: str) -> None:
    from fuzz import cases, seeds
    from fuzz.targets import TARGETS
    from hdrcodec import HdrCodecError

    def try_case(case: bytes) -> None:
        start, modules = time.process_time(), len(sys.modules)
        try:
            TARGETS[target](case)
        except HdrCodecError:
            pass
        except Exception as error:
            keep(case, _label(error), "".join(traceback.format_exception(error)))
        if (seconds := time.process_time() - start) > MAX_SECONDS and len(sys.modules) == modules:
            keep(case, "slow", f"{seconds:.1f} seconds\n")

    def keep(case: bytes, label: str, report: str) -> None:
        path = Path(findings, f"{target}-{label}")
        if not path.exists():
            path.write_bytes(case)
            path.with_name(f"{path.name}.txt").write_text(report, errors="backslashreplace")

    def mutate(case: bytes, max_size: int, seed: int) -> bytes:
        rng = random.Random(seed)
        changed = cases.change_field(case, rng) if target == "decode" and rng.random() < 0.8 else None
        return (changed or atheris.Mutate(case, max_size))[:max_size]

    if target in ("container", "salvage"):
        seeds.masters()
    warnings.filterwarnings("error", module="hdrcodec|numpy")
    atheris.Setup([sys.argv[0], *arguments], try_case, custom_mutator=mutate)
    atheris.Fuzz()


def _label(error: BaseException) -> str:
    """The kind of an error, and the last line of our own that its cause passed."""
    frames = traceback.extract_tb((error.__cause__ or error).__traceback__)
    frame = next(
        (frame for frame in reversed(frames) if "hdrcodec" in Path(frame.filename).parts), frames[-1]
    )
    return f"{type(error).__name__}-{Path(frame.filename).stem}-{frame.lineno}"


if __name__ == "__main__":
    with atheris.instrument_imports(include=["hdrcodec"]):
        main(*sys.argv[1:])
