"""Recognises the Monte Carlo noise of a path tracer, and removes it. docs/methods.md gives the method."""

from hdrcodec.filters._renders.denoising import is_render, looks_path_traced, restore
from hdrcodec.filters._renders.planes import Guides

__all__ = ["Guides", "is_render", "looks_path_traced", "restore"]
