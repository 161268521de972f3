"""The table of coders can hold one that takes several planes together."""

import numpy as np

from hdrcodec._model.fidelity import EXACT
from hdrcodec._model.structs import CONSTANT, Plane
from hdrcodec._residual import coders
from hdrcodec._residual.interface import Coded, WordPlane
from hdrcodec._residual.simple.coder import TrivialCoder
from hdrcodec._residual.words import WordType


def test_planes_that_were_coded_together_are_not_offered_again(monkeypatch):
    offered, kept = [], []

    class JointCoder:
        def __init__(self, planes, place):
            pass

        def encode(self, index, rival):
            offered.append(index)
            return Coded([Plane(99)] * 3, [[b"all three"]], lambda: kept.append(index))

    monkeypatch.setattr(coders, "CODERS", (TrivialCoder, JointCoder))
    ramp = np.arange(64, dtype=np.uint16).reshape(8, 8)
    planes = [
        WordPlane(words, WordType(2, "unsigned", index), words.dtype, EXACT, None)
        for index, words in enumerate([ramp, ramp + 1, ramp + 2, ramp * 0])
    ]
    mappings = [plane.mapping for coded in coders.encode_planes(planes, None, {}) for plane in coded.planes]
    assert mappings == [99, 99, 99, CONSTANT]
    assert offered == kept == [0]
