"""Writes files/ and manifest.json, once, with release 2e9ed09. It needs git and OpenEXR's exrmaketiled."""

import hashlib
import io
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import digests
import numpy as np
import tifffile
import zarr
from PIL import Image, ImageCms, PngImagePlugin

import hdrcodec
from hdrcodec import Part, Picture
from hdrcodec.plugins import numcodecs as numcodecs_plugin
from hdrcodec.plugins import zarr as zarr_plugin

RELEASE = "2e9ed09"
HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
TYPES = ("uint8", "uint16", "uint32", "float16", "float32", "float64")
MAPPINGS = ("constant", "palette", "direct", "ratio", "copy", "deflated")


def is_release():
    """Whether the imported package has exactly the Python sources of the commit."""
    command = ["git", "-C", ROOT, "ls-tree", "-r", f"{RELEASE}:hdrcodec"]
    rows = [line.split() for line in subprocess.check_output(command, text=True).splitlines()]
    package, found = Path(hdrcodec.__file__).parent, {}
    for path in package.rglob("*.py"):
        text = path.read_bytes()
        found[path.relative_to(package).as_posix()] = hashlib.sha1(b"blob %d\0%s" % (len(text), text))
    released = {name: blob for *_, blob, name in rows if name.endswith(".py")}
    return released == {name: blob.hexdigest() for name, blob in found.items()}


def crop(name, height=24, width=32, top=170, left=280):
    picture = hdrcodec.read(ROOT / "samples" / name)
    part = picture.parts[0]
    planes = {key: plane[top : top + height, left : left + width] for key, plane in part.channels.items()}
    return Picture([Part(planes, rgbe=part.rgbe)])


def sunset(dtype="float16", height=24, width=32):
    """Wide types get seeded low bits, which half floats would leave empty."""
    image = crop("sunset.exr", height, width).to_array().astype(np.float64)
    if np.dtype(dtype) != np.float16:
        image *= np.random.default_rng(1).normal(1, 0.001, image.shape)
    if np.dtype(dtype).kind == "u":
        image = np.iinfo(dtype).max * image.clip(0) / (1 + image.clip(0))
    return image.astype(dtype)


def noise(dtype, *shape):
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    return np.frombuffer(np.random.default_rng(2).bytes(size), dtype).reshape(shape)


def saved(image, format, **options):
    file = io.BytesIO()
    image.save(file, format, **options)
    return file.getvalue()


def through(format, picture):
    file = io.BytesIO()
    hdrcodec.write(
        file, picture if isinstance(picture, Picture) else Picture.from_array(picture), format=format
    )
    return hdrcodec.read(file.getvalue())


def arrays():
    for effort in (1, 2, 3):
        lanterns, studio = crop("lanterns.exr", 64, 96), crop("studio.hdr", 48, 64)
        yield f"effort-{effort}", "A crop of lanterns.exr", lanterns.to_array(), {"effort": effort}
        yield f"radiance-{effort}", "A crop of studio.hdr", through("hdr", studio), {"effort": effort}
        for dtype in TYPES:
            yield f"{dtype}-{effort}", f"A crop of sunset.exr as {dtype}", sunset(dtype), {"effort": effort}
    for dtype in TYPES:
        yield f"noise-{dtype}", "Seeded bit patterns", noise(dtype, 12, 16), {}
    for dtype in TYPES[1:]:
        swapped = sunset(dtype, 12, 16).astype(np.dtype(dtype).newbyteorder(">"))
        yield f"big-endian-{dtype}", "A crop of sunset.exr, big-endian", swapped, {}
    for dtype in TYPES[3:]:
        plane, limits = sunset(dtype)[..., 1].copy(), np.finfo(dtype)
        plane[1, :8] = np.nan, np.inf, -np.inf, -0.0, 0.0, limits.smallest_subnormal, limits.min, limits.max
        yield f"specials-{dtype}", "A crop of sunset.exr with NaN, infinities and extremes", plane, {}
    half = sunset()
    yield "layout-2d", "One channel of sunset.exr, as (H, W)", half[..., 1], {}
    for count in (1, 2, 4, 7):
        stack = np.dstack([half, half[::-1], half])[..., :count]
        yield f"layout-{count}-channels", "Channels of sunset.exr, as (H, W, C)", stack, {}
    yield "layout-fortran", "A crop of sunset.exr in Fortran order", np.asfortranarray(half), {}
    yield "layout-channel-first", "A crop of sunset.exr, as (3, H, W)", half[:6, :8].transpose(2, 0, 1), {}
    yield "one-pixel", "A pixel of sunset.exr", half[:1, :1], {}
    yield "half-in-float32", "A crop of sunset.exr, widened", half.astype(np.float32), {}
    yield "strips", "A crop of sunset.exr, several strips high", sunset(height=200, width=96), {}
    green = crop("sunset.exr", 400, 640, 0, 0).to_array()[..., 1]
    yield "tiles-across", "Rows of sunset.exr, side by side", np.hstack(np.split(green[180:220], 4)), {}
    yield "tiles-down", "Columns of sunset.exr, end to end", np.vstack(np.hsplit(green[:, :88], 11)), {}
    y, x = np.mgrid[:700, :2100]
    yield "tiles-grid", "A ramp of 2 by 2 tiles", np.vstack([(x + 3 * y) // 16] * 2).astype(np.uint16), {}
    y, x = y[:48, :64], x[:48, :64]
    planes = {"R": sunset("float16", 48, 64)[..., 0], "A": np.ones((48, 64), np.float16)}
    planes |= {"G": planes["R"], "id": noise("uint32", 5)[(x // 9 + y // 7) % 5]}
    planes["pattern"] = np.tile(noise("float32", 4, 8), (12, 8))
    yield "mappings", "Constant, copied, few-valued and repeating planes", Picture([Part(planes)]), {}
    ramp = 8 * np.arange(260 * 260, dtype=np.uint32).reshape(260, 260) + noise("uint8", 260, 260) % 4
    yield "direct", "A noisy ramp of over 65,536 distinct values", ramp, {}


def layered():
    half = sunset()
    beauty = dict(zip("RGB", np.moveaxis(half, 2, 0), strict=True))
    beauty |= {f"diffuse.{name}": plane[::-1] for name, plane in beauty.items()}
    beauty |= {"A": half[..., 0].clip(0, 1), "Z": sunset("float32")[..., 2], "id": noise("u4", 24, 32) % 3}
    return Picture([Part(beauty, "beauty"), Part({"Y": half[:10, :14, 1]}, "détail")])


def sources(folder):
    half, eight = sunset(), Image.fromarray(sunset("uint8"))
    for format, dtype in {
        "exr": "f2",
        "pfm": "f4",
        "tif": "f4",
        "png": "u2",
        "npy": "f8",
        "bmp": "u1",
    }.items():
        yield f"source-{format}", f"A crop of sunset.exr, from {format}", through(format, sunset(dtype)), {}
    icc, exif = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes(), Image.Exif()
    exif[0x010F], exif[0x0112] = "Camera", 6
    text = PngImagePlugin.PngInfo()
    text.add_text("Title", "Sunset")
    pages = io.BytesIO()
    with tifffile.TiffWriter(pages, byteorder=">") as writer:
        writer.write(sunset("uint16"), photometric="rgb", description="Sunset", iccprofile=icc)
        writer.write(half[:8, :9, 0])
    files = {
        "jpg": saved(eight, "JPEG", icc_profile=icc, exif=exif, xmp=b"<x/>"),
        "png-tagged": saved(eight, "PNG", icc_profile=icc, exif=exif, pnginfo=text),
        "png-indexed": saved(eight.quantize(16), "PNG"),
        "tif-pages": pages.getvalue(),
    }
    for name, data in files.items():
        yield f"source-{name}", "A crop of sunset.exr, written by Pillow or tifffile", hdrcodec.read(data), {}
    yield "exr-parts", "Parts and layers of mixed types, from OpenEXR", through("exr", layered()), {}
    hdrcodec.write(folder / "flat.exr", Picture.from_array(half[:12, :20]))
    for name, flag in {"tiled": "-o", "mip": "-m", "rip": "-r"}.items():
        subprocess.run(["exrmaketiled", flag, "-t", "8", "8", "flat.exr", name], cwd=folder, check=True)
        yield (
            f"exr-{name}",
            f"A crop of sunset.exr after exrmaketiled {flag}",
            hdrcodec.read(folder / name),
            {},
        )
    chroma = Part({"Y": half[..., 1], "RY": half[::2, ::2, 0], "BY": half[::2, ::2, 2]})
    yield "subsampled", "Luminance with half-size chroma", Picture([chroma], "exr"), {}


def metadata():
    def tagged(entries):
        picture = Picture.from_array(sunset(height=12, width=20))
        picture.parts[0].metadata |= entries
        return picture

    for value in range(1, 9):
        yield f"orientation-{value}", "A crop of sunset.exr", tagged({"orientation": bytes([value])}), {}
    primaries = np.array([0.708, 0.292, 0.17, 0.797, 0.131, 0.046, 0.3127, 0.329], "<f4").tobytes()
    entries = {"chromaticities": primaries, "cicp": bytes([9, 8, 0, 1]), "xmp": b"<x/>", "own/é\udcff": b""}
    yield "metadata", "Shared keys, and an empty value under a name that is not UTF-8", tagged(entries), {}
    large = tagged({"own/large": noise("uint8", 135_000).tobytes()})
    yield "metadata-large", "135,000 seeded bytes of metadata", large, {}


def options():
    half, eight = sunset(height=32, width=48), sunset("uint8", 32, 48)
    shown = Image.fromarray(eight)
    for name, chosen in {
        "quality-10": {"quality": 10},
        "quality-100": {"quality": 100},
        "no-nbc": {"nbc": False},
        "hill": {"hill_a": 1.4, "hill_b": 3.0},
        "tonemap-local": {"tonemap": "local"},
        "gain-map": {"gain_map": True},
        "base-array": {"base": eight},
        "base-baseline": {"base": saved(shown, "JPEG", subsampling=2)},
        "base-progressive": {"base": saved(shown, "JPEG", progressive=True, subsampling=0)},
        "base-grey": {"base": saved(shown.convert("L"), "JPEG")},
        "base-gain-map": {"base": saved(shown, "JPEG"), "gain_map": True},
    }.items():
        yield name, "A crop of sunset.exr", half, chosen
    yield "layer", "Parts and layers", layered(), {"layer": "diffuse"}
    yield "lossy-channels", "Parts and layers", layered(), {"max_error": 0.02, "lossy_channels": ["A", "Z"]}
    for dtype, effort in ("float16", 1), ("float16", 2), ("float32", 3), ("float64", 2), ("uint16", 2):
        chosen = {"max_error": 0.01, "effort": effort}
        yield f"max-error-{dtype}-{effort}", f"A crop of sunset.exr as {dtype}", sunset(dtype), chosen


def chunks():
    half = sunset(height=12, width=16)
    for name, chunk in {
        "image": half,
        "line": half.ravel()[:101],
        "planes": half.transpose(2, 0, 1).copy(),
        "fortran": np.asfortranarray(half.astype(">f4")),
        "4d": np.stack([half, half[::-1]]),
    }.items():
        yield f"numcodecs-{name}", "The numcodecs codec", chunk, numcodecs_plugin.HdrCodec().encode(chunk)
    store, chunk = {}, sunset("uint16", 12, 16).reshape(6, 8, 12)
    codec = zarr_plugin.HdrCodec(effort=1)
    zarr.create_array(store, data=chunk, chunks=chunk.shape, serializer=codec, compressors=None)
    yield "zarr-3", "The one chunk of a Zarr array", chunk, store["c/0/0/0"].to_bytes(), store["zarr.json"]


def mappings_in(data):
    from hdrcodec._codec.master import open_master  # The release's own modules.
    from hdrcodec._container import chunks, layout

    tiles = [chunks.parse_start(chunk, layout.Tile)[0] for chunk in open_master(data).chunks.tiles]
    used = {MAPPINGS[plane.mapping] for tile in tiles for plane in tile.planes}
    return {"tiles": len(tiles), "mappings": sorted(used)}


def describe(data, picture):
    entry = {"sha256": digests.sha256(data), "preview": digests.sha256(hdrcodec.preview(data))}
    return entry | {"picture": digests.of_picture(picture)}


def from_image(name, image, chosen):
    """Exact files are described by their source, and lossy ones by what the release decodes."""
    data = hdrcodec.encode(image, **chosen)
    picture = image if isinstance(image, Picture) else Picture.from_array(image)
    if name == "metadata-large":  # The release writes it soundly, but does not read it.
        return data, describe(data, picture)
    back = hdrcodec.decode_picture(data)
    assert (digests.of_picture(back) == digests.of_picture(picture)) != ("max_error" in chosen), name
    entry = describe(data, back) | mappings_in(data) | {"info": hdrcodec.info(data)}
    if not isinstance(image, Picture) or picture.parts[0].rgbe:
        entry["array"] = digests.of_array(hdrcodec.decode(data))
    return data, entry


def main():
    if not is_release():
        sys.exit(f"the installed hdrcodec is not release {RELEASE}")
    if (HERE / "files").exists() or (HERE / "manifest.json").exists():
        sys.exit("the files exist, and are never written again")
    files, manifest = {}, {}
    with tempfile.TemporaryDirectory() as folder:
        for name, source, image, chosen in (*arrays(), *sources(Path(folder)), *metadata(), *options()):
            files[name], entry = from_image(name, image, chosen)
            said = {key: type(value).__name__ if key == "base" else value for key, value in chosen.items()}
            manifest[name] = {"source": source, "options": said, **entry}
    for name, source, chunk, data, *array in chunks():
        files[name] = data
        manifest[name] = {"source": source, **describe(data, hdrcodec.decode_picture(data))}
        manifest[name] |= {"info": hdrcodec.info(data), "chunk": digests.of_array(chunk)}
        if array:
            manifest[name]["zarr.json"] = json.loads(array[0].to_bytes())
    assert {mapping for entry in manifest.values() for mapping in entry.get("mappings", ())} == set(MAPPINGS)
    (HERE / "files").mkdir()
    for name, data in files.items():
        (HERE / "files" / f"{name}.jpg").write_bytes(data)
    rows = ",\n".join(f'"{name}.jpg": {json.dumps(entry)}' for name, entry in manifest.items())
    (HERE / "manifest.json").write_text(f"{{\n{rows}\n}}\n")


if __name__ == "__main__":
    main()
