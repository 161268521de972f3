"""Bytes and time of reading part of a file, as shares of reading it all and beside tiled OpenEXR."""

import argparse
import io
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import cycle, product
from pathlib import Path
from typing import Any

import numpy as np
import OpenImageIO as oiio
from PIL import Image

import hdrcodec
import hdrcodec.plugins.pillow
from benchmarks.harness import print_table
from benchmarks.images import load_folder, require_lossless
from hdrcodec._model.picture import Array, Part, Picture, Region

_SIDE, _LAYERS = 64, 8
_CROP, _CROPS = 256, 40


class _Counted(io.RawIOBase):
    """A file that counts the bytes read from it."""

    def __init__(self, data: bytes) -> None:
        self._file, self.count = io.BytesIO(data), 0

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        size = self._file.readinto(buffer)
        self.count += size
        return size


def _bytes_read(read: Callable[[Any], object], data: bytes) -> int:
    read(file := _Counted(data))
    return file.count


def _seconds(call: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


def mosaic_of(images: list[Array], height: int, width: int) -> Array:
    """A mosaic of the images, cropped to one size and repeated row by row."""
    rows, columns = (min(image.shape[axis] for image in images) for axis in (0, 1))
    mosaic = np.empty((height + rows, width + columns, 3), np.float16)
    for (top, left), image in zip(product(range(0, height, rows), range(0, width, columns)), cycle(images)):
        mosaic[top : top + rows, left : left + columns] = image[:rows, :columns]
    return mosaic[:height, :width].copy()


def _one_picture(image: Array) -> None:
    data = hdrcodec.encode(image)
    base, whole = hdrcodec.info(data)["base_bytes"], _seconds(partial(hdrcodec.decode, data, 1))
    hdrcodec.plugins.pillow.register()
    listed = _bytes_read(hdrcodec.info, data)
    shown = _bytes_read(lambda file: Image.open(file).load(), data) - base
    shares, times = [], []
    for top, left in product(*(np.linspace(0, side - _SIDE, 5, dtype=int) for side in image.shape[:2])):
        region = np.s_[top : top + _SIDE, left : left + _SIDE]
        decode = partial(hdrcodec.decode, threads=1, region=region)
        require_lossless("a region", image[region], decode(data))
        shares.append((_bytes_read(decode, data) - base) / len(data))
        times.append(_seconds(partial(decode, data)) / whole)
    rows = [
        ("`info`", f"{listed / 1000:.1f} kB", ""),
        ("Pillow with the plugin, showing it", f"base + {shown / 1000:.1f} kB", ""),
        (
            f"{_SIDE} x {_SIDE}, at {len(shares)} places",
            f"base + {min(shares):.1%} to {max(shares):.1%}",
            f"{min(times):.0%} to {max(times):.0%}",
        ),
    ]
    title = (
        f"{image.shape[1]} x {image.shape[0]}, {len(data) / 1e6:.1f} MB with a base of {base / 1e6:.1f} MB"
    )
    print_table(title, ("Reading", "Bytes", "Time of a full decode"), rows)


def _one_layer(image: Array) -> None:
    """Read one layer of several, each a different crop, and compare with a file of that layer alone."""
    height, width = image.shape[0] // 2, image.shape[1] // 2
    layers = [
        {
            f"layer{n}.{c}": image[n * height // _LAYERS :, n * width // _LAYERS :, i][:height, :width]
            for i, c in enumerate("RGB")
        }
        for n in range(_LAYERS)
    ]
    data = hdrcodec.encode(Picture([Part({name: each[name] for each in layers for name in each})]))
    base, rows = hdrcodec.info(data)["base_bytes"], []
    for title, layer in ("The layer that is shown", layers[0]), ("Another", layers[_LAYERS // 2]):
        alone = hdrcodec.info(hdrcodec.encode(Picture([Part(layer)])))
        read = _bytes_read(partial(hdrcodec.decode, channels=list(layer)), data)
        ratio = (read - base) / (alone["total_bytes"] - alone["base_bytes"])
        rows.append((title, f"base + {ratio:.2f} x the layer", f"{read / len(data):.1%}"))
    title = f"{_LAYERS} layers of {width} x {height}, {len(data) / 1e6:.1f} MB"
    print_table(title, ("Reading", "Bytes", "Of the file"), rows)


def _crops(image: Array, side: int, folder: Path) -> None:
    """Random crops from open files, on one thread. The readers take turns, so a slow spell falls on all."""
    oiio.attribute("threads", 1)
    oiio.attribute("exr_threads", -1)
    exr = oiio.ImageBuf(image)
    exr.specmod().attribute("compression", "piz")
    exr.set_write_tiles(side, side)
    if not exr.write(str(folder / "tiled.exr")):
        raise SystemExit(exr.geterror())
    (folder / "default.jpg").write_bytes(hdrcodec.encode(image))
    (folder / "tiled.jpg").write_bytes(hdrcodec.encode(image, tile=side))
    piz = oiio.ImageInput.open(str(folder / "tiled.exr"))

    def from_piz(region: Region) -> Array:
        (top, bottom), (left, right) = (
            (span.start // side * side, min(-(-span.stop // side) * side, length))
            for span, length in zip(region, image.shape, strict=False)
        )
        tiles: Array = piz.read_tiles(0, 0, left, right, top, bottom, 0, 1, 0, 3, "half")
        return tiles[region[0].start - top :, region[1].start - left :][:side, :side]

    with hdrcodec.open(folder / "default.jpg") as default, hdrcodec.open(folder / "tiled.jpg") as tiled:
        readers = {
            "default.jpg": partial(default.decode, 1),
            "tiled.jpg": partial(tiled.decode, 1),
            "tiled.exr": from_piz,
        }
        seconds = dict.fromkeys(readers, 0.0)
        corners = np.random.default_rng(0).integers(0, np.array(image.shape[:2]) - side + 1, (_CROPS, 2))
        for (top, left), (name, read) in product(corners.tolist(), readers.items()):
            crop = partial(read, region=np.s_[top : top + side, left : left + side])
            require_lossless(name, image[crop.keywords["region"]], crop())
            seconds[name] += _seconds(crop) / _CROPS
    piz.close()
    sizes = {name: (folder / name).stat().st_size for name in readers}
    titles = ("hdrcodec", f"hdrcodec, `tile={side}`", f"OpenEXR PIZ, tiles of {side}")
    rows = [
        (
            title,
            f"{sizes[name] / sizes['default.jpg']:.3f}x",
            f"{1000 * seconds[name]:.1f}",
            f"{seconds[name] / seconds['tiled.exr']:.2f}x",
        )
        for title, name in zip(titles, readers, strict=True)
    ]
    print_table(f"{_CROPS} random crops of {side} x {side}", ("File", "Size", "ms", "Time / PIZ's"), rows)


def _whole(image: Array) -> None:
    data = hdrcodec.encode(image)
    counts = {
        threads: _bytes_read(partial(hdrcodec.decode, threads=threads), data) for threads in (1, 2, 4, 8)
    }
    rows = ((str(threads), f"{count / len(data):.3f}x") for threads, count in counts.items())
    print_table("A whole decode", ("Threads", "Bytes read / the file's"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--size", type=int, nargs=2, default=(4096, 2048), metavar=("WIDTH", "HEIGHT"))
    options = parser.parse_args()
    if not (images := [image.as_half() for image in load_folder(options.folder)]):
        parser.error(f"{options.folder} holds no RGB OpenEXR or Radiance image")
    image = mosaic_of(images, options.size[1], options.size[0])
    _one_picture(image)
    _one_layer(image)
    _whole(image)
    with tempfile.TemporaryDirectory() as folder:
        _crops(image, min(_CROP, *image.shape[:2]), Path(folder))


if __name__ == "__main__":
    main()
