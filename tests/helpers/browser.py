"""Drives headless Chromium over its debugging pipe, with a real mouse, keys and fingers, and no network."""

import json
import os
import select
import shutil
import subprocess
import time
from base64 import b64decode
from contextlib import contextmanager
from io import BytesIO

from PIL import Image

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking "
    "disable-component-update disable-sync hide-scrollbars remote-debugging-pipe"
)
LAPTOP, TELEPHONE = (1366, 768), (390, 844)
PATIENCE_S = 300
"""After this, a browser that does not answer has hung."""
HELPERS = """
const $ = (selector) => document.querySelector(selector), $$ = (s) => [...document.querySelectorAll(s)];
const view = (b = $("#die").viewBox.baseVal) => [b.x + b.width / 2, -b.y - b.height / 2, b.width];
"""
KEY_CODES = {"Tab": 9, "Enter": 13}


@contextmanager
def chromium(profile):
    """Gives a `Browser`, and closes it afterwards."""
    flags = [*FLAGS.split(), f"user-data-dir={profile}"]
    if os.geteuid() == 0:
        flags.append("no-sandbox")
    # Chromium reads commands from descriptor 3, and answers on 4.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", CHROMIUM]
    command += [f"--{flag}" for flag in flags]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        try:
            yield Browser(process)
        finally:
            process.terminate()


class Browser:
    """One tab. `errors` collects what its pages' scripts throw."""

    def __init__(self, process):
        self._process, self._unread, self._sent, self._session, self.errors = process, b"", 0, {}, []
        target = self.send("Target.createTarget", url="about:blank")
        self._session = self.send("Target.attachToTarget", **target, flatten=True)
        self.send("Runtime.enable")
        self.send("Emulation.setFocusEmulationEnabled", enabled=True)

    def send(self, method, **params):
        self._sent += 1
        message = {"id": self._sent, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        while (answer := self._receive()).get("id") != self._sent:
            if answer.get("method") == "Runtime.exceptionThrown":
                self.errors.append(answer["params"]["exceptionDetails"])
        if "error" in answer:
            raise ConnectionError(f"{method}: {answer['error']}")
        return answer["result"]

    def _receive(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], PATIENCE_S)[0], "Chromium does not answer."
            self._unread += (more := self._process.stdout.read(1 << 20))
            assert more, "Chromium has ended."
        message, _, self._unread = self._unread.partition(b"\0")
        return json.loads(message)

    def __call__(self, script):
        """The value of the script's last expression."""
        answer = self.send("Runtime.evaluate", expression=f"{{{HELPERS}{script}}}", returnByValue=True)
        assert "exceptionDetails" not in answer, answer["exceptionDetails"]
        return answer["result"].get("value")

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            try:
                if self(condition):
                    return
            except ConnectionError:  # The tab is between two pages.
                pass
            time.sleep(0.02)
        raise AssertionError(f"Never true: {condition}")

    def open(self, path, size=LAPTOP, fragment=""):
        self.go("about:blank")
        touch = size == TELEPHONE
        screen = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": touch}
        self.send("Emulation.setDeviceMetricsOverride", **screen, screenWidth=size[0], screenHeight=size[1])
        self.send("Emulation.setTouchEmulationEnabled", enabled=touch, maxTouchPoints=5)
        self.go(path.as_uri() + fragment)

    def go(self, address):
        self.send("Page.navigate", url=address)
        self._arrive(address)

    def back(self):
        history = self.send("Page.getNavigationHistory")
        entry = history["entries"][history["currentIndex"] - 1]
        self.send("Page.navigateToHistoryEntry", entryId=entry["id"])
        self._arrive(entry["url"])

    def _arrive(self, address):
        self.until(f"location.href === {json.dumps(address)} && document.readyState === 'complete'")
        self.settle()

    def settle(self):
        """Waits until the page has been painted again, and the layout has been redrawn after a gesture."""
        frames = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
        self.send("Runtime.evaluate", expression=frames, awaitPromise=True)
        self.until("!$('#die')?.style.transform")

    def box(self, selector):
        """An element's place on the screen, in pixels."""
        return self(f"$({json.dumps(selector)}).getBoundingClientRect().toJSON()")

    def on_screen(self, selector):
        box, (width, height) = self.box(selector), self("[innerWidth, innerHeight]")
        return 0 <= box["left"] < box["right"] <= width and -1 <= box["top"] < box["bottom"] <= height + 1

    def reveal(self, selector):
        """Scrolls to an element if it is off the screen, and gives its centre."""
        self(f"$({json.dumps(selector)}).scrollIntoView({{block: 'nearest', inline: 'nearest'}})")
        self.settle()
        box = self.box(selector)
        return round(box["x"] + box["width"] / 2), round(box["y"] + box["height"] / 2)

    def mouse(self, type, x, y, **more):
        self.send("Input.dispatchMouseEvent", type=type, x=x, y=y, **more)

    def click(self, selector):
        x, y = self.reveal(selector)
        for type in ("mousePressed", "mouseReleased"):
            self.mouse(type, x, y, button="left", clickCount=1)
        self.settle()

    def press(self, key):
        text = {"Enter": "\r", "Tab": ""}.get(key, key)
        for type in ("keyDown", "keyUp"):
            code = KEY_CODES.get(key, 0)
            self.send("Input.dispatchKeyEvent", type=type, key=key, text=text, windowsVirtualKeyCode=code)
        self.settle()

    def swipe(self, *fingers, steps=10):
        """Each finger is the point where it lands, and that where it lifts."""
        for step in range(steps + 1):
            share = step / steps
            points = [
                {"id": number, "x": x + share * (end_x - x), "y": y + share * (end_y - y)}
                for number, ((x, y), (end_x, end_y)) in enumerate(fingers)
            ]
            self.send(
                "Input.dispatchTouchEvent", type="touchMove" if step else "touchStart", touchPoints=points
            )
        self.send("Input.dispatchTouchEvent", type="touchEnd", touchPoints=[])
        self.settle()

    def screenshot(self, **options):
        picture = b64decode(self.send("Page.captureScreenshot", **options)["data"])
        return Image.open(BytesIO(picture)).convert("RGB")

    def pdf(self, width_mm=210, height_mm=297):
        paper = {"paperWidth": width_mm / 25.4, "paperHeight": height_mm / 25.4}
        return b64decode(self.send("Page.printToPDF", **paper)["data"])
