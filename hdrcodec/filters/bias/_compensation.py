"""`compensate_bias`, its public steps, and its combination with denoising."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hdrcodec._model.errors import OptionError
from hdrcodec._model.options import choice
from hdrcodec._model.picture import Array
from hdrcodec.filters._image import Image
from hdrcodec.filters.bias._curves import LEVELS, TOP, Curve, Tones
from hdrcodec.filters.bias._levels import Levels, whole_levels
from hdrcodec.filters.bias._model import Cells, check_noise, likelihood, printed_likelihood


def compensate_bias(
    observed: Array,
    curve: Curve,
    sigma: float,
    histogram: ArrayLike | None = None,
    *,
    gain: float = 0.0,
    method: str = "exact",
    denoise: bool = False,
    threads: int | None = None,
) -> Array:
    """Remove the bias that a tone curve has given to the noise in a picture.

    Args:
        observed: The noisy picture **after** the curve: `curve(clean + noise)`. Grey or RGB, with or
            without alpha. Integers use their whole range. Floats run from 0 to 1, or from 0 to 255,
            as the curve returns them, if any sample is above 2.
        curve: The monotone function, from 0..255 to 0..255, that was applied.
        sigma: The standard deviation of the Gaussian noise before the curve, in levels of 0..255.
        histogram: The counts of the clean picture's 256 levels before the curve, `(256,)` or one row
            for each colour channel. None estimates them from `observed`.
        gain: Levels per photon, for Poisson noise: the variance at level x is `sigma**2 + gain * x`.
        method: `exact`, or `paper` for equations (25) and (28) as printed.
        denoise: Also remove the noise itself, as `denoise` does. `paper` filters the compensated picture.
            `exact` filters before the curve and compensates afterwards, which needs no histogram.
        threads: The default is all cores. The result does not depend on it.

    Returns:
        An estimate of `curve(clean)` with the shape, type and range of `observed`. Alpha, NaNs and
        infinities stay as they are.

    Raises:
        OptionError: An argument is not as described.

    Example:
        >>> from hdrcodec.filters.bias import gamma_curve
        >>> curve = gamma_curve(3)
        >>> observed = curve(np.random.default_rng(0).normal(4, 8, (256, 256)))
        >>> bool(observed.std() > 5 * compensate_bias(observed, curve, sigma=8).std())
        True
    """
    levels = Levels.checked(observed, threads)
    if denoise and method == "exact":
        check_noise(sigma, gain)
        return _denoise_before_curve(levels, Tones.of(curve), sigma, gain)
    if histogram is None:
        histogram = estimate_histogram(observed, curve, sigma, gain=gain, threads=threads)
    rounded = levels.image.white == TOP
    table = modelled_table(histogram, curve, sigma, gain=gain, method=method, rounded=rounded)
    result = apply_table(observed, table, threads=threads)
    if denoise:
        return _denoise_after_table(replace(levels, image=Image(result)))
    return result


def measured_table(observed: Array, clean: Array, curve: Curve) -> Array:
    """h(y1) of equation (22): for each observed level, its mean excess over `curve(clean)`.

    `clean` is the picture before noise and curve. The table is `(C, 256)`, with a row for each colour
    channel, and is 0 at levels that do not occur.
    """
    tones = Tones.of(curve).whole
    after, before = Levels.checked(observed), Levels.checked(clean)
    if after.image.colour.shape != before.image.colour.shape:
        raise OptionError(f"the pictures differ in shape: {np.shape(observed)} and {np.shape(clean)}")
    sums, counts = np.zeros((2, after.channels, LEVELS))
    for rows in after.bands():
        for channel in range(after.channels):
            y1, x0 = after.of(rows, channel), before.of(rows, channel)
            known = np.isfinite(y1) & np.isfinite(x0)
            subsets = whole_levels(y1[known])  # (12)
            errors = y1[known] - np.interp(x0[known], np.arange(LEVELS), tones)  # (16)
            sums[channel] += np.bincount(subsets, errors, LEVELS)
            counts[channel] += np.bincount(subsets, minlength=LEVELS)
    table: Array = sums / np.maximum(counts, 1)
    return table


def modelled_table(
    histogram: ArrayLike,
    curve: Curve,
    sigma: float,
    *,
    gain: float = 0.0,
    method: str = "exact",
    rounded: bool = True,
) -> Array:
    """h(y1) of equations (23) to (28), in the shape of `histogram`.

    `rounded` says that the curve's output was rounded to 8 bits, which `paper` always assumes. The other
    arguments are those of `compensate_bias`.
    """
    check_noise(sigma, gain)
    tones, rows = Tones.of(curve), _rows(histogram, "histogram")
    if rows.min() < 0 or not rows.any(axis=1).all():
        raise OptionError("a histogram's counts cannot be negative, or all zero")
    levels = np.arange(LEVELS)
    rows = rows / rows.max()
    if choice("method", method, ("exact", "paper")) == "exact":
        cells, chances = Cells.exact(tones), likelihood(sigma, gain)
        centres = whole_levels(cells.centres()) if rounded else cells.centres()
        # A picture with more than 8 bits before the curve also has the levels between the cells.
        ideal = [np.interp(levels, centres, cells.ideal_tones(chances, row)) for row in rows]
    else:
        if gain:
            raise OptionError("the method 'paper' has Gaussian noise only, so gain must be 0")
        cells, chances = Cells.printed(tones), printed_likelihood(sigma)
        ideal = [cells.ideal_tones(chances, row)[cells.of_output] for row in rows]
    table: Array = (levels - np.array(ideal)).reshape(np.shape(histogram))
    return table


def estimate_histogram(
    observed: Array, curve: Curve, sigma: float, *, gain: float = 0.0, threads: int | None = None
) -> Array:
    """The `(C, 256)` counts of the clean levels before the curve, deconvolved from the observed ones."""
    check_noise(sigma, gain)
    cells, chances = Cells.exact(Tones.of(curve)), likelihood(sigma, gain)
    return np.array([cells.deconvolve(chances, row) for row in Levels.checked(observed, threads).counts()])


def apply_table(observed: Array, table: ArrayLike, *, threads: int | None = None) -> Array:
    """y1 - h(y1), equation (11). The table is `(256,)`, or has one row for each colour channel."""
    levels, rows = Levels.checked(observed, threads), _rows(table, "table")
    if len(rows) not in (1, levels.channels):
        raise OptionError(f"{len(rows)} rows of 256 do not suit {levels.channels} colour channel(s)")
    return levels.subtract(np.broadcast_to(rows, (levels.channels, LEVELS)))


def _rows(values: ArrayLike, name: str) -> Array:
    """Finite numbers as a 2-D array with 256 columns."""
    try:
        rows = np.array(values, np.float64, ndmin=2)
    except (TypeError, ValueError) as error:
        raise OptionError(f"the {name} must be an array of numbers") from error
    if rows.shape[1:] != (LEVELS,) or not rows.size:
        raise OptionError(f"the {name} has the shape (256,) or (channels, 256), not {np.shape(values)}")
    if not np.isfinite(rows).all():
        raise OptionError(f"the {name} holds a NaN or an infinity")
    return rows


def _denoise_after_table(compensated: Levels) -> Array:
    """The paper's order: filter the compensated picture."""
    from hdrcodec.filters.nlm import denoise

    filtered = denoise(
        _mapped_to_unit(compensated, np.arange(LEVELS)), linear=False, threads=compensated.threads
    )
    return _mapped_to_image(compensated, filtered, np.arange(LEVELS), np.arange(LEVELS))


def _denoise_before_curve(observed: Levels, tones: Tones, sigma: float, gain: float) -> Array:
    """Filter where the noise is as it was recorded, compensate the result, and apply the curve again.

    The table draws each sample towards the histogram's mean, which no later averaging undoes. Before the
    curve, the mean of many samples is biased only by clipping, and by a known amount.
    """
    from hdrcodec.filters.nlm import denoise

    inverse = tones.inverse()
    known_sigma = None if gain else sigma / TOP
    filtered = denoise(
        _mapped_to_unit(observed, inverse), sigma=known_sigma, linear=False, threads=observed.threads
    )
    recorded = np.interp(tones.whole, np.arange(LEVELS), inverse)
    return _mapped_to_image(
        observed, filtered, np.maximum.accumulate(likelihood(sigma, gain) @ recorded), tones.whole
    )


def _mapped_to_unit(levels: Levels, table: Array) -> Array:
    """The colours looked up in a table of levels, as float32 from 0 to 1."""
    unit = np.empty(levels.image.colour.shape, np.float32)
    for rows in levels.bands():
        for channel in range(levels.channels):
            unit[rows, :, channel] = np.interp(levels.of(rows, channel), np.arange(LEVELS), table / TOP)
    return unit


def _mapped_to_image(levels: Levels, unit: Array, inputs: Array, outputs: Array) -> Array:
    """Filtered colours, mapped from the levels `inputs` to `outputs`, in the form of the original."""
    image = levels.image
    for rows in levels.bands():
        unit[rows] = np.interp(unit[rows], inputs / TOP, outputs * (levels.white / image.white / TOP))
    return image.from_unit(unit)
