"""Finds one flipped bit from the way in which a CRC-32 differs."""

from math import isqrt

from zlib_ng.zlib_ng import crc32, crc32_combine


def mend(data: memoryview, checksum: int, start: int = 0) -> memoryview | None:
    """The bytes that `checksum` was taken of, if at most one bit of either has changed.

    `start` is the CRC of what precedes them. Worse damage passes for one bit with a chance of the number of
    bits in 2^32, so something else must vouch for a long result.
    """
    difference = crc32(data, start) ^ checksum
    if difference.bit_count() <= 1:
        return data
    # A bit's effect on the CRC is multiplied by a constant with each later byte. Meet in the middle.
    stride = isqrt(8 * len(data)) + 1
    advanced = {crc32_combine(difference, 0, steps): steps for steps in range(stride)}
    for bit in range(8):
        effect = crc32(bytes([1 << bit])) ^ crc32(bytes(1))
        for steps in range(0, len(data) + stride, stride):
            back = advanced.get(crc32_combine(effect, 0, steps))
            if back is not None and 0 <= steps - back < len(data):
                mended = bytearray(data)
                mended[-1 - (steps - back)] ^= 1 << bit
                return memoryview(mended)
    return None
