"""The plugins in processes that do not inherit their parent's modules."""

import subprocess
import sys

import pytest
from pictures import scene

import hdrcodec

SCRIPT = """
import multiprocessing, sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import imageio.v3 as iio
from PIL import Image

def look(path):
    return iio.imread(path).dtype.name, hasattr(Image.open(path), "hdr")

def in_worker(function, path="a.jpg"):
    with ProcessPoolExecutor(1, multiprocessing.get_context(sys.argv[1])) as pool:
        return pool.submit(function, path).result()

if __name__ == "__main__":
    from hdrcodec.plugins import imageio, pillow

    print(in_worker(partial(iio.imread, plugin=imageio.HdrCodecPlugin)).dtype, *in_worker(look))
    imageio.register()
    pillow.register()
    print(*in_worker(look), *in_worker(partial(in_worker, look)))
"""


@pytest.mark.parametrize("method", ["spawn"] if sys.platform == "win32" else ["spawn", "forkserver"])
def test_the_class_and_a_registration_reach_workers_and_theirs(tmp_path, method):
    (tmp_path / "a.jpg").write_bytes(hdrcodec.encode(scene(16, 16, "float16")))
    (tmp_path / "main.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "main.py", method], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.splitlines() == ["float16 uint8 False", "float16 True float16 True"], done.stderr
