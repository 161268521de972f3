import os
import sys

import pytest

collect_ignore_glob = [] if sys.platform == "linux" else ["test_*.py"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = os.umask(0o022)
    yield
    os.umask(before)


@pytest.fixture
def show():
    """A small tree in `show`, archived in `vault`."""
    from vault.shows import write_small

    from hdrcodec import vault

    write_small("show")
    return vault.archive("show", "vault")
