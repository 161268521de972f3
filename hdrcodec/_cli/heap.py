"""Keeps the peak memory of one stage from adding to that of the next."""

import sys


def release_freed_memory() -> None:
    """glibc holds on to the small blocks that threads have freed, and cannot reuse them for large arrays."""
    if sys.platform == "linux":
        import ctypes

        if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):  # musl has none, and needs none.
            trim(ctypes.c_size_t(0))
