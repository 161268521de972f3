"""Splits a group's channels into the planes of unsigned words that are coded."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from zlib_ng.zlib_ng import crc32

from hdrcodec._model.picture import Array

_MEANINGS = {"f": "float", "i": "signed", "u": "unsigned"}


class WordType(NamedTuple):
    """How a plane's words are to be read.

    Attributes:
        size: Bytes per word.
        meaning: `float` (sign and magnitude), `unsigned`, `signed`, `peak` (Radiance exponent * 256 +
            largest mantissa) or `difference` (of two Radiance mantissas, in two's complement).
        channel: The index in the group of the channel it comes from.
    """

    size: int
    meaning: str
    channel: int

    @property
    def dtype(self) -> np.dtype[np.unsignedinteger]:
        return np.dtype(f"u{self.size}")


def word_types(dtypes: Sequence[np.dtype[np.generic]], rgbe: bool) -> list[WordType]:
    """The planes of a group, in coding order."""
    if rgbe:
        return [WordType(2, "peak", 1), WordType(4, "difference", 0), WordType(4, "difference", 2)]
    kinds = [
        WordType(min(dtype.itemsize, 4), _MEANINGS[dtype.kind], index) for index, dtype in enumerate(dtypes)
    ]
    return kinds + [
        WordType(4, "unsigned", index) for index, dtype in enumerate(dtypes) if dtype.itemsize == 8
    ]


def split(channels: Sequence[Array], rgbe: bool, mantissas: bytes = b"") -> list[Array]:
    """The word planes of contiguous, native-order channels. A float64's low word comes last.

    Args:
        mantissas: The part's table, if it has one. It holds every mantissa of the channels.
    """
    if rgbe:
        red, green, blue, exponent = channels
        if mantissas:
            places = np.array([mantissas.rfind(value) for value in range(256)]).astype(np.uint8)
            red, green, blue = map(places.take, (red, green, blue))
        peak = exponent.astype(np.uint16) << 8 | np.maximum(np.maximum(red, green), blue)
        return [peak, *(np.subtract(other, green, dtype=np.int32).view(np.uint32) for other in (red, blue))]
    words = [channel.view(f"u{channel.itemsize}") for channel in channels]
    high = [(word >> 32).astype(np.uint32) if word.itemsize == 8 else word for word in words]
    return high + [word.astype(np.uint32) for word in words if word.itemsize == 8]


def divisors(peak: Array) -> Array:
    """The largest mantissa of each Radiance pixel, or 1 where it is 0."""
    mantissas: Array = np.maximum(peak.astype(np.uint8), 1)
    return mantissas


def to_keys(words: Array, kind: WordType) -> Array:
    """Unsigned integers that sort as the values do."""
    sign = kind.dtype.type(1 << (8 * kind.size - 1))
    if kind.meaning != "float":
        return words ^ sign if kind.meaning == "signed" else words
    keys: Array = np.where(words & sign, ~words, words | sign)
    return keys


def from_keys(keys: Array, kind: WordType) -> Array:
    """The inverse of `to_keys`."""
    keys = keys.astype(kind.dtype)
    sign = kind.dtype.type(1 << (8 * kind.size - 1))
    if kind.meaning != "float":
        return keys ^ sign if kind.meaning == "signed" else keys
    words: Array = np.where(keys & sign, keys ^ sign, ~keys)
    return words


def to_direct_codes(words: Array, kind: WordType, zero_bits: int) -> Array:
    """32-bit words as codes in value order, without the low bits that are zero in all of them."""
    signed = words.view(np.int32)
    if kind.meaning != "float":
        return (signed >> zero_bits).view(np.uint32) if kind.meaning == "signed" else words >> zero_bits
    codes: Array = signed >> 31
    codes &= 0x7FFFFFFF
    codes ^= signed
    codes >>= zero_bits
    return codes.view(np.uint32)


def checksum(channels: Sequence[Array]) -> int:
    """The CRC-32 of contiguous channels' little-endian samples, one channel after the other."""
    value = 0
    for channel in channels:
        value = crc32(channel.astype(channel.dtype.newbyteorder("<"), copy=False).data, value)
    return value
