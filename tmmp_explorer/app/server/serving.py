"""Serving the app. Each visitor has their own state, over one library."""

import asyncio
import gc
import ipaddress
import secrets
import socket
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import panel as pn
from panel.io.resources import LOCAL_DIST
from tornado.websocket import WebSocketClosedError

from tmmp_explorer.app.server import memory
from tmmp_explorer.app.shell import address
from tmmp_explorer.app.shell.frame import TITLE
from tmmp_explorer.app.shell.screen import Screen
from tmmp_explorer.app.visit.library import Library
from tmmp_explorer.app.visit.visit import Visit
from tmmp_explorer.errors import InputError
from tmmp_explorer.review.logins import Logins

_MOST_MESSAGE_BYTES = 4_000_000  # uploads come in chunks


def page(library: Library) -> Screen:
    visit = Visit(library, user=pn.state.user)
    address.follow(visit, urlencode({name: own[0] for name, own in pn.state.session_args.items()}))

    def left(_: object) -> None:
        visit.leave()
        memory.collect_soon()

    pn.state.on_session_destroyed(left)
    # A slow browser may connect after its session has lapsed, and the new one would use a CDN.
    assert pn.state.curdoc
    pn.state.curdoc.template_variables.setdefault("dist_url", LOCAL_DIST)
    screen = Screen(visit, served=True)
    pn.state.onload(screen.resend)
    return screen


def serve(
    library: Library,
    *,
    host: str,
    port: int,
    names: list[str],
    logins: Path | None,
    public: bool,
    show: bool,
) -> None:
    """`names` are the hosts by which visitors reach the server, besides its own."""
    if not (_is_loopback(host) or logins or public):
        raise InputError(
            f"Serving on {host} lets in anyone who can reach this machine. Give --logins FILE, "
            "or say --public if that is what you want."
        )
    login = _login_options(logins) if logins else {}
    first = Screen(Visit(library))  # what the first visitor would otherwise wait for
    first.rehearse()
    own = ["localhost", "127.0.0.1", *([] if _is_loopback(host) else [host, socket.gethostname()])]
    try:
        server = pn.serve(
            {"/": lambda: page(library)},  # Panel calls functions, but shows a partial
            address=host,
            port=port,
            title=TITLE,
            location=False,
            websocket_origin=[f"{name}:{port}" for name in own] + names,
            websocket_max_message_size=_MOST_MESSAGE_BYTES,
            check_unused_sessions_milliseconds=5_000,
            unused_session_lifetime_milliseconds=15_000,
            show=show,
            start=False,
            verbose=False,
            **login,
        )
    except OSError as error:
        raise InputError(
            f"Cannot serve on {host}:{port}: {error.strerror}. Choose another --port."
        ) from None
    print(
        "The explorer is at "
        f"http://{'localhost' if _is_loopback(host) else host}:{port}/  (Ctrl+C stops it)",
        flush=True,
    )
    server.io_loop.asyncio_loop.set_exception_handler(_unless_the_visitor_left)
    gc.freeze()  # what is loaded by now stays, so the collector need not pause to go through it
    server.start()
    with suppress(KeyboardInterrupt):
        server.io_loop.start()


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


def _unless_the_visitor_left(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """A tab that closes while an update is on its way is no fault."""
    if not isinstance(context.get("exception"), WebSocketClosedError):
        loop.default_exception_handler(context)


def _login_options(path: Path) -> dict[str, Any]:
    form = str(Path(__file__).with_name("login.html"))
    return {
        "basic_auth": Logins(path),
        "cookie_secret": secrets.token_hex(32),
        "login_template": form,
        "logout_template": form,
    }
