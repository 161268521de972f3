"""TIFF and BigTIFF. Every page, and every reduced picture in a sub-directory, is a part."""

from hdrcodec._formats.tiff.layouts import PROVEN, left_behind, stored_layouts
from hdrcodec._formats.tiff.reader import read
from hdrcodec._formats.tiff.writer import write

__all__ = ["PROVEN", "left_behind", "read", "stored_layouts", "write"]
