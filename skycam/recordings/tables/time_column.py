"""Which column of a table holds its times, and in what zone they are."""

import logging
import math
import re
from datetime import UTC, timedelta, timezone
from typing import NamedTuple

from skycam.errors import FileError
from skycam.recordings.tables.cells import iso_time, unix_seconds
from skycam.recordings.tables.header import is_time_name, words

log = logging.getLogger(__name__)

_OFFSET = re.compile(r"(?:UTC|GMT) ?([+−-]) ?([01]?\d)(?::?([0-5]\d))?(?![\d.])", re.IGNORECASE)
_UTC = re.compile(r"\b(utc|gmt|z|zulu)\b")
_LOCAL = re.compile(r"\b(local\w*|ortszeit|ls?t|[acemp][sd]t|[cew]es?t|mes?z|[bijk]st|ae[sd]t)\b")


class TimeColumn(NamedTuple):
    place: int
    width: int
    """2 if the date is followed by the time of day in a column of its own, and otherwise 1."""
    zone: timezone = UTC
    """Of the times that give none themselves."""

    def text(self, cells: list[str]) -> str:
        return " ".join(cells[self.place : self.place + self.width]).strip()

    def read(self, cells: list[str]) -> float:
        """Return a row's time in Unix seconds, or NaN."""
        text = self.text(cells)
        if moment := iso_time(text):
            return moment.replace(tzinfo=moment.tzinfo or self.zone).timestamp()
        return unix_seconds(text) if self.width == 1 else math.nan


def columns_with_times(row: list[str]) -> list[TimeColumn]:
    widths = ((place, width) for place in range(len(row)) for width in (1, 2))
    found = [TimeColumn(*each) for each in widths if math.isfinite(TimeColumn(*each).read(row))]
    return [each for each in found if each.width == 1 or TimeColumn(each.place, 1) not in found]


def choose_time_column(row: list[str], names: list[str], label: str) -> TimeColumn:
    """Return the column to read, given the first row of data and the header, if there is one."""

    def name(column: TimeColumn) -> str:
        return column.text(names)

    found = columns_with_times(row)
    found = [each for each in found if is_time_name(name(each))] or found
    zones = {each: _zone(each.text(row), name(each)) for each in found}
    certain = [each._replace(zone=zone) for each, zone in zones.items() if zone]
    first, *others = certain or found
    for other in others if names else ():
        if abs(other.read(row) - first.read(row)) > 1:
            raise FileError(
                label,
                f"the columns {name(first)!r} and {name(other)!r} hold different times; remove one",
            )
    if not certain:
        hint = "add it to the column's name, as in 'time (UTC)' or 'time (UTC-7)'"
        if _LOCAL.search(words(name(first))):
            raise FileError(label, f"the column {name(first)!r} has no offset from UTC; {hint}")
        log.warning(
            "%s: times such as %r have no zone, and are taken as UTC; %s",
            *(label, first.text(row), hint),
        )
    return first


def _zone(text: str, name: str) -> timezone | None:
    """Return the zone for a column with this time and this name, or None if that is in doubt."""
    if offset := _OFFSET.search(name):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(ahead if offset[1] == "+" else -ahead)
    moment = iso_time(text)
    return UTC if moment is None or moment.tzinfo or _UTC.search(words(name)) else None
