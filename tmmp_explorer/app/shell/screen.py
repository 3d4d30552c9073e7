"""The one Panel component of the app. It sends the page as HTML, and runs what is clicked there.

screen.js sends one message at a time, and each gets one reply. A message may name a control and its
value, and it always lists the charts in view. The reply carries those of them that have changed.
"""

import asyncio
import base64
import inspect
import itertools
import json
from pathlib import Path
from typing import Any

import pandas as pd
import param
from panel.custom import JSComponent

from tmmp_explorer.app.shell import address
from tmmp_explorer.app.shell.frame import frame
from tmmp_explorer.app.visit.visit import Visit, in_words
from tmmp_explorer.app.widgets.controls import File
from tmmp_explorer.app.widgets.html import STYLE, Sheet
from tmmp_explorer.data import Upload, to_csv
from tmmp_explorer.errors import Cancelled, InputError

MOST_UPLOAD_BYTES = 50_000_000
_SCRIPTS = ("dom.js", "charts.js", "screen.js")
_MOST_CHARTS_AT_ONCE = 2  # so that the first are up while the rest are made


class Screen(JSComponent):
    html = param.String()
    reply = param.String("{}")
    served = param.Boolean(False, doc="Whether it has the window, and so the address, to itself.")
    most_bytes = param.Integer(MOST_UPLOAD_BYTES)

    _esm = "\n".join(Path(__file__).with_name(name).read_text("utf-8") for name in _SCRIPTS)

    def __init__(self, visit: Visit, only: str | None = None, **parameters: Any) -> None:
        super().__init__(stylesheets=[STYLE], sizing_mode="stretch_width", margin=0, **parameters)
        self._visit, self._only, self._sheet = visit, only, Sheet()
        self._errors: dict[str, str] = {}
        self._upload, self._replies, self._acting = bytearray(), itertools.count(), False
        self._file: File | None = None
        self.on_msg(self._heard)
        visit.listen(self.redraw)
        self.redraw()
        self._first = self.html

    def redraw(self) -> None:
        if not self._acting:  # the reply will do it
            self.html = self._drawn()

    def resend(self) -> None:
        """Panel drops what changes while the browser is loading, and sends only what differs."""
        if self.html != self._first:
            self.html += " "

    def rehearse(self) -> None:
        """Draw its charts for nobody, so that what they need has been loaded."""
        self._charts({key: [None, None] for key in self._sheet.charts})

    def _drawn(self) -> str:
        self._sheet = sheet = Sheet(dict(self._errors))
        html = sheet.write(frame(self._visit, self._only, served=self.served))
        if sheet.errors:  # their controls have gone, or are in a menu that has closed
            self._visit.notes += [("error", self._errors.pop(key)) for key in sheet.errors]
            return self._drawn()
        return html

    async def _heard(self, event: Any) -> None:
        await self.answer(event.data)

    async def answer(self, data: dict[str, Any]) -> None:
        reply, self._acting = {"me": data.get("me"), "number": next(self._replies)}, True
        try:
            if data.keys() & {"key", "address", "author"}:
                await self._act(data)
                reply["refused"] = bool(self._errors)
                self._visit.changed()
            html = self._drawn() if "refused" in reply else self.html
            reply |= {"charts": self._charts(data.get("showing", {})), "file": self._handed_over()}
        except Exception as error:  # the browser waits for a reply, whatever happens
            html, reply["charts"] = self.html, {}
            in_words(error)
        finally:
            self._acting = False
        self.param.update(html=html, reply=json.dumps(reply))

    async def _act(self, message: dict[str, Any]) -> None:
        visit, key, page = self._visit, message.get("key", ""), self._visit.page
        if "author" in message:
            visit.author = visit.author or str(message["author"])[:100]
            return
        visit.notes, self._errors = [], {}
        if self._only:
            visit.page = self._only
        try:
            if "address" in message:
                address.follow(visit, message["address"])
            elif action := self._sheet.actions.get(key):
                value = (
                    self._received(message["chunk"]) if "chunk" in message else message.get("value")
                )
                if value is not None or "chunk" not in message:
                    await self._finish(key, action(value))
        except Exception as error:
            self._errors[key] = in_words(error)
        if self._only:
            self._only, visit.page = visit.page, page

    async def _finish(self, key: str, result: Any) -> None:
        """The reply waits for a download or an upload, but not for a fit."""
        if inspect.isawaitable(result):
            idle, task = self._visit.job is None, asyncio.ensure_future(result)
            while not (await asyncio.wait([task], timeout=0.02))[0]:
                if idle and self._visit.job:
                    return self._visit.start(self._afterwards(key, task))
            result = task.result()
        self._file = result if isinstance(result, File) else None

    async def _afterwards(self, key: str, task: asyncio.Future[Any]) -> None:
        try:
            await task
        except Cancelled:
            raise
        except Exception as error:
            self._errors[key] = in_words(error)

    def _received(self, chunk: dict[str, Any]) -> Upload | None:
        """The file, once it is whole. The limit holds whatever size the browser claims."""
        if not chunk.get("start"):
            self._upload.clear()
        self._upload += base64.b64decode(chunk.get("content", ""))
        if max(len(self._upload), chunk["size"]) > MOST_UPLOAD_BYTES:
            self._upload.clear()
            raise InputError(f"An upload can have at most {MOST_UPLOAD_BYTES:,} bytes.")
        if len(self._upload) < chunk["size"]:
            return None
        file, self._upload = Upload(str(chunk["name"]), bytes(self._upload)), bytearray()
        return file

    def _charts(self, showing: dict[str, list[Any]]) -> dict[str, Any]:
        drawings: dict[str, Any] = {}
        built = 0
        for key, (version, shape) in showing.items():
            chart = self._sheet.charts.get(key)
            if chart and chart.version != version and built < _MOST_CHARTS_AT_ONCE:
                try:
                    drawings[key] = chart.drawing(shape)
                except Exception as error:
                    drawings[key] = {"version": chart.version, "problem": in_words(error)}
                built += "item" in drawings[key]
        return drawings

    def _handed_over(self) -> dict[str, str] | None:
        file, self._file = self._file, None
        if file is None:
            return None
        text = to_csv(file.content) if isinstance(file.content, pd.DataFrame) else file.content
        content = text.encode("utf-8") if isinstance(text, str) else text
        return {"name": file.name, "content": base64.b64encode(content).decode()}
