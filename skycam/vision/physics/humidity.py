"""How much water the air holds."""

import math

from skycam.observation import ZERO_CELSIUS_K


def vapour_hpa(air_temperature: float, dew_point: float) -> float:
    """Return the vapour pressure, by Magnus's formula. An impossible dew point is guessed."""
    if not dew_point <= air_temperature + 1:
        dew_point = air_temperature - 10
    celsius = min(max(dew_point - ZERO_CELSIUS_K, -80.0), 40.0)
    return 6.112 * math.exp(17.67 * celsius / (celsius + 243.5))
