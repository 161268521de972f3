import io
import shutil
import subprocess

import imagecodecs
import numpy as np
import pytest
from pictures import random_bits, same_bits, scene
from PIL import Image, ImageCms

import hdrcodec
from hdrcodec._base.gain_map import compress_within
from hdrcodec._jpeg import markers

IMAGE = scene(101, 149)
GRADE = (255 * (IMAGE / (IMAGE + 0.3)) ** 0.6).astype(np.uint8)
LUMA = np.array([0.2126, 0.7152, 0.0722])
XMP = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<rdf:Description xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmp:Rating="5"/></rdf:RDF></x:xmpmeta>'
)


def saved(pixels, kind="JPEG", **options):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, kind, **options)
    return file.getvalue()


def exif(**tags):
    data = Image.Exif()
    data.update({{"orientation": 0x112, "artist": 0x13B}[name]: value for name, value in tags.items()})
    return data


@pytest.mark.parametrize("progressive", [False, True])
@pytest.mark.parametrize(
    "options", [{"subsampling": 0}, {"subsampling": 1}, {"subsampling": 2}, {"keep_rgb": True}]
)
def test_a_jpeg_is_embedded_byte_for_byte(options, progressive):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    own = saved(
        GRADE, progressive=progressive, exif=exif(artist="A"), xmp=XMP, icc_profile=profile, **options
    )
    data = hdrcodec.encode(IMAGE, base=own + b"trailer")
    assert hdrcodec.preview(data) == own + b"trailer"
    assert Image.open(io.BytesIO(data)).info["icc_profile"] == profile
    assert same_bits(hdrcodec.decode(data), IMAGE)


def test_every_kind_of_base_stays_lossless(tmp_path):
    (tmp_path / "grade.png").write_bytes(saved(GRADE, "PNG"))
    unrelated = random_bits(GRADE.shape, "uint8")
    for base in (GRADE, GRADE[..., 1], saved(GRADE[..., 1]), tmp_path / "grade.png", unrelated):
        assert same_bits(hdrcodec.decode(hdrcodec.encode(IMAGE, base=base)), IMAGE)
    grey = IMAGE[..., 0]
    assert same_bits(hdrcodec.decode(hdrcodec.encode(grey, base=GRADE, nbc=False)), grey)
    shown = Image.open(io.BytesIO(hdrcodec.encode(IMAGE, base=str(tmp_path / "grade.png"), quality=98)))
    assert np.abs(np.asarray(shown).astype(int) - GRADE).mean() < 3


@pytest.mark.parametrize(("orientation", "turns"), [(3, 2), (6, 1), (8, 3)])
def test_a_base_with_an_exif_orientation_still_guides(orientation, turns):
    def residual(own):
        return hdrcodec.info(hdrcodec.encode(IMAGE, base=own, effort=3))["residual_bytes"]

    turned = saved(np.rot90(GRADE, turns), quality=100, subsampling=0, exif=exif(orientation=orientation))
    upright = residual(saved(GRADE, quality=100, subsampling=0))
    assert abs(residual(turned) - upright) < (residual(saved(GRADE[::-1, ::-1])) - upright) / 4


@pytest.mark.parametrize(
    ("base", "cause"),
    [
        (GRADE[:50], "149 x 50 pixels, and the image is 149 x 101"),
        (saved(GRADE[:, :60]), "60 x 101"),
        (IMAGE, "8-bit"),
        (saved(GRADE)[:900], "truncated"),
        (b"text", "known format"),
        ("missing.jpg", "missing.jpg"),
    ],
    ids=range(6),
)
def test_an_unfit_base_is_refused(base, cause):
    with pytest.raises(hdrcodec.OptionError, match=cause):
        hdrcodec.encode(IMAGE, base=base)


def test_an_unfinished_progressive_base_is_refused():
    whole = saved(GRADE, progressive=True)
    with pytest.raises(hdrcodec.OptionError, match="incomplete"):
        hdrcodec.encode(IMAGE, base=whole[: whole.rindex(b"\xff\xda")] + b"\xff\xd9")


@pytest.mark.parametrize("progressive", [False, True])
def test_a_base_whose_scan_ends_early_is_refused(progressive):
    with pytest.raises(hdrcodec.OptionError, match="ends early"):
        hdrcodec.encode(IMAGE, base=saved(GRADE, progressive=progressive)[:-100] + b"\xff\xd9")


def test_the_local_tone_mapper_makes_the_base():
    from hdrcodec import filters

    data = hdrcodec.encode(IMAGE, tonemap="local", quality=98)
    assert np.abs(np.asarray(Image.open(io.BytesIO(data))).astype(int) - filters.tonemap(IMAGE)).mean() < 3
    assert same_bits(hdrcodec.decode(data), IMAGE)


def luminance_error(data, image):
    """The median relative error through libultrahdr, after one exposure scale, below the peak."""
    shown = imagecodecs.ultrahdr_decode(data)[..., :3].astype(float) @ LUMA
    wanted = np.broadcast_to(np.atleast_3d(image), (*shown.shape, 3)).astype(float) @ LUMA
    wanted *= np.median(shown[wanted > 0] / wanted[wanted > 0])
    within = (wanted > 0) & (wanted < shown.max())
    return np.median(np.abs(shown[within] / wanted[within] - 1))


@pytest.mark.parametrize("options", [{}, {"base": saved(GRADE, quality=95, xmp=XMP)}], ids=["hill", "own"])
@pytest.mark.parametrize("channels", [slice(None), 1])
def test_another_decoder_restores_the_light_from_the_gain_map(options, channels):
    image = IMAGE[..., channels]
    data = hdrcodec.encode(image, gain_map=True, **options)
    assert luminance_error(data, image) < 0.05
    assert luminance_error(hdrcodec.preview(data), image) < 0.05
    assert same_bits(hdrcodec.decode(data), image)


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_the_gain_map_does_not_depend_on_the_unit_of_light(scale):
    image = IMAGE.astype(np.float32) * np.float32(scale)
    assert luminance_error(hdrcodec.encode(image, gain_map=True, base=GRADE), image) < 0.05


@pytest.mark.parametrize(("budget", "side"), [(20_000, 256), (1_500, 128), (10, 64)])
def test_a_gain_map_shrinks_to_its_budget(budget, side):
    levels = np.random.default_rng(0).normal(128, 20, (256, 256)).clip(0, 255).astype(np.uint8)
    levels[::8] = 30
    data = compress_within(levels, budget)
    assert Image.open(io.BytesIO(data)).size == (side, side)
    assert side == 64 or 0.9 * budget < len(data) <= budget


@pytest.mark.parametrize("own", [saved(GRADE[..., 1]), saved(GRADE, keep_rgb=True)], ids=["grey", "rgb"])
def test_a_gain_map_that_viewers_would_reject_is_refused(own):
    with pytest.raises(hdrcodec.OptionError, match="YCbCr"):
        hdrcodec.encode(IMAGE, base=own, gain_map=True)


def test_a_base_that_lost_its_gain_map_gets_a_new_one_announced_once():
    first = hdrcodec.encode(IMAGE, gain_map=True, base=saved(GRADE, quality=95, xmp=XMP))
    cut = first[: -hdrcodec.info(first)["trailer_bytes"]]
    assert not hdrcodec.info(cut)["gain_map"]
    data = hdrcodec.encode(IMAGE, gain_map=True, base=cut)
    xmp = Image.open(io.BytesIO(data)).info["xmp"]
    assert [xmp.count(text) for text in (b'xmp:Rating="5"', b"hdrgm:Version", b"Item:Length")] == [1, 1, 1]
    assert data.count(b"urn:iso:std:iso:ts:21496:-1") == 2
    assert same_bits(imagecodecs.ultrahdr_decode(data), imagecodecs.ultrahdr_decode(first))
    with pytest.raises(hdrcodec.OptionError, match="XMP"):
        hdrcodec.encode(IMAGE, gain_map=True, base=cut.replace(b"</rdf:Seq>", b"</rdf:Bag>"))


def test_the_gain_map_is_announced_both_ways_and_indexed_last():
    data = hdrcodec.encode(IMAGE, gain_map=True, base=saved(GRADE, xmp=XMP))
    opened = Image.open(io.BytesIO(data))
    assert opened.format == "JPEG"
    assert all(
        text in opened.info["xmp"] for text in (b'xmp:Rating="5"', b"hdrgm:Version", b"Container:Directory")
    )
    segments = list(markers.segments(memoryview(data)))
    index = segments[markers.first_scan(segments) - 1]
    first, second = opened._getmp()[0xB002]
    assert index.body[:4] == b"MPF\0"
    assert first["Size"] == segments[-1].end == index.end - len(index.body) + 4 + second["DataOffset"]
    assert first["Size"] + second["Size"] == len(data)
    for image in (data[: first["Size"]], data[first["Size"] :]):
        assert b"urn:iso:std:iso:ts:21496:-1\0" in image


@pytest.mark.skipif(not shutil.which("jpegtran"), reason="needs jpegtran")
def test_losing_the_gain_map_leaves_the_master():
    data = hdrcodec.encode(IMAGE, gain_map=True)
    copied = subprocess.run(["jpegtran", "-copy", "all"], input=data, capture_output=True, check=True).stdout
    assert hdrcodec.info(copied)["trailer_bytes"] == 0
    assert same_bits(hdrcodec.decode(copied), IMAGE)


def test_browsers_show_it(page):
    size = """async (bytes) => {
        const { width, height } = await createImageBitmap(new Blob([Uint8Array.from(bytes)]));
        return [width, height];
    }"""
    assert page.evaluate(size, list(hdrcodec.encode(IMAGE, gain_map=True))) == [149, 101]


@pytest.mark.images("gain-map/*.jpg")
def test_a_phones_gain_map_survives_in_an_own_base(image_path):
    own = image_path.read_bytes()
    width, height = Image.open(image_path).size
    data = hdrcodec.encode(np.zeros((height, width), np.float16), base=own)
    assert same_bits(imagecodecs.ultrahdr_decode(data), imagecodecs.ultrahdr_decode(own))
    with pytest.raises(hdrcodec.OptionError, match="already has"):
        hdrcodec.encode(np.zeros((height, width), np.float16), base=own, gain_map=True)
