import threading
from contextlib import ExitStack, contextmanager

import pytest
from viewer.reviewer import Reviewer

from hdrcodec._viewer import assets
from hdrcodec._viewer.server import Server
from hdrcodec._viewer.shelf import Shelf, Source


@pytest.fixture(autouse=True, scope="session")
def built():
    if not (assets.FOLDER / "hdrcodec.wasm").exists():
        pytest.skip("hdrcodec was built without ziglang")


@contextmanager
def serving(*paths):
    with Server(Shelf(*map(Source, paths))) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def serve():
    """Starts a server on files or folders, for the length of the test."""
    with ExitStack() as stack:
        yield lambda *paths: stack.enter_context(serving(*paths))


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """A folder and the address that shows it. The tests of the page share them, to load it only once."""
    folder = tmp_path_factory.mktemp("shelf")
    (folder / "first.jpg").touch()
    with serving(folder) as server:
        yield folder, server.url


@pytest.fixture
def reviewer(tab, site):
    return Reviewer(tab, *site)
