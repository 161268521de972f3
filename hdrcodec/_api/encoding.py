"""The public `encode` and `encode_file`, and the steps from a picture to a file."""

import os
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from hdrcodec import _formats
from hdrcodec._api.description import (
    channel_fidelities,
    describe,
    payload_of,
    with_earlier_loss,
    with_mantissa_tables,
)
from hdrcodec._api.lossy import fit_size, jpeg_quality_for
from hdrcodec._api.originals import Original, smallest_payload
from hdrcodec._api.own_base import load_base
from hdrcodec._base.gain_map import add_gain_map, check_base, size_cautions
from hdrcodec._base.layer import BaseLayer, make_base
from hdrcodec._base.subject import choose_appearance, choose_subject
from hdrcodec._colour import Scene
from hdrcodec._container import writing
from hdrcodec._formats.catalog import with_shared_keys
from hdrcodec._model.encode_options import Base, EncodeOptions
from hdrcodec._model.errors import HdrCodecWarning, OptionError
from hdrcodec._model.fidelity import EXACT, Fidelity
from hdrcodec._model.limits import DEFAULT_MAX_BYTES
from hdrcodec._model.options import switch
from hdrcodec._model.orientation import as_stored
from hdrcodec._model.picture import Array, Picture, check_picture
from hdrcodec._residual.effort import EFFORTS
from hdrcodec._residual.encoder import Guides, encode_tiles
from hdrcodec._residual.grouping import plan_groups
from hdrcodec._system.changes import Watch
from hdrcodec._system.threads import Progress, thread_count
from hdrcodec._tagging import tagged


def encode(
    image: Array | Picture,
    *,
    quality: int | None = None,
    effort: int = 2,
    max_error: float = 0.0,
    floor: float = 0.0,
    lossy: int | bool | None = None,
    size: int | None = None,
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
    tile: int | None = None,
    progress: Progress | None = None,
) -> bytes:
    """Encode an image as a JPEG file from which `decode` restores it bit for bit.

    Args:
        image: An `(H, W)` or `(H, W, C)` array of float16/32/64, uint8/16/32 or int8/16/32, of any strides
            and byte order, or the `Picture` that `read` returns.
        quality: The JPEG quality of the picture that viewers show, 1 to 100. The default is 85, or
            whatever makes a lossy file smallest.
        effort: 1 is fastest and 3 smallest. Files of effort 3 take over twice as long to decode.
        max_error: Let each finite colour sample differ by this fraction of itself, at most 0.5. Zeros, signs,
            NaNs, infinities and other channels stay exact.
        floor: Let them differ by this much, where that is more than `max_error` allows. A sample that is this
            near zero may become zero.
        lossy: Code colour with the lossy coder, at a quality from 1 to 100, or True for the usual one. No
            sample's error is bounded. Other channels, NaNs and infinities stay exact.
        size: Code colour with the lossy coder, as well as fits a file of this many bytes.
        base: The picture to show in place of a tone-mapped one: an 8-bit array, or an image file's path,
            stream or bytes. A JPEG is embedded as it is, with its metadata.
        nbc: Predict from the measured noise-bias-compensation table, not the plain inverse tone curve.
        gain_map: Add a gain map, with which HDR displays show the scene's own range.
        threads: The default is every core, up to 16. The bytes do not depend on it.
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
        tile: The side of square tiles, 32 to 4096, for a file that will be read in crops of about that size.
        progress: Called with the work done and the work in all.

    Raises:
        OptionError: The image or an option is not valid.
        LimitError: A side is longer than 65,500 pixels.

    Warns:
        HdrCodecWarning: The array looks channel-first, is too large for viewers to apply its gain map, or
            has a `colorInteropID` that is not known.
    """
    options = EncodeOptions.among(locals())
    picture = image if isinstance(image, Picture) else Picture.from_array(image)
    return encode_original(Original(None, "", picture, picture), options)


def encode_file(
    source: _formats.Source, *, exact: bool = False, max_bytes: int = DEFAULT_MAX_BYTES, **options: Any
) -> bytes:
    """Encode an image file as a JPEG file, as the command does.

    The file is carried whole if that is smaller than coding its samples, or if they cannot be coded.
    One whose layout has not been checked against an independent reader is always kept as with `exact`.

    Args:
        source: A path, the bytes of a file, or a binary file. Only a path gives it a name.
        exact: Keep the file's own bytes, which `restore` returns. It excludes every kind of loss.
        max_bytes: A file that declares more bytes of samples is refused before they are allocated.
        **options: Those of `encode`.

    Raises:
        HdrCodecError: As `read` and `encode` do.
        DamagedError: Also if the file changes while it is encoded.
        OSError: The path cannot be read.

    Warns:
        HdrCodecWarning: The loss that was allowed is not used, because of the file's layout; or the file
            is a lossy one of ours.
    """
    from hdrcodec._api.files import read_original  # It imports the readers, which `encode` does not need.

    name = Path(source).name if isinstance(source, str | os.PathLike) else ""
    with Watch(source), _formats.opened(source) as file:
        original = read_original(file, name, max_bytes, options.get("threads"))
        return encode_original(original, EncodeOptions(**options), exact=exact)


def encode_original(original: Original, options: EncodeOptions, *, exact: bool = False) -> bytes:
    """Settle what may be lost, and encode the picture once, or until it has the size that was asked for."""
    original, options = _settle_exactness(original, options, exact)
    check_picture(original.picture)
    cautions: list[str] = []

    def encode_at(quality: float, jpeg_quality: int) -> bytes:
        chosen = replace(options, quality=options.quality or jpeg_quality)
        return _encode(original, chosen, Fidelity(lossy=quality), cautions)

    if options.size:
        data = fit_size(options.size, encode_at, lambda: _encode(original, options, EXACT, cautions))
    elif options.lossy:
        data = encode_at(options.lossy, jpeg_quality_for(options.lossy))
    else:
        data = _encode(original, options, options.fidelity, cautions)
    if any(bound.is_lossy for part in original.bounds for bound in part.values()):
        cautions.insert(
            0, "it is lossy, so the result is not the master either; encode the original if you can"
        )
    for caution in dict.fromkeys(cautions):
        warnings.warn(caution, HdrCodecWarning, stacklevel=3)
    return data


def _encode(original: Original, options: EncodeOptions, fidelity: Fidelity, cautions: list[str]) -> bytes:
    """Picture -> base layer -> residual -> container. What the user should know is added to `cautions`."""
    picture, effort, threads = original.picture, options.effort, thread_count(options.threads)
    wanted = channel_fidelities(picture, fidelity, options.lossy_channels)
    declared, to_code = with_earlier_loss(picture, wanted, original.bounds)

    # The base layer: scene -> tone curve -> JPEG -> decoded pixels.
    scene, base = _base_layer(original.shown, options, threads)

    # The residual: each tile measures its NBC tables on those pixels, and codes what they leave unknown.
    groups = plan_groups(picture, EFFORTS[effort].block_rows, options.tile)
    head = with_mantissa_tables(describe(picture, declared, groups, base.fields), to_code)
    coded = None
    if not (original.kind or original.carried):
        pixels = as_stored(base.pixels, base.fields.orientation)
        # Small tiles do without the base, which would save them about 1% and double the time of a crop.
        shown = scene.channels if scene.is_guide and not options.tile else ()
        guides = Guides(scene.part, shown, pixels, base.inverse)
        tiles = encode_tiles(
            picture,
            head,
            to_code,
            guides,
            scene.transfers_by_type,
            effort,
            writing.plane_size,
            writing.build_tile,
            threads,
            options.progress,
        )
        coded = payload_of(picture, head, base.note, tiles, declared)
        del pixels, guides

    # The source's own bytes: a recipe beside the tiles, or the whole file in their place.
    payload = smallest_payload(original, coded, head, base.note, threads)

    # The container: the payload in the JPEG's segments. The gain map's budget is a share of all the rest.
    jpeg = base.jpeg
    if options.gain_map:
        jpeg = add_gain_map(base, scene, len(jpeg) + sum(map(len, payload)), threads)
    del base  # Joining the file holds it twice, and the base's pixels need not add to that peak.
    cautions += filter(None, (scene.caution, *_channels_first(picture)))
    cautions += size_cautions(scene) if options.gain_map else ()
    return writing.build_file(jpeg, payload)


def _settle_exactness(
    original: Original, options: EncodeOptions, exact: bool
) -> tuple[Original, EncodeOptions]:
    """Decide whether the source's own bytes are kept.

    They are if `exact` asks for it, or if the file's layout is unproven. A source that is one of our JPEGs
    stays exact or carried as it was, unless the options allow loss.
    """
    options.check_exact(switch("exact", exact))
    if exact and original.file is None:
        raise OptionError("it holds a master but not its original's bytes, which --exact (exact=) needs")
    if original.unproven:
        if not options.fidelity.is_exact:
            channel_fidelities(
                original.picture, options.fidelity, options.lossy_channels
            )  # Checks the names.
            unused = "lossy coding" if options.fidelity.is_lossy else "the error bound"
            caution = f"the file is kept exactly and {unused} is not used: {original.unproven}"
            warnings.warn(caution, HdrCodecWarning, stacklevel=4)
        exact, options = True, options.without_loss()
    if not options.fidelity.is_exact:
        return replace(original, exact=False, carried=False), options
    return replace(original, exact=bool(exact) or original.exact), options


def _base_layer(picture: Picture, options: EncodeOptions, threads: int) -> tuple[Scene, BaseLayer]:
    """What is shown of a picture, and its JPEG with the source's tags."""
    space, view, recorded = choose_appearance(options)
    picture = with_shared_keys(picture)
    scene = choose_subject(picture, options, space, view)
    own = None if options.base is None else load_base(options.base, scene, threads)
    base = make_base(scene, options, threads, view=view, own=own)
    base = tagged(base, picture, scene.part, keep_gps=options.keep_gps)
    if options.gain_map:
        check_base(base.jpeg)
    return scene, replace(base, note=replace(base.note, effort=options.effort, options=recorded))


def _channels_first(picture: Picture) -> Iterator[str]:
    """A caution for an array that looks like `(C, H, W)`."""
    part = picture.parts[0]
    shape = (*part.shape, len(part.channels))
    if len(picture.parts) == 1 and "npy/layout" in part.metadata and shape[0] <= 4 < min(shape[1:]):
        yield (
            f"an array of shape {shape} is taken as rows, columns and channels, so its preview is "
            f"{shape[1]} x {shape[0]} and it compresses poorly; if its channels come first, "
            "use numpy.moveaxis(image, 0, -1)"
        )
