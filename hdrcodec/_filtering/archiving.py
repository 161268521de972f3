"""Writes a merged radiance map straight into an archive."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

import hdrcodec
from hdrcodec._files.failure import Failure, blame
from hdrcodec._files.inputs import outline
from hdrcodec._files.job import FileJob
from hdrcodec._files.outputs import Target
from hdrcodec._filtering.layer import Layer
from hdrcodec._filtering.writing import as_picture
from hdrcodec._formats.catalog import FORMATS
from hdrcodec._formats.convert import convert
from hdrcodec._model.errors import HdrCodecError

_MERGED = "exr/mergedExposures"


def check_earlier_merge(path: Path) -> None:
    """Only a merge's own archive may be replaced: `merge *.jpg` names a photograph as the output."""
    with blame(path):
        if not path.is_file() or not path.stat().st_size:
            return
        with suppress(HdrCodecError):
            if any(_MERGED in part["metadata"] for part in outline(path)["parts"]):
                return
    raise Failure(
        path, "is not an earlier merge, so not even --force replaces it; the output's name comes first"
    )


def write_archive(layer: Layer, exposures: str, target: Target, job: FileJob) -> list[str]:
    """Write a JPEG that holds what an OpenEXR output would, and return notes on what it does not carry."""
    picture, notes = as_picture(layer, FORMATS["exr"])
    with blame(target.path):
        picture, losses = convert(picture, FORMATS["exr"], allow_loss=True)
        picture.parts[0].metadata[_MERGED] = b"string\0" + exposures.encode()
        data = hdrcodec.encode(picture, threads=job.settings.threads, progress=job.stage("encoding"))
        job.stage("writing")
        with target.open() as file:
            file.write(data)
    return [f"{target.path}: {note}" for note in (*notes, *losses)]
