"""Inputs for the tests of the released interface, and a way to call it."""

import dataclasses

import numpy as np


def light(height=32, width=48):
    """Float32 RGB that brightens by ten stops to the right."""
    y, x = np.mgrid[:height, :width]
    stops = 10 * x / width - 6 + 0.3 * np.sin(y / 3)
    grain = np.random.default_rng(0).normal(1, 0.01, (height, width, 3))
    return (2 ** stops[..., None] * [1, 0.7, 0.4] * grain).astype(np.float32)


def step(sigma=0.0):
    """A dull 8-bit RGB picture of two flat halves, with noise."""
    clean = np.full((64, 64, 3), 90.0)
    clean[:, 32:] = 140
    return np.random.default_rng(0).normal(clean, sigma).round().clip(0, 255).astype(np.uint8)


def brackets(times):
    """8-bit sRGB exposures of `light`."""
    linear = [(light() * time).clip(0, 1) for time in times]
    shown = [np.where(x < 0.0031308, 12.92 * x, 1.055 * x ** (1 / 2.4) - 0.055) for x in linear]
    return [(255 * image).round().astype(np.uint8) for image in shown]


def rms(first, second):
    return float(np.sqrt(np.mean((np.asarray(first, float) - second) ** 2)))


def stops_apart(first, second):
    """The median difference in stops, scale aside."""
    stops = np.log2(np.maximum(first, 1e-9) / second)
    return float(np.median(np.abs(stops - np.median(stops))))


def both_ways(function, arguments, **keywords):
    """The result of passing `arguments` by position, which must equal that of passing them by name."""
    results = function(*arguments.values(), **keywords), function(**arguments, **keywords)
    np.testing.assert_equal(*(dataclasses.asdict(x) if dataclasses.is_dataclass(x) else x for x in results))
    return results[0]
