"""The size-against-speed plot."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

OUR_COLOUR, PEER_COLOUR = "#d9480f", "#364f6b"


@dataclass(frozen=True)
class Score:
    """One codec on one folder: bits per pixel, and megapixels per second each way."""

    name: str
    opens_as_jpeg: bool
    size: float
    encode: float
    decode: float


def draw(title: str, scores: Sequence[Score], path: Path) -> None:
    from matplotlib.figure import Figure  # Only --plot needs matplotlib.

    figure = Figure(figsize=(11, 4.6), dpi=120, layout="constrained")
    figure.suptitle(f"{title}. Lower right is better; filled points open as JPEG.")
    ours = [score for score in scores if score.name.startswith("hdrcodec")]
    for axes, way in zip(figure.subplots(1, 2), ("encode", "decode"), strict=True):
        axes.plot([getattr(score, way) for score in ours], [score.size for score in ours], color=OUR_COLOUR)
        for score in scores:
            colour, point = OUR_COLOUR if score in ours else PEER_COLOUR, (getattr(score, way), score.size)
            axes.scatter(*point, 55, colour if score.opens_as_jpeg else "white", edgecolors=colour, zorder=3)
            # Our efforts lie close together, so their labels fan out.
            offset = (8, 5 - 9 * ours.index(score)) if score in ours else (7, 4)
            axes.annotate(score.name, point, offset, textcoords="offset points", color=colour, fontsize=9)
        speeds = [getattr(score, way) for score in scores]
        axes.set(xscale="log", xlim=(min(speeds) / 1.6, max(speeds) * 7))
        axes.set(xlabel=f"{way.capitalize()} speed (megapixels per second)", ylabel="Size (bits per pixel)")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.margins(y=0.12)
        axes.grid(which="both", alpha=0.2)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path)
