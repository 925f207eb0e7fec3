"""The paper's features, and three more that tell faint cloud from noise and from dirt."""

import math
from typing import NamedTuple

from skycam.observation import COLUMNS, ROWS, SHAPE, Frame, Weather
from skycam.vision.classifier.feature_sets import PAPER_PLANES
from skycam.vision.jit import Image, f32, pixels, scratch
from skycam.vision.numerics.filters import blur
from skycam.vision.numerics.ramp import clamp
from skycam.vision.physics.humidity import vapour_hpa
from skycam.vision.physics.radiance import kelvin_of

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


def air_from(weather: Weather, clear_zenith_k: float) -> Air:
    temperature, dew_point = weather
    if math.isnan(temperature):
        temperature = clear_zenith_k + AIR_ABOVE_ZENITH_K
    vapour = vapour_hpa(temperature, dew_point)
    mixing_ratio = 0.622 * vapour / (PRESSURE_HPA - vapour)
    latent_heat, gas_constant, heat_capacity, gravity = 2.501e6, 287.0, 1003.5, 9.807
    release = latent_heat * mixing_ratio / (gas_constant * temperature)
    cooling = (1 + release) / (heat_capacity + 0.622 * latent_heat * release / temperature)
    return Air(temperature, 1000 * gravity * cooling)


def fill_features(
    frame: Frame, cleaned: Image, speed: Image, sky_at_sun_k: float, air: Air, stack: Image
) -> None:
    """Fill the paper's planes of a stack that has its ΔT. `cleaned` is radiance less the window."""
    excess, coldest = stack[4], f32(1e9)
    for at in pixels():
        coldest = min(coldest, excess[at])
    coldest = max(coldest, f32(COLDEST_EXCESS_K))
    for at in pixels():
        stack[0][at] = f32(frame[at]) / f32(100)
    for at in pixels():
        stack[2][at] = kelvin_of(cleaned[at])
    for plane in range(0, 6, 2):
        air_k = f32(air.temperature - (sky_at_sun_k if plane == 4 else 0.0))
        for at in pixels():
            height = (air_k - stack[plane][at]) / f32(air.lapse_rate)
            stack[plane + 1][at] = max(height, f32(LOWEST_CLOUD_KM))
    for at in pixels():
        intensity = (excess[at] - coldest) * f32(255 / FEASIBLE_RANGE_K)
        stack[6][at] = clamp(intensity, f32(0), f32(255))
    stack[7] = speed


def fill_context(excess_sd: Image, stack: Image) -> None:
    """Fill the three planes after the paper's.

    The support is the warmest line of three through a pixel, but no more than the pixel itself.
    Noise has no neighbours to bear it out. A plain mean would smear an edge and lose a contrail.
    Columns are left out, because the sensor's stripes run along them.
    """
    excess, faint = stack[4], scratch(SHAPE, f32)
    support, company, sd = stack[PAPER_PLANES], stack[PAPER_PLANES + 1], stack[PAPER_PLANES + 2]
    _fill_support(excess, support)
    for at in pixels():
        faint[at], sd[at] = (
            clamp(excess[at], f32(0), f32(FAINT_K)),
            min(excess_sd[at], f32(FAINT_K)),
        )
    blur(faint, company)


def _fill_support(excess: Image, support: Image) -> None:
    for row in range(ROWS):
        up, here, down = excess[max(row - 1, 0)], excess[row], excess[min(row + 1, ROWS - 1)]
        for k in range(COLUMNS - 2):
            beside = max(here[k] + here[k + 2], up[k] + down[k + 2], down[k] + up[k + 2])
            support[row, k + 1] = min(here[k + 1], (beside + here[k + 1]) / f32(3))
        for edge, inner in ((0, 1), (COLUMNS - 1, COLUMNS - 2)):
            support[row, edge] = min(here[edge], (here[edge] + here[inner]) / f32(2))
