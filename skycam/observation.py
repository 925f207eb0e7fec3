"""What a source hands to the segmenter."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

ROWS, COLUMNS = 60, 80
SHAPE = (ROWS, COLUMNS)
CADENCE_S = 15
ZERO_CELSIUS_K = 273.15

Frame = NDArray[np.uint16]
"""Brightness temperature [0.01 K], (60, 80), row 0 at the top."""


class Direction(NamedTuple):
    """Degrees above the horizon, and degrees clockwise from north."""

    elevation: float
    azimuth: float


class Weather(NamedTuple):
    """The air at the station [K]."""

    air_temperature: float
    dew_point: float


@dataclass(frozen=True, slots=True)
class Observation:
    """One frame, with what is known about the moment at which it was taken."""

    time: float
    """Unix seconds."""
    frame: Frame
    sun: Direction
    pointing: Direction | None = None
    """Where the tracker says the camera points; None means at the Sun, to within a few pixels."""
    weather: Weather | None = None
    flags: tuple[str, ...] = ()
    """The source's own warnings, which the result repeats."""
    ghi: float | None = None
    """A pyranometer's reading [W/m²]. None if there is no such sensor, and NaN if it is silent."""
