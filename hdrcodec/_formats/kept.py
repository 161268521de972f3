"""Checks metadata before it is written. A master file or a caller can give any bytes under any key."""

from __future__ import annotations

from hdrcodec._model.errors import OptionError

_SIZES = {"orientation": 1, "cicp": 4, "chromaticities": 32}


def is_malformed(key: str, value: bytes) -> bool:
    """Whether a shared key's value cannot mean anything. No format carries it, and each says so."""
    return len(value) != _SIZES.get(key, len(value)) or (key == "orientation" and not 1 <= value[0] <= 8)


def require(condition: object, key: str) -> None:
    """Raise unless `condition` holds of a key that belongs to the format being written."""
    if not condition:
        raise OptionError(f"the metadata {key} is malformed and would spoil the file; choose another format")
