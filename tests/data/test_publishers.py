"""Invented rows in publishers' layouts, for the rules that the cases do not reach."""

import pandas as pd
import pytest
from tables import read

import tmmp_explorer as tx
from tmmp_explorer.data import Upload

Z95 = 2 * 1.959964
DHS = "Indicator,Value,CountryName,SurveyYear,SurveyId,IndicatorId,DenominatorUnweighted\n"
IHME = "measure_name,location_name,sex_name,age_name,cause_name,metric_name,year,val,upper,lower\n"
SDG = "SeriesCode,SeriesDescription,GeoAreaCode,GeoAreaName,TimePeriod,Value,Location,Units\n"
FILES = {
    "data.who.int": (
        "DIM_TIME,DIM_GEO_CODE_M49,DIM_GEO_CODE_TYPE,IND_NAME,GEO_NAME_SHORT,DIM_SEX,"
        "RATE_PER_100_N,RATE_PER_100_NL,RATE_PER_100_NU\n"
        "2010,016,UNINCORPORATED TERRITORY,Obesity,American Samoa,TOTAL,60,55,65\n"
        "2010,016,UNINCORPORATED TERRITORY,Obesity,American Samoa,MALE,50,45,55\n"
        "2010,958,WHOREGION,Obesity,Western Pacific,TOTAL,7,6,8\n",
        [("American Samoa", 2010, 0.6, 0.1 / Z95)],
    ),
    "WHO's API, with limits that miss": (
        "SpatialDimType,SpatialDim,TimeDim,Dim1,Value,NumericValue,Low,High\n"
        "COUNTRY,PER,2010,SEX_BTSX,70 [71-72],70,71,72\nCOUNTRY,PER,2010,SEX_MLE,68,68,,\n",
        [("Peru", 2010, 70, None)],
    ),
    "WHO's export with long headings": (
        "IndicatorCode,SpatialDimension,SpatialDimensionValueCode,TimeDim,"
        "DisaggregatingDimension1ValueCode,Value,NumericValue,Low,High,Date\n"
        "A,COUNTRY,PER,2010,SEX_BTSX,70 [69-71],70.2,69,71,2024-08-02\n"
        "A,COUNTRY,PER,2010,SEX_MLE,68 [67-69],68,67,69,2024-08-02\n"
        "A,REGION,AMR,2010,SEX_BTSX,75 [74-76],75,74,76,2024-08-02\n",
        [("Peru", 2010, 70.2, 2 / Z95)],
    ),
    "WHO's older export, whose regions name no country": (
        "GHO,YEAR,REGION,COUNTRY,RESIDENCEAREATYPE,Display Value,Numeric,Low,High\n"
        "A,2010,AMR,PER,TOTL,70,70.2,,\nA,2010,AMR,PER,RUR,68,68.1,,\nA,2010,AMR,,TOTL,75,75.3,,\n",
        [("Peru", 2010, 70.2, None)],
    ),
    "WHO's numbers that only repeat a bound": (
        "SpatialDimValueCode,Period,FactValueNumeric,FactValueNumericLow,FactValueNumericHigh,Value\n"
        "PER,2010,200,100,200,<200 [<100 - <200]\nPER,2011,510,500,610,510 [<500 - 610]\n"
        "PER,2012,1100,900,1300,1 100 [900 - 1 300]\nPER,2013,73,,,<100\n",
        [("Peru", 2011, 510, None), ("Peru", 2012, 1100, 400 / Z95), ("Peru", 2013, 73, None)],
    ),
    "IGME's download, with codes beside labels": (
        "REF_AREA,Geographic area,SERIES_NAME,Series Name,OBS_VALUE,OBS_STATUS,STD_ERR,REF_DATE\n"
        "PER,Peru,12,Census 2007,30,IN,2,2004.5\nPER,Peru,13,Register,10,EX,1,2004.5\n"
        "PER,Peru,UN_IGME,UN IGME estimate,28,A,,2004.5\n",
        [("Peru", 2004, 30, 2)],
    ),
    "STATcompiler's regions": (
        "Country,Survey,Characteristic,Land\nGhana,2014 DHS,Region : Central,30\n"
        "Kenya,2014 DHS,Region : Central,40\nKenya,2014 DHS,Region : ..Nyeri,45\n"
        "\nLand,Percentage of households with land\n",
        [("Central (Ghana)", 2014, 0.3, None), ("Central (Kenya)", 2014, 0.4, None)],
    ),
    "a level of limits that a column states": (
        "SpatialDimValueCode,Location,Period,Dim1,FactValueNumeric,FactValueNumericLow,"
        "FactValueNumericHigh\nPER,Peru,2010,80% uncertainty,30,25,35\n",
        [("Peru", 2010, 30, 10 / (2 * 1.281552))],
    ),
    "a header that repeats a name": (
        "Entity,Code,Year,Year,Deaths\nPeru,PER,2010,7\nMicronesia,,2010,2\n",
        [("Peru", 2010, 7, None), ("Micronesia (Federated States of)", 2010, 2, None)],
    ),
    "a publisher's percentages, all below 1": (
        "Entity,Code,Year,Prevalence (%)\nPeru,PER,2010,0.4\n",
        [("Peru", 2010, 0.004, None)],
    ),
    "a header without its last name": (
        "Entity,Code,Year,\nPeru,PER,2010,7\nPeru,PER,2011,8\n",
        [("Peru", 2010, 7, None), ("Peru", 2011, 8, None)],
    ),
    "cells that were quoted twice": (
        SDG + ",".join(f'"""{cell}"""' for cell in ["A", "B, C", 604, "Peru", 2010, 8, "", "%"]),
        [("Peru", 2010, 0.08, None)],
    ),
    "SDMX with codes and labels in one cell": (
        "DATAFLOW,REF_AREA:Geographic area,INDICATOR:Indicator,RESIDENCE:Residence,"
        "TIME_PERIOD:Time period,OBS_VALUE:Observation Value,UNIT_MEASURE:Unit of measure\n"
        "UNICEF:X,PER: Peru,A: Visits,_T: Total,2010,80,PCNT: %\n"
        "UNICEF:X,PER: Peru,A: Visits,U: Urban,2010,90,PCNT: %\n"
        "UNICEF:X,AUREC_AMU: Arab Maghreb Union,A: Visits,_T: Total,2010,70,PCNT: %\n",
        [("Peru", 2010, 0.8, None)],
    ),
    "SDG": (
        SDG + "A,Visits,604,Peru,2010,80,ALLAREA,PERCENT\nA,Visits,604,Peru,2010,90,URBAN,PERCENT\n"
        "A,Visits,604,Peru,2012,>95,ALLAREA,PERCENT\nA,Visits,199,LDCs,2010,9,ALLAREA,PERCENT\n"
        "A,Visits,604,Peru,2014,N,ALLAREA,PERCENT\n",
        [("Peru", 2010, 0.8, None)],
    ),
    "IHME's percentages are proportions": (
        IHME + "Deaths,Peru,Both,All ages,Malaria,Percent,2010,0.2,0.3,0.1\n"
        "Deaths,Peru,Male,All ages,Malaria,Percent,2010,0.3,0.4,0.2\n"
        "Deaths,World Bank Low Income,Both,All ages,Malaria,Percent,2010,0.2,0.3,0.1\n"
        "Deaths,High SDI,Both,All ages,Malaria,Percent,2010,0.2,0.3,0.1\n",
        [("Peru", 2010, 0.2, 0.2 / Z95)],
    ),
    "the Data Portal's limits": (
        "IndicatorName,Location,Time,VariantId,Variant,EstimateMethod,Value\n"
        + "".join(
            f"Modern use (Percent),Peru,2010,{k},{variant},Interpolation,{value}\n"
            for k, (variant, value) in enumerate(
                [("80% lower bound", 48), ("95% lower bound", 45), ("Median", 50),
                 ("80% upper bound", 52), ("95% upper bound", 55)]
            )
        ),
        [("Peru", 2010, 0.5, 0.1 / Z95)],
    ),
    "a chart with projections": (
        "Entity,Code,Year,Fertility rate,Fertility rate (Projected)\n"
        "Peru,PER,-10000,6,\nPeru,PER,2020,2.2,\nPeru,PER,2021,,2.1\n",
        [("Peru", 2020, 2.2, None)],
    ),
    "Eurostat's regions and forecasts": (
        "DATAFLOW,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
        "ESTAT:X,PC,FR,2020,12,\nESTAT:X,PC,FR,2021,13,f\nESTAT:X,PC,FRA,2020,30,\n",
        [("France", 2020, 0.12, None)],
    ),
    "all of the Human Fertility Database": (
        "Period total fertility rates\nLast modified: 01/02/2020\nCode  Year  TFR  TFR40\n"
        "DEUTNP  2010  1.391  1.350\nGBR_NP  2010  1.925  1.860\nAUT  2010  .  .\n",
        [("Germany", 2010, 1.391, None), ("United Kingdom", 2010, 1.925, None)],
    ),
    "STATcompiler, with definitions": (
        "Country,Survey,Characteristic,Land\nPeru,2012 DHS,Total,30.0 (CI: 25.0 – 35.0)\n"
        "Peru,2012 DHS,Residence : Urban,10.0\n\nLand,Percentage of households with land\n",
        [("Peru", 2012, 0.3, 0.1 / Z95)],
    ),
    "a DHS mean has a denominator too": (
        DHS + "Mean number of children ever born,0.95,Peru,2012,PE2012DHS,FE_CEBA_W_MNC,900\n",
        [("Peru", 2012, 0.95, None)],
    ),
    "a DHS median among percentages": (
        DHS + "Median months pregnant at first visit,3.1,Peru,2012,PE2012DHS,RH_ANCT_W_MED,\n",
        [("Peru", 2012, 3.1, None)],
    ),
    "a DHS percentage with no denominator": (
        DHS + "Any modern method,52,Peru,2012,PE2012DHS,FP_CUSM_W_MOD,\n",
        [("Peru", 2012, 0.52, None)],
    ),
}  # fmt: skip


@pytest.mark.parametrize("kind", FILES)
def test_with_no_options(kind):
    text, rows = FILES[kind]
    wanted = pd.DataFrame(rows, columns=["population", "year", "value", "se"]).astype({"se": float})
    pd.testing.assert_frame_equal(read(text).frame[list(wanted)], wanted, check_dtype=False)


def test_a_dimension_with_no_total_is_asked_about_whatever_its_name():
    text = "unit,deg_urb,geo\\time\t2020 \nNR,DEG1,AT\t1\nNR,DEG2,AT\t2\nNR,DEG1,BE\t3\n"
    with pytest.raises(tx.InputError, match="as in --where deg_urb=DEG1"):
        read(text)
    assert read(text, where={"deg_urb": "DEG2"}).frame["value"].tolist() == [2]


def test_the_advice_picks_a_series_that_exists():
    rows = ["Deaths,Peru,Both,All ages,Malaria,Rate", "Deaths,Peru,Both,All ages,Measles,Rate"]
    rows.append("Incidence,Peru,Both,All ages,Anxiety,Number")
    with pytest.raises(tx.InputError, match=r"measure_name=Deaths --where cause_name=Malaria\n"):
        read(IHME + "".join(f"{row},2010,2,3,1\n" for row in rows))


@pytest.mark.parametrize(("name", "last"), [("WPP2022_x", 2021), ("WPP2024_x", 2023), ("x", 2021)])
def test_each_revision_of_the_prospects_ends_where_its_projections_start(name, last):
    text = "LocID,LocTypeName,Location,Variant,Time,TFR,Q1550\n" + "".join(
        f"604,Country/Area,Peru,Medium,{year},2.1,80\n900,World,World,Medium,{year},2.3,90\n"
        for year in range(2019, 2031)
    )
    file = Upload(f"{name}.csv", text.encode())
    assert tx.read(file).frame["year"].tolist() == list(range(2019, last + 1))
    assert len(tx.read(file, where={"projected": "*"})) == 12


def test_a_pivoted_table_with_unnamed_first_columns():
    text = ",,Fertility,Fertility\n,,Both sexes,Both sexes\n,,Median,High\n"
    data = read(text + "Peru,2020,2.2,2.5\nChad,2020,6.1,6.4\n")
    assert data.frame[["population", "value"]].to_numpy().tolist() == [["Peru", 2.2], ["Chad", 6.1]]


def test_a_eurostat_file_that_was_cut_short_is_refused():
    with pytest.raises(tx.InputError, match="no column 'value'"):
        read("freq,unit,geo\\TIME_PERIOD\t2019 \t2020 \t2021 \nA,NR,AT\t1.41")


def test_igme_series_are_named_by_their_labels():
    text, _ = FILES["IGME's download, with codes beside labels"]
    assert read(text).frame["survey"].tolist() == ["Census 2007"]
    assert read(text, where={"Series Name": "UN IGME estimate"}).indicator.modelled


@pytest.mark.parametrize(
    ("where", "values"),
    [({"Characteristic": "Residence : Urban"}, [0.1]), ({"Country": "Peru"}, [0.3])],
)
def test_a_filter_keeps_the_unit_that_statcompiler_defines(where, values):
    text, _ = FILES["STATcompiler, with definitions"]
    assert read(text, where=where).frame["value"].tolist() == values


def test_a_download_with_no_values_says_so():
    with pytest.raises(tx.InputError, match="RATE_PER_100_N is empty"):
        read("DIM_TIME,GEO_NAME_SHORT,RATE_PER_100_N\n2010,Peru,\n2011,Peru,\n")


def test_a_country_with_nothing_but_projections_is_named():
    text = "Location,Time,EstimateMethod,Value\nPeru,2010,Interpolation,2\nChad,2010,Projection,6\n"
    assert "That leaves no row of Chad." in read(text).notes


@pytest.mark.parametrize(
    ("text", "false_note"),
    [
        ("Entity,Code,Year,Bed nets (%)\nChad,TCD,2003,0.5\nChad,TCD,2010,40\n", "30-fold"),
        (
            "country,population,year,value\nAngola,Zaire,2015,5\nAngola,Bié,2015,6\nAngola,Uíge,2015,7\n",
            "so named",
        ),
        (
            "REF_AREA,TIME_PERIOD,OBS_VALUE,DATA_SOURCE\n"
            "TCD,2010,20,DHS 2010\nTCD,2011,25,MICS 2011\n"
            + "".join(f"PER,{year},90,Register\n" for year in range(2000, 2012)),
            "not surveys",
        ),
    ],
)
def test_sound_data_raise_no_alarm(text, false_note):
    assert false_note not in " ".join(read(text).notes)


@pytest.mark.parametrize(
    ("total", "where", "doubted"),
    [("", {}, True), ("", {"Dim1": "SEX_MLE"}, False), ("70", {}, False)],
)
def test_a_subgroup_that_stands_in_for_an_empty_total_is_doubted(total, where, doubted):
    text = (
        "SpatialDimType,SpatialDim,TimeDim,Dim1,NumericValue\n"
        f"COUNTRY,PER,2010,SEX_BTSX,{total}\nCOUNTRY,PER,2010,SEX_MLE,68\n"
    )
    notes = " ".join(read(text, where=where).notes)
    assert ("To check: Rows whose Dim1 is SEX_BTSX have no value" in notes) == doubted


def test_a_county_keeps_the_survey_in_which_it_ranks_second():
    rows = [
        "Coast,2014,KE14,80,1", "Mombasa,2014,KE14,85,2", "Kisauni,2014,KE14,70,3",
        "Nairobi,2014,KE14,81,1", "Nairobi,2014,KE14,81,2", "Mombasa,2022,KE22,93,1",
    ]  # fmt: skip
    text = "IndicatorId,Location,SurveyYear,SurveyId,Value,LevelRank\n"
    kept = read(text + "".join(f"X,{row}\n" for row in rows)).frame
    assert kept["population"].tolist() == ["Coast", "Mombasa", "Nairobi", "Mombasa"]
