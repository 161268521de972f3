"""How well `merge` aligns and deghosts brackets that are simulated from HDR images."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks import merge_faults
from benchmarks.cameras import CURVES, Camera, Shot, shoot
from benchmarks.harness import print_ratios, print_table
from benchmarks.images import load_folder
from hdrcodec._model.picture import Array
from hdrcodec.filters.brackets._alignment import Placement
from hdrcodec.filters.brackets._bracket import Bracket
from hdrcodec.filters.brackets._merging import merge_and_report, plan, render
from hdrcodec.filters.brackets._response import calibrate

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
    result = merge_and_report(frames, times, align, deghost, None, 1)
    return result.radiance, result.unaligned


def with_true_motion(shot: Shot) -> Array:
    """Merge with the true camera motion. Nothing in the scene moves, so deghosting is off."""
    bracket = Bracket.checked(shot.frames, shot.times)
    maps = [None if index == bracket.reference else each for index, each in enumerate(shot.maps)]
    calibration = calibrate(bracket, bracket.sample(bracket.grid, maps))
    return render(bracket, plan(bracket, list(map(Placement, maps)), calibration, False, map), map)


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
    faults: dict[str, list[list[float]]] = {}
    for case in range(len(images) * options.cameras):
        name = list(CAMERAS)[case % len(CAMERAS)]
        scene = images[case // options.cameras].middle(options.side).as_float32()
        results.setdefault(name, []).append(measure(scene, CAMERAS[name], case + case // len(CAMERAS)))
        curve = list(CURVES)[case % len(CURVES)]
        faults.setdefault(curve, []).append(merge_faults.measure(scene, curve, case))
    rows = ((name, *(f"{mean:.1f}" for mean in np.mean(each, axis=0)[:-2])) for name, each in results.items())
    print_table(
        "Mean PSNR in dB; with a moving object, of the pixels that it crosses", ("Camera", *COLUMNS), rows
    )
    _, aligned, true, plain, steady, _, _, unaligned, resampled = np.concatenate(list(results.values())).T
    print(f"Of {len(true)} hand-held brackets, {np.count_nonzero(unaligned)} gave a warning.\n")
    print_table(
        "Mean errors with real cameras' habits: stops, but hue in degrees and the last three in % of colour",
        ("Curve", *merge_faults.COLUMNS),
        ((name, *(f"{mean:.2f}" for mean in np.mean(each, axis=0))) for name, each in faults.items()),
    )
    print_ratios(
        {
            "squared error, worst: default / true motion": 10 ** (max(true - aligned) / 10),
            "squared error on a tripod, worst: default / plain": 10 ** (max(plain - steady) / 10),
            "tripod brackets: changed by alignment / all": resampled.mean(),
        }
    )


if __name__ == "__main__":
    main()
