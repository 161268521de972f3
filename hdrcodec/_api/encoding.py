"""The public `encode`."""

import os
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from hdrcodec._api.appearance import choose_appearance
from hdrcodec._api.bounds import channel_bounds, with_earlier
from hdrcodec._api.originals import Original, smallest_payload
from hdrcodec._api.own_base import Base, load_base
from hdrcodec._base.gain_map import add_gain_map, check_base, size_cautions
from hdrcodec._base.look import Look, make_base
from hdrcodec._base.subject import choose_subject
from hdrcodec._container import writing
from hdrcodec._formats.catalog import with_shared_keys
from hdrcodec._model import options
from hdrcodec._model.errors import HdrCodecWarning
from hdrcodec._model.orientation import as_stored
from hdrcodec._model.picture import Array, Picture, check_picture
from hdrcodec._residual.encoder import Guides, encode_tiles
from hdrcodec._residual.fitting.effort import EFFORTS
from hdrcodec._residual.grouping import plan_groups
from hdrcodec._system.threads import Progress, thread_count
from hdrcodec._tagging import tagged


class Settings(NamedTuple):
    """The options of `encode`."""

    quality: int
    effort: int
    max_error: float
    base: Base | None
    nbc: bool
    gain_map: bool
    threads: int | None
    lossy_channels: Iterable[str]
    layer: str | None
    tonemap: str
    hill_a: float | None
    hill_b: float | None
    exposure: float | None
    colorspace: str | None
    view: str | None
    ocio: str | os.PathLike[str] | None
    frame: str
    keep_gps: bool
    progress: Progress | None


def encode(
    image: Array | Picture,
    *,
    quality: int = 85,
    effort: int = 2,
    max_error: float = 0.0,
    base: Base | None = None,
    nbc: bool = True,
    gain_map: bool = False,
    threads: int | None = None,
    lossy_channels: Iterable[str] = (),
    layer: str | None = None,
    tonemap: str = "hill",
    hill_a: float | None = None,
    hill_b: float | None = None,
    exposure: float | None = None,
    colorspace: str | None = None,
    view: str | None = None,
    ocio: str | os.PathLike[str] | None = None,
    frame: str = "data",
    keep_gps: bool = False,
    progress: Progress | None = None,
) -> bytes:
    """Encode an image as a JPEG file from which `decode` restores it bit for bit.

    Args:
        image: An `(H, W)` or `(H, W, C)` array of float16/32/64, uint8/16/32 or int8/16/32, of any strides
            and byte order, or the `Picture` that `read` returns.
        quality: The JPEG quality of the picture that viewers show, 1 to 100.
        effort: 1 is fastest and 3 smallest. Files of effort 3 take over twice as long to decode.
        max_error: Let each finite colour sample differ by this fraction of itself, at most 0.5. Zeros, signs,
            NaNs, infinities, Radiance pixels and other channels stay exact.
        base: The picture to show in place of a tone-mapped one: an 8-bit array, or an image file's path,
            stream or bytes. A JPEG is embedded as it is, with its metadata.
        nbc: Predict from the measured noise-bias-compensation table, not the plain inverse tone curve.
        gain_map: Add a gain map, with which HDR displays show the scene's own range.
        threads: The default is every core. The bytes do not depend on it.
        lossy_channels: Other channels, such as `A` or `Z`, that `max_error` applies to.
        layer: The layer or part to show. The default is the beauty layer.
        tonemap: `hill`, one curve for the whole picture, or `local`, as `filters.tonemap`.
        hill_a: The tone curve's contrast. The default is fitted to the image.
        hill_b: The tone curve's mid-grey, in geometric means of the image. The default is fitted.
        exposure: Stops of gain before a fixed curve, or before `view`. At 0, light 0.18 is middle grey.
        colorspace: What the samples are, whatever their tags: `srgb`, `display-p3`, `linear-rec709`,
            `linear-p3`, `linear-rec2020`, `acescg`, `aces2065-1`, `pq`, `hlg`, or a space of `view`'s config.
        view: An OpenColorIO `DISPLAY/VIEW` to show the image through, or `default`.
        ocio: Its config. The default is `$OCIO`, or else the built-in ACES studio config.
        frame: The OpenEXR window to show: `data`, or `display` with overscan cropped and gaps black.
        keep_gps: Let the JPEG's own tags give the source's location. The master holds it either way.
        progress: Called with the work done and the work in all.

    Raises:
        OptionError: The image or an option is not valid.
        LimitError: A side is longer than 65,500 pixels.

    Warns:
        HdrCodecWarning: The array looks channel-first, is too large for viewers to apply its gain map, or
            has a `colorInteropID` that is not known.
    """
    picture = image if isinstance(image, Picture) else Picture.from_array(image)
    settings = Settings(
        quality, effort, max_error, base, nbc, gain_map, threads,
        lossy_channels, layer, tonemap, hill_a, hill_b, exposure, colorspace, view, ocio,
        frame, keep_gps, progress,
    )  # fmt: skip
    return encode_original(Original(None, "", picture, picture), settings)


def encode_original(original: Original, s: Settings) -> bytes:
    """What `encode` and `encode_file` share."""
    picture = original.picture
    check_picture(picture)
    effort, threads = options.whole_number("effort", s.effort, 1, len(EFFORTS)), thread_count(s.threads)
    bounds, moves = with_earlier(
        picture, channel_bounds(picture, s.max_error, s.lossy_channels), original.bounds
    )
    exposure, space, view, recorded = choose_appearance(s._asdict())

    # The base: scene -> tone curve -> JPEG -> decoded pixels.
    subject = with_shared_keys(original.shown)
    scene = choose_subject(subject, s._asdict(), space, view)
    own = None if s.base is None else load_base(s.base, scene, threads)
    look = Look(s.quality, effort, s.tonemap, s.hill_a, s.hill_b, own, s.gain_map, s.nbc, exposure, view)
    shown = make_base(scene, look, threads)
    shown = tagged(shown, subject, scene.part, keep_gps=options.switch("keep_gps", s.keep_gps))
    if s.gain_map:
        check_base(shown.jpeg)

    # The residual: each tile measures its NBC tables on those pixels, and codes what they leave unknown.
    head = writing.describe(picture, bounds, plan_groups(picture, EFFORTS[effort].block_rows), shown.fields)
    note, coded = replace(shown.note, effort=effort, options=recorded), None
    if not (original.kind or original.carried):
        pixels = as_stored(shown.pixels, shown.fields.orientation)
        guides = Guides(scene.part, scene.channels if scene.is_guide else (), pixels, shown.inverse)
        moving = writing.describe(picture, moves, head.groups, head.base)
        tiles = encode_tiles(picture, moving, guides, effort, writing.plane_size, threads, s.progress)
        coded = writing.build_payload(picture, head, note, tiles)
        del pixels, guides

    # The container: chunks, in the JPEG's segments.
    payload = smallest_payload(original, coded, head, note, threads)
    jpeg = shown.jpeg
    if s.gain_map:
        jpeg = add_gain_map(shown, scene, len(jpeg) + sum(map(len, payload)), threads)
    del shown  # Joining the file holds it twice, and the base's pixels need not add to that peak.
    cautions = (scene.caution, *_channels_first(picture), *(size_cautions(scene) if s.gain_map else ()))
    for caution in filter(None, cautions):
        warnings.warn(caution, HdrCodecWarning, stacklevel=3)
    return writing.build_file(jpeg, payload)


def _channels_first(picture: Picture) -> Iterator[str]:
    part = picture.parts[0]
    shape = (*part.shape, len(part.channels))
    if len(picture.parts) == 1 and "npy/layout" in part.metadata and shape[0] <= 4 < min(shape[1:]):
        yield (
            f"an array of shape {shape} is taken as rows, columns and channels, so its preview is "
            f"{shape[1]} x {shape[0]} and it compresses poorly; if its channels come first, "
            "use numpy.moveaxis(image, 0, -1)"
        )
