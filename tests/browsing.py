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

expect.set_options(timeout=60_000)

# Where a point of a plot's data is on the screen.
PLACE = """([title, x, y]) => {
    const view = [...Bokeh.index.all_views()]
        .find(v => v.model.type == "Figure" && v.model.title?.text.startsWith(title));
    view.el.scrollIntoView({block: "center"});
    const box = view.canvas_view.el.getBoundingClientRect();
    return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)];
}"""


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
    """Notes every script error, and refuses and notes every request to another host."""

    def __init__(self, browser, url, size=(1366, 768), **query):
        self.context = browser.new_context(viewport={"width": size[0], "height": size[1]})
        self.page, self.faults = self.context.new_page(), []
        self.page.set_default_timeout(60_000)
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

    def press(self, label):
        self.page.get_by_role("button", name=label, exact=True).first.click()

    def go(self, title):
        self.page.locator(".MuiListItemButton-root", has_text=title).first.click()
        expect(self.page.get_by_role("heading", name=title, exact=True)).to_be_visible()

    def field(self, label):
        return (
            self.page.locator(
                ".MuiFormControl-root", has=self.page.locator(f'label:text-is("{label}")')
            )
            .filter(visible=True)
            .first
        )

    def choose(self, label, option):
        self.field(label).get_by_role("combobox").click()
        items = self.page.locator(".MuiMenuItem-root")
        items.filter(has_text=option).first.click()
        expect(items).to_have_count(0)

    def type(self, label, text):
        box = self.field(label).locator("input")
        box.fill(text)
        box.press("Enter")

    def pick_population(self, name):
        self.field("Population").locator("input").fill(name)
        self.page.get_by_role("option", name=name, exact=True).click()

    def upload(self, label, path):
        with self.page.expect_file_chooser() as chooser:
            self.page.locator("label", has_text=label).first.click()
        chooser.value.set_files(path)

    def download(self, label):
        with self.page.expect_download() as download:
            self.page.locator("button:has(svg)", has_text=label).last.click()
        return download.value.path().read_text("utf-8")

    def sees_plot(self, title):
        found = (
            "title => window.Bokeh && [...Bokeh.index.all_views()].some(v => v.model.type == "
            "'Figure' && v.model.title?.text.startsWith(title) && v.has_finished())"
        )
        self.page.wait_for_function(found, arg=title, polling=50)

    def point_at(self, title, x, y):
        self.sees_plot(title)
        self.page.wait_for_timeout(400)  # the layout settles
        place = self.page.evaluate(PLACE, [title, float(x), float(y)])
        self.page.mouse.move(*place, steps=3)
        return place
