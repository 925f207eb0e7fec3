"""Sets aside weather that the sky in view rules out, as in Fahrenheit or stuck at zero."""

from skycam.observation import ZERO_CELSIUS_K, Weather
from skycam.vision.jit import Struct
from skycam.vision.physics.humidity import vapour_hpa
from skycam.vision.physics.radiance import radiance_of

COLDEST_K, HOTTEST_K, DAMPEST_K = 183.0, 331.0, 308.0
"""The records for the air, and for the dew point."""
CAMERA_ERROR_K = 5.0
INVERSION_K = 10.0
"""Cloud can be this much warmer than the air at the ground."""
EMISSIVITY_PER_HPA = 0.012
"""Three fifths of what water vapour gives the zenith in LOWTRAN's tropical atmosphere."""
SAME_READING_K, DISTRUST_S = 3.0, 4 * 3600.0
"""Cloud can hide the proof, so a reading like one that was ruled out stays ruled out."""


def is_plausible(weather: Weather, coldest_k: float) -> bool:
    """Return whether a sky whose coldest part reads `coldest_k` can lie above this air."""
    air, dew_point = weather
    if not (COLDEST_K < air < HOTTEST_K and 150 < dew_point < min(air + 3, DAMPEST_K)):
        return False
    if max(abs(air - ZERO_CELSIUS_K), abs(dew_point - ZERO_CELSIUS_K)) < 0.005:
        return abs(coldest_k - air) < CAMERA_ERROR_K  # Only melting snow or fog reads so.
    least = EMISSIVITY_PER_HPA * vapour_hpa(air, dew_point) * radiance_of(air)
    is_too_cold = radiance_of(coldest_k + CAMERA_ERROR_K) < least
    return not is_too_cold and coldest_k < air + CAMERA_ERROR_K + INVERSION_K


class WeatherCheck(Struct):
    rejected_k: float = 0.0
    """The last air temperature that was ruled out."""
    distrust_s: float = 0.0

    def accepts(self, weather: Weather, coldest_k: float, elapsed_s: float) -> bool:
        air = weather.air_temperature
        if not is_plausible(weather, coldest_k):
            self.rejected_k, self.distrust_s = air if abs(air) < 1e4 else 0.0, DISTRUST_S
        elif abs(air - self.rejected_k) < SAME_READING_K:
            self.distrust_s = max(self.distrust_s - elapsed_s, 0.0)
        else:
            self.distrust_s = 0.0
        return not self.distrust_s
