"""What a format provides, and the few helpers that all formats share.

A format is a row of `catalog.FORMATS`, and one module or one package that provides these names:

| Role      | Names                                            | If they are missing                   |
|-----------|--------------------------------------------------|---------------------------------------|
| `reader`  | `read(file, max_bytes)`                          | (required)                            |
| `writer`  | `write(file, picture)`, after `convert`          | (required)                            |
| `proven`  | `PROVEN`, `stored_layouts(file)`                 | Every file keeps its original bytes.  |
| `proven`  | `left_behind(file)`                              | No file is said to be replaceable.    |
| `survey`  | `survey(source, picture)`, for recipes           | Its recipes hold the file as it is.   |
| `foreign` | `read_foreign(file, max_bytes, threads)`         | What `read` refuses is not carried.   |
|           | `RULES`, an instance of `Rules`                  | The defaults of `Rules` apply.        |

`stored_layouts` yields each way in which the file stores samples, as a value that prints as words. `PROVEN`
is the set of those that tests/formats/test_proven.py compares with an independent reader. `left_behind` says
what a file written from the picture would lack, or gives an empty string.

In a package each role is a module of that name, or else is in its `file.py`. `RULES` is in `__init__.py`.
It is loaded for any picture with the format's metadata, so its module must import no image library.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Part, Picture

if TYPE_CHECKING:
    from hdrcodec._colour.space import Space

Metadata: TypeAlias = dict[str, bytes]
Alpha: TypeAlias = Literal["straight", "premultiplied", ""]


class Foreign(NamedTuple):
    """A sound file that no `Picture` could restore, which is carried as it is under a preview.

    Attributes:
        kind: Its name in messages, as "deep OpenEXR".
        format: Its usual suffix, as `exr` or `dng`.
        shown: Ordinary channels to make the preview from.
        pixels: The file's own samples, or None if a flat picture would misrepresent them.
    """

    kind: str
    format: str
    shown: Picture
    pixels: Picture | None


class Losses:
    """Collects the notes on what a conversion to the format called `title` leaves behind."""

    def __init__(self, title: str, *, allow_loss: bool) -> None:
        self.title = title
        self.allow_loss = allow_loss
        self.notes: list[str] = []

    def lose(self, what: str) -> None:
        """Note a loss of samples or precision, or refuse it unless the user allows that."""
        if not self.allow_loss:
            raise OptionError(
                f"writing {self.title} would lose {what}; "
                "choose another format, or accept that with --allow-loss (allow_loss=True)"
            )
        self.notes.append(f"{self.title} loses {what}")

    def omit(self, what: str) -> None:
        """Note a loss of metadata."""
        self.notes.append(f"{self.title} does not carry {what}")


class Rules:
    """What conversion, comparison, cropping and tagging need to know of one format. Override what differs."""

    # As the target of a conversion.

    alpha: Alpha = ""
    """What its alpha always means, if the file cannot choose."""
    is_linear = False
    """Readers take its samples for linear light, and heed no colour tag but primaries."""
    is_rgbe = False
    """It stores Radiance's pixels with a shared exponent: RGBE, or XYZE."""
    has_free_channels = False
    """Each channel keeps its own name, size and sample type."""
    has_level_metadata = True
    """A reduced level has metadata of its own."""
    has_narrow_samples = False
    """It records that samples have fewer bits than their type."""

    def accepts(self, key: str, value: bytes) -> bool:
        """Whether its place for one of its `shared_keys` can hold this value."""
        return True

    def fit_xyz(self, part: Part, space: Space, *, in_candelas: bool) -> Part:
        """A part of CIE XYZ samples, with the names and tags that keep their meaning."""
        return part

    def primaries_tags(self, primaries: tuple[float, ...]) -> Metadata:
        """Its own tags for linear samples with these primaries, beside `chromaticities`."""
        return {}

    def fit_samples(self, part: Part, depth: int | None, losses: Losses) -> Part:
        """The last step for a part that has the format's channels and sample type, and had `depth` bits."""
        return part

    def check(self, picture: Picture, losses: Losses) -> None:
        """Note what writing the converted picture will still change."""

    def without_compression(self, part: Part) -> Part:
        """A converted part with the keys that make its writer store the samples as they are, if it can."""
        return part

    # As the owner of metadata keys, which start with its name and a slash.

    layout_keys: tuple[str, ...] = ()
    """Keys that only tell its writer how to arrange the file, so that no other format misses them."""
    storage_keys: tuple[str, ...] = ()
    """Keys that may differ between two files of the same picture."""
    later_keys: tuple[str, ...] = ()
    """Keys that masters of release 1.0.0 lack, so that a comparison does not require them."""
    file_keys: tuple[str, ...] = ()
    """Keys that describe the whole file. An extract drops them without a note."""
    frame_keys: tuple[str, ...] = ()
    """Keys that are wrong for a crop."""
    channel_keys: tuple[str, ...] = ()
    """Keys that are wrong for a subset of the channels."""

    def declared_alpha(self, part: Part) -> Alpha:
        """What its keys say that the part's alpha means."""
        return ""

    def describe_loss(self, key: str, value: bytes, title: str) -> str:
        """What a format without this key loses, or nothing if that does not matter."""
        return "" if key in self.layout_keys else f"the {title} metadata"

    def with_shared_keys(self, picture: Picture) -> Picture:
        """The picture with shared keys in the place of any of its own that hold the same data."""
        return picture

    def exif_texts(self, part: Part) -> dict[int, bytes]:
        """The text in its keys for which Exif has a tag, by that tag's number."""
        return {}

    def exif_numbers(self, part: Part) -> dict[int, float]:
        """The same for exposure and lens settings: numbers above 0 and below 2**31, in Exif's units."""
        return {}

    def comparable(self, metadata: Metadata) -> Metadata:
        """The metadata in a form that a faithful rewrite of the file leaves unchanged."""
        return {key: value for key, value in metadata.items() if key not in self.storage_keys}

    def differences(self, restored: Part, original: Part) -> Iterable[str]:
        """A line for each difference in its `storage_keys` that does change the picture."""
        return ()

    def unrecorded(self, restored: Part, original: Part) -> Iterable[str]:
        """The names of what a master of release 1.0.0 did not record of the original."""
        return [key for key in self.later_keys if key in original.metadata and key not in restored.metadata]

    def keep_channels(self, metadata: Metadata, kept: list[str], names: list[str]) -> None:
        """Update the keys of a part whose channels `names` are reduced to `kept`."""

    def crop(
        self, metadata: Metadata, whole: Part, corner: tuple[int, int], size: tuple[int, int]
    ) -> Iterable[str]:
        """Update the keys of `whole` for a rectangle of it, and return those that cannot be updated."""
        return ()


def check_key(condition: object, key: str) -> None:
    """Refuse to write a malformed key of the format's own. A master or a caller can give any bytes."""
    if not condition:
        raise OptionError(f"the metadata {key} is malformed and would spoil the file; choose another format")
