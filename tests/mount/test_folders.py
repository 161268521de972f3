"""A folder without a manifest: names, formats, changes, the cache and reading ahead."""

import io
import os
import stat
import threading

import numpy as np
import OpenEXR
import pytest
from mount.exr_kinds import channels, exr, uncompressed, written
from mount.reading import coded, frame, refused, replace
from pictures import scene

import hdrcodec
from hdrcodec._mount import cache as caching
from hdrcodec._mount.cache import Block, Cache


def image_file(name, dtype):
    hdrcodec.write(
        file := io.BytesIO(), hdrcodec.Picture.from_array(scene(dtype=dtype)), format=name, allow_loss=True
    )
    return file.getvalue()


def test_names_follow_decode_and_never_hide_a_file(vault, show):
    plain = hdrcodec.preview(coded(frame()))
    stored = {"a.exr.jpg": 0, "a.jpg": 1, "b.JPEG": 2, "c.exr.jpg": 3, "d.0001.jpg": 4, "caf\udce9.jpg": 5}
    for name, seed in stored.items():
        (vault / name).write_bytes(coded(frame(seed)))
    others = {"c.exr": b"mine", "photo.jpg": plain, "empty.jpg": b"", "text.jpg": b"text", ".jpg": b"dot"}
    for name, data in others.items():
        (vault / name).write_bytes(data)
    shown = ["a.exr", "a.jpg.exr", "b.exr", "c.exr.jpg.exr", "d.0001.exr", "caf\udce9.exr"]
    expected = {name: uncompressed(frame(seed)) for seed, name in enumerate(shown)} | others
    files = show()
    assert {name: files.read(name) for name in files.names()} == expected
    for name in [*stored, "a.exr.jpg.exr", "b.JPEG.exr", "a.hdr", "a"]:
        with refused("ENOENT"):
            files.system.stat(name)
    assert not files.log


def test_links_folders_modes_and_times(vault, show):
    (vault / "shot" / "empty").mkdir(parents=True)
    (jpeg := vault / "shot" / "a.exr.jpg").write_bytes(coded(frame()))
    jpeg.chmod(0o640)
    os.utime(jpeg, ns=(0, 1_234_567_890_123_456_789))
    (vault / "latest").symlink_to("shot")
    (vault / "best.exr.jpg").symlink_to("shot/a.exr.jpg")
    files = show()
    assert (files.names(), files.names("shot")) == (["best.exr", "latest", "shot"], ["a.exr", "empty"])
    assert files.names("shot/empty") == []
    node = files.system.stat("shot/a.exr")
    assert (node.mode, node.modified) == (stat.S_IFREG | 0o640, 1_234_567_890_123_456_789)
    assert files.system.stat("latest").target == "shot"
    assert files.read("best.exr") == uncompressed(frame())


def test_a_jpeg_whose_master_cannot_be_opened_appears_as_it_is(vault, show):
    (vault / "a.exr.jpg").write_bytes(cut := coded(frame())[:-3000])
    files = show()
    assert files.names() == ["a.exr.jpg"] and files.read("a.exr.jpg") == cut
    (line,) = files.log
    assert "a.exr.jpg" in line and "shown as it is stored" in line


@pytest.mark.parametrize(("name", "dtype"), [("hdr", "float32"), ("tif", "uint16"), ("png", "uint8")])
def test_other_formats_are_original_or_rewritten(name, dtype, vault, show):
    original = image_file(name, dtype)
    (vault / f"exact.{name}.jpg").write_bytes(coded(original, exact=True))
    (vault / "samples.jpg").write_bytes(coded(original))
    files = show()
    assert files.read(f"exact.{name}") == original
    found, expected = (hdrcodec.read(io.BytesIO(data)) for data in (files.read(f"samples.{name}"), original))
    assert found.format == name and np.array_equal(found.to_array(), expected.to_array())


def test_an_array_appears_as_npy(vault, show):
    (vault / "a.jpg").write_bytes(hdrcodec.encode(scene()))
    assert np.array_equal(np.load(io.BytesIO(show().read("a.npy"))), scene())


@pytest.mark.parametrize("exact", [False, True])
def test_deep_and_lossy_files_are_carried_and_appear_as_they_were(exact, vault, show):
    deep = np.empty((8, 8), object)
    for place in np.ndindex(8, 8):
        deep[place] = np.arange(1 + place[0] % 3, dtype=np.float32)
    headers = {
        "deep": ({"compression": OpenEXR.ZIPS_COMPRESSION, "type": OpenEXR.deepscanline}, {"Z": deep}),
        "dwa": ({"compression": OpenEXR.DWAA_COMPRESSION}, {"RGB": scene(200, 200)}),
    }
    for name, arguments in headers.items():
        OpenEXR.File(*arguments).write(file := io.BytesIO())
        (vault / f"{name}.exr.jpg").write_bytes(data := hdrcodec.encode_file(io.BytesIO(file.getvalue())))
        assert hdrcodec.info(data)["stored"] == "carried"
        assert show(exact=exact).read(f"{name}.exr") == file.getvalue()


def test_exact_refuses_a_file_whose_bytes_were_not_kept(vault, show):
    (vault / "a.exr.jpg").write_bytes(coded(frame()))
    files = show(exact=True)
    assert files.names() == ["a.exr"] and files.system.stat("a.exr").size
    with refused("ENODATA"):
        files.read("a.exr")
    (line,) = files.log
    assert "a.exr.jpg: it was encoded without --exact" in line


def test_a_replaced_file_stays_the_old_one_until_it_is_closed(vault, show):
    (path := vault / "a.exr.jpg").write_bytes(coded(frame(1, 600)))
    files, old = show(threads=1), uncompressed(frame(1, 600))
    with files.opened("a.exr") as read:
        start = read(0, 270_000)
        replace(path, coded(frame(2)))
        assert start + read(270_000) == old == files.read("a.exr")
    assert files.read("a.exr") == uncompressed(frame(2))


def test_an_open_after_a_change_makes_the_kernel_look_again(vault, show):
    (path := vault / "a.txt").write_bytes(b"old")
    system = show().system

    def keeps_pages():
        handle, keeps = system.open("a.txt")
        system.read(handle, 0, 1)
        system.release(handle)
        return keeps

    system.stat("a.txt")
    assert (keeps_pages(), keeps_pages()) == (False, True)
    replace(path, b"longer")
    with refused("ESTALE"):
        keeps_pages()
    assert system.stat("a.txt").size == 6 and not keeps_pages()


@pytest.mark.parametrize("name", ["a.exr.jpg", "a.txt"])
def test_a_file_that_is_overwritten_in_place_fails(name, vault, show):
    (path := vault / name).write_bytes(coded(frame(1, 600)))
    files = show()
    with files.opened(name.removesuffix(".jpg")) as read:
        read(0, 100)
        path.write_bytes(coded(frame(2, 600)))
        os.utime(path, (1, 1))
        with refused("EIO"):
            read(100)
    (line,) = files.log
    assert "overwritten while it was open" in line


def test_the_cache_is_bounded_and_drops_what_was_used_longest_ago():
    cache = Cache(300)
    for key in "abcad":
        cache.get(key, lambda: Block(memoryview(bytes(100))), 0)
    assert [key for key in "abcd" if cache.has(key)] == list("acd") and cache.used == 300


def test_decodes_wait_for_memory(monkeypatch):
    monkeypatch.setattr(caching, "_WORKING_BYTES", 100)
    cache, begun, go = Cache(1000), threading.Semaphore(0), threading.Event()

    def decode():
        begun.release()
        go.wait()
        return Block(memoryview(b""))

    threads = [threading.Thread(target=cache.get, args=(key, decode, 40)) for key in range(3)]
    for thread in threads:
        thread.start()
    at_once = [begun.acquire(timeout=wait) for wait in (30, 30, 0.05)]
    go.set()
    for thread in threads:
        thread.join()
    assert at_once == [True, True, False] and all(map(cache.has, range(3)))


def test_a_file_larger_than_the_cache_is_restored_once(vault, show, monkeypatch):
    (vault / "a.exr.jpg").write_bytes(coded(exr("scanline"), exact=True))
    with show(exact=True, cache=1000).opened("a.exr") as read:
        start = read(0, 5000)
        monkeypatch.setattr("hdrcodec._core.codec.restore_source", None)
        assert start + read(5000) == exr("scanline")


@pytest.mark.parametrize(
    ("read", "ahead"), [([4], []), ([4, 5], [6, 7]), ([5, 4], [3, 2]), ([1, 5], []), ([1, 3, 5], [7, 9])]
)
def test_the_next_frames_are_read_ahead(read, ahead, vault, show, decodes):
    sizes = [(vault / f"a.{n:04}.exr.jpg").write_bytes(coded(frame(n, 40 + n))) for n in range(10)]
    files = show(threads=2)
    decodes.clear()
    for number in read:
        files.read(f"a.{number:04}.exr")
    files.settle()
    assert sorted(sizes.index(size) for size, _ in decodes) == sorted(read + ahead)


def test_only_the_parts_that_are_read_are_read_ahead(vault, show, decodes):
    original = written(hdrcodec.Picture([hdrcodec.Part(channels(40, 40, n), f"p{n}") for n in range(3)]))
    for number in range(4):
        (vault / f"a.{number}.exr.jpg").write_bytes(coded(original))
    files = show(threads=2)
    decodes.clear()
    for number in range(2):
        with files.opened(f"a.{number}.exr") as read:
            read(len(uncompressed(original)) - 10)
    files.settle()
    assert [part for _, part in decodes] == [2] * 4
