"""How long the person at the screen waits, measured in headless Chromium.

    python benchmarks/browser.py waits [FIT.nc ...]
    python benchmarks/browser.py crowd [FIT.nc ...]

With no fits, the shipped one is on show. A wait is timed in the page, from the click or key to the
frame after the server's last reply, which has the new picture.
"""

import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from playwright.sync_api import Browser, sync_playwright

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from browsing import Visitor, serving

VISITORS, SESSION_SECONDS = 30, 22
COUNTRIES = ["Ghana", "Nepal", "Peru", "Egypt", "India", "Malawi", "Haiti", "Jordan"]
# It ends when the page is idle with nothing still being worked out.
WATCH = """app => {
    let start
    for (const type of ["click", "input"])
        app.addEventListener(type, () => start = performance.now(), {once: true, capture: true})
    window.waited = new Promise(done => new MutationObserver((_, watcher) => {
        if (!start || !app.matches("[data-idle]:not(:has(.working))")) return
        watcher.disconnect()
        requestAnimationFrame(() => setTimeout(() => done(performance.now() - start)))
    }).observe(app, {attributes: true, childList: true, subtree: true}))
}"""
FIRST_CHART = """const look = () => window.Bokeh?.documents?.[1]?.is_idle
    ? window.drawn = performance.now() : setTimeout(look, 10)
look()"""


def report(what: str, waits: list[float]) -> None:
    median, most = np.quantile(waits, [0.5, 0.9])
    print(f"{what}: median {median:.0f} ms, 90% under {most:.0f} ms, of {len(waits)}", flush=True)


def timed(visitor: Visitor, action: Callable[..., object], *arguments: Any) -> float:
    visitor.page.locator(".app").evaluate(WATCH)
    action(*arguments)
    return visitor.page.evaluate("window.waited")


def nudges(visitor: Visitor, label: str) -> list[float]:
    visitor.field(label).focus()
    return [timed(visitor, visitor.page.keyboard.press, "ArrowLeft") for _ in range(10)]


def first_page(browser: Browser, url: str) -> float:
    """With an empty cache, from asking for it to its chart."""
    page = browser.new_page(viewport={"width": 1280, "height": 720})
    page.add_init_script(FIRST_CHART)
    page.goto(url)
    waited = page.wait_for_function("window.drawn", polling=200).json_value()
    page.close()
    return waited


def waits(browser: Browser, server: Any) -> None:
    report("first page", [first_page(browser, server.url) for _ in range(3)])
    with Visitor(browser, server.url) as visitor:
        changes = []
        for name in COUNTRIES:
            visitor.click(visitor.page.locator(".chip.current summary"))
            changes.append(timed(visitor, visitor.button(name).first.dispatch_event, "click"))
        report("another country", changes)
        report("the year's slider, on Country", nudges(visitor, "Year"))
        visitor.go("World")
        report("the year's slider, on the map", nudges(visitor, "Year"))
        visitor.go("Smoothers")
        report("a slider in the lab", nudges(visitor, "Sd of the ten-year change"))
        visitor.go("Model")
        pick = visitor.field("Smoother").select_option
        picks = [timed(visitor, pick, kind) for kind in ["rw1", "white-noise"] * 3]
        report("a picker, to the new posterior", picks[2:])  # the first of each may compile


def crowd(browser: Browser, server: Any) -> None:
    def megabytes() -> str:
        return f"{psutil.Process(server.pid).memory_info().rss / 1e6:.0f} MB"

    context, faults = browser.new_context(), []  # one cache, or the browser is what is measured
    context.on("weberror", faults.append)
    print(f"before: {megabytes()}", flush=True)
    for _ in range(2):
        for number in range(VISITORS):
            page, name = context.new_page(), COUNTRIES[number % len(COUNTRIES)]
            page.goto(f"{server.url}?population={name}")
            page.locator("h1", has_text=name).wait_for()
            page.locator("[data-drawn]").wait_for()
        during = megabytes()
        for page in context.pages:
            page.close()
        time.sleep(SESSION_SECONDS)
        print(
            f"{VISITORS} visitors: {len(faults)} errors, {during}; after: {megabytes()}", flush=True
        )


if __name__ == "__main__":
    if (measure := {"waits": waits, "crowd": crowd}.get("".join(sys.argv[1:2]))) is None:
        sys.exit(__doc__)
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as scratch:
        chromium = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-gpu"]
        )
        with serving(Path(scratch), *(Path(name).absolute() for name in sys.argv[2:])) as own:
            measure(chromium, own)
        print("errors in the log:", Path(scratch, "server.log").read_text().count("Traceback"))
