"""What noise bias compensation (NBC) saves, in the paper's 10-bit setting and in the lossless codec.

The experiment is section IV of Iwahashi, Hamzah, Yoshida and Kiya, "Two Layer Coding of HDR Images with
Noise Bias Compensation". Numbers in brackets are its equations.
"""

import argparse
import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import imagecodecs
import numpy as np
import PIL.Image

import hdrcodec
from benchmarks.harness import print_table
from benchmarks.images import load, require_lossless
from hdrcodec._base.layer import make_base
from hdrcodec._colour import choose_scene
from hdrcodec._model.encode_options import EncodeOptions
from hdrcodec._model.picture import Array, Picture
from hdrcodec._residual.nbc import measure_table

QUALITIES = (5, 10, 20, 35, 50, 70, 85, 95, 100)
LDR_PEAK, HDR_PEAK = 255, 1023
TABLE_BITS = 3 * 256 * 10
"""The paper's side information: a 10-bit entry per channel and base value."""


@dataclass(frozen=True)
class Residual:
    psnr: float
    bpp: float


@dataclass(frozen=True)
class Trial:
    quality: int
    base_bpp: float
    plain: Residual
    compensated: Residual

    def cells(self) -> tuple[str, ...]:
        plain, nbc = self.plain, self.compensated
        psnrs = (f"{plain.psnr:.2f}", f"{nbc.psnr:.2f}", f"{nbc.psnr - plain.psnr:+.2f}")
        rates = (f"{plain.bpp:.3f}", f"{nbc.bpp:.3f}", f"{nbc.bpp / plain.bpp - 1:+.2%}")
        return str(self.quality), f"{self.base_bpp:.2f}", *psnrs, *rates


def psnr(residual: Array, peak: float) -> float:
    """PSNR from the variance, equation (6), as in the paper, so a constant offset does not count."""
    variance = float(np.var(residual, dtype=np.float64))
    return float(10 * np.log10(peak**2 / variance)) if variance else float("inf")


def scale_to_ten_bits(samples: Array) -> Array:
    """Equation (17): scale from the least positive value to the 99.9th percentile, clipped and rounded."""
    values = np.nan_to_num(samples.astype(np.float64))
    low, high = values[values > 0].min(), np.quantile(values, 0.999, method="inverted_cdf")
    return np.asarray(np.rint(HDR_PEAK * (np.clip(values, low, high) - low) / (high - low)), np.int64)


def conditional_mean(original: Array, base: Array) -> Array:
    """Equations (5) and (14): replace each sample by the mean original for its decoded base value."""
    result = np.empty_like(original)
    for channel in range(3):
        shown = base[..., channel]
        totals = np.bincount(shown.ravel(), original[..., channel].ravel())
        result[..., channel] = np.rint(totals / np.maximum(np.bincount(shown.ravel()), 1))[shown]
    return result


def paper_trial(original: Array, quality: int) -> Trial:
    """Hill curve with a = b = 1 and a 4:4:4 base. The paper names no residual coder; this uses JPEG XL."""
    pixels = original[..., 0].size
    middle = np.exp(np.log(original[original > 0]).mean())
    stream = io.BytesIO()
    mapped = np.rint(LDR_PEAK * original / (original + middle)).astype(np.uint8)  # (1), (2)
    PIL.Image.fromarray(mapped).save(stream, "JPEG", quality=quality, subsampling="4:4:4", optimize=True)
    base_bpp = 8 * stream.tell() / pixels
    base = np.asarray(PIL.Image.open(stream))
    inverse = np.rint(np.minimum(middle * base / np.maximum(LDR_PEAK - base, 1e-9), HDR_PEAK))  # (4)

    def code(prediction: Array, side_bits: int) -> Residual:
        shifted = (prediction - original + HDR_PEAK).astype(np.uint16)
        data = imagecodecs.jpegxl_encode(shifted, lossless=True, effort=3)
        require_lossless("JPEG XL on the residual", shifted, imagecodecs.jpegxl_decode(data))
        return Residual(psnr(shifted, HDR_PEAK), (8 * len(data) + side_bits) / pixels)

    return Trial(quality, base_bpp, code(inverse, 0), code(conditional_mean(original, base), TABLE_BITS))


def half_codes(samples: Array) -> Array:
    """Half-floats as integers in value order, which is close to a logarithmic scale."""
    bits = samples.view(np.int16).astype(np.int32)
    return np.where(bits < 0, ~(bits & 0x7FFF), bits)


def inter_layer_errors(samples: Array, quality: int) -> tuple[Array, Array]:
    """Half codes, less those that the decoded base stands for: by the inverse curve, and by NBC's table.

    The codec measures its tables per tile and on its own scale of levels. Here there is one per channel.
    """
    layer = make_base(
        choose_scene(Picture.from_array(samples)), EncodeOptions(quality=quality, nbc=False), threads=1
    )
    assert layer.inverse is not None
    shown, codes = layer.pixels, half_codes(samples)
    inverse = half_codes(np.minimum(layer.inverse, np.finfo(np.float16).max).astype(np.float16))
    measured = [measure_table(shown[..., c], codes[..., c])[shown[..., c]] for c in range(3)]
    return codes - inverse[shown], codes - np.stack(measured, axis=-1)


def lossless_trial(samples: Array, quality: int) -> Trial:
    """The codec itself. Its PSNR is over half codes, with the 15 bits of positive halves as the peak."""
    pixels = samples[..., 0].size
    residuals = []
    for nbc, error in zip((False, True), inter_layer_errors(samples, quality), strict=True):
        data = hdrcodec.encode(samples, quality=quality, nbc=nbc, threads=1)
        require_lossless(f"hdrcodec at quality {quality}", samples, hdrcodec.decode(data, threads=1))
        base_bytes = hdrcodec.info(data)["base_bytes"]
        residuals.append(Residual(psnr(error, 0x7FFF), 8 * (len(data) - base_bytes) / pixels))
    return Trial(quality, 8 * base_bytes / pixels, *residuals)


def print_trials(title: str, trials: Sequence[Trial]) -> None:
    psnrs = ("Residual PSNR", "with NBC", "Gain dB")
    header = ("Base quality", "Base bpp", *psnrs, "Enhancement bpp", "with NBC", "Change")
    print_table(title, header, (trial.cells() for trial in trials), labels=0)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.nbc_experiment", description="What noise bias compensation saves."
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--image", default="Tree.exr", help="a file in the folder (default: %(default)s)")
    parser.add_argument("--qualities", nargs="+", type=int, default=QUALITIES, help="of the base JPEG")
    options = parser.parse_args(arguments)
    path = options.folder / options.image
    image = load(path) if path.is_file() else None
    if image is None:
        parser.error(f"{path} is not an RGB OpenEXR or Radiance file")
    samples = image.as_half()
    ten_bits = scale_to_ten_bits(samples)
    print_trials(
        f"{image.name}, the paper's 10-bit setting", [paper_trial(ten_bits, q) for q in options.qualities]
    )
    print_trials(f"{image.name}, lossless", [lossless_trial(samples, q) for q in options.qualities])


if __name__ == "__main__":
    main()
