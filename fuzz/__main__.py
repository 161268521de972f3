"""Builds the fuzzers and runs them one after another. The exit status is 1 if there are findings."""

import argparse
import os
import re
import subprocess
import sys
from pathlib import Path

from fuzz import build
from fuzz.seeds import SEEDS

_LIMITS = ("-max_len=16384", "-timeout=60", "-malloc_limit_mb=128", "-rss_limit_mb=1500")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=f"{', '.join(SEEDS)} (default: all)")
    parser.add_argument("--seconds", type=int, default=60, help="for each target (default: 60)")
    parser.add_argument(
        "--work", type=Path, default=build.ROOT / "build" / "fuzz", help="default: build/fuzz"
    )
    parser.add_argument(
        "--check", action="store_true", help="only build the native targets and run their seeds"
    )
    options = parser.parse_args()
    if unknown := set(options.targets) - set(SEEDS):
        parser.error(f"no such target: {', '.join(unknown)}")
    work = options.work.resolve()
    if options.check:
        return _check(work)
    findings = work / "findings"
    findings.mkdir(parents=True, exist_ok=True)
    package = build.sanitized_package(work)
    print(f"{'target':12} {'cases':>11} {'in all runs':>12} {'edges':>6} {'findings':>8}")
    sound = [_fuzz(target, work, package, options.seconds) for target in options.targets or SEEDS]
    if not all(sound):
        print(f"See {findings} and the logs beside it.")
    return int(not all(sound))


def _check(work: Path) -> int:
    """The exit status after each native target has run its seeds once."""
    status = 0
    for target, program in build.plain_harnesses(work).items():
        seeds = _write_seeds(target, work / "corpus" / target)
        run = subprocess.run([program, *seeds], capture_output=True, text=True, errors="replace")
        print(f"{target}: {run.stderr if run.returncode else f'{len(seeds)} seeds pass'}")
        status |= bool(run.returncode)
    return status


def _write_seeds(target: str, corpus: Path) -> list[Path]:
    corpus.mkdir(parents=True, exist_ok=True)
    seeds = {corpus / f"seed-{index}": seed for index, seed in enumerate(SEEDS[target]())}
    for path, seed in seeds.items():
        path.write_bytes(seed)
    return list(seeds)


def _fuzz(target: str, work: Path, package: Path, seconds: int) -> bool:
    """Run a target from where its last run stopped, print its row, and say whether all went well."""
    corpus, findings, log = work / "corpus" / target, work / "findings", work / f"{target}.log"
    _write_seeds(target, corpus)
    leaks = f"detect_leaks={int(target in build.NATIVE_TARGETS)}"  # Python never frees everything.
    environment = os.environ | {"ASAN_OPTIONS": f"{leaks}:quarantine_size_mb=16:malloc_context_size=0"}
    command: list[str | Path]
    if target in build.NATIVE_TARGETS:
        command = [build.harness(work, target)]
    else:
        command = [sys.executable, "-P", "-m", "fuzz.driver", target, findings]
        environment |= _python_environment(package)
    command += [corpus, *_LIMITS, f"-max_total_time={seconds}", f"-artifact_prefix={findings / target}-"]
    with log.open("ab") as output:
        output.write(b"New run\n")
        output.flush()
        run = subprocess.run(
            [*command, "-print_final_stats=1"], env=environment, stdout=output, stderr=output
        )
    runs = log.read_text(errors="replace").split("New run\n")
    counts = [_last_number(r"number_of_executed_units: (\d+)", text) for text in runs]
    found = sum(path.suffix != ".txt" for path in findings.glob(f"{target}-*"))
    edges = _last_number(r" cov: (\d+)", runs[-1])
    print(f"{target:12} {counts[-1]:11,} {sum(counts):12,} {edges:6} {found:8}", flush=True)
    return not run.returncode and not found


def _python_environment(package: Path) -> dict[str, str]:
    import atheris

    return {
        "LD_PRELOAD": str(Path(atheris.path(), "asan_with_fuzzer.so")),
        "PYTHONPATH": os.pathsep.join(map(str, (package, build.ROOT))),
        "OPENBLAS_NUM_THREADS": "1",
    }


def _last_number(pattern: str, text: str) -> int:
    return int(["0", *re.findall(pattern, text)][-1])


if __name__ == "__main__":
    sys.exit(main())
