"""Every function that takes a stream, with streams that are less obliging than a regular file."""

import bz2
import gzip
import io
import os
import tarfile
import threading
import zipfile
from contextlib import contextmanager
from functools import cache

import fsspec
import imageio.v3 as iio
import pytest
from fsspec.spec import AbstractFileSystem
from imageio.core.request import Request
from pictures import same_bits, scene
from PIL import Image

import hdrcodec
from hdrcodec._system import streams
from hdrcodec.plugins import pillow
from hdrcodec.plugins.imageio import HdrCodecPlugin, _is_ours

FORMATS = ["exr", "hdr", "pfm", "tif", "png", "npy", "jpg", "bmp"]
posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX descriptors")


def picture(format):
    return hdrcodec.Picture.from_array(
        scene(20, 24, "uint8" if format in ("png", "jpg", "bmp") else "float32")
    )


def write(target, format):
    hdrcodec.write(target, picture(format), format=format, allow_loss=True)


@cache
def file_of(format):
    write(file := io.BytesIO(), format)
    return file.getvalue()


@cache
def archive():
    return hdrcodec.encode_file(file_of("pfm"), exact=True, effort=1)


class Short(io.RawIOBase):
    """Moves a few bytes at a time."""

    def __init__(self, data=b""):
        self.file = io.BytesIO(data)

    def readable(self):
        return True

    writable = seekable = readable

    def seek(self, *where):
        return self.file.seek(*where)

    def tell(self):
        return self.file.tell()

    def readinto(self, buffer):
        return self.file.readinto(memoryview(buffer)[: 1 if self.file.tell() < 9 else 97])

    def write(self, data):
        return self.file.write(data[:97])


class Hesitant(Short):
    """Non-blocking, and not ready at every fourth call."""

    calls = 0

    def is_ready(self):
        self.calls += 1
        return self.calls % 4 != 1

    def readinto(self, buffer):
        return super().readinto(buffer) if self.is_ready() else None

    def write(self, data):
        return super().write(data) if self.is_ready() else None


class Streaming(Short):
    """Claims to seek, and only stays where it is, as a download of unknown length does."""

    def seek(self, offset, whence=0):
        if (offset, whence) not in ((0, 1), (self.tell(), 0)):
            raise ValueError("cannot seek a streaming file")
        return self.tell()


class Download(Streaming):
    def readinto(self, buffer):
        return self.file.readinto(buffer)


class Deaf(Short):
    def seek(self, *where):
        return self.tell()


class Endless(Short):
    def seek(self, offset, whence=0):
        if whence == os.SEEK_END:
            raise io.UnsupportedOperation("the size is unknown")
        return super().seek(offset, whence)


class Bare:
    def __init__(self, data=b""):
        self.file = io.BytesIO(data)
        self.read = self.file.read

    def write(self, data):
        self.file.write(data)


class Remote(AbstractFileSystem):
    cachable = False

    def __init__(self, data):
        super().__init__()
        self.data = data

    def info(self, path, **_):
        return {"name": path, "size": len(self.data), "type": "file"}

    def cat_file(self, path, start=None, end=None, **_):
        return self.data[start:end]


def at_an_offset(data):
    (file := Short(b"other" + data)).seek(5)
    return file


def tar_stream(data):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as tar:
        (member := tarfile.TarInfo("a")).size = len(data)
        tar.addfile(member, io.BytesIO(data))
    tar = tarfile.open(fileobj=Bare(file.getvalue()), mode="r|")  # noqa: SIM115
    return tar.extractfile(tar.next())


SOURCES = {
    **{kind.__name__: kind for kind in (Short, Hesitant, Streaming, Deaf, Endless, Bare)},
    "buffered hesitant": lambda data: io.BufferedReader(Hesitant(data)),
    "buffered streaming": lambda data: io.BufferedReader(Streaming(data)),
    "download": lambda data: io.BufferedReader(Download(data)),
    "offset": at_an_offset,
    "gzip": lambda data: gzip.GzipFile(fileobj=io.BytesIO(gzip.compress(data))),
    "gzip from a pipe": lambda data: gzip.GzipFile(fileobj=Bare(gzip.compress(data))),
    "bz2": lambda data: bz2.BZ2File(io.BytesIO(bz2.compress(data))),
    "tar stream": tar_stream,
    "fsspec": lambda data: Remote(data).open("a"),
}
BUFFERED = ["download", "gzip from a pipe"]


@pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)
@pytest.mark.parametrize("format", FORMATS)
def test_every_format_is_read(source, format):
    data = file_of(format)
    found, expected = hdrcodec.read(source(data)), hdrcodec.read(data)
    assert same_bits(found.to_array(), expected.to_array())
    assert found.parts[0].metadata == expected.parts[0].metadata
    assert hdrcodec.restore(hdrcodec.encode_file(source(data), exact=True, effort=1)) == data


@pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)
def test_every_function_reads(source):
    data, image = archive(), picture("pfm").to_array()
    assert same_bits(hdrcodec.decode(source(data)), image)
    if source is not Bare:  # imageio refuses it.
        assert same_bits(iio.imread(source(data), plugin=HdrCodecPlugin), image)
    for function in hdrcodec.decode_picture, hdrcodec.read:
        assert same_bits(function(source(data)).to_array(), image)
    for function in hdrcodec.info, hdrcodec.preview, hdrcodec.restore:
        assert function(source(data)) == function(data)
    base = file_of("png")
    assert hdrcodec.encode(image, base=source(base), effort=1) == hdrcodec.encode(image, base=base, effort=1)


@pytest.mark.parametrize("name", ["Short", "Hesitant", "Endless", "gzip", "fsspec", *BUFFERED])
def test_imageio_recognises_a_master_and_leaves_other_files_unread(name):
    assert _is_ours(Request(SOURCES[name](archive()), "r"))
    assert not _is_ours(Request(other := SOURCES[name](file_of("jpg")), "r"))
    assert streams.read_fully(other) == file_of("jpg")


@pytest.mark.parametrize("name", ["gzip", "fsspec", "Bare", *BUFFERED])
def test_pillow_reads(name, monkeypatch):
    monkeypatch.setitem(Image.OPEN, "JPEG", Image.OPEN["JPEG"])
    pillow.register()
    for data in file_of("jpg"), archive():
        image = Image.open(SOURCES[name](data))
        assert image.tobytes() == Image.open(io.BytesIO(data)).tobytes()
    assert same_bits(image.hdr(), picture("pfm").to_array())


@pytest.mark.parametrize("kind", [Short, Hesitant, Streaming, Deaf, Bare])
def test_every_format_and_plugin_writes(kind, monkeypatch):
    for format in FORMATS:
        write(target := kind(), format)
        assert target.file.getvalue() == file_of(format)
    monkeypatch.setitem(Image.OPEN, "JPEG", Image.OPEN["JPEG"])
    pillow.register()
    Image.open(io.BytesIO(archive())).save(target := kind(), "JPEG")
    assert target.file.getvalue() == archive()
    if kind is not Bare:  # imageio refuses it.
        iio.imwrite(target := kind(), picture("exr"), plugin=HdrCodecPlugin)
        assert target.file.getvalue() == hdrcodec.encode(picture("exr"))


@pytest.mark.parametrize("format", FORMATS)
def test_real_targets(tmp_path, format):
    path, data = tmp_path / "a", file_of(format)
    for count, mode in enumerate(["ab", "ab", "a+b"], 1):
        with path.open(mode) as file:
            file.seek(0)
            write(file, format)
        assert path.read_bytes() == data * count
    with gzip.open(path, "wb") as file:
        write(file, format)
    assert gzip.decompress(path.read_bytes()) == data
    with zipfile.ZipFile(path, "w") as folder:
        with folder.open("a", "w") as file:
            write(file, format)
        assert folder.read("a") == data
    with fsspec.open(path, "wb") as file:
        write(file, format)
    assert path.read_bytes() == data


@posix
def test_a_descriptor_that_appends_without_saying_so(tmp_path):
    with os.fdopen(os.open(tmp_path / "a", os.O_WRONLY | os.O_CREAT | os.O_APPEND), "wb") as file:
        write(file, "exr")
    assert (tmp_path / "a").read_bytes() == file_of("exr")


@contextmanager
def non_blocking_pipe(buffering):
    ends = os.pipe()
    for end in ends:
        os.set_blocking(end, False)
    with os.fdopen(ends[0], "rb", buffering) as source, os.fdopen(ends[1], "wb", buffering) as sink:
        yield source, sink


@posix
@pytest.mark.parametrize("buffering", [0, -1])
def test_a_non_blocking_pipe(buffering):
    image, found = scene(200, 200, "float32"), []
    with non_blocking_pipe(buffering) as (source, sink):
        reader = threading.Thread(target=lambda: found.append(hdrcodec.read(source)))
        reader.start()
        hdrcodec.write(sink, hdrcodec.Picture.from_array(image), format="pfm")
        os.set_blocking(sink.fileno(), True)
        sink.close()
        reader.join()
    assert same_bits(found[0].to_array(), image)


@posix
def test_a_stalled_stream_is_an_error(monkeypatch):
    monkeypatch.setattr(streams, "_TIMEOUT", 0.01)
    with non_blocking_pipe(0) as (source, sink):
        with pytest.raises(BlockingIOError):
            hdrcodec.write(sink, hdrcodec.Picture.from_array(scene(400, 400, "float32")), format="pfm")
        with pytest.raises(BlockingIOError):
            hdrcodec.read(source)


def test_text_streams_are_refused():
    for call in hdrcodec.read, hdrcodec.decode, lambda file: write(file, "exr"):
        with pytest.raises(hdrcodec.OptionError, match="binary"):
            call(io.StringIO("text"))
