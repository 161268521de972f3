"""The samples that a piece takes from a picture."""

from __future__ import annotations

import numpy as np

from hdrcodec._model.picture import Array, Picture
from hdrcodec._recipes.steps import FLIP_COLUMNS, FLIP_ROWS, TRANSPOSE, Box, Channel, Piece, require

_CHANNEL_COST = 128


def allowance(picture: Picture) -> int:
    """The most that the `cost` of a recipe's pieces may add up to."""
    return 4 * picture.nbytes + (1 << 24)


def _planes(piece: Piece, picture: Picture) -> list[Array]:
    method = piece.method
    require(method.part < len(picture.parts), "part")
    planes = list(picture.parts[method.part].channels.values())
    require(method.channels, "channel")
    require(
        all(each.place < len(planes) and each.down and each.across for each in method.channels), "channel"
    )
    return [planes[each.place] for each in method.channels]


def _sampled(box: Box, channel: Channel) -> Box:
    top, left = -(-box.top // channel.down), -(-box.left // channel.across)
    bottom, right = -(-(box.top + box.height) // channel.down), -(-(box.left + box.width) // channel.across)
    return Box(top, left, bottom - top, right - left)


def cost(piece: Piece, picture: Picture) -> int:
    """The bytes of a piece's samples, and a charge for the time that each channel and each row takes."""
    return byte_count(piece, picture) + len(piece.method.channels) * (piece.box.height + _CHANNEL_COST)


def byte_count(piece: Piece, picture: Picture) -> int:
    """The bytes of a piece's samples."""
    require(min(piece.box[:2]) >= 0 and min(piece.box[2:]) >= 1, "rectangle")
    boxes = (_sampled(piece.box, channel) for channel in piece.method.channels)
    return sum(
        box.height * box.width * plane.itemsize
        for box, plane in zip(boxes, _planes(piece, picture), strict=True)
    )


def take(piece: Piece, picture: Picture) -> list[Array]:
    """Each channel's rectangle as unsigned words, with fallbacks or else zeros past the picture's edges."""
    turn, taken = piece.method.turn, []
    for channel, plane in zip(piece.method.channels, _planes(piece, picture), strict=True):
        top, left, height, width = _sampled(piece.box, channel)
        turned = plane[:: -1 if turn & FLIP_ROWS else 1, :: -1 if turn & FLIP_COLUMNS else 1]
        words = (turned.T if turn & TRANSPOSE else turned).view(f"{plane.dtype.str[0]}u{plane.itemsize}")
        samples = np.zeros((height, width), f"u{plane.itemsize}")
        for down, across in (*reversed(piece.fallbacks), (0, 0)):
            y, x = top + down, left + across
            inside = words[max(y, 0) : max(y + height, 0), max(x, 0) : max(x + width, 0)]
            target = samples[max(-y, 0) :, max(-x, 0) :]
            target[: inside.shape[0], : inside.shape[1]] = ~inside if channel.inverted else inside
        taken.append(samples)
    return taken


def are_floats(piece: Piece, picture: Picture) -> list[bool]:
    """For each channel, whether its words are floating-point numbers."""
    return [plane.dtype.kind == "f" for plane in _planes(piece, picture)]
