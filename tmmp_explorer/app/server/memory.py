"""Giving back what visitors who have left were using."""

import asyncio
import ctypes
import gc
import platform
from functools import cache


@cache  # once for all who leave together, since a collection pauses every page
def collect_soon() -> None:
    asyncio.get_running_loop().call_later(1, _collect)


def _collect() -> None:
    collect_soon.cache_clear()
    gc.collect()
    if (
        platform.libc_ver()[0] == "glibc"
    ):  # the allocators of other systems give memory back unasked
        ctypes.CDLL(None).malloc_trim(0)
