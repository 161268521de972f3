"""The corpus is intact and complete, and its generator only adds to it."""

import shutil

import pytest
from conformance import CORPUS, INVALID, VALID
from generate import add_valid
from generator import features
from generator.cases import collect
from generator.sources import Valid, sha256

import hdrcodec

FIRST_RELEASE = (81, "eb01f358d581b80ee86ff9d9d83e66723c6f5860c1c182ceaaeea694e5e1d5d0")
FIRST_INVALID = (210, "d37250ac03a62a2e7332586c336df5428446338e1493a7f3f7a770f506ebfb81")


def test_every_file_is_listed_with_its_hash():
    files = {f"{path.parent.name}/{path.name}": sha256(path.read_bytes()) for path in CORPUS.glob("*valid/*")}
    assert files == {case["file"]: case["file_sha256"] for case in VALID + INVALID}


def test_the_first_valid_files_never_change():
    """They prove that old files still open. If this fails, restore them; do not change the digest."""
    count, digest = FIRST_RELEASE
    hashes = "".join(case["file_sha256"] + case["samples_sha256"] for case in VALID[:count])
    assert sha256(hashes.encode()) == digest


def test_nor_do_the_first_invalid_files():
    count, digest = FIRST_INVALID
    assert sha256("".join(case["file_sha256"] for case in INVALID[:count]).encode()) == digest


def test_the_valid_files_use_every_feature_and_the_manifest_says_which():
    overall = features.Survey()
    for case in VALID:
        found = features.survey((CORPUS / case["file"]).read_bytes())
        assert found.present() == case["features"], case["file"]
        for feature, is_present in found.items():
            overall.notice(feature, is_present)
    assert overall.present() == sorted(overall)


def test_the_files_named_fast_have_the_chunk():
    named = [case for case in VALID if "fast-" in case["file"]]
    assert named and [case["file"] for case in named if "3 FAST chunk" not in case["features"]] == []


@pytest.mark.skipif(not shutil.which("cjpeg"), reason="cjpeg is absent")
def test_the_manifest_lists_the_generators_invalid_cases():
    made = [(f"invalid/{case.name}.jpg", case.section, case.reason) for case in collect("invalid")]
    assert sorted(made) == sorted((case["file"], case["section"], case["reason"]) for case in INVALID)


def test_the_generator_adds_valid_files_and_never_replaces_one(tmp_path):
    def case(name, source):
        data = (CORPUS / "valid" / f"encoded-{source}.jpg").read_bytes()
        return Valid(name, "", data, [hdrcodec.decode(data)])

    (tmp_path / "valid").mkdir()
    first, other = case("a", "uint8"), case("a", "one-pixel")
    listed = add_valid(tmp_path, [], [first])
    again = add_valid(tmp_path, listed, [other, other._replace(name="b")])
    assert [entry["file_sha256"] for entry in again] == [sha256(first.data), sha256(other.data)]
    with pytest.raises(FileExistsError):
        add_valid(tmp_path, [], [other])
    assert (tmp_path / "valid" / "a.jpg").read_bytes() == first.data
    (tmp_path / "valid" / "a.jpg").unlink()
    with pytest.raises(SystemExit, match="restore it"):
        add_valid(tmp_path, listed, [other])
