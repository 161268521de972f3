"""DPX and Cineon files of any layout, made bit by bit without the package, and two readers of them."""

import struct
import subprocess

import numpy as np

CINEON_PACKINGS = {(10, 1): 5, (10, 2): 6, (12, 1): 3, (12, 2): 4}


def noise(bits, channels, height=5, width=12):
    values = np.random.default_rng(bits).integers(0, 1 << bits, (height, width, len(channels)))
    return values.astype("u1" if bits == 8 else "u2")


def line(values, bits, filling, order, low_first):
    if bits % 8 == 0:
        return np.array(values, f"{order}u{bits // 8}").tobytes()
    if filling == 0:
        number = sum(value << bits * index for index, value in enumerate(values))
        cells = [number >> at & 0xFFFFFFFF for at in range(0, bits * len(values), 32)]
        return np.array(cells, f"{order}u4").tobytes()
    if bits == 12:
        return np.array([value << 4 * (filling == 1) for value in values], f"{order}u2").tobytes()
    triples = np.reshape(values + [0] * (-len(values) % 3), (-1, 3))
    cells = triples @ ([1, 1 << 10, 1 << 20] if low_first else [1 << 20, 1 << 10, 1])
    return (cells << 2 * (filling == 1)).astype(f"{order}u4").tobytes()


def body(image, bits, filling, order, *, low_first=False, padded=True, gap=0):
    rows = image.reshape(len(image) if padded else 1, -1).tolist()
    lines = [line(row, bits, filling, order, low_first) for row in rows]
    return b"".join(each + bytes((-len(each) % 4 if padded else 0) + gap) for each in lines)


def dpx(image, bits, filling=1, order=">", *, offset=2048, turn=0, transfer=2, descriptor=None, **rows):
    height, width, count = image.shape
    data = body(image, bits, filling, order, low_first=count == 1, **rows)
    header = bytearray(offset)
    struct.pack_into(
        order + "2I8s4I", header, 0, 0x53445058, offset, b"V2.0", offset + len(data), 1, 1664, 384
    )
    struct.pack_into(order + "I", header, 660, 0xFFFFFFFF)
    struct.pack_into(order + "2H2I", header, 768, turn, 1, width, height)
    descriptor = descriptor or {1: 6, 3: 50, 4: 51}[count]
    fields = descriptor, transfer, 2, bits, filling if bits % 8 else 0, 0, offset, rows.get("gap", 0)
    struct.pack_into(order + "4B2H2I", header, 800, *fields)
    return bytes(header) + data


def cineon(image, bits, filling=1, order=">", *, offset=2048, turn=0, **rows):
    height, width, count = image.shape
    data = body(image, bits, filling, order, **rows)
    header = bytearray(offset)
    struct.pack_into(
        order + "6I8s", header, 0, 0x802A5FD7, offset, 1024, 1024, 0, offset + len(data), b"V4.5"
    )
    header[192:194] = turn, count
    for index in range(count):
        struct.pack_into(order + "3Bx2I", header, 196 + 28 * index, 0, (index + 1) % 4, bits, width, height)
    struct.pack_into(
        order + "4BI", header, 680, 0, CINEON_PACKINGS.get((bits, filling), 0), 0, 0, rows.get("gap", 0)
    )
    return bytes(header) + data


def of_layout(row, suffix):
    """Samples, and a file that holds them in a layout of a `PROVEN` table."""
    image = noise(row.bits, row.channels, 11, 48 if row.rows == "whole" else 13)
    make = dpx if suffix == ".dpx" else cineon
    return image, make(image, row.bits, row.filling, "<>"[row.big_endian], padded=row.rows != "unpadded")


def by_openimageio(path, bits):
    """The samples, or None if the file is refused. OpenImageIO scales them to 16 bits."""
    import OpenImageIO

    if not (file := OpenImageIO.ImageInput.open(str(path))):
        OpenImageIO.geterror()
        return None
    image = file.read_image("uint8" if bits == 8 else "uint16")
    file.geterror()
    file.close()
    return None if image is None else image >> -bits % 8


def pixel_format(bits, count):
    """FFmpeg's format that holds such samples unchanged, and any planes' places in an RGBA pixel."""
    if (bits, count) == (8, 4):
        return "rgba", None
    name = {1: "gray", 3: "gbrp", 4: "gbrap"}[count] + ("" if bits == 8 else f"{bits}le")
    return name, [1, 2, 0, 3][:count] if count > 1 else [0]


def by_ffmpeg(paths, bits, shapes):
    """The samples of each file, from one run. FFmpeg takes long to start."""
    command = ["ffmpeg", "-v", "error", "-y"]
    for path in paths:
        command += ["-i", path]
    for index, (path, shape) in enumerate(zip(paths, shapes, strict=True)):
        command += [
            "-map",
            str(index),
            "-pix_fmt",
            pixel_format(bits, shape[2])[0],
            "-f",
            "rawvideo",
            f"{path}.raw",
        ]
    subprocess.run(command, check=True, capture_output=True)
    for path, (height, width, count) in zip(paths, shapes, strict=True):
        planes = np.fromfile(f"{path}.raw", "u1" if bits == 8 else "<u2")
        if places := pixel_format(bits, count)[1]:
            planes = np.dstack(planes.reshape(count, height, width)[np.argsort(places)])
        yield planes.reshape(height, width, count)
