import io

import numpy as np
import pandas as pd
import pytest

import tmmp_explorer as tx
from tmmp_explorer.data import Upload


def test_totals_are_made_draw_by_draw(normal_fit):
    names, eta = normal_fit.populations, normal_fit.draws["posterior"]["eta"].sel(year=2010)
    weights = pd.DataFrame(
        [(n, y, 1 + (n == "Galdesh") * (y - 2000)) for n in names for y in (2000, 2020)],
        columns=["country", "year", "women"],
    )
    total = (
        11 * eta.sel(population="Galdesh")
        + eta.sel(population=["Himara", "Istana"]).sum("population")
    ) / 13
    row = (
        tx.aggregate(normal_fit, weights, independent=True)
        .query("name == 'Asia' and year == 2010")
        .iloc[0]
    )
    assert row["upper_95"] == pytest.approx(np.quantile(total, 0.975))
    with pytest.raises(tx.InputError, match="no weight for Akoria"):
        tx.aggregate(normal_fit, dict.fromkeys(names[1:], 1))
    with pytest.raises(tx.InputError, match=r"women\.csv, row 3: year 'soon'"):
        tx.aggregate(normal_fit, Upload("women.csv", b"country,year,women\nA,2000,1\nB,soon,2\n"))


def wpp_by_age(populations):
    """As the UN's file of population by age and sex has it. Women are 1, 2 and 4 by age."""
    head = "LocID,LocTypeName,Location,Variant,Time,AgeGrp,PopMale,PopFemale,PopTotal"
    places = [(900, "World", "World", 99)] + [
        (c, "Country/Area", *rest) for c, *rest in populations
    ]
    lines = [
        f"{code},{kind},{name},Medium,{year},{age},9,{size * (n if year < 2030 else 1)},20"
        for code, kind, name, n in places
        for year in (2000, 2023, 2038)
        for age, size in {"10-14": 1, "15-19": 2, "20-24": 4}.items()
    ]
    return Upload("WPP2024_PopulationByAge5GroupSex_Medium.csv", "\n".join([head, *lines]).encode())


def test_weights_come_from_the_uns_file_with_the_share_that_has_no_estimate(tfr_fit):
    rest = [name for name in tfr_fit.populations if name not in ("Kenya", "Uganda", "Italy")]
    file = wpp_by_age(
        [(404, "Kenya", 3), (800, "Uganda", 1), (380, "Italy", 1), (566, "Nigeria", 4)]
    )
    options = {"where": {"AgeGrp": ["15-19", "20-24"]}, "leave_out": rest}
    table = tx.aggregate(tfr_fit, file, **options)
    africa = table[table["name"] == "Africa"].set_index("year")
    known = tfr_fit.data.frame.query("year == 2003").set_index("population")["value"]
    assert africa["median"][2003] == pytest.approx((3 * known["Kenya"] + known["Uganda"]) / 4)
    assert africa["missing_weight"][[2003, 2038]].tolist() == pytest.approx([1 / 2, 1 / 3])
    assert "50% of the weight has no estimate (Nigeria)" in africa["caution"][2003]
    assert "'PopFemale'" in table.attrs["weights"]
    with pytest.raises(tx.InputError, match="'AgeGrp' separates"):
        tx.aggregate(tfr_fit, file, leave_out=rest)
    with pytest.raises(tx.InputError, match=f"no weight for {rest[0]}"):
        tx.aggregate(tfr_fit, file, where=options["where"])


def test_the_uns_counts_of_women_are_taken_as_they_are(tfr_fit, reference_data, tmmp, tmp_path):
    file = reference_data / "raw" / "UNPD_2024_Population_through_2050.csv"
    tfr_fit.save(saved := tmp_path / "fit.nc")
    both = ["--where", "is_in_union=Y", "--where", "is_in_union=N"]
    status, out, err = tmmp("total", saved, "--weights", file, "--by", "subregion", *both)
    assert not status and "Shares of a shock" in err
    women = pd.read_csv(file).query("year == 2013").groupby("division_numeric_code")
    rows = tfr_fit.data.frame.query("year == 2013 and subregion == 'Eastern Africa'")
    wanted = np.average(rows["value"], weights=women["population_count"].sum()[rows["code"]])
    found = pd.read_csv(io.StringIO(out)).query("name == 'Eastern Africa' and year == 2013")
    assert found["median"].item() == pytest.approx(wanted, abs=1e-3)


def test_a_members_caution_reaches_its_total_alone(tfr_fit):
    table = tx.aggregate(tfr_fit, dict.fromkeys(tfr_fit.populations, 1)).query("year == 2038")
    said = table.set_index("name")["caution"].str.contains("finished the fertility decline")
    assert said.to_dict() == {"Africa": False, "Europe": True}
