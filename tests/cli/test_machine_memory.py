"""The memory that a batch's default budget is taken from."""

import ctypes
import struct
from types import SimpleNamespace

import pytest
from cli.running import posix_only

from hdrcodec._system import memory


@pytest.mark.parametrize(("answers", "expected"), [(True, 96 << 30), (False, 8 << 30)])
def test_windows_is_asked(monkeypatch, answers, expected):
    def fill(pointer):
        assert ctypes.string_at(pointer, 4) == struct.pack("=I", 64)
        if answers:
            ctypes.memmove(pointer, struct.pack("=2I7Q", 64, 50, 96 << 30, 1, 2, 3, 4, 5, 0), 64)
        return answers

    windll = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill))
    monkeypatch.setattr(memory, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(ctypes, "windll", windll, raising=False)
    assert memory.usable_memory() == expected


@posix_only
@pytest.mark.parametrize(("limit", "expected"), [("1000\n", 1000), ("max\n", 4096 * 4096)])
def test_a_container_can_have_less_than_its_machine(monkeypatch, tmp_path, limit, expected):
    (tmp_path / "limit").write_text(limit)
    monkeypatch.setattr(memory, "_CONTAINER_LIMITS", [tmp_path / "limit", tmp_path / "missing"])
    monkeypatch.setattr(memory, "os", SimpleNamespace(sysconf=lambda _: 4096))
    assert memory.usable_memory() == expected
