"""Headless Chromium as a JPEG viewer."""

import base64
import os
import re
import subprocess

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --virtual-time-budget=5000 --dump-dom"
)
PAGE = """<img src="data:image/jpeg;base64,%s"><script>
const image = document.images[0];
onload = () => {  // Drawing decodes at once, where decode() may outlast the page's virtual time.
  const context = new OffscreenCanvas(1, 1).getContext("2d");
  context.drawImage(image, 1 - image.naturalWidth, 1 - image.naturalHeight);
  const [, , , alpha] = context.getImageData(0, 0, 1, 1).data;
  if (alpha) document.title = image.naturalWidth + "x" + image.naturalHeight;
};
</script>"""


def chromium_size(data, folder):
    """The width and height that Chromium decodes a JPEG to, or None if it cannot."""
    # A page may not read the pixels of another local file, so the picture is inline.
    (folder / "page.html").write_text(PAGE % base64.b64encode(data).decode())
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = ["chromium", *FLAGS.split(), *as_root, f"--user-data-dir={folder / 'profile'}"]
    run = subprocess.run(
        [*command, (folder / "page.html").as_uri()], capture_output=True, text=True, timeout=120
    )
    found = re.search(r"<title>(\d+)x(\d+)", run.stdout)
    return found and (int(found[1]), int(found[2]))
