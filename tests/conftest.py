import multiprocessing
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


def pytest_configure(config):
    config.addinivalue_line("markers", "images(*patterns): run on real images, or skip without them")
