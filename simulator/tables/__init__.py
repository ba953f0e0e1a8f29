"""The one reader and writer of tables: regions, fleets, logs and told results."""

from simulator.tables.names import clean_id
from simulator.tables.reading import read_table
from simulator.tables.table import Table
from simulator.tables.writing import write_table

__all__ = ["Table", "clean_id", "read_table", "write_table"]
