"""Markdown tables, and targets with their verdicts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Target:
    """A measured ratio and the bound that it should keep."""

    what: str
    ratio: float
    side: Literal["at most", "at least"]
    bound: float

    @property
    def met(self) -> bool:
        return self.ratio <= self.bound if self.side == "at most" else self.ratio >= self.bound


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]], *, labels: int = 1) -> None:
    """The first `labels` columns align left, and the numbers after them right."""
    body = list(rows)
    widths = [max(3, *map(len, column)) for column in zip(header, *body, strict=True)]
    rule = ["-" * width if i < labels else "-" * (width - 1) + ":" for i, width in enumerate(widths)]
    print(f"### {title}\n")
    for row in (header, rule, *body):
        cells = (cell.ljust(widths[i]) if i < labels else cell.rjust(widths[i]) for i, cell in enumerate(row))
        print(f"| {' | '.join(cells)} |")
    print(flush=True)


def print_targets(targets: Sequence[Target]) -> None:
    rows = [
        (
            target.what,
            f"{target.ratio:.3f}x",
            f"{target.side} {target.bound:g}x",
            "met" if target.met else "missed",
        )
        for target in targets
    ]
    if rows:
        print_table("Targets", ("Ratio", "Measured", "Target", "Result"), rows)
