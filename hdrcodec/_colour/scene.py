"""One layer of a picture, read as linear light with sRGB primaries."""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from hdrcodec._colour import interop
from hdrcodec._colour.encoding import Encoding, Named
from hdrcodec._colour.layer import Layer, Role, choose_layer
from hdrcodec._colour.space import find_encoding
from hdrcodec._colour.transfer import Transfer
from hdrcodec._model.limits import check_enlargement
from hdrcodec._model.picture import Array, Picture, bands, rgbe_steps

_MATRIX_LIMIT = 2.0**100
_PLASTIC_NUMBER = 1.324717957244746


@dataclass(frozen=True, eq=False)
class Scene:
    """The layer to show.

    Attributes:
        part: Its index in `picture.parts`.
        channels: The source channels in R, G, B order (RY, Y, BY for luminance/chroma), or just one.
        shape: The part's height and width.
        orientation: How the stored rows are to be turned, as Exif's 1 to 8.
        planes: The samples of `channels`.
        exponents: The E plane of a Radiance picture.
        encoding: How the samples stand for light.
        title: The part's name and the channels', as `info` shows them.
        is_data: The samples are not light, so no exposure or view applies to them.
        is_guide: The preview lines up with the samples, so the residual coder can predict from it.
        caution: What the user should know about a colour tag that could not be followed.
    """

    part: int
    channels: tuple[str, ...]
    shape: tuple[int, int]
    orientation: int
    planes: tuple[Array, ...]
    exponents: Array | None
    encoding: Encoding
    title: str = ""
    is_data: bool = False
    is_guide: bool = True
    caution: str | None = None

    @property
    def grey(self) -> bool:
        """Whether there is a single source channel."""
        return len(self.channels) == 1

    @property
    def display_referred(self) -> bool:
        """Whether the picture is already rendered for a standard display, with white at 1."""
        return self.encoding.display_referred

    @cached_property
    def tables(self) -> tuple[Array | None, ...]:
        """For each plane of 8 or 16 bits, the float32 light of every bit pattern, before any mixing."""
        curves = self.encoding.transfers or (None,) * len(self.planes)
        keys = [(plane.dtype, curve) for plane, curve in zip(self.planes, curves, strict=True)]
        tables: dict[object, Array] = {}
        for index, key in enumerate(keys):
            if key[0].itemsize <= 2 and key not in tables:
                has_curve = self.encoding.transfers is not None
                tables[key] = self._decode(_patterns(key[0]), index) if has_curve else _plain_table(key[0])
        return tuple(map(tables.get, keys))

    @property
    def transfers_by_type(self) -> dict[str, Transfer]:
        """From float64 sample values to light, by the name of the samples' type. Empty if they are linear."""
        if self.encoding.transfers is None or self.is_data:
            return {}
        middle = len(self.planes) // 2
        curve, plane = self.encoding.transfers[middle], self.planes[middle]
        return {plane.dtype.name: lambda values: curve(values / _full_scale(plane))}

    def linear(self, rows: slice) -> Array:
        """Rows as a new float32 `(h, W, 3)` array. Negative, infinite and NaN samples may be among them."""
        height, width = self.shape
        return self._light(rows, slice(None), np.arange(*rows.indices(height))[:, None], np.arange(width))

    def all_linear(self) -> Array:
        """The whole scene as float32 `(H, W, 1 or 3)`, converted band by band."""
        light = np.empty((*self.shape, len(self.planes)), np.float32)
        for rows in bands(*self.shape):
            light[rows] = self.linear(rows)[..., : len(self.planes)]
        return light

    def full_plane(self, index: int) -> Array:
        """One of `planes`, with each sample of a subsampled one repeated over its cell."""
        plane = self.planes[index]
        if plane.shape == self.shape:
            return plane
        y, x = (
            np.arange(full) // -(-full // held) for full, held in zip(self.shape, plane.shape, strict=True)
        )
        enlarged: Array = plane[y[:, None], x]
        return enlarged

    def sample(self, count: int) -> Array:
        """The `(n, 3)` light of at most `count` pixels, spread evenly but on no grid that could alias."""
        height, width = self.shape
        if height * width <= count:
            return self.linear(slice(None)).reshape(-1, 3)
        y, x = _scattered(count, height, width)
        return self._light(y, x, y, x)

    def source_values(self, light: Array) -> Array:
        """The float64 sample values at which a neutral colour has the given amounts of light."""
        if self.encoding.transfers is None:
            return light
        signal = np.linspace(0, 1, 16 * 255 + 1)
        ramp = np.stack([curve(signal) for curve in self.encoding.transfers], axis=-1)
        middle = len(self.planes) // 2
        response = np.maximum.accumulate(self._mix(ramp.astype(np.float32))[:, middle])
        values: Array = np.interp(light, response, signal) * _full_scale(self.planes[middle])
        return values

    def _light(self, rows: slice | Array, columns: slice | Array, y: Array, x: Array) -> Array:
        """The light of the pixels that `[rows, columns]` selects, which lie at `y`, `x`."""
        colours = np.empty((*np.broadcast_shapes(y.shape, x.shape), 3), np.float32)
        with np.errstate(all="ignore"):
            for index, (plane, table) in enumerate(zip(self.planes, self.tables, strict=True)):
                if plane.shape != self.shape:
                    colours[..., index] = self._upsample(index, y, x)
                elif table is None:
                    colours[..., index] = self._decode(plane[rows, columns], index)
                else:
                    colours[..., index] = table.take(plane[rows, columns].view(f"u{plane.itemsize}"))
            if self.grey:
                colours[..., 1:] = colours[..., :1]
            if self.exponents is not None:
                colours *= rgbe_steps().take(self.exponents[rows, columns])[..., None]
            return self._mix(colours)

    def _decode(self, samples: Array, index: int) -> Array:
        with np.errstate(all="ignore"):
            if self.encoding.transfers is not None:
                samples = self.encoding.transfers[index](samples.astype(np.float64) / _full_scale(samples))
            return samples.astype(np.float32, copy=False)

    def _upsample(self, index: int, y: Array, x: Array) -> Array:
        """Interpolate a subsampled plane, whose samples sit on the first pixel of their cells."""
        plane = self.planes[index]
        top, bottom, down = _neighbours(y, plane.shape[0], self.shape[0])
        left, right, across = _neighbours(x, plane.shape[1], self.shape[1])
        upper, lower = (
            self._decode(plane[row, left], index) * (1 - across)
            + self._decode(plane[row, right], index) * across
            for row in (top, bottom)
        )
        values: Array = upper * (1 - down) + lower * down
        return values

    def _mix(self, colours: Array) -> Array:
        if self.encoding.mixer is not None:
            colours = self.encoding.mixer(colours)
        if self.encoding.matrix is not None:
            # One NaN or infinity would otherwise turn all three channels into NaN.
            finite = np.where(np.isnan(colours), 0, np.clip(colours, -_MATRIX_LIMIT, _MATRIX_LIMIT))
            red, green, blue = np.moveaxis(finite, -1, 0)
            colours = np.stack([r * red + g * green + b * blue for r, g, b in self.encoding.matrix], axis=-1)
        return colours


def _patterns(dtype: np.dtype[np.generic]) -> Array:
    """Every bit pattern of a type of 8 or 16 bits."""
    return np.arange(256**dtype.itemsize, dtype=f"u{dtype.itemsize}").view(dtype)


@cache
def _plain_table(dtype: np.dtype[np.generic]) -> Array:
    """The value of each of those. It is kept, as it takes as long to make as a small picture's preview."""
    with np.errstate(all="ignore"):
        return _patterns(dtype).astype(np.float32)


@lru_cache(maxsize=2)
def _scattered(count: int, height: int, width: int) -> Array:
    """The rows and the columns of `count` pixels."""
    turns = np.arange(count) / np.array([[_PLASTIC_NUMBER], [_PLASTIC_NUMBER**2]])
    places: Array = ((turns - np.floor(turns)) * [[height], [width]]).astype(np.intp)
    return places


def choose_scene(
    picture: Picture, layer: Layer | str | None = None, space: Named | None = None, *, steady: bool = False
) -> Scene:
    """The beauty layer of a picture, or the layer given. `space` and `steady` are as in `find_encoding`.

    Raises:
        OptionError: There is no such layer. The message lists the choices.
        LimitError: The channels are subsampled so far that they would have to be enlarged beyond reason.
    """
    chosen = layer if isinstance(layer, Layer) else choose_layer(picture, layer)
    part = interop.with_file_tags(picture, picture.parts[chosen.part])
    is_data = chosen.role >= Role.DATA or (not space and interop.interop_id(part) == interop.DATA)
    height, width = part.shape
    check_enlargement(sum(plane.size for plane in part.channels.values()), height * width)
    orientation = int.from_bytes(part.metadata.get("orientation", b""))
    return Scene(
        part=chosen.part,
        channels=chosen.channels,
        shape=(height, width),
        orientation=orientation if 1 <= orientation <= 8 else 1,
        planes=tuple(part.channels[name] for name in chosen.channels),
        exponents=part.channels["E"] if part.rgbe else None,
        encoding=find_encoding(part, chosen, space, steady=steady),
        title=", ".join(filter(None, (part.name, *chosen.channels))),
        is_data=is_data,
        caution=None if space or is_data else interop.unknown_note(part),
    )


def _full_scale(samples: Array) -> int:
    return int(np.iinfo(samples.dtype).max) if samples.dtype.kind == "u" else 1


def _neighbours(positions: Array, stored: int, full: int) -> tuple[Array, Array, Array]:
    """The stored samples on either side of each position, and the weight of the second."""
    step = -(-full // stored)
    before, offset = np.divmod(positions, step)
    return before, np.minimum(before + (offset > 0), stored - 1), (offset / step).astype(np.float32)
