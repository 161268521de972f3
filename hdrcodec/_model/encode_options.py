"""The options of `encode` as one value, with each option's default, check and flag in one place.

To add an option, give it a field here and a keyword in `encode`, and read it where it takes effect. The
command's flag and the keyword of `encode_file` and the imageio plugin follow from the field. A kind of loss
is also a field of `Fidelity`. `--help` imports this module, so it must not import NumPy.
"""

# ruff: noqa: RUF009, as `_preview` and `_master` return fields.

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from enum import Enum, auto
from typing import IO, TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar, Union

from hdrcodec._model.errors import OptionError
from hdrcodec._model.fidelity import DEFAULT_LOSSY, EXACT, LARGEST_ERROR, LARGEST_FLOOR, Fidelity

if TYPE_CHECKING:
    from hdrcodec._model.picture import Array

Base: TypeAlias = Union[bytes, bytearray, memoryview, str, os.PathLike[str], IO[bytes], "Array"]
MAX_STOPS = 64
DEFAULT_QUALITY = 85
_T = TypeVar("_T")


class Kind(Enum):
    """The kind of an option's value, which decides how it is checked and how its flag is parsed."""

    WHOLE_NUMBER = auto()
    LEVEL = auto()  # A whole number, or a switch that stands for the usual one.
    BYTE_COUNT = auto()
    FRACTION = auto()
    AMOUNT = auto()
    STOPS = auto()
    CHOICE = auto()
    SWITCH = auto()
    TRUTH_VALUE = auto()  # A switch that takes any value as true or false.
    NAME = auto()
    NAME_OR_PATH = auto()
    NAMES = auto()
    # These three are checked where they are used.
    POSITIVE_NUMBER = auto()
    LAYER = auto()
    IMAGE = auto()


class Option(NamedTuple):
    """What is known about a field of `EncodeOptions` besides its type and default.

    Attributes:
        shapes: `preview` or `master`: the half of the file that it affects, and its group in `--help`.
        help: Its line in `--help`.
        limits: The closed range of a number.
        is_recorded: The file's note lists it as text unless it has its default.
    """

    shapes: str
    kind: Kind
    help: str
    metavar: str | None = None
    limits: tuple[Any, Any] = (None, None)
    choices: tuple[str, ...] = ()
    is_recorded: bool = False


def _preview(default: _T, kind: Kind, help: str, **more: Any) -> _T:
    return field(default=default, metadata={"option": Option("preview", kind, help, **more)})


def _master(default: _T, kind: Kind, help: str, **more: Any) -> _T:
    return field(default=default, metadata={"option": Option("master", kind, help, **more)})


@dataclass(frozen=True, kw_only=True, eq=False)
class EncodeOptions:
    """The keywords of `encode`, which documents them. Making one checks each value and gives it a plain type.

    Raises:
        OptionError: A value is of the wrong kind or out of range, or two options exclude each other.
    """

    quality: int | None = _preview(
        None,
        Kind.WHOLE_NUMBER,
        f"1 to 100 (default: {DEFAULT_QUALITY}, or what suits --lossy)",
        metavar="Q",
        limits=(1, 100),
    )
    layer: str | None = _preview(
        None, Kind.LAYER, "the layer or part to show (default: the beauty)", metavar="NAME"
    )
    exposure: float | None = _preview(
        None,
        Kind.STOPS,
        "a fixed curve, in stops; auto fits each frame alone",
        metavar="EV",
        limits=(-MAX_STOPS, MAX_STOPS),
        is_recorded=True,
    )
    colorspace: str | None = _preview(
        None, Kind.NAME, "what IN is: srgb, linear-rec709, acescg, pq, ...", metavar="NAME", is_recorded=True
    )
    view: str | None = _preview(
        None,
        Kind.NAME,
        "show it through this OpenColorIO view, or default",
        metavar="DISPLAY/VIEW",
        is_recorded=True,
    )
    ocio: str | os.PathLike[str] | None = _preview(
        None,
        Kind.NAME_OR_PATH,
        "its config (default: $OCIO, or the built-in ACES one)",
        metavar="CONFIG",
        is_recorded=True,
    )
    base: Base | None = _preview(
        None, Kind.IMAGE, "your own rendering; a JPEG is embedded as it is", metavar="FILE"
    )
    frame: str = _preview(
        "data",
        Kind.CHOICE,
        "the OpenEXR window to show (default: data)",
        choices=("data", "display"),
        is_recorded=True,
    )
    keep_gps: bool = _preview(False, Kind.SWITCH, "let its tags give IN's location", is_recorded=True)
    tonemap: str = _preview(
        "hill", Kind.CHOICE, "one curve, or local (default: hill)", choices=("hill", "local")
    )
    gain_map: bool = _preview(False, Kind.TRUTH_VALUE, "add an Ultra HDR and ISO 21496-1 gain map")
    hill_a: float | None = _preview(
        None, Kind.POSITIVE_NUMBER, "the curve's contrast (default: fitted)", metavar="A"
    )
    hill_b: float | None = _preview(
        None, Kind.POSITIVE_NUMBER, "its midpoint; higher is darker (default: fitted)", metavar="B"
    )

    effort: int = _master(
        2, Kind.WHOLE_NUMBER, "1 is fastest, 3 is smallest (default: 2)", metavar="1|2|3", limits=(1, 3)
    )
    max_error: float = _master(
        0.0, Kind.FRACTION, "let colour samples differ by this much", metavar="1%", limits=(0, LARGEST_ERROR)
    )
    floor: float = _master(
        0.0, Kind.AMOUNT, "or by this amount, if that is more", metavar="F", limits=(0, LARGEST_FLOOR)
    )
    lossy_channels: Iterable[str] = _master((), Kind.NAMES, "let these channels differ, too", metavar="A,Z")
    lossy: int | None = _master(
        None,
        Kind.LEVEL,
        f"far smaller, with no bound: 1 to 100 (default: {DEFAULT_LOSSY})",
        metavar="Q",
        limits=(1, 100),
        is_recorded=True,
    )
    size: int | None = _master(
        None,
        Kind.BYTE_COUNT,
        "lossy, in at most this many bytes",
        metavar="300k",
        limits=(1, None),
        is_recorded=True,
    )
    tile: int | None = _master(
        None,
        Kind.WHOLE_NUMBER,
        "tiles of N x N pixels, for fast crops",
        metavar="N",
        limits=(32, 4096),
        is_recorded=True,
    )
    nbc: bool = _master(True, Kind.TRUTH_VALUE, "turn noise bias compensation off")

    # These do not change the file.
    threads: int | None = None
    progress: Callable[[int, int], None] | None = None

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            if (value := getattr(self, name)) is not DEFAULTS[name]:
                object.__setattr__(self, name, _checked(name, value, option))
        if self.lossy is True:
            object.__setattr__(self, "lossy", None if self.size else DEFAULT_LOSSY)
        self._check_kinds_of_loss()

    def _check_kinds_of_loss(self) -> None:
        if self.lossy and self.size:
            raise OptionError(f"{spelled('size')} chooses the quality, so {spelled('lossy')} takes none")
        bounding = [name for name in ("max_error", "floor", "lossy_channels") if getattr(self, name)]
        if bounding and self.fidelity.is_lossy:
            lossy = spelled("lossy" if self.lossy else "size")
            raise OptionError(f"{lossy} bounds no sample's error, so it excludes {spelled(bounding[0])}")
        if self.floor and not self.max_error:
            raise OptionError(f"{spelled('floor')} loosens a bound near zero: give {spelled('max_error')}")

    def check_exact(self, exact: bool) -> None:
        """Refuse to keep a file's own bytes if these options allow loss."""
        if exact and (name := self.fidelity.option):
            raise OptionError(f"--exact (exact=) keeps every byte, so it excludes {spelled(name)}")

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> EncodeOptions:
        """The options among other named values, such as a function's arguments or a command's flags."""
        return cls(**{name: values[name] for name in DEFAULTS if name in values})

    @property
    def fidelity(self) -> Fidelity:
        """What is asked of the master's colour channels. Each of its fields is the option of that name."""
        return Fidelity(**{each.name: getattr(self, each.name) for each in fields(Fidelity)})

    @property
    def jpeg_quality(self) -> int:
        """`quality`, which is None unless the user gave one, or else that of a file that is not lossy."""
        return self.quality or DEFAULT_QUALITY

    def without_loss(self) -> EncodeOptions:
        """The same options, but with every sample exact."""
        return replace(self, lossy_channels=(), **asdict(EXACT))

    @property
    def recorded(self) -> dict[str, object]:
        """The values that the file's note lists: those of `RECORDED` that are not the default."""
        return {name: value for name in RECORDED if (value := getattr(self, name)) != DEFAULTS[name]}

    @property
    def has_view(self) -> bool:
        """Whether an OpenColorIO view is asked for. A config alone stands for its default view."""
        return self.view is not None or self.ocio is not None

    @property
    def tone_flags(self) -> list[str]:
        """The flags in use that replace the fitted tone curve. With a view, an exposure is part of it."""
        found = {
            "--view": self.has_view,
            "--exposure": self.exposure is not None and not self.has_view,
            "--base": self.base is not None,
            "--tonemap local": self.tonemap == "local",
            "--hill-a": self.hill_a is not None,
            "--hill-b": self.hill_b is not None,
        }
        return [flag for flag, is_given in found.items() if is_given]


DEFAULTS: dict[str, Any] = {each.name: each.default for each in fields(EncodeOptions)}
OPTIONS: dict[str, Option] = {
    each.name: each.metadata["option"] for each in fields(EncodeOptions) if each.metadata
}
"""The options that shape the file, in the order of `--help`."""
RECORDED = tuple(name for name, option in OPTIONS.items() if option.is_recorded)


def flag_of(name: str) -> str:
    """An option's flag. That of a switch which is on by default turns it off."""
    return f"--{'no-' if DEFAULTS[name] is True else ''}{name.replace('_', '-')}"


def spelled(name: str) -> str:
    """An option's flag and keyword, for a message that both the command and the library give."""
    return f"{flag_of(name)} ({name}=)"


def _checked(name: str, value: Any, option: Option) -> object:
    from hdrcodec._model import options  # It imports NumPy.

    match option.kind:
        case Kind.LEVEL if options.is_switch(value):
            return True if value else None
        case Kind.WHOLE_NUMBER | Kind.LEVEL | Kind.BYTE_COUNT:
            return options.whole_number(name, value, *option.limits)
        case Kind.FRACTION | Kind.AMOUNT | Kind.STOPS:
            return options.number(name, value, *option.limits)
        case Kind.CHOICE:
            return options.choice(name, value, option.choices)
        case Kind.SWITCH:
            return options.switch(name, value)
        case Kind.TRUTH_VALUE:
            return bool(value)
        case Kind.NAMES:
            return (value,) if isinstance(value, str) else tuple(value)
        case Kind.NAME | Kind.NAME_OR_PATH:
            is_path = option.kind is Kind.NAME_OR_PATH and isinstance(value, os.PathLike)
            if not (is_path or (isinstance(value, str) and value)):
                raise OptionError(f"{name} must be a name, not {value!r}")
    return value
