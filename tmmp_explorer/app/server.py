"""Serving the app. Each visitor has their own state, over one library."""

import asyncio
import gc
import ipaddress
import json
import secrets
import socket
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import panel as pn
import panel_material_ui as ui
from tornado.websocket import WebSocketClosedError

from tmmp_explorer.app import memory, parts
from tmmp_explorer.app.explorer import PAGES, Explorer
from tmmp_explorer.app.library import Library, warmed
from tmmp_explorer.app.state import State
from tmmp_explorer.errors import InputError
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.plots.style import PALETTE

_STYLED_BY_PLOTS = ["Axis", "ColorBar", "Figure", "Grid", "Legend", "Title"]
_THEME = {
    "palette": {"primary": {"main": PALETTE[0]}},
    "typography": {"fontSize": 13, "button": {"textTransform": "none"}},
}


def page(library: Library) -> ui.Page:
    state = State(library, user=pn.state.user)
    explorer = Explorer(state)
    if pn.state.location:
        _follow_the_link(state, pn.state.location)
    frame = ui.Page(
        title="TMMP explorer" + " (read-only)" * library.read_only,
        sidebar=[explorer._menu(icons=True)],
        main=[explorer._main()],
        sidebar_width=200,
        sidebar_resizable=False,
        theme_toggle=False,
        theme_config=_THEME,
        busy_indicator=None,
        _custom_theme=_STYLED_BY_PLOTS,
    )
    # Otherwise each click of any visitor sends the server twice through every visitor's page.
    with pn.util.edit_readonly(frame):
        frame.busy = False
    pn.state.on_session_destroyed(lambda _: memory.release(explorer._body))
    return frame


def _follow_the_link(state: State, location: pn.io.location.Location) -> None:
    """Open what the address names, and keep it naming what is open. Unknown names are ignored."""
    asked = {
        name: values[0].decode(errors="replace") for name, values in pn.state.session_args.items()
    }
    with suppress(ValueError, TypeError, KeyError), parts.reporting(state):
        wanted = json.loads(asked.get("fits", "null"))
        if isinstance(wanted, list):
            state.shown = [label for label in state.library.labels() if label in wanted]
    if asked.get("population") in state.populations:
        state.population = asked["population"]
    if asked.get("page") in PAGES:
        state.page = asked["page"]

    def write(*_: object) -> None:
        query = {
            "page": state.page,
            "population": state.population,
            "fits": json.dumps(state.shown),
        }
        location.search = f"?{urlencode(query)}"

    state.param.watch(write, ["page", "population", "shown"], precedence=3)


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
    for fit in library.given.values():
        if isinstance(fit, Fit):
            warmed(fit)
    own = ["localhost", "127.0.0.1", *([] if _is_loopback(host) else [host, socket.gethostname()])]
    pn.extension("tabulator")
    pn.reactive.Syncable._debounce = 10  # ms; the usual 50 is much of a slider's wait
    try:
        server = pn.serve(
            {"/": lambda: page(library)},  # Panel calls functions, but shows a partial
            address=host,
            port=port,
            title="TMMP explorer",
            websocket_origin=[f"{name}:{port}" for name in own] + names,
            websocket_max_message_size=parts.MOST_UPLOAD_BYTES // 2,  # uploads come in chunks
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


def _login_options(path: Path) -> dict[str, str]:
    # Panel would take a path that it cannot find for the password itself.
    try:
        found = json.loads(path.read_text("utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the logins in {path}: {error}") from None
    if not (
        isinstance(found, dict) and found and all(isinstance(p, str) and p for p in found.values())
    ):
        raise InputError(f'{path} must give each name a password, as in {{"ana": "…"}}.')
    form = str(Path(__file__).with_name("login.html"))
    return {
        "basic_auth": str(path.absolute()),
        "cookie_secret": secrets.token_hex(32),
        "login_template": form,
        "logout_template": form,
    }
