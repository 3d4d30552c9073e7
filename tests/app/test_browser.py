"""What only a browser can show, beyond the journeys."""

import csv
import io
import json

import psutil
import pytest
from browsing import Visitor, serving
from playwright.sync_api import expect

import tmmp_explorer as tx

pytestmark = pytest.mark.slow
NASTY = "=1+1<img src=x onerror=alert(1)>{x}"
# Each mark's place, colour and shape as Bokeh has worked them out, and the axes' limits.
SEEN = """place => {
    const figure = place.chart.view.model
    const marks = figure.renderers.map(({glyph, data_source}) => [...glyph]
        .filter(own => own.array && own.get_value()?.field && data_source.get_length())
        .map(own => [own.attr, JSON.stringify([...own.array(data_source)],
            (_, v) => ArrayBuffer.isView(v) ? [...v] : v)]))
    return [marks, ...[figure.x_range, figure.y_range].map(range => [range.start, range.end])]
}"""


@pytest.fixture(scope="module")
def server(tmp_path_factory, normal_fit, nos_fit):
    folder = tmp_path_factory.mktemp("served")
    normal_fit.save(folder / "normal.nc")
    nos_fit.save(folder / "nos.nc")
    with serving(folder, "normal.nc", "nos.nc") as own:
        yield own
    assert "Traceback" not in (folder / "server.log").read_text()


def test_a_refilled_chart_equals_one_drawn_afresh(browser, server, nos_fit):
    rows = nos_fit.outliers().groupby("population").agg({"flagged": "sum", "source": "nunique"})
    plainest, *_, richest = rows.sort_values(["flagged", "source"]).index
    with Visitor(browser, server.url, population=plainest) as visitor:
        figure = visitor.chart("annotated").evaluate("place => place.chart.view.model.id")
        visitor.pick_population(richest)
        assert visitor.chart("annotated").evaluate("place => place.chart.view.model.id") == figure
        refilled = visitor.chart("annotated").evaluate(SEEN)
        visitor.page.reload()
        assert refilled == visitor.chart("annotated").evaluate(SEEN) and any(refilled[0])


def test_work_that_ends_while_the_page_is_loading_is_shown(browser, server):
    with Visitor(browser, server.url, page="births") as visitor:
        visitor.sees("Brass family")


def test_the_labs_projections_follow_a_dragged_point(browser, server):
    with Visitor(browser, server.url, page="lab") as visitor:

        def in_2020():
            return [path[30] for path in visitor.layers("projections")[1]["ys"]]

        assert in_2020() == pytest.approx([0.9] * 3, abs=0.05)
        for slider in visitor.page.get_by_role("slider").all():
            expect(slider).to_be_in_viewport()
        end = visitor.point_at("projections", 2020, 0.2)
        visitor.point_at("projections", 2020, 0.9)
        visitor.page.mouse.down()
        visitor.page.mouse.move(*end)
        visitor.page.mouse.up()
        assert in_2020() == pytest.approx([0.2] * 3, abs=0.1)


def test_a_country_is_chosen_by_keyboard_and_dark_is_legible(browser, server):
    with Visitor(browser, server.url, theme="dark") as visitor:
        visitor.settled()
        for key in ("Tab", "Tab", "Enter"):
            visitor.page.keyboard.press(key)
        expect(visitor.field("Find")).to_be_focused()
        visitor.page.keyboard.type("him\n")
        assert visitor.headline.startswith("Himara")
        expect(visitor.page.locator("h1")).to_have_css("color", "rgb(228, 233, 238)")


def test_a_fit_can_be_cancelled(browser, server):
    with Visitor(browser, server.url, page="data", data="gapminder-life-expectancy") as visitor:
        visitor.press("Fit all")
        visitor.press("Cancel")
        visitor.sees("The fit was cancelled")
        expect(visitor.button("Fit all")).to_be_enabled()


def test_a_killed_worker_leaves_the_server_up(browser, tmp_path):
    link = {"page": "data", "data": "gapminder-tfr"}  # exact data go to Stan
    with serving(tmp_path) as server, Visitor(browser, server.url, **link) as visitor:
        visitor.press("Fit all")
        visitor.sees("Sampling")
        (worker,) = psutil.Process(server.pid).children()
        worker.kill()
        visitor.sees("ended before it had finished")
        visitor.go("Smoothers")


def test_markup_and_formulas_stay_text_everywhere(browser, surveys, trend_model, tmp_path, tmmp):
    frame = surveys.frame.replace({"Akoria": NASTY, "MICS": NASTY, "Africa": NASTY})
    tx.fit(trend_model.replace(name=NASTY), frame, quick=True).save(path := tmp_path / "a.nc")
    workspace = tx.Workspace(tmp_path / "tmmp-workspace")
    workspace.keep(tx.load(path))
    workspace.note(NASTY, f"</script>{NASTY}", author=NASTY)
    row = frame[(frame["population"] == NASTY) & (frame["source"] == NASTY)].iloc[0]
    link = {"population": NASTY, "fits": json.dumps(["a", NASTY])}
    with serving(tmp_path, path) as server, Visitor(browser, server.url, **link) as visitor:
        visitor.point_at("annotated", row["year"], row["value"])
        expect(visitor.page.locator(".bk-tooltip-content", has_text=NASTY).first).to_be_visible()
        first = next(csv.DictReader(io.StringIO(visitor.export("Table as CSV").decode())))
        assert first["population"] == f"'{NASTY}"
        for title in ("Compare", "World", "Surveys", "Fits", "Notes and report"):
            visitor.go(title)
            expect(visitor.page.locator("img[src=x], .box.error")).to_have_count(0)
        visitor.sees(f"</script>{NASTY}")
    out = tmp_path / "r.html"
    assert tmmp("report", path, "--workspace", workspace.folder, "--out", out)[0] == 0
    with Visitor(browser, out.as_uri()) as reader:
        reader.sees(f"</script>{NASTY}")
        reader.sees("Approximate")
        expect(reader.page.locator("canvas").first).to_be_visible()


def test_logins_name_the_author_and_fail_closed(browser, tmp_path):
    (logins := tmp_path / "logins.json").write_text('{"ana": "sesame"}')

    def log_in(visitor, password):
        visitor.page.locator("[name=username]").fill("ana")
        visitor.page.locator("[name=password]").fill(password)
        with visitor.page.expect_navigation():
            visitor.page.keyboard.press("Enter")

    with serving(tmp_path, "--logins", logins) as server:
        with Visitor(browser, server.url, page="notes") as visitor:
            log_in(visitor, "sesame")
            visitor.go("Notes and report")
            visitor.sees("Signed as ana")
        logins.unlink()
        with Visitor(browser, server.url) as visitor:
            for password in ("sesame", str(logins)):
                log_in(visitor, password)
                assert "/login" in visitor.page.url
