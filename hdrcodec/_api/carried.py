"""The source file in a JPEG, and the picture in a carried one."""

import io

from hdrcodec._container import source
from hdrcodec._container.source import Kept
from hdrcodec._model import structs
from hdrcodec._model.errors import UnsupportedError, require
from hdrcodec._model.picture import Picture


def source_file(kept: Kept, picture: Picture | None, threads: int, max_bytes: int) -> bytes:
    """The file, which matches its hash. A recipe needs the decoded `picture`."""
    source.check_size(kept.fields, max_bytes)
    if picture is None:
        return source.checked(kept.fields, source.unpack(*kept))
    from hdrcodec._recipes import rebuild

    return source.checked(kept.fields, rebuild(kept.data, picture, kept.fields.size, threads))


def read_carried(kept: Kept, head: structs.Head, threads: int, max_bytes: int) -> Picture:
    """The picture, which has the parts and channels that the HEAD chunk lists."""
    from hdrcodec._formats import read

    file = io.BytesIO(source_file(kept, None, threads, max_bytes))
    if kind := kept.fields.kind:
        from hdrcodec._formats import read_foreign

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
    listed = [{c.name: ((c.height, c.width), c.dtype.name) for c in p.channels} for p in head.parts]
    require(found == listed, "description of the carried file")
    return picture
