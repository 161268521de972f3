"""The features of wavelet.md that a strip uses."""

from typing import Any

import numpy as np

from generator.reference import decoder
from hdrcodec._container import layout
from hdrcodec._model.picture import Array
from hdrcodec._model.structs import Wavelet
from hdrcodec._residual.words import WordType


def survey(
    found: Any, fields: Wavelet, kind: WordType, stream: bytes, shown: Array, size: tuple[int, int], top: int
) -> list[Array]:
    """The words of a wavelet plane and of its joined planes."""
    wavelet, is_rgbe = decoder.Wavelet(decoder.Reader(layout.Wavelet.build(fields))), kind.meaning == "peak"
    found.which("W1 {} components", wavelet.components, (1, 3))
    found.which("W1 {} guides", len(wavelet.guides), (0, 1, 3))
    found.which("W1 {}-byte words", kind.size, (1, 2, 4))
    found.notice("W1 absent band", any(not each.step_scale for each in wavelet.settings.values()))
    found.notice("W1 empty band", min(size) <= 16)
    found.notice("W1 several strips", top)
    found.notice("W2.3 row that uses a state twice", size[1] > 65)
    found.notice("W6 Radiance", is_rgbe)
    found.notice("W6 level 16383", sum(wavelet.knot_runs) == 16383)
    found.notice("W6 corrections", wavelet.corrections.pixel_gaps)
    found.notice("W6 patches", wavelet.patches.pixel_gaps)
    found.notice("W6 black pixels", wavelet.black_edges)
    found.notice("W6 negative samples", any(wavelet.negative_edges))
    found.notice("W6 odd number of edges", any(len(each) % 2 for each in wavelet.negative_edges))
    bands = decoder.read_bands(wavelet, decoder.WaveletStream(stream), size)
    sizes = np.abs(np.concatenate([band.ravel() for component in bands for band in component.values()]))
    leads = [decoder.token_parts(token)[0] for token in range(29)]
    tokens = np.searchsorted(leads, sizes, "right") - 1
    for token in 0, 7, 8, 13, 14, 28:
        found.notice(f"W2.2 token {token}", token in tokens)
    own = decoder.Kind(8 * kind.size, is_float=kind.meaning == "float")
    return decoder.decode_wavelet(wavelet, own, is_rgbe, decoder.WaveletStream(stream), shown, size, top)
