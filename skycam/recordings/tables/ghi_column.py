"""Which column of a pyranometer's table holds the global horizontal irradiance, in what unit."""

import math
import re
from typing import NamedTuple

from skycam.errors import FileError
from skycam.recordings.tables.cells import number
from skycam.recordings.tables.header import is_time_name, words
from skycam.recordings.tables.table import Table

# These match a name's `words`, the surest first.
_NAMES = (
    re.compile(r"\b(ghi|global\w*)\b"),
    re.compile(r"irrad|pyrano|radiation|strahlung|\b(solar|slr|swd|sw ?in|k? ?wm? (m )?2)\b"),
)
_OTHER = re.compile(
    r"\b(dni|dhi|bni|poa|gti|direct|beam|diffuse?|tilt\w*|clear\w*|uv\w*|up\w*|net|std|min|max"
    r"|qc|flag|temp\w*|zenith|elev\w*|azimuth|m ?v|u ?v|volts?|lux|[mk]? ?j|k? ?wh)\b"
)
_KILOWATTS = re.compile(r"\bk ?wm?\b")
_EXAMPLE = "name the columns as in 'time,ghi (W/m²)'"


class GhiColumn(NamedTuple):
    place: int
    scale: float

    def read(self, cells: list[str]) -> float:
        """Return a row's irradiance [W/m²], or NaN."""
        return self.scale * number(cells[self.place]) if self.place < len(cells) else math.nan


def find_ghi_column(table: Table) -> GhiColumn:
    """Go by the header. Where it says nothing, one value follows the time as in Dryad's tables."""
    names = table.header.names
    plain = [words(name) for name in names] + [""] * table.width
    places = [
        place
        for place in range(table.width)
        if place not in range(table.time_column, table.first_value_column)
        and not (_OTHER.search(plain[place]) or is_time_name(plain[place]))
    ]
    named = ([place for place in places if name.search(plain[place])] for name in _NAMES)
    found = next(filter(None, named), None)
    if found is None:
        found = [place for place in places if place >= table.first_value_column]
        found = [place for place in found if plain[place]] or found
        if len(found) != 1:
            raise FileError(table.label, f"no column is named as the irradiance; {_EXAMPLE}")
    if len(found) > 1:
        raise FileError(
            table.label,
            f"the irradiance could be the column {names[found[0]]!r} or {names[found[1]]!r}; "
            "rename or remove one",
        )
    return GhiColumn(found[0], 1000.0 if _KILOWATTS.search(plain[found[0]]) else 1.0)
