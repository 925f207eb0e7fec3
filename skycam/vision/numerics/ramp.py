"""Limits, and a threshold with no edge, so that a small change makes only a small change."""

from typing import TypeVar

import numpy as np

Number = TypeVar("Number", int, float, np.float32)


def clamp(value: Number, low: Number, high: Number) -> Number:
    """NaN gives `low`, so the result is safe as an index."""
    value = value if value > low else low
    return value if value < high else high


def ramp(value: float, start: float, end: float) -> float:
    """Return 0 up to `start`, 1 from `end` on, and a straight line between."""
    return clamp((value - start) / (end - start), 0.0, 1.0)
