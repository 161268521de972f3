import numpy as np
import pytest
from cli.running import succeeds

import hdrcodec


@pytest.fixture(scope="session")
def scene_files(tmp_path_factory):
    """The bytes of a small half-float scene, and of the JPEG that the command makes of it."""
    folder = tmp_path_factory.mktemp("scene")
    y, x = np.mgrid[:96, :128]
    light = np.exp2(x / 16 - 5 + np.sin(y / 7))[..., None] * [1.0, 0.7, 0.4]
    image = light * np.random.default_rng(1).normal(1, 0.02, light.shape)
    hdrcodec.write(folder / "scene.exr", hdrcodec.Picture.from_array(image.astype(np.float16)))
    succeeds("encode", folder / "scene.exr", folder / "coded.jpg")
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, scene_files):
    """Each test runs in a folder of its own that holds `scene.exr` and `coded.jpg`."""
    for name, data in scene_files.items():
        (tmp_path / name).write_bytes(data)
    monkeypatch.chdir(tmp_path)
