"""The app as people use it, in headless Chromium."""

import csv
import io
import json

import psutil
import pytest
from browsing import Visitor, serving
from playwright.sync_api import expect

import tmmp_explorer as tx

NASTY = "=1+1<img src=x onerror=alert(1)>{x}"


@pytest.fixture(scope="module")
def folder(tmp_path_factory, normal_fit, nos_fit):
    path = tmp_path_factory.mktemp("served")
    normal_fit.save(path / "normal.nc")
    nos_fit.save(path / "nos.nc")
    return path


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    with serving(folder) as server:
        yield server
    assert "Traceback" not in (folder / "server.log").read_text()


def test_pick_a_model_fit_and_change_country(browser, plain):
    with Visitor(browser, plain.url) as visitor:
        visitor.sees_plot("Kenya")
        visitor.choose("Model", "mcpr-spline")
        visitor.press("Fit")
        visitor.sees("outside the range of this indicator")
        visitor.choose("Model", "tfr-spline")
        visitor.press("Fit")
        visitor.sees("Converged")
        visitor.sees_plot("Transition: Kenya, Africa")
        visitor.pick_population("Italy")
        visitor.sees("Italy has finished the fertility decline")
        visitor.sees_plot("Transition: Italy, Europe")


def test_cancel_and_a_killed_worker_leave_the_server_up(browser, plain):
    with Visitor(browser, plain.url) as visitor:
        visitor.choose("Data set", "gapminder-life-expectancy")
        visitor.sees("Kept 1")
        visitor.press("Fit")
        visitor.sees("Tuning")
        visitor.press("Cancel")
        visitor.sees("The fit was cancelled")
        visitor.press("Fit")
        visitor.sees("Tuning (1")
        while not (workers := psutil.Process(plain.pid).children()):
            visitor.page.wait_for_timeout(50)
        workers[0].kill()
        visitor.sees("ended before it had finished")
        visitor.go("Smoother lab")


def test_upload_build_a_model_fit_it_and_take_it_to_the_command_line(
    browser, plain, surveys, tmp_path, tmmp
):
    table = surveys.frame.rename(columns={"value": "use"})
    table.to_csv(tmp_path / "mine.csv", index=False, sep=";", decimal=",")
    with Visitor(browser, plain.url) as visitor:
        visitor.upload("Upload a table", tmp_path / "mine.csv")
        visitor.sees("mine.csv has no column 'value'")
        visitor.choose("Estimate", "use")
        visitor.sees("Kept 9")
        visitor.press("Use these data")
        visitor.sees_plot("Akoria")
        visitor.go("Model")
        visitor.choose("Data model", "Binomial (does not fit the rest)")
        visitor.sees("Binomial data need the logit or probit link")
        visitor.choose("Data model", "Normal")
        visitor.choose("Link", "Probit")
        visitor.choose("Smoother", "RW1")
        visitor.sees("ε[t] = ε[t−1] + w[t]")
        visitor.press("Change sd")
        visitor.choose("Change sd", "Exponential")
        visitor.page.locator(".MuiToggleButton-root", has_text="TOML").click()
        visitor.sees('kind = "exponential"')
        (tmp_path / "m.toml").write_text(visitor.download("TOML"), "utf-8")
        shown = visitor.download("Stan program")
        visitor.press("Fit")
        visitor.sees("my general: Converged")
    model = tx.Model.from_toml(tmp_path / "m.toml")
    assert (model.link, model.smoother) == (tx.Probit(), tx.RW1(change_sd=tx.Exponential()))
    assert (
        tmmp(
            "stan", tmp_path / "mine.csv", "--column", "value=use", "--model", tmp_path / "m.toml"
        )[1]
        == shown
    )


def test_the_labs_projections_follow_a_dragged_point(browser, plain):
    highest = """() => Math.max(...[...Bokeh.documents.at(-1).all_models]
        .find(m => m.type == "Figure" && m.title.text.startsWith("Projections"))
        .renderers[1].data_source.data.ys.map(path => path[30]))"""
    with Visitor(browser, plain.url, page="lab") as visitor:
        visitor.sees("It holds the last slope")
        visitor.sees_plot("Width of")
        assert visitor.page.evaluate(highest) == pytest.approx(0.9, abs=0.05)
        # On a busy machine Bokeh can take the start of a drag for a long press, so try again.
        for _ in range(5):
            end = visitor.point_at("Projections", 2020, 0.2)
            visitor.point_at("Projections", 2020, 0.9)
            visitor.page.mouse.down()
            visitor.page.mouse.move(*end, steps=3)
            visitor.page.mouse.up()
            visitor.page.wait_for_timeout(1000)
            if visitor.page.evaluate(highest) < 0.4:
                break
        visitor.page.wait_for_function(f"() => ({highest})() < 0.4")


def test_validation_fills_its_table(browser, plain):
    with Visitor(browser, plain.url, page="validation") as visitor:
        visitor.page.get_by_text("Quick fits").click()
        visitor.press("Validate")
        visitor.sees("median abs error")
        visitor.sees_plot("Kenya, under tfr-spline [approximate]")


def test_the_causes_page_fits_the_teaching_set(browser, plain):
    with Visitor(browser, plain.url, page="causes") as visitor:
        visitor.sees("causes-teaching (simulated)")
        visitor.press("Fit")
        visitor.sees_plot("coast · 0-6d · prematurity")
        visitor.choose("Cause", "injuries")
        visitor.sees_plot("coast · 0-6d · injuries")


def test_the_births_page_runs_brass_and_the_joint_model(browser, plain):
    with Visitor(browser, plain.url, page="births") as visitor:
        visitor.choose("Brass family", "north")
        visitor.sees("Brass, north family")
        visitor.press("Fit the joint model")
        visitor.sees_plot("What the summary histories add")
        visitor.sees_plot("2005")


def test_a_round_of_review_survives_a_killed_server(browser, folder, normal_fit, nos_fit):
    name = tx.overview([normal_fit, nos_fit])["population"][0]
    survey = (
        nos_fit.outliers()
        .query("population == @name")
        .sort_values("outlier_probability")
        .dropna(subset="outlier_probability")
        .iloc[-1]
    )
    with (
        serving(folder, "normal.nc", "nos.nc") as server,
        Visitor(browser, server.url) as ana,
        Visitor(browser, server.url, page="country") as ben,
    ):
        ben.sees_plot("Akoria")
        ana.page.locator(".tabulator-row").first.click()
        ana.point_at(name, survey["year"], survey["value"])
        ana.sees(f"possible outlier: {survey['reason']}")
        ana.go("Outliers")
        ana.page.mouse.click(*ana.point_at(name, survey["year"], survey["value"]))
        ana.sees(f"Why it may be an outlier: {survey['reason']}")
        ana.type("Your name", "Ana")
        ana.type("Reason", "The questionnaire was sound")
        ana.press("Trust")
        ana.sees("Fitted alone, under a global fit")
        ana.type("Note", "Ask the ministry")
        ana.press("Sign off")
        ana.sees("Ask the ministry")
        link = ana.page.url.partition("?")[2]
        ben.go("Model")
        ben.choose("Smoother", "RW2")
        expect(ben.field("Model")).to_contain_text("trend")
        expect(ben.field("Population").locator("input")).to_have_value("Akoria")
        expect(ana.field("Population").locator("input")).to_have_value(name)
    with (
        serving(folder, "normal.nc", "nos.nc", "--read-only") as server,
        Visitor(browser, f"{server.url}?{link}") as later,
    ):
        later.sees_plot(name)
        for words in (
            "The questionnaire was sound",
            "Ask the ministry",
            f"trust: {survey['year']}",
        ):
            later.sees(words)
        expect(later.page.get_by_role("button", name="Trust")).to_have_count(0)
    assert "Traceback" not in (folder / "server.log").read_text()


def test_markup_and_formulas_stay_text_everywhere(browser, surveys, trend_model, tmp_path, tmmp):
    frame = surveys.frame.replace({"Akoria": NASTY, "MICS": NASTY, "Africa": NASTY})
    fit = tx.fit(
        trend_model.replace(name=NASTY), frame, quick=True, workspace=tmp_path / "tmmp-workspace"
    )
    fit.save(tmp_path / "a.nc")
    tx.Workspace(tmp_path / "tmmp-workspace").note(NASTY, f"</script>{NASTY}", author=NASTY)
    row = frame[(frame["population"] == NASTY) & (frame["source"] == NASTY)].iloc[0]
    with (
        serving(tmp_path, "a.nc") as server,
        Visitor(
            browser, server.url, page="country", population=NASTY, fits=json.dumps(["a", NASTY])
        ) as visitor,
    ):
        visitor.sees(f"</script>{NASTY}")
        visitor.point_at(NASTY, row["year"], row["value"])
        expect(visitor.page.locator(".bk-tooltip-row-value", has_text=NASTY).first).to_be_visible()
        assert (
            next(csv.DictReader(io.StringIO(visitor.download("Estimates"))))["population"]
            == f"'{NASTY}"
        )
        for title in (
            "Overview",
            "Transitions",
            "Outliers",
            "Totals and targets",
            "Fit health",
            "Data",
            "Model",
        ):
            visitor.go(title)
            visitor.page.wait_for_timeout(700)
            expect(visitor.page.locator("img[src=x], .box.error")).to_have_count(0)
    assert (
        tmmp(
            "report",
            tmp_path / "a.nc",
            "--workspace",
            tmp_path / "tmmp-workspace",
            "--out",
            tmp_path / "r.html",
        )[0]
        == 0
    )
    with Visitor(browser, (tmp_path / "r.html").as_uri()) as reader:
        reader.sees(f"</script>{NASTY}")
        reader.sees("Approximate")
        expect(reader.page.locator("canvas").first).to_be_visible()


def test_logins_keep_strangers_out_and_name_the_author(browser, folder, tmp_path, tmmp):
    status, _, err = tmmp("serve", "--host", "0.0.0.0", "--no-browser")
    assert status == 2 and "--logins" in err
    (tmp_path / "logins.json").write_text('{"ana": "sesame"}')
    with (
        serving(tmp_path, folder / "nos.nc", "--logins", "logins.json") as server,
        Visitor(browser, server.url, page="country") as visitor,
    ):
        visitor.page.locator("[name=username]").fill("ana")
        visitor.page.locator("[name=password]").fill("sesame")
        visitor.page.keyboard.press("Enter")
        visitor.go("Country")
        expect(visitor.field("Your name").locator("input")).to_have_value("ana")
