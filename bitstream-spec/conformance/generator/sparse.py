"""Writes sparse streams with hdrcodec's kernel, and surveys them with the reference decoder."""

from typing import Any

import numpy as np

from generator.reference import decoder
from hdrcodec._core import codec as core
from hdrcodec._model.picture import Array


def write(raster: Array, earlier: list[Array], noisy: bool) -> bytes:
    """One strip's stream. `earlier` has the same rows of the planes before it."""
    references = tuple(other if other.dtype == raster.dtype else None for other in earlier[::-1])
    room = np.empty(core.sparse_room(*raster.shape), np.uint8)
    return core.sparse_write(False, raster.shape, raster.itemsize, raster, references, room, noisy)


def survey(found: Any, data: bytes, bits: int, shape: tuple[int, int], earlier: list[Array]) -> Array:
    """Decode a strip, and note what it uses."""
    strip = decoder.SparseStrip(data, bits, shape, [(8 * each.itemsize, each) for each in earlier])
    read, symbols = strip.stream.symbol, set()

    def noted(*name: Any) -> int:
        symbol: int = read(*name)
        symbols.add((name[0], symbol))
        return symbol

    strip.stream.symbol = noted
    words: Array = strip.decode()
    found.which("11 words of {} bits", bits, (8, 16, 32))
    found.which("11.1 reference {}", strip.reference, range(4))
    found.which("11.1 predictor {}", strip.predictor % 8, range(8))
    found.notice("11.1 background not 0", strip.background)
    found.notice("11.1 slowest rate", any(rate <= 512 for rate in strip.stream.rates.values()))
    found.notice("11.2 run cut short", any(name == "run" and symbol for name, symbol in symbols))
    for symbol in 0, 1, 2, 3, 4, 14, 15:
        found.notice(f"11.3 symbol {symbol}", ("sample", symbol) in symbols)
    for symbol in 0, 15:
        found.notice(f"11.3 escape {symbol}", ("escape", symbol) in symbols)
    found.notice("11.3 recent words wrap", strip.count > 256)
    found.notice("11.4 reference subtracted", strip.predictor >= 12)
    for kind in range(3):
        found.notice(f"11.4 kind {kind}", ("kind", kind) in symbols)
    found.notice("11.4 empty noisy stretch", ("noise", 0) in symbols)
    return words
