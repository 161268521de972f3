"""Sample data, and checks that the format tests share."""

import io
import shutil
import subprocess

import numpy as np
import pytest

from hdrcodec import _formats
from hdrcodec._model.picture import Picture


def noise(shape, dtype, seed=0):
    """Random bit patterns, so that floats include NaNs, infinities and subnormals."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    return np.frombuffer(np.random.default_rng(seed).bytes(size), dtype).reshape(shape).copy()


def written(picture, format=None, **options):
    file = io.BytesIO()
    _formats.write(file, picture, format=format, **options)
    return file.getvalue()


def file_of(image, format, **metadata):
    picture = Picture.from_array(image)
    picture.parts[0].metadata |= metadata
    return written(picture, format, allow_loss=True)


def round_trip(source):
    """The picture in a file and the file written from it, which must hold the same picture."""
    picture = _formats.read(source)
    file = io.BytesIO()
    assert _formats.write(file, picture) == []
    assert _formats.differences(_formats.read(file.getvalue()), picture) == []
    return picture, file.getvalue()


def stacked(part):
    return np.stack(list(part.channels.values()), axis=-1)


def assert_same_bits(found, expected):
    found, expected = np.atleast_3d(found), np.atleast_3d(expected)
    assert (found.shape, found.dtype.name) == (expected.shape, expected.dtype.name)
    assert found.astype(found.dtype.name).tobytes() == expected.astype(expected.dtype.name).tobytes()


def read_with_openimageio(path):
    oiio = pytest.importorskip("OpenImageIO")
    config = oiio.ImageSpec()
    config.attribute("oiio:UnassociatedAlpha", 1)
    reader = oiio.ImageInput.open(str(path), config)
    assert reader, oiio.geterror()
    image = reader.read_image("unknown")
    reader.close()
    return image


def tool(*command):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    return subprocess.run(list(map(str, command)), check=True, capture_output=True).stdout
