"""OpenEXR files, whole: every part, level, channel and header attribute.

Headers and chunk tables are handled here. The OpenEXR binding, which sees only the top level of a file
and only the attributes it knows, just compresses and decompresses bands of chunks.
"""

from hdrcodec._formats.exr._metadata import comparable
from hdrcodec._formats.exr._proven import PROVEN, left_behind, stored_layouts
from hdrcodec._formats.exr._read import read
from hdrcodec._formats.exr._write import conflicts, write

__all__ = ["PROVEN", "comparable", "conflicts", "left_behind", "read", "stored_layouts", "write"]
