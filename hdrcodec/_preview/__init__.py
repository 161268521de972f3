"""Renders a scene as the 8-bit sRGB picture that the base layer holds."""

from hdrcodec._preview.hill import Hill
from hdrcodec._preview.rendering import Preview, render

__all__ = ["Hill", "Preview", "render"]
