"""How much memory there is, and giving freed memory back to the system."""

from __future__ import annotations

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_IF_UNKNOWN = 8 << 30
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


class _MemoryStatus(ctypes.Structure):
    """The MEMORYSTATUSEX of Windows."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("total_physical", ctypes.c_uint64),
        ("other_amounts", ctypes.c_uint64 * 6),
    )


def usable_memory() -> int:
    """The bytes of the machine, or of the container if it has less."""
    limits = []
    if sys.platform == "win32":
        status = _MemoryStatus(length=ctypes.sizeof(_MemoryStatus))
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.byref(status)):
            limits.append(int(status.total_physical))
    else:
        with suppress(OSError, ValueError):
            limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
        for name in _CONTAINER_LIMITS:
            with suppress(OSError, ValueError):
                limits.append(int(Path(name).read_text()))
    return min(limits, default=_IF_UNKNOWN)


def release_freed_memory() -> None:
    """glibc holds on to the small blocks that threads have freed, and cannot reuse them for large arrays."""
    # musl has no malloc_trim, and needs none.
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))


def share_one_heap() -> None:
    """For a process that runs long, and whose threads free what others allocated.

    Any thread then reuses a freed block, which spares the zeroing of fresh pages. Otherwise glibc keeps freed
    blocks for each thread.
    """
    if sys.platform == "linux" and (set_option := getattr(ctypes.CDLL(None), "mallopt", None)):
        set_option(_M_ARENA_MAX, 1)
        set_option(_M_MMAP_THRESHOLD, 32 << 20)
        set_option(_M_TRIM_THRESHOLD, 96 << 20)
