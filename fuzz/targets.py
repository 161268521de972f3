"""What each Python target does with a case. It may return or raise `HdrCodecError`; all else is a finding."""

import hashlib
import json
import os
import re
import runpy
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace
from unittest import mock
from xml.etree import ElementTree

import numpy as np

import hdrcodec
from fuzz import cases, manifests, recipes, seeds
from hdrcodec import HdrCodecError, Part, Picture
from hdrcodec._api.info import outline
from hdrcodec._api.salvage import Salvaged, salvage
from hdrcodec._base import jpeg as base
from hdrcodec._base.layer import BaseLayer, make_base
from hdrcodec._colour import choose_scene
from hdrcodec._container import layout
from hdrcodec._formats import differences, exif, ifd, sniff
from hdrcodec._formats.catalog import FORMATS
from hdrcodec._jpeg import markers
from hdrcodec._model.encode_options import EncodeOptions
from hdrcodec._model.picture import check_picture
from hdrcodec._recipes import make_recipe, rebuild
from hdrcodec._tagging import tagged

MAX_BYTES = 1 << 18
"""The `max_bytes` of every call."""

_MAX_BASE_SIDE = 64
_REFERENCE = runpy.run_path(str(Path(__file__).parents[1] / "bitstream-spec" / "reference_decoder.py"))
_SAMPLE_KINDS = (("uint8", 3), ("uint8", 1), ("uint16", 4), ("float16", 3), ("float32", 1), ("float32", 3))
_decode = partial(hdrcodec.decode_picture, threads=1, max_bytes=MAX_BYTES)
_read = partial(hdrcodec.read, threads=1)


@contextmanager
def _must_succeed() -> Iterator[None]:
    try:
        yield
    except HdrCodecError as error:
        raise AssertionError(f"refused: {error}") from error


def container(case: bytes) -> None:
    """A file as it is. With its checksums in force, only a seed's picture may come out."""
    with suppress(HdrCodecError):
        hdrcodec.preview(case)
    picture = _decode(case)
    assert any(not differences(picture, original) for original, _ in seeds.masters()), "wrong samples"


def salvaged(case: bytes) -> None:
    """A file as it is. Outside the damage that is listed, only a seed's samples may come out."""
    found = salvage(memoryview(case), 1, MAX_BYTES)
    originals = [original for original, _ in seeds.masters() if original.nbytes == found.picture.nbytes]
    assert any(_agrees(found, original) for original in originals), "wrong samples outside the damage"


def _agrees(found: Salvaged, original: Picture) -> bool:
    for index, (part, wanted) in enumerate(zip(found.picture.parts, original.parts, strict=False)):
        for name, plane in part.channels.items():
            if name not in wanted.channels or wanted.channels[name].shape != plane.shape:
                return False
            expected = wanted.channels[name].astype(wanted.channels[name].dtype.name)
            for each in found.damage:
                if each.part == index and name in each.channels and not each.is_mended:
                    expected[each.region] = plane[each.region]
            if expected.tobytes() != plane.tobytes():
                return False
    return True


def indexed(case: bytes) -> None:
    """The same, with and without the index, which may change no outcome."""
    outcomes = []
    for data in case, case.replace(layout.INDEX_IDENTIFIER, b"NO INDEX\0"):
        try:
            outcomes.append(_decode(data))
        except HdrCodecError:
            outcomes.append(None)
    first, second = outcomes
    assert bool(first) == bool(second) and not (first and differences(first, second)), "the index misleads"


def decode(case: bytes) -> None:
    """A file whose chunks pass their checksums. `info`, both kernels and a region must agree."""
    data = cases.close_master(case)
    picture = _decode(data)
    with _must_succeed():
        check_picture(picture)
        described = json.loads(json.dumps(hdrcodec.info(data), allow_nan=False))
        assert described["sample_bytes"] == picture.nbytes
        with mock.patch.dict(os.environ, HDRCODEC_PORTABLE="1"):
            corner = _decode(data, region=np.s_[:9, :9], parts=[0]).parts[0]
    for name, plane in corner.channels.items():
        whole = picture.parts[0].channels[name]
        assert plane.tobytes() == whole[: plane.shape[0], : plane.shape[1]].tobytes(), "the region differs"
    with suppress(hdrcodec.OptionError):
        picture.to_array()
    with suppress(hdrcodec.OptionError):
        seeds.written(picture, list(FORMATS)[zlib.crc32(case) % len(FORMATS)])


def source(case: bytes) -> None:
    """A file whose chunks pass their checksums. Only the original that it lists may come out."""
    data = cases.close_master(case)
    with suppress(HdrCodecError):
        _decode(data)
    file = hdrcodec.restore(data, 1, max_bytes=MAX_BYTES)
    assert hashlib.sha256(file).hexdigest() == outline(data)["source"]["sha256"], "another file"


def own_base(case: bytes) -> None:
    """A JPEG that the scan checker passes must give the same pixels by the core and by the specification."""
    picture = list(markers.segments(memoryview(case)))
    frame = markers.frame_of(picture)
    if markers.unsupported(picture) or not all(0 < side <= _MAX_BASE_SIDE for side in frame[2:4]):
        return
    base.check(picture)
    fields = SimpleNamespace(**frame._asdict(), orientation=1, checksum=base.decompress(picture)[1])
    _REFERENCE["decode_base"](_REFERENCE["read_jpeg"](case), fields)


def metadata(case: bytes) -> None:
    """Any metadata that a master could hold. It is refused, or written beside the right samples."""
    (target, kind), entries = cases.close_metadata(case)
    name = list(FORMATS)[target % len(FORMATS)]
    plain, expected = _plain(name, kind % len(_SAMPLE_KINDS))
    picture = Picture([replace(plain.parts[0], metadata=entries)])
    _show(picture)
    data = seeds.written(picture, name)
    with _must_succeed():
        try:
            found = _read(data)
        except hdrcodec.UnsupportedError:
            if name != "tif":
                raise
            return  # A sound TIFF can have a tag, such as DNG's, that the reader turns down.
    if name != "jpg" and not entries.keys() & {"icc", "cicp"}:  # These change how floats become integers.
        assert _values(found) == expected, "wrong samples"


@cache
def _plain(name: str, kind: int) -> tuple[Picture, list[float]]:
    """A picture without metadata, and the values that it has in a file of this format."""
    picture = Picture.from_array(seeds.image(2, 3, *_SAMPLE_KINDS[kind]))
    return picture, _values(_read(seeds.written(picture, name)))


def _values(picture: Picture) -> list[float]:
    """The samples, however they were turned or a palette spread them over channels."""
    return np.unique(picture.to_array()).tolist()


def _show(picture: Picture) -> None:
    choose_scene(picture).linear(slice(0, 1))


def image_file(name: str, case: bytes) -> None:
    """What is read must be fit to encode, and come back from a recipe and from its own format."""
    if sniff(case) != name:
        return
    picture = _read(case, max_bytes=MAX_BYTES)
    with _must_succeed():
        check_picture(picture)
        assert picture.nbytes <= MAX_BYTES
        choose_scene(picture)
        assert rebuild(make_recipe(case, picture), picture, len(case)) == case, "another file"
        changes = differences(_read(seeds.written(picture, name)), picture)
    if _is_completed(picture):
        changes = [line for line in changes if not re.search("the name is|exr/(name|displayWindow)", line)]
    assert not changes, changes


def _is_completed(picture: Picture) -> bool:
    """Whether the writer must supply the distinct names or chunk counts that OpenEXR's parts need."""
    headers = [part.metadata for part in picture.parts if picture.format == "exr" and part.level == (0, 0)]
    names = {header["exr/name"] for header in headers if {"exr/name", "exr/chunkCount"} <= header.keys()}
    return len(headers) > max(1, len(names))


def exif_data(case: bytes) -> None:
    """Exif data must take up a new orientation, and its directories must survive a rewrite."""
    with _must_succeed():
        turned = exif.from_metadata(exif.to_metadata(case) | {"orientation": b"\3"})
        assert turned and exif.to_metadata(turned)["orientation"] == b"\3"
        if directory := exif.parse(case):
            again = exif.parse(exif.build(directory))
            assert again and again.values == directory.values


def shown_tags(case: bytes) -> None:
    """Any metadata gives sound tags in the JPEG, with no orientation, and a location only if asked."""
    (flags, _), entries = cases.close_metadata(case)
    keep_gps = bool(flags % 2)
    with _must_succeed():
        picture = Picture([Part({"Y": np.ones((2, 3))}, metadata=entries)])
        data = tagged(_plain_base(), picture, 0, keep_gps=keep_gps).jpeg
        bodies = [bytes(each.body) for each in markers.parse(data).segments if each.marker == markers.APP1]
    for body in bodies:
        if body.startswith(exif.PREFIX):
            directory = exif.parse(body.removeprefix(exif.PREFIX))
            assert directory and exif.ORIENTATION not in directory.values
            assert keep_gps or ifd.GPS_IFD not in directory.children
        else:
            names = [each.tag for each in ElementTree.fromstring(body.partition(b"\0")[2]).iter()]
            assert not any(name.endswith("}Orientation") for name in names)
            assert keep_gps or not any(name.rpartition("}")[2].startswith("GPS") for name in names)


@cache
def _plain_base() -> BaseLayer:
    return make_base(choose_scene(Picture.from_array(np.ones((2, 3)))), EncodeOptions(), 1)


def icc_profile(case: bytes) -> None:
    """A profile is used or ignored, but never refused."""
    picture = Picture.from_array(np.full((1, 2, 1 if case[16:20] == b"GRAY" else 3), 0.5 + len(case) % 2))
    if len(case) % 3:
        picture = Picture.from_array((picture.to_array() * 100).astype(np.uint32))
    picture.parts[0].metadata["icc"] = case
    with _must_succeed():
        _show(picture)


TARGETS: dict[str, Callable[[bytes], None]] = {
    "container": container,
    "salvage": salvaged,
    "index": indexed,
    "decode": decode,
    "source": source,
    "recipe": recipes.recipe,
    "base": own_base,
    "metadata": metadata,
    "radiance": partial(image_file, "hdr"),
    "pfm": partial(image_file, "pfm"),
    "dpx": partial(image_file, "dpx"),
    "cineon": partial(image_file, "cin"),
    "npy": partial(image_file, "npy"),
    "png": lambda case: image_file("png", cases.close_png(case)),
    "exr": partial(image_file, "exr"),
    "tiff": partial(image_file, "tif"),
    "exif": exif_data,
    "tags": shown_tags,
    "icc": icc_profile,
    "manifest": manifests.manifest,
}
