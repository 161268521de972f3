"""Headless Chromium and Firefox, driven alike through WebDriver BiDi (https://w3c.github.io/webdriver-bidi/).

A test that takes the `page` fixture of conftest.py runs once in each browser that is installed.
Chromium has WebGL, in software. Headless Firefox may have none.
"""

import base64
import itertools
import json
import re
import shutil
import subprocess
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from socket import create_server

from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

PROGRAMS = {
    "chromium": shutil.which("chromium") and shutil.which("chromedriver"),
    "firefox": shutil.which("firefox-esr") or shutil.which("firefox"),
}
"""What starts each browser, or None if it is not installed."""
PATIENCE = 60

CHROMIUM_FLAGS = (
    "--headless --no-sandbox --disable-gpu --enable-unsafe-swiftshader --disable-quic "
    "--disable-dev-shm-usage --disable-background-networking --disable-component-update"
)
FIREFOX_PREFERENCES = {
    "network.dns.disabled": True,  # Pages come from 127.0.0.1 and from files.
    "browser.download.folderList": 2,
    "focusmanager.testmode": True,
    # These save processes, and with them most of the time that it takes to start.
    "fission.autostart": False,
    "dom.ipc.processCount": 1,
    "dom.ipc.processPrelaunch.enabled": False,
    "browser.newtab.preload": False,
    "extensions.webextensions.remote": False,
}
KEYS = {
    "Backspace": "\ue003", "Tab": "\ue004", "Enter": "\ue006", "Shift": "\ue008", "Control": "\ue009",
    "Escape": "\ue00c", "Space": " ", "PageUp": "\ue00e", "PageDown": "\ue00f", "End": "\ue010",
    "Home": "\ue011", "Left": "\ue012", "Up": "\ue013", "Right": "\ue014", "Down": "\ue015",
}  # fmt: skip


class BrowserError(Exception):
    pass


class Page:
    """A browser's one tab. Places are in CSS pixels from the window's corner.

    Attributes:
        browser: "chromium" or "firefox".
        errors: The uncaught exceptions and console errors so far. `warnings` has the console's warnings.
        downloads: The folder that the browser saves files in.
    """

    def __init__(self, browser, socket, capabilities, downloads):
        self.browser, self.downloads, self.errors, self.warnings = browser, downloads, [], []
        self._socket, self._ids = socket, itertools.count(1)
        self.send("session.new", capabilities={"alwaysMatch": capabilities})
        self.send("session.subscribe", events=["log.entryAdded"])
        self.context = self.send("browsingContext.create", type="tab")["context"]
        self.send("browsingContext.activate", context=self.context)  # Or it may get no focus events.

    def send(self, method, **params):
        """The result of any BiDi command."""
        self._socket.send(json.dumps({"id": (number := next(self._ids)), "method": method, "params": params}))
        while (reply := json.loads(self._socket.recv(2 * PATIENCE))).get("id") != number:
            if reply.get("method") == "log.entryAdded":
                logs = {"error": self.errors, "warn": self.warnings}
                logs.get(reply["params"]["level"], []).append(reply["params"]["text"])
        if reply["type"] == "error":
            raise BrowserError(f"{method}: {reply['error']}: {reply['message']}")
        return reply["result"]

    def goto(self, url):
        self.send("browsingContext.navigate", context=self.context, url=url, wait="complete")

    def reload(self):
        self.send("browsingContext.reload", context=self.context, wait="complete")

    def resize(self, width, height, scale=1):
        viewport = {"width": width, "height": height}
        self.send(
            "browsingContext.setViewport", context=self.context, viewport=viewport, devicePixelRatio=scale
        )

    def screenshot(self):
        """The window as a PNG file's bytes."""
        return base64.b64decode(self.send("browsingContext.captureScreenshot", context=self.context)["data"])

    def evaluate(self, script, *arguments):
        """The value of an expression or, if that is a function, of a call to it. Both ways it is JSON."""
        call = f"typeof it === 'function' ? it(...{json.dumps(arguments)}) : it"
        expression = f"(async (it) => JSON.stringify((await ({call})) ?? null))({script})"
        return json.loads(self._run(expression)["value"])

    def wait(self, expression):
        """The value of an expression, once that is true."""
        polling = f"""async () => {{
            for (const end = Date.now() + {1000 * PATIENCE}; Date.now() < end; ) {{
                const value = await ({expression});
                if (value) return value;
                await new Promise((resolve) => setTimeout(resolve, 10));
            }}
        }}"""
        value = self.evaluate(polling)
        assert value is not None, f"this never became true: {expression}; errors: {self.errors}"
        return value

    def press(self, *keys):
        """Each key is a character, a name in KEYS, or several held together, as in "Shift+Down"."""
        actions = []
        for chord in keys:
            held = [KEYS.get(key, key) for key in (chord.split("+") if len(chord) > 1 else chord)]
            actions += [{"type": "keyDown", "value": key} for key in held]
            actions += [{"type": "keyUp", "value": key} for key in reversed(held)]
        self._act({"type": "key", "id": "keys", "actions": actions})

    def move(self, x, y):
        self._act({"type": "pointer", "id": "mouse", "actions": [_move(x, y)]})

    def drag(self, start, *places, pointer="mouse"):
        """Presses at `start`, moves through the places and lets go. The pointer may also be "touch"."""
        down, up = ({"type": name, "button": 0} for name in ("pointerDown", "pointerUp"))
        actions = [_move(*start), down, *itertools.starmap(_move, places), up]
        self._act(
            {"type": "pointer", "id": pointer, "parameters": {"pointerType": pointer}, "actions": actions}
        )

    def click(self, selector):
        box = self.box(selector)
        self.drag((box["x"] + box["width"] / 2, box["y"] + box["height"] / 2))

    def box(self, selector):
        return self.evaluate("(it) => document.querySelector(it).getBoundingClientRect()", selector)

    def texts(self, selector):
        return self.evaluate("(it) => [...document.querySelectorAll(it)].map((e) => e.textContent)", selector)

    def set_files(self, selector, *paths):
        """Chooses files in a file input."""
        element = {"sharedId": self._run(f"document.querySelector({json.dumps(selector)})")["sharedId"]}
        self.send("input.setFiles", context=self.context, element=element, files=list(map(str, paths)))

    def downloaded(self, name):
        """The bytes of a file that the page has saved or is saving, which is then removed."""
        path, end = self.downloads / name, time.monotonic() + PATIENCE
        while not (path.exists() and path.stat().st_size) and time.monotonic() < end:
            time.sleep(0.02)
        data = path.read_bytes()
        path.unlink()
        return data

    def _act(self, source):
        self.send("input.performActions", context=self.context, actions=[source])

    def _run(self, expression):
        target = {"context": self.context}
        result = self.send("script.evaluate", expression=expression, target=target, awaitPromise=True)
        if result["type"] == "exception":
            raise BrowserError(result["exceptionDetails"]["text"])
        return result["result"]


def _move(x, y):
    return {"type": "pointerMove", "x": round(x), "y": round(y)}


def _chromium(folder):
    options = {
        "binary": shutil.which("chromium"),
        "args": [*CHROMIUM_FLAGS.split(), f"--user-data-dir={folder / 'profile'}"],
        "prefs": {"download.default_directory": str(folder / "downloads")},
    }
    with create_server(
        ("127.0.0.1", 0)
    ) as unused:  # Left to itself, it may pick a port that only IPv6 has free.
        port = unused.getsockname()[1]
    return [f"--port={port}"], r"successfully on port (\d+)", {"goog:chromeOptions": options}


def _firefox(folder):
    preferences = FIREFOX_PREFERENCES | {"browser.download.dir": str(folder / "downloads")}
    lines = (f"user_pref({json.dumps(key)}, {json.dumps(value)});\n" for key, value in preferences.items())
    (folder / "profile/user.js").write_text("".join(lines))
    flags = ["--headless", "--no-remote", "--profile", folder / "profile", "--remote-debugging-port=0"]
    return [*flags, "about:blank"], r"BiDi listening on ws://127.0.0.1:(\d+)", {}


def _port(process, log, pattern):
    end = time.monotonic() + PATIENCE
    while not (found := re.search(pattern + r"\D", log.read_text())):
        if process.poll() is not None or time.monotonic() > end:
            raise BrowserError(f"the browser did not start: {log.read_text()}")
        time.sleep(0.05)
    return found[1]


@contextmanager
def launch(browser, folder: Path):
    """The `Page` of a new browser, which keeps its files in an empty folder."""
    for name in ("profile", "downloads"):
        (folder / name).mkdir()
    flags, pattern, capabilities = {"chromium": _chromium, "firefox": _firefox}[browser](folder)
    with ExitStack() as stack:
        log = stack.enter_context((folder / "log").open("w"))
        process = stack.enter_context(subprocess.Popen([PROGRAMS[browser], *flags], stdout=log, stderr=log))
        stack.callback(process.terminate)
        address = f"ws://127.0.0.1:{_port(process, folder / 'log', pattern)}/session"
        socket = stack.enter_context(connect(address, max_size=None, proxy=None, ping_interval=None))
        page = Page(browser, socket, capabilities, folder / "downloads")
        try:
            yield page
        finally:
            with suppress(ConnectionClosed):
                page.send("session.end" if browser == "chromium" else "browser.close")
