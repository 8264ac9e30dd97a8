"""The one reader of the tables that users bring, and the one writer of those they take away."""

from tailwave.readers.tables.column import Column
from tailwave.readers.tables.reading import read_table
from tailwave.readers.tables.table import Table
from tailwave.readers.tables.writing import write_csv

__all__ = ["Column", "Table", "read_table", "write_csv"]
