"""The names that countries go by."""

import pandas as pd
from tables import read

from tmmp_explorer.data.countries import country_named
from tmmp_explorer.files import shipped


def test_every_name_finds_its_own_country():
    listed = pd.read_csv(shipped("data", "countries.csv"), keep_default_na=False)
    for iso, name, others in listed[["iso3", "name", "other_names"]].to_numpy():
        assert {country_named(own).iso for own in [name, *others.split(";")] if own} == {iso}


def test_french_spanish_and_portuguese_names():
    codes = {
        "Tchad": 148, "GUINEE": 324, "Guinée Bissau": 624, "Guinea Ecuatorial": 226,
        "Congo": 178, "RD Congo": 180, "Soudan": 729, "Soudan du Sud": 728, "Brasil": 76,
    }  # fmt: skip
    data = read("pays,year,value\n" + "".join(f"{name},2010,5\n" for name in codes))
    assert data.frame["code"].tolist() == list(codes.values())


def test_districts_named_after_their_country_stay_districts():
    names = ["Guinée forestière", "Haute-Guinée", "Nord-Cameroun", "Kongo Central", "Guiné"]
    assert not any(map(country_named, names))
