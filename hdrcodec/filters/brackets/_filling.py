"""Fills the gaps that ghosts and the ends of frames leave, with the colour and texture of their surroundings.

Without the shorter exposures highlights are clipped, and without the longer ones shadows are noise. Either
way a fill changes only what the remaining exposures leave in doubt.
"""

from dataclasses import dataclass

import numpy as np

from hdrcodec._model.picture import Array
from hdrcodec._system.threads import Map
from hdrcodec.filters._tiles import Tile
from hdrcodec.filters.brackets._exposure import Cells, Exposure
from hdrcodec.filters.brackets._ghosts import Trust, is_trusted
from hdrcodec.filters.brackets._planes import enlarge, inpaint, smooth

_CLIPPING = (0.9, 0.97)
"""The levels over which a sample goes from measured to clipped."""
_TEXTURE_BLUR = 3.0
"""In cells. Texture is what a blur of this size removes."""
_MAX_TEXTURE = 0.3
"""In log light, so that lamps and outlines are not copied."""
_SHADOW = 16.0
"""In multiples of an exposure's error: the light below which it needs the longer exposures."""
_ERROR_QUANTILES = (0.68, 0.85, 0.85)
"""For brightness, and more leniently for colour, whose errors are uglier than its loss."""
_COLOUR_BLUR = 2.0  # cells
_MAX_RATIO = 9.0
"""A difference whose square is this many times the noise's is real."""
_MIN_CELLS, _SAMPLES = 24, 1 << 15


@dataclass(frozen=True)
class Highlights:
    """`(h, w, C)` light by cell, continued across the gaps. Its 1 is the radiance `white`."""

    light: Array
    white: float
    cell_side: int

    def guess(self, tile: Tile) -> Array:
        return enlarge(self.light, self.cell_side, tile).astype(np.float64) * self.white


def find_highlights(
    cells: list[Cells], reference: int, trusts: dict[int, Trust], cell_side: int, run: Map
) -> Highlights | None:
    """None means that a shorter exposure shows all that the reference clips."""
    middle = cells[reference]
    is_highlight = middle.has_clipping
    light, is_gap = middle.light, is_highlight
    for index in reversed(range(reference)):
        darker = cells[index]
        is_usable = darker.is_present & is_trusted(trusts, index)
        light = np.where(is_gap & is_usable, darker.light * np.float32(darker.white / middle.white), light)
        is_gap = is_gap & ~(is_usable & ~(darker.has_clipping & (index > 0)))
    if not is_gap.any():
        return None
    continued = _continued(light, 1e-3, is_gap, is_highlight, run)
    return Highlights(np.dstack(list(continued)), middle.white, cell_side)


def raise_clipped(radiance: Array, guess: Array, exposure: Exposure) -> Array:
    """An exposure's `(n, C)` radiance, with its clipped channels raised towards a guess."""
    low, high = map(exposure.radiance_at, _CLIPPING)
    shares = ((radiance - low) / (high - low or 1)).clip(0, 1)
    # A channel that is not clipped tells how bright the pixel is, and the guess then gives only a hue.
    least = shares.min(axis=1, keepdims=True)
    ratios = (radiance / np.where(guess > 0, guess, 1)).clip(1e-6, 1)
    scale = (ratios ** (1 - shares)).min(axis=1, keepdims=True)
    # Once all channels are near clipping they rise together, or those that lag would leave a tint.
    shares = np.maximum(shares, (8 * least).clip(0, 1))
    raised: Array = radiance + shares * (scale * guess - radiance).clip(0)
    return raised


@dataclass(frozen=True)
class Shadows:
    """The longest exposure's shadows, continued across its gaps.

    Attributes:
        index: Of that exposure.
        light: `(h, w, C)` by cell. Its 1 is the radiance `white`.
        shares: `(h, w, 2)`. How far brightness and colour are taken from `light`.
    """

    index: int
    light: Array
    shares: Array
    white: float
    cell_side: int

    def fill(self, radiance: Array, presence: Array | float, tile: Tile) -> None:
        """Mend a tile in place, given how far the longest exposure has a part in it."""
        if np.min(presence) >= 1:
            return
        where = np.nonzero(np.broadcast_to(presence, tile.shape) < 1)
        shares, guess = (enlarge(each, self.cell_side, tile)[where] for each in (self.shares, self.light))
        shares *= 1 - np.broadcast_to(presence, tile.shape)[where][:, None]
        seen, guess = radiance[where], guess.clip(1e-20).astype(np.float64) * self.white
        level, guessed = seen.mean(axis=1, keepdims=True), guess.mean(axis=1, keepdims=True)
        lift = shares[:, :1] * (guessed - level)
        radiance[where] = seen + lift + shares[:, 1:] * (guess / guessed * (level + lift) - seen - lift)


def find_shadows(
    cells: list[Cells], reference: int, trusts: dict[int, Trust], cell_side: int, run: Map
) -> Shadows | None:
    """None means that no shadow lacks the longer exposures that it needs."""
    middle, errors = cells[reference], []
    light, is_usable = middle.light, middle.is_present
    origins = np.zeros(is_usable.shape, np.int16)
    for index in range(reference + 1, len(cells)):
        longer = cells[index]
        is_whole = longer.is_present & (trusts[index].wide > 0.9 if index in trusts else True)
        is_clear = is_whole & ~longer.has_clipping
        if np.count_nonzero(is_clear & is_usable) < _MIN_CELLS:
            break
        own = longer.light * np.float32(longer.white / middle.white)
        errors.append(_shadow_errors(light, own, is_clear & is_usable))
        light, is_usable = np.where(is_clear, own, light), is_whole
        origins[is_clear] = len(errors)
    noise = float(np.max(errors, initial=0))
    level = light.mean(axis=0)
    is_shadow = level < _SHADOW * noise
    if not noise or not (is_shadow & ~is_usable).any():
        return None
    continued = _continued(light, noise / 4, ~is_usable, is_shadow, run)
    guessed = continued.mean(axis=0)
    brightness, colour, broad_colour = (
        each.take(origins) for each in np.array([*errors, errors[-1]], np.float32).T
    )
    # A colour that holds over an area is an object's own, though noise may hide it in each cell.
    hues = (continued + 1e-20) / (guessed + 1e-20)
    means = _blurred(light, is_shadow) + 1e-20
    tints = _blurred(hues * level, is_shadow) - means
    share = _explained(np.square(tints).mean(axis=0), broad_colour)
    hues += (1 - share) * (means / means.mean(axis=0) - hues)
    # Brightness and colour are judged apart, as noise and casts often hide only the colour.
    shares = [
        _explained(np.square(guessed - level), brightness),
        _explained(np.square(hues * level - light).mean(axis=0), colour),
    ]
    limit = np.float32(_SHADOW * noise)
    needed = (2 - 2 * np.minimum(level, limit) / limit).clip(0, 1)
    return Shadows(
        reference + len(errors),
        np.dstack(list(hues * guessed)),
        np.dstack(shares * needed),
        middle.white,
        cell_side,
    )


def _explained(squares: Array, errors: Array) -> Array:
    """A Wiener gain: 1 where such errors explain the squared differences around a cell, and 0 far beyond."""
    ratios = smooth((squares / np.square(errors).clip(1e-30)).clip(0, _MAX_RATIO), 1.5)
    explained: Array = (1 - ratios / _MAX_RATIO).clip(0) / ratios.clip(1)
    return explained


def _blurred(light: Array, is_known: Array, step: int = 1) -> Array:
    """The local means of the known cells of `(C, h, w)` light."""
    density = smooth(is_known, _COLOUR_BLUR, step).clip(1e-6)
    return np.array([smooth(plane * is_known, _COLOUR_BLUR, step) / density for plane in light])


def _shadow_errors(light: Array, better: Array, is_known: Array) -> list[float]:
    """The errors of brightness, of single samples and of their local means, in the darker known cells."""
    levels = better.mean(axis=0)
    is_dark = is_known & (levels <= np.median(levels[is_known][:: levels.size // _SAMPLES + 1]))
    chosen = np.flatnonzero(is_dark)
    rows, columns = np.unravel_index(chosen[:: len(chosen) // _SAMPLES + 1], levels.shape)
    errors = light - better
    fine, broad = errors[:, rows, columns], _blurred(errors, is_dark, 2)[:, rows // 2, columns // 2]
    kinds = fine.mean(axis=0), fine, broad
    return [float(np.quantile(np.abs(each), q)) for each, q in zip(kinds, _ERROR_QUANTILES, strict=True)]


def _continued(light: Array, floor: float, is_gap: Array, is_alike: Array, run: Map) -> Array:
    """`(C, h, w)` light, with its gaps filled from the cells around that are alike."""
    # Other cells have little weight, so they count only if none that is alike is near.
    weight = np.where(is_alike, np.float32(1), np.float32(0.01))
    is_known, is_source = np.asarray(~is_gap, np.float32), is_alike & ~is_gap
    total, density = inpaint(weight, is_known)[is_gap], smooth(is_source, _TEXTURE_BLUR)
    sources, shares = _mirrors(is_gap, is_source)

    def fill(plane: Array) -> Array:
        logs = np.log(plane + np.float32(floor))
        shading = inpaint(weight * logs, is_known)[is_gap] / np.maximum(total, 1e-3)
        means = smooth(logs * is_source, _TEXTURE_BLUR).take(sources) / density.take(sources).clip(1e-6)
        texture = ((logs.take(sources) - means).clip(-_MAX_TEXTURE, _MAX_TEXTURE) * shares).sum(axis=0)
        filled = plane.copy()
        filled[is_gap] = (np.exp(shading + texture) - floor).clip(0)
        return filled

    return np.array(list(run(fill, light)))


def _mirrors(is_gap: Array, is_source: Array) -> tuple[Array, Array]:
    """For each cell of a gap, its mirror images past the gap's four sides, and their shares of its texture.

    Both are `(4, n)`, and the images are flat indices. The nearest side counts most.
    """
    places = np.nonzero(is_gap)
    images, weights = [], []
    for axis, length in enumerate(is_gap.shape):
        positions = np.expand_dims(np.arange(length, dtype=np.int32), 1 - axis)
        before = np.maximum.accumulate(np.where(is_gap, -1, positions), axis)
        after = np.flip(np.minimum.accumulate(np.flip(np.where(is_gap, length, positions), axis), axis), axis)
        for sides, direction in ((before, -1), (after, 1)):
            side = sides[places]
            distance = np.abs(side - places[axis])
            mirrored = side + direction * (distance - 1)
            image = (mirrored, places[1]) if axis == 0 else (places[0], mirrored)
            images.append(np.ravel_multi_index(image, is_gap.shape, mode="clip"))
            is_valid = (mirrored >= 0) & (mirrored < length) & is_source.take(images[-1])
            weights.append(is_valid / distance.astype(np.float32) ** 2)
    # Independent textures add as squares, so this keeps their contrast.
    return np.array(images), np.array(weights) / np.linalg.norm(weights, axis=0).clip(1e-15)
