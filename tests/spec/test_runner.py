"""The runner tells a right answer and a clean refusal from everything else."""

import subprocess
import sys

import pytest
from conformance import CORPUS, run

VALID, INVALID = run.load_cases(["valid/planes-constant.jpg", "invalid/version-2.jpg"])
SAMPLES = "b'\\xff' * 42"


def verdict(program, case, timeout=60):
    decoder = run.command_decoder([sys.executable, "-S", "-c", f"import os, sys, time; {program}"], timeout)
    (result,) = run.judge(decoder, [case])
    return result


@pytest.mark.parametrize(
    ("program", "case", "passed", "remark"),
    [
        (f"open(sys.argv[2], 'wb').write({SAMPLES})", VALID, True, ""),
        ("open(sys.argv[2], 'wb').write(bytes(42))", VALID, False, "wrong samples"),
        ("open(sys.argv[2], 'wb').write(bytes(41))", VALID, False, "41 bytes"),
        (f"open(sys.argv[2], 'wb').write({SAMPLES}); sys.exit(3)", VALID, False, "status 3"),
        ("pass", VALID, False, "no output"),
        ("sys.exit('too hard')", VALID, False, "refused: too hard"),
        ("sys.exit('too new')", INVALID, True, "too new"),
        ("pass", INVALID, False, "accepted, though the version is 2 (section 3)"),
        ("sys.exit(1)", INVALID, False, "no one-line reason"),
        ("[][0]", INVALID, False, "crashed"),
        ("print('bye', file=sys.stderr); os.kill(os.getpid(), 15)", INVALID, False, "crashed"),
        ("open(sys.argv[2], 'wb'); sys.exit('too new')", INVALID, False, "left output"),
        ("open(sys.argv[2] + '.part', 'wb'); sys.exit('too new')", INVALID, False, "left output"),
    ],
)
def test_outcomes(program, case, passed, remark):
    result = verdict(program, case)
    assert result.passed == passed
    assert remark in result.remark


def test_a_hang_is_no_refusal():
    assert verdict("time.sleep(600)", INVALID, timeout=0.1)[1:] == (False, "hung")


def test_a_changed_file_is_not_held_against_the_decoder():
    assert "corpus is damaged" in verdict("pass", {**VALID, "file_sha256": "0"}).remark


def runner(*arguments):
    return subprocess.run(
        [sys.executable, "-S", CORPUS / "run.py", *arguments], capture_output=True, text=True
    )


def test_the_table_and_the_status_show_a_failure():
    program = "import sys; sys.exit('\\x1b' + sys.argv[2][:3] + sys.argv[2][-5:])"
    only = ["--only", VALID["file"], "--only", INVALID["file"]]
    result = runner(*only, sys.executable, "-S", "-c", program, "{output}", "in={input}")
    assert result.returncode == 1
    assert result.stdout.splitlines() == [
        "FAIL  valid/planes-constant.jpg  refused: ?in=t.jpg",
        "pass  invalid/version-2.jpg      ?in=2.jpg",
        "1 of 2 passed",
    ]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "name a decoder"),
        (["--only", "none", "x"], "no file matches"),
        (["./absent"], "cannot run ./absent"),
    ],
)
def test_misuse_is_named(arguments, cause):
    result = runner(*arguments)
    assert result.returncode == 2
    assert cause in result.stderr


@pytest.mark.parametrize(
    ("flags", "program", "verdicts"),
    [
        ([], "pass", {"recipe": "pass", "source": "FAIL"}),
        ([], "raise SystemExit('no')", {"recipe": "pass", "source": "pass"}),
        ([], "raise SystemExit(3)", {"recipe": "FAIL", "source": "FAIL"}),
        (["--check-recipes"], "pass", {"recipe": "FAIL", "source": "FAIL"}),
    ],
)
def test_a_faulty_recipe_must_be_refused_only_on_demand(flags, program, verdicts):
    only = ["--only", "invalid/recipe-hash.jpg", "--only", "invalid/source-hash.jpg"]
    rows = runner(*flags, *only, sys.executable, "-S", "-c", program).stdout.splitlines()[:-1]
    found = {row.split()[1]: row.split()[0] for row in rows}
    assert found == {f"invalid/{name}-hash.jpg": verdict for name, verdict in verdicts.items()}
