"""Serves the page and a shelf of files to this machine, under a path that nobody can guess."""

import json
import os
import secrets
import socketserver
import sys
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import BinaryIO

from hdrcodec._viewer import assets
from hdrcodec._viewer.shelf import Shelf

_ADDRESS = "127.0.0.1"
_HEADERS = {
    "Content-Security-Policy": assets.policy("'self'") + "; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class Server(socketserver.ThreadingTCPServer):
    """It listens from the start. Port 0 is any free one."""

    daemon_threads = True
    request_queue_size = 64
    allow_reuse_address = sys.platform != "win32"  # There it would share a port that is in use.

    def __init__(self, shelf: Shelf, port: int = 0) -> None:
        self.shelf = shelf
        self.assets = assets.load()
        page = self.assets.pop("index.html")
        self.assets[""] = page._replace(body=page.body.replace(b"<body>", b'<body data-shelf="files">'))
        self.secret = secrets.token_urlsafe(18)
        super().__init__((_ADDRESS, port), _Handler)
        self.url = f"http://{_ADDRESS}:{self.server_address[1]}/{self.secret}/"


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 60

    def handle(self) -> None:
        with suppress(OSError):  # The page drops a download when another file is chosen.
            super().handle()

    def do_GET(self) -> None:
        secret, slash, name = self.path.partition("?")[0].removeprefix("/").partition("/")
        # Any port will do, so that one can be forwarded. A name that was rebound to this address will not.
        if self.headers.get("Host", "").partition(":")[0] not in (_ADDRESS, "localhost"):
            self._refuse(HTTPStatus.FORBIDDEN)
        elif not (slash and secrets.compare_digest(secret.encode(), self.server.secret.encode())):
            self._refuse(HTTPStatus.NOT_FOUND)
        elif name in self.server.assets:
            self._send(*self.server.assets[name])
        elif name == "files":
            self._send("application/json", json.dumps(self.server.shelf.scan()).encode())
        elif name.startswith("files/") and (file := self.server.shelf.open(name.removeprefix("files/"))):
            with file:
                self._stream(file)
        else:
            self._refuse(HTTPStatus.NOT_FOUND)

    def log_message(self, *_: object) -> None:
        pass

    def _start(self, status: HTTPStatus, media_type: str, size: int) -> None:
        self.send_response(status)
        for header in (_HEADERS | {"Content-Type": media_type, "Content-Length": str(size)}).items():
            self.send_header(*header)
        self.end_headers()

    def _send(self, media_type: str, body: bytes, status: HTTPStatus = HTTPStatus.OK) -> None:
        self._start(status, media_type, len(body))
        self.wfile.write(body)

    def _refuse(self, status: HTTPStatus) -> None:
        self._send("text/plain", status.phrase.encode(), status)

    def _stream(self, file: BinaryIO) -> None:
        size = os.fstat(file.fileno()).st_size
        self._start(HTTPStatus.OK, "application/octet-stream", size)
        if size:
            self.connection.sendfile(file, count=size)
