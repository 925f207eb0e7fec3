"""What the segmenter makes of one frame. Importing this does not import numba."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skycam.observation import SHAPE, Observation

CLEAR, CLOUD, NOT_SKY = 0, 1, 255
LEAD_TIMES_S = (30, 60, 120, 180, 300)
IRRADIANCE_LEAD_TIMES_S = (30, 60, 120, 180, 300, 480, 600)
IRRADIANCE_SERIES = (
    *("ghi_forecast", "ghi_forecast_low", "ghi_forecast_high"),
    *("dni_forecast", "shade_probability"),
)
"""The fields that have a value for each of those leads."""


def _unknown_series() -> NDArray[np.float32]:
    return np.full(len(IRRADIANCE_LEAD_TIMES_S), np.nan, np.float32)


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
    """Height [m] of that cloud above the station. It takes the weather, and a dimmed Sun."""
    sun_transmittance: float
    """0 for a hidden Sun to 1 for an undimmed one; NaN when it is out of view."""
    sun_transmittance_forecast: NDArray[np.float32]
    """One value for each of LEAD_TIMES_S; NaN where the sky upwind is out of view."""
    model: str
    flags: tuple[str, ...]
    """Reasons to trust this result less."""
    ghi: float = math.nan
    dni: float = math.nan
    ghi_clear: float = math.nan
    """Global horizontal and direct normal irradiance [W/m²] from the camera alone, and the first
    as it would be under a clear sky."""
    ghi_measured: float = math.nan
    """The pyranometer's reading [W/m²], unless it was set aside."""
    irradiance_lead_time: tuple[float, ...] = IRRADIANCE_LEAD_TIMES_S
    """Seconds ahead of `time`, one for each value of the five fields that follow."""
    ghi_forecast: NDArray[np.float32] = field(default_factory=_unknown_series)
    ghi_forecast_low: NDArray[np.float32] = field(default_factory=_unknown_series)
    ghi_forecast_high: NDArray[np.float32] = field(default_factory=_unknown_series)
    """The mean, and the 10 and 90 % quantiles."""
    dni_forecast: NDArray[np.float32] = field(default_factory=_unknown_series)
    shade_probability: NDArray[np.float32] = field(default_factory=_unknown_series)
    """The chance that the beam is then under half its clear value."""
    cloud_from_direction: float = math.nan
    """Where the cloud that shades the Sun comes from, in degrees clockwise from north."""
    cloud_speed_over_height: float = math.nan
    """That cloud's speed divided by its height [1/s]."""


def blank_result(observation: Observation, model: str, flags: tuple[str, ...]) -> Result:
    """Return the result for a frame that shows no sky, for the reasons in `flags`."""
    values: dict[str, Any] = {each.name: math.nan for each in fields(Result) if each.type is float}
    values |= {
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
