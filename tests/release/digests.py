"""Pictures and arrays as the manifest describes them."""

import hashlib


def sha256(data):
    return hashlib.sha256(data).hexdigest()


def of_plane(plane):
    """The hash is of the rows in order, little-endian."""
    samples = plane.astype(plane.dtype.newbyteorder("<")).tobytes()
    return {"type": plane.dtype.name, "shape": list(plane.shape), "sha256": sha256(samples)}


def of_array(array):
    return of_plane(array) | {"type": array.dtype.str, "fortran": not array.flags.c_contiguous}


def of_picture(picture):
    parts = [
        {
            "name": part.name,
            "level": list(part.level),
            "rgbe": part.rgbe,
            "channels": [{"name": name, **of_plane(plane)} for name, plane in part.channels.items()],
            "metadata": [[key, sha256(value)] for key, value in part.metadata.items()],
        }
        for part in picture.parts
    ]
    return {"format": picture.format, "parts": parts}
