"""Draws docs/images/viewer.jpg: `hdrcodec view` on the samples, in Chromium."""

import shutil
import tempfile
import threading
from pathlib import Path

from playwright.sync_api import sync_playwright

import hdrcodec
from hdrcodec._viewer.server import Server
from hdrcodec._viewer.shelf import Shelf

ROOT = Path(__file__).resolve().parents[2]


def photograph(url: str) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": 1100, "height": 620})
        page.goto(url)
        page.get_by_role("button", name="sunset.exr.jpg").click()
        page.wait_for_selector("[data-state=ready]")
        page.mouse.move(800, 250)
        page.wait_for_selector("#stage[aria-busy=false]")
        page.wait_for_selector("#values output")
        page.screenshot(path=ROOT / "docs/images/viewer.jpg", quality=88)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name in ("lanterns.exr", "studio.hdr", "sunset.exr"):
            Path(folder, f"{name}.jpg").write_bytes(hdrcodec.encode(hdrcodec.read(ROOT / "samples" / name)))
        with Server(Shelf(Path(folder))) as server:
            threading.Thread(target=server.serve_forever, daemon=True).start()
            photograph(server.url)
            server.shutdown()


if __name__ == "__main__":
    main()
