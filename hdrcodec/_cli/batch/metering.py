"""Measures one frame of a sequence, on a worker."""

from __future__ import annotations

from argparse import Namespace

from hdrcodec._api.appearance import choose_appearance
from hdrcodec._api.files import read_original
from hdrcodec._base.fit import fit_exposure
from hdrcodec._base.subject import choose_subject
from hdrcodec._cli.batch import kinds
from hdrcodec._cli.batch.task import Outcome, Reading, Task


def meter(task: Task, options: Namespace) -> Outcome:
    """It writes nothing. Whatever is wrong with the frame is reported when that is encoded."""
    if not task.is_named and kinds.why_no_master_file(task.source):
        return Outcome("ignored", task.source)
    with task.source.open("rb") as file:
        picture = read_original(file, task.source.name, options.max_bytes, options.threads).shown
    space = choose_appearance(vars(options)).space
    scene = choose_subject(picture, vars(options), space)
    frame = picture.parts[scene.part].metadata.get("exr/displayWindow") or scene.shape
    is_light = not (scene.is_data or scene.display_referred)
    exposure = fit_exposure(choose_subject(picture, vars(options) | {"exposure": 0}, space))
    return Outcome("ignored", task.source, reading=Reading(frame, is_light, exposure))
