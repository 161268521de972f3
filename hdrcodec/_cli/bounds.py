"""The error bounds that a file declares, for the commands that check and report them."""

from collections.abc import Mapping
from typing import Any


def declared_bounds(facts: Mapping[str, Any]) -> list[dict[str, float]]:
    """By part and channel, from what `hdrcodec.info` returns."""
    return [
        {channel["name"]: channel["max_error"] for channel in part["channels"]} for part in facts["parts"]
    ]


def largest(bounds: list[dict[str, float]]) -> float:
    """The loosest of them."""
    return max(bound for part in bounds for bound in part.values())


def within(bounds: list[dict[str, float]]) -> str:
    """Such as `within 1%`, or nothing if every channel is exact."""
    return f"within {100 * largest(bounds):.3g}%" if largest(bounds) else ""
