"""How long the person at the screen waits, measured in headless Chromium.

    python benchmarks/browser.py sliders
    python benchmarks/browser.py dashboard A.nc B.nc C.nc

A redraw is timed in the page, from the key or click to the frame that has the new picture.
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Browser, sync_playwright

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from browsing import Visitor, serving

VISITORS, SESSION_SECONDS = 30, 45
WATCH = """title => {
    const source = () => [...Bokeh.documents.at(-1).all_models]
        .find(m => m.type == "Figure" && m.title.text.startsWith(title)).renderers[1].data_source
    let start
    for (const type of ["keydown", "click"])
        addEventListener(type, () => start = performance.now(), {once: true, capture: true})
    window.waited = new Promise((done, fail) => {
        setTimeout(() => fail(`${title} was not redrawn`), 10000)
        source().properties.data.change.connect(
            () => requestAnimationFrame(() => setTimeout(() => done(performance.now() - start))))
    })
}"""


def report(what: str, waits: list[float]) -> None:
    print(f"{what}: median {np.median(waits):.0f} ms, 90% under {np.quantile(waits, 0.9):.0f} ms")


def nudges(visitor: Visitor, slider: object, title: str) -> list[float]:
    waits = []
    for _ in range(20):
        visitor.page.wait_for_timeout(500)
        slider.focus()
        visitor.page.evaluate(WATCH, title)
        visitor.page.keyboard.press("ArrowLeft")
        waits.append(visitor.page.evaluate("window.waited"))
    return waits


def sliders(browser: Browser, folder: Path) -> None:
    with serving(folder, "mcpr-teaching") as server:
        with Visitor(browser, server.url, page="lab") as visitor:
            visitor.sees_plot("Width of")
            handles = visitor.page.get_by_role("slider")
            report("lab, ρ", nudges(visitor, handles.nth(1), "Projections"))
            report("lab, the size of all three", nudges(visitor, handles.first, "Projections"))
        with Visitor(browser, server.url, page="model") as visitor:
            visitor.sees_plot("Prior paths")
            visitor.press("Smoother")
            visitor.press("Sd")
            visitor.sees("a prior if shared")
            report(
                "builder, τ's prior",
                nudges(visitor, visitor.page.get_by_role("slider").last, "Prior paths"),
            )


def dashboard(browser: Browser, folder: Path, fits: list[Path]) -> None:
    import tmmp_explorer as tx

    names = sorted(set.intersection(*(set(tx.load(fit).populations) for fit in fits)))
    with serving(folder, *fits) as server:
        waits = []
        for _ in range(5):
            started = time.perf_counter()
            with Visitor(browser, server.url) as visitor:
                visitor.page.locator(".tabulator-row").first.wait_for()
                visitor.page.wait_for_function("Bokeh.index.roots[0].is_idle", polling=100)
                waits.append(1000 * (time.perf_counter() - started))
        print(f"first page: {waits[0]:.0f} ms for the first visitor")
        report("first page, later visitors", waits[1:])
        with Visitor(browser, server.url, page="country") as visitor:
            visitor.sees_plot("Kenya")
            waits = []
            for name in names[::8]:
                visitor.field("Population").locator("input").fill(name)
                visitor.page.wait_for_timeout(500)
                visitor.page.evaluate(WATCH, "Yearly change")
                visitor.page.get_by_role("option", name=name, exact=True).click()
                waits.append(visitor.page.evaluate("window.waited"))
            report("change of country", waits)
        crowd(browser, server, names)
    print("errors in the server's log:", (folder / "server.log").read_text().count("Traceback"))


def crowd(browser: Browser, server: object, names: list[str]) -> None:
    def megabytes() -> str:
        return f"{psutil.Process(server.pid).memory_info().rss / 1e6:.0f} MB"

    time.sleep(SESSION_SECONDS)
    before, started = megabytes(), time.perf_counter()
    with Visitor(browser, server.url, page="data") as fitting:
        fitting.press("Fit")
        fitting.sees("Tuning")
        visitors = []
        for _ in range(VISITORS):
            visitors.append(Visitor(browser, server.url, page="country"))
            visitors[-1].sees_plot("Kenya")
        for visitor, name in zip(visitors, names, strict=False):
            visitor.pick_population(name)
            visitor.sees_plot(name)
        during, faults = megabytes(), sum(len(visitor.faults) for visitor in visitors)
        fitting.press("Cancel")  # which is there only while the fit runs
        for visitor in visitors:
            visitor.context.close()
    seconds = time.perf_counter() - started
    time.sleep(SESSION_SECONDS)
    print(
        f"{VISITORS} visitors during a fit: {faults} errors in {seconds:.0f} s; "
        f"{before} before, {during} with them, {megabytes()} after",
        flush=True,
    )


if __name__ == "__main__":
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as scratch:
        chromium = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-gpu"]
        )
        if sys.argv[1:] == ["sliders"]:
            sliders(chromium, Path(scratch))
        elif sys.argv[1:2] == ["dashboard"] and sys.argv[2:]:
            dashboard(chromium, Path(scratch), [Path(name).absolute() for name in sys.argv[2:]])
        else:
            sys.exit(__doc__)
