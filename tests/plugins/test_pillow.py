import copy
import io
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from pictures import random_bits, same_bits, scene
from PIL import Image, ImageDraw, ImageFilter, ImageOps

import hdrcodec
from hdrcodec.plugins.pillow import HdrImage, MasterLossWarning, register

pytestmark = pytest.mark.filterwarnings("error::hdrcodec.plugins.pillow.MasterLossWarning")

IMAGE = scene()
SHOWN = Image.fromarray(scene(dtype="uint8"))


def saved(image, format="JPEG", **options):
    file = io.BytesIO()
    image.save(file, format, **options)
    return file.getvalue()


def opened(data):
    return Image.open(io.BytesIO(data))


STEREO = saved(SHOWN, "MPO", save_all=True, append_images=[SHOWN.rotate(180)])
KINDS = {"ordinary": {}, "gain map": {"gain_map": True}, "stereo": {"base": STEREO}}
every_kind = pytest.mark.parametrize("data", KINDS, indirect=True)


@pytest.fixture(autouse=True)
def stock(monkeypatch):
    """Registers for one test, and gives Pillow's own opener."""
    entry = Image.OPEN["JPEG"]
    monkeypatch.setitem(Image.OPEN, "JPEG", entry)
    register()
    return lambda data: entry[0](io.BytesIO(data), "")


@pytest.fixture(scope="module")
def data(request):
    return hdrcodec.encode(IMAGE, **KINDS[getattr(request, "param", "ordinary")])


@pytest.fixture
def path(tmp_path, data):
    (tmp_path / "desk.jpg").write_bytes(data)
    return tmp_path / "desk.jpg"


@every_kind
def test_open_shows_the_base_and_offers_the_master(path, data, stock):
    with Image.open(path) as image:
        assert isinstance(image, HdrImage) and isinstance(image, type(stock(data)))
        assert (image.format, image.info) == (stock(data).format, stock(data).info)
        assert image.tobytes() == stock(hdrcodec.preview(data)).tobytes()
        assert not any(name == "APP9" for name, _ in image.applist)
    path.unlink()
    assert same_bits(image.hdr(), IMAGE)
    assert same_bits(image.hdr(region=np.s_[5:9, :], channels="G"), IMAGE[5:9, :, 1])
    assert list(image.hdr_picture().parts[0].channels) == list("RGB")


def test_opening_decodes_nothing_and_damage_shows_in_the_master_only(data):
    broken = bytearray(data)
    broken[len(data) // 2] ^= 1
    image = opened(broken)
    assert image.tile and image.tobytes() == opened(data).tobytes()
    with pytest.raises(hdrcodec.DamagedError):
        image.hdr()


def test_a_pipe_opens():
    small = IMAGE[:16, :16]
    source, sink = os.pipe()
    os.write(sink, hdrcodec.encode(small))
    os.close(sink)
    with os.fdopen(source, "rb") as file:
        assert same_bits(Image.open(file).hdr(), small)


def test_a_master_of_hundreds_of_segments():
    noise = random_bits((1200, 1200), "float64")
    data = hdrcodec.encode(noise, effort=1)
    assert len(data) > 11e6 and saved(opened(data)) == data
    assert same_bits(opened(data).hdr(), noise)


@pytest.mark.parametrize(
    "plain",
    [
        saved(SHOWN),
        saved(SHOWN.convert("CMYK"), progressive=True),
        saved(SHOWN, extra=b"\xff\xe9\x00\x07other"),
        STEREO,
        hdrcodec.preview(hdrcodec.encode(IMAGE, gain_map=True)),
    ],
    ids=["baseline", "CMYK", "foreign APP9", "MPO", "gain map"],
)
def test_other_jpegs_are_as_before(plain, stock):
    image, expected = opened(plain), stock(plain)
    assert image == expected and image.applist == expected.applist
    assert type(image.copy()) is Image.Image
    assert saved(image) == saved(expected)


def test_registering_twice_changes_nothing():
    before = dict(Image.OPEN), list(Image.ID)
    register()
    assert before == (Image.OPEN, Image.ID)


def test_registration_is_explicit_and_survives_the_loading_of_other_plugins(path):
    script = """if True:
        import sys
        from PIL import Image
        from hdrcodec.plugins.pillow import register
        assert not hasattr(Image.open(sys.argv[1]), "hdr")
        register()
        Image.init()
        print(Image.open(sys.argv[1], formats=["JPEG"]).hdr().shape)
    """
    assert subprocess.check_output([sys.executable, "-c", script, path], text=True).strip() == "(96, 128, 3)"


@every_kind
@pytest.mark.parametrize(
    "duplicate",
    [
        lambda image: image.copy(),
        lambda image: image.convert("RGB"),
        lambda image: pickle.loads(pickle.dumps(image)),
        copy.copy,
        copy.deepcopy,
        ImageOps.exif_transpose,
    ],
)
def test_copies_keep_the_master(data, duplicate):
    image = duplicate(opened(data))
    assert same_bits(image.hdr(), IMAGE)
    assert saved(image) == data


@every_kind
def test_an_untouched_picture_is_saved_as_it_came(path, data, tmp_path):
    with Image.open(path) as image:
        image.save(path)
        image.save(os.fsencode(tmp_path / "a.JPEG"))
        with (tmp_path / "b.jpg").open("wb") as file:
            image.save(file)
        assert saved(image, image.format.lower(), quality="keep") == data
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [data] * 3


def in_place(change):
    def edit(image):
        change(image)
        return image

    return edit


def flip_a_bit(image):
    pixels = image.load()
    pixels[127, 95] = (pixels[127, 95][0] ^ 1, *pixels[127, 95][1:])


EDITS = {
    "pixel": in_place(flip_a_bit),
    "draw": in_place(lambda image: ImageDraw.Draw(image).rectangle((0, 0, 9, 9), "red")),
    "paste": in_place(lambda image: image.paste("red", (0, 0, 9, 9))),
    "thumbnail": in_place(lambda image: image.thumbnail((20, 20))),
    "draft": in_place(lambda image: image.draft("L", (32, 24))),
    "info": in_place(lambda image: image.info.update(comment=b"mine")),
    "copy and edit": lambda image: in_place(flip_a_bit)(image.copy()),
    "resize": lambda image: image.resize((50, 40)),
    "rotate": lambda image: image.rotate(10),
    "chain": lambda image: image.crop((0, 0, 50, 50)).filter(ImageFilter.BLUR).convert("L").copy(),
    "pickled": lambda image: pickle.loads(pickle.dumps(ImageOps.mirror(image))),
}


@pytest.mark.parametrize("data", ["ordinary", "gain map"], indirect=True)
@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_an_edit_is_saved_without_the_master_and_never_silently(path, data, edit, stock):
    expected = saved(edit(stock(data)))
    with Image.open(path) as original:
        image = edit(original)
        with pytest.warns(MasterLossWarning, match="edited") as caught:
            assert saved(image) == expected
        assert [warning.filename for warning in caught] == [__file__]
        with pytest.raises(hdrcodec.OptionError, match="would destroy"):
            image.save(path)
        assert path.read_bytes() == data
        image.save(path, drop_master=True)
        assert same_bits(original.hdr(), IMAGE)
    assert path.read_bytes() == expected
    with pytest.raises(hdrcodec.NoMasterError):
        hdrcodec.decode(expected)


@pytest.mark.parametrize("options", [{"quality": 50}, {"exif": b""}, {"format": "PNG"}])
def test_options_and_other_formats_never_lose_the_master_silently(path, data, options, stock, tmp_path):
    other = tmp_path / "other.jpg"
    other.write_bytes(saved(SHOWN))
    with Image.open(path) as image:
        with pytest.raises(hdrcodec.OptionError, match="would destroy"):
            image.save(path, **options)
        with pytest.warns(MasterLossWarning):
            image.save(other, **options)
    assert (path.read_bytes(), other.read_bytes()) == (data, saved(stock(data), **options))


@pytest.mark.parametrize("format", ["JPEG", "PNG", "TIFF", "GIF", "BMP", "ICO", "WEBP"])
def test_dropping_the_master_gives_what_pillow_would_write(data, format, stock):
    assert saved(opened(data), format, drop_master=True) == saved(stock(data), format)


@pytest.mark.parametrize("data", ["stereo"], indirect=True)
def test_another_frame_is_not_saved_with_the_first_one_s_master(data, stock):
    image, expected = opened(data), stock(STEREO)
    image.seek(1)
    expected.seek(1)
    assert image.tobytes() == expected.tobytes()
    with pytest.warns(MasterLossWarning):
        assert not isinstance(opened(saved(image)), HdrImage)


def test_a_notebook_gets_the_small_picture_and_no_warning(data, stock):
    image = opened(data)
    assert (image._repr_png_(), image._repr_jpeg_()) == (stock(data)._repr_png_(), stock(data)._repr_jpeg_())
