"""Calibrates a bracket: the light that each of the camera's levels stands for, and the exposure times.

Between levels that show the same radiance, the log response rises by the log of the ratio of the times. That
leaves it free to wave with that ratio as its period, and any error in the times or the pictures would be
fitted by such waves. So the fit starts from a usual curve, changes only its slope, smoothly and by positive
factors, and lets the times give a little.
"""

from dataclasses import dataclass

import numpy as np

from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Array
from hdrcodec.filters.brackets._bracket import Bracket
from hdrcodec.filters.brackets._levels import (
    LEVELS,
    LINEAR,
    STANDARD_CURVES,
    LevelMatches,
    light_of,
    match_levels,
    usual_curve,
)

_LEAST_SPREAD = 0.1
"""In stops. Estimated exposures that span less than this are one exposure repeated."""
_NEAR = 0.04
"""The share by which two calibrations may differ and still find the same ghosts."""
_CONTRAST_DOUBT = 0.4
"""The share by which a step may be misjudged through a response that is not quite the camera's."""
_LEAST_EVIDENCE = 1.0
"""What it takes to overrule a given step."""

_KNOTS = np.linspace(0, 1, 18)
_BASIS = np.maximum(1 - np.abs(LEVELS[2:, None] - LEVELS[1] / 2 - _KNOTS) / _KNOTS[1], 0)
"""Interpolates values at the knots to the intervals between the levels above black."""
# The usual size of the log of the slope's factor, and of its first and second differences between knots.
_SLOPE_DEVIATIONS = (1.5, 0.15, 0.08)
_MAX_FACTOR = 1.5
_STEP_DEVIATIONS = np.geomspace(0.15, 0.01, 10)
"""In stops, for each round. A step that is about right ends as it was given, and one far off is let go."""
_LEAST_SCATTER = 0.005  # stops
_MATCHES_PER_INDEPENDENT = 12


@dataclass(frozen=True)
class Calibration:
    """How a bracket's samples stand for radiance.

    Attributes:
        curve: The light of evenly spaced signals, or None for a linear response, which has no upper end.
        times: In the bracket's order.
        assumed: The response that times were estimated under, in words, if one had to be assumed.
    """

    curve: Array | None
    times: list[float]
    assumed: str | None = None

    def is_near(self, other: "Calibration") -> bool:
        """Whether the two would find the same ghosts."""
        curves = [light_of(LEVELS, each.curve) for each in (self, other)]
        return np.allclose(curves[0], curves[1], _NEAR, 1e-3) and np.allclose(
            self.times, other.times, _NEAR, 0
        )


def calibrate(
    bracket: Bracket, samples: Array, curve: Array | None = None, is_known: bool = False
) -> Calibration:
    """Recover the response, unless it `is_known` to be `curve`, and check the times against the pictures."""
    is_linear = is_known and curve is None
    matches = match_levels(bracket, samples, is_linear)
    steps, assumed = np.diff(np.log2(bracket.times)), None
    if bracket.tolerance < np.inf:
        if is_known:
            measured = matches.steps(curve, len(steps))
        else:
            usual = usual_curve(bracket, matches, None)
            measured = matches.steps(usual.light, len(steps))
        if bracket.has_times:
            measured[matches.evidence(len(steps)) < _LEAST_EVIDENCE] = np.nan
        doubt = 0 if is_linear else _CONTRAST_DOUBT
        given, steps = steps, _checked_steps(bracket, steps, measured, doubt)
        if not is_known and not (bracket.has_times and np.allclose(steps, given.clip(0))):
            assumed = usual.name
    if not is_known:
        curve, steps = _recover(bracket, matches, steps)
    stops = np.append(0, np.cumsum(steps.clip(0)))
    times = sorted(bracket.times)[bracket.reference] * np.exp2(stops - stops[bracket.reference])
    return Calibration(curve, times.tolist(), assumed)


def _checked_steps(bracket: Bracket, given: Array, measured: Array, doubt: float) -> Array:
    """The stops between neighbouring exposures: as given, where the pictures do not contradict that."""
    is_measured = ~np.isnan(measured)
    if not bracket.has_times:
        if not is_measured.any():
            raise OptionError("the exposures cannot be estimated: no tone shows clearly in two pictures")
        if np.nansum(measured) < _LEAST_SPREAD:
            raise OptionError("the pictures all have the same exposure")
        return np.where(is_measured, measured, np.median(measured[is_measured])).clip(0)
    is_wrong = np.abs(given - measured) > bracket.tolerance + doubt * np.abs(measured)
    # Steps that are right show how far the assumed contrast is off.
    is_right = is_measured & ~is_wrong & (measured > 0.5)
    scale = np.median(given[is_right] / measured[is_right]) if doubt and is_right.any() else 1
    return np.where(is_wrong, scale * measured, given).clip(0)


def _recover(bracket: Bracket, matches: LevelMatches, steps: Array) -> tuple[Array, Array]:
    """The response, which equals sRGB's or the linear one at half the range, and the corrected steps."""
    matches = matches.only(steps[matches.pair] > 0)
    usual = usual_curve(bracket, matches, steps)
    light, steps = _fit(usual.light, matches, steps) if len(matches.pair) else (usual.light, steps)
    standard = STANDARD_CURVES["linear" if usual.name == LINEAR.name else "srgb"]
    middle = np.clip(0.7 * bracket.peak, LEVELS[1], 0.5)
    return light * np.interp(middle, LEVELS, standard) / np.interp(middle, LEVELS, light), steps


def _fit(start: Array, matches: LevelMatches, steps: Array) -> tuple[Array, Array]:
    """Robust Gauss-Newton steps on the slope's factors and the errors of the steps.

    The matches count by their own scatter, so pictures that contradict each other get a stiffer curve.
    """
    factors, corrections = np.zeros(len(_KNOTS)), np.zeros(len(steps))
    bends = [np.diff(np.eye(len(_KNOTS)), n, axis=0) / size for n, size in enumerate(_SLOPE_DEVIATIONS)]
    smoothness = np.pad(np.vstack(bends).T @ np.vstack(bends), (0, len(steps)))
    evidence = matches.evidence(len(steps))
    for deviation in _STEP_DEVIATIONS:
        light, derivatives = _bent(start, factors)
        errors = matches.stops(light) - (steps + corrections)[matches.pair]
        low, high = (_interpolated(derivatives, light, side) for side in (matches.shorter, matches.longer))
        equations = np.hstack([high - low, -np.eye(len(steps))[matches.pair]])
        scatter = max(np.average(np.abs(errors) * matches.trust, weights=matches.trust), _LEAST_SCATTER)
        variances = _MATCHES_PER_INDEPENDENT * ((scatter / matches.trust) ** 2 + errors**2 / 4)
        firmness = 1 / (deviation**2 + corrections**2 / 4)
        penalty = smoothness + np.diag(np.append(0 * factors, firmness))
        weighted, pull = equations.T / variances, penalty @ np.append(factors, corrections)
        change = np.linalg.solve(weighted @ equations + penalty, weighted @ errors + pull)
        change /= max(np.abs(change[: len(factors)]).max() / 0.5, 1)
        factors, fitted = factors - change[: len(factors)], steps + corrections - change[len(factors) :]
        # A flatter curve has smaller errors, so the fit would drift that way. Firm steps set the contrast.
        votes = evidence / (deviation**2 + (fitted - steps) ** 2 / 4)
        contrast = np.clip(votes @ steps / max(votes @ fitted, 1e-30), 0.5, 2)
        factors = (factors + np.log(contrast)).clip(-_MAX_FACTOR, _MAX_FACTOR)
        corrections = np.where(evidence > 0, contrast * fitted - steps, 0)
    return _bent(start, factors)[0], steps + corrections


def _bent(start: Array, factors: Array) -> tuple[Array, Array]:
    """A curve whose slope in stops is multiplied by `exp(factors)`, and its stops' derivatives by them."""
    rises = np.diff(np.log2(start[1:])) * np.exp(_BASIS @ factors)
    stops = np.append(0, np.cumsum(rises))
    derivatives = np.pad(np.cumsum(rises[:, None] * _BASIS, axis=0), [(2, 0), (0, 0)])
    return np.append(0, np.exp2(stops - stops[-1])), derivatives


def _interpolated(derivatives: Array, light: Array, signals: Array) -> Array:
    """The derivatives at signals between the levels, where it is light that is interpolated linearly."""
    sums = np.array([np.interp(signals, LEVELS, light * column) for column in derivatives.T])
    interpolated: Array = (sums / np.interp(signals, LEVELS, light).clip(1e-30)).T
    return interpolated
