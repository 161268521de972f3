"""An ordinary JPEG from which the HDR master returns bit for bit."""

from importlib import import_module
from typing import TYPE_CHECKING

from hdrcodec._errors import (
    DamagedError,
    HdrCodecError,
    HdrCodecWarning,
    LimitError,
    NoMasterError,
    OptionError,
    UnsupportedError,
)

if TYPE_CHECKING:
    from hdrcodec._decoding import decode, decode_picture
    from hdrcodec._encoding import encode
    from hdrcodec._formats import write
    from hdrcodec._info import info, preview
    from hdrcodec._picture import Part, Picture
    from hdrcodec._reading import read

__version__ = "1.0.0"
__all__ = [
    "DamagedError",
    "HdrCodecError",
    "HdrCodecWarning",
    "LimitError",
    "NoMasterError",
    "OptionError",
    "Part",
    "Picture",
    "UnsupportedError",
    "decode",
    "decode_picture",
    "encode",
    "info",
    "preview",
    "read",
    "write",
]

# Each is imported when it is first used, so that a command pays only for what it runs.
_HOMES = {
    "Part": "_picture",
    "Picture": "_picture",
    "decode": "_decoding",
    "decode_picture": "_decoding",
    "encode": "_encoding",
    "info": "_info",
    "preview": "_info",
    "read": "_reading",
    "write": "_formats",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'hdrcodec' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"hdrcodec.{_HOMES[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
