import threading

import pytest

import tmmp_explorer as tx
from tmmp_explorer.app.shell import screen
from tmmp_explorer.app.visit.jobs import Queue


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


def test_the_server_bounds_an_upload_whatever_the_browser_says(monkeypatch, session, nos_fit):
    monkeypatch.setattr(screen, "MOST_UPLOAD_BYTES", 10)
    own = session(nos_fit)
    own.send(key="Use my own data", chunk={"name": "a.csv", "size": 5, "content": "A" * 16})
    assert own.errors == ["An upload can have at most 10 bytes."]


def test_read_only_is_enforced_behind_the_buttons(session, nos_fit, tmp_path):
    own = session(nos_fit).open("page=outliers")
    own.visit.library.read_only = True
    own.do("Ruling Akoria 0", {"author": "Ana", "pressed": "exclude"})
    assert own.errors == ["This server is read-only."]
    for page in ("outliers", "country", "data", "model", "notes", "fits", "validation"):
        keys = own.open(f"page={page}").keys
        assert not [k for k in keys if k.startswith(("Ruling", "Fit ", "Note ", "Use my own d"))]
    assert not (tmp_path / "workspace").exists()


def test_a_damaged_fit_is_set_aside_and_the_rest_open(session, normal_fit, nos_fit, tmp_path):
    workspace = tx.Workspace(tmp_path / "workspace")
    workspace.keep(normal_fit)
    path = workspace.folder / "fits" / f"{workspace.keep(nos_fit)}.nc"
    path.write_bytes(path.read_bytes()[:2000])
    own = session()
    assert list(own.visit.fits) == ["trend"] and path.stem in own.text


def test_serving_beyond_this_machine_needs_logins(tmmp, tmp_path):
    status, _, err = tmmp("serve", "--host", "0.0.0.0", "--no-browser", "--workspace", tmp_path)
    assert status == 2 and "--logins" in err
