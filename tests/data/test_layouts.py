import pandas as pd
import pytest

import tmmp_explorer as tx
from tmmp_explorer.data import Upload


@pytest.mark.parametrize(
    ("raw", "expected", "skipped"),
    [
        ("input_file*", "mcpr.csv", []),
        ("tfr.txt", "tfr_phase2.csv", []),
        (
            "Track20*",
            "fpet2_observations.csv",
            ["iso", "cluster", "subcluster", "possible_outlier_final"],
        ),
    ],
)
def test_the_raw_files_give_the_papers_rows(reference_data, raw, expected, skipped):
    wanted = pd.read_csv(reference_data / "expected" / expected).drop(
        columns=["population", *skipped]
    )
    found = tx.read(next((reference_data / "raw").glob(raw))).frame[list(wanted)]
    order = [
        column for column in ("code", "year", "source", "value", "time", "se") if column in wanted
    ]
    found, wanted = (
        t.iloc[t.round(6).reset_index(drop=True).sort_values(order).index].reset_index(drop=True)
        for t in (found, wanted)
    )
    pd.testing.assert_frame_equal(found, wanted, check_dtype=False, rtol=1e-6, atol=1e-8)


def test_the_second_indicator_comes_with_its_own_errors(reference_data):
    data = tx.read(
        next((reference_data / "raw").glob("Track20*")), columns={"value": "unmet_ratio"}
    )
    value = data.frame["value"]
    assert len(data) == 671
    pd.testing.assert_series_equal(
        data.frame["se"] / (value * (1 - value)),
        data.frame["logit_unmet_ratio_se"],
        check_names=False,
    )


def read(text, **options):
    return tx.read(Upload("download.csv", text.encode()), **options).frame


def test_a_contraceptive_use_file_of_one_country_in_another_years_spelling():
    frame = read(
        "Data series type,Start date,End date,Contraceptive use MODERN,Is in union,"
        "Division numeric code,Modern method bias\n"
        "DHS,2008.9,2009.3,0.39,Y,404,None\nDHS,2008.9,2009.3,0.1,N,404,None\nMICS,2011,2011,0.5,Y,404,+\n"
    )
    assert frame[["population", "year", "value", "se"]].to_numpy().tolist() == [
        ["Kenya", 2009, 0.39, 0.00973385]
    ]


def test_the_world_bank():
    frame = read(
        '"Data Source","World Development Indicators",\n\n'
        '"Country Name","Country Code","Indicator Name","Indicator Code","2000","2001",\n'
        '"Africa Eastern and Southern","AFE","Modern use (% of women)","SP.X","20","21",\n'
        '"Korea, Rep.","KOR","Modern use (% of women)","SP.X","","66.5",\n'
    )
    assert frame[["population", "year", "value"]].to_numpy().tolist() == [
        ["Republic of Korea", 2001, 0.665]
    ]


def test_un_igme():
    head = (
        "REF_AREA,Geographic area,Indicator,Sex,Series Name,Series Category,TIME_PERIOD,"
        "OBS_VALUE,Observation Status,STD_ERR,REF_DATE\n"
    )
    rows = [
        "MWI,Malawi,U5MR,Total,DHS 2015 (Direct),DHS,2013-06,64.0,Included in IGME,2.5,2013.5",
        "MWI,Malawi,U5MR,Female,DHS 2015 (Direct),DHS,2013-06,60.0,Included in IGME,3,2013.5",
        "MWI,Malawi,U5MR,Total,Census 2008,Census,2006-06,90.0,Excluded from IGME,,2006.5",
        "MWI,Malawi,U5MR,Total,UN IGME estimate,,2013-06,66.0,Normal value,,2013.5",
    ]
    text = head + "\n".join(rows)
    assert read(text)[["year", "value", "se", "source"]].to_numpy().tolist() == [
        [2013, 64, 2.5, "DHS"]
    ]
    assert read(text, where={"sex": "Female"})["value"].tolist() == [60]
    assert read(text, where={"Series Name": "UN IGME estimate"})["value"].tolist() == [66]


def test_dhs_indicators():
    text = (
        "ISO3,Indicator,Value,CountryName,SurveyYear,SurveyId,IndicatorId,IsTotal,IsPreferred,SurveyType,DenominatorUnweighted\n"
        "#country+code,#indicator+name,#indicator+value+num,#country+name,#date+year,#survey+id,#indicator+code,,,,\n"
        "KEN,Modern use,50,Kenya,2014,KE2014DHS,FP_CUSM_W_MOD,1,1,DHS,10000\n"
        "KEN,Total fertility rate,3.9,Kenya,2014,KE2014DHS,FE_FRTR_W_TFR,1,1,DHS,\n"
    )
    with pytest.raises(tx.InputError, match="'Modern use', 'Total fertility rate'"):
        read(text)
    assert read(text, where={"Indicator": "Modern use"})[["value", "se"]].to_numpy().tolist() == [
        [0.5, 0.005]
    ]
    assert read(text, where={"IndicatorId": "FE_FRTR_W_TFR"})["value"].tolist() == [3.9]
