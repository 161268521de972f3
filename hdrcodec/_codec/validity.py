"""Refuses fields that pass their checksum but break the format's rules."""

from hdrcodec._errors import DamagedError


def require(condition: object, field: str) -> None:
    """Raise unless `condition` holds."""
    if not condition:
        raise DamagedError(f"the HDR master is invalid: bad {field}")
