"""Giving back what a visitor who has left was using."""

import asyncio
import ctypes
import gc
from contextlib import suppress
from functools import cache
from typing import cast

import panel as pn


def release(page: pn.viewable.Viewable) -> None:
    # HoloViews holds on to a plot that listens for clicks until it is taken off the page.
    for pane in page.select(pn.pane.HoloViews):
        for plot, _ in cast(pn.pane.HoloViews, pane)._plots.values():
            plot.cleanup()
    _collect_soon()


@cache  # once for all who leave together, since a collection pauses every page
def _collect_soon() -> None:
    asyncio.get_running_loop().call_later(1, _collect)


def _collect() -> None:
    _collect_soon.cache_clear()
    gc.collect()
    with suppress(OSError, AttributeError, TypeError):  # only glibc has this
        ctypes.CDLL(None).malloc_trim(0)
