"""`Note.options`: the options that shaped the preview and have no field of their own, as `name=text`."""

from collections.abc import Mapping


def pack(values: Mapping[str, object]) -> bytes:
    """The field for these options' values."""
    return "".join(f"{name}={_text(value)}\0" for name, value in values.items()).encode(errors="replace")


def unpack(field: bytes) -> dict[str, str]:
    """Each option's text. Malformed items are skipped."""
    items = (item.decode(errors="replace").partition("=") for item in field.split(b"\0")[:-1])
    return {name: text for name, sign, text in items if name and sign}


def _text(value: object) -> str:
    if isinstance(value, float):
        return repr(value + 0.0).removesuffix(".0")
    return str(value).lower() if isinstance(value, bool) else str(value)
