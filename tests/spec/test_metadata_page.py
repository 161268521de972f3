"""metadata.md lists every key, and its recipes give a source's header back."""

import re
import runpy
import struct

import numpy as np
import pytest
from conformance import SCRIPTS, SPEC
from pictures import random_bits

import hdrcodec

PAGE = (SPEC / "metadata.md").read_text(encoding="utf-8")
reference_decode = runpy.run_path(SCRIPTS["reference"])["decode"]


def through_the_codec(path, content):
    path.write_bytes(content)
    _, meta, channels = reference_decode(hdrcodec.encode(hdrcodec.read(path)))
    return {entry.key: entry.value for entry in meta.entries}, channels


def test_every_key_in_the_product_is_listed():
    source = "".join(path.read_text(encoding="utf-8") for path in SPEC.parent.glob("hdrcodec/**/*.py"))
    keys = set(re.findall(r'"((?:hdr|pfm|npy|tif|png|jpg|bmp|dpx|cin|chunk)/[\w-]+)"', source))
    png_chunks = {key for key in keys if re.fullmatch(r"png/\w\w[A-Z]\w", key)}
    keys = {re.sub(r"^tif/\d+$", "tif/N", key) for key in keys}
    assert len(keys - png_chunks) > 10
    assert {key for key in keys - png_chunks if f"| `{key}` |" not in PAGE} == set()


def attribute(name, kind, value):
    return name + b"\0" + kind + b"\0" + struct.pack("<i", len(value)) + value


def attribute_of(key, value):
    if key in (b"icc", b"cicp", b"exif"):
        return attribute(key, b"blob", struct.pack("<I", len(value)) + value)
    if key == b"orientation":
        return attribute(b"Orientation", b"int", value + bytes(3))
    if key in (b"chromaticities", b"xmp"):
        return attribute(key, b"string" if key == b"xmp" else key, value)
    name = key.decode().removeprefix("exr/")
    return attribute(
        name[1:].encode("latin-1") if name[0] == "\ufffd" else name.encode(), *value.split(b"\0", 1)
    )


def test_an_exr_header_returns(tmp_path):
    attributes = [
        (b"caf\xe9", b"unheard-of", b"\0\1\2"),
        (b"Orientation", b"int", struct.pack("<i", 6)),
        (b"channels", b"chlist", b"Y\0" + struct.pack("<4i", 1, 0, 1, 1) + b"\0"),
        (b"chromaticities", b"chromaticities", struct.pack("<8f", 0.7, 0.3, 0.2, 0.8, 0.1, 0, 0.3, 0.3)),
        (b"cicp", b"blob", struct.pack("<I4B", 4, 9, 8, 0, 1)),
        (b"compression", b"compression", b"\0"),
        (b"dataWindow", b"box2i", bytes(16)),
        (b"displayWindow", b"box2i", bytes(16)),
        (b"icc", b"string", b"not a blob"),
        (b"lineOrder", b"lineOrder", b"\0"),
        (b"xmp", b"string", b"<x/>"),
    ]
    header = b"v/1\1\2\0\0\0" + b"".join(attribute(*each) for each in attributes) + b"\0"
    content = header + struct.pack("<Qiie", len(header) + 8, 0, 2, 0.5)
    metadata, _ = through_the_codec(tmp_path / "in.exr", content)
    assert {b"orientation", b"chromaticities", b"cicp", b"xmp", b"exr/icc"} < metadata.keys()
    assert b"".join(attribute_of(*entry) for entry in metadata.items()) == header[8:-1]


@pytest.mark.parametrize("line", [b"-Y 3 +X 5\n", b"+Y 3 -X 5\n", b"+X 3 +Y 5\n", b"-X 3 -Y 5\n"])
def test_a_flat_radiance_file_returns(line, tmp_path):
    pixels = random_bits((3, 5, 4), "uint8") | 128
    content = b"#?RADIANCE\nEXPOSURE=2\nFORMAT=32-bit_rle_rgbe\n\n" + line + pixels.tobytes() + b"the end"
    metadata, channels = through_the_codec(tmp_path / "in.hdr", content)
    kept = metadata[b"hdr/resolution"]
    scanlines = np.dstack(channels)[:: -1 if b"+Y" in kept else 1, :: -1 if b"-X" in kept else 1]
    scanlines = scanlines.swapaxes(0, 1) if kept[1:2] == b"X" else scanlines
    assert metadata[b"hdr/header"] + kept + scanlines.tobytes() + metadata[b"hdr/trailer"] == content
