"""Draws docs/images/viewer.jpg: `hdrcodec view` in Chromium, wiping between a sample and its lossy file."""

import io
import sys
import tempfile
import threading
from pathlib import Path

from PIL import Image

import hdrcodec
from hdrcodec._viewer.server import Server
from hdrcodec._viewer.shelf import Shelf, Source

ROOT = Path(__file__).resolve().parents[2]
VIEW = "#file=exact/sunset.exr.jpg&other=lossy/sunset.exr.jpg&wipe=0.55"
SETTLED = "document.body.dataset.state === 'ready' && stage.ariaBusy === 'false'"


def photograph(url: str) -> None:
    sys.path.insert(0, str(ROOT / "tests"))
    from browser import launch

    with tempfile.TemporaryDirectory() as folder, launch("chromium", Path(folder)) as page:
        page.resize(1200, 660)
        page.goto(url + VIEW)
        page.wait(SETTLED)
        page.move(880, 270)
        page.wait(f"{SETTLED} && values.textContent")
        picture = Image.open(io.BytesIO(page.screenshot()))
    picture.convert("RGB").save(ROOT / "docs/images/viewer.jpg", quality=88)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for kind, quality in (("exact", None), ("lossy", 30)):
            Path(folder, kind).mkdir()
            for name in ("lanterns.exr", "studio.hdr", "sunset.exr"):
                data = hdrcodec.encode(hdrcodec.read(ROOT / "samples" / name), lossy=quality)
                Path(folder, kind, f"{name}.jpg").write_bytes(data)
        with Server(Shelf(Source(Path(folder)))) as server:
            threading.Thread(target=server.serve_forever, daemon=True).start()
            photograph(server.url)
            server.shutdown()


if __name__ == "__main__":
    main()
