"""What the segmenter makes of one frame. Importing this does not import numba."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skycam.observation import SHAPE, Observation

CLEAR, CLOUD, NOT_SKY = 0, 1, 255
LEAD_TIMES_S = (30, 60, 120, 180, 300)


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Result:
    """One frame's cloud mask and what follows from it. A number that is unknown is NaN."""

    time: float
    """Unix seconds."""
    mask: NDArray[np.uint8]
    """(60, 80), row 0 at the top: 0 clear, 1 cloud, 255 not sky."""
    probability: NDArray[np.float32]
    """(60, 80): the model's probability of cloud, and 0 where the mask is not sky."""
    cloud_fraction: float
    """Share of the sky in view that is cloud."""
    sun_elevation: float
    sun_azimuth: float
    """Degrees clockwise from north."""
    sun_row: float
    sun_column: float
    """The Sun's place in the frame [px]; NaN when it is out of view."""
    pointing_elevation: float
    pointing_azimuth: float
    """The optical axis [degrees], corrected by where the Sun was seen."""
    sun_covered: bool
    """Whether the mask has cloud at the Sun's pixel."""
    near_sun_cloud_fraction: float
    """Share of the sky within 7.5 degrees of the Sun that is cloud."""
    motion_x: float
    motion_y: float
    """Cloud motion less the tracker's turning [px per 15 s]; x to the right, y downwards."""
    motion_confidence: float
    """0 to 1."""
    cloud_temperature: float
    """Brightness temperature [K] of the thickest cloud in view."""
    cloud_height: float
    """Height [m] of that cloud above the station."""
    sun_transmittance: float
    """0 for a hidden Sun to 1 for an undimmed one; NaN when it is out of view."""
    sun_transmittance_forecast: NDArray[np.float32]
    """One value for each of LEAD_TIMES_S; NaN where the sky upwind is out of view."""
    model: str
    flags: tuple[str, ...]
    """Reasons to trust this result less."""


def blank_result(observation: Observation, model: str, flags: tuple[str, ...]) -> Result:
    """Return the result for a frame that shows no sky, for the reasons in `flags`."""
    values: dict[str, Any] = {field.name: math.nan for field in fields(Result)} | {
        "time": observation.time,
        "mask": np.full(SHAPE, NOT_SKY, np.uint8),
        "probability": np.zeros(SHAPE, np.float32),
        "sun_elevation": observation.sun.elevation,
        "sun_azimuth": observation.sun.azimuth,
        "sun_covered": False,
        "motion_confidence": 0.0,
        "sun_transmittance_forecast": np.full(len(LEAD_TIMES_S), np.nan, np.float32),
        "model": model,
        "flags": (*observation.flags, *flags),
    }
    return Result(**values)
