"""`Note.options`: the options that shaped the preview and have no field of their own, as texts."""

from collections.abc import Mapping

_DEFAULTS = {
    "exposure": None,
    "colorspace": None,
    "view": None,
    "ocio": None,
    "frame": "data",
    "keep_gps": False,
}
NAMES = tuple(_DEFAULTS)


def texts(options: Mapping[str, object]) -> dict[str, str]:
    """Those of `encode`'s options that are recorded and are not at their default."""
    return {
        name: _text(options[name]) for name, usual in _DEFAULTS.items() if options.get(name, usual) != usual
    }


def pack(options: Mapping[str, object]) -> bytes:
    """The field for `encode`'s options."""
    return "".join(f"{name}={text}\0" for name, text in texts(options).items()).encode(errors="replace")


def unpack(field: bytes) -> dict[str, str]:
    """The texts in any bytes."""
    items = (item.decode(errors="replace").partition("=") for item in field.split(b"\0")[:-1])
    return {name: text for name, sign, text in items if name and sign}


def _text(value: object) -> str:
    if isinstance(value, float):
        return repr(value + 0.0).removesuffix(".0")
    return str(value).lower() if isinstance(value, bool) else str(value)
