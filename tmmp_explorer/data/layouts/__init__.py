"""Published layouts, each described in a file of its own. The first that fits a table is used."""

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts import (
    contraception,
    dhs,
    eurostat,
    hfd,
    ihme,
    owid,
    sdmx,
    tidy,
    who,
    world_bank,
)
from tmmp_explorer.data.layouts.layout import Layout
from tmmp_explorer.data.layouts.un import contraceptive_use, igme, portal, prospects, sdg

_LAYOUTS = (
    tidy.TABLE,
    contraception.TRACK20,
    contraception.UN,
    contraceptive_use.WORKBOOK,
    world_bank.DOWNLOAD,
    igme.DOWNLOAD,
    igme.DATABASE,
    igme.ESTIMATES,
    dhs.API,
    dhs.STATCOMPILER,
    who.OBSERVATORY,
    who.DATA_SITE,
    eurostat.DOWNLOAD,
    sdg.DOWNLOAD,
    sdmx.UNICEF,
    sdmx.ANY,
    portal.DOWNLOAD,
    ihme.RESULTS,
    hfd.TABLE,
    owid.CHART,
    prospects.TABLE,
)


def recognised(table: Table) -> Layout:
    return next((layout for layout in _LAYOUTS if layout.fits(table)), Layout())
