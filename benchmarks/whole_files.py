"""Size of whole files, with every part, level and attribute, beside their source and ZIP OpenEXR."""

import argparse
import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import OpenEXR

import hdrcodec
from benchmarks.harness import print_ratios, print_table
from benchmarks.images import image_files, require_lossless
from hdrcodec._model.errors import UnsupportedError
from hdrcodec._model.picture import Picture

SUBFOLDERS = ("layers", "unusual")


@dataclass(frozen=True)
class Sizes:
    """One file's sizes in bytes. `base` is the part of `own` that the viewable JPEG takes."""

    name: str
    compression: str
    source: int
    zip: int | None
    own: int
    base: int

    def cells(self) -> tuple[str, ...]:
        zipped = (f"{self.zip:,}", f"{self.own / self.zip:.3f}x") if self.zip else ("-", "-")
        own = (f"{self.own:,}", f"{self.base:,}", f"{self.own / self.source:.3f}x")
        return self.name, self.compression, f"{self.source:,}", zipped[0], *own, zipped[1]


def source_compression(path: Path, picture: Picture) -> str:
    if picture.format != "exr":
        return "RLE"
    method = OpenEXR.File(str(path), header_only=True).header()["compression"]
    name: str = method.name.removesuffix("_COMPRESSION")
    return "none" if name == "NO" else name


def zip_size(path: Path, picture: Picture) -> int | None:
    """The size as ZIP OpenEXR: the source's own, or that of a rewrite where the binding can make one."""
    if picture.format != "exr":
        return None
    if source_compression(path, picture) == "ZIP":
        return path.stat().st_size
    if any(
        part.level != (0, 0) or any(plane.shape != part.shape for plane in part.channels.values())
        for part in picture.parts
    ):
        return None
    file, stream = OpenEXR.File(str(path), separate_channels=True), io.BytesIO()
    for part in file.parts:
        part.header["compression"] = OpenEXR.ZIP_COMPRESSION
        part.header.pop("chunkCount", None)
    file.write(stream)
    return len(stream.getvalue())


def measure(path: Path) -> Sizes:
    picture = hdrcodec.read(path)
    data = hdrcodec.encode_file(path)
    require_lossless(f"hdrcodec on {path.name}", picture, hdrcodec.decode_picture(data))
    compression, zipped = source_compression(path, picture), zip_size(path, picture)
    return Sizes(
        path.name,
        compression,
        path.stat().st_size,
        zipped,
        len(data),
        hdrcodec.info(data)["base_bytes"],
    )


def run(folder: Path) -> list[Sizes]:
    """Measure and print one folder."""
    files, notes = [], []
    for path in image_files(folder):
        try:
            files.append(measure(path))
        except UnsupportedError as error:
            notes.append(f"- {path.name} gives no samples: {error}")
    header = (
        "File",
        "Compression",
        "Source",
        "ZIP EXR",
        "hdrcodec",
        "Of which base",
        "/ source",
        "/ ZIP EXR",
    )
    print_table(f"{folder.name}, bytes", header, (file.cells() for file in files), labels=2)
    notes += [
        f"- {file.name} grows by {file.own - file.source:,} bytes; its base takes {file.base:,}."
        for file in files
        if file.own > file.source
    ]
    if notes:
        print(*notes, "", sep="\n")
    return files


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.whole_files", description=__doc__)
    parser.add_argument("folder", type=Path, help="a folder of files, or one that holds layers/ and unusual/")
    root: Path = parser.parse_args(arguments).folder
    folders = [root / name for name in SUBFOLDERS if image_files(root / name)] or [root]
    if not image_files(folders[0]):
        parser.error(f"{root} holds no OpenEXR or Radiance file")
    for folder in folders:
        pairs = [(file.own, file.zip) for file in run(folder) if file.zip]
        if folder.name == "layers" and pairs:
            ratio = sum(own for own, _ in pairs) / sum(zipped for _, zipped in pairs)
            print_ratios({"layers: total size / ZIP EXR": ratio})


if __name__ == "__main__":
    main()
