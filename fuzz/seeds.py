"""The cases that each target starts from. They are the same on every run."""

import io
import itertools
import random
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from unittest import mock

import imagecodecs
import numpy as np
import tifffile
from PIL import Image

import hdrcodec
from fuzz import build, cases, manifests, recipes
from hdrcodec import Part, Picture
from hdrcodec._colour import primaries
from hdrcodec._container import fields, layout
from hdrcodec._core import codec as core
from hdrcodec._formats import chromaticities, exif, ifd
from hdrcodec._formats.catalog import FORMATS
from hdrcodec._formats.exr.layout import METHODS
from hdrcodec._model.picture import Array, Region
from hdrcodec._model.structs import Group
from hdrcodec._reader.master import Master
from hdrcodec._residual import coders, encoder

FITTED_CODERS = [make for make in coders.CODERS if not make.__name__.startswith(("Deflate", "Sparse"))]
"""The table without the coders that win on small planes, so that small pictures reach the others."""


def image(height: int, width: int, dtype: str, channels: int) -> Array:
    """A noisy slope."""
    y, x = np.mgrid[:height, :width]
    noise = np.random.default_rng(0).normal(1, 0.01, (height, width, channels))
    light = np.exp2(x / 6 - 3 + np.sin(y / 4))[..., None] * noise
    samples: Array = (np.iinfo(dtype).max * light / (1 + light) if dtype[0] == "u" else light).astype(dtype)
    return samples


def _picture(dtype: str, channels: int, metadata: dict[str, bytes] | None = None) -> Picture:
    return Picture(
        [replace(Picture.from_array(image(4, 9, dtype, channels)).parts[0], metadata=metadata or {})]
    )


def written(picture: Picture, name: str) -> bytes:
    """The bytes of a picture in a format."""
    file = io.BytesIO()
    hdrcodec.write(file, picture, format=name, allow_loss=True, threads=1)
    return file.getvalue()


def _saved(picture: Image.Image, name: str, **options: object) -> bytes:
    file = io.BytesIO()
    picture.save(file, name, **options)
    return file.getvalue()


def _profiles() -> Iterator[bytes]:
    """Curves of each kind, and a `cicp` tag. The time of making is cleared."""
    made = [imagecodecs.cms_profile("srgb"), imagecodecs.cms_profile("gray", gamma=2.2)]
    made += [imagecodecs.cms_profile("gray", transferfunction=np.linspace(0, 1, 8, dtype=np.float32))]
    for profile in made:
        yield profile[:24] + bytes(12) + profile[36:]
    yield bytes(128) + struct.pack(">I4sII4sI4B", 1, b"cicp", 144, 12, b"cicp", 0, 9, 16, 0, 1)


def _exif() -> Iterator[bytes]:
    values = {exif.ORIENTATION: ifd.Value.of(ifd.SHORT, [6]), 271: ifd.Value(2, b"a camera\0")}
    child = ifd.Directory({33434: ifd.Value.of(ifd.RATIONAL, [1, 60])}, {})
    for dialect in itertools.starmap(ifd.Dialect, itertools.product("<>", [False, True])):
        file = io.BytesIO()
        file.write(dialect.header(0))
        ifd.write_chain(
            file, [ifd.Directory(values, {ifd.EXIF_IFD: [child], ifd.SUB_IFDS: [child]})], dialect
        )
        yield file.getvalue()


def _tags() -> dict[str, bytes]:
    return {
        "exif": next(_exif()),
        "orientation": b"\6",
        "xmp": b"<x/>",
        "cicp": bytes([9, 16, 0, 1]),
        "chromaticities": chromaticities.pack(primaries.BT2020) or b"",
    }


@cache
def masters() -> list[tuple[Picture, bytes]]:
    """Pictures and their files, which between them have every kind of plane and base."""
    half, single = image(20, 24, "float16", 3), image(20, 24, "float32", 1)
    flat = np.dstack([half[..., 0], half[..., 0], np.ones_like(half[..., 0]), np.tri(20, 24, dtype="f2")])
    holed = np.where(np.random.default_rng(0).random(single.shape) < 0.3, 0, single)
    radiance = hdrcodec.read(written(Picture.from_array(image(32, 40, "float32", 3)), "hdr"))
    layers = [
        Part({"Z": single[..., 0], "id": half[::2, ::2, 0]}, "one"),
        Part({"Y": half[:3, :3, 0]}, "two"),
    ]
    turned = _saved(
        Image.fromarray(image(24, 20, "uint8", 3)), "JPEG", progressive=True, exif=b"Exif\0\0" + next(_exif())
    )
    arrays = [
        half,
        holed,
        flat,
        image(140, 5, "uint16", 1),
        image(9, 12, "float64", 1),
        image(1, 1, "uint8", 2),
        *(image(9, 12, "uint8", 1).astype(name) - 100 for name in ("int8", "int16", "int32")),
    ]
    pictures = [*map(Picture.from_array, arrays), radiance, Picture(layers), _picture("uint8", 3, _tags())]
    encode = partial(hdrcodec.encode, threads=1)
    with mock.patch.object(coders, "CODERS", FITTED_CODERS):  # Others take planes this small.
        files = [(picture, encode(picture)) for picture in pictures]
        files += [(picture, encode(picture, effort=3)) for picture in (*pictures[:2], radiance)]
        files += [(pictures[0], encode(half, base=turned)), (pictures[0], encode(half, gain_map=True))]
        files += [(pictures[0], encode(half, exposure=-1.5, colorspace="acescg"))]
    rectangle = np.pad(image(5, 6, "float32", 3), ((4, 3), (9, 12), (0, 0)))
    sparse = [Picture.from_array(rectangle.astype(name)) for name in ("float16", "float32")]
    grain = np.random.default_rng(0).integers(1, 4096, (9, 14, 2), np.uint16)
    sparse.append(Picture.from_array(np.pad(grain, ((1, 1), (4, 6), (0, 0)))))  # Noisy strips.
    files += [(picture, encode(picture)) for picture in (*pictures[2:5], *sparse)]
    return [*files, *((hdrcodec.decode_picture(data), data) for data in _lossy(half, single, radiance))]


def _lossy(half: Array, single: Array, radiance: Picture) -> list[bytes]:
    """Files with wavelet planes, and all their lists of pixels."""
    odd = half.copy()
    odd[3, 4], odd[5:7], odd[9, 2:8, 1] = np.nan, 0, -1
    with mock.patch.object(encoder, "may_be_smaller_exact", lambda *_: False):
        return [hdrcodec.encode(each, lossy=30, threads=1) for each in (odd, single, radiance)]


def _decode() -> Iterator[bytes]:
    """The masters, and one with a second palette, which the encoder gives only to large planes."""
    yield from (cases.open_master(data) for _, data in masters())
    front, tag, body = cases.open_master(masters()[0][1]).rpartition(layout.TILE)
    stream = io.BytesIO(body)
    tile = layout.Tile.parse_stream(stream)
    plane = tile.planes[0]
    plane.palette.subsets = [np.ones(20)]
    plane.palette.block_palettes = np.zeros_like((plane.fast_model or plane.model).block_sets)
    yield front + tag + layout.Tile.build(tile) + stream.read()


def _sources() -> Iterator[bytes]:
    """Masters with a recipe, and with a file as it is and deflated."""
    smooth, tiny = (Picture.from_array(image(*shape, "uint16", 3)) for shape in ((48, 64), (2, 3)))
    for picture, name in (smooth, "tif"), (smooth, "npy"), (tiny, "png"), (tiny, "npy"):
        yield cases.open_master(hdrcodec.encode_file(written(picture, name), exact=True, threads=1))


def _bases() -> Iterator[bytes]:
    colours = Image.fromarray(image(9, 20, "uint8", 3))
    for picture, progressive, restarts in itertools.product([colours, colours.convert("L")], [0, 1], [0, 1]):
        yield _saved(picture, "JPEG", optimize=True, progressive=progressive, restart_marker_blocks=restarts)


def _placed_tiles() -> Iterator[tuple[Master, Group, Region, bytes]]:
    for master in (Master(data) for _, data in masters()):
        bodies = map(master.tile, range(master.sizes.tile_count))
        for group in master.head.groups:
            first = master.head.channels_of(group)[0]
            for tile, body in zip(group.tiles(first.height, first.width), bodies, strict=False):
                yield master, group, tile, body


def _tiles() -> Iterator[bytes]:
    """Each tile that the masters' decoding meets, as native/tile.c takes it."""
    for master, group, (rows, columns), body in _placed_tiles():
        is_rgbe, strip_rows = master.head.parts[group.part].rgbe, group.strip_rows
        height, width = rows.stop - rows.start, columns.stop - columns.start
        types = bytes(channel.type for channel in master.head.channels_of(group))
        stream = io.BytesIO(body)
        tile = layout.Tile.parse_stream(stream)
        tile.strip_checksums = np.zeros_like(tile.strip_checksums)
        with mock.patch.object(
            fields, "_deflate_planes", lambda planes: zlib.compress(b"".join(planes), 0, -15)
        ):
            stored = layout.Tile.build(tile)  # A changed byte is then a changed number.
        header = [
            is_rgbe,
            height - 1,
            width - 1,
            strip_rows - 8,
            len(types) - 1,
            *types.ljust(4, b"\0"),
            0,
            0,
        ]
        yield bytes(header) + stored + stream.read()


def _jpegs() -> Iterator[bytes]:
    yield from (bytes([8, 19, Image.open(io.BytesIO(data)).mode == "RGB", 0]) + data for data in _bases())
    colours = Image.fromarray(image(40, 35, "uint8", 3))
    for subsampling, progressive in itertools.product(range(3), [0, 1]):
        options = {"subsampling": subsampling, "progressive": progressive, "restart_marker_rows": 1}
        yield bytes([39, 34, 1, 20]) + _saved(colours, "JPEG", optimize=True, **options)


def _deflated() -> Iterator[bytes]:
    data = image(12, 30, "uint8", 1).tobytes() + b"ab" * 200
    for level, strategy in [(0, zlib.Z_FIXED), (9, zlib.Z_FIXED), (9, zlib.Z_RLE), (9, zlib.Z_FILTERED)]:
        packer = zlib.compressobj(level, wbits=-15, strategy=strategy)
        yield len(data).to_bytes(2, "little") + packer.compress(data) + packer.flush()


def _radiance() -> Iterator[bytes]:
    yield written(_picture("float32", 3, _tags()), "hdr")
    yield b"#?RGBE\nFORMAT=32-bit_rle_xyze\nEXPOSURE=2\n\n+X 2 -Y 3\n" + bytes(range(100, 124))
    yield b"#?RADIANCE\n\n-Y 2 +X 9\n\x80\x40\x20\x81\1\1\1\x08\1\1\1\x09trailer"


def _pfm() -> Iterator[bytes]:
    yield written(_picture("float32", 3), "pfm")
    yield b"Pf\r\n# a comment\n2 2\r\n2.5e0\r\n" + bytes(range(20))


def _film(name: str) -> Iterator[bytes]:
    """Each depth, and then a last file with a trailer, other packing, and bits set in its padding."""
    for bits, count in (8, 1), (16, 3), (12, 4), (10, 1), (10, 3):
        picture = Picture.from_array(image(3, 5, "uint8" if bits == 8 else "uint16", count) >> -bits % 8)
        picture.parts[0].metadata = {f"{name}/bits": bytes([bits]), "orientation": b"\4", "cineon-log": b""}
        yield (file := written(picture, name))
    at, packings = (805, (0, 1, 2)) if name == "dpx" else (681, (0, 5, 6))
    for packing in packings:
        yield file[:at] + bytes([packing]) + file[at + 1 : 2048] + bytes(range(70))


def _npy() -> Iterator[bytes]:
    for array in [image(2, 3, "float16", 3), image(2, 3, "uint16", 1)[..., 0].astype(">u2").T]:
        for version in [(1, 0), (2, 0), (3, 0)]:
            file = io.BytesIO()
            np.lib.format.write_array(file, array, version)
            yield file.getvalue()


def _png() -> Iterator[bytes]:
    tagged = written(_picture("uint16", 4, _tags() | {"icc": next(_profiles())}), "png")
    colours = Image.fromarray(image(4, 9, "uint8", 3))
    palette = _saved(colours.quantize(4), "PNG", transparency=1)
    yield tagged
    yield from map(
        cases.open_png, [tagged, palette, _saved(colours, "PNG"), _saved(colours.convert("1"), "PNG")]
    )
    interlaced = b"IHDR" + struct.pack(">II5B", 2, 2, 8, 0, 0, 0, 1)
    packed = b"iTXtXML:com.adobe.xmp\0\1\0\0\0" + zlib.compress(b"<x/>")
    yield cases.SEPARATOR.join([interlaced, packed, b"IDAT\0a\1b\4cd", b"tEXta\0b"])


def _exr() -> Iterator[bytes]:
    plane = np.ones((4, 8), np.float16)
    for number in range(len(METHODS)):
        method = {"exr/compression": b"compression\0" + bytes([number])}
        yield written(Picture([Part({"R": plane, "Z": plane.astype("f4")}, metadata=method)]), "exr")
    yield written(_picture("float16", 3, _tags()), "exr")
    yield written(Picture([Part({"Y": plane, "RY": plane[::2, ::2], "BY": plane[::2, ::2]})]), "exr")
    yield written(Picture([Part({"a\n.Y": plane}, "a"), Part({"id": plane.astype("u4")}, "b")]), "exr")
    tiles = {"exr/tiles": b"tiledesc\0" + struct.pack("<IIB", 4, 4, 1)}
    levels = [Part({"Y": plane[:: 1 << n, :: 1 << n]}, level=(n, n)) for n in range(4)]
    yield written(Picture([replace(levels[0], metadata=tiles), *levels[1:]]), "exr")


def _tiff() -> Iterator[bytes]:
    for storage in [b"uncompressed", b"big-endian planar uncompressed", b"bigtiff white-is-zero"]:
        yield written(_picture("uint16", 4, _tags() | {"tif/layout": storage}), "tif")
        pages = [_picture("uint8", 1, {"tif/layout": storage, "tif/depth": bytes([n])}) for n in (0, 1, 0)]
        yield written(Picture([page.parts[0] for page in pages]), "tif")
    yield written(_picture("float32", 3), "tif")
    for name, bits, storage in ("u1", 1, b"mask"), ("i2", 12, b"tiles=16x16"), ("f4", 24, b"uncompressed"):
        plane = (image(5, 7, "uint8", 1)[..., 0] % 2).astype(name)
        narrow = Part({"Y": plane}, metadata={"tif/bits": bytes([bits]), "tif/layout": storage})
        yield written(Picture([narrow]), "tif")
    file = io.BytesIO()
    tifffile.imwrite(file, image(4, 9, "uint8", 3), tile=(16, 16), compression="packbits")
    yield file.getvalue()


def _metadata() -> Iterator[bytes]:
    files = [*_radiance(), *_pfm(), *_npy(), *map(cases.close_png, _png()), *list(_exr())[-4:], *_tiff()]
    files += [*_film("dpx"), *_film("cin")]
    for index, picture in enumerate(map(hdrcodec.read, files)):
        for target in (list(FORMATS).index(picture.format), index):
            yield cases.open_metadata(bytes([target, index]), picture.parts[0].metadata)
    for target in range(len(FORMATS)):
        yield cases.open_metadata(bytes([target, 0]), _tags() | {"jpg/comment": b"words", "icc": b"profile"})


def _shown_tags() -> Iterator[bytes]:
    packet = (
        b'<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        b'<r:Description xmlns:e="e:" e:GPSAltitude="1" e:Orientation="6">'
        b'<e:a><r:Alt><r:li xml:lang="x">&lt;b</r:li></r:Alt></e:a></r:Description></r:RDF>'
    )
    photo = {36867: ifd.Value(2, b"2020:01:02 03:04:05\0"), 37500: ifd.Value(7, b"Nikon\0\2 a note")}
    children = {ifd.EXIF_IFD: photo, ifd.GPS_IFD: {2: ifd.Value.of(ifd.RATIONAL, [1] * 6)}}
    main = {tag: ifd.Value.of(ifd.RATIONAL, [tag, 1]) for tag in (282, 283)} | {296: ifd.Value.of(3, [2])}
    below = {tag: [ifd.Directory(each, {})] for tag, each in children.items()}
    located = exif.build(ifd.Directory(main, below))
    numbers = ("utcOffset", "expTime", "isoSpeed", "latitude", "longitude", "altitude", "pixelAspectRatio")
    attributes = {f"exr/{name}": b"float\0" + struct.pack("<f", 2.5) for name in numbers}
    attributes |= {"exr/capDate": b"string\0" + photo[36867].data, "exr/envmap": b"envmap\0\0"}
    texts = {"png/iTXt": b"Copyright\0\0\0\0\0a", "tif/315": b"\2a\0", "hdr/header": b"PIXASPECT=2\n"}
    for entries in {"xmp": packet}, attributes, texts, *({"exif": data} for data in (located, *_exif())):
        yield from (cases.open_metadata(bytes([keep_gps, 0]), entries) for keep_gps in (0, 1))


def _conformance() -> Iterator[bytes]:
    paths = sorted((build.ROOT / "bitstream-spec" / "conformance").glob("*valid/*.jpg"))
    return (path.read_bytes() for path in paths if path.stat().st_size <= 16384)


def _noise(size: int) -> Iterator[bytes]:
    return (random.Random(seed).randbytes(size) for seed in range(32))


def _scanlines() -> Iterator[bytes]:
    yield b"\0\x13\0" + core.encode_scanlines(memoryview(image(8, 20, "uint8", 1).tobytes()), 20)
    yield b"\0\x08\0\x80\x40\x20\x81\1\1\1\x08\1\1\1\x09"


SEEDS: dict[str, Callable[[], Iterator[bytes]]] = {
    "tile": _tiles,
    "jpeg": _jpegs,
    "inflate": _deflated,
    "scanlines": _scanlines,
    "row_filters": partial(_noise, 130),
    "coders": recipes.codings,
    "reader": _conformance,
    "recipe": recipes.bodies,
    **dict.fromkeys(("container", "salvage", "index"), lambda: (data for _, data in masters())),
    "decode": _decode,
    "source": _sources,
    "base": _bases,
    "metadata": _metadata,
    "radiance": _radiance,
    "pfm": _pfm,
    "dpx": lambda: _film("dpx"),
    "cineon": lambda: _film("cin"),
    "npy": _npy,
    "png": _png,
    "exr": _exr,
    "tiff": _tiff,
    "exif": _exif,
    "tags": _shown_tags,
    "icc": _profiles,
    "manifest": manifests.seeds,
}
