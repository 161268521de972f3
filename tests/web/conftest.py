import json
import shutil
import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from hdrcodec._viewer import assets

ROOT = Path(__file__).resolve().parents[2]
IMPORTS = {
    "hdrcodec": "/project/node_modules/hdrcodec/web/dist/index.js",
    "hdrcodec/three": "/project/node_modules/hdrcodec/web/dist/three.js",
    "three": "/node_modules/three/build/three.module.js",
    "three/addons/": "/node_modules/three/examples/jsm/",
}


@pytest.fixture(scope="session")
def project(tmp_path_factory):
    """A folder with the tarball of `npm pack` installed. Its parent is the checkout that was packed."""
    if not (shutil.which("npm") and (ROOT / "node_modules/three").exists()):
        pytest.skip("needs `npm install`")
    if not (assets.FOLDER / "hdrcodec.wasm").exists():
        pytest.skip("hdrcodec was built without ziglang")
    checkout = tmp_path_factory.mktemp("npm")  # A copy, as parallel runs each build one.
    for name in ("web", "hdrcodec/_viewer/page"):
        shutil.copytree(ROOT / name, checkout / name, ignore=shutil.ignore_patterns("dist"))
    (checkout / "docs").mkdir()
    for name in ("package.json", "README.md", "LICENSE", "docs/javascript.md"):
        shutil.copy(ROOT / name, checkout / name)
    (checkout / "node_modules").symlink_to(ROOT / "node_modules")
    tarball = subprocess.check_output(["npm", "pack", "--silent"], cwd=checkout, text=True).strip()
    folder = checkout / "project"
    folder.mkdir()
    (folder / "package.json").write_text('{"name": "project", "type": "module"}')
    subprocess.run(["npm", "install", "--offline", "--silent", checkout / tarball], cwd=folder, check=True)
    head = '<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">'
    script = f'<script type="importmap">{json.dumps({"imports": IMPORTS})}</script>'
    (folder / "blank.html").write_text(head + script)
    policy = '<meta http-equiv="Content-Security-Policy" content="worker-src \'none\'">'
    (folder / "no_workers.html").write_text(head + policy + script)
    return folder


class Handler(SimpleHTTPRequestHandler):
    """With `?N`, a file stops after N bytes until /resume is fetched."""

    def do_GET(self):
        self.server.headers[self.path] = self.headers
        if self.path != "/resume":
            return super().do_GET()
        self.server.resumed.release()
        self.send_response(204)
        self.end_headers()

    def copyfile(self, source, output):
        _, _, count = self.path.partition("?")
        if count.isdigit():
            output.write(source.read(int(count)))
            self.server.resumed.acquire(timeout=60)
        super().copyfile(source, output)

    def end_headers(self):
        self.send_header("Cache-Control", "no-store")
        super().end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture(scope="session")
def site(project):
    """Serves the project's parent at `url`. `headers` has those of the last request for each path."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=project.parent)) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.headers, server.resumed = {}, threading.Semaphore(0)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()
