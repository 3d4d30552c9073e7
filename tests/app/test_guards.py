import asyncio
import threading

import pytest

import tmmp_explorer as tx
from tmmp_explorer.app import parts
from tmmp_explorer.app.explorer import PAGES, library_of
from tmmp_explorer.app.jobs import Queue
from tmmp_explorer.app.state import State
from tmmp_explorer.app.views.outliers import Outliers


def test_the_queue_is_bounded_and_keeps_its_order():
    queue, go, done = Queue(most=3), threading.Event(), []
    jobs = [queue.submit(lambda n=n, **_: (go.wait(), done.append(n))) for n in range(3)]
    with pytest.raises(tx.InputError, match="already waiting"):
        queue.submit(print)
    jobs[1].cancel.set()
    assert isinstance(jobs[1].result.exception(10), tx.Cancelled)
    go.set()
    jobs[2].result.result(10)
    assert done == [0, 2]


def test_the_server_bounds_an_upload_whatever_the_browser_says(monkeypatch):
    monkeypatch.setattr(parts, "MOST_UPLOAD_BYTES", 10)
    widget = parts.upload("Upload")
    chunk = {
        "status": "upload_event",
        "name": "a.csv",
        "total_chunks": 2,
        "mime_type": "",
        "data": b"123456",
    }
    widget._handle_msg(chunk | {"chunk": 1})
    with pytest.raises(tx.InputError, match="at most 10 bytes"):
        widget._handle_msg(chunk | {"chunk": 2})
    assert not widget._file_buffer and not widget._buffer


def test_read_only_is_enforced_behind_the_buttons(nos_fit, tmp_path):
    state = State(library_of(None, nos_fit, tmp_path / "w", read_only=True))
    state.author, view = "ana", Outliers(state).open()
    view._choose(view._rows.iloc[0])
    asyncio.run(view._rule("trust", None))
    assert state.message == ("error", "This server is read-only.") and not (tmp_path / "w").exists()


@pytest.mark.parametrize("name", PAGES)
def test_every_view_works_alone_with_and_without_fits(name, tfr_fit, tmp_path):
    for fits in ([], [tfr_fit, tfr_fit]):
        explorer = tx.explore(fits=fits, workspace=tmp_path)
        assert explorer.view(name).get_root().children
        assert explorer._state.message == ("", "")
