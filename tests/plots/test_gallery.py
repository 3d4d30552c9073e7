import re
from pathlib import Path

import tmmp_explorer as tx

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "gallery.md").read_text("utf-8")


def test_the_page_and_its_folder_have_the_same_pictures():
    shown = set(re.findall(r"\(gallery/(.+?)\)", PAGE))
    assert shown == {path.name for path in (DOCS / "gallery").iterdir()}


def test_its_calls_exist():
    assert set(re.findall(r"tx\.plots\.(\w+)", PAGE)) <= set(tx.plots.__all__)
    assert set(re.findall(r"tx\.(\w+)", PAGE)) <= set(dir(tx))
