"""The saved-fit format: one netCDF file that xarray or ArviZ opens alone."""

from tmmp_explorer.fits.storage.netcdf import attributes, read, write, write_parts
from tmmp_explorer.fits.storage.schema import FORMAT_VERSION, assemble, checking_groups
from tmmp_explorer.fits.storage.tables import group_as_table, table_as_group

__all__ = [
    "FORMAT_VERSION",
    "assemble",
    "attributes",
    "checking_groups",
    "group_as_table",
    "read",
    "table_as_group",
    "write",
    "write_parts",
]
