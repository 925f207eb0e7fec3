"""Tables of numbers by time, as instruments write them and as spreadsheets save them again."""

from skycam.recordings.tables.cells import number
from skycam.recordings.tables.table import MAX_TABLE_BYTES, Table

__all__ = ["MAX_TABLE_BYTES", "Table", "number"]
