"""Another name for `hdrcodec.filters.contrast`, after its method, RG-CACHE."""

from hdrcodec.filters.contrast import *  # noqa: F403
from hdrcodec.filters.contrast import __all__ as __all__
