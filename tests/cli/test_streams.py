"""`-` for standard input and output."""

from pathlib import Path

from cli.running import fails, run, succeeds


def test_a_pipeline_round_trips():
    source = Path("scene.exr").read_bytes()
    encoded = succeeds("encode", "-", "-", "--verify", input=source, encoding=None)
    assert encoded.stdout == Path("coded.jpg").read_bytes()
    assert b"standard input -> standard output" in encoded.stderr
    assert succeeds("decode", "-", input=encoded.stdout, encoding=None).stdout == source
    succeeds("verify", "-", "scene.exr", input=encoded.stdout, encoding=None)
    succeeds("verify", "coded.jpg", "-", input=source, encoding=None)
    assert succeeds("decode", "coded.jpg", "-", "--format", "pfm", encoding=None).stdout.startswith(b"PF")


def test_redirected_files_work_and_are_protected():
    with Path("scene.exr").open("rb") as source, Path("log").open("ab") as log:
        log.write(b"before")
        log.flush()
        succeeds("encode", "-", "--verify", stdin=source, stdout=log)
    assert Path("log").read_bytes() == b"before" + Path("coded.jpg").read_bytes()
    with Path("coded.jpg").open("rb") as source:
        assert "would replace the source" in fails("encode", "-", "coded.jpg", "--force", stdin=source)
    with Path("scene.exr").open("r+b") as source:
        assert "would replace the source" in fails("encode", "scene.exr", "-", stdout=source)


def test_a_failure_sends_nothing():
    process = run("decode", "-", "-", input=Path("coded.jpg").read_bytes()[:-100], encoding=None)
    assert (process.returncode, process.stdout) == (1, b"")
    assert process.stderr.startswith(b"hdrcodec: standard input: ")
    assert fails("encode", "-", "out.jpg", input="") == "standard input: the file is empty"
