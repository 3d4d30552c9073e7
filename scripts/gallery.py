"""Draws the pictures of docs/gallery.md, by running that page.

    python scripts/gallery.py [PICTURE ...]

A `py` block that is followed by a picture ends with the call that draws it. The others make what
those calls need, and are run only for a section that has a picture to draw. It needs Chromium,
and Poppler's pdftoppm.
"""

import ast
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import holoviews as hv
from bokeh.embed import file_html
from bokeh.resources import INLINE
from PIL import Image
from playwright.sync_api import Page, sync_playwright

import tmmp_explorer as tx
from tmmp_explorer.plots.paper.marks import caption_of
from tmmp_explorer.plots.paper.printing import printed

DOCS = Path(__file__).resolve().parents[1] / "docs"
BLOCK = re.compile(r"^```py\n(.*?)^```\n(?:\n!\[[^\n]*\]\(gallery/([\w-]+)\.png\))?", re.S | re.M)
WIDTH, COLOURS = 760, 256
DRAWN = "window.Bokeh?.documents[0]?.is_idle"


def last_value(code: str, names: dict[str, object]) -> object:
    *statements, last = ast.parse(code).body
    exec(ast.unparse(statements), names)
    return eval(ast.unparse(last), names)


def reduced(png: bytes) -> Image.Image:
    image = Image.open(io.BytesIO(png))
    image.thumbnail((WIDTH * 5 // 4, 4000))
    return image


def picture(plot: object, page: Page) -> Image.Image:
    if plot is None:  # the call wrote the atlas
        return reduced(subprocess.check_output(["pdftoppm", "-png", "-singlefile", "all.pdf"]))
    if isinstance(plot, hv.Layout) and caption_of(plot):
        return reduced(printed(plot, "png"))
    figure = hv.render(plot, backend="bokeh")
    figure.toolbar_location = None
    Path("picture.html").write_text(file_html(figure, INLINE), "utf-8")
    page.goto(Path("picture.html").resolve().as_uri(), timeout=0)
    page.wait_for_function(DRAWN, timeout=300_000)
    return Image.open(io.BytesIO(page.locator("[data-root-id] > *").first.screenshot(timeout=0)))


def draw(wanted: list[str], page: Page) -> None:
    for section in (DOCS / "gallery.md").read_text("utf-8").split("\n## "):
        blocks, names = BLOCK.findall(section), {"tx": tx}
        if wanted and not any(name in wanted for _, name in blocks):
            continue
        for code, name in blocks:
            if not name:
                exec(code, names)
            elif name in wanted or not wanted:
                image = picture(last_value(code, names), page).convert("RGB")
                small = image.quantize(COLOURS, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
                small.save(DOCS / "gallery" / f"{name}.png", optimize=True)
                print(name, flush=True)


if __name__ == "__main__":
    (DOCS / "gallery").mkdir(exist_ok=True)
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        os.chdir(scratch)
        draw(sys.argv[1:], browser.new_page(viewport={"width": WIDTH, "height": 1400}))
        os.chdir(DOCS)
