"""Text from a file reaches the terminal as text, through every command that can print it."""

import os
import struct
from dataclasses import replace

import numpy as np
import pytest
from cli.running import run
from pictures import chunks_of, scene, with_chunks

import hdrcodec
from hdrcodec import Part, Picture
from hdrcodec._cli import commands
from hdrcodec._container import layout

AWKWARD = "<\x1b[2J\x1b]0;title\x07\r\n!\x08\x7f\x9b\u202e\u2028>"
SIGN = b"]0;title"

LINES = [
    ("encode", "names.exr", "out.jpg", "--layer", "absent"),
    ("encode", "attribute.exr", "out.jpg"),
    ("encode", "flag.exr", "out.jpg"),
    ("encode", "format.hdr", "out.jpg"),
    ("encode", "tree", "coded"),
    ("encode", "tree", "listed", "--json"),
    ("decode", "names.jpg", "out.pfm"),
    ("decode", "names.jpg", "out.png", "--allow-loss"),
    ("decode", "names.jpg", "out.tif"),
    ("archive", "tree", "vault"),
    ("restore", "tree", "restored", AWKWARD),
    ("mount", AWKWARD, "mounted"),
    ("info", "names.jpg"),
    ("info", "names.jpg", "--json"),
    ("verify", "names.jpg", "plain.exr"),
    ("view", AWKWARD, "--no-browser"),
    ("denoise", "names.exr", "out.exr", "--layer", "absent"),
    ("enhance", "names.exr", "out.exr", "--layer", "absent"),
    ("tonemap", "names.exr", "tones.png", "--layer", "absent"),
    ("merge", "out.exr", "names.exr", "attribute.exr", "--ev", "0", "1"),
]
SILENT_LINES = [("preview", "names.jpg", "small.jpg"), ("encode", "pixels.exr", "out.jpg")]
"""These have nothing to say of the names. In the second, the OpenEXR library complains from C."""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Files with the text in every place that holds any."""
    folder = tmp_path_factory.mktemp("awkward")
    planes = np.moveaxis(scene(32, 32, channels=4), -1, 0)
    names = [*(f"{AWKWARD}.{letter}" for letter in "RGB"), AWKWARD]
    metadata = {
        f"exr/{AWKWARD}": b"string\0" + AWKWARD.encode(),
        "exr/comments": b"string\0" + AWKWARD.encode(),
    }
    part = Part(dict(zip(names, planes, strict=True)), AWKWARD, metadata=metadata)
    hdrcodec.write(folder / "names.exr", Picture([part]))
    hdrcodec.write(folder / "plain.exr", Picture.from_array(planes[0]))

    data = hdrcodec.encode(Picture([replace(part, metadata=metadata | {AWKWARD: b""})], AWKWARD))
    found = dict(chunks_of(data)[:3])
    note = layout.Note.build(replace(layout.Note.parse(found[layout.NOTE]), tonemap=AWKWARD, layer=AWKWARD))
    noted = [[tag, note if tag == layout.NOTE else body] for tag, body in chunks_of(data)]
    (folder / "names.jpg").write_bytes(with_chunks(data, noted))

    sound = (folder / "names.exr").read_bytes()
    cut = sound[:8] + AWKWARD.encode() + b"\0string\0" + struct.pack("<i", 99)
    (folder / "tree").mkdir()
    for name in ("attribute.exr", "tree/attribute.exr"):
        (folder / name).write_bytes(cut)
    half = b".R\0\1\0\0\0"  # A name and its type, before the linearity flag.
    (folder / "flag.exr").write_bytes(sound.replace(half + b"\0", half + b"\2"))
    (folder / "pixels.exr").write_bytes(sound[:-200] + bytes(200))
    (folder / "format.hdr").write_bytes(b"#?RADIANCE\nFORMAT=%b\n\n-Y 1 +X 1\nrgbe" % AWKWARD.encode())
    return folder


@pytest.mark.parametrize("line", LINES + SILENT_LINES, ids=" ".join)
def test_no_control_character_is_printed(folder, line):
    process = run(*line, cwd=folder, encoding=None)
    printed = process.stdout + process.stderr
    assert printed.strip()
    assert line in SILENT_LINES or SIGN in printed
    for row in printed.decode().replace(os.linesep, "\n").split("\n"):
        assert row.isprintable()
        assert not row.startswith("!"), "a name began a line of its own"


def test_every_command_is_tried():
    assert {line[0] for line in LINES + SILENT_LINES} == set(commands.NAMES)
