"""The source file in a JPEG, and the picture in a carried one."""

import io

from hdrcodec._container import source
from hdrcodec._container.master import Master
from hdrcodec._model.errors import UnsupportedError, require
from hdrcodec._model.picture import Picture


def source_file(master: Master, picture: Picture | None, threads: int, max_bytes: int) -> bytes:
    """The file, which matches its hash. A recipe needs the decoded `picture`."""
    assert master.source
    source.check_size(master.source, max_bytes)
    if picture is None:
        return source.checked(master.source, source.unpack(master.source, master.source_data))
    from hdrcodec._recipes import rebuild

    return source.checked(master.source, rebuild(master.source_data, picture, master.source.size, threads))


def read_carried(master: Master, threads: int, max_bytes: int) -> Picture:
    """The picture, which has the parts and channels that the HEAD chunk lists."""
    from hdrcodec._formats import read

    assert master.source
    file = io.BytesIO(source_file(master, None, threads, max_bytes))
    if kind := master.source.kind:
        from hdrcodec._formats.foreign import read_foreign

        foreign = read_foreign(file, max_bytes=max_bytes, threads=threads)
        if not foreign or not foreign.pixels:
            raise UnsupportedError(
                f"it carries a file ({kind}) whose pixels cannot be given; "
                "`hdrcodec decode` to its own format, or hdrcodec.restore, returns that file"
            )
        picture = foreign.pixels
    else:
        picture = read(file, max_bytes=max_bytes, threads=threads)
    found = [{n: (p.shape, p.dtype.name) for n, p in part.channels.items()} for part in picture.parts]
    listed = [{c.name: ((c.height, c.width), c.dtype.name) for c in p.channels} for p in master.head.parts]
    require(found == listed, "description of the carried file")
    return picture
