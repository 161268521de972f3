"""The kinds of number that the filters' options take."""

import numpy as np
import pytest

from hdrcodec import OptionError
from hdrcodec.filters import bias, contrast, wavelet

PLANE = np.random.default_rng(0).random((16, 16), np.float32)


@pytest.mark.parametrize(
    "call",
    [
        lambda value: contrast.enhance(PLANE, detail=value),
        lambda value: contrast.illumination(PLANE, sigma=value, iterations=value),
        lambda value: contrast.gradient(PLANE, levels=value),
        lambda value: bias.compensate_bias(PLANE, bias.gamma_curve(2), value, gain=value),
        lambda value: bias.hill_curve(value, value)(PLANE),
        lambda value: wavelet.compress(PLANE, value),
        lambda value: wavelet.bilateral(PLANE, 0.1, value),
    ],
)
def test_lenient_options_take_booleans_and_arrays_without_dimensions(call):
    assert np.array_equal(call(True), call(1)) and np.array_equal(call(np.array(1)), call(1))
    for value in (-1, np.nan, "1", None):
        with pytest.raises(OptionError):
            call(value)


def test_a_limit_rounded_to_float32_is_in_range():
    results = [contrast.illumination(PLANE, smoothness=limit) for limit in (np.float32(0.1), 0.1)]
    assert np.array_equal(*results)
