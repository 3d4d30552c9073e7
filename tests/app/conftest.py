"""Using the app with no browser: the messages that screen.js would send, and the HTML it gets."""

import asyncio
import base64
import html
import json
import re

import pytest

from tmmp_explorer.app.explorer import library_of
from tmmp_explorer.app.shell.screen import Screen
from tmmp_explorer.app.visit.visit import Visit


class Session:
    def __init__(self, library):
        self.visit = Visit(library)
        self.screen = Screen(self.visit, served=True)

    def send(self, **message):
        """Returns the reply, once all the work that it set going has ended."""

        async def answered():
            await self.screen.answer(message)
            reply = json.loads(self.screen.reply)
            await self.visit.settled()
            return reply

        return asyncio.run(answered())

    def open(self, query):
        self.send(address=query)
        return self

    def do(self, key, value=None):
        """A control's key is its label, unless it was given another. Returns any download."""
        assert key in self.keys, f"{key!r} is not among {self.keys}"
        file = self.send(key=key, value=value).get("file")
        return file and base64.b64decode(file["content"])

    def upload(self, key, name, content):
        encoded = base64.b64encode(content).decode()
        self.send(key=key, chunk={"name": name, "size": len(content), "content": encoded})

    def unfold(self):
        while closed := self._found(r'data-key="([^"]*)" aria-expanded="false"'):
            self.do(closed[0])
        return self

    def charts(self):
        """Each chart's drawing, which has a `problem` if it failed."""
        names = self._found(r'data-chart="([^"]*)"')
        return {n: self.send(showing={n: [None, None]})["charts"][n] for n in names}

    def _found(self, pattern):
        return list(map(html.unescape, re.findall(pattern, self.screen.html)))

    @property
    def keys(self):
        return self._found(r'<(?=[^>]*data-on=)[^>]*data-key="([^"]*)"')

    @property
    def text(self):
        return html.unescape(re.sub(r"<[^>]*>", "", self.screen.html.partition("<main>")[2]))

    @property
    def errors(self):
        return self._found(r'class="box error"[^>]*>(?:<span>)?([^<]*)')

    @property
    def address(self):
        return self._found(r'data-search="([^"]*)"')[0]


@pytest.fixture
def session(tmp_path):
    """`session(*fits)` is a new visitor. Those of one test share a workspace."""

    def opened(*fits, data=None, read_only=False):
        return Session(library_of(data, fits, tmp_path / "workspace", read_only=read_only))

    return opened
