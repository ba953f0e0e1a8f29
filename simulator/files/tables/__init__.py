"""The one reader and writer of tables: regions, fleets, logs and told results."""

from simulator.files.formats.gis.features import Layer
from simulator.files.tables.reading import read_table
from simulator.files.tables.table import Table
from simulator.files.tables.writing import write_table
from simulator.files.values.names import clean_id

__all__ = ["Layer", "Table", "clean_id", "read_table", "write_table"]
