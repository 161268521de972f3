import pytest
from mount.reading import Files

from hdrcodec._reader.master import Master


@pytest.fixture
def vault(tmp_path):
    (tmp_path / "vault").mkdir()
    return tmp_path / "vault"


@pytest.fixture
def show(vault, monkeypatch):
    """Makes the vault's file system, without FUSE. Small pictures get several bands, as large ones do."""
    monkeypatch.setattr("hdrcodec._mount.exr._LEAST_BAND_BYTES", 0)
    made = []

    def make(**options):
        made.append(Files(vault, **options))
        return made[-1]

    yield make
    for files in made:
        files.system.close()


@pytest.fixture
def decodes(monkeypatch):
    """Grows by (the file's size, the parts) for each decode of samples."""
    calls, decode = [], Master.decode

    def counted(master, wanted, *arguments):
        calls.append((master.access.size, *(part for part, windows in enumerate(wanted.windows) if windows)))
        decode(master, wanted, *arguments)

    monkeypatch.setattr(Master, "decode", counted)
    return calls
