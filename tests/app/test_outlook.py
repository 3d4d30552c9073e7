import io

import pandas as pd
import pytest

import tmmp_explorer as tx
from tmmp_explorer.fitting.shipped import shipped_fit


def downloaded(visitor, label):
    return pd.read_csv(io.BytesIO(visitor.do(label)))


def drawn(visitor):
    charts = visitor.charts().values()
    return charts and not visitor.errors and not any("problem" in chart for chart in charts)


def test_the_outlook_opens_on_replacement_with_phases_and_trajectories(session):
    visitor = session().open("?page=outlook")
    assert "below 2.1 in 2030–2035" in visitor.text and "past it" in visitor.text and drawn(visitor)
    assert "Kenya: under 1% chance of being below 2.1." in visitor.text
    wanted = tx.reaching(shipped_fit(), 2.1, 2030, direction="below")["probability"]
    assert downloaded(visitor, "CSV")["probability"].tolist() == pytest.approx(wanted, abs=1e-4)
    assert downloaded(visitor, "Kenya's, in single years")["2100"].count() == 600
    visitor.do("Question", "change")
    assert "From 2010–2015 to 2030–2035, in births per woman" in visitor.text
    visitor.do("From", 2040)
    assert "2040 comes after 2030" in visitor.errors[0]


def test_demand_satisfied_takes_a_second_fit(session, normal_fit, nos_fit):
    visitor = session(nos_fit, normal_fit).open("?page=outlook")
    visitor.do("Question", "demand")
    visitor.do("The fit of unmet need", "trend-nos")
    assert "Chance of 75%" in visitor.text and drawn(visitor)
    wanted = tx.demand_satisfied(normal_fit, nos_fit)["median"]
    assert downloaded(visitor, "CSV")["median"].tolist() == pytest.approx(wanted, abs=1e-4)


def test_totals_ask_which_series_and_offer_to_leave_out_a_missing_weight(session, normal_fit):
    visitor = session(normal_fit).open("?page=totals")
    rows = [f"{name},{age},1" for name in normal_fit.populations[1:] for age in ("15-29", "30-49")]
    visitor.upload("Upload weights", "women.csv", "\n".join(["country,age,women", *rows]).encode())
    for age in ("15-29", "30-49"):
        visitor.do(age, True)
    visitor.do("Use these")
    assert visitor.errors == ["No weight is given for Akoria."]
    visitor.do("Leave them out")
    assert drawn(visitor) and "too few to tell" in visitor.text
    weights = dict.fromkeys(normal_fit.populations, 1) | {"Akoria": 0}
    wanted = tx.aggregate(normal_fit, weights, by="world")["median"]
    assert downloaded(visitor, "Every year")["median"].tolist() == pytest.approx(wanted, abs=1e-4)
