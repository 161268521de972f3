"""Refuses metadata that no reader could have kept. It can come from any master file, or from a caller."""

from __future__ import annotations

from hdrcodec._errors import OptionError

_SIZES = {"orientation": 1, "cicp": 4, "chromaticities": 32, "png/IHDR": 2, "tif/depth": 1}


def require(condition: object, key: str) -> None:
    """Raise unless `condition` holds of the key's value."""
    if not condition:
        raise OptionError(f"the metadata {key} is malformed, and cannot be written")


def check_sizes(metadata: dict[str, bytes]) -> None:
    """Check the values of a fixed size, and the orientation's range."""
    for key, size in _SIZES.items():
        require(key not in metadata or len(metadata[key]) == size, key)
    require(1 <= metadata.get("orientation", b"\1")[0] <= 8, "orientation")
