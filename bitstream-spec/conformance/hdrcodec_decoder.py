"""hdrcodec behind the command line that run.py expects: hdrcodec_decoder.py IN.jpg OUT.raw"""

import sys
from pathlib import Path

import hdrcodec
from hdrcodec._reader.master import Master


def main(arguments: list[str]) -> int:
    if len(arguments) != 2:
        print(__doc__, file=sys.stderr)
        return 2
    source, target = map(Path, arguments)
    try:
        data = source.read_bytes()
        if (master := Master(data)).source:
            original = hdrcodec.restore(data)
            if master.is_carried:
                target.write_bytes(original)
                return 0
        picture = hdrcodec.decode_picture(data)
    except hdrcodec.HdrCodecError as error:
        print(error, file=sys.stderr)
        return 1
    with target.open("wb") as file:
        for part in picture.parts:
            for plane in part.channels.values():
                file.write(plane.astype(plane.dtype.newbyteorder("<")).tobytes())
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
