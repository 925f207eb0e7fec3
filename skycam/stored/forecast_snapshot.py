"""The forecast's memory, which is kept in the same snapshot and under its version."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from skycam.stored.snapshot import Snapshot, copy_in, copy_out

KEYS = {
    "forecast.time": "time",
    "forecast.sun": "past.sun",
    "forecast.transmittance": "past.transmittance",
    "forecast.dimming": "past.dimming",
    "forecast.usual": "past.usual",
    "forecast.index": "past.index",
    "forecast.index_levels": "past.levels",
    "wind.layers": "wind.layers",
    "wind.levels": "wind.levels",
    "wind.last_detail": "wind.previous",
    "wind.last_lens": "wind.previous_lens",
    "belt.slots": "belt.slots",
    "belt.trust": "belt.trust",
    "pyranometer.last": "pyranometer.last",
    "pyranometer.unchanged_s": "pyranometer.unchanged_s",
    "pyranometer.least_expected": "pyranometer.least_expected",
    "pyranometer.most_expected": "pyranometer.most_expected",
    "pyranometer.dark_s": "pyranometer.dark_s",
    "correction.pending": "correction.pending",
    "correction.weights": "correction.weights",
    "correction.learned": "correction.learned",
    "correction.stretch": "correction.stretch",
}
"""Each stored key, and where in a `Forecaster` its value lives."""


def take(forecaster: object) -> Snapshot:
    return copy_out(forecaster, KEYS)


def put(snapshot: Mapping[str, NDArray[Any]], forecaster: object) -> None:
    """Fill a new forecaster, or raise ValueError. Version 1 had none, and leaves it as it is."""
    if any(key in snapshot for key in KEYS):
        copy_in(snapshot, forecaster, KEYS)
