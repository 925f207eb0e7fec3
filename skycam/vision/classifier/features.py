"""The paper's features, and three more that tell faint cloud from noise and from dirt."""

import math
from typing import NamedTuple

from skycam.observation import COLUMNS, ROWS, Frame, Weather
from skycam.vision.classifier.feature_sets import PAPER_PLANES
from skycam.vision.filters import blur
from skycam.vision.humidity import vapour_hpa
from skycam.vision.jit import Image, f32, kernel
from skycam.vision.radiance import kelvin_of

LOWEST_CLOUD_KM = 0.5
FEASIBLE_RANGE_K = 97.0
"""9.8 K/km from the ground to the tropopause; the span of the intensity's 0 to 255."""
COLDEST_EXCESS_K = -0.5
"""The intensity's zero goes no lower, or one bad pixel would brighten the whole frame."""
AIR_ABOVE_ZENITH_K = 48.0
"""Stands in for a thermometer. The true gap runs from about 35 K (humid) to 56 K (dry)."""
FAINT_K = 2.0
"""Context is clipped here, so that thick cloud does not drown it."""
PRESSURE_HPA = 800.0
"""Typical of the air between a station and its clouds."""


class Air(NamedTuple):
    temperature: float
    lapse_rate: float
    """Moist adiabatic [K/km]."""

    def height(self, kelvin: float) -> float:
        """Return the height [km] at which rising air has cooled to a temperature."""
        return max((self.temperature - kelvin) / self.lapse_rate, LOWEST_CLOUD_KM)


def air_from(weather: Weather | None, clear_zenith_k: float) -> Air:
    guess = clear_zenith_k + AIR_ABOVE_ZENITH_K
    temperature, dew_point = weather or (guess, math.nan)
    vapour = vapour_hpa(temperature, dew_point)
    mixing_ratio = 0.622 * vapour / (PRESSURE_HPA - vapour)
    latent_heat, gas_constant, heat_capacity, gravity = 2.501e6, 287.0, 1003.5, 9.807
    release = latent_heat * mixing_ratio / (gas_constant * temperature)
    cooling = (1 + release) / (heat_capacity + 0.622 * latent_heat * release / temperature)
    return Air(temperature, 1000 * gravity * cooling)


@kernel
def fill_features(
    frame: Frame,
    cleaned: Image,
    excess: Image,
    speed: Image,
    sky_at_sun_k: float,
    air_k: float,
    lapse_rate: float,
    stack: Image,
) -> None:
    """Fill the paper's planes of the stack. `cleaned` is radiance less the window."""
    # A column at a time, since a plain minimum does not vectorise.
    least = excess[0].copy()
    for row in range(ROWS):
        for column in range(COLUMNS):
            least[column] = min(least[column], excess[row, column])
    coldest = least[0]
    for column in range(COLUMNS):
        coldest = max(min(coldest, least[column]), f32(COLDEST_EXCESS_K))
    air, per_km, lowest = f32(air_k), f32(1 / lapse_rate), f32(LOWEST_CLOUD_KM)
    for row in range(ROWS):
        for column in range(COLUMNS):
            stack[0, row, column] = f32(frame[row, column]) / f32(100)
        for column in range(COLUMNS):
            stack[2, row, column] = kelvin_of(cleaned[row, column])
        for column in range(COLUMNS):
            stack[4, row, column] = excess[row, column]
        for plane, offset in ((0, f32(0)), (2, f32(0)), (4, f32(sky_at_sun_k))):
            kelvin, height = stack[plane, row], stack[plane + 1, row]
            for column in range(COLUMNS):
                height[column] = max((air - offset - kelvin[column]) * per_km, lowest)
        for column in range(COLUMNS):
            intensity = (excess[row, column] - coldest) * f32(255 / FEASIBLE_RANGE_K)
            stack[6, row, column] = min(max(intensity, f32(0)), f32(255))
        for column in range(COLUMNS):
            stack[7, row, column] = speed[row, column]


def fill_context(excess: Image, excess_sd: Image, stack: Image) -> None:
    """Fill the three planes after the paper's."""
    support, company, sd = stack[PAPER_PLANES:]
    _fill_context(excess, excess_sd, support, company, sd)
    company[:] = blur(company)


@kernel
def _fill_context(excess: Image, excess_sd: Image, support: Image, faint: Image, sd: Image) -> None:
    """The support is the warmest line of three through a pixel, but no more than the pixel itself.

    Noise has no neighbours to bear it out. A plain mean would smear an edge and lose a contrail.
    Columns are left out, because the sensor's stripes run along them.
    """
    for row in range(ROWS):
        up, here, down = excess[max(row - 1, 0)], excess[row], excess[min(row + 1, ROWS - 1)]
        for k in range(COLUMNS - 2):
            beside = max(here[k] + here[k + 2], up[k] + down[k + 2], down[k] + up[k + 2])
            support[row, k + 1] = min(here[k + 1], (beside + here[k + 1]) / f32(3))
        for edge, inner in ((0, 1), (COLUMNS - 1, COLUMNS - 2)):
            support[row, edge] = min(here[edge], (here[edge] + here[inner]) / f32(2))
        for k in range(COLUMNS):
            faint[row, k] = min(max(here[k], f32(0)), f32(FAINT_K))
            sd[row, k] = min(excess_sd[row, k], f32(FAINT_K))
