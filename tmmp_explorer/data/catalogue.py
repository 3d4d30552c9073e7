"""Data sets that can be asked for by name."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from tmmp_explorer.data import gapminder
from tmmp_explorer.data.files.sources import Upload, read_table
from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.observations import Indicator
from tmmp_explorer.errors import InputError, unknown
from tmmp_explorer.files import cache_folder, shipped

_HOST = "https://raw.githubusercontent.com"


@dataclass(frozen=True)
class Download:
    address: str  # repository/commit/path
    sha256: str

    @property
    def path(self) -> Path:
        return cache_folder("data") / self.address.rpartition("/")[2]

    def fetch(self) -> Path:
        """From the cache if it is there and whole. TMMP_DATA_URL names a mirror."""
        import pooch

        pooch.get_logger().setLevel("WARNING")
        url = f"{os.environ.get('TMMP_DATA_URL', _HOST).rstrip('/')}/{quote(self.address)}"
        try:
            downloader = pooch.HTTPDownloader(timeout=30)
            pooch.retrieve(
                url, self.sha256, self.path.name, self.path.parent, downloader=downloader
            )
        except (OSError, ValueError) as error:
            cause = (
                "it has the wrong checksum" if "hash" in str(error) else "it could not be reached"
            )
            raise InputError(
                f"Cannot get {url}: {cause}. Download it elsewhere, and save it as {self.path}"
            ) from error
        return self.path


@dataclass(frozen=True)
class Entry:
    title: str
    credit: str
    preset: str
    label: str  # of the indicator, with its unit
    origin: Callable[[], pd.DataFrame | Upload] | Download
    indicator: Indicator  # its credit is the entry's
    decline_only: bool = False

    @property
    def ready(self) -> bool:
        """Whether it opens without the network."""
        return not isinstance(self.origin, Download) or self.origin.path.exists()


def _teaching_surveys() -> Upload:
    path = shipped("data", "mcpr_teaching.csv")
    return Upload("mcpr-teaching", path.read_bytes())


_GAPMINDER = "Gapminder (gapminder.org), CC BY, as packaged in bokeh-sampledata"
_MCPR = "Modern contraceptive use (share of married women)"
_MODERN_USE = Indicator("Modern contraceptive use among married women", "%")
_FERTILITY = Indicator("Total fertility", "births per woman", modelled=True)
CATALOGUE = {
    "gapminder-tfr": Entry(
        "Total fertility during the decline",
        _GAPMINDER,
        "tfr-spline",
        "Births per woman",
        gapminder.total_fertility,
        _FERTILITY,
        decline_only=True,
    ),
    "gapminder-tfr-all": Entry(
        "Total fertility, in all its phases",
        _GAPMINDER,
        "tfr-2100",
        "Births per woman",
        gapminder.total_fertility,
        _FERTILITY,
    ),
    "gapminder-life-expectancy": Entry(
        "Life expectancy at birth",
        _GAPMINDER,
        "general",
        "Life expectancy (years)",
        gapminder.life_expectancy,
        Indicator("Life expectancy at birth", "years", modelled=True),
    ),
    "mcpr-teaching": Entry(
        "Simulated surveys of contraceptive use in invented countries",
        "Simulated by tmmp-explorer: not real data",
        "mcpr-nos",
        _MCPR,
        _teaching_surveys,
        _MODERN_USE,
    ),
    "un-mcpr": Entry(
        "Modern contraceptive use, the UN's surveys of 2021",
        "UN DESA Population Division; packaged by Guranich, Wheldon, Cahill and Alkema (fpemlocal)",
        "mcpr-spline",
        _MCPR,
        Download(
            "AlkemaLab/fpemlocal/3aa538c3329967af391223a169cba7e4adb78ca0/data-raw/"
            "globalrun_data_2021/input_file_fpemdata_2021-03-12-1144.csv",
            "383fdb872f0622b3810d330e9daf39d0697f825a6b01f851249260d9b0508e3d",
        ),
        _MODERN_USE,
    ),
    "track20-mcpr": Entry(
        "Modern contraceptive use, Track20's surveys of 2026",
        "Track20 and the UN Population Division; packaged by Alkema, "
        "Susmann, Mooney and Ray (fpet2)",
        "mcpr-nos",
        _MCPR,
        Download(
            "AlkemaLab/fpet2/0267f8073be3ef0ee63679c7a3910cb1065a02fa/data-raw/"
            "Track20 2026 Database for FPET2 032726.csv",
            "b310ae9f03f81ea2bb459abd63c0aca81873ff03ca261fd7fbacff21aaeabe21",
        ),
        _MODERN_USE,
    ),
    "wpp2019-tfr": Entry(
        "Total fertility, World Population Prospects 2019",
        "UN DESA Population Division, CC BY 3.0 IGO, as packaged in wpp2019",
        "tfr-2100",
        "Births per woman",
        Download(
            "PPgp/wpp2019/d0c446dbf61f5fa23d3e7fb89253ff7616ef71ca/data/tfr.txt",
            "b2e762ec4706d7676a10b52c51a26a99574a4147b7a95b3c7280a54906523de2",
        ),
        _FERTILITY,
    ),
}


def entry(name: str) -> Entry:
    if name not in CATALOGUE:
        raise unknown("data set", name, CATALOGUE)
    return CATALOGUE[name]


def opened(name: str) -> Table:
    found = entry(name)
    table = read_table(
        found.origin.fetch() if isinstance(found.origin, Download) else found.origin()
    )
    table.note(f"Credit: {found.credit}.")
    return replace(table, name=name)
