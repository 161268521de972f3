"""The JPEG's own Exif, XMP and pixel aspect."""

import io
import json
import shutil
import struct
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import hdrcodec
from hdrcodec import Picture
from hdrcodec._formats import exif, ifd

AWKWARD = "A & B <c> \"d\" 'e' ]]> é"
SAMPLES = np.random.default_rng(0).integers(0, 256, (16, 32, 3), np.uint8)


def encoded(metadata, **options):
    picture = Picture.from_array(SAMPLES)
    picture.parts[0].metadata = metadata
    data = hdrcodec.encode(picture, **options)
    assert hdrcodec.decode_picture(data).parts[0].metadata == metadata
    return hdrcodec.preview(data)


def opened(data):
    return Image.open(io.BytesIO(data))


def exiftool(data):
    """The tags, which ExifTool must find valid. It does not know the ISO gain map's segment."""
    if not shutil.which("exiftool"):
        pytest.skip("needs ExifTool")
    command = ["exiftool", "-j", "-n", "-a", "-G4", "-validate", "-warning", "-all", "-"]
    (tags,) = json.loads(subprocess.run(command, input=data, capture_output=True, check=True).stdout)
    assert not [text for key, text in tags.items() if key.endswith("Warning") and "APP2" not in text]
    return {key.rpartition(":")[2]: value for key, value in tags.items()}


def packet(content, attributes=""):
    names = {
        "rdf": "www.w3.org/1999/02/22-rdf-syntax-ns#",
        "xmp": "ns.adobe.com/xap/1.0/",
        "t": "ns.adobe.com/tiff/1.0/",
        "exif": "ns.adobe.com/exif/1.0/",
        "photoshop": "ns.adobe.com/photoshop/1.0/",
        "hdrgm": "ns.adobe.com/hdr-gain-map/1.0/",
    }
    spaces = " ".join(f'xmlns:{prefix}="http://{name}"' for prefix, name in names.items())
    return f"<rdf:RDF {spaces}><rdf:Description {attributes}>{content}</rdf:Description></rdf:RDF>".encode()


def camera_exif():
    tags = Image.Exif()
    tags.update({271: "Maker", 274: 6, 256: 999, 50740: b"private"})
    tags[ifd.EXIF_IFD] = {36867: "2020:05:06 07:08:09", 40961: 65535, 40962: 999, 37500: b"a secret note"}
    tags[ifd.GPS_IFD] = {1: "S", 2: (12.0, 30.0, 0.0)}
    return tags.tobytes()


@pytest.mark.parametrize("keep_gps", [False, True])
def test_openexr_attributes(keep_gps):
    texts = {"owner": AWKWARD, "capDate": "2020:05:06 07:08:09", "lensModel": "Prime"}
    numbers = {"utcOffset": -19800, "expTime": 1 / 60, "aperture": 2.8, "isoSpeed": 400}
    numbers |= {"latitude": -12.5, "longitude": 100.25, "altitude": -3}
    metadata = {f"exr/{name}": b"string\0" + text.encode() for name, text in texts.items()}
    metadata |= {f"exr/{name}": b"float\0" + struct.pack("<f", value) for name, value in numbers.items()}
    metadata |= {"exr/envmap": b"envmap\0\0", "exr/comments": b"string\0caf\xe9\1bar"}
    data = encoded(metadata, keep_gps=keep_gps, gain_map=True)
    tags = exiftool(data)
    assert tags["Copyright"] == tags["Rights"] == AWKWARD
    assert tags["ImageDescription"] == tags["Description"] == "café bar"
    assert (tags["DateTimeOriginal"], tags["OffsetTimeOriginal"]) == (texts["capDate"], "+05:30")
    assert [tags[name] for name in ("ExposureTime", "FNumber", "ISO")] == pytest.approx([1 / 60, 2.8, 400])
    assert (tags["LensModel"], tags["ProjectionType"]) == ("Prime", "equirectangular")
    assert tags.get("GPSPosition") == ("-12.5 100.25" if keep_gps else None)
    assert [body[:4] for name, body in opened(data).applist if name == "APP1"] == [b"Exif", b"http"]
    assert b"hdrgm:Version" in opened(data).info["xmp"]


@pytest.mark.parametrize("name", ["tif", "png", "jpg"])
def test_a_turned_photograph_keeps_only_what_is_true_and_no_location(name):
    picture = Picture.from_array(SAMPLES)
    content = (
        "<photoshop:City>Town</photoshop:City><t:ImageWidth>999</t:ImageWidth><xmp:Label>a&amp;b</xmp:Label>"
    )
    xmp = packet(content, 't:Orientation="6" exif:GPSLatitude="12,30S" hdrgm:Version="1.0" xmp:Rating="4"')
    picture.parts[0].metadata = exif.to_metadata(camera_exif()) | {"xmp": xmp}
    file = io.BytesIO()
    hdrcodec.write(file, picture, format=name, allow_loss=True)
    data = hdrcodec.preview(hdrcodec.encode_file(file.getvalue()))
    tags = exiftool(data)
    assert (tags["Make"], tags["Rating"], tags["Label"], tags["ColorSpace"]) == ("Maker", 4, "a&b", 1)
    assert (tags["ExifImageWidth"], tags["ExifImageHeight"]) == opened(data).size == (16, 32)
    assert not [key for key in tags if key.startswith(("GPS", "Orientation", "City"))]
    assert not [word for word in (b"secret", b"private", b">999<", b"gain-map") if word in data]
    located = opened(hdrcodec.encode_file(file.getvalue(), keep_gps=True))
    assert located.getexif().get_ifd(ifd.GPS_IFD)[2] == (12, 30, 0)
    assert b"Town" in located.info["xmp"]


def test_a_maker_note_stays_at_its_offset():
    found = opened(encoded(exif.to_metadata(camera_exif()), keep_gps=True))
    assert found.getexif().get_ifd(ifd.EXIF_IFD)[37500] == b"a secret note"
    assert found.info["exif"].index(b"a secret") == camera_exif().index(b"a secret")


@pytest.mark.parametrize(
    "metadata",
    [
        {"tif/270": b'\2{"shape": [16, 32]}\0', "tif/305": b"\2a writer\0"},
        {"exif": b"II*\0\xff\xff\xff\xff", "xmp": b"<a><b></a>"},
        {"xmp": b'<!DOCTYPE a [<!ENTITY e "x">]>' + packet("<xmp:Label>&e;</xmp:Label>")},
        {
            "xmp": ('<!DOCTYPE a [<!ENTITY e "x">]>' + packet("<xmp:Label>&e;</xmp:Label>").decode()).encode(
                "utf-16"
            )
        },
        {
            "exr/capDate": b"string\0yesterday",
            "exr/expTime": b"float\0\0\0\xc0\x7f",
            "exr/envmap": b"envmap\0\1",
        },
        {"exr/pixelAspectRatio": b"float\0\0\0\0\0"},
    ],
)
def test_nothing_to_say_adds_no_bytes(metadata):
    assert encoded(metadata) == encoded({})


def test_long_values_give_way_to_short_ones():
    many = "".join(f"<xmp:n{index}>{'x' * 900}</xmp:n{index}>" for index in range(100))
    metadata = {f"exr/{name}": b"string\0" + b"<" * 40_000 for name in ("comments", "lensModel")}
    metadata |= {"exr/owner": b"string\0Me", "xmp": packet(many, 'xmp:Rating="4"')}
    found = opened(encoded(metadata, gain_map=True))
    assert found.getexif()[33432] == "Me"
    assert ElementTree.fromstring(found.info["xmp"]).find(".//{*}Rating").text == "4"


@pytest.mark.parametrize(
    ("metadata", "densities"),
    [
        ({"exr/pixelAspectRatio": b"float\0" + struct.pack("<f", 2)}, (1, 2)),
        ({"exr/pixelAspectRatio": b"float\0" + struct.pack("<f", 4 / 3), "orientation": b"\6"}, (4, 3)),
        ({"hdr/header": b"#?RADIANCE\nPIXASPECT=0.5\n\n"}, (1, 2)),
        ({"png/pHYs": struct.pack(">IIB", 100, 200, 1)}, (1, 2)),
        ({"tif/282": struct.pack("<B2I", 5, 300, 1), "tif/283": struct.pack("<B2I", 5, 200, 2)}, (3, 1)),
    ],
)
def test_pixel_aspect(metadata, densities):
    found = opened(encoded(metadata | {"exr/owner": b"string\0Me"}))
    assert found.info["jfif_density"] == densities
    assert float(found.getexif()[282]) * densities[1] == pytest.approx(
        float(found.getexif()[283]) * densities[0]
    )


def test_an_own_jpeg_keeps_its_own_tags():
    file = io.BytesIO()
    Image.fromarray(SAMPLES).save(file, "JPEG")
    assert encoded({"exr/owner": b"string\0Me"}, base=file.getvalue()) == file.getvalue()
    assert opened(encoded({"exr/owner": b"string\0Me"}, base=SAMPLES)).getexif()[33432] == "Me"
