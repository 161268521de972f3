"""PSNR of noise bias compensation on dark 8-bit photographs with simulated noise."""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hdrcodec
from benchmarks.harness import print_table
from hdrcodec._model.picture import Array
from hdrcodec.filters import bias, compensate_bias, denoise
from hdrcodec.filters.bias._curves import Curve

SUFFIXES = (".bmp", ".png", ".jpg")
TABLES = ("Untreated", "Measured", "Modelled", "As printed", "Blind")
FILTERS = ("NLM", "NBC, then NLM", "NLM before the curve")


class Setting(NamedTuple):
    """A curve and the noise before it."""

    name: str
    curve: Curve
    sigma: float
    gain: float = 0.0


SETTINGS = (
    Setting("Gamma 3, sigma 8", bias.gamma_curve(3), 8),
    Setting("Gamma 3, sigma 16", bias.gamma_curve(3), 16),
    Setting("Gamma 2, sigma 4", bias.gamma_curve(2), 4),
    Setting("Hill 1, 30, sigma 8", bias.hill_curve(1, 30), 8),
    Setting("Gamma 3, sigma 4, gain 2", bias.gamma_curve(3), 4, 2),
)


def scores(clean: Array, setting: Setting) -> list[float]:
    """The PSNR for each of `TABLES` and `FILTERS`, against the clean picture through the curve."""
    _, curve, sigma, gain = setting
    random = np.random.default_rng(0)
    light = gain * random.poisson(clean / gain) if gain else clean
    observed = np.rint(curve(np.rint(light + random.normal(0, sigma, clean.shape)))).astype(np.uint8)
    histogram = [np.bincount(plane.ravel(), minlength=256) for plane in np.moveaxis(clean, 2, 0)]
    # The printed model is Gaussian, so it is given the mean variance of shot noise.
    gaussian = float(np.sqrt(sigma**2 + gain * clean.mean()))
    results = (
        observed,
        bias.apply_table(observed, bias.measured_table(observed, clean, curve)),
        compensate_bias(observed, curve, sigma, histogram, gain=gain),
        compensate_bias(observed, curve, gaussian, histogram, method="paper"),
        compensate_bias(observed, curve, sigma, gain=gain),
        denoise(observed),
        compensate_bias(observed, curve, gaussian, histogram, method="paper", denoise=True),
        compensate_bias(observed, curve, sigma, gain=gain, denoise=True),
    )
    return [10 * np.log10(255**2 / np.mean((result - np.rint(curve(clean))) ** 2)) for result in results]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.bias", description=__doc__)
    parser.add_argument("folder", type=Path, help="dark BMP, PNG or JPEG photographs")
    folder = parser.parse_args().folder
    paths = sorted(path for path in folder.glob("*") if path.suffix.lower() in SUFFIXES)
    images = [np.atleast_3d(hdrcodec.read(path).to_array())[..., :3] for path in paths]
    if not images or any(image.dtype != np.uint8 for image in images):
        raise SystemExit(f"{folder} must hold 8-bit BMP, PNG or JPEG pictures")
    results = np.array([[scores(image, setting) for image in images] for setting in SETTINGS])

    def show(title: str, label: str, names: list[str], rows: Array) -> None:
        cells = [(name, *(f"{value:.2f}" for value in row)) for name, row in zip(names, rows, strict=True)]
        print_table(title, (label, *TABLES, *FILTERS), cells)

    show(f"{SETTINGS[0].name}, PSNR in dB", "Image", [path.name for path in paths], results[0])
    show("Mean PSNR in dB", "Setting", [setting.name for setting in SETTINGS], results.mean(axis=1))


if __name__ == "__main__":
    main()
