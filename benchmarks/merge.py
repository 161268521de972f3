"""How well `merge` aligns and deghosts brackets that are simulated from HDR images."""

import argparse
import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
import PIL.Image

from benchmarks.harness import print_ratios, print_table
from benchmarks.images import load_folder
from hdrcodec._model.picture import Array
from hdrcodec.filters.brackets._alignment import Placement
from hdrcodec.filters.brackets._bracket import Bracket
from hdrcodec.filters.brackets._merging import merge_and_report, plan, render
from hdrcodec.filters.brackets._response import recover

MOVERS = (0.2, 1.0, 4.0)
COLUMNS = (
    "Hand-held, plain",
    "Default",
    "True motion",
    "Tripod, plain",
    "Default",
    "Moving object, no deghost",
    "Default",
)

MAX_SHIFT, MAX_DEGREES = 0.03, 1.0
_BORDER = 0.045


@dataclass(frozen=True)
class Camera:
    """Settings for a bracket.

    Attributes:
        stops: Of each exposure, rising.
        is_jpeg: 8 bits with a film-like curve and JPEG, or else 16 linear bits.
        electrons: At clipping.
        key: The median of the middle exposure, with clipping at 1.
    """

    stops: tuple[float, ...]
    is_jpeg: bool
    electrons: float = 8000
    key: float = 0.1

    def record(self, light: Array, random: np.random.Generator) -> Array:
        noise = np.sqrt(light.clip(0) * self.electrons + 9) / self.electrons
        signal = (light + noise * random.standard_normal(light.shape, np.float32)).clip(0, 1)
        if not self.is_jpeg:
            return np.rint(65535 * signal).astype(np.uint16)
        toe, file = signal**0.8, io.BytesIO()
        pixels = np.rint(255 * 1.3 * toe / (toe + 0.3)).astype(np.uint8)
        PIL.Image.fromarray(pixels).save(file, "JPEG", quality=92)
        return np.asarray(PIL.Image.open(file))


@dataclass(frozen=True)
class Shot:
    """A bracket in rising order, the light of its middle view, and the maps from that view to each frame."""

    frames: list[Array]
    times: list[float]
    truth: Array
    maps: list[Array]
    swept: Array
    """The pixels that the moving object covers in any frame."""


def shoot(scene: Array, camera: Camera, seed: int, *, shake: float = 1, mover: float = 0) -> Shot:
    """`shake` scales the largest motion. `mover` is the radiance of a moving object over the median."""
    random = np.random.default_rng(seed)
    scene = np.nan_to_num(scene).clip(0)
    scene = cv2.GaussianBlur(scene * np.float32(camera.key / np.median(scene[scene > 0])), (0, 0), 0.6)
    border = int(_BORDER * scene.shape[1])
    height, width = (side - 2 * border for side in scene.shape[:2])
    middle, path = len(camera.stops) // 2, random.uniform(0.3, 0.6, 2)
    times = [2.0 ** (stops - camera.stops[middle]) for stops in camera.stops]
    frames, maps, swept = [], [], np.zeros(scene.shape[:2], bool)
    for index, time in enumerate(times):
        light = scene
        if mover:
            light, is_covered = _with_mover(scene, path, index - middle, mover * camera.key)
            swept |= is_covered
        maps.append(_motion(width, height, shake * (index != middle), random))
        to_scene = np.array([[1, 0, border], [0, 1, border], [0, 0, 1]]) @ np.linalg.inv(maps[-1])
        view = _view(light, to_scene, (width, height))
        frames.append(camera.record(view * np.float32(time), random))
        if index == middle:
            truth = view
    return Shot(frames, times, truth, maps, swept[border:-border, border:-border])


def _motion(width: int, height: int, shake: float, random: np.random.Generator) -> Array:
    angle, distance = random.uniform(0, 2 * np.pi), shake * MAX_SHIFT * width * random.uniform(0.3, 1)
    turn = cv2.getRotationMatrix2D((width / 2, height / 2), shake * MAX_DEGREES * random.uniform(-1, 1), 1)
    turn[:, 2] += distance * np.cos(angle), distance * np.sin(angle)
    return np.vstack([turn, [0, 0, 1]])


def _view(light: Array, to_scene: Array, size: tuple[int, int]) -> Array:
    """Resample a root of the light, because resampling linear light would ring around lamps."""
    flags = cv2.INTER_LANCZOS4 | cv2.WARP_INVERSE_MAP
    root = cv2.warpAffine(light**0.25, to_scene[:2], size, flags=flags, borderMode=cv2.BORDER_REFLECT)
    return root.clip(0) ** 4


def _with_mover(scene: Array, path: Array, moment: int, radiance: float) -> tuple[Array, Array]:
    """A chequered ellipse that moves by three quarters of its width from one frame to the next."""
    height, width = scene.shape[:2]
    y, x = np.ogrid[:height, :width]
    x, y = x - (path[0] + 0.09 * moment) * width, y - (path[1] + 0.01 * moment) * height
    cover = ((1 - np.hypot(x / 0.06, y / 0.1) / width) * 0.04 * width).clip(0, 1)[..., None]
    pattern = radiance * (1 + 0.5 * np.sin(x / 4) * np.sin(y / 4))[..., None] * [1.3, 0.9, 0.6]
    return (scene + cover * (pattern - scene)).astype(np.float32), cover[..., 0] > 0


CAMERAS = {
    "JPEG, 3 frames 2 stops apart": Camera((-2, 0, 2), True),
    "JPEG, 3 frames 4 stops apart": Camera((-4, 0, 4), True),
    "JPEG, 7 frames 1 stop apart, noisy": Camera((-3, -2, -1, 0, 1, 2, 3), True, 1000),
    "JPEG, 5 frames 3 stops apart, night": Camera((-6, -3, 0, 3, 6), True, 2000, 0.01),
    "Linear, 2 frames 3 stops apart": Camera((-3, 0), False, key=0.2),
    "Linear, 5 frames 2 stops apart": Camera((-4, -2, 0, 2, 4), False),
}


def psnr(radiance: Array, shot: Shot, where: Array | None = None) -> float:
    """PSNR after a mu-law curve up to the light that the shortest exposure clips, with the scale fitted."""
    ceiling = min(1 / shot.times[0], float(shot.truth.max()))
    is_lit = (shot.truth > np.median(shot.truth)) & (shot.truth < ceiling) & (radiance > 0)
    scale = np.median(shot.truth[is_lit][::7] / radiance[is_lit][::7])
    first, second = (np.log1p(5000 * (each / ceiling).clip(0, 1)) for each in (radiance * scale, shot.truth))
    errors = ((first - second) / np.log1p(5000)) ** 2
    return float(-10 * np.log10((errors if where is None else errors[where]).mean()))


def merged(shot: Shot, align: bool = True, deghost: bool = True) -> tuple[Array, list[int]]:
    """Merge the frames, passing them in a shuffled order."""
    order = np.random.default_rng(0).permutation(len(shot.times))
    frames, times = [shot.frames[i] for i in order], [shot.times[i] for i in order]
    return merge_and_report(frames, times, align, deghost, None, 1)


def with_true_motion(shot: Shot) -> Array:
    """Merge with the true camera motion. Nothing in the scene moves, so deghosting is off."""
    bracket = Bracket.checked(shot.frames, shot.times)
    maps = [None if index == bracket.reference else each for index, each in enumerate(shot.maps)]
    curve = recover(bracket, bracket.sample(bracket.grid, maps))
    return render(bracket, plan(bracket, list(map(Placement, maps)), curve, False, map), map)


def measure(scene: Array, camera: Camera, seed: int) -> list[float]:
    """The PSNR of each column, the frames that were not aligned, and whether the tripod's were resampled."""
    held, still = shoot(scene, camera, seed), shoot(scene, camera, seed, shake=0)
    busy = shoot(scene, camera, seed, mover=MOVERS[seed % len(MOVERS)])
    (aligned, unaligned), steady = merged(held), merged(still)[0]
    return [
        *(psnr(each, held) for each in (merged(held, False, False)[0], aligned, with_true_motion(held))),
        *(psnr(each, still) for each in (merged(still, False, False)[0], steady)),
        *(psnr(merged(busy, deghost=deghost)[0], busy, busy.swept) for deghost in (False, True)),
        len(unaligned),
        not np.array_equal(steady, merged(still, align=False)[0]),
    ]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.merge", description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+", help="of OpenEXR or Radiance images")
    parser.add_argument("--side", type=int, default=1024, help="of the middle crop (default: %(default)s)")
    parser.add_argument(
        "--cameras", type=int, default=2, help="for each image, in turn (default: %(default)s)"
    )
    options = parser.parse_args(arguments)
    images = [image for folder in options.folders for image in load_folder(folder)]
    if not images:
        parser.error("the folders hold no RGB OpenEXR or Radiance file")
    results: dict[str, list[list[float]]] = {}
    for case in range(len(images) * options.cameras):
        name = list(CAMERAS)[case % len(CAMERAS)]
        scene = images[case // options.cameras].middle(options.side).as_float32()
        results.setdefault(name, []).append(measure(scene, CAMERAS[name], case + case // len(CAMERAS)))
    rows = ((name, *(f"{mean:.1f}" for mean in np.mean(each, axis=0)[:-2])) for name, each in results.items())
    print_table(
        "Mean PSNR in dB; with a moving object, of the pixels that it crosses", ("Camera", *COLUMNS), rows
    )
    _, aligned, true, plain, steady, _, _, unaligned, resampled = np.concatenate(list(results.values())).T
    print(f"Of {len(true)} hand-held brackets, {np.count_nonzero(unaligned)} gave a warning.\n")
    print_ratios(
        {
            "squared error, worst: default / true motion": 10 ** (max(true - aligned) / 10),
            "squared error on a tripod, worst: default / plain": 10 ** (max(plain - steady) / 10),
            "tripod brackets: changed by alignment / all": resampled.mean(),
        }
    )


if __name__ == "__main__":
    main()
