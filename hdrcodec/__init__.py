"""An ordinary JPEG from which the HDR master returns bit for bit."""

from importlib import import_module
from typing import TYPE_CHECKING

from hdrcodec._model.errors import (
    DamagedError,
    HdrCodecError,
    HdrCodecWarning,
    LimitError,
    NoMasterError,
    OptionError,
    UnsupportedError,
)

if TYPE_CHECKING:
    from hdrcodec._api.decoding import decode, decode_picture, restore
    from hdrcodec._api.encoding import encode, encode_file
    from hdrcodec._api.handle import File
    from hdrcodec._api.handle import open as open
    from hdrcodec._api.info import info, preview
    from hdrcodec._api.reading import read
    from hdrcodec._formats import write
    from hdrcodec._model.picture import Part, Picture

__version__ = "1.2.0"
# `open` is left out, or `from hdrcodec import *` would hide the built-in one.
__all__ = [
    "DamagedError",
    "File",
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
    "encode_file",
    "info",
    "preview",
    "read",
    "restore",
    "write",
]

# Each is imported when it is first used, so that a command pays only for what it runs.
_HOMES = {
    "File": "_api.handle",
    "Part": "_model.picture",
    "Picture": "_model.picture",
    "decode": "_api.decoding",
    "decode_picture": "_api.decoding",
    "encode": "_api.encoding",
    "encode_file": "_api.encoding",
    "info": "_api.info",
    "open": "_api.handle",
    "preview": "_api.info",
    "read": "_api.reading",
    "restore": "_api.decoding",
    "write": "_formats",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "vault":
            return import_module("hdrcodec.vault")
        if name not in _HOMES:
            raise AttributeError(f"module 'hdrcodec' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"hdrcodec.{_HOMES[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "open", "__version__"]
