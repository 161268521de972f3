"""Both decoders pass the corpus."""

import subprocess
import sys

import pytest
from conformance import CORPUS, INVALID, SCRIPTS, VALID, decoded, in_process, run
from generator.draft import segment
from generator.sources import sha256


def failures(name, cases):
    return [verdict for verdict in run.judge(in_process(name), cases) if not verdict.passed]


@pytest.mark.parametrize("name", SCRIPTS)
def test_valid_files_give_their_samples(name):
    assert failures(name, VALID) == []


def test_the_portable_kernels_give_them_too(monkeypatch):
    monkeypatch.setenv("HDRCODEC_PORTABLE", "1")
    assert failures("hdrcodec", VALID) == []


@pytest.mark.parametrize("name", SCRIPTS)
def test_invalid_files_are_refused(name):
    assert failures(name, INVALID) == []


def test_each_invalid_file_is_refused_for_its_own_rule():
    verdicts = zip(INVALID, run.judge(in_process("hdrcodec"), INVALID), strict=True)
    assert [verdict for case, verdict in verdicts if case["hdrcodec_says"] not in verdict.remark] == []


@pytest.mark.parametrize("name", SCRIPTS)
@pytest.mark.parametrize(
    ("marker", "before"),
    [(b"\xff\xda", segment(0xF0, b"extension")), (b"\xff\xd0", b"spare coded bytes")],
    ids=["JPGn segment", "spare bytes in a restart interval"],
)
def test_what_is_valid_but_not_in_the_corpus_because_viewers_fail_on_it(name, marker, before, tmp_path):
    (case,) = run.load_cases(["valid/base-restarts.jpg"])
    start, found, rest = (CORPUS / case["file"]).read_bytes().rpartition(marker)
    assert found
    assert sha256(decoded(name, start + before + found + rest, tmp_path)) == case["samples_sha256"]


@pytest.mark.parametrize("name", SCRIPTS)
def test_the_runner_drives_each_decoder_as_a_command(name):
    only = ["--only", "valid/model-taps.jpg", "--only", "invalid/strip-checksums-wrong.jpg"]
    command = [sys.executable, "-S", CORPUS / "run.py", *only, sys.executable, SCRIPTS[name]]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert [line.split()[0] for line in result.stdout.splitlines()] == ["pass", "pass", "2"]
