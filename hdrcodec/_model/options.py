"""Checks of option values, for the codec and the filters alike. Each returns the value as a plain type.

A `lenient` check also takes a boolean as 0 or 1, and an array without dimensions as its number.
"""

import sys
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np

from hdrcodec._model.errors import OptionError


def number(name: str, value: object, low: float, high: float, *, lenient: bool = False) -> float:
    """A real number in a closed range."""
    value = _scalar(value) if lenient else value
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= _as_float(value) <= high:
        raise OptionError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value)


def positive(name: str, value: object, high: float = sys.float_info.max) -> float:
    """A real number above 0, by default a finite one. The check is lenient."""
    value = _scalar(value)
    if not isinstance(value, Real) or not 0 < _as_float(value) <= high:
        raise OptionError(f"{name} must be a number above 0, not {value!r}")
    return float(value)


def whole_number(
    name: str, value: object, low: int, high: int | None = None, *, lenient: bool = False
) -> int:
    """An integer in a closed range, which may have no upper end."""
    value = _scalar(value) if lenient else value
    if isinstance(value, Integral) and not isinstance(value, bool):
        whole = int(value)
        if low <= whole and (high is None or whole <= high):
            return whole
    limit = "" if high is None else f" to {high}"
    raise OptionError(f"{name} must be a whole number from {low}{limit}, not {value!r}")


def choice(name: str, value: object, choices: Collection[str]) -> str:
    """One of the strings in `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise OptionError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def switch(name: str, value: object) -> bool:
    """True or False."""
    if not is_switch(value):
        raise OptionError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def is_switch(value: object) -> bool:
    """Whether a value is Python's or NumPy's True or False."""
    return isinstance(value, bool | np.bool_)


def _scalar(value: object) -> object:
    value = value[()] if isinstance(value, np.ndarray) else value
    return int(value) if isinstance(value, bool | np.bool_) else value


def _as_float(value: Real) -> float:
    """A NumPy float counts as the decimal that it prints as, so that float32(0.1) is not above 0.1."""
    try:
        return float(np.format_float_scientific(value) if isinstance(value, np.floating) else value)
    except OverflowError:
        return np.nan
