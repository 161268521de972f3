import io
import os
import pickle
import zipfile

import imageio.v2
import imageio.v3 as iio
import numpy as np
import pytest
from imageio.config import known_extensions, known_plugins
from pictures import DTYPES, random_bits, same_bits, scene
from PIL import Image, ImageOps

import hdrcodec
from hdrcodec import Part, Picture
from hdrcodec._core import codec as core
from hdrcodec.plugins.imageio import HdrCodecPlugin, register

IMAGE = scene(40, 48)
DATA = hdrcodec.encode(IMAGE)
SHOWN = scene(40, 48, "uint8")
LUMA = IMAGE[..., 0]
RENDER = hdrcodec.encode(
    Picture(
        [
            Part({"Y": LUMA, "Z": LUMA.astype("float32")}, "beauty", metadata={"xmp": b"<x/>"}),
            Part({"Y": LUMA, "RY": LUMA[::2, ::2]}, "chroma"),
            Part(dict(zip("RGBE", random_bits((4, 9, 7), "uint8"), strict=True)), "sky", rgbe=True),
        ]
    )
)


@pytest.fixture
def unregistered():
    """Puts imageio's tables back after the test."""
    plugins = dict(known_plugins)
    priorities = [(kind, list(kind.priority)) for kinds in known_extensions.values() for kind in kinds]
    yield
    known_plugins.clear()
    known_plugins.update(plugins)
    for kind, priority in priorities:
        kind.priority = priority


@pytest.fixture
def registered(unregistered):
    register()


def sources(data, folder):
    """Each way to give imageio a file, with its options."""
    for name in ("a.jpg", "a.JPEG", "no-suffix"):
        (folder / name).write_bytes(data)
        yield folder / name, {}
    with zipfile.ZipFile(folder / "a.zip", "w") as archive:
        archive.writestr("a.jpg", data)
    yield f"{folder}/a.zip/a.jpg", {}
    for options in ({}, {"extension": ".jpg"}):
        yield data, options
        yield io.BytesIO(data), options
        with (folder / "a.jpg").open("rb") as file:
            yield file, options


@pytest.mark.parametrize("plugin", [None, "hdrcodec"])
@pytest.mark.parametrize("options", [{}, {"gain_map": True}])
def test_every_source_gives_the_master(registered, tmp_path, plugin, options):
    data = hdrcodec.encode(IMAGE, **options)
    for source, hints in sources(data, tmp_path):
        properties = iio.improps(source, plugin=plugin, **hints)
        assert (properties.shape, properties.dtype, properties.is_batch) == (IMAGE.shape, IMAGE.dtype, False)
        assert iio.immeta(source, plugin=plugin, **hints).items() >= hdrcodec.info(data).items()
        assert same_bits(iio.imread(source, plugin=plugin, **hints), IMAGE)
        assert not getattr(source, "closed", False)


def test_a_file_is_read_from_its_position_and_a_pipe_by_name(registered):
    file = io.BytesIO(b"header" + DATA)
    file.seek(6)
    assert same_bits(iio.imread(file), IMAGE)
    source, sink = os.pipe()
    os.write(sink, hdrcodec.encode(IMAGE[:16, :16]))
    os.close(sink)
    with os.fdopen(source, "rb") as file:
        assert same_bits(iio.imread(file, plugin="hdrcodec"), IMAGE[:16, :16])


def test_the_base_and_the_older_interface(registered):
    assert same_bits(iio.imread(DATA, plugin="pillow"), iio.imread(hdrcodec.preview(DATA)))
    assert same_bits(np.asarray(imageio.v2.imread(DATA)), IMAGE)


def test_the_class_needs_no_registration():
    assert same_bits(iio.imread(DATA, plugin=HdrCodecPlugin), IMAGE)
    assert iio.imread(DATA).dtype == np.uint8


def test_every_target_gets_what_encode_gives(registered, tmp_path):
    options = {"quality": 60, "effort": 1}
    expected, file = hdrcodec.encode(IMAGE, **options), io.BytesIO()
    assert iio.imwrite("<bytes>", IMAGE, plugin="hdrcodec", **options) == expected
    for target in (file, tmp_path / "a.jpg", f"{tmp_path}/a.zip/a.jpg"):
        assert iio.imwrite(target, IMAGE, plugin="hdrcodec", **options) is None
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        assert file.getvalue() == (tmp_path / "a.jpg").read_bytes() == archive.read("a.jpg") == expected
    picture = hdrcodec.decode_picture(RENDER)
    assert iio.imwrite("<bytes>", picture, plugin="hdrcodec") == RENDER


def test_a_refused_write_leaves_the_file(registered, tmp_path):
    path = tmp_path / "a.jpg"
    with iio.imopen(path, "w", plugin="hdrcodec") as file:
        file.write(IMAGE)
        with pytest.raises(hdrcodec.OptionError, match="one call"):
            file.write(IMAGE)
    with pytest.raises(hdrcodec.OptionError, match="int64"):
        iio.imwrite(path, np.zeros((4, 4), np.int64), plugin="hdrcodec")
    assert path.read_bytes() == DATA


@pytest.mark.parametrize("dtype", [*DTYPES, ">f4"])
@pytest.mark.parametrize("shape", [(5, 7), (5, 7, 1), (5, 7, 6)])
def test_types_and_shapes(registered, dtype, shape):
    image = random_bits(shape, dtype)
    data = iio.imwrite("<bytes>", image, plugin="hdrcodec")
    assert same_bits(iio.imread(data), image)
    assert (iio.improps(data).shape, iio.improps(data).dtype) == (shape, image.dtype)


@pytest.mark.parametrize("kind", [list, np.asarray])
@pytest.mark.parametrize("dtype", ["<f2", ">f2"])
def test_a_batch_becomes_parts(registered, kind, dtype):
    batch = np.stack([IMAGE, IMAGE[::-1]]).astype(dtype)
    data = iio.imwrite("<bytes>", kind(batch), plugin="hdrcodec")
    assert same_bits(iio.imread(data, index=...), batch)
    assert same_bits(iio.imread(data, index=-1), batch[1])
    assert [image.tobytes() for image in iio.imiter(data)] == [image.tobytes() for image in batch]
    properties = iio.improps(data, index=...)
    assert (properties.shape, properties.n_images, properties.is_batch) == (batch.shape, 2, True)
    with pytest.raises(IndexError):
        iio.imread(data, index=2)


@pytest.mark.parametrize(
    ("options", "shape", "dtype"),
    [
        ({"channels": "Z", "region": np.s_[3:9, 40:]}, (6, 8), "float32"),
        ({"index": 1, "channels": ["RY"]}, (20, 24), "float16"),
        ({"index": 2}, (9, 7, 3), "float32"),
        ({"index": 2, "channels": ["B", "R"]}, (9, 7, 2), "float32"),
    ],
)
def test_properties_foretell_a_selection(registered, options, shape, dtype):
    for found in (iio.imread(RENDER, **options), iio.improps(RENDER, **options)):
        assert (found.shape, found.dtype) == (shape, dtype)


@pytest.mark.parametrize("function", [iio.imread, iio.improps])
@pytest.mark.parametrize("options", [{"index": 0}, {"index": 1}, {"index": ..., "channels": "Z"}])
def test_what_no_array_holds_is_refused(registered, function, options):
    with pytest.raises(hdrcodec.OptionError):
        function(RENDER, **options)


def test_headers_are_read_without_decoding(registered, monkeypatch):
    monkeypatch.delattr(core, "decode_samples")
    assert iio.improps(DATA).shape == IMAGE.shape
    assert iio.immeta(RENDER)["metadata"] == {"xmp": b"<x/>"}


def test_damage_is_an_error_and_not_the_base(registered):
    with pytest.raises(hdrcodec.DamagedError):
        iio.imread(DATA[:-100])
    with pytest.raises(hdrcodec.NoMasterError):
        iio.imread(hdrcodec.preview(DATA), plugin="hdrcodec")
    with pytest.raises(OSError, match="can not handle"):
        iio.imread(b"\xff\xd8 and no more", plugin="hdrcodec")


@pytest.mark.parametrize("extension", [".jpg", ".png"])
def test_other_files_are_as_before(unregistered, tmp_path, extension):
    def observe():
        data = iio.imwrite("<bytes>", SHOWN, extension=extension)
        iio.imwrite(tmp_path / f"out{extension}", SHOWN)
        return (tmp_path / f"out{extension}").read_bytes(), [
            pickle.dumps(function(source, **hints))
            for function in (iio.imread, iio.improps, iio.immeta)
            for source, hints in sources(data, tmp_path)
        ]

    before = observe()
    register()
    assert observe() == before


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    "options",
    [{"mode": "L"}, {"mode": "RGB", "rotate": True}, {"pilmode": "RGBA"}, {"mode": "L", "index": ...}],
)
def test_a_mode_gives_what_pillow_gives(registered, options):
    data = turned(6)
    assert same_bits(iio.imread(data, **options), iio.imread(data, plugin="pillow", **options))


def test_a_mode_elsewhere(registered):
    grey = iio.imread(RENDER, plugin="pillow", mode="L")
    (only,) = iio.imiter(RENDER, mode="L")
    assert same_bits(only, grey) and same_bits(np.asarray(imageio.v2.imread(RENDER, mode="L")), grey)
    for options in {"index": 1}, {"channels": "Z"}, {"region": np.s_[:2, :2]}:
        with pytest.raises(hdrcodec.OptionError, match="8-bit"):
            iio.imread(RENDER, mode="L", **options)


def turned(orientation):
    picture = Picture.from_array(IMAGE)
    picture.parts[0].metadata["orientation"] = bytes([orientation])
    return hdrcodec.encode(picture, effort=1)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_rotate_turns_the_master_upright(registered, orientation):
    data = turned(orientation)
    places = Image.fromarray(np.arange(40 * 48, dtype=np.int32).reshape(40, 48))
    places.getexif()[0x112] = orientation
    expected = IMAGE.reshape(-1, 3)[np.asarray(ImageOps.exif_transpose(places))]
    assert same_bits(iio.imread(data, rotate=True), expected)
    assert same_bits(iio.imread(data, rotate=True, index=...), expected[None])
    assert same_bits(
        iio.imread(data, mode=None, rotate=False, apply_gamma=True, writeable_output=False), IMAGE
    )


def test_registering_twice_changes_nothing(registered):
    before = list(known_plugins.items()), list(known_extensions[".jpg"][0].priority)
    register()
    assert before == (list(known_plugins.items()), known_extensions[".jpg"][0].priority)
