"""Run a decoder on the conformance corpus and print a table. Needs only the standard library.

The decoder is called as COMMAND IN.jpg OUT.raw, or with {input} and {output} replaced where COMMAND has them.
It must write the canonical bytes and exit 0, or write no file, print one line on stderr and exit 1.
"""

import argparse
import contextlib
import hashlib
import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, NamedTuple

CORPUS = Path(__file__).resolve().parent
Case = dict[str, Any]


class Exit(NamedTuple):
    """How a decoder ended. The status is None if it had to be stopped."""

    status: int | None
    stderr: str


class Verdict(NamedTuple):
    file: str
    passed: bool
    remark: str


Decoder = Callable[[Path, Path], Exit]


def load_cases(patterns: Sequence[str] = ("*",)) -> list[Case]:
    """The manifest's entries whose file matches a pattern."""
    manifest = json.loads((CORPUS / "manifest.json").read_text(encoding="utf-8"))
    cases = manifest["valid"] + manifest["invalid"]
    return [case for case in cases if any(fnmatch(case["file"], pattern) for pattern in patterns)]


def command_decoder(command: Sequence[str], timeout: float) -> Decoder:
    """A decoder that starts a process for each file."""
    if not any("{input}" in word for word in command):
        command = [*command, "{input}", "{output}"]

    def decode(source: Path, target: Path) -> Exit:
        words = [word.replace("{input}", str(source)).replace("{output}", str(target)) for word in command]
        with tempfile.TemporaryFile() as stderr:
            process = subprocess.Popen(
                words,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=stderr,
                start_new_session=True,
            )
            try:
                status = process.wait(timeout)
            except subprocess.TimeoutExpired:
                status = None
            finally:
                _stop(process)
            stderr.seek(0)
            return Exit(status, stderr.read(1 << 16).decode(errors="replace"))

    return decode


def _stop(process: "subprocess.Popen[bytes]") -> None:
    """End a decoder that still runs, with whatever it started."""
    if process.poll() is None:
        with contextlib.suppress(ProcessLookupError):
            if sys.platform == "win32":
                process.kill()
            else:
                os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def judge(decoder: Decoder, cases: Sequence[Case], check_recipes: bool = True) -> Iterator[Verdict]:
    """Try each case, with an empty folder for its output.

    Without `check_recipes`, a file whose only fault is in its recipe may also be accepted.
    """
    for case in cases:
        source = CORPUS / case["file"]
        if not source.is_file() or _sha256(source) != case["file_sha256"]:
            yield Verdict(case["file"], False, "the corpus is damaged: this file is missing or changed")
            continue
        with tempfile.TemporaryDirectory() as folder:
            target = Path(folder, "samples.raw")
            ended = decoder(source, target)
            is_excused = not check_recipes and case.get("only_recipe") and ended.status == 0
            fault = "" if is_excused else _fault(case, ended, target)
        said = ended.stderr.strip().rpartition("\n")[2]
        yield Verdict(case["file"], not fault, ": ".join(filter(None, [fault, said])))


def _fault(case: Case, ended: Exit, target: Path) -> str:
    """Why the case fails, or nothing."""
    if ended.status is None:
        return "hung"
    if ended.status not in (0, 1):
        return f"crashed with status {ended.status}"
    # Many languages end an uncaught exception with status 1 too, but print a trace.
    if ended.status == 1 and (lines := len(ended.stderr.strip().splitlines())) != 1:
        return f"crashed, or gave no one-line reason ({lines} lines on stderr)"
    if "reason" in case:
        if ended.status == 0:
            return f"accepted, though {case['reason']} (section {case['section']})"
        return "refused, but left output behind" if any(target.parent.iterdir()) else ""
    if ended.status == 1:
        return "refused"
    if not target.is_file():
        return "wrote no output"
    if target.stat().st_size != case["samples_bytes"]:
        return f"wrote {target.stat().st_size} bytes, not {case['samples_bytes']}"
    return "" if _sha256(target) == case["samples_sha256"] else "wrong samples"


def _sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--only", action="append", metavar="PATTERN", help="such as 'valid/*'; may be repeated"
    )
    parser.add_argument(
        "--check-recipes", action="store_true", help="a file whose only fault is in a recipe must be refused"
    )
    parser.add_argument("--timeout", type=float, default=60, metavar="SECONDS", help="per file (default: 60)")
    parser.add_argument("command", nargs=argparse.REMAINDER, metavar="COMMAND", help="the decoder")
    options = parser.parse_args()
    command = options.command[1:] if options.command[:1] == ["--"] else options.command
    cases = load_cases(options.only or ["*"])
    if not command or not cases:
        parser.error("no file matches --only" if command else "name a decoder's command")
    width, passed = max(len(case["file"]) for case in cases), 0
    try:
        for verdict in judge(command_decoder(command, options.timeout), cases, options.check_recipes):
            remark = "".join(letter if letter.isprintable() else "?" for letter in verdict.remark)
            row = f"{'pass' if verdict.passed else 'FAIL'}  {verdict.file:{width}}  {remark}"
            print(row.rstrip(), flush=True)
            passed += verdict.passed
    except (FileNotFoundError, PermissionError) as error:
        parser.error(f"cannot run {command[0]}: {error.strerror}")
    print(f"{passed} of {len(cases)} passed")
    return 0 if passed == len(cases) else 1


if __name__ == "__main__":
    sys.exit(main())
