import numpy as np
import pytest

from hdrcodec import HdrCodecError
from hdrcodec.filters._image import Image


@pytest.mark.parametrize("dtype", ["u1", "u2", ">u2", "f2", "f4", ">f4"])
@pytest.mark.parametrize("shape", [(1, 1), (5, 4, 1), (5, 4, 2), (5, 4, 3), (5, 4, 4)])
def test_samples_survive_the_unit_range(dtype, shape):
    array = (np.random.default_rng(0).random(shape) * 255).astype(dtype)[::-1]
    image = Image.checked(array)
    back = image.from_unit(image.to_unit())
    assert back.dtype == array.dtype
    assert np.array_equal(back, array)


def test_integers_are_clipped_and_alpha_is_kept():
    image = Image.checked(np.full((1, 2, 2), 7, np.uint8))
    assert image.from_unit(np.float32([[[-1], [2]]])).tolist() == [[[0, 7], [255, 7]]]


def test_samples_that_are_not_finite_come_back():
    image = Image.checked(np.float16([[np.nan, np.inf, 1]]))
    result = image.from_unit(np.full((1, 3, 1), 1e9, np.float32))
    np.testing.assert_array_equal(result, [[np.nan, np.inf, 65504]])


@pytest.mark.parametrize(
    "array", [np.zeros(3), np.zeros((0, 3)), np.zeros((2, 2, 5)), np.zeros((2, 2), int), None, "picture"]
)
def test_other_arrays_are_refused(array):
    with pytest.raises(HdrCodecError):
        Image.checked(array)
