"""What a rate in bits per pixel is counted over."""

from collections.abc import Mapping
from typing import Any


def master_pixels(facts: Mapping[str, Any]) -> int:
    """By a file's `info`, the pixels of the part that is shown. A framed preview has another size."""
    title = facts["layer"] or ""

    def is_shown(part: dict[str, Any]) -> tuple[bool, bool]:
        has_size = sorted((part["width"], part["height"])) == sorted((facts["width"], facts["height"]))
        return bool(part["name"]) and title.startswith(f"{part['name']}, "), has_size and not any(
            part["level"]
        )

    part = max(facts["parts"], key=is_shown)
    return int(part["width"] * part["height"])
