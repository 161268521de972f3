"""The size of a master as an uncompressed OpenEXR file, which manifests record."""

import io

import numpy as np
import OpenEXR
import pytest
from mount.exr_kinds import KINDS, channels, exr, uncompressed

import hdrcodec
from hdrcodec._formats.exr.uncompressed import uncompressed_size
from hdrcodec._reader.master import Master


def size_of(data):
    master = Master(hdrcodec.encode(hdrcodec.read(io.BytesIO(data)), effort=1))
    return uncompressed_size(master.head, master.metadata())


@pytest.mark.parametrize("kind", KINDS)
def test_the_size_is_that_of_a_written_file(kind):
    data = exr(kind)
    assert size_of(data) == len(uncompressed(data))


@pytest.mark.parametrize("count", [1, 3])
def test_the_size_is_that_of_the_librarys_own_file(count):
    def file(compression):
        planes = {name: np.ascontiguousarray(plane) for name, plane in channels(40, 30).items()}
        header = {"compression": compression, "type": OpenEXR.scanlineimage}
        parts = [OpenEXR.Part(dict(header), dict(planes), f"part{index}") for index in range(count)]
        OpenEXR.File(parts).write(stream := io.BytesIO())
        return stream.getvalue()

    assert size_of(file(OpenEXR.PIZ_COMPRESSION)) == len(file(OpenEXR.NO_COMPRESSION)) + count * 262_144
