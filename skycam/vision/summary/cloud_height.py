"""The height of the thickest cloud, from how warm it would be if it were opaque.

The window and the air below a cloud glow about as warmly as the air at the station. So an opaque
cloud closes the gap in radiance between the clear sky and that air by the ratio of its own radiance
to the air's, however much lies in between. Thin cloud closes less of it, in step with how little
it dims the Sun.
"""

import math

from skycam.vision.background.estimator import Separated
from skycam.vision.frame.view import View
from skycam.vision.jit import Struct
from skycam.vision.physics.radiance import kelvin_at, radiance_of

LAPSE_K_PER_M = 0.0065
MEMORY_S = 300.0
LEAST_DIMMING = 1.0
"""The fading sum of the beam's squared loss: one frame of full shade, or 20 at a third."""
LEAST_GAP_K = 15.0
"""A clear sky that is nearer than this to the air's temperature hides the cloud's."""
HIGHEST_M = 12_000.0


class CloudHeight(Struct):
    fill_by_loss: float = 0.0
    loss_squared: float = 0.0
    """Fading sums at the Sun, whose ratio is how much of the gap an opaque cloud would close."""

    def update(
        self, air_k: float, cloud_k: float, excess_k: float, parts: Separated, view: View
    ) -> float:
        """Return the height [m] above the station, or NaN where it cannot be known.

        It takes the air's temperature as measured, or NaN, and that cloud's temperature and ΔT.
        """
        fading = math.exp(-view.elapsed_s / MEMORY_S)
        self.fill_by_loss *= fading
        self.loss_squared *= fading
        sun, loss = view.sun, 1 - parts.transmittance
        if sun.exists:
            fill = _fill(air_k, parts.sky_k, parts.excess[round(sun.row), round(sun.column)])
            if not math.isnan(fill + loss):
                self.fill_by_loss += fill * loss
                self.loss_squared += loss * loss
        least = _fill(air_k, cloud_k - excess_k, excess_k)
        if math.isnan(least) or self.loss_squared < LEAST_DIMMING:
            return math.nan
        opaque = max(self.fill_by_loss / self.loss_squared, least)
        height = (air_k - kelvin_at(opaque * radiance_of(air_k))) / LAPSE_K_PER_M
        return max(height, 0.0) if height < HIGHEST_M else math.nan


def _fill(air_k: float, clear_k: float, excess_k: float) -> float:
    """Return the share of the gap between the clear sky and the air that a cloud closes."""
    if not (air_k - clear_k > LEAST_GAP_K and math.isfinite(excess_k)):
        return math.nan
    clear = radiance_of(clear_k)
    return (radiance_of(clear_k + excess_k) - clear) / (radiance_of(air_k) - clear)
