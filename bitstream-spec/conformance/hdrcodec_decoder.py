"""hdrcodec behind the command line that run.py expects: hdrcodec_decoder.py IN.jpg OUT.raw"""

import sys
from pathlib import Path

import hdrcodec


def main(source: str, target: str) -> None:
    try:
        picture = hdrcodec.decode_picture(Path(source).read_bytes())
    except hdrcodec.HdrCodecError as error:
        sys.exit(str(error))
    with Path(target).open("wb") as file:
        for part in picture.parts:
            for plane in part.channels.values():
                file.write(plane.astype(plane.dtype.newbyteorder("<")).tobytes())


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
