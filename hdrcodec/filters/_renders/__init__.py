"""Recognises the Monte Carlo noise of a path tracer, and removes it. docs/renders.md gives the method."""

from hdrcodec.filters._renders.guides import Guides
from hdrcodec.filters._renders.request import is_render, looks_path_traced
from hdrcodec.filters._renders.restoring import restore

__all__ = ["Guides", "is_render", "looks_path_traced", "restore"]
