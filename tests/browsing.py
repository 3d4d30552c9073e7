"""Running `tmmp serve`, and using the page as a visitor would."""

import os
import re
import secrets
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.parse import urlencode

from playwright.sync_api import expect

expect.set_options(timeout=120_000)

# Where a point of a chart's data is on the screen.
PLACE = """(place, [x, y]) => {
    const view = place.chart.view, box = view.canvas_view.el.getBoundingClientRect()
    return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)]
}"""
LAYERS = """place => place.chart.view.model.renderers.map(own => JSON.parse(JSON.stringify(
    own.data_source.data, (_, v) => ArrayBuffer.isView(v) ? [...v] : v)))"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def serving(folder, *arguments, python=sys.executable):
    """Yields the server's process, which has a `url`. It is killed, not asked to stop."""
    port = free_port()
    command = [
        python,
        "-m",
        "tmmp_explorer",
        "serve",
        "--no-browser",
        "--port",
        port,
        *arguments,
    ]
    with (
        (folder / "server.log").open("a") as log,
        subprocess.Popen(
            list(map(str, command)), cwd=folder, stdout=subprocess.PIPE, stderr=log, text=True
        ) as server,
    ):
        try:
            assert "The explorer is at" in server.stdout.readline(), (
                folder / "server.log"
            ).read_text()
            server.url = f"http://127.0.0.1:{port}/"
            yield server
        finally:
            server.kill()


@contextmanager
def jupyter_lab(folder):
    """Yields a function from a notebook's name to its address. No user's settings are touched."""
    port, token = free_port(), secrets.token_hex()
    options = {
        "ServerApp.ip": "127.0.0.1",
        "ServerApp.port": port,
        "ServerApp.port_retries": 0,
        "ServerApp.allow_root": True,
        "IdentityProvider.token": token,
        "LabApp.news_url": None,
        "LabApp.check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
        "LabApp.extension_manager": "readonly",
    }
    private = {f"JUPYTER_{name}_DIR": str(folder / f".{name}") for name in ("CONFIG", "RUNTIME")}
    command = [sys.executable, "-m", "jupyterlab", "--no-browser"]
    command += [f"--{name}={value}" for name, value in options.items()]
    log = folder / "jupyter.log"
    with (
        log.open("w") as output,
        subprocess.Popen(command, cwd=folder, env=os.environ | private, stderr=output) as server,
    ):
        try:
            while "is running at" not in log.read_text():
                assert server.poll() is None, log.read_text()
                time.sleep(0.1)
            yield lambda name: f"http://127.0.0.1:{port}/doc/tree/{name}?token={token}"
        finally:
            server.terminate()


def run_cells(visitor, *numbers):
    """Run code cells in JupyterLab, each to its end."""
    visitor.sees("| Idle")
    for number in numbers:
        cell = visitor.page.locator(".jp-CodeCell").nth(number)
        cell.locator(".cm-content").click()
        visitor.page.keyboard.press("Control+Enter")
        expect(cell.locator(".jp-InputPrompt")).to_have_text(re.compile(r"\d"), timeout=180_000)


class Visitor:
    """Counts its clicks. Notes every script error, and refuses any request to another host."""

    def __init__(self, browser, url, size=(1280, 720), scheme="light", **query):
        viewport = {"width": size[0], "height": size[1]}
        self.context = browser.new_context(viewport=viewport, color_scheme=scheme)
        self.page, self.faults, self.clicks = self.context.new_page(), [], 0
        self.page.set_default_timeout(120_000)
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on(
            "dialog",
            lambda dialog: (
                self.faults.append(f"a script ran: {dialog.message}"),
                dialog.dismiss(),
            ),
        )
        elsewhere = re.compile(r"^https?://(?!127\.0\.0\.1[:/])")
        self.page.route(
            elsewhere, lambda route: (self.faults.append(route.request.url), route.abort())
        )
        self.page.goto(url + "?" * bool(query) + urlencode(query))

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        self.context.close()
        assert failure or not self.faults, self.faults

    def sees(self, text):
        expect(self.page.get_by_text(text).filter(visible=True).first).to_be_visible()

    def settled(self):
        """Until the server has answered everything, and the charts in view are drawn."""
        self.page.locator(".app").first.wait_for()
        for _ in range(2):  # a chart is asked for a frame after its place has come
            self.page.evaluate("new Promise(r => requestAnimationFrame(() => setTimeout(r, 20)))")
            expect(self.page.locator(".app:not([data-idle])")).to_have_count(0)

    def fitted(self):
        self.settled()
        expect(self.page.locator(".task, .working")).to_have_count(0, timeout=300_000)
        self.settled()

    def click(self, target):
        target.first.click()
        self.clicks += 1
        self.settled()

    def button(self, label):
        """By the start of its label."""
        name = re.compile("^" + re.escape(label).replace("/", r"\/"))
        return self.page.locator(".app").get_by_role("button", name=name)

    def press(self, label):
        self.click(self.button(label))

    def go(self, title):
        self.click(
            self.page.get_by_role("navigation", name="Pages").get_by_role("button", name=title)
        )

    def field(self, label):
        return self.page.locator(".app").get_by_label(label, exact=True).first

    def choose(self, label, option):
        self.field(label).select_option(label=option)
        self.clicks += 2
        self.settled()

    def type(self, label, text, *, enter=False):
        self.field(label).fill(text)
        if enter:
            self.field(label).press("Enter")
            self.settled()

    def pick_population(self, name, menu="Change"):
        self.click(self.page.locator(f".app summary[aria-label^='{menu}']:not([aria-label$=fit])"))
        self.page.keyboard.type(name)
        self.click(self.page.locator(".menu[open]").get_by_role("button", name=name, exact=True))

    def upload(self, label, path):
        with self.page.expect_file_chooser() as chooser:
            self.click(self.page.locator("main .upload", has_text=label))
        chooser.value.set_files(path)
        self.settled()

    def download(self, label):
        with self.page.expect_download() as download:
            self.press(label)
        return download.value.path().read_bytes()

    def export(self, label):
        self.press("Export")
        return self.download(label)

    def rows(self, table):
        cells = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
        self.settled()
        return self.page.locator(f'tbody[data-key="{table}"] tr').evaluate_all(cells)

    @property
    def headline(self):
        self.settled()
        return self.page.locator(".app h1").first.inner_text()

    def chart(self, name):
        """By the name of the function that draws it."""
        place = self.page.locator(f'[data-chart="{name}"]').first
        place.scroll_into_view_if_needed()
        self.settled()
        place.locator("canvas").first.wait_for(state="attached")
        return place

    def layers(self, name):
        """The data of each layer of a chart, as the browser has them."""
        return self.chart(name).evaluate(LAYERS)

    def point_at(self, name, x, y):
        place = self.chart(name)
        self.page.wait_for_function(
            "place => place.chart.view.has_finished()", arg=place.element_handle()
        )
        point = place.evaluate(PLACE, [float(x), float(y)])
        self.page.mouse.move(*point, steps=2)
        return point
