"""What the local tone mapper and the gain map cost, and how well libultrahdr restores light from the map."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np

import hdrcodec
from benchmarks.harness import print_table
from benchmarks.images import Image, load_folder, require_lossless
from hdrcodec._model.picture import Array

LUMA = np.array([0.2126, 0.7152, 0.0722])


@dataclass(frozen=True)
class Trial:
    """Bits per pixel of three files, the gain map's relative errors, and the share of pixels they cover."""

    name: str
    plain: float
    local: float
    mapped: float
    errors: Array
    covered: float

    def cells(self) -> tuple[str, ...]:
        growths = (f"{size / self.plain - 1:+.2%}" for size in (self.local, self.mapped))
        errors = (f"{error:.2%}" for error in np.quantile(self.errors, (0.5, 0.9)))
        return self.name, f"{self.plain:.2f}", *growths, *errors, f"{self.covered:.1%}"


def luminance_errors(data: bytes, light: Array) -> Array:
    """Relative errors after one exposure scale, of the lit pixels within the declared headroom."""
    shown = imagecodecs.ultrahdr_decode(data)[..., :3] @ LUMA
    wanted = light.clip(0) @ LUMA
    lit = np.isfinite(wanted) & (wanted > 0)
    shown, wanted = shown[lit], wanted[lit]
    wanted *= np.median(shown / wanted)
    stops = float(data.rpartition(b'hdrgm:HDRCapacityMax="')[2].partition(b'"')[0])
    errors: Array = np.abs(shown / wanted - 1)[wanted <= 2**stops]
    return errors


def try_image(image: Image, quality: int, threads: int) -> Trial:
    source = image.as_picture()

    def encode(**options: Any) -> bytes:
        data = hdrcodec.encode(source, quality=quality, threads=threads, **options)
        require_lossless(
            f"{image.name} with {options}", source, hdrcodec.decode_picture(data, threads=threads)
        )
        return data

    files = encode(), encode(tonemap="local"), encode(gain_map=True)
    plain, local, mapped = (8 * len(data) / image.pixels for data in files)
    errors = luminance_errors(files[-1], image.as_float32())
    return Trial(image.name, plain, local, mapped, errors, len(errors) / image.pixels)


def pooled(trials: Sequence[Trial]) -> Trial:
    """Mean sizes, and the errors of all pixels together."""
    plain, local, mapped, covered = np.mean([(t.plain, t.local, t.mapped, t.covered) for t in trials], axis=0)
    return Trial("All", plain, local, mapped, np.concatenate([trial.errors for trial in trials]), covered)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.base_layers", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--quality", type=int, default=85, help="of the base JPEG (default: %(default)s)")
    parser.add_argument("--threads", type=int, default=1)
    options = parser.parse_args(arguments)
    trials = [try_image(image, options.quality, options.threads) for image in load_folder(options.folder)]
    if not trials:
        parser.error(f"{options.folder} holds no RGB OpenEXR or Radiance file")
    whole = pooled(trials)
    header = ("Image", "bpp", "Local", "Gain map", "Median error", "90th percentile", "Pixels counted")
    print_table(f"Base layers at quality {options.quality}", header, (t.cells() for t in [*trials, whole]))


if __name__ == "__main__":
    main()
