"""Finds the picture to show among a file's parts and channels, and reads it as linear sRGB light."""

from hdrcodec._colour.layer import colour_channels, layers
from hdrcodec._colour.scene import Scene, choose_scene

__all__ = ["Scene", "choose_scene", "colour_channels", "layers"]
