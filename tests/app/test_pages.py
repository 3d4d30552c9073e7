"""What the pages show and do, with no browser."""

import io
import json
import re

import holoviews as hv
import pandas as pd
import pytest

import tmmp_explorer as tx
from tmmp_explorer.app.explorer import PAGES
from tmmp_explorer.app.pages.build.model.preview import Preview
from tmmp_explorer.app.pages.explore.outlook import _demand_plot
from tmmp_explorer.app.report import brief, report
from tmmp_explorer.app.widgets.controls import as_number
from tmmp_explorer.app.widgets.html import Sheet

SHARES = "place,when,use\n" + "".join(
    f"{place},{2000 + 4 * k},{start + 6 * k}\n"
    for place, start in {"North": 31, "South": 44}.items()
    for k in range(4)
)


@pytest.mark.parametrize("name", PAGES)
def test_every_view_opens_alone(name, session, nos_fit, tmp_path):
    assert tx.explore(fits=nos_fit, workspace=tmp_path).view(name).get_root().children
    assert not session(data="mcpr-teaching").open(f"page={name}").errors


@pytest.mark.slow
@pytest.mark.parametrize("name", PAGES)
def test_every_section_and_chart_can_be_drawn(name, session, normal_fit, nos_fit):
    own = session(normal_fit, nos_fit).open(f"page={name}").unfold()
    assert not own.errors
    assert not [chart["problem"] for chart in own.charts().values() if "problem" in chart]


def test_a_notebook_sets_the_populations(nos_fit, tmp_path):
    explorer = tx.explore(fits=nos_fit, workspace=tmp_path)
    view = explorer.view("compare")
    explorer.populations = ["bemara", "Himara"]
    assert explorer.population == "Bemara" and "<h1>Bemara, Himara</h1>" in view[0].html


@pytest.mark.slow
def test_a_ruling_on_the_shipped_fit_changes_that_country_alone(session):
    own = session().open("page=outliers")
    before = own.visit.fits["tfr-2100"]
    [row] = before.outliers().query("population == 'Kenya' and year == 1993").index
    own.do("Surveys'", str(row))  # the table, whose tabs have the same name
    own.do("Ruling Kenya 0", {"author": "Ana", "pressed": "exclude"})
    assert not own.errors and "Ruled: exclude" in own.text
    after = own.visit.fits["tfr-2100, reviewed"]
    width = after.estimates("Kenya").set_index("year").eval("upper_95 - lower_95")
    assert width[1993] > 0 == width[1998]
    assert after.estimates("Ghana")["median"].equals(before.estimates("Ghana")["median"])
    assert not [chart for chart in own.charts().values() if "problem" in chart]


def test_a_link_opens_what_it_can_and_names_the_rest(session, nos_fit):
    own = session(nos_fit).open('page=compare&populations=["Bemara","Atlantis","Himara"]')
    assert own.visit.populations == ["Bemara", "Himara"] and "Atlantis" in own.text
    own.open('page=nowhere&fits=["lost"]&year=soon&model={"smoother":1}&data=../x&populations=7')
    assert own.text.count("Part of this link could not be opened") == 5 and "lost" in own.text


def test_an_edited_model_is_named_for_its_change_and_kept_in_the_address(session):
    own = session(data="mcpr-teaching", read_only=True).open("page=model&model=mcpr-spline")
    own.do("Smoother", "rw2")
    assert own.visit.model.name == "mcpr-spline with RW2"
    assert session(data="mcpr-teaching", read_only=True).open(own.address).visit.model == (
        own.visit.model
    )
    own.open("page=data").do("Use gapminder-tfr")
    assert own.visit.model == tx.preset("tfr-spline")


def test_a_prior_is_set_by_its_central_ninety_percent(session):
    own = session(data="mcpr-teaching", read_only=True).open("page=model&model=mcpr-spline")
    own.do("smoother.sd 1", "0.4")
    own.do("smoother.sd 0", "0.1")
    assert 'value="0.1"' in own.screen.html and 'value="0.4"' in own.screen.html
    own.do("smoother.sd 0", "0.7")
    assert len(own.errors) == 1 and own.visit.model.name == "mcpr-spline with new priors"


def test_surveys_of_a_population_that_the_fit_lacks(session, nos_fit):
    own = session(nos_fit.refit("Bemara"), data="mcpr-teaching").open("page=outliers")
    own.do("Change population", "Himara")
    assert "No fit on show has Himara" in own.text and "Fit all" in own.keys
    assert not own.errors and not [key for key in own.keys if key.startswith("Ruling")]


def test_an_upload_asks_only_what_the_reader_could_not_tell(session, nos_fit):
    own = session(nos_fit)
    own.upload("Use my own data", "mine.csv", SHARES.encode())
    for answer in ("place", "when", "use"):
        assert "--column" not in own.text
        if "Which column has" in own.text and answer in own.keys:
            own.do(answer)
    assert own.visit.data.populations == ["North", "South"] and not own.visit.fits
    assert own.visit.model == tx.suggest(own.visit.data) and "Suggested model" in own.text


def test_a_ruling_from_elsewhere_is_named_until_it_is_taken_in(session, nos_fit, tmp_path):
    own, row = session(nos_fit), nos_fit.data.frame.query("population == 'Akoria'").iloc[-1]
    ruling = tx.Ruling("Akoria", int(row["year"]), "exclude", source=row["source"])
    tx.Workspace(tmp_path / "workspace").rule(ruling, author="Ben", data=nos_fit.data)
    assert "predates a ruling" in own.open("page=country").text
    assert "predates" in pd.read_csv(io.BytesIO(own.do("Table as CSV")))["caution"].iloc[-1]

    own.do("Update trend-nos")
    assert list(own.visit.fits) == ["trend-nos, reviewed"] and "predates" not in own.text
    after, alone = own.visit.fits["trend-nos, reviewed"], nos_fit.refit("Akoria", rulings=[ruling])
    assert after.estimates("Akoria")["median"].tolist() == pytest.approx(
        alone.estimates()["median"].tolist(), abs=0.003
    )
    assert after.estimates("Bemara")["median"].equals(nos_fit.estimates("Bemara")["median"])


def test_the_record_is_offered_to_a_new_edition(session, nos_fit, tmp_path):
    workspace, frame = tx.Workspace(tmp_path / "workspace"), nos_fit.data.frame
    row = frame.iloc[0]
    ruling = tx.Ruling("Akoria", int(row["year"]), "exclude", source=row["source"])
    workspace.rule(ruling, author="Ben", data=nos_fit.data)
    own, newer = session(nos_fit), pd.concat([frame, frame.iloc[-1:].assign(year=2024)])
    own.upload("Use my own data", "new.csv", newer.to_csv(index=False).encode())
    assert "another edition" in own.text
    own.do("Carry over Akoria 0", {"author": "Ana"})
    assert "another edition" not in own.text and len(workspace.rulings(own.visit.data)) == 1


def test_fits_are_renamed_and_deleted(session, normal_fit, tmp_path):
    key = tx.Workspace(tmp_path / "workspace").keep(normal_fit)
    own = session().open("page=fits")
    own.do(f"Name {key}", "First try")
    assert list(own.visit.fits) == ["First try"]
    own.do(f"Delete {key}")
    assert tx.Workspace(tmp_path / "workspace").catalogue().empty and not own.visit.fits


def test_fits_of_different_indicators_are_not_laid_over_each_other(session, nos_fit):
    own = session(nos_fit).open(f"fits={json.dumps(['trend-nos', 'tfr-2100'])}")
    assert list(own.visit.fits) == ["tfr-2100"] and "another indicator" in own.text


def test_a_target_is_in_percent_and_has_its_chance(session, nos_fit):
    own = session(nos_fit)
    median = nos_fit.estimates("Akoria")["median"].iloc[-1]
    own.do("Target", f"{100 * median:.1f}")
    chances = tx.reaching(nos_fit, round(median, 3), 2030).set_index("population")["probability"]
    assert f"or above is {chances['Akoria']:.0%}" in own.text
    own.do("Target", "175")
    assert own.errors == ["The target is a percentage, from 0 to 100."]


@pytest.mark.slow
def test_validation_ends_in_a_sentence(session, normal_fit):
    own = session(normal_fit).open("page=validation")
    own.do("Quick fits", True)
    own.do("Validate", {"cutoffs": "2012"})
    rows = tx.predictions(normal_fit.model, normal_fit.data, cutoffs=2012, quick=True)
    inside = rows["value"].between(rows["lower"], rows["upper"]).mean()
    assert f"intervals held {inside:.0%} of {len(rows)} held-out values" in own.text
    assert not [chart for chart in own.unfold().charts().values() if "problem" in chart]


@pytest.mark.slow
def test_a_fit_is_repeated_in_stan(session, normal_fit):
    own = session(normal_fit).open("page=health")
    own.do("Repeat in Stan")
    again = own.visit.fits["trend, in Stan"]
    assert again.diagnostics()["engine"].item() == "stanli"
    assert (again.estimates()["median"] - normal_fit.estimates()["median"]).abs().max() < 0.02


def test_only_the_survey_under_review_is_highlighted(session, nos_fit):
    html = session(nos_fit).open("page=outliers&population=Bemara").screen.html
    assert len(re.findall(r"<tr [^>]*aria-current", html)) == 1


def test_the_map_names_every_fit_that_colours_it(session, normal_fit, nos_fit):
    assert "under trend-nos. " in session(normal_fit, nos_fit).open("page=world").text
    own = session(normal_fit, nos_fit.refit("Bemara")).open("page=world")
    assert ", or else trend. " in own.text


def test_a_stack_is_hidden_and_shown_like_any_fit(session, normal_fit, nos_fit):
    own = session(tx.stack([normal_fit, nos_fit], [1, 1])).open("page=fits")
    (label,) = own.visit.fits
    own.do(f"Show {label}", False)
    assert not own.visit.fits
    own.do(f"Show {label}", True)
    assert list(own.visit.fits) == [label] and not own.errors


def test_a_comma_that_could_part_thousands_is_refused():
    for typed in ("1,234", "−12,500", " 999,000 "):
        with pytest.raises(tx.InputError, match="The value is ambiguous"):
            as_number(typed, "The value")
    plain = {"1,23": 1.23, "0,234": 0.234, "1,2345": 1.2345, "2009,625": 2009.625, "1.234": 1.234}
    assert {typed: as_number(typed, "The value") for typed in plain} == plain


def test_a_report_leaves_out_the_entries_on_other_data(nos_fit, tmp_path):
    workspace, frame = tx.Workspace(tmp_path), nos_fit.data.frame
    other, row = tx.read(frame.assign(value=frame["value"] / 3)), frame.iloc[0]
    for data, note in ((nos_fit.data, "Our ruling"), (other, "Their ruling")):
        ruling = tx.Ruling("Akoria", int(row["year"]), "exclude", source=row["source"], note=note)
        workspace.rule(ruling, author="Ben", data=data)
    workspace.note("Akoria", "Our note", author="Ben")
    whole = report(nos_fit, workspace)
    assert "are left out (1)" in whole
    for text in (whole, brief(nos_fit, "Akoria", workspace)):
        assert "Our ruling" in text and "Our note" in text and "Their ruling" not in text


def test_the_preview_drops_the_posterior_of_other_data(session, nos_fit):
    visit, frame = session(data="mcpr-teaching").visit, nos_fit.data.frame
    preview = Preview(visit)
    preview.fit = nos_fit
    assert "This model: " in Sheet().write(preview.draw("300px"))
    visit.data = tx.read(frame.assign(value=frame["value"] / 3))
    assert "This model: " not in Sheet().write(preview.draw("300px"))


def test_compare_names_the_fit_of_each_when_they_differ(session, normal_fit, nos_fit):
    own = session(normal_fit, nos_fit.refit("Bemara"))
    own.open('page=compare&populations=["Akoria","Bemara","Himara"]')
    assert "different fits: Akoria, Himara from trend; Bemara from trend-nos" in own.text
    own.do("Under", "trend")
    assert "different fits" not in own.text


def test_the_plot_of_demand_carries_its_caution():
    limits = [f"{side}_{level}" for side in ("lower", "upper") for level in (50, 80, 95)]
    table = pd.DataFrame(dict.fromkeys(["median", *limits], 0.5) | {"year": [2020, 2030]})
    table = table.assign(population="Akoria", converged=True, caution="Few data.")
    assert hv.render(_demand_plot(table, "Akoria")).title.text == "Akoria [caution]"


def test_choosing_a_data_set_drops_the_questions_on_an_upload(session, nos_fit):
    own = session(nos_fit)
    own.upload("Use my own data", "mine.csv", SHARES.encode())
    assert "Which column has" in own.text
    own.do("Use mcpr-teaching")
    assert "Which column has" not in own.text and "Fit all" in own.keys


def test_a_visitors_map_serves_only_the_data_whose_places_it_has(session, nos_fit):
    outline = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 0]]]}
    feature = {"type": "Feature", "properties": {"name": "Akoria"}, "geometry": outline}
    shapes = json.dumps({"type": "FeatureCollection", "features": [feature]})
    own = session(nos_fit).open("page=world")
    own.upload("Use my own GeoJSON map", "mine.geojson", shapes.encode())
    assert "<rect" not in own.screen.html and "The map has no shape for Bemara" in own.text
    assert ">KEN</text>" in own.open('page=world&fits=["tfr-2100"]').screen.html


def test_values_with_no_unit_are_queried_and_the_misreading_is_not_kept(session, nos_fit):
    own = session(nos_fit)
    own.upload("Use my own data", "wide.csv", b"Region,2000,2005,2010\nN,31,37,44\nS,12,18,25\n")
    assert "Are these percentages?" in own.text
    own.do("Yes, 39 means 39%")
    assert own.visit.data.frame["value"].max() == 0.44 and "Are these" not in own.text
    assert list(own.visit.library.datasets().values()).count("wide.csv") == 1


def test_the_tiles_of_districts_hold_their_names(session, nos_fit):
    html = session(nos_fit).open("page=world").screen.html
    assert all(f">{n}</text>" in html for n in nos_fit.populations)


def test_compare_is_marked_only_for_the_cautions_on_those_compared(session, nos_fit):
    own, row = session(nos_fit), nos_fit.data.frame.query("population == 'Himara'").iloc[-1]
    ruling = tx.Ruling("Himara", int(row["year"]), "exclude", source=row["source"])
    own.visit.library.writing().rule(ruling, author="Ben")  # a fit that predates it has a caution
    for names, mark in ((["Akoria", "Bemara"], ""), (["Akoria", "Himara"], " [caution]")):
        charts = own.open(f"page=compare&populations={json.dumps(names)}").charts()
        titles = [chart["title"] for chart in charts.values()]
        assert titles == [f"Estimates{mark}", f"Pace of change at each level{mark}"]
