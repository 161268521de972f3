"""Decodes with the JPEG library that imagecodecs links, once that has shown that it meets the format."""

from binascii import a2b_base64
from functools import cache

import numpy as np
from zlib_ng.zlib_ng import crc32

from hdrcodec._model.errors import DamagedError, UnsupportedError
from hdrcodec._model.picture import Array

# 8 x 8 pixels of noise. Cb is halved both ways, and Cr across or, with its factors swapped, down.
_NOISE = a2b_base64(
    "/9j/2wBDABQODxIPDRQSEBIXFRQYHjIhHhwcHj0sLiQySUBMS0dARkVQWnNiUFVtVkVGZIhlbXd7gYKBTmCNl4x9lnN+gXz/wAARCAAI"
    "AAgDASIAAhEAAxIA/8QAFQABAQAAAAAAAAAAAAAAAAAAAAL/xAAfEAABAwMFAAAAAAAAAAAAAAABAAIDERIhBBMxUaH/xAAWAQADAAAA"
    "AAAAAAAAAAAAAAAAAQT/xAAdEQABBAMBAQAAAAAAAAAAAAABAgMEEgARIVHB/9oADAMBAAIRAxEAPwCG6iV0W9OHEh1pto0u4oTk1I8x"
    "0URFUxDakF24Iouoroc1v7jMR6QAWyap9UEjvee4Z//Z"
)
KNOWN_ANSWERS = {_NOISE: 0xE6A2EA64, _NOISE.replace(b"\3\x12\0", b"\3\x21\0"): 0x42482BC8}
"""JPEGs, and the CRC-32 of the pixels that section 4 of the specification gives them."""


def decode(data: bytes, components: int) -> Array:
    """The `(H, W, 1 or 3)` pixels. Three components count as YCbCr, whatever the metadata says."""
    if library := _unfit_library():
        raise UnsupportedError(
            f"the JPEG library on this machine ({library}) decodes other pixels than the format defines, "
            "so no master can be stored or restored with it; the file is not at fault. "
            "Install an imagecodecs that is built on libjpeg-turbo, as its wheels are"
        )
    return _decode(data, components)


def _decode(data: bytes, components: int) -> Array:
    from imagecodecs import jpeg8_decode

    source, target = ("YCBCR", "RGB") if components == 3 else ("GRAYSCALE", "GRAYSCALE")
    try:
        return np.atleast_3d(jpeg8_decode(data, colorspace=source, outcolorspace=target))
    except (RuntimeError, ValueError) as error:
        raise DamagedError(f"the JPEG picture is damaged ({error})") from error


@cache
def _unfit_library() -> str:
    """The name of a library that fails a known answer, as IJG's 7 to 9 do: they upsample in the DCT."""
    from imagecodecs import jpeg8_version

    try:
        is_fit = all(crc32(_decode(data, 3).data) == answer for data, answer in KNOWN_ANSWERS.items())
    except DamagedError:
        is_fit = False
    return "" if is_fit else str(jpeg8_version())
