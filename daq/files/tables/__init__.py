"""The one reader of users' tables, whatever program or spreadsheet saved them."""

from daq.files.tables.columns import Column
from daq.files.tables.options import TableOptions
from daq.files.tables.table import Row, Table, open_table

__all__ = ["Column", "Row", "Table", "TableOptions", "open_table"]
