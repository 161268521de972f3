"""Every name, argument and entry point of `hdrcodec.plugins` in release 2e9ed09."""

import io
from importlib.metadata import entry_points

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from release.usage import both_ways, light

import hdrcodec

IMAGE = light()
SETTINGS = {"quality": 60, "effort": 1, "max_error": 0.01}


@pytest.fixture
def pillow(monkeypatch):
    from hdrcodec.plugins import pillow

    monkeypatch.setitem(Image.OPEN, "JPEG", Image.OPEN["JPEG"])
    pillow.register()
    return pillow


@pytest.fixture
def imageio(monkeypatch):
    config = pytest.importorskip("imageio.config")
    from hdrcodec.plugins import imageio

    plugins = dict(config.known_plugins)
    for extension, *_ in config.known_extensions.values():
        monkeypatch.setattr(extension, "priority", list(extension.priority))
    imageio.register()
    yield imageio
    config.known_plugins.clear()
    config.known_plugins.update(plugins)


def test_pillow(pillow, tmp_path):
    data, path = hdrcodec.encode(IMAGE), tmp_path / "a.jpg"
    image = Image.open(io.BytesIO(data))
    assert isinstance(image, pillow.HdrImage) and (image.mode, image.size) == ("RGB", (48, 32))
    assert_array_equal(image.copy().hdr(region=np.s_[:4, :5]), IMAGE[:4, :5])
    assert_array_equal(image.hdr_picture(channels=["G"]).parts[0].channels["G"], IMAGE[..., 1])
    both_ways(image.save, {"fp": path, "format": "JPEG"})
    assert path.read_bytes() == data
    with pytest.raises(hdrcodec.OptionError):
        image.rotate(90).save(path)
    assert issubclass(pillow.MasterLossWarning, UserWarning)
    with pytest.warns(pillow.MasterLossWarning):
        image.save(tmp_path / "b.jpg", quality=50)
    image.save(path, drop_master=True)
    with Image.open(path) as plain:
        assert not isinstance(plain, pillow.HdrImage)


def test_imageio(imageio, tmp_path):
    from imageio import v3
    from imageio.core.request import Request

    path, stack = tmp_path / "a.jpg", np.stack([IMAGE, IMAGE[::-1]])
    v3.imwrite(path, stack, plugin="hdrcodec", is_batch=True, quality=60)
    assert_array_equal(v3.imread(path), IMAGE, strict=True)
    chosen = {"channels": ["B", "G"], "region": np.s_[:4, :5]}
    with v3.imopen(path, "r", plugin="hdrcodec") as file:
        assert isinstance(file, imageio.HdrCodecPlugin)
        assert_array_equal(file.read(index=..., **chosen), stack[:, :4, :5, [2, 1]])
        assert_array_equal(list(file.iter(threads=1)), stack)
        properties = both_ways(file.properties, {"index": 1}, **chosen)
        assert (properties.shape, properties.dtype) == ((4, 5, 2), np.float32)
        facts = both_ways(file.metadata, {"index": 0, "exclude_applied": False})
        assert facts["quality"] == 60 and facts["metadata"] == hdrcodec.read(path).parts[0].metadata
    with imageio.HdrCodecPlugin(request=Request("<bytes>", "w")) as file:
        assert_array_equal(hdrcodec.decode(file.write(ndimage=IMAGE)), IMAGE)


def test_numcodecs():
    numcodecs = pytest.importorskip("numcodecs")
    from hdrcodec.plugins.numcodecs import HdrCodec

    assert entry_points(group="numcodecs.codecs")["hdrcodec"].load() is HdrCodec
    codec, out = HdrCodec(**SETTINGS), np.empty_like(IMAGE)
    assert (codec.codec_id, codec.quality, codec.effort, codec.max_error) == ("hdrcodec", 60, 1, 0.01)
    assert numcodecs.get_codec({"id": "hdrcodec", **SETTINGS}) == codec
    assert SETTINGS.items() <= codec.get_config().items()
    data = both_ways(codec.encode, {"buf": IMAGE})
    assert both_ways(codec.decode, {"buf": data, "out": out}) is out
    assert_allclose(out, IMAGE, rtol=0.01)
    assert_array_equal(HdrCodec().decode(HdrCodec().encode(IMAGE)), IMAGE, strict=True)


def test_zarr(tmp_path):
    zarr = pytest.importorskip("zarr")
    from zarr.core.buffer import default_buffer_prototype

    from hdrcodec.plugins.zarr import HdrCodec

    assert entry_points(group="zarr.codecs")["hdrcodec"].load() is HdrCodec
    codec = HdrCodec(**SETTINGS)
    assert (codec.is_fixed_size, codec.quality, codec.effort, codec.max_error) == (False, 60, 1, 0.01)
    assert codec.to_dict() == {"name": "hdrcodec", "configuration": SETTINGS}
    assert both_ways(HdrCodec.from_dict, {"data": codec.to_dict()}) == codec
    array = zarr.create_array(
        tmp_path, data=IMAGE, chunks=(16, 48, 3), serializer=HdrCodec(), compressors=None
    )
    assert_array_equal(zarr.open_array(tmp_path)[...], IMAGE, strict=True)
    spec = zarr.core.array_spec.ArraySpec(
        array.chunks, array.metadata.data_type, 0, array.config, default_buffer_prototype()
    )
    assert both_ways(codec.evolve_from_array_spec, {"array_spec": spec}) == codec
    with pytest.raises(NotImplementedError):
        codec.compute_encoded_size(100, spec)
    with pytest.raises(NotImplementedError):
        codec.compute_encoded_size(input_byte_length=100, chunk_spec=spec)
