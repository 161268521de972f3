"""Decides from the options of `denoise` whether a picture is treated as a render."""

from hdrcodec._model.errors import OptionError
from hdrcodec._model.options import choice
from hdrcodec._model.picture import Array
from hdrcodec.filters._image import Image
from hdrcodec.filters._renders.guides import Guides
from hdrcodec.filters._renders.survey import Survey


def is_render(source: Image, noise: str, guides: Guides, *, linear: bool | None, is_blind: bool) -> bool:
    """`is_blind` says that no sigma is given and the method is the default."""
    choice("noise", noise, ("auto", "camera", "render"))
    if not is_blind and (noise == "render" or guides.images):
        raise OptionError('sigma and method="paper" take no guides, and do not go with noise="render"')
    if noise == "camera" and guides.images:
        raise OptionError('guides are for renders, and do not go with noise="camera"')
    if noise != "auto" or not is_blind:
        return noise == "render"
    return bool(guides.images) or (linear is not False and looks_path_traced(source.array))


def looks_path_traced(image: Array) -> bool:
    """Whether a picture of linear light holds floats with the noise of a path tracer."""
    return image.dtype.kind == "f" and Survey.of(Image(image).colour).is_path_traced
