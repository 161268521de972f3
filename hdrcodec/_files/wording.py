"""Quantities as people read them."""

from __future__ import annotations


def size(count: int) -> str:
    """A number of bytes to three figures, in powers of 1000."""
    value, unit = float(count), "B"
    for larger in ("kB", "MB", "GB", "TB"):
        if value >= 999.5:
            value, unit = value / 1000, larger
    return f"{value:.3g} {unit}"


def counted(count: int, noun: str) -> str:
    """`1 channel` or `3 channels`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
