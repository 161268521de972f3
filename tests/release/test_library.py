"""Every name and argument of `hdrcodec` in release 2e9ed09."""

import importlib
import io
import json
from importlib.metadata import version

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from release.usage import both_ways, light, rms

import hdrcodec
from hdrcodec import Part, Picture

IMAGE = light()
PLANE = IMAGE[..., 1]
NAMES = {
    "hdrcodec": "DamagedError HdrCodecError LimitError NoMasterError OptionError Part Picture "
    "UnsupportedError decode decode_picture encode info preview read write",
    "hdrcodec.filters": "compensate_bias denoise enhance merge tonemap",
    "hdrcodec.filters.bias": "apply_table compensate_bias estimate_histogram gamma_curve hill_curve "
    "measured_table modelled_table",
    "hdrcodec.filters.brackets": "merge recover_response",
    "hdrcodec.filters.cache": "discrete_entropy eme enhance equalize gradient illumination pcqi pixdist "
    "reflectance",
    "hdrcodec.filters.nlm": "bandwidths classify denoise estimate_noise non_local_means patch_sizes "
    "texture_operator",
    "hdrcodec.filters.wavelet": "Subbands bayes_shrink bilateral compress contrast_weight decompose "
    "reconstruct_edges reproduce_colour synthesise tonemap",
    "hdrcodec.plugins.imageio": "HdrCodecPlugin register",
    "hdrcodec.plugins.numcodecs": "HdrCodec",
    "hdrcodec.plugins.pillow": "HdrImage MasterLossWarning register",
    "hdrcodec.plugins.zarr": "HdrCodec",
}


def shown(data):
    return np.asarray(Image.open(io.BytesIO(data)))


def layered():
    channels = {"R": PLANE, "G": PLANE, "B": PLANE, "Z": PLANE + 1}
    channels |= {f"flipped.{name}": PLANE[:, ::-1] for name in "RGB"}
    return Picture([Part(channels, "first", metadata={"xmp": b"<x/>"}), Part({"Y": PLANE[:8]}, "second")])


@pytest.mark.parametrize("module", NAMES)
def test_star_imports(module):
    if module.startswith("hdrcodec.plugins."):
        pytest.importorskip(module.rpartition(".")[2].replace("pillow", "PIL"))
    assert set(NAMES[module].split()) <= set(importlib.import_module(module).__all__)


def test_version():
    assert hdrcodec.__version__ == version("hdrcodec")


def test_part_and_picture():
    fields = {"channels": {"Y": PLANE}, "name": "a", "level": (1, 2), "rgbe": False, "metadata": {"k": b"v"}}
    part = both_ways(Part, fields)
    assert (part.name, part.level, part.rgbe, part.metadata) == ("a", (1, 2), False, {"k": b"v"})
    assert part.channels["Y"] is PLANE and part.shape == (32, 48)
    plain = Part({"Y": PLANE})
    assert (plain.name, plain.level, plain.rgbe, plain.metadata) == ("", (0, 0), False, {})
    picture = both_ways(Picture, {"parts": [part], "format": "exr"})
    assert (picture.parts, picture.format, picture.nbytes) == ([part], "exr", PLANE.nbytes)
    picture = both_ways(Picture.from_array, {"image": IMAGE})
    assert (picture.format, list(picture.parts[0].channels)) == ("", ["R", "G", "B"])
    assert_array_equal(picture.to_array(), IMAGE, strict=True)


def test_radiance_part():
    planes = {
        name: np.full((1, 1), value, np.uint8) for name, value in zip("RGBE", b"\x80@ \x81", strict=True)
    }
    assert Picture([Part(planes, rgbe=True)]).to_array().tolist() == [[[1, 0.5, 0.25]]]


@pytest.mark.parametrize(
    ("options", "facts"),
    [
        ({}, {"quality": 85, "effort": 2, "nbc": True, "tonemap": "hill", "gain_map": False}),
        (
            {"quality": 50, "effort": 1, "nbc": False, "threads": 1},
            {"quality": 50, "effort": 1, "nbc": False},
        ),
        ({"effort": 3, "tonemap": "local"}, {"effort": 3, "tonemap": "local"}),
        ({"gain_map": True, "tonemap": "hill"}, {"gain_map": True}),
    ],
)
def test_encode(options, facts):
    data = both_ways(hdrcodec.encode, {"image": IMAGE}, **options)
    assert type(data) is bytes and shown(data).shape == IMAGE.shape
    assert facts.items() <= hdrcodec.info(data).items()
    assert_array_equal(hdrcodec.decode(data), IMAGE, strict=True)


def test_encode_with_a_curve():
    bright, dark = (hdrcodec.encode(IMAGE, hill_a=1.5, hill_b=b) for b in (1, 4))
    curve = hdrcodec.info(dark)["curve"]
    assert (curve["a"], curve["b"]) == (1.5, 4) and shown(dark).mean() < shown(bright).mean()


def test_encode_with_a_base(tmp_path):
    base, path = np.full(IMAGE.shape, (200, 100, 50), np.uint8), tmp_path / "base.jpg"
    Image.fromarray(base).save(path)
    jpeg = path.read_bytes()
    for given in (base, path, str(path), jpeg, bytearray(jpeg), memoryview(jpeg)):
        data = hdrcodec.encode(IMAGE, base=given)
        assert rms(shown(data), base) < 3
        assert_array_equal(hdrcodec.decode(data), IMAGE)
    assert hdrcodec.preview(data) == jpeg


def test_encode_a_layer_within_a_bound():
    source = layered().parts[0].channels
    for lossy in ([], ["Z"]):
        data = hdrcodec.encode(layered(), max_error=0.01, lossy_channels=lossy, layer="flipped")
        back = hdrcodec.decode_picture(data).parts[0].channels
        errors = {name: np.abs(back[name] / source[name].astype(float) - 1).max() for name in "RZ"}
        assert 0 < errors["R"] <= 0.01 and errors["Z"] <= 0.01 and bool(errors["Z"]) == bool(lossy)
    assert shown(data)[:, 0].mean() > shown(data)[:, -1].mean()


def test_progress():
    encoding, decoding = [], []
    data = hdrcodec.encode(IMAGE, progress=lambda done, total: encoding.append(done / total))
    hdrcodec.decode_picture(data, progress=lambda done, total: decoding.append(done / total))
    assert encoding[-1] == decoding[-1] == 1


@pytest.mark.parametrize("kind", [bytes, bytearray, memoryview])
def test_decode_info_and_preview(kind):
    data, region = kind(hdrcodec.encode(IMAGE)), np.s_[3:20, 5:]
    options = {"region": region, "channels": ["B", "R"], "max_bytes": 1 << 20}
    image = both_ways(hdrcodec.decode, {"data": data, "threads": 2}, **options)
    assert_array_equal(image, IMAGE[region][..., [2, 0]], strict=True)
    facts = both_ways(hdrcodec.info, {"data": data})
    assert (facts["width"], facts["height"], facts["total_bytes"]) == (48, 32, len(data))
    assert json.loads(json.dumps(facts)) == facts
    plain = both_ways(hdrcodec.preview, {"data": data})
    assert len(plain) == facts["base_bytes"] < len(data)
    assert_array_equal(shown(plain), shown(data))


def test_decode_picture():
    data = hdrcodec.encode(layered())
    assert [part.name for part in hdrcodec.decode_picture(data).parts] == ["first", "second"]
    options = {"region": np.s_[:4, 2:9], "channels": ["Z"], "parts": [0], "max_bytes": 1 << 20}
    (part,) = both_ways(hdrcodec.decode_picture, {"data": data, "threads": 1}, **options).parts
    np.testing.assert_equal(part.channels, {"Z": PLANE[:4, 2:9] + 1})
    assert part.metadata == {"xmp": b"<x/>"}


@pytest.mark.parametrize("format", ["exr", "hdr", "pfm", "tif", "png", "npy", "jpg", "bmp"])
def test_write_and_read(format, tmp_path):
    dtype = np.uint8 if format in ("png", "jpg", "bmp") else np.float32
    image, path, file = np.full((8, 8, 3), 128, dtype), tmp_path / f"a.{format}", io.BytesIO()
    picture, lossy = Picture.from_array(image), format == "jpg"
    both_ways(
        hdrcodec.write, {"target": path, "picture": picture}, overwrite=True, allow_loss=lossy, threads=1
    )
    hdrcodec.write(file, picture, format=format, allow_loss=lossy)
    with pytest.raises(FileExistsError):
        hdrcodec.write(str(path), picture, allow_loss=lossy)
    assert both_ways(hdrcodec.read, {"source": path}, max_bytes=1 << 20, threads=1).format == format
    for source in (str(path), path.read_bytes(), io.BytesIO(file.getvalue())):
        assert_array_equal(hdrcodec.read(source).to_array(), image, strict=True)


def test_write_says_what_is_lost(tmp_path):
    picture = Picture.from_array(IMAGE)
    assert hdrcodec.write(tmp_path / "a.exr", picture) == []
    with pytest.raises(hdrcodec.OptionError):
        hdrcodec.write(tmp_path / "a.hdr", picture)
    notes = hdrcodec.write(tmp_path / "a.hdr", picture, allow_loss=True)
    assert notes and all(isinstance(note, str) for note in notes)


def test_read_gives_a_master():
    assert_array_equal(hdrcodec.read(hdrcodec.encode(IMAGE)).to_array(), IMAGE)


def test_errors():
    data = hdrcodec.encode(IMAGE)
    for kind, call in [
        (hdrcodec.OptionError, lambda: hdrcodec.encode(IMAGE, quality=0)),
        (ValueError, lambda: hdrcodec.encode(IMAGE, threads=-1)),
        (hdrcodec.DamagedError, lambda: hdrcodec.decode(data[: len(data) // 2])),
        (hdrcodec.NoMasterError, lambda: hdrcodec.decode(hdrcodec.preview(data))),
        (hdrcodec.UnsupportedError, lambda: hdrcodec.info(hdrcodec.preview(data))),
        (hdrcodec.UnsupportedError, lambda: hdrcodec.read(b"not an image of any kind")),
        (hdrcodec.LimitError, lambda: hdrcodec.decode(data, max_bytes=100)),
        (hdrcodec.LimitError, lambda: hdrcodec.decode_picture(data, max_bytes=100)),
        (hdrcodec.LimitError, lambda: hdrcodec.read(data, max_bytes=100)),
    ]:
        with pytest.raises(kind) as caught:
            call()
        assert isinstance(caught.value, hdrcodec.HdrCodecError)
