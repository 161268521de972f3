import functools
import multiprocessing
from contextlib import ExitStack
from pathlib import Path

import pytest

IMAGES = Path(__file__).resolve().parents[2] / "shared" / "images"


def pytest_generate_tests(metafunc):
    """Run a test marked `images("half/*.exr", ...)` once per matching real image, as `image_path`."""
    marker = metafunc.definition.get_closest_marker("images")
    if marker:
        paths = sorted(path for pattern in marker.args for path in IMAGES.glob(pattern))
        absent = [pytest.param(None, marks=pytest.mark.skip(reason="the real images are absent"))]
        metafunc.parametrize("image_path", paths or absent, ids=lambda path: path and path.name)


@pytest.fixture(autouse=True)
def fresh_workers(monkeypatch):
    """A plugin that one test registers must not reach the worker processes of another."""
    process = multiprocessing.current_process()
    monkeypatch.setattr(process, "_config", dict(process._config))


@pytest.fixture(scope="session")
def browsers(tmp_path_factory):
    """Gives the page of "chromium" or "firefox". Each starts when first wanted, and serves all tests."""
    pytest.importorskip("websockets")
    import browser

    with ExitStack() as stack:

        @functools.cache
        def page_of(name):
            if not browser.PROGRAMS[name]:
                pytest.skip(f"needs {name}")
            return stack.enter_context(browser.launch(name, tmp_path_factory.mktemp(name)))

        yield page_of


@pytest.fixture(params=["chromium", "firefox"])
def tab(request, browsers):
    """Each browser's `browser.Page`, as the last test left it. An error left in its `errors` fails a test."""
    page = browsers(request.param)
    page.resize(960, 400)
    page.errors.clear()
    page.warnings.clear()
    yield page
    assert page.errors == []


@pytest.fixture
def page(tab):
    """The same, blank before and after. Loading a page takes a browser a second or two."""
    if tab.evaluate("location.href") != "about:blank":
        tab.goto("about:blank")
    yield tab
    tab.goto("about:blank")


def pytest_configure(config):
    config.addinivalue_line("markers", "images(*patterns): run on real images, or skip without them")
