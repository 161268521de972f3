"""The error bounds that a file declares, for the commands that check and report them."""

from collections.abc import Mapping
from typing import Any


def declared_bounds(facts: Mapping[str, Any]) -> list[dict[str, float]]:
    """By part and channel, from what `hdrcodec.info` returns."""
    return [
        {channel["name"]: channel["max_error"] for channel in part["channels"]} for part in facts["parts"]
    ]


def within(bounds: list[dict[str, float]]) -> str:
    """Such as `within 1%`, or nothing if every channel is exact."""
    largest = max(bound for part in bounds for bound in part.values())
    return f"within {100 * largest:.3g}%" if largest else ""
