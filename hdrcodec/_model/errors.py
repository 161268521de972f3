"""The errors that bad data and bad options raise, and the one warning."""


class HdrCodecError(Exception):
    """Base of every error raised for bad data or options. The message is one line."""


class OptionError(HdrCodecError, ValueError):
    """An argument is out of range, or does not suit the picture."""


class DamagedError(HdrCodecError):
    """A file is truncated, corrupt, or was edited in a way that loses its master."""


class UnsupportedError(HdrCodecError):
    """A file is sound but is of a kind, or uses a feature, that this release does not handle."""


class NoMasterError(UnsupportedError):
    """A JPEG carries no HDR master."""


class LimitError(HdrCodecError):
    """A picture is larger than the format or the caller allows."""


class HdrCodecWarning(UserWarning):
    """The result is right, but perhaps not what was meant. The message is one line."""


def require(condition: object, field: str) -> None:
    """Refuse a field that passes its checksum but breaks the format's rules."""
    if not condition:
        raise DamagedError(f"the HDR master is invalid: bad {field}")


EDITED = "so its HDR master no longer fits it; use the unedited file"
"""The end of each message about a JPEG that was edited after encoding."""
