"""`Note.options`: the options that shaped the preview and have no field of their own, as `name=text`."""

from hdrcodec._model.encode_options import DEFAULTS, OPTIONS, EncodeOptions

NAMES = tuple(name for name, option in OPTIONS.items() if option.is_recorded)


def pack(options: EncodeOptions) -> bytes:
    """The field for those recorded options that do not have their default."""
    values = {name: getattr(options, name) for name in NAMES}
    items = (f"{name}={_text(value)}\0" for name, value in values.items() if value != DEFAULTS[name])
    return "".join(items).encode(errors="replace")


def unpack(field: bytes) -> dict[str, str]:
    """Each option's text. Malformed items are skipped."""
    items = (item.decode(errors="replace").partition("=") for item in field.split(b"\0")[:-1])
    return {name: text for name, sign, text in items if name and sign}


def _text(value: object) -> str:
    if isinstance(value, float):
        return repr(value + 0.0).removesuffix(".0")
    return str(value).lower() if isinstance(value, bool) else str(value)
