"""Where each file format keeps its samples. Only these modules know formats, and `rebuild` needs none."""

from __future__ import annotations

from contextlib import suppress
from importlib import import_module

from hdrcodec._model.errors import HdrCodecError
from hdrcodec._model.picture import Picture
from hdrcodec._recipes.surveys.findings import Finding

_MODULES = {
    b"v/1\1": "exr",
    b"\x89PNG": "png",
    b"II": "tiff",
    b"MM": "tiff",
    b"\x93NUMPY": "npy",
    b"PF": "pfm",
    b"Pf": "pfm",
    b"BM": "bmp",
}


def survey(source: memoryview, picture: Picture) -> list[Finding]:
    """The blocks and indices of a file, as far as they can be found."""
    head = source[:8].tobytes()
    name = (
        "radiance"
        if picture.parts[0].rgbe
        else next((_MODULES[key] for key in _MODULES if head.startswith(key)), "")
    )
    findings: list[Finding] = []
    if name:
        with suppress(HdrCodecError):
            findings.extend(import_module(f"{__name__}.{name}").survey(source, picture))
    return findings
