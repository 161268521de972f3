"""Odd files that the fuzzers made, reduced to what matters in them."""

import io
import struct
import tracemalloc

import numpy as np
import pytest

import hdrcodec
from hdrcodec._api.salvage import salvage


def test_radiance_packets_with_a_trailer_that_fills_the_flat_size():
    scanline = b"\2\2\0\x08" + b"\x88\x80" * 4
    part = hdrcodec.read(b"#?RADIANCE\n\n-Y 1 +X 8\n" + scanline.ljust(32, b"t")).parts[0]
    assert all((plane == 128).all() for plane in part.channels.values())
    assert part.metadata["hdr/trailer"] == b"t" * 20


def test_a_numpy_side_that_is_a_truth_value():
    text = b"{'descr': '|u1', 'fortran_order': False, 'shape': (True, 2)}"
    picture = hdrcodec.read(b"\x93NUMPY\1\0" + struct.pack("<H", len(text)) + text + b"\5\6")
    assert picture.to_array().tolist() == [[5, 6]]


def test_a_linearity_flag_that_no_reader_takes_is_not_written():
    channels = b"chlist\0Y\0" + struct.pack("<iB3xii", 1, 2, 1, 1) + b"\0"
    part = hdrcodec.Part({"Y": np.ones((2, 2), np.float16)}, metadata={"exr/channels": channels})
    with pytest.raises(hdrcodec.HdrCodecError, match="linearity"):
        hdrcodec.write(io.BytesIO(), hdrcodec.Picture([part]), format="exr")


def test_salvaging_believes_no_length_past_the_limit():
    data = bytearray(hdrcodec.encode(np.random.default_rng(0).random((16, 16), np.float32)))
    struct.pack_into(">II", data, data.index(b"TILE") + 4, 400_000_000, 0)
    tracemalloc.start()
    try:
        salvage(memoryview(data), 1, 1 << 18)
        assert tracemalloc.get_traced_memory()[1] < 100_000_000
    finally:
        tracemalloc.stop()
