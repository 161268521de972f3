"""A checked set of exposures."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Array
from hdrcodec.filters._image import Image, typical_magnitude
from hdrcodec.filters.brackets._planes import project

_TIME_RANGE = (1e-12, 1e12)
_MAX_STOPS = 40
_SAMPLED_PIXELS = 1 << 17
_VOTING_PIXELS = 1 << 14
_ORDER_SLACK = 1.2
"""Times within this ratio of each other may come in either order."""


@dataclass(frozen=True, eq=False)
class Bracket:
    """Exposures of one shape with their times, the shortest first.

    Attributes:
        positions: Where each was in the caller's order.
        tolerance: The stops by which the pictures may contradict the step from one time to the next before
            it is replaced. If this is finite, the order is the pictures' own.
        has_times: If not, `times` are all 1.
    """

    images: list[Image]
    times: list[float]
    positions: list[int]
    tolerance: float = np.inf
    has_times: bool = True

    @classmethod
    def checked(
        cls, images: Iterable[Array], times: ArrayLike | None, tolerance: float = np.inf
    ) -> "Bracket":
        """Raise OptionError unless the exposures and times belong together."""
        try:
            listed = list(images)
            numbers = np.ones(len(listed)) if times is None else np.asarray(times, np.float64)
        except (TypeError, ValueError) as error:
            raise OptionError("expected a sequence of images and a sequence of exposure times") from error
        if times is None and len(listed) < 2:
            raise OptionError(f"exposures are estimated from two or more images, not {len(listed)}")
        if not listed or numbers.shape != (len(listed),):
            raise OptionError(f"expected one time for each image, not {numbers.size} for {len(listed)}")
        if not ((numbers >= _TIME_RANGE[0]) & (numbers <= _TIME_RANGE[1])).all():
            raise OptionError("exposure times are numbers from 1e-12 to 1e12; for stops, pass 2 ** stops")
        if numbers.max() > numbers.min() * 2.0**_MAX_STOPS:
            raise OptionError(f"the exposures are more than {_MAX_STOPS} stops apart")
        checked = [Image.checked(image) for image in listed]
        for image in checked:
            if image.colour.shape != checked[0].colour.shape:
                shapes = f"{checked[0].array.shape} and {image.array.shape}"
                raise OptionError(f"the exposures differ in shape: {shapes}")
            if image.array.itemsize == 8:
                _check_range(image)
        order = np.argsort(numbers, kind="stable")
        bracket = cls([checked[index] for index in order], numbers[order].tolist(), order.tolist())
        if times is None or tolerance < np.inf:
            return bracket._by_brightness(tolerance, times is not None)
        bracket._check_order()
        return bracket

    @property
    def shape(self) -> tuple[int, int]:
        height, width = self.images[0].array.shape[:2]
        return height, width

    @property
    def reference(self) -> int:
        """The exposure whose view and moment the result shows: the middle one, or the longer of two."""
        return len(self.images) // 2

    def outwards(self) -> list[tuple[int, int]]:
        """Each other exposure after its neighbour on the reference's side, from the reference outwards."""
        darker, brighter = range(self.reference, -1, -1), range(self.reference, len(self.images))
        return [*pairwise(darker), *pairwise(brighter)]

    def inside(self, index: int) -> list[int]:
        """The exposures from this one's inner neighbour to the reference."""
        step = 1 if index < self.reference else -1
        return list(range(index + step, self.reference + step, step))

    @cached_property
    def peak(self) -> float:
        """The signal at which the camera clips, as far as can be told: the largest that occurs."""
        peaks = (
            image.colour.max(initial=0, where=image.white != 1 or np.isfinite(image.colour)) / image.white
            for image in self.images
        )
        return min(float(max(peaks)), float(np.finfo(np.float32).max)) or 1.0

    @cached_property
    def samples(self) -> Array:
        """The `(exposures, n, C)` signals, with white at 1, of a grid of pixels that are finite in all."""
        return self.sample(self.grid, [None] * len(self.images))

    @cached_property
    def grid(self) -> Array:
        """The `(n, 2)` columns and rows of evenly spread pixels."""
        height, width = self.shape
        step = int((height * width / _SAMPLED_PIXELS) ** 0.5) | 1
        return np.mgrid[:height:step, :width:step][::-1].reshape(2, -1).T

    def sample(self, points: Array, maps: list[Array | None]) -> Array:
        """As `samples`, of the pixels nearest to where each exposure's map takes the points."""
        places = np.array(
            [points if each is None else np.rint(project(each, points)) for each in maps], np.intp
        )
        places = places[:, ((places >= 0) & (places < self.shape[::-1])).all(axis=(0, 2))]
        pixels = (image.colour[y, x] for image, (x, y) in zip(self.images, places.mT, strict=True))
        signals = np.array([Image(each[None]).to_unit()[0] for each in pixels])
        finite: Array = signals[:, np.isfinite(signals).all(axis=(0, 2))]
        return finite

    def _by_brightness(self, tolerance: float, has_times: bool) -> "Bracket":
        """In the order that most pixels vote for. Times that run against it are dropped."""
        signals = self.samples[:, :: self.samples.shape[1] // _VOTING_PIXELS + 1]
        votes = [np.count_nonzero(each > signals) - np.count_nonzero(each < signals) for each in signals]
        order = np.argsort(votes, kind="stable")
        times = np.take(self.times, order)
        has_times = has_times and bool((times[1:] * _ORDER_SLACK > times[:-1]).all())
        return Bracket(
            [self.images[index] for index in order],
            times.tolist() if has_times else [1.0] * len(order),
            [self.positions[index] for index in order],
            tolerance if has_times else 0,
            has_times,
        )

    def _check_order(self) -> None:
        """Times in the wrong order would give a plausible but wrong map."""
        means = self.samples.clip(0).sum(axis=(1, 2), dtype=np.float64) / max(self.samples[0].size, 1)
        for (short, darker), (long, brighter) in pairwise(zip(self.times, means, strict=True)):
            if long > _ORDER_SLACK * short and brighter < 0.9 * darker - 0.005:
                raise OptionError(
                    "a longer exposure is darker than a shorter one; are the times in the images' order?"
                )


def _check_range(image: Image) -> None:
    """A merge is in float32, where such doubles would all be black or infinite."""
    typical, limits = typical_magnitude(image.colour), np.finfo(np.float32)
    if typical and not float(limits.smallest_subnormal) <= typical <= float(limits.max):
        raise OptionError(f"samples of about {typical:.0e} are beyond float32; scale them")
