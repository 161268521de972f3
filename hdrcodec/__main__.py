"""`python -m hdrcodec` is the `hdrcodec` command."""

import sys

from hdrcodec._cli import main

if __name__ == "__main__":
    sys.exit(main())
