"""What a plot needs to show in a notebook with no network."""

from typing import Any

import holoviews as hv
from bokeh.models.ui.ui_element import UIElement
from panel.io.notebook import patch_inline_stylesheets
from panel.viewable import Viewable


def show_in_notebook() -> None:
    hv.extension("bokeh", inline=True, logo=False)
    Viewable._preprocessing_hooks.append(_inline_styles)


def _inline_styles(_: Viewable, root: Any) -> None:
    """Panel leaves this undone for a bare HoloViews plot, and in an ipywidget."""
    for model in root.select({"type": UIElement}):
        patch_inline_stylesheets(model)
