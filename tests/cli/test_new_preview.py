"""`encode old.jpg new.jpg` changes the preview and nothing else."""

from pathlib import Path

import numpy as np
import PIL.Image
import pytest
from formats.test_foreign import deep

import hdrcodec
from hdrcodec._api import encoding
from hdrcodec._api.originals import smallest_payload
from hdrcodec._cli import main


def encode(*arguments):
    return main(["encode", *arguments])


def master(name):
    data = Path(name).read_bytes()
    facts = hdrcodec.info(data)
    (part,) = hdrcodec.decode_picture(data).parts
    samples = [plane.tobytes() for plane in part.channels.values()]
    return samples, part.metadata, facts["parts"], facts["source"]


@pytest.mark.parametrize("flags", [(), ("--exact",), ("--max-error", "2%")])
@pytest.mark.parametrize("output", ["new.jpg", "old.jpg"])
def test_the_master_stays(flags, output):
    assert encode("scene.exr", "old.jpg", *flags) == 0
    before, level = master("old.jpg"), np.asarray(PIL.Image.open("old.jpg")).mean()
    assert encode("old.jpg", output, "--exposure", "-4", "--force") == 0
    assert master(output) == before
    assert np.asarray(PIL.Image.open(output)).mean() < level - 30


def test_a_file_that_was_carried_by_choice_stays_carried(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(
            "hdrcodec._api.encoding.smallest_payload",
            lambda original, _, *rest: smallest_payload(original, None, *rest),
        )
        old = hdrcodec.encode_file("scene.exr")
    assert hdrcodec.info(old)["source"]["exact"] is False
    new = hdrcodec.encode_file(old, exposure=1)
    assert hdrcodec.info(new)["source"] == hdrcodec.info(old)["source"]
    assert hdrcodec.restore(new) == Path("scene.exr").read_bytes()


@pytest.mark.parametrize("second", [0.01, 0.04, 0.05])
def test_a_second_bound_holds_against_the_first_original(second):
    image = np.random.default_rng(0).uniform(1, 9, (64, 64, 3)).astype(np.float32)
    old = hdrcodec.encode(image, max_error=0.04)
    new = hdrcodec.encode_file(old, max_error=second)
    declared = hdrcodec.info(new)["parts"][0]["channels"][0]["max_error"]
    assert np.abs(hdrcodec.decode(new) / image - 1).max() <= declared == max(second, 0.04)
    assert np.array_equal(hdrcodec.decode(new), hdrcodec.decode(old)) == (second <= 0.04)
    assert np.array_equal(hdrcodec.decode(hdrcodec.encode_file(new)), hdrcodec.decode(new))


def test_in_place_nothing_is_lost(capsys, monkeypatch):
    PIL.Image.new("RGB", (128, 96), "red").save("plain.jpg")
    assert encode("scene.exr", "own.jpg", "--base", "plain.jpg") == 0
    before = {path: path.read_bytes() for path in Path().iterdir()}
    planes = encoding.encode_tiles
    wrong = hdrcodec.read("scene.exr")
    wrong.parts[0].channels.update({name: plane * 2 for name, plane in wrong.parts[0].channels.items()})
    monkeypatch.setattr(encoding, "encode_tiles", lambda _, *rest: planes(wrong, *rest))
    for name, flags, message in (
        ("coded.jpg", (), "would replace the source"),
        ("plain.jpg", ("--force",), "would replace the source"),
        ("coded.jpg", ("--force", "--max-error", "1%"), "change its master in place"),
        ("own.jpg", ("--force",), "your own preview"),
        ("coded.jpg", ("--force",), "not kept"),
    ):
        assert encode(name, name, *flags) == 1
        assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_archives_of_a_file_without_pixels_can_be_compared(capsys):
    Path("old.jpg").write_bytes(hdrcodec.encode_file(deep()))
    Path("other.jpg").write_bytes(hdrcodec.encode_file(deep(tiled=True)))
    assert encode("old.jpg", "new.jpg", "--exposure", "1") == 0
    assert main(["verify", "new.jpg", "old.jpg"]) == 0
    assert "the same original" in capsys.readouterr().out
    assert main(["verify", "new.jpg", "other.jpg"]) == 1


def test_a_copy_that_broke_off_in_the_gain_map_fails_and_can_be_mended(capsys):
    Path("cut.jpg").write_bytes(hdrcodec.encode_file("scene.exr", gain_map=True)[:-40])
    assert main(["verify", "cut.jpg"]) == main(["verify", "cut.jpg", "scene.exr"]) == 1
    assert "gain map is cut short" in capsys.readouterr().err
    assert encode("cut.jpg", "new.jpg", "--gain-map") == 0
    assert main(["verify", "new.jpg", "scene.exr", "--strict"]) == 0
