"""The page's files, as they are served and as one file."""

import base64
import functools
import re
from pathlib import Path
from typing import NamedTuple

from hdrcodec._model.errors import HdrCodecError

FOLDER = Path(__file__).parent / "page"
MODULE = ("hdrcodec.mjs", "hdrcodec.wasm")

_TYPES = {
    ".html": "text/html;charset=utf-8",
    ".css": "text/css;charset=utf-8",
    ".js": "text/javascript;charset=utf-8",
    ".mjs": "text/javascript;charset=utf-8",
    ".wasm": "application/wasm",
}
_REFERENCE = re.compile(rb'"\./([\w.]+)"')


class Asset(NamedTuple):
    media_type: str
    body: bytes


def policy(origin: str) -> str:
    """A Content-Security-Policy under which the page loads from `origin` alone."""
    return (
        f"default-src 'none'; script-src {origin} 'wasm-unsafe-eval'; style-src {origin}; "
        f"worker-src {origin}; connect-src {origin}; img-src data:; base-uri 'none'; form-action 'none'"
    )


def load() -> dict[str, Asset]:
    """Every file of the page, by name."""
    if not (FOLDER / MODULE[1]).is_file():
        raise HdrCodecError("this installation has no viewer: it was built without the ziglang package")
    paths = (path for path in FOLDER.iterdir() if path.suffix in _TYPES)
    return {path.name: Asset(_TYPES[path.suffix], path.read_bytes()) for path in paths}


def static_files() -> dict[str, bytes]:
    """The module, and an `index.html` that needs no other file.

    Browsers load no module or worker from `file:`, so each reference to a file becomes a `data:` URL.
    """
    assets = load()

    def inlined(name: str) -> bytes:
        body = assets[name].body
        return body if name == MODULE[1] else _REFERENCE.sub(lambda found: url(found[1].decode()), body)

    @functools.cache
    def url(name: str) -> bytes:
        return b'"data:%s;base64,%s"' % (assets[name].media_type.encode(), base64.b64encode(inlined(name)))

    guard = f'<meta http-equiv="Content-Security-Policy" content="{policy("data:")}">\n<title>'
    page = inlined("index.html").replace(b"<title>", guard.encode(), 1)
    return {"index.html": page} | {name: assets[name].body for name in MODULE}
