"""Runs the examples of a page of the manual, in order, in an empty folder.

    python scripts/run_examples.py docs/guides/figure.md [--pictures]

It runs `python` blocks, and the `tmmp` commands of `sh` blocks. A `csv` or `toml` block is saved
under the name that comes just before it, as in "Save this as `mine.csv`:". With --pictures, a PNG
that the examples write and the page shows is made small, and put beside the page.
"""

import argparse
import contextlib
import re
import shlex
import tempfile
from pathlib import Path

from tmmp_explorer.cli import main

BLOCK = re.compile(r"(?:`([\w.-]+)`:\n\n)?^```(python|sh|csv|toml)\n(.*?)^```", re.S | re.M)
PICTURE = re.compile(r"!\[[^\]]*\]\(([\w-]+\.png)\)")
WIDTH, COLOURS = 950, 64


def command(line: str) -> None:
    """In this process, which saves each command the seconds of its imports."""
    program, *arguments = shlex.split(line, comments=True)
    if program != "tmmp":
        raise SystemExit(f"Only tmmp commands can stand in an sh block, not: {line}")
    try:
        main(arguments)
    except SystemExit as stop:
        if stop.code:
            raise SystemExit(f"Status {stop.code} from: {line}") from stop


def run(page: Path) -> None:
    names = {"__name__": "__main__"}
    for name, language, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "sh":
            for line in text.replace("\\\n", "").splitlines():
                command(line)
        elif name:
            Path(name).write_text(text, encoding="utf-8")


def keep_pictures(page: Path) -> None:
    from PIL import Image

    for name in filter(lambda name: Path(name).exists(), PICTURE.findall(page.read_text("utf-8"))):
        image = Image.open(name).convert("RGB")
        image.thumbnail((WIDTH, image.height))
        small = image.quantize(COLOURS, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
        small.save(page.with_name(name), optimize=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("page", type=lambda name: Path(name).resolve())
    parser.add_argument("--pictures", action="store_true")
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        contextlib.chdir(folder),
    ):
        run(options.page)
        if options.pictures:
            keep_pictures(options.page)
