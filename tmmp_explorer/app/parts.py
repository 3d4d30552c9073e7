"""Small pieces that the views are made of. Whatever a user wrote is escaped here."""

import asyncio
import io
import logging
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
import panel as pn
import panel_material_ui as ui

from tmmp_explorer.app import markup
from tmmp_explorer.app.jobs import Job, Queue
from tmmp_explorer.app.state import State
from tmmp_explorer.data import to_csv
from tmmp_explorer.errors import Cancelled, FitError, InputError
from tmmp_explorer.fits.base import BaseFit

WIDE = {"sizing_mode": "stretch_width"}
MOST_UPLOAD_BYTES = 50_000_000


class _Html(pn.pane.HTML):
    priority = None  # so that Panel never picks it for anyone else's text

    def _update(self, ref: str, model: Any) -> None:
        """Panel would send its style sheets again, and in a notebook from the network."""
        model.text = self._transform_object(self.object)["object"]


def html(content: str = "", **options: Any) -> pn.pane.HTML:
    """`content` must come from `markup`, or be the project's own."""
    sizing = {} if "width" in options else WIDE
    return _Html(content, stylesheets=[markup.STYLE], disable_math=True, **(sizing | options))


def heading(title: str, explanation: str = "") -> pn.pane.HTML:
    return html(f"<h2>{escape(title)}</h2>" + markup.hint(explanation))


def row(*items: Any, **options: Any) -> pn.Row:
    return pn.Row(*items, **(WIDE | options))


def column(*items: Any, **options: Any) -> pn.Column:
    return pn.Column(*items, **(({} if "width" in options else WIDE) | options))


def wrapping(*items: Any) -> pn.Row:
    """A row that wraps, and whose items can stretch."""
    return row(*items, styles={"flex-wrap": "wrap"})


def share(*items: Any, weight: int = 1, least: int = 0) -> pn.Column:
    """A column that takes its share of a row, and may shrink to `least` pixels."""
    return column(*items, styles={"flex": f"{weight} 1 0", "min-width": f"{least}px"})


def controls(*items: Any) -> pn.FlexBox:
    """A row that wraps."""
    return pn.FlexBox(*items, align_items="center", **WIDE)


def select(label: str, options: Any = (), width: int = 200, **more: Any) -> ui.Select:
    look = {"size": "small", "width": width, "margin": 10} | more
    return ui.Select(label=label, options=options or [], **look)


def several(label: str, **more: Any) -> ui.MultiChoice:
    """As low as a small `select`, which the widget's own size option does not make it."""
    low = {
        "& .MuiSelect-select.MuiSelect-select": {"padding": "8px 32px 8px 12px", "minHeight": 40},
        "& .MuiChip-root": {"height": 24},
    }
    label_place = ".MuiInputLabel-root:not(.MuiInputLabel-shrink) { margin-top: -7px; }"
    sizing = more if "width" in more else WIDE | more
    return ui.MultiChoice(label=label, sx=low, stylesheets=[label_place], **sizing)


def offer(widget: Any, options: Any) -> None:
    """New options, keeping the value if it is still among them."""
    values = list(options.values() if isinstance(options, dict) else options)
    value = widget.value if widget.value in values else next(iter(values), None)
    widget.param.update(options=options, value=value)


def typed(field: ui.TextInput) -> str:
    """What is in the box now, even if Enter was not pressed."""
    return field.value_input or ""


def fill(field: ui.TextInput, text: str) -> None:
    """Put the text in the box, over anything that was typed but not entered."""
    field.value = text
    field.param.trigger("value")  # the box follows only an event, and the value may be the same


def button(label: str, action: Callable[..., Any], **options: Any) -> ui.Button:
    look = {"variant": "outlined", "size": "small", "align": "center"} | options
    return ui.Button(label=label, on_click=action, **look)


def download(
    label: str, filename: str, make: Callable[[], pd.DataFrame | str | bytes]
) -> ui.FileDownload:
    def content() -> io.BytesIO:
        made = make()
        text = to_csv(made) if isinstance(made, pd.DataFrame) else made
        return io.BytesIO(text.encode("utf-8") if isinstance(text, str) else text)

    return ui.FileDownload(
        callback=content,
        filename=filename,
        label=label,
        variant="text",
        size="small",
        align="center",
    )


def saved(fit: BaseFit) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        fit.save(path := Path(folder, "fit.nc"))
        return path.read_bytes()


def upload(label: str, accept: str = "") -> ui.FileInput:
    widget = ui.FileInput(
        label=label,
        accept=accept or None,
        max_file_size=MOST_UPLOAD_BYTES,
        max_total_file_size=MOST_UPLOAD_BYTES,
        variant="outlined",
        size="small",
        align="center",
    )
    # The widget checks its limit only in the browser.
    receive, received = widget._process_chunk, 0

    def bounded(chunk: dict[str, Any]) -> None:
        nonlocal received
        received = received * bool(widget._file_buffer or widget._buffer) + len(chunk["data"])
        if received > MOST_UPLOAD_BYTES:
            widget._file_buffer.clear()
            widget._buffer.clear()
            raise InputError(f"An upload can have at most {MOST_UPLOAD_BYTES:,} bytes.")
        receive(chunk)

    widget._process_chunk = bounded  # type: ignore[method-assign, assignment]
    return widget


def grid(**options: Any) -> pn.widgets.Tabulator:
    """A sortable table in which one row can be chosen."""
    look = {
        "disabled": True,
        "show_index": False,
        "selectable": 1,
        "theme": "simple",
        "layout": "fit_data_stretch",
    }
    return pn.widgets.Tabulator(stylesheets=[markup.GRID_STYLE], **(WIDE | look | options))


def together() -> AbstractContextManager[Any]:
    """Send the changes inside as one. In a notebook, Panel would drop what it had held back."""
    return pn.io.hold() if pn.state.curdoc and pn.state.curdoc.session_context else nullcontext()


@contextmanager
def reporting(state: State) -> Iterator[None]:
    """Show what went wrong, and leave everything else as it was."""
    try:
        yield
    except (InputError, FitError) as error:
        state.say(str(error))
    except Cancelled as error:
        state.say(str(error), "info")
    except Exception as error:
        logging.getLogger("tmmp_explorer").exception("A view failed")
        state.say(
            f"This failed unexpectedly ({type(error).__name__}). The server's log has the details."
        )


class Task(pn.viewable.Viewer):
    """A progress bar and Cancel, shown while a job of this visitor's is waiting or running."""

    def __init__(self, state: State, *starters: ui.Button) -> None:
        super().__init__()
        self._state, self._starters = state, starters
        self._job: Job | None = None
        self._bar = ui.LinearProgress(value=0, variant="determinate", align="center", **WIDE)
        self._stage = html(width=380, align="center")
        self._layout = row(
            self._stage, self._bar, button("Cancel", self._cancel, color="error"), visible=False
        )

    async def run(self, queue: Queue, work: Callable[..., Any]) -> Any:
        self._state.check_writable()
        if self._job:
            raise InputError("Wait for the fit that is running, or cancel it.")
        self._job = job = queue.submit(work)
        self._state.say("")
        self._show(running=True)
        try:
            while not job.result.done():
                self._stage.object = markup.hint(f"{job.stage}…")
                self._bar.value = round(100 * min(job.share, 1))
                await asyncio.sleep(0.15)
            return job.result.result()
        finally:
            self._job = None
            self._show(running=False)

    def _show(self, *, running: bool) -> None:
        self._layout.visible = running
        for starter in self._starters:
            starter.disabled = running

    def _cancel(self, _: object) -> None:
        if self._job:
            self._job.cancel.set()

    def __panel__(self) -> pn.Row:
        return self._layout
