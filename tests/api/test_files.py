"""`encode_file` and `restore`."""

import hashlib
import io
import zlib

import numpy as np
import OpenEXR
import pytest
import tifffile
from pictures import chunks_of

import hdrcodec
from hdrcodec._api import description, originals
from hdrcodec._container import carrier, writing
from hdrcodec._formats import differences
from hdrcodec._model import structs
from hdrcodec._reader.master import Master


def scene(dtype="float16"):
    y, x = np.mgrid[:192, :256]
    light = np.exp2(x / 40 + np.sin(y / 7))[..., None] * [100.0, 70, 40]
    return (light * np.random.default_rng(1).normal(1, 0.01, (192, 256, 1))).astype(dtype)


def written(image, format):
    file = io.BytesIO()
    hdrcodec.write(file, hdrcodec.Picture.from_array(image), format=format, allow_loss=True)
    return file.getvalue()


@pytest.fixture
def lossy(tmp_path):
    """Two parts in DWAA, and an attribute that would not fit twice in the size allowed."""
    header = {"compression": OpenEXR.DWAA_COMPRESSION, "type": OpenEXR.scanlineimage}
    remark = np.random.default_rng(0).bytes(20_000).hex()
    parts = [OpenEXR.Part(header | {"remark": remark * (n == "a")}, {"RGB": scene()}, n) for n in "ab"]
    OpenEXR.File(parts).write(str(tmp_path / "dwa.exr"))
    return tmp_path / "dwa.exr"


def is_within_bound(data, size):
    return len(data) <= 1.02 * size + len(hdrcodec.preview(data))


@pytest.mark.parametrize("format", ["exr", "hdr", "pfm", "tif", "png", "npy"])
def test_an_exact_file_returns_with_its_hash(format):
    file = written(scene("uint16" if format in ("tif", "png") else "float16"), format)
    data = hdrcodec.encode_file(file, exact=True)
    assert hdrcodec.restore(data) == file
    digest = hashlib.sha256(file).hexdigest()
    assert hdrcodec.info(data)["source"] == {
        "name": "",
        "size": len(file),
        "sha256": digest,
        "exact": True,
        "kind": "",
    }
    assert not differences(hdrcodec.decode_picture(data), hdrcodec.read(file))
    assert is_within_bound(data, len(file))


def test_an_ordinary_file_is_coded_as_its_picture_is():
    file = written(scene(), "exr")
    data = hdrcodec.encode_file(io.BytesIO(file), quality=60)
    assert data == hdrcodec.encode(hdrcodec.read(file), quality=60)
    assert (hdrcodec.info(data)["stored"], hdrcodec.info(data)["source"]) == ("coded", None)
    with pytest.raises(hdrcodec.UnsupportedError, match="--exact"):
        hdrcodec.restore(data)
    with pytest.raises(hdrcodec.OptionError, match="not its original's bytes"):
        hdrcodec.encode_file(data, exact=True)


def test_a_carried_file_decodes_like_a_coded_one(lossy):
    carried, coded = hdrcodec.encode_file(lossy), hdrcodec.encode(hdrcodec.read(lossy))
    facts = hdrcodec.info(carried)
    assert (facts["stored"], facts["source"]["name"]) == ("carried", "dwa.exr")
    assert facts["parts"] == hdrcodec.info(coded)["parts"]
    assert hdrcodec.restore(carried) == lossy.read_bytes()
    assert is_within_bound(carried, lossy.stat().st_size)
    for choice in {}, {"parts": [1]}, {"region": np.s_[5:40, -9:], "channels": ["R", "B"]}:
        ours, theirs = (hdrcodec.decode_picture(data, **choice) for data in (carried, coded))
        assert not differences(ours, theirs)
        assert [part.metadata for part in ours.parts] == [part.metadata for part in theirs.parts]


def test_limits_and_progress_apply_to_a_carried_file(lossy):
    data = hdrcodec.encode_file(lossy)
    for function in hdrcodec.restore, hdrcodec.decode_picture:
        calls = []
        function(data, progress=lambda done, total, calls=calls: calls.append(done == total))
        assert calls[-1]
        with pytest.raises(hdrcodec.LimitError):
            function(data, max_bytes=100_000)
    with pytest.raises(hdrcodec.LimitError):
        hdrcodec.encode_file(lossy, max_bytes=100_000)


def test_a_bound_is_used_only_if_that_is_smaller(lossy):
    assert hdrcodec.info(hdrcodec.encode_file(lossy, max_error=1e-4))["stored"] == "carried"
    assert hdrcodec.info(hdrcodec.encode_file(written(scene(), "exr"), max_error=0.01))["source"] is None
    with pytest.raises(hdrcodec.OptionError, match="excludes"):
        hdrcodec.encode_file(lossy, exact=True, max_error=0.01)


def test_encoding_again_keeps_the_original(tmp_path):
    (tmp_path / "a.pfm").write_bytes(file := written(scene(), "pfm"))
    again = hdrcodec.encode_file(hdrcodec.encode_file(tmp_path / "a.pfm", exact=True), quality=30)
    assert (hdrcodec.restore(again), hdrcodec.info(again)["source"]["name"]) == (file, "a.pfm")


def test_what_cannot_be_coded_is_carried():
    file = io.BytesIO()
    tifffile.imwrite(
        file, np.dstack([scene("uint16") >> 7] * 2)[..., :4].astype("u1"), photometric="separated"
    )
    data = hdrcodec.encode_file(file.getvalue())
    assert "CMYK" in hdrcodec.info(data)["source"]["kind"]
    assert hdrcodec.restore(data) == file.getvalue()
    with pytest.raises(hdrcodec.DamagedError):
        hdrcodec.encode_file(file.getvalue()[:50_000])


def repacked(data, picture=None, **changes):
    """A carried file with other fields or another description, and sound checksums."""
    master = Master(data)
    vars(master.source).update(changes)
    payload = description.outline_of(picture or hdrcodec.decode_picture(data), master.head, master.note)
    payload += writing.build_source(master.source, dict(chunks_of(data))[b"SRCE"][-master.sizes.source :])
    return b"".join(carrier.assemble(carrier.take_apart(data), payload))


def test_a_false_description_is_refused():
    data = hdrcodec.encode_file(written(scene()[:2, :3], "npy"), exact=True)
    assert repacked(data) == data
    for function in hdrcodec.restore, hdrcodec.decode:
        with pytest.raises(hdrcodec.DamagedError, match="SHA-256"):
            function(repacked(data, sha256=bytes(32)))
        with pytest.raises(hdrcodec.LimitError):
            function(repacked(data, size=2**64 - 1))
    with pytest.raises(hdrcodec.DamagedError, match="description"):
        hdrcodec.decode(repacked(data, hdrcodec.Picture.from_array(scene()[:3, :3])))


def test_a_large_file_is_judged_by_samples():
    noise = np.random.default_rng(0).bytes(1 << 20)
    assert not originals.may_fit(io.BytesIO(noise), len(noise), len(noise) // 2)
    text = noise.hex().encode()
    assert originals.may_fit(io.BytesIO(text), len(text), len(zlib.compress(text)))


def test_a_compressed_file_a_little_larger_than_its_coded_samples_is_not_tried():
    noise = np.random.default_rng(0).bytes(1 << 20)
    assert not originals.may_fit(io.BytesIO(noise), len(noise), len(noise) * 9 // 10)


def test_deflating_stops_when_it_has_lost():
    file = io.BytesIO(np.random.default_rng(0).bytes(8 << 20))
    fields = structs.Source("", 0, b"", False, "", structs.RECIPE)
    assert originals.carry(fields, file, 8 << 20, 1 << 20) is None
    assert file.tell() <= 2 << 20
