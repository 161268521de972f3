"""Draws size against both measures, and crops to look at."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import PIL.Image

from benchmarks.harness import OUR_COLOUR, PEER_COLOUR
from benchmarks.lossy.curves import Curve
from benchmarks.lossy.measures import LUMA, as_light, geometric_mean
from hdrcodec._model.picture import Array

_COLOURS = (OUR_COLOUR, PEER_COLOUR, "#2b8a3e", "#1c7ed6", "#9c36b5", "#868e96")
_AXES = {"score": ("Score (dB)", 20, 50), "pu21": ("PU21-PSNR (dB)", 28, 58)}
_STOPS, _SIDE = (-4, 0, 4), 160


def draw_curves(title: str, curves: Mapping[str, Sequence[Sequence[Curve]]], path: Path) -> None:
    """`curves` has each codec's curves by picture. A point is the mean for one setting."""
    from matplotlib.figure import Figure  # Only --plot needs matplotlib.

    figure = Figure(figsize=(11, 4.6), dpi=110, layout="constrained")
    figure.suptitle(f"{title}. Upper left is better.")
    for axes, (measure, (name, lowest, highest)) in zip(figure.subplots(1, 2), _AXES.items(), strict=True):
        for (codec, by_picture), colour in zip(curves.items(), _COLOURS, strict=False):
            scaled = [each[:2][-1] for each in by_picture]  # The first scaled copy, for a peer that has one.
            sizes = np.exp(np.log([[point.bpp for point in curve] for curve in scaled]).mean(axis=0))
            levels = np.mean([[getattr(point, measure) for point in curve] for curve in scaled], axis=0)
            axes.plot(sizes, levels, ".-", color=colour, label=codec if measure == "score" else None)
        axes.set(xlabel="Size (bits per pixel, geometric mean)", ylabel=name, ylim=(lowest, highest))
        axes.set_xlim(0, 14)
        axes.grid(alpha=0.2)
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=len(curves), frameon=False)
    figure.savefig(path)


def draw_crops(pairs: Sequence[tuple[Array, Array]], path: Path) -> None:
    """A row for each master and its decoded copy: both round the brightest pixel, at each exposure."""
    rows = []
    for pair in pairs:
        master, decoded = (np.pad(as_light(each), ((_SIDE, _SIDE), (_SIDE, _SIDE), (0, 0))) for each in pair)
        top, left = np.array(np.unravel_index((master @ LUMA).argmax(), master.shape[:2])) - _SIDE // 2
        gain = 0.18 / geometric_mean(master)
        crops = [each[top : top + _SIDE, left : left + _SIDE] * gain for each in (master, decoded)]
        rows.append(np.hstack([crop * 2.0**stops for stops in _STOPS for crop in crops]))
    light = np.vstack(rows)
    PIL.Image.fromarray(np.rint(255 * (light / (1 + light)) ** (1 / 2.2)).astype(np.uint8)).save(path)
