"""What a view needs to work in a notebook with no network."""

from typing import Any

import panel as pn
import panel_material_ui as ui

from tmmp_explorer.app import parts

_TAG = "tmmp-explorer"


def self_contained(*items: Any) -> pn.Column:
    """Offline, every widget would bring its own copy of the library's script, of over a megabyte.

    A page of them is more than Jupyter lets through. The browser keeps the first copy that it
    meets, so a hidden widget at the top brings that, and the others come without.
    """
    hooks = pn.viewable.Viewable._preprocessing_hooks
    if _lighten not in hooks:
        hooks.append(_lighten)
    carrier = ui.Divider(visible=False)
    return parts.column(carrier, *items, styles={"background": "white"}, tags=[_TAG])


def _lighten(_: pn.viewable.Viewable, root: Any) -> None:
    for layout in root.select({"tags": _TAG}):
        first = layout.children[0]
        if not isinstance(first.esm, str):  # newer versions of Panel share the script themselves
            continue
        for model in layout.select({"type": type(first)}):
            if model is not first and model.bundle == first.bundle != "url":
                model.esm = "// as the first"
