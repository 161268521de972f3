import io

import numpy as np
import pytest
from formats.format_checks import assert_same_bits, file_of, noise, read_with_openimageio, round_trip, tool

from hdrcodec import _formats
from hdrcodec._model.errors import DamagedError, UnsupportedError
from hdrcodec._model.picture import SAMPLE_TYPES


def saved(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize(("magic", "shape"), [(b"PF", (4, 5, 3)), (b"Pf", (4, 5))])
@pytest.mark.parametrize(("scale", "dtype"), [(b"-1.000000", "<f4"), (b"1", ">f4"), (b"-2.5e-1", "<f4")])
def test_pfm_comes_back_byte_for_byte(magic, shape, scale, dtype):
    image = noise(shape, dtype)
    source = magic + b"\n# a comment\n5 4\n" + scale + b"\n" + image[::-1].tobytes() + b"\n"
    picture, data = round_trip(source)
    assert_same_bits(picture.to_array(), image)
    assert data == source


@pytest.mark.parametrize(
    "header", [b"Pf\n1 1\n-1\n", b"Pf\r\n1 1\r\n-1\r\n", b"Pf 1 1 -1 ", b"Pf\n1\n1\n-1 \n"]
)
def test_pfm_samples_that_look_like_white_space(header):
    assert _formats.read(header + b"\n \r\n").to_array().tobytes() == b"\n \r\n"


def test_pfm_is_upright_for_other_programs(tmp_path):
    image = np.arange(60, dtype="f4").reshape(4, 5, 3) / 64
    (tmp_path / "ours.pfm").write_bytes(file_of(image, "pfm"))
    assert_same_bits(read_with_openimageio(tmp_path / "ours.pfm"), image)
    (tmp_path / "a.png").write_bytes(file_of(np.uint8([[[255] * 3], [[0] * 3]]), "png"))
    assert _formats.read(tool("convert", tmp_path / "a.png", "pfm:-")).to_array().flat[0] == 1


@pytest.mark.parametrize("dtype", SAMPLE_TYPES)
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("shape", [(1, 1), (3, 4, 1), (3, 4, 3), (3, 4, 12)])
def test_npy_comes_back_byte_for_byte(dtype, order, shape):
    image = noise(shape, np.dtype(dtype).newbyteorder(order))
    assert round_trip(saved(image))[1] == saved(image)
    assert round_trip(saved(np.asfortranarray(image)))[1] == saved(image)


@pytest.mark.parametrize(
    ("array", "error"),
    [
        (np.zeros((2, 2), object), UnsupportedError),
        (np.zeros((2, 2), "i8"), UnsupportedError),
        (np.zeros(4), UnsupportedError),
        (np.zeros((0, 4)), DamagedError),
    ],
)
def test_npy_that_is_no_image(array, error):
    with pytest.raises(error):
        _formats.read(saved(array))
