"""Exif, XMP and profiles in PNG's text chunks, and HDR that a profile's name signals."""

import io
import json
import struct
import zlib

import numpy as np
import pytest
from cli.running import in_process
from formats.format_checks import tool
from PIL import Image, ImageCms
from PIL.TiffImagePlugin import IFDRational

import hdrcodec
from hdrcodec._colour import choose_scene, icc, icc_writer, primaries, transfer
from hdrcodec._formats import exif
from hdrcodec._formats.catalog import with_shared_keys

PIXELS = np.random.default_rng(0).integers(40, 200, (16, 24, 3), np.uint8)
DATE = "2021:02:03 04:05:06"
XMP = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<rdf:Description xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmp:Rating="4"/></rdf:RDF></x:xmpmeta>'
)
SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def exif_data(orientation=6, time=0.01):
    tags = Image.Exif()
    tags[274] = orientation
    tags.get_ifd(0x8769).update({36867: DATE, 33434: IFDRational(time)})
    return tags.tobytes()


def text(kind, keyword, value):
    packed = {
        b"tEXt": value,
        b"zTXt": b"\0" + zlib.compress(value),
        b"iTXt": b"\1\0en\0\0" + zlib.compress(value),
    }
    return kind, keyword + b"\0" + packed[kind]


def raw(name, data, kind=b"zTXt"):
    return text(
        kind,
        b"Raw profile type " + name,
        b"\n%b\n%8d\n%b\n" % (name, len(data), data.hex("\n", -36).encode()),
    )


def png(*chunks, pixels=PIXELS):
    Image.fromarray(pixels).save(file := io.BytesIO(), "png")
    packed = (
        struct.pack(">I", len(data)) + kind + data + zlib.crc32(kind + data).to_bytes(4)
        for kind, data in chunks
    )
    return file.getvalue()[:33] + b"".join(packed) + file.getvalue()[33:]


def properties(**values):
    return [text(b"tEXt", f"exif:{name}".encode(), value.encode()) for name, value in values.items()]


TURNED = {
    "zTXt": [raw(b"exif", exif_data())],
    "tEXt without prefix": [raw(b"exif", exif_data()[6:], b"tEXt")],
    "iTXt": [raw(b"APP1", exif_data(), b"iTXt")],
    "keywords": properties(Orientation="6", DateTimeOriginal=DATE, ExposureTime="1/100"),
    "profile first": [*properties(Orientation="3"), raw(b"exif", exif_data())],
    "eXIf first": [raw(b"exif", exif_data(3)), (b"eXIf", exif_data()[6:])],
}


def converted(data, format):
    hdrcodec.write(file := io.BytesIO(), hdrcodec.read(data), format=format, allow_loss=True)
    return file.getvalue()


def light(data):
    return choose_scene(with_shared_keys(hdrcodec.read(data))).all_linear()


@pytest.mark.parametrize("chunks", TURNED.values(), ids=TURNED)
def test_exif_reaches_the_jpeg_and_other_formats_and_the_chunks_return(tmp_path, chunks):
    source = png(*chunks)
    (tmp_path / "a.jpg").write_bytes(data := hdrcodec.encode(hdrcodec.read(source), effort=1))
    (tmp_path / "a.tif").write_bytes(converted(source, "tif"))
    shown, tiff = json.loads(tool("exiftool", "-j", "-n", tmp_path / "a.jpg", tmp_path / "a.tif"))
    assert (shown["ImageWidth"], shown["ImageHeight"], tiff["Orientation"]) == (16, 24, 6)
    for found in (shown, tiff):
        assert (found["DateTimeOriginal"], found["ExposureTime"]) == (DATE, 0.01)
    hdrcodec.write(file := io.BytesIO(), hdrcodec.decode_picture(data))
    assert file.getvalue().partition(b"IDAT")[0][:-4] == source.partition(b"IDAT")[0][:-4]


@pytest.mark.parametrize("chunks", TURNED.values(), ids=TURNED)
def test_a_filter_turns_the_picture_once(tmp_path, monkeypatch, capsys, chunks):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.png").write_bytes(png(*chunks))
    assert in_process(capsys, "denoise a.png b.png")[0] == 0
    result = Image.open("b.png")
    assert (result.size, result.getexif()[274]) == ((16, 24), 1)
    assert "exif:Orientation" not in result.info


def test_merge_finds_the_exposure_times(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, time in (("a", 1 / 400), ("b", 1 / 100), ("c", 1 / 25)):
        pixels = np.uint8(np.minimum(PIXELS * (100 * time) ** (1 / 2.2), 255))
        (tmp_path / f"{name}.png").write_bytes(png(raw(b"exif", exif_data(1, time)), pixels=pixels))
    assert in_process(capsys, "merge found.exr a.png b.png c.png")[0] == 0
    assert in_process(capsys, "merge given.exr a.png b.png c.png --ev -2,0,2")[0] == 0
    assert (hdrcodec.read("found.exr").to_array() == hdrcodec.read("given.exr").to_array()).all()


@pytest.mark.parametrize(
    "chunk",
    [
        raw(b"xmp", XMP),
        raw(b"APP1", b"http://ns.adobe.com/xap/1.0/\0" + XMP),
        text(b"zTXt", b"XML:com.adobe.xmp", XMP),
    ],
)
def test_xmp_reaches_the_jpeg(chunk):
    assert b"Rating" in Image.open(io.BytesIO(hdrcodec.encode(hdrcodec.read(png(chunk))))).info["xmp"]


def test_a_raw_profile_is_applied():
    profile = icc_writer.rgb_profile(primaries.SRGB, primaries.D65, transfer.LINEAR, b"")
    assert np.allclose(light(png(raw(b"icc", profile))), PIXELS / 255, atol=2e-3)


@pytest.mark.parametrize(
    "chunk",
    [
        (b"zTXt", b"Raw profile type exif\0\0junk"),
        (b"zTXt", raw(b"exif", exif_data())[1][:-9]),
        text(b"tEXt", b"Raw profile type exif", b"\nexif\n 999\n4949"),
        text(b"tEXt", b"Raw profile type exif", b"\nexif\n 2\n49\xffz"),
        raw(b"APP1", b"something else"),
        *properties(Orientation="sideways", ExposureTime="-1/2", FNumber="9999999999/1"),
    ],
)
def test_a_malformed_chunk_is_kept_and_ignored(chunk):
    picture = hdrcodec.read(png(chunk))
    assert with_shared_keys(picture).parts[0].metadata == picture.parts[0].metadata
    assert exif.from_metadata(picture.parts[0].metadata) is None


@pytest.mark.parametrize(("name", "curve"), [(b"ITUR_2100_PQ_FULL", 16), (b"ITUR_2100_HLG_FULL", 18)])
def test_a_profiles_name_in_png_signals_hdr(tmp_path, monkeypatch, capsys, name, curve):
    source = png((b"iCCP", name + b"\0\0" + zlib.compress(SRGB)))
    expected = light(png((b"cICP", bytes([9, curve, 0, 1]))))
    assert (light(source) == expected).all()
    assert (light(converted(source, "tif")) == expected).all()
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.png").write_bytes(source)
    for suffix in ("png", "tif"):
        assert in_process(capsys, f"denoise a.png b.{suffix}")[0] == 0
    assert np.allclose(*(light((tmp_path / f"b.{each}").read_bytes()) for each in ("png", "tif")), atol=1e-3)


@pytest.mark.parametrize(
    ("name", "cicp"),
    [
        ("Rec. ITU-R BT.2100 PQ", [9, 16, 0, 1]),
        ("Display P3; SMPTE ST 2084 PQ", [12, 16, 0, 1]),
        ("Rec2020 HLG", [9, 18, 0, 1]),
        ("Rec. 2020", []),
        ("HP PQ-series printer", []),
    ],
)
def test_a_profiles_description_signals_hdr(name, cicp):
    version_2 = b"desc" + bytes(4) + (len(name) + 1).to_bytes(4) + name.encode() + bytes(80)
    for tags in ({}, {b"desc": version_2}):
        assert list(icc.embedded_cicp(icc_writer._profile(b"RGB ", name, tags))) == cicp
