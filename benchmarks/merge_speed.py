"""Time of `merge` beside OpenCV's alignment, calibration and merge, and the command's peak memory."""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np
import PIL.Image

from benchmarks.harness import print_ratios, print_table, time_python
from benchmarks.images import load_folder
from benchmarks.raw_files import write_dng
from hdrcodec import filters
from hdrcodec._model.picture import Array

_KEY = 0.1
_SHIFT, _DEGREES = 0.01, 0.3


def views(scene: Array, megapixels: float, count: int) -> Iterator[tuple[Array, float]]:
    """The light and time of hand-held 3:2 frames, two stops apart. The scene is mirrored to fill them."""
    height = round((megapixels * 1e6 / 1.5) ** 0.5 / 2) * 2
    random, size = np.random.default_rng(0), (height * 3 // 2, height)
    scene = np.nan_to_num(scene).clip(0)
    scene *= np.float32(_KEY / np.median(scene[scene > 0]))
    zoom = max(size[0] / scene.shape[1] / 2, 1)
    for index in range(count):
        motion = cv2.getRotationMatrix2D((0, 0), random.uniform(-_DEGREES, _DEGREES), zoom)
        motion[:, 2] += random.uniform(-_SHIFT, _SHIFT, 2) * size[0]
        exposure = 4.0 ** (index - count // 2)
        yield cv2.warpAffine(scene * exposure, motion, size, borderMode=cv2.BORDER_REFLECT), exposure


def photograph(light: Array) -> Array:
    """Eight bits, with a gamma and noise."""
    noise = np.empty_like(light)
    cv2.randn(noise.reshape(len(noise), -1), 0.5, 1.5)
    return (255 * cv2.pow(light.clip(0, 1), 0.45) + noise).clip(0, 255).astype(np.uint8)


def with_opencv(frames: list[Array], times: list[float]) -> Array:
    aligned, seconds = [frame.copy() for frame in frames], np.array(times, np.float32)
    cv2.createAlignMTB().process(frames, aligned)
    response = cv2.createCalibrateDebevec().process(aligned, seconds)
    return cv2.createMergeDebevec().process(aligned, seconds, response)


def cpu_seconds(calls: list[Callable[[], object]], repeats: int) -> Array:
    """The least CPU time of each. They take turns, so that a busy machine slows them alike."""
    times = np.empty((repeats, len(calls)))
    for turn, index in np.ndindex(times.shape):
        start = time.process_time()
        calls[index]()
        times[turn, index] = time.process_time() - start
    return times.min(axis=0)


def compare(scene: Array, megapixels: float, count: int, repeats: int) -> Array:
    shots = [(photograph(light), exposure) for light, exposure in views(scene, megapixels, count)]
    frames, times = (list(each) for each in zip(*shots, strict=True))
    calls = [lambda: filters.merge(frames, times, threads=1), lambda: with_opencv(frames, times)]
    return cpu_seconds(calls, repeats)


def commands(scene: Array, megapixels: float, folder: Path) -> Iterator[tuple[str, ...]]:
    """The command on five frames of each kind, with exposures from the pictures or from Exif."""
    for index, (light, exposure) in enumerate(views(scene, megapixels, 5)):
        PIL.Image.fromarray(photograph(light)).save(folder / f"{index}.jpeg", quality=92)
        write_dng(folder / f"{index}.dng", light, time=exposure / 100, seed=index)
    for kind, output in (("jpeg", "a.exr"), ("dng", "b.exr"), ("dng", "c.jpg")):
        inputs = sorted(folder.glob(f"*.{kind}"))
        usage = time_python("-m", "hdrcodec", "merge", folder / output, *inputs, repeats=1)
        yield f"{kind.upper()} to {output[1:]}", f"{usage.seconds:.1f}", f"{usage.peak_bytes / 1e9:.2f}"


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.merge_speed", description=__doc__)
    parser.add_argument("folder", type=Path, help="of OpenEXR or Radiance images; the largest is the scene")
    parser.add_argument("--megapixels", type=float, default=24, help="of a frame (default: %(default)s)")
    parser.add_argument("--frames", type=int, nargs="+", default=[3, 5], help="to time (default: 3 5)")
    parser.add_argument("--repeats", type=int, default=1, help="(default: %(default)s)")
    options = parser.parse_args(arguments)
    scenes = [image.as_float32() for image in load_folder(options.folder)]
    if not scenes:
        parser.error("the folder holds no RGB OpenEXR or Radiance file")
    scene, full = max(scenes, key=np.size), options.megapixels
    cv2.setNumThreads(1)
    times = {
        f"{count} frames of {full:g} MP": compare(scene, full, count, options.repeats)
        for count in options.frames
    }
    rows = ((name, *(f"{seconds:.2f}" for seconds in each)) for name, each in times.items())
    print_table("CPU seconds on one thread", ("Bracket", "hdrcodec", "OpenCV"), rows)
    with tempfile.TemporaryDirectory() as folder:
        title = f"The command, on five frames of {full:g} MP and all cores"
        print_table(title, ("Files", "Seconds", "Peak GB"), commands(scene, full, Path(folder)))
    print_ratios({f"time, {name}: hdrcodec / OpenCV": ours / peer for name, (ours, peer) in times.items()})


if __name__ == "__main__":
    main()
