"""A result that may be worse replaces a file only if the user typed that file's name."""

import shutil
from pathlib import Path

import pytest
from cli.running import folder_contents, in_process
from cli.trees import write_master

import hdrcodec


@pytest.fixture
def done(capsys):
    def done(line):
        status, _, errors = in_process(capsys, line)
        assert status == 0, errors

    return done


@pytest.fixture
def refused(capsys):
    def refused(line):
        before = folder_contents()
        status, _, errors = in_process(capsys, line)
        assert (status, folder_contents()) == (1, before)
        assert "only if you name it as the output" in errors
        assert "delete" not in errors
        return errors

    return refused


@pytest.mark.parametrize("output", ["s/a.jpg", "s/a.jpg s/", "s"])
@pytest.mark.parametrize("flags", ["--region 0,0,16,16", "--layer RGB", "--salvage", "bounded", "converted"])
def test_a_lesser_decoding_needs_the_name(flags, output, done, refused, capsys):
    kept = Path("s/a.hdr" if flags == "converted" else "s/a.exr")
    write_master(kept)
    data = hdrcodec.encode_file("scene.exr", max_error=0.01 if flags == "bounded" else 0)
    Path("s/a.jpg").write_bytes(data[: -2000 if flags == "--salvage" else None])
    flags = {"bounded": "", "converted": "--format hdr --allow-loss"}.get(flags, flags)
    assert f"{kept}: may be the better copy" in refused(f"decode {output} {flags} --force")
    before = kept.read_bytes()
    in_process(capsys, f"decode s/a.jpg {kept} {flags} --force")
    assert kept.read_bytes() != before


def test_the_same_result_and_an_exact_one_may_replace(done):
    done("decode coded.jpg --region 0,0,16,16")
    done("decode coded.jpg --region 0,0,16,16 --force")
    done("decode coded.jpg --force")
    done("verify coded.jpg coded.exr")


@pytest.mark.parametrize(
    ("line", "archive"),
    [
        ("s/a.exr", "s/a.jpg"),
        ("s/a.exr s/", "s/a.jpg"),
        ("s", "s/a.exr.jpg"),
        ("s/a.exr absent.exr s/", "s/a.jpg"),
    ],
)
def test_an_archive_of_another_master_needs_the_name(line, archive, done, refused):
    write_master("s/a.exr")
    shutil.copy("coded.jpg", archive)
    assert "holds another master" in refused(f"encode {line} --force")
    done(f"encode s/a.exr {archive} --force")
    done(f"verify {archive} s/a.exr")


@pytest.mark.parametrize(
    ("first", "second", "reason"),
    [
        ("", "--max-error 1%", "is more exact"),
        ("--max-error 1%", "--max-error 2%", "is more exact"),
        ("--exact", "", "byte for byte"),
    ],
)
def test_an_archive_of_the_same_source_may_only_improve(first, second, reason, done, refused):
    done(f"encode scene.exr {second}")
    done(f"encode scene.exr {first} --force")
    done(f"encode scene.exr {first} --quality 50 --force")
    assert hdrcodec.info("scene.jpg")["quality"] == 50
    assert reason in refused(f"encode scene.exr {second} --force")


def test_a_damaged_archive_is_kept_unless_it_is_the_start_of_the_new_one(done, refused):
    start = Path("coded.jpg").read_bytes()[:-2000]
    Path("scene.jpg").write_bytes(start)
    assert "cannot be compared" in refused("encode scene.exr --quality 50 --force")
    done("encode scene.exr --force")
    done("verify scene.jpg scene.exr")


@pytest.mark.parametrize("line", ["encode s v", "decode v s"])
def test_a_second_run_says_what_differs_and_advises_no_deletion(line, done, refused):
    write_master("s/a.exr")
    done("encode s v")
    write_master("s/a.exr", seed=1)
    assert "does not match" in (errors := refused(line))
    assert "channel" in errors
