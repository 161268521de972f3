import threading
from contextlib import ExitStack

import pytest
from viewer.reviewer import Reviewer

from hdrcodec._viewer import assets
from hdrcodec._viewer.server import Server
from hdrcodec._viewer.shelf import Shelf, Source


@pytest.fixture(autouse=True, scope="session")
def built():
    if not (assets.FOLDER / "hdrcodec.wasm").exists():
        pytest.skip("hdrcodec was built without ziglang")


@pytest.fixture
def serve():
    """Starts a server on files or folders, for the length of the test."""
    with ExitStack() as stack:

        def start(*paths):
            server = stack.enter_context(Server(Shelf(*map(Source, paths))))
            threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
            stack.callback(server.shutdown)
            return server

        yield start


@pytest.fixture
def reviewer(page, serve, tmp_path):
    return Reviewer(page, serve, tmp_path)
