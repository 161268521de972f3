"""How a picture is cut into tiles."""

import numpy as np
import pytest

from hdrcodec import Picture
from hdrcodec._model.structs import MAX_TILE_SIDE
from hdrcodec._residual.grouping import plan_groups


def group_of(height, width):
    (group,) = plan_groups(Picture.from_array(np.broadcast_to(np.float16(0), (height, width))), 16)
    return group


@pytest.mark.parametrize("shape", [(1080, 1920), (2160, 3840), (2160, 4096), (1300, 2048)])
def test_frames_give_two_threads_equal_shares(shape):
    assert len(list(group_of(*shape).tiles(*shape))) % 2 == 0


def test_no_tile_passes_the_formats_limit():
    for height, width in np.geomspace(1, 65500, 40).astype(int)[np.indices((40, 40)).reshape(2, -1).T]:
        group = group_of(height, width)
        assert max(group.tile_width, group.tile_height) <= MAX_TILE_SIDE
