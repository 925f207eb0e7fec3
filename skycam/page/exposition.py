"""Prometheus's text format. Its own client would bring in 3 MB of HTTP and e-mail modules."""

from collections.abc import Iterable, Iterator, Mapping
from math import isnan
from typing import Literal, NamedTuple

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})


class Family(NamedTuple):
    kind: Literal["gauge", "counter"]
    name: str
    meaning: str
    label: str
    """Empty for a family of one value."""
    values: Mapping[str, float]


def exposition(families: Iterable[Family]) -> bytes:
    """Return a scrape, without the values that are NaN or the families that have no other."""
    return "".join(f"{line}\n" for family in families for line in _lines(family)).encode()


def _lines(family: Family) -> Iterator[str]:
    known = {key: float(value) for key, value in family.values.items() if not isnan(value)}
    if known:
        yield f"# HELP {family.name} {family.meaning}"
        yield f"# TYPE {family.name} {family.kind}"
    for key, value in known.items():
        labels = f'{{{family.label}="{key.translate(_ESCAPES)}"}}' if family.label else ""
        yield f"{family.name}{labels} {value}"
