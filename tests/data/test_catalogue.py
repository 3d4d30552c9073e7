import hashlib
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pandas as pd

import tmmp_explorer as tx
from tmmp_explorer.data import CATALOGUE
from tmmp_explorer.data.catalogue import Download
from tmmp_explorer.data.observations import other_phases, uncut


def test_the_catalogue_downloads_checks_and_caches(tmmp, tmp_path, monkeypatch):
    content = b"population,year,value\nKenya,2000,1\n"
    (tmp_path / "good file.csv").write_bytes(content)
    (tmp_path / "bad.csv").write_bytes(content + b"Peru,2000,2\n")
    for name, file in {"good": "good file.csv", "bad": "bad.csv", "absent": "absent.csv"}.items():
        origin = Download(file, hashlib.sha256(content).hexdigest())
        monkeypatch.setitem(CATALOGUE, name, replace(CATALOGUE["un-mcpr"], origin=origin))
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("TMMP_DATA_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        good, bad, absent = (tmmp("data", "fetch", name) for name in ("good", "bad", "absent"))
        (tmp_path / "good file.csv").unlink()
        assert len(tx.dataset("good")) == 1
        server.shutdown()
    assert good[0] == 0 and "Credit: UN DESA" in good[2]
    assert bad[0] == 2 and "wrong checksum" in bad[2] and not CATALOGUE["bad"].ready
    assert absent[0] == 2 and f"save it as {CATALOGUE['absent'].origin.path}" in absent[2]
    assert "gapminder-tfr" in tmmp("data", "list")[1]


def test_the_uncut_series_is_the_decline_with_its_other_phases():
    decline, whole = tx.dataset("gapminder-tfr"), tx.dataset("gapminder-tfr-all")
    assert "phase" not in decline.frame and set(other_phases(decline)["phase"]) == {1, 3}
    order = ["population", "year"]
    pd.testing.assert_frame_equal(
        uncut(decline).frame, whole.frame.sort_values(order, ignore_index=True), check_like=True
    )
    assert decline.indicator.unit == "births per woman" and "Gapminder" in decline.indicator.credit


def test_other_phases_follow_a_subset_but_bring_back_no_later_year():
    data = tx.dataset("gapminder-tfr")
    for france in (
        data.subset(data.frame["population"] == "France"),
        tx.read(data, where={"population": "France"}),
    ):
        assert france.frame["year"].max() == 1998
        assert uncut(france).frame["year"].tolist() == list(range(1968, 2014, 5))
    assert uncut(data.subset(data.frame["year"] < 2000)).frame["year"].max() == 1998
