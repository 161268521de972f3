import threading
from contextlib import ExitStack

import pytest

from hdrcodec._viewer import assets
from hdrcodec._viewer.server import Server
from hdrcodec._viewer.shelf import Shelf


@pytest.fixture(autouse=True, scope="session")
def built():
    if not (assets.FOLDER / "hdrcodec.wasm").exists():
        pytest.skip("hdrcodec was built without ziglang")


@pytest.fixture
def serve():
    """Starts a server on a file or folder, for the length of the test."""
    with ExitStack() as stack:

        def start(source):
            server = stack.enter_context(Server(Shelf(source)))
            threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
            stack.callback(server.shutdown)
            return server

        yield start
