"""The one reader of the tables that users bring, and the one writer of those they take away."""

from tailwave.campaign.tables.column import Column
from tailwave.campaign.tables.reading import read_table
from tailwave.campaign.tables.table import Table
from tailwave.campaign.tables.writing import write_csv

__all__ = ["Column", "Table", "read_table", "write_csv"]
